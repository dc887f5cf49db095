"""Velocity error against noise and low-cut frequency, and for other kinds of survey.

In brackets is the error that the run itself stated, and a star marks one that warned.
The low cut is a causal fourth-order Butterworth filter on a 6 Hz Ricker wavelet.
"""

import time
import warnings

import numpy as np
from marmousi import RICKER, TIME, error, parser, record, section, with_noise
from scipy.signal import butter, sosfilt

import pylops_rom as rom


def score(gathers, truth, **options):
    with warnings.catch_warnings(action="ignore", category=rom.RomWarning):
        model = rom.invert(gathers, **options)
    stated = rom.VelocityModel(model.velocity + model.uncertainty, model.x, model.z)
    own = rom.VelocityModel(model.sample(truth.x, truth.z), truth.x, truth.z)
    return f"{error(model, truth):5.1f} % ({error(stated, own):4.1f}){'*' if model.warnings else ' '}"


def low_cut(gathers, frequency):
    """The filter is causal and the record starts at rest, so it can be applied to the finished traces."""
    if not frequency:
        return gathers, RICKER
    sections = butter(4, frequency, "high", fs=1 / gathers.interval, output="sos")
    filtered = rom.Gathers.on(gathers, sosfilt(sections, gathers.data), TIME)
    return filtered, rom.Wavelet(sosfilt(sections, RICKER(TIME)), TIME)


def turned_ormsby():
    """Flat from 2 to 8 Hz, and no wavelet that the estimate has a formula for."""
    frequency, lag = np.linspace(0, 13, 131), np.linspace(-0.35, 0.35, 141)
    shape = np.cos(2 * np.pi * np.outer(lag, frequency) + np.pi / 3) @ np.interp(frequency, [0, 2, 8, 13], [0, 1, 1, 0])
    return rom.Wavelet(shape * np.hanning(lag.size), lag + RICKER.centre + 0.1)


def noise_and_low_cut(truth):
    clean, noises = record(truth, RICKER), (0.01, 0.05, 0.2)
    print("low cut  " + "".join(f"{100 * noise:12.0f} % " for noise in noises) + " noise")
    for frequency in (0, 1, 2, 3, 5):
        gathers, wavelet = low_cut(clean, frequency)
        row = [score(with_noise(gathers, noise), truth, wavelet=wavelet, surface_velocity=1500) for noise in noises]
        print(f"{frequency:4} Hz  " + "".join(row), flush=True)
    background = rom.VelocityModel([[1500, 1500, 2700]], [0], [0, 200, 1300])
    found = score(with_noise(gathers, 0.05), truth, wavelet=wavelet, initial=background)
    print(f"5 Hz and 5 %, from a gradient of {error(background, truth):.1f} %: {found}")


def kinds_of_survey(truth):
    ricker = with_noise(record(truth, RICKER), 0.01)
    offsets = np.abs(ricker.offsets)
    gaps = (np.arange(49) % 2 == 0)[:, None] & (offsets > 0) & (offsets <= 2040) & ~np.isin(np.arange(49), [11, 30])
    print(f"{'constant start':44}{error(rom.VelocityModel([[1500]], [0], [0]), truth):5.1f} %")
    for name, gathers, options in [
        ("Ricker, 1 % noise, no options", ricker, {}),
        ("the same with half the shots and gaps", ricker.with_live(gaps), {}),
        ("the same, marine, sensors at 20 m", with_noise(record(truth, RICKER, surface="free", depth=20), 0.01), {}),
        ("the same, absorbing top", with_noise(record(truth, RICKER, surface="absorbing", depth=20), 0.01), {}),
        ("an air gun of 1 to 9 Hz, with its bubble", with_noise(record(truth, rom.airgun_wavelet(1, 9)), 0.01), {}),
        ("an Ormsby wavelet, rotated by 60 degrees", with_noise(record(truth, turned_ormsby()), 0.01), {}),
    ]:
        start = time.perf_counter()
        print(f"{name:44}{score(gathers, truth, **options)}{time.perf_counter() - start:4.0f} s", flush=True)


def then_fwi(truth):
    gathers = with_noise(record(truth, RICKER), 0.01)
    for migrate in (True, False):
        start = rom.invert(gathers, wavelet=RICKER, migrate=migrate)
        result = rom.fwi(gathers, start, wavelet=RICKER, iterations=40)
        errors = f"{error(start, truth):.1f} %, after FWI {error(result, truth):.1f} %"
        print(f"migrate={migrate}: {errors} in {result.wave_solves} wave solves", flush=True)


if __name__ == "__main__":
    tables = {"surveys": kinds_of_survey, "noise": noise_and_low_cut, "fwi": then_fwi}
    options = parser(__doc__)
    options.add_argument("table", choices=tables)
    arguments = options.parse_args()
    tables[arguments.table](section(arguments.model))
