"""The error bar of a model, from what its run has shown.

The weights were fitted to the true errors of models of random geology; docs/uncertainty.md has the method.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter

from pylops_rom.arrays import Array
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.model import ground_of

_LEAST, _BY_DEPTH = 0.004, 0.005  # Of log velocity anywhere, and more for each lit depth.
_UNSEEN, _FADING = 0.2, (0.9, 2.0)  # Where no wave goes, and the lit depths between which that takes over.
_SHALLOWEST = 0.15  # Of the usual lit depth. At the line's very ends the nearest traces still see this far.
_DRIFT, _MOST_DRIFT = 0.85, 0.03  # Times what the last steps changed. More, over a short way, is structure coming in.
_LATERAL, _STREAKS = 0.2, 1.0  # Times the change along the line,
_DEEP_DETAIL, _DEEP_DETAIL_OF_ARRAY = 0.9, 1.45  # and the same for the detail.
_SHARP = 0.72  # Times the finest detail.
_LEFT_OF_ARRAY, _LEFT_TO_DETAIL = 0.075, 0.115  # Times the misfit beyond noise,
_LEFT, _LEFT_OF_SMOOTH = 0.1, 0.6  # times its square,
_MASKED = 0.33  # and times it and the floor's contrast, whose loud multiples hide the rock's own echoes.
_WATER = 0.01
_SMOOTH_SPREAD, _HIDDEN_LAYERS = 0.6, 0.035  # The part of a tomogram's spread that is broad, and what no ray resolves.
_SLOW_LAYERS = 0.04  # For each lit depth. Rays go round them, so the spread knows nothing of them.


@dataclass(frozen=True, eq=False)
class ErrorBar:
    """Standard deviations of log velocity on a model's grid: of its ``background``, and of the ``detail`` on that."""

    background: Array
    detail: Array


@dataclass(frozen=True, eq=False)
class WaveformEvidence:
    """A ``model`` ``illuminated`` so deep by waves of up to ``frequency`` Hz, which leaves the misfit ``left``.

    ``earlier`` is what the run had halfway, from other shots and lower bands, and ``floor`` the depth of any water.
    A model that ``is_smooth`` was not meant to explain the reflections.
    """

    model: VelocityModel
    illuminated: Array
    frequency: float
    left: float
    is_smooth: bool = False
    earlier: VelocityModel | None = None
    floor: Array | None = None

    def error_bar(self) -> ErrorBar:
        """Each kind of evidence is taken to show an error of its own, so the variances add."""
        values, depth = np.log(self.model.velocity), self._below / self._usual_reach
        smooth = self._blurred(self._rock, 0, 0.5)
        lateral = self._local_size(smooth - self._blurred(smooth, 2, 0), 1.5)
        background = [_LEAST + 0 * depth, _BY_DEPTH * depth, _LATERAL * lateral, _unseen(self._below, self._reach)]
        if self.earlier is None:
            # The array's updates leave columns where the data do not hold the model, and the deeper the more.
            background.append(_STREAKS * lateral * np.minimum(depth, 1.5))
            deep_detail, weight = (
                _DEEP_DETAIL_OF_ARRAY,
                _LEFT_OF_SMOOTH * self.left if self.is_smooth else _LEFT_OF_ARRAY,
            )
        else:
            change = values - np.log(self.earlier.velocity)
            near, broad = (self._local_size(self._blurred(change, along, 2 / 3), 2) for along in (2 / 3, 3))
            background += [_DRIFT * np.minimum(near, _MOST_DRIFT), _DRIFT * broad]
            deep_detail, weight = _DEEP_DETAIL, _LEFT * self.left
        background.append(weight * self.left * np.sqrt(depth))
        detail = [
            _SHARP * self._local_size(values - self._blurred(values, 0, 0.25), 0.3),
            _MASKED * self.left * np.median(self._rock[:, 0] - values[:, 0]) * (depth > 0),
            deep_detail * lateral * np.minimum(depth, 1.5),
            _LEFT_TO_DETAIL * self.left * np.sqrt(depth),
        ]
        wet = self.model.z < self._top[:, None] * (self.floor is not None)
        return ErrorBar(np.where(wet, _WATER, np.linalg.norm(background, axis=0)), np.linalg.norm(detail, axis=0))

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
        """Log velocity, with the top of the rock in place of the water: the floor's shape is no doubt of the rock."""
        values, z = np.log(self.model.velocity), self.model.z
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


def of_first_breaks(model: VelocityModel, tomogram: Tomogram, illuminated: Array) -> ErrorBar:
    """The error bar of a model that rests on the picks of ``tomogram``, whose rays go down to ``illuminated``."""
    relative = VelocityModel(
        tomogram.spread / tomogram.velocity, tomogram.x, tomogram.z, datum=tomogram.datum, ground=tomogram.ground
    )
    spread = relative.sample(model.x, model.z)
    # Another model that fits the picks as well shows how much they leave open.
    apart = np.log(model.velocity / tomogram.sample(model.x, model.z)) / 2
    ground = ground_of(model)
    below, reach = np.maximum(model.z - ground[:, None], 0), np.maximum(illuminated - ground, 0)
    bypassed = _SLOW_LAYERS * np.minimum(below / (np.quantile(reach, 0.9) or np.inf), 1.5)
    background = np.sqrt((_SMOOTH_SPREAD * spread) ** 2 + bypassed**2 + _unseen(below, reach) ** 2)
    return ErrorBar(background, np.sqrt((1 - _SMOOTH_SPREAD**2) * spread**2 + apart**2 + _HIDDEN_LAYERS**2))


def _unseen(below: Array, reach: Array) -> Array:
    """The deviation that comes from no data at all, at depths ``below`` the ground beyond the waves' ``reach``."""
    usual = float(np.quantile(reach, 0.9)) or 1e-30
    beyond = (below - np.maximum(reach, _SHALLOWEST * usual)[:, None]) / usual + 1
    return _UNSEEN * np.clip((beyond - _FADING[0]) / (_FADING[1] - _FADING[0]), 0, 1)
