"""The error bar of a model, from what its run has shown.

Each kind of evidence is a field on the model's grid, and has a weight of the same name.
examples/benchmarks/error_bar.py fits the weights to true errors, and docs/uncertainty.md has the method.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter1d

from pylops_rom.arrays import Array, step_of
from pylops_rom.inversion.checks.probes import Probed
from pylops_rom.survey import VelocityModel

_FADING = 0.9, 2.0  # The illuminated depths between which a model passes into what no wave has seen.
_SHALLOWEST = 0.15  # Of the usual illuminated depth. At the line's very ends the nearest traces still see this far.
DEEPEST = 1.5  # Illuminated depths. Below that, evidence counts no more for being deeper.
_MOST_DRIFT = 0.03  # Of log velocity. More change than this, over a short way, is structure coming in.


@dataclass(frozen=True, kw_only=True)
class WaveformWeights:
    """The deviation of log velocity for a unit of each field of :class:`WaveformEvidence`, on every kind of survey."""

    # Fitted, for the background
    lateral: float = 0.2
    streaks: float = 0.18
    inherited: float = 0.23
    drift: float = 0.85
    misfit: float = 0.081
    moveout: float = 1.0
    freedom: float = 0.45
    early_misfit: float = 0.055
    # and for the detail.
    sharp: float = 0.65
    lateral_detail: float = 0.21
    inherited_detail: float = 0.27
    moving_detail: float = 0.17
    early_misfit_detail: float = 0.11
    # Set, for what the fit's surveys do not hold: level beds, smooth models, hard floors, water and the unseen.
    least: float = 0.004
    depth: float = 0.005
    smooth_misfit: float = 0.6
    masked: float = 0.33
    water: float = 0.01
    delta: float = 1.0
    flanks: float = 0.11
    under_salt: float = 0.1
    unseen: float = 0.2


WAVEFORM_WEIGHTS = WaveformWeights()


@dataclass(frozen=True, eq=False)
class ErrorBar:
    """Standard deviations of log velocity on a model's grid: of its ``background``, and of the ``detail`` on that."""

    background: Array
    detail: Array


@dataclass(frozen=True, eq=False)
class Fields:
    """Evidence of error in the ``background`` and in the ``detail``, by the names of its weights."""

    background: Mapping[str, Array]
    detail: Mapping[str, Array]

    def weighed(self, weights: object) -> ErrorBar:
        """Each field is taken to show an error of its own, so the variances add."""
        background, detail = (
            np.sqrt(sum((getattr(weights, name) * field) ** 2 for name, field in part.items()))
            for part in (self.background, self.detail)
        )
        return ErrorBar(background, detail)


