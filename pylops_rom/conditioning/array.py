"""Interpolating traces from the real geometry to an evenly spaced, collocated array."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from pylops_rom.arrays import Array, step_of
from pylops_rom.survey.geometry import Geometry, Surface

_NEIGHBOURS = 17
# Correlation lengths in sensor intervals. Traces change far more slowly with midpoint than with offset.
_MIDPOINT_LENGTH, _OFFSET_LENGTH = 4.0, 2.0


def even_positions(extent: tuple[float, float], anchor: float, step: float) -> Array:
    """The positions within ``extent`` that lie a whole number of steps from ``anchor``."""
    first, last = extent
    return anchor + step * np.arange(np.ceil((first - anchor) / step - 0.01), (last - anchor) / step + 0.01)


def equivalent_depth(geometry: Geometry, surface: Surface) -> float:
    """The single depth that best represents both the sources and the receivers, in metres."""
    depths = np.array([np.median(geometry.source_z), np.median(geometry.receiver_z)])
    # Under a free surface the response is proportional to the product of the two depths.
    return float(np.sqrt(depths.prod()) if surface == "free" else depths.mean())


def fold_about(traces: Array, zero: int) -> Array:
    """d(t) + d(−t) in float64, for t from sample ``zero`` on."""
    folded = traces[..., zero:].astype(float)
    folded[..., : zero + 1] += traces[..., zero::-1][..., : folded.shape[-1]]
    return folded


@dataclass(frozen=True, eq=False)
class Carrier:
    """Interpolation by reciprocity and kriging, which fades to zero where nothing was recorded.

    Attributes
    ----------
    sources, weights
        ``(m * m, neighbours)``: for each pair of the array's sensors, the traces that it is interpolated from (out of
        ``trace_count``) and their weights.
    confidence
        ``(m, m)``: one where a trace was recorded, zero far from any.
    """

    sources: Array
    weights: Array
    trace_count: int
    confidence: Array

    @classmethod
    def between(cls, geometry: Geometry, positions: Array) -> "Carrier":
        """The carrier from the live traces of ``geometry`` to sensors at ``positions``."""
        size, interval = positions.size, step_of(positions)
        shot, receiver = np.nonzero(geometry.live)
        first, second = np.triu_indices(size)
        known = _coordinates(geometry.source_x[shot], geometry.receiver_x[receiver], interval)
        wanted = _coordinates(positions[first], positions[second], interval)
        count = min(_NEIGHBOURS, shot.size)
        distance, index = KDTree(known).query(wanted, k=np.arange(1, count + 1))
        near = known[index] @ [1, 1j]
        # Where traces are denser than the array, a larger nugget averages their noise down.
        crowded = ((distance > 1e-3) & (distance < 0.6 / _MIDPOINT_LENGTH)).sum(axis=1) >= 2
        among = _covariance(np.abs(near[:, :, None] - near[:, None]))
        among += np.where(crowded, 2e-2, 1e-6)[:, None, None] * np.eye(count)
        # The farthest neighbours are dropped with all that are equally far, since keeping some would favour one side.
        used = (distance < (1 - 1e-6) * distance[:, -1:]) | (distance <= (1 + 1e-6) * distance[:, :1])
        among = np.where(used[:, :, None] & used[:, None], among, np.eye(count))
        weights = np.linalg.solve(among, (used * _covariance(distance))[..., None])[..., 0]
        pair = np.zeros((size, size), int)
        pair[first, second] = pair[second, first] = np.arange(first.size)
        trace = (shot * geometry.receiver_x.size + receiver)[index]
        unexplained = 1 - (weights * _covariance(distance)).sum(axis=1)
        confidence = 1 / (1 + np.maximum(unexplained, 0) / 0.02)
        return cls(trace[pair.ravel()], weights[pair.ravel()], geometry.live.size, confidence[pair])

    @cached_property
    def matrix(self) -> Any:
        """The sparse matrix from the traces to the pairs."""
        starts = np.arange(0, self.sources.size + 1, self.sources.shape[1])
        return csr_array((self.weights.ravel(), self.sources.ravel(), starts), (len(self.sources), self.trace_count))

    def shares(self, pattern: Array) -> Array:
        """Each trace's weight in the sum over the array's pairs with the ``(m, m)`` weights ``pattern``."""
        return np.bincount(self.sources.ravel(), (self.weights * pattern.reshape(-1, 1)).ravel(), self.trace_count)

    def __call__(self, traces: Array) -> Array:
        """Interpolate traces ``(ns, nr, nt)`` to the array, ``(m, m, nt)``, symmetric in its first two axes."""
        return (self.matrix @ traces.reshape(-1, traces.shape[-1])).reshape(*self.confidence.shape, -1)

    def adjoint(self, traces: Array, shape: tuple[int, ...]) -> Array:
        """The transpose of the interpolation, from ``(m, m, nt)`` back to ``(*shape, nt)``."""
        return (self.matrix.T @ traces.reshape(-1, traces.shape[-1])).reshape(*shape, -1)

    @property
    def noise_gain(self) -> float:
        """The variance that unit noise on the traces leaves in a smooth lateral mode."""
        return float((self.shares(np.ones(self.confidence.shape)) ** 2).sum() / self.confidence.size / 2)


def _coordinates(source: Array, receiver: Array, interval: float) -> Array:
    # By reciprocity, the sign of the offset does not matter.
    midpoint, offset = (source + receiver) / 2, np.abs(receiver - source)
    return np.stack([midpoint / _MIDPOINT_LENGTH, offset / _OFFSET_LENGTH], axis=-1) / interval


def _covariance(distance: Array) -> Array:
    scaled = np.sqrt(5) * distance
    return (1 + scaled + scaled**2 / 3) * np.exp(-scaled)
