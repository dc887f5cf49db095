"""Sources and receivers anywhere between the nodes."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import i0

from pylops_rom.arrays import Array

_RADIUS = 5
_KAISER_SHAPE = 6.5
_BLOCK = 64  # Nodes in a block of the weights. Fewer hold fewer zeros, but make slower products.


@dataclass(frozen=True)
class Footprint:
    """The nodes that some sensors touch, sorted by column, and each sensor's weights on them.

    Entries ``starts[k]:starts[k + 1]`` of ``nodes`` and of ``weights`` are those of sensor ``k``.
    """

    row: Array
    column: Array
    starts: Array
    nodes: Array
    weights: Array

    @classmethod
    def of(cls, column: Array, row: Array, mirror: int, dtype: Any) -> "Footprint":
        """Windowed-sinc weights for sensors at fractional nodes, folded at a top that reflects by ``mirror``."""
        columns, along = _sinc_weights(column)
        rows, down = _folded_weights(row, mirror)
        weights = along[:, :, None] * down[:, None, :]
        sensor, across, below = np.nonzero(weights)
        height = rows.max() + 1
        nodes, index = np.unique(columns[sensor, across] * height + rows[sensor, below], return_inverse=True)
        # The mirror folds two weights on to one node.
        entries, same = np.unique(sensor * nodes.size + index, return_inverse=True)
        return cls(
            (nodes % height).astype(np.int32),
            (nodes // height).astype(np.int32),
            np.searchsorted(entries, nodes.size * np.arange(column.size + 1)),
            (entries % nodes.size).astype(np.int32),
            np.bincount(same, weights[sensor, across, below]).astype(dtype),
        )

    @cached_property
    def _columns(self) -> list[int]:
        return self.column.tolist()

    @cached_property
    def spans(self) -> Array:
        """Each sensor's first column, and the one after its last. They ascend as the sensors do."""
        columns, pointers = np.append(self.column[self.nodes], 0), self.starts
        first, last = columns[pointers[:-1]], columns[pointers[1:] - 1] + 1
        # A sensor on a node touches fewer columns than its neighbour between two.
        return np.stack([np.minimum.accumulate(first[::-1])[::-1], np.maximum.accumulate(last)], axis=1)

    def within(self, left: int, right: int) -> tuple[int, int]:
        """The indices of the first and the last node in the columns ``left:right``."""
        return bisect_left(self._columns, left), bisect_left(self._columns, right) - 1

    def spread(self, signals: Array, factor: Array, series: Array) -> None:
        """Fill ``series``, ``(steps, nodes)``, from the sensors' ``signals``, with a factor on each node."""
        signals, factor = np.asarray(signals, series.dtype), factor.astype(series.dtype)
        for sensors, nodes, weights in self._blocks:
            np.matmul(signals[sensors].T, weights * factor[nodes], out=series[:, nodes])

    def gather(self, series: Array, factor: Array) -> Array:
        """The transpose of :meth:`spread`: the sensors' signals, ``(sensors, steps)``."""
        signals, factor = np.zeros((self.starts.size - 1, len(series)), series.dtype), factor.astype(series.dtype)
        for sensors, nodes, weights in self._blocks:
            signals[sensors] += (weights * factor[nodes]) @ series[:, nodes].T
        return signals

    @cached_property
    def _blocks(self) -> list[tuple[slice, slice, Array]]:
        """The banded matrix of weights, cut into blocks. Each block is a run of nodes and the sensors that touch it."""
        if self.starts.size == 2:
            return [(slice(1), slice(None), self.weights[None])]
        sensor, (block, place) = (
            np.repeat(np.arange(self.starts.size - 1), np.diff(self.starts)),
            np.divmod(self.nodes, _BLOCK),
        )
        count = -(-self.row.size // _BLOCK)
        first, last = np.full(count, self.starts.size), np.zeros(count, int)
        np.minimum.at(first, block, sensor)
        np.maximum.at(last, block, sensor + 1)
        weights = np.zeros((count, np.max(last - first, initial=0), _BLOCK), self.weights.dtype)
        weights[block, sensor - first[block], place] = self.weights
        return [
            (slice(top, end), slice(left, left + _BLOCK), own[: end - top, : self.row.size - left])
            for top, end, left, own in zip(
                first.tolist(), last.tolist(), range(0, self.row.size, _BLOCK), weights, strict=True
            )
        ]

    def only(self, sensor: int) -> "Footprint":
        """The footprint of one sensor."""
        entries = slice(*self.starts[sensor : sensor + 2])
        nodes = self.nodes[entries]
        return Footprint(
            self.row[nodes], self.column[nodes], np.array([0, nodes.size]), np.arange(nodes.size), self.weights[entries]
        )

    def pick(self, sensors: Array) -> "Footprint":
        """The footprint of some of the sensors."""
        counts = np.diff(self.starts)[sensors]
        starts = np.append(0, np.cumsum(counts))
        entries = np.arange(starts[-1]) + np.repeat(self.starts[sensors] - starts[:-1], counts)
        is_touched = np.zeros(self.row.size, bool)
        is_touched[self.nodes[entries]] = True
        nodes = (np.cumsum(is_touched, dtype=np.int32) - 1)[self.nodes[entries]]
        return Footprint(self.row[is_touched], self.column[is_touched], starts, nodes, self.weights[entries])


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
    return np.abs(nodes), weights * np.array([mirror, mirror >= 0, 1])[np.sign(nodes) + 1]


def _sinc_weights(place: Array) -> tuple[Array, Array]:
    nearest = np.round(place)
    on_node = np.abs(place - nearest) < 1e-4
    place = np.where(on_node, nearest, place)
    nodes = np.floor(place).astype(int)[:, None] + np.arange(1 - _RADIUS, _RADIUS + 1)
    distance = nodes - place[:, None]
    weights = np.sinc(distance) * i0(_KAISER_SHAPE * np.sqrt(1 - (distance / _RADIUS) ** 2))
    weights = np.where(on_node[:, None], distance == 0, weights)
    return nodes, weights / weights.sum(axis=1, keepdims=True)