@dataclass(frozen=True, eq=False)
class WaveformEvidence:
    """A ``model`` ``illuminated`` so deep by waves of up to ``frequency`` Hz, which leaves the misfit ``left``.

    ``earlier`` is what the run had halfway, from other shots and lower bands, and ``floor`` the depth of any water.
    A model that ``is_smooth`` was not meant to explain the reflections. One that ``is_refined`` comes from a start
    that the run did not make, and one that ``is_early`` from the early arrivals alone. ``delta`` is the deviation
    of any δ, and ``salt`` each cell's share of any salt body. Its background may have been ``probed``.
    """

    model: VelocityModel
    illuminated: Array
    frequency: float
    left: float
    is_smooth: bool = False
    earlier: VelocityModel | None = None
    floor: Array | None = None
    is_refined: bool = False
    is_early: bool = False
    delta: Array | None = None
    salt: Array | None = None
    probed: Probed | None = None

    def error_bar(self, weights: WaveformWeights = WAVEFORM_WEIGHTS) -> ErrorBar:
        """By the fitted weights, unless others are given."""
        return self.fields().weighed(weights)

    def fields(self) -> Fields:
        """Those that apply to this run."""
        values, depth = np.log(self.model.velocity), self._below / self._usual_reach
        smooth, everywhere = self._blurred(self._rock, 0, 0.5), np.ones_like(values)
        # The root, because the stronger a change along the line is, the more of it is real.
        lateral = np.sqrt(self._local_size(smooth - self._blurred(smooth, 2, 0), 1.5))
        lateral *= np.minimum(depth, DEEPEST)
        background = {
            "least": everywhere,
            "depth": depth,
            "lateral": lateral,
            "unseen": unseen(self._below, self._reach),
        }
        detail = {
            "sharp": self._local_size(values - self._blurred(values, 0, 0.25), 0.3),
            "lateral_detail": lateral,
            # A hard floor's loud multiples hide the rock's own echoes.
            "masked": self.left * np.median(self._rock[:, 0] - values[:, 0]) * (depth > 0),
        }
        if self.probed is not None:
            moveout, freedom = self.probed.on_grid(self.model.x, self.model.z, self._usual_reach / 2)
            background |= {"moveout": self._local_size(moveout, 2), "freedom": freedom}
        if self.salt is not None:
            background["flanks"] = self._flanks(self.salt)
            detail["under_salt"] = np.maximum.accumulate(self.salt, axis=1) - self.salt
        if self.delta is not None:
            # It changes no traveltime, and so is no reason to doubt the model as a start.
            detail["delta"] = self.delta
        if self.earlier is None and self.probed is None:
            # The array's updates leave columns where the data do not hold the model, and the deeper the more.
            background["streaks"] = lateral
        if self.earlier is not None:
            change = values - np.log(self.earlier.velocity)
            near, broad = (self._local_size(self._blurred(change, along, 2 / 3), 2) for along in (2 / 3, 3))
            background["drift"] = np.maximum(np.minimum(near, _MOST_DRIFT), broad)
            detail["moving_detail"] = self._local_size(change, 0.5)
        if self.is_refined:
            # What the start had wrong and the iterations did not move shows in no drift.
            background["inherited"] = detail["inherited_detail"] = lateral
        if self.is_early:
            # What is elastic in the early arrivals goes into the model, at every depth.
            background["early_misfit"] = detail["early_misfit_detail"] = self.left * everywhere
        elif self.is_smooth:
            background["smooth_misfit"] = self.left**2 * np.sqrt(depth)
        elif self.floor is None:
            # Under a sea floor the misfit does not follow the true error.
            background["misfit"] = self.left * np.sqrt(depth)
        wet = self.model.z < self._top[:, None] * (self.floor is not None)
        return Fields({name: field * ~wet for name, field in background.items()} | {"water": wet * everywhere}, detail)

    def _flanks(self, salt: Array) -> Array:
        """The change of log velocity if a body's flanks moved sideways by its thickness. Steep ones return no wave."""
        x, values = self.model.x, np.log(self.model.velocity)
        contrast = np.average(values - self._rock, weights=salt + 1e-30)
        thickness = maximum_filter1d(salt @ np.gradient(self.model.z), int(4 * self._wavelength / step_of(x)) + 1)
        return contrast * thickness[:, None] * np.abs(np.gradient(self._blurred(salt, 1, 0.5), x, axis=0))

    @cached_property
    def _top(self) -> Array:
        """The depth of the rock or the ground."""
        top = self.model.ground if self.floor is None else self.floor
        return np.zeros(self.model.x.size) if top is None else top

    @cached_property
    def _below(self) -> Array:
        return np.maximum(self.model.z - self._top[:, None], 0)

    @cached_property
    def _reach(self) -> Array:
        return np.maximum(self.illuminated - self._top, 0)

    @cached_property
    def _usual_reach(self) -> float:
        return max(float(np.quantile(self._reach, 0.9)), self._wavelength / 10)

    @cached_property
    def _wavelength(self) -> float:
        illuminated = (self.model.z >= self._top[:, None]) & (self._below <= np.quantile(self._reach, 0.9))
        return (
            float(np.median(self.model.velocity[illuminated] if illuminated.any() else self.model.velocity))
            / self.frequency
        )

    @cached_property
    def _rock(self) -> Array:
        """Log velocity, with sediment in place of water and salt: their shapes are no doubt of the sediment."""
        values, z = np.log(self.model.velocity), self.model.z
        if self.salt is not None:
            values = np.array(
                [np.interp(z, z[own], column[own]) for column, own in zip(values, self.salt == 0, strict=True)]
            )
        if self.floor is None:
            return values
        first = np.minimum(np.searchsorted(z, self.floor) + 1, z.size - 1)[:, None]
        return np.take_along_axis(values, np.maximum(np.arange(z.size), first), axis=1)

    def _blurred(self, values: Array, along: float, down: float) -> Array:
        """Over so many wavelengths."""
        axes = self.model.x, self.model.z
        cells = [
            min(width * self._wavelength * (axis.size - 1) / (np.ptp(axis) or 1), axis.size)
            for width, axis in zip((along, down), axes, strict=True)
        ]
        return gaussian_filter(values, cells, mode="nearest")

    def _local_size(self, values: Array, along: float) -> Array:
        return np.sqrt(self._blurred(values**2, along, along / 3))


def unseen(below: Array, reach: Array) -> Array:
    """From 0 at depths ``below`` the ground that are within the waves' ``reach``, to 1 where there are no data."""
    usual = float(np.quantile(reach, 0.9)) or 1e-30
    beyond = (below - np.maximum(reach, _SHALLOWEST * usual)[:, None]) / usual + 1
    return np.clip((beyond - _FADING[0]) / (_FADING[1] - _FADING[0]), 0, 1)
