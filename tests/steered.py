"""A cheap survey of each kind over an earth with jumps, for the tests of wells and steering."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import land
import numpy as np
import sea
import surveys
from scipy.ndimage import gaussian_filter1d

import pylops_rom as rom


@dataclass
class Kind:
    """The data speak in the cells ``seen``, and say nothing at the depth ``unseen``."""

    truth: rom.VelocityModel
    horizons: list[rom.Horizon]
    data: Callable
    invert: Callable
    seen: tuple
    unseen: float

    def __call__(self, data=None, **options):
        return self.invert(self.data() if data is None else data, depth=1.1 * self.unseen, **options)

    @cached_property
    def plain(self):
        """With the same steps as a steered run."""
        return self()

    @property
    def middle(self):
        return float(np.mean(self.seen[0]))

    def error(self, model, x=None, z=None):
        cells = self.seen[0] if x is None else x, self.seen[1] if z is None else z
        return np.sqrt(np.mean((model.sample(*cells) / self.truth.sample(*cells) - 1) ** 2))

    def times(self, factor):
        return replace(self.truth, velocity=factor * self.truth.velocity)


@cache
def refractor():
    x, z = np.arange(-4.0, 100), np.arange(0, 30.1, 0.25)
    return rom.VelocityModel(np.where(z < 7 + x[:, None] / 30, 500, 1300) + 10 * z, x, z)


@cache
def picks():
    """With half a millisecond of noise."""
    pairs = land.exact_picks(land.SHOTS, land.RECEIVERS[::2], longest=50)
    noise = 5e-4 * np.random.default_rng(0).standard_normal(len(pairs))
    return pairs.with_times(rom.first_arrivals(refractor(), pairs) + noise, uncertainty=5e-4)


def smooth_sea():
    truth = sea.true_model()
    smooth = gaussian_filter1d(np.maximum(truth.velocity, 1720), 14, axis=1)
    return replace(truth, velocity=np.where(truth.velocity == 1500, 1500, smooth))


def on_an_array(gathers, **options):
    steps = [rom.StringCoefficients(), rom.Migration(), rom.Step(iterations=3, frequency=5.0)]
    return rom.invert(gathers, sweeps=3, wavelet=surveys.GAUSSIAN, surface_velocity=1500, schedule=steps, **options)


def at_sea(gathers, **options):
    return rom.invert(gathers, initial=smooth_sea(), schedule=[rom.Step(iterations=7, frequency=9.0)], **options)


def on_land(picks, **options):
    return rom.invert(picks=picks, layers=1, schedule=[rom.Step(iterations=8)], **options)


X = np.arange(0, 3201, 25.0)
KINDS = {
    "array": Kind(
        surveys.true_model(),
        [rom.Horizon(X, depth + 40 * np.sin(X / 400)) for depth in (230, 430)],
        lambda: surveys.collocated(surveys.GAUSSIAN),
        on_an_array,
        (np.arange(300, 1141, 20.0), np.arange(0, 601, 5.0)),
        1600,
    ),
    "sea": Kind(
        sea.true_model(),
        [rom.Horizon(X, sea.FLOOR(X) + depth + 25 * np.sin(X / 450)) for depth in (200, 350, 480)],
        sea.streamer,
        at_sea,
        (np.arange(1400, 2500, 25.0), np.arange(250, 800, 5.0)),
        2500,
    ),
    "land": Kind(
        refractor(),
        [rom.Horizon([-4, 100], [7 - 4 / 30, 7 + 100 / 30])],
        picks,
        on_land,
        (np.arange(20, 80.0), np.arange(0, 14, 0.25)),
        40,
    ),
}
