"""One Gauss-Newton step on the misfit of the mass matrix's factor."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import cosine_basis, ramp
from pylops_rom.conditioning.virtual_array import VirtualArray
from pylops_rom.inversion.reduced.array_fields import ArrayFields
from pylops_rom.inversion.reduced.media import Media, Observed
from pylops_rom.modelling.parallel import Executor, core_count
from pylops_rom.modelling.stored_born import StoredBorn
from pylops_rom.optimisers.gauss_newton import GaussNewton
from pylops_rom.rom.factor import FactorRatio, deficit, safe_shift, shifted
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.interpolation import cubic_weights, interpolation_matrix

_BEDS, _LIKELIER = 8, 0.3  # Beds are this many times as long as other changes, and are added with this weight.
_ITERATIONS = 8  # The number of LSQR steps.
_LARGEST_STEP = 0.3  # In log velocity.
_LEAST_SHIFT = 0.1  # A fraction of the first block's diagonal. With less, a step is linear only for tiny changes.
_LARGEST_ARRAY = 600  # The most snapshots in a local array. The cost grows as the cube of this.
# The likely size of a step in log velocity, and the number of independent errors that a residual is taken to hold.
_LIKELY_STEP, _FREEDOM = 0.15, 300
_SEEN = 0.45  # A record illuminates one-way times up to this fraction of its length.


class Scope(NamedTuple):
    """The share of the ``record`` that a step fits, and its smoothing ``along`` and ``down`` in wavelengths."""

    record: float
    along: float
    down: float


@dataclass(frozen=True, eq=False)
class Point:
    """A ``medium`` with its ``predicted`` blocks, those plus the residual's, and its ``fields`` in ``model``."""

    medium: Array
    predicted: Array
    observed: Array
    model: VelocityModel
    fields: Array


