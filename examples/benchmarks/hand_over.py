"""Somebody else's FWI, given only the files that the commands write: from our model, and from two others."""

import subprocess
import sys
from pathlib import Path

import marmousi
import matplotlib
import numpy as np
import streamer
from devito_fwi import BOUNDS, Fwi
from scipy.ndimage import gaussian_filter

import pylops_rom as rom

WATER_DEPTH = 200.0
BANDS, GRADIENTS = [(4.5, 6.0), (4.5, 8.5), (4.5, 12.0)], 12


def hand_over(truth, folder):
    """The three files. The recorder's polarity is reversed, and invert is given no wavelet and no model."""
    names = velocity, wavelet, shots = [folder / f"{name}.sgy" for name in ("velocity", "wavelet", "shots")]
    if not all(name.exists() for name in names):
        gathers = streamer.record(truth, physics=None)
        rom.write_gathers(
            shots, rom.Gathers.on(gathers, -gathers.data, gathers.time, sea_floor=rom.SeaFloor.level(WATER_DEPTH))
        )
        words = ["invert", shots, "-o", velocity, "--grid", "37.5,20", "--depth", "1500", "--save-wavelet", wavelet]
        subprocess.run([sys.executable, "-m", "pylops_rom", *words, "--quiet"], check=True)
    return names


def best_gradient(truth, x, z):
    """The true water, over the straight line that fits the true rock best. No user could know a better one."""
    rock = z > WATER_DEPTH
    mean = truth.sample(x, z).mean(axis=0)
    return np.tile(np.where(rock, np.polyval(np.polyfit(z[rock], mean[rock], 1), z), mean), (x.size, 1))


def smoothed(truth, x, z):
    """The true water over the true rock's background, to show what so short an FWI can reach from any start."""
    rock = truth.z > WATER_DEPTH
    velocity = truth.velocity.copy()
    velocity[:, rock] = 1 / gaussian_filter(1 / velocity[:, rock], 12)
    return rom.VelocityModel(velocity, truth.x, truth.z).sample(x, z)


def compare_wavelets(path):
    """Within the band of the FWI."""
    frequency, lags = np.linspace(BANDS[-1][0], BANDS[-1][1], 46), np.arange(-50, 50.1, 0.5)
    found, true = rom.read_wavelet(path).spectrum(frequency), -streamer.GUN.spectrum(frequency)
    cross = found * true.conj() / np.linalg.norm(found) / np.linalg.norm(true)
    late = lags[(np.exp(2e-3j * np.pi * np.outer(lags, frequency)) @ cross).real.argmax()]
    print(f"The wavelet correlates with the true one to {cross.sum().real:.3f}, and its time is {late:+.1f} ms off.\n")


def main():
    parser = marmousi.parser(__doc__)
    parser.add_argument("folder", type=Path, help="for the files; those that are there are used again")
    parser.add_argument("--first", type=float, default=3500.0, help="where the line begins on the model, in metres")
    arguments = parser.parse_args()
    arguments.folder.mkdir(exist_ok=True)
    truth = marmousi.section(arguments.model, arguments.first, 6000.0)
    files = hand_over(truth, arguments.folder)
    compare_wavelets(files[1])
    fwi = Fwi(*files, WATER_DEPTH)
    judged, models = fwi.weighting(BANDS[-1]), {}

    def report(name, velocity):
        models[name] = rom.VelocityModel(velocity, fwi.x, fwi.z)
        correlation = 1 - fwi.misfit(velocity, judged, fwi.shots, gradient=False)[0]
        print("| {} | {:.2f} | {:.1f} % | {:.1f} % |".format(name, correlation, *streamer.errors(models[name], truth)))

    print("| Model | Correlation | Error | Error of the background |\n|---|---|---|---|")
    starts = {"our model": fwi.start, "the gradient": best_gradient(truth, fwi.x, fwi.z)}
    for name, velocity in (starts | {"the smoothed truth": smoothed(truth, fwi.x, fwi.z)}).items():
        report(name.capitalize(), velocity := np.clip(velocity, *BOUNDS))
        for turn, band in enumerate(BANDS):
            velocity = fwi.descend(velocity, band, fwi.shots[turn % 2 :: 2], GRADIENTS)
        report(f"FWI from {name}", velocity)
    matplotlib.rcdefaults()  # Devito's examples enlarge the fonts.
    shown = truth.resampled(np.arange(2200, 4901, 20.0), np.arange(0, 1201, 10.0))
    rom.save_figure(arguments.folder / "models.png", rom.plot_comparison(shown, dict(list(models.items())[:4])), dpi=80)


if __name__ == "__main__":
    main()
