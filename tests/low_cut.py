"""An array over a flexure, from the independent solver, with low frequencies and behind a low cut."""

from functools import cache

import numpy as np
from lateral import best_1d_error, relative_error
from reference_solver import Mesh, acoustic, ricker, traces

import pylops_rom as rom

STATIONS, TIME = 80.0 * np.arange(19), np.arange(0, 1.4, 0.008)
X, Z = np.arange(0, 1441, 20.0), np.arange(0, 701, 20.0)
SEEN = np.s_[12:-12, :28]
CORNER = 2 * np.pi * 3.5


def velocity(x, z):
    beds = z - 110 * np.tanh((x - 720) / 300)
    return 1500 + 450 * np.clip((beds - 190) / 60, 0, 1) + 0.9 * np.clip(beds - 250, 0, 450)


TRUTH = rom.VelocityModel(velocity(X[:, None], Z), X, Z)
BEST_1D_ERROR = best_1d_error(velocity, X[SEEN[0]], Z[SEEN[1]])


def error(model):
    return relative_error(model.sample(X, Z)[SEEN], TRUTH.velocity[SEEN])


@cache
def response():
    mesh, sensors = Mesh(np.arange(-80, 1521, 80.0), np.arange(0, 801, 80.0)), (STATIONS, 0.0)
    return cache(acoustic(mesh, sensors, sensors, velocity, top="rigid"))


@cache
def survey(low_cut=False):
    """The gathers, with noise and at an arbitrary scale, and their wavelet."""

    def source(s):
        return ricker(5, 0.26)(s) * (s**2 / (s**2 + np.sqrt(2) * CORNER * s + CORNER**2) if low_cut else 1)

    data = traces(response(), source, TIME)
    data += 0.01 * data.std() * np.random.default_rng(0).standard_normal(data.shape)
    wavelet = rom.Wavelet(traces(lambda s: np.ones((1, 1)), source, TIME)[0, 0], TIME)
    return rom.Gathers(-40 * data, TIME, STATIONS, STATIONS), wavelet


def predict(model, gathers, wavelet):
    return rom.simulate(model, gathers.geometry, wavelet, gathers.time).data.astype(float)