class FactorBand:
    """The survey's virtual array below ``highest`` Hz. The current medium supplies the pairs that were not recorded."""

    def __init__(self, media: Media, observed: Observed, highest: float, executor: Executor | None) -> None:
        self._media, self._observed, recording = media, observed, observed.recording
        self.array = VirtualArray(recording, highest)
        self._fields = ArrayFields(self.array, executor)
        self._weights = self.array.scale * self.array.confidence
        doubts = [(self._weights * self.array.blocks(traces)).ravel() for traces in self._observed.doubts]
        self._doubts = (
            orth(np.transpose(doubts), 1e-3) if doubts else np.zeros((2 * self.array.order * self._weights.size, 0))
        )
        self._water = media.floor / recording.velocity

    def at(self, medium: Array, residual: Array | None = None) -> Point:
        """A medium with its predictions. Its ``residual``, ``(traces, nt)``, is simulated unless it is given."""
        blocks, model, fields = self._fields(self._media.earth(medium))
        # Only the residual is converted to blocks, so the true medium has no misfit, however rough the conversion is.
        left = self.blocks(self._observed.residual(medium) if residual is None else residual)
        return Point(medium, self.array.scale * blocks, self.array.scale * blocks + left, model, fields)

    def blocks(self, residual: Array) -> Array:
        """What a residual adds to the blocks."""
        return self._certain(self._weights * self.array.blocks(residual))

    def _certain(self, blocks: Array) -> Array:
        """The blocks without the part that an error in the wavelet could have put there."""
        return blocks - (self._doubts @ (blocks.ravel() @ self._doubts)).reshape(blocks.shape)

    def step(self, point: Point, scope: Scope) -> tuple[Array, Callable[[Point], float]]:
        """The Gauss-Newton change of the medium, and the misfit function that this change is meant to lower."""
        # The time in the water is always included. The scope's share applies only to the rest of the record.
        in_water = min(2 * float(self._water.mean()), self._media.duration / 2)
        duration = in_water + scope.record * (self._media.duration - in_water)
        count = 2 * int(np.clip(round(duration / self.array.pulse.tau / 2), 2, self.array.order))
        parts = [(slice(count), sensors, sensors) for sensors in self.array.local_arrays(_LARGEST_ARRAY * 2 // count)]
        shift = max(safe_shift(one[part], _LEAST_SHIFT) for part in parts for one in (point.observed, point.predicted))

        def ratios(at: Point) -> list[FactorRatio]:
            return [
                FactorRatio(shifted(at.predicted[part], shift), shifted(at.observed[part], shift)) for part in parts
            ]

        def misfit(at: Point) -> float:
            if any(deficit(one[part], 0.9 * shift)[0] for part in parts for one in (at.predicted, at.observed)):
                return np.inf
            return sum(float(np.sum(ratio.residual**2)) for ratio in ratios(at))

        with ThreadPoolExecutor(core_count()) as threads:
            step = self._in_layers(point, self._solved(point, ratios(point), parts, scope, duration, threads), duration)
        return step * _LARGEST_STEP / max(np.quantile(np.abs(step), 0.98), _LARGEST_STEP), misfit

    def _solved(
        self,
        point: Point,
        ratios: list[FactorRatio],
        parts: list[tuple[slice, slice, slice]],
        scope: Scope,
        duration: float,
        threads: ThreadPoolExecutor,
    ) -> Array:
        """The change on the solver's cells, ``(nx, nz)``."""
        array, media, spacing = self.array, self._media, self._fields.spacing
        synthesis = self._fields.synthesis * array.scale.mean()
        size, pairs = float(np.abs(synthesis).max()), (array.confidence * array.scale / array.scale.mean())[..., None]
        born = StoredBorn(spacing, point.model, point.fields, (synthesis / size).astype(np.complex64), pairs, threads)
        edges = np.cumsum([ratio.residual.size for ratio in ratios])

        def forward(change: Array) -> Array:
            blocks = self._certain(born.forward(change).transpose(2, 0, 1))
            return np.concatenate([one.forward(blocks[part]).ravel() for one, part in zip(ratios, parts, strict=True)])

        def adjoint(rows: Array) -> Array:
            blocks = np.zeros((len(synthesis), *array.confidence.shape), np.float32)
            for ratio, part, own in zip(ratios, parts, np.split(rows, edges[:-1]), strict=True):
                blocks[part] += ratio.adjoint(own)
            return born.adjoint(self._certain(blocks).transpose(1, 2, 0))

        wavelength = array.recording.velocity / array.pulse.highest_frequency
        below = np.maximum(born.traveltime - np.interp(point.model.x, media.x, self._water), 0)
        # Deep changes are less well constrained, and are expected to be larger.
        sizes = ramp(below / array.pulse.tau * 1.7 - 0.3 * (not media.floor.any()))
        sizes *= np.minimum(below, 0.4 * duration) / media.duration + 0.05
        basis = _Smooth(sizes, scope.down * wavelength / spacing, scope.along * wavelength / spacing)
        right = -np.concatenate([ratio.residual.ravel() for ratio in ratios])
        # Without damping, the smallest error in the wavelet would change parts that the record hardly constrains.
        weight = np.sqrt(_FREEDOM) / (np.linalg.norm(right) or 1.0)
        gain = weight * _LIKELY_STEP * size * born.unit
        system = GaussNewton(
            lambda one: gain * forward(one), lambda rows: gain * adjoint(rows), basis, right.size, prior=True
        )
        change = basis.change(system.solve(np.append(weight * right, np.zeros(basis.size)), _ITERATIONS))
        return _LIKELY_STEP * change.T

    def _in_layers(self, point: Point, change: Array, duration: float) -> Array:
        """Move a change from the solver's cells to the layers. Layers below the record's reach copy the last above."""
        media, thickness = self._media, np.exp(point.medium) * self._media.step
        depth = media.floor[:, None] + np.cumsum(thickness, axis=1) - thickness / 2
        change = interpolation_matrix(point.model.x, media.x) @ change
        nodes, weights = cubic_weights(np.minimum(depth / self._fields.spacing, change.shape[1] - 1), change.shape[1])
        step = (change[np.arange(len(change))[:, None], nodes] * weights).sum(axis=0)
        seen = max(int((_SEEN * duration - self._water.mean()) / media.step), 1)
        step[:, seen:] = step[:, :seen][:, -1:]
        return step


class _Smooth:
    """A basis of changes ``(nz, nx)`` with the given ``sizes``, which vary over ``down`` and ``along`` cells."""

    def __init__(self, sizes: Array, down: float, along: float) -> None:
        self._sizes, self.size = sizes, sizes.size
        self._down, self._along = (cosine_basis(count, count) for count in sizes.shape)
        rows, columns = (np.pi * np.arange(count) / count for count in sizes.shape)
        # If the basis held only long beds, the base of a body would be mistaken for a bed.
        vertical = 1 + (down * rows[:, None]) ** 2
        self._weights = 1 / (vertical + (along * columns) ** 2) + _LIKELIER / (
            vertical + (_BEDS * along * columns) ** 2
        )

        self._weights /= np.sqrt(np.mean(self._weights**2)) * sizes.max()

    def change(self, point: Array) -> Array:
        return self._sizes * (self._down.T @ (self._weights * point.reshape(self._sizes.shape)) @ self._along)

    def adjoint(self, change: Array) -> Array:
        return (self._weights * (self._down @ (self._sizes * change) @ self._along.T)).ravel()
