"""The streamer line that the marine benchmarks share: 24 shots over 6 km of the Marmousi model, with swell."""

import numpy as np
from marmousi import section
from scipy.ndimage import gaussian_filter
from scipy.signal import butter, sosfilt

import pylops_rom as rom

GUN, TIME = rom.airgun_wavelet(3, 10, start=0.01), np.arange(0, 2.9, 0.008)
ROCK = rom.Physics("gardner", q=80)


def true_model(path, times=1):
    """A line ``times`` as long goes to and fro over the same ground."""
    part, x = section(path, 2500.0, 6000.0), np.arange(0, 2401 + 3600 * times, 10.0)
    return rom.VelocityModel(part.sample(6000 - np.abs(6000 - x % 12000), part.z), x, part.z)


def record(truth, physics=ROCK):
    """Offsets of 150 to 2400 m, from a grid of a third of the inversion's cell."""
    shots = np.arange(2400, truth.x[-1] - 100, 150.0)
    receivers = np.arange(shots[0] - 2400, shots[-1] - 149, 37.5)
    behind = shots[:, None] - receivers
    geometry = rom.Geometry(shots, receivers, source_z=7, receiver_z=9, live=(behind >= 150) & (behind <= 2400))
    clean = rom.simulate(truth, geometry, GUN, TIME, surface="free", physics=physics, spacing=15, space_order=8)
    random, data = np.random.default_rng(0), clean.data
    level, swell = np.median(data[clean.live].std(axis=1)), butter(3, 2.5, fs=1 / clean.interval, output="sos")
    for gather, live in zip(data, clean.live, strict=True):
        red = sosfilt(swell, random.normal(size=(live.sum(), 2 * TIME.size)))[:, TIME.size :]
        red *= 0.3 / red.std() * random.lognormal(0, 0.4, (live.sum(), 1))
        gather[live] += level * (red + 0.02 * random.normal(size=red.shape))
    return clean


def errors(model, truth):
    """Relative L2 errors in per cent, of the velocity and of its background, in the rock that the line lights."""
    x, z = np.arange(2200, truth.x[-1] - 1099, 20.0), np.arange(240, 1201, 20.0)
    pair = [one.sample(x, z) for one in (model, truth)]
    smooth = [1 / gaussian_filter(1 / one, 6) for one in pair]
    return [100 * np.linalg.norm(found - expected) / np.linalg.norm(expected) for found, expected in (pair, smooth)]
