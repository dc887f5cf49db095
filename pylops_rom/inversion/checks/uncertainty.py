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

_FADING = 0.9, 2.0  # In illuminated depths. Between these, a model goes from constrained to wholly unconstrained.
# A fraction of the typical illuminated depth. Even at the line's ends, the nearest traces see this deep.
_SHALLOWEST = 0.15
DEEPEST = 1.5  # In illuminated depths. Evidence that is weighted by depth grows no further below this.
_MOST_DRIFT = 0.03  # In log velocity. A larger change over a short distance is new structure, and not drift.


@dataclass(frozen=True, kw_only=True)
class WaveformWeights:
    """The standard deviation of log velocity per unit of each field of :class:`WaveformEvidence`, on any survey."""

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
    # Set, for what the fit's surveys lack: level beds, smooth models, hard floors, water and unilluminated cells.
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
        """The error bar for these ``weights``. Each field stands for an independent error, so the variances add."""
        background, detail = (
            np.sqrt(sum((getattr(weights, name) * field) ** 2 for name, field in part.items()))
            for part in (self.background, self.detail)
        )
        return ErrorBar(background, detail)


@dataclass(frozen=True, eq=False)
class WaveformEvidence:
    """The evidence of error in a ``model`` that was fitted to waveforms of up to ``frequency`` Hz.

    ``illuminated`` is the illuminated depth of each column, and ``left`` the misfit beyond noise. ``earlier`` is the
    model halfway through the run, from other shots and lower bands, and ``floor`` is the depth of any water. A model
    that ``is_smooth`` was not meant to explain the reflections. One that ``is_refined`` comes from a start that the run
    did not make, and one that ``is_early`` from the early arrivals alone. ``delta`` is the standard deviation of any δ,
    and ``salt`` is each cell's fraction of salt. ``probed`` holds any probes of the background.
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
        """The error bar, with the fitted weights unless others are given."""
        return self.fields().weighed(weights)

    def fields(self) -> Fields:
        """The fields of evidence that apply to this run."""
        values, depth = np.log(self.model.velocity), self._below / self._usual_reach
        smooth, everywhere = self._blurred(self._rock, 0, 0.5), np.ones_like(values)
        # The square root, because the stronger a change along the line is, the more of it is real.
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
            # δ changes no traveltime, and so is no reason to doubt the model as a start.
            detail["delta"] = self.delta
        if self.earlier is None and self.probed is None:
            # The array's updates leave vertical streaks where the data do not constrain the model, more so at depth.
            background["streaks"] = lateral
        if self.earlier is not None:
            change = values - np.log(self.earlier.velocity)
            near, broad = (self._local_size(self._blurred(change, along, 2 / 3), 2) for along in (2 / 3, 3))
            background["drift"] = np.maximum(np.minimum(near, _MOST_DRIFT), broad)
            detail["moving_detail"] = self._local_size(change, 0.5)
        if self.is_refined:
            # Errors of the start that the iterations did not change do not show up as drift.
            background["inherited"] = detail["inherited_detail"] = lateral
        if self.is_early:
            # Elastic effects in the early arrivals leak into the model, at every depth.
            background["early_misfit"] = detail["early_misfit_detail"] = self.left * everywhere
        elif self.is_smooth:
            background["smooth_misfit"] = self.left**2 * np.sqrt(depth)
        elif self.floor is None:
            # Under a sea floor the misfit does not follow the true error.
            background["misfit"] = self.left * np.sqrt(depth)
        wet = self.model.z < self._top[:, None] * (self.floor is not None)
        return Fields({name: field * ~wet for name, field in background.items()} | {"water": wet * everywhere}, detail)

    def _flanks(self, salt: Array) -> Array:
        """The change of log velocity if a body's flanks moved sideways by its thickness.

        Steep flanks return no waves, so their position is that uncertain.
        """
        x, values = self.model.x, np.log(self.model.velocity)
        contrast = np.average(values - self._rock, weights=salt + 1e-30)
        thickness = maximum_filter1d(salt @ np.gradient(self.model.z), int(4 * self._wavelength / step_of(x)) + 1)
        return contrast * thickness[:, None] * np.abs(np.gradient(self._blurred(salt, 1, 0.5), x, axis=0))

    @cached_property
    def _top(self) -> Array:
        """The depth of the sea floor or of the ground, in each column."""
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
        """Log velocity with sediment in place of water and salt, whose shapes say nothing of the sediment's error."""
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
        """The values smoothed by a Gaussian, whose widths ``along`` and ``down`` are in wavelengths."""
        axes = self.model.x, self.model.z
        cells = [
            min(width * self._wavelength * (axis.size - 1) / (np.ptp(axis) or 1), axis.size)
            for width, axis in zip((along, down), axes, strict=True)
        ]
        return gaussian_filter(values, cells, mode="nearest")

    def _local_size(self, values: Array, along: float) -> Array:
        return np.sqrt(self._blurred(values**2, along, along / 3))


def unseen(below: Array, reach: Array) -> Array:
    """How unconstrained each depth ``below`` the ground is: 0 within the waves' ``reach``, rising to 1 far below it."""
    usual = float(np.quantile(reach, 0.9)) or 1e-30
    beyond = (below - np.maximum(reach, _SHALLOWEST * usual)[:, None]) / usual + 1
    return np.clip((beyond - _FADING[0]) / (_FADING[1] - _FADING[0]), 0, 1)
