"""Sources and receivers anywhere between the nodes."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pylops_rom.arrays import Array

_RADIUS = 5
_KAISER_SHAPE = 6.5
_DENSE_SPEED = 40  # Multiplications of a dense product in the time of one of a sparse product.


@dataclass(frozen=True)
class Footprint:
    """The nodes that some sensors touch, sorted by column, and each sensor's weights on them."""

    row: Array
    column: Array
    weights: Any

    @classmethod
    def of(cls, column: Array, row: Array, mirror: int, dtype: Any) -> "Footprint":
        """Windowed-sinc weights for sensors at fractional nodes, folded at a top that reflects by ``mirror``."""
        columns, along = _sinc_weights(column)
        rows, down = _folded_weights(row, mirror)
        weights = along[:, :, None] * down[:, None, :]
        sensor, across, below = np.nonzero(weights)
        height = rows.max() + 1
        nodes, index = np.unique(columns[sensor, across] * height + rows[sensor, below], return_inverse=True)
        matrix = csr_array((weights[sensor, across, below], (sensor, index)), (column.size, nodes.size))
        matrix.sort_indices()
        return cls((nodes % height).astype(np.int32), (nodes // height).astype(np.int32), matrix.astype(dtype))

    @cached_property
    def _columns(self) -> list[int]:
        return self.column.tolist()

    @cached_property
    def spans(self) -> Array:
        """Each sensor's first column, and the one after its last. They ascend as the sensors do."""
        columns, pointers = np.append(self.column[self.weights.indices], 0), self.weights.indptr
        first, last = columns[pointers[:-1]], columns[pointers[1:] - 1] + 1
        # A sensor on a node touches fewer columns than its neighbour between two.
        return np.stack([np.minimum.accumulate(first[::-1])[::-1], np.maximum.accumulate(last)], axis=1)

    def within(self, left: int, right: int) -> tuple[int, int]:
        """The first and the last node in the columns ``left:right``."""
        return bisect_left(self._columns, left), bisect_left(self._columns, right) - 1

    def spread(self, signals: Array, factor: Array, series: Array) -> None:
        """Fill ``series``, ``(steps, nodes)``, from the sensors' ``signals``, with a factor on each node."""
        if self._dense is None:
            series[...] = (self.weights.T @ signals).T * factor
        else:
            np.matmul(signals.T.astype(series.dtype), self._dense * factor.astype(series.dtype), out=series)

    def gather(self, series: Array, factor: Array) -> Array:
        """The transpose of :meth:`spread`: the sensors' signals, ``(sensors, steps)``."""
        factor = factor.astype(series.dtype)
        return self.weights @ (series * factor).T if self._dense is None else (self._dense * factor) @ series.T

    @cached_property
    def _dense(self) -> Array | None:
        """The weights, if they are full enough for a dense product to be the faster."""
        if isinstance(self.weights, np.ndarray):
            return self.weights
        return self.weights.toarray() if self.weights.nnz * _DENSE_SPEED > np.prod(self.weights.shape) else None

    def only(self, sensor: int) -> "Footprint":
        """The footprint of one sensor, with dense weights: a sparse matrix is slow to make."""
        entries = slice(*self.weights.indptr[sensor : sensor + 2])
        nodes = self.weights.indices[entries]
        return Footprint(self.row[nodes], self.column[nodes], self.weights.data[None, entries])

    def pick(self, sensors: Array) -> "Footprint":
        """The footprint of some of the sensors."""
        # Sparse indexing would take longer than a small shot does.
        starts, counts = self.weights.indptr[sensors], np.diff(self.weights.indptr)[sensors]
        pointers = np.append(0, np.cumsum(counts))
        entries = np.arange(pointers[-1]) + np.repeat(starts - pointers[:-1], counts)
        nodes, index = np.unique(self.weights.indices[entries], return_inverse=True)
        weights = csr_array((self.weights.data[entries], index, pointers), (sensors.size, nodes.size))
        return Footprint(self.row[nodes], self.column[nodes], weights)


def sinc_matrix(place: Array, size: int, mirror: int) -> tuple[Array, slice]:
    """The matrix that interpolates an axis of ``size`` nodes at ``place``, and the nodes that it reads.

    The field is zero beyond the axis, or mirrored at its first node.
    """
    nodes, weights = _folded_weights(place, mirror)
    weights, nodes = weights * (nodes < size), np.minimum(nodes, size - 1)
    matrix = np.zeros((place.size, np.ptp(nodes) + 1))
    np.add.at(matrix, (np.arange(place.size)[:, None], nodes - nodes.min()), weights)
    return matrix, slice(int(nodes.min()), int(nodes.max()) + 1)


def _folded_weights(place: Array, mirror: int) -> tuple[Array, Array]:
    nodes, weights = _sinc_weights(place)
    return np.abs(nodes), weights * np.select([nodes < 0, nodes == 0], [mirror, mirror >= 0], 1)


def _sinc_weights(place: Array) -> tuple[Array, Array]:
    nearest = np.round(place)
    on_node = np.abs(place - nearest) < 1e-4
    place = np.where(on_node, nearest, place)
    nodes = np.floor(place).astype(int)[:, None] + np.arange(1 - _RADIUS, _RADIUS + 1)
    distance = nodes - place[:, None]
    weights = np.sinc(distance) * np.i0(_KAISER_SHAPE * np.sqrt(1 - (distance / _RADIUS) ** 2))
    weights = np.where(on_node[:, None], distance == 0, weights)
    return nodes, weights / weights.sum(axis=1, keepdims=True)
