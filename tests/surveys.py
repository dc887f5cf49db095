"""A small survey over a faulted, layered model, shared by the 2D tests. Its data come from a finer grid."""

from functools import cache

import numpy as np
from lateral import lateral_likeness

import pylops_rom as rom

SURFACE_VELOCITY = 1500.0
STATIONS = 60.0 * np.arange(25)
GAUSSIAN, RICKER = rom.gaussian_wavelet(0.03, centre=0.16), rom.ricker_wavelet(6, centre=0.22)
TIME = np.arange(0, 1.35, 0.006)


def true_model(length=1440.0):
    x, z = np.arange(0, length + 1, 7.5), np.arange(0, 900, 7.5)
    below = z - 40 * np.sin(x[:, None] / 400)
    velocity = SURFACE_VELOCITY + 300 * (below > 230) + 400 * (below > 430) + 0.4 * np.maximum(below - 230, 0)
    return rom.VelocityModel(velocity, x, z)


def error(model, *, scale=1.0, truth=None):
    """Relative L2 error away from the line's ends, down to 600 m."""
    truth = truth or true_model()
    x, z = np.arange(300, truth.x[-1] - 299, 20.0), np.arange(0, 601, 10.0)
    expected = truth.sample(x, z)
    return np.linalg.norm(model.sample(scale * x, scale * z) - expected) / np.linalg.norm(expected)


def structure(model):
    """How well the model follows the truth along the line. The truth's own mean has an ``error`` of only 0.019."""
    return lateral_likeness(model, true_model(), np.arange(300, 1141, 20.0), np.arange(0, 601, 10.0))


CONSTANT_ERROR = error(rom.VelocityModel([[SURFACE_VELOCITY]], [0], [0]))


def record(geometry, wavelet=RICKER, *, surface="rigid", model=None):
    return rom.simulate(model or true_model(), geometry, wavelet, TIME, surface=surface, spacing=15, space_order=10)


@cache
def collocated(wavelet=RICKER, surface="rigid", depth=0.0):
    return record(rom.Geometry(STATIONS, source_z=depth, receiver_z=depth), wavelet, surface=surface)


def altered(gathers, data=None, *, noise=0.0, live=None):
    data = gathers.data if data is None else data
    hiss = noise * data[gathers.live].std() * np.random.default_rng(0).standard_normal(data.shape)
    return rom.Gathers.on(gathers, data + hiss, gathers.time, live=live)
