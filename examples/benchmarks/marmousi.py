"""The survey that the 2D benchmarks share: 49 collocated sensors 60 m apart over 3 km of the Marmousi model."""

import argparse

import numpy as np

import pylops_rom as rom

STATIONS = 60.0 * np.arange(1, 50)
GAUSSIAN, RICKER = rom.gaussian_wavelet(0.028, centre=0.2), rom.ricker_wavelet(6, centre=0.248)
TIME = 0.004 * np.arange(500)


def parser(description):
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("model", help="the Marmousi model: .npz with vp (nx, nz) in m/s and spacing in m")
    return arguments


def section(path, first=4500.0, length=3000.0):
    """A part of the model, 1500 m deep, that starts at x = 0."""
    x, z = np.arange(0, length + 1, 10.0), np.arange(0, 1501, 10.0)
    return rom.VelocityModel(rom.read_model(path).sample(first + x, z), x, z)


def record(truth, wavelet=GAUSSIAN, *, surface="rigid", depth=0.0, live=None, stations=STATIONS, spacing=10.0):
    """Gathers from a much finer grid than any inversion's."""
    geometry = rom.Geometry(stations, source_z=depth, receiver_z=depth, live=live)
    return rom.simulate(truth, geometry, wavelet, TIME, surface=surface, spacing=spacing, space_order=8)


def with_noise(gathers, fraction, seed=0):
    noise = np.random.default_rng(seed).standard_normal(gathers.data.shape, np.float32)
    return rom.Gathers.on(gathers, gathers.data + fraction * gathers.data[gathers.live].std() * noise, gathers.time)


def error(model, truth, margin=400.0):
    """Relative L2 error in per cent over the top 1200 m, away from the ends."""
    x, z = np.arange(margin, truth.x[-1] - margin + 1, 20.0), np.arange(0, 1201, 20.0)
    expected = truth.sample(x, z)
    return 100 * np.linalg.norm(model.sample(x, z) - expected) / np.linalg.norm(expected)
