"""The wave at buried points, from `internal_wavefield` and from PyLops' Marchenko redatuming: error and time.

Each gets the same smooth background and the data that it is made for. Marchenko's method needs the reflection response
under an absorbing top, deconvolved and at its true scale. The reduced model takes raw gathers under a rigid top.
"""

import time

import numpy as np
from pylops.waveeqprocessing import Marchenko
from scipy.ndimage import gaussian_filter1d

import pylops_rom as rom

X, Z, STATIONS = np.arange(0, 2401, 10.0), np.arange(0, 801, 10.0), 200 + 40.0 * np.arange(51)
LAYERS = 1500 + 700 * ((Z > 200) & (Z < 270)) + 700 * ((Z > 380) & (Z < 440)) + 500 * (Z > 680)
TRUTH = rom.VelocityModel([LAYERS], [0], Z)
BACKGROUND = rom.VelocityModel([1 / gaussian_filter1d(1 / LAYERS, 6, mode="nearest")], [0], Z)
POINT, STEP, SAMPLES = (1200.0, 540.0), 0.008, 300
NEAR = 500.0  # Metres from the point, within which sources are compared.


def errors(estimate, background, true):
    """Relative errors at the best scale, in per cent."""
    return [
        100 * np.sqrt(1 - np.vdot(one, true) ** 2 / np.vdot(one, one) / np.vdot(true, true))
        for one in (estimate, background)
    ]


def reduced_model():
    wavelet = rom.ricker_wavelet(8, centre=0.16)
    gathers = rom.simulate(TRUTH, rom.Geometry(STATIONS), wavelet, STEP * np.arange(SAMPLES))
    x, z = X[::3], Z[::3]
    start = time.perf_counter()
    wave = rom.internal_wavefield(gathers, rom.VelocityModel(BACKGROUND.sample(x, z), x, z), wavelet=wavelet)
    seconds, near = time.perf_counter() - start, np.abs(wave.sensors.source_x - POINT[0]) <= NEAR
    buried = rom.Geometry([POINT[0]], wave.sensors.source_x[near], source_z=POINT[1])
    both = rom.simulate(TRUTH, buried, wave.wavelet, np.append(-wave.time[:0:-1], wave.time)).data[0].T
    true = both[wave.time.size - 1 :] + both[wave.time.size - 1 :: -1]
    at = np.s_[:, near, np.searchsorted(wave.x, POINT[0]), np.searchsorted(wave.z, POINT[1])]
    return errors(wave.snapshots[at], wave.background[at], true), seconds, wave.x.size * wave.z.size, wave.time[-1]


def marchenko(until):
    times, level = STEP * np.arange(SAMPLES), {"surface": "absorbing"}
    lags = STEP * np.arange(-60, 61)
    frequency = np.fft.fftfreq(lags.size, STEP)
    flat = np.fft.fftshift(np.fft.ifft(np.cos(np.pi / 2 * np.clip((np.abs(frequency) - 15) / 6, 0, 1)) ** 2).real)
    spike, constant = rom.Wavelet(flat * np.hanning(lags.size) / STEP, lags), rom.read_model(1500.0)
    # The response to dipoles is twice the vertical derivative of the scattered field.
    above, below = (
        np.subtract(*(rom.simulate(one, geometry, spike, times, **level).data for one in (TRUTH, constant)))
        for geometry in (rom.Geometry(STATIONS, source_z=depth, receiver_z=10.0) for depth in (5.0, 15.0))
    )
    response = 2 * (below - above) / 10
    # The method takes the source to inject volume with zero phase, so its force is that pulse's derivative.
    pulse = rom.Wavelet(np.gradient(rom.ricker_wavelet(7, centre=0.0)(lags)), lags)
    buried = rom.Geometry([POINT[0]], STATIONS, source_z=POINT[1], receiver_z=10.0)
    true, direct = (rom.simulate(one, buried, pulse, times, **level).data[0] for one in (TRUTH, BACKGROUND))
    arrival = times[np.abs(direct).argmax(axis=1)]
    start = time.perf_counter()
    method = Marchenko(response, dt=STEP, dr=40.0, nfmax=110, toff=0.09, nsmooth=5)
    _, _, up, down = method.apply_onepoint(arrival, G0=direct, greens=True, iter_lim=10)
    seconds, kept = time.perf_counter() - start, np.ix_(np.abs(STATIONS - POINT[0]) <= NEAR, times <= until)
    return errors((up + down)[:, SAMPLES - 1 :][kept], direct[kept], true[kept]), seconds, 1


if __name__ == "__main__":
    *ours, until = reduced_model()
    for name, ((error, unaided), seconds, points) in ("reduced model", ours), ("Marchenko", marchenko(until)):
        print(
            f"{name}: {error:.0f} % error (the background alone {unaided:.0f} %), {seconds:.2f} s for {points} points"
        )
