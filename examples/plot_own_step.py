"""
A comparison and a mapping of your own
======================================

From a start that is a third too slow at depth, least squares skips cycles. This file adds one step before the usual
ones. It compares envelopes, which have no cycles to skip, and its only unknowns are those of a straight gradient.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import hilbert

import pylops_rom as rom


def envelopes(predicted, observed, share):
    """Correlate the envelopes, and carry the derivative back to the traces."""
    analytic = hilbert(predicted)
    size = np.abs(analytic) + 1e-6 * np.abs(predicted).max()
    value, slope = rom.correlation(size, np.abs(hilbert(observed)), share)
    return value, (slope * analytic / size).real - hilbert((slope * analytic / size).imag).imag


class Rise(rom.Mapping):
    """One unknown: the rise of log velocity from the surface to the bottom."""

    size = 1

    def __init__(self, start):
        self.start, self.ramp = start, start.model.z / start.model.z[-1]

    def earth(self, point):
        """The start, with that rise added."""
        old = self.start.model
        return rom.Earth(rom.VelocityModel(old.velocity * np.exp(point * self.ramp), old.x, old.z), self.start.physics)

    def gradient(self, point, gradient):
        """By the chain rule."""
        return np.array([np.sum(gradient.velocity * self.earth(point).model.velocity * self.ramp)])


def envelopes_first(steps):
    """The schedule."""
    return [rom.Step(frequency=steps[0].frequency, iterations=3, comparison=envelopes, mapping=Rise), *steps]


x, z = np.arange(0, 1501, 20.0), np.arange(0, 501, 20.0)
lens = 200 * np.exp(-(((x[:, None] - 750) / 200) ** 2) - ((z - 200) / 70) ** 2)
truth, start = (
    rom.VelocityModel(1500 * np.exp(z / 800) + lens, x, z),
    rom.VelocityModel([1500 * np.exp(z / 2000)], [0], z),
)
wavelet = rom.ricker_wavelet(9, centre=0.15)
gathers = rom.simulate(truth, rom.Geometry(x[2::14], x[::2]), wavelet, np.arange(0, 1.1, 0.008), spacing=15)

options = {"wavelet": wavelet, "surface_velocity": 1500, "frequencies": [9.0], "iterations": 8}
with warnings.catch_warnings(action="ignore", category=rom.RomWarning):
    models = {
        "True": truth,
        "The usual step alone": rom.fwi(gathers, start, **options),
        "Envelopes first": rom.fwi(gathers, start, schedule=envelopes_first, **options),
    }

figure, axes = plt.subplots(1, 3, figsize=(11, 2.6), sharey=True, layout="constrained")
for axis, (title, model) in zip(axes, models.items(), strict=True):
    error = np.linalg.norm(model.sample(x, z) - truth.velocity) / np.linalg.norm(truth.velocity)
    picture = axis.pcolormesh(x, z, model.sample(x, z).T, vmin=1500, vmax=2900)
    axis.set(title=title + f": {100 * error:.1f} % error" * (model is not truth), ylim=(500, 0), xlabel="Position (m)")
axes[0].set(ylabel="Depth (m)")
figure.colorbar(picture, ax=axes, label="Velocity (m/s)")
plt.show()
