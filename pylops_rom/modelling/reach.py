"""How far waves can get, and so which cells each stretch of steps must update.

No absorbing layer is right down to zero frequency. Instead the grid is large enough that no echo returns
within the record, and a cell is updated only once a wave can have reached it and while one can still come
back from it. Traveltimes are bounded from below in a layered medium at least as fast as the true one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.modelling.vector_loops import LANES, ROWS

_MARGIN = 6  # Cells for the width of a sensor's footprint and of the stencil.
STRETCH = 32  # Steps between changes of the box. Even, so that the two time levels keep their places.


class Stretch(NamedTuple):
    """Steps ``start:stop``, which update rows ``top:bottom`` and columns ``left:right``."""

    start: int
    stop: int
    top: int
    bottom: int
    left: int
    right: int


@dataclass(frozen=True)
class Reach:
    """Upper bounds, in cells, on how far a wave gets from the sensors.

    ``speed`` is in cells per second for each row from the sensors down, and keeps its last value further down.
    ``heights`` holds the height of each row, in cells.
    """

    speed: Array
    sensor_row: int
    heights: Array

    @classmethod
    def through(
        cls, fastest_in_row: Array, spacing: float, sensor_depth: float, heights: Array | None = None
    ) -> "Reach":
        """The bounds for a medium whose rows are no faster than ``fastest_in_row`` m/s."""
        sensor_row = int(np.ceil(sensor_depth / spacing))
        speed = np.pad(fastest_in_row, (0, max(0, sensor_row + 2 - fastest_in_row.size)), mode="edge")
        heights = np.ones(speed.size) if heights is None else heights
        return cls(np.maximum.accumulate(speed)[sensor_row:] / spacing, sensor_row, heights[sensor_row:])

    def down(self, time: Array) -> Array:
        """How many rows below the surface a wave can reach in ``time`` seconds."""
        arrival = np.concatenate([[0], np.cumsum(self.heights[1:] / self.speed[1:])])
        beyond = np.maximum(time - arrival[-1], 0) * self.speed[-1]
        return self.sensor_row + np.interp(time, arrival, np.arange(arrival.size)) + beyond + _MARGIN

    def up(self, time: Array) -> Array:
        """How many rows above the surface a wave could reach in ``time`` seconds, if there were no boundary."""
        return self.speed[0] * time + _MARGIN

    def sideways(self, time: Array) -> Array:
        """How many columns to either side the fastest head wave can reach in ``time`` seconds."""
        speeds = np.unique(self.speed)[:, None]
        delay = np.sqrt(np.maximum(self.speed[1:] ** -2.0 - speeds**-2.0, 0)) @ self.heights[1:, None]
        return (speeds * (time - delay)).max(axis=0) + _MARGIN


@dataclass(frozen=True)
class Target:
    """The columns ``left`` to ``right`` and the rows down to ``depth`` at which the field is wanted."""

    left: float
    right: float
    depth: float = 0.0


def boxes(
    reach: Reach,
    step: float,
    count: int,
    sources: Array,
    targets: list[Target],
    *,
    open_top: bool,
    length: int = STRETCH,
) -> Array:
    """For each shot, the fields of a :class:`Stretch` for each stretch: ``(ns, stretches, 6)``.

    Rows count from the surface and columns from the same origin as ``sources``; both may be negative.
    """
    start = np.arange(0, count, length)
    stop = np.minimum(start + length, count)
    elapsed, remaining = stop * step, (count - start) * step
    left, right, depth = np.array([(target.left, target.right, target.depth) for target in targets]).T[..., None]
    outward = reach.sideways(elapsed)
    if depth.any():
        homeward = reach.speed[-1] * remaining + _MARGIN
        bottom = np.minimum(reach.down(elapsed), np.maximum(depth, reach.sensor_row) + homeward)
    else:
        homeward, bottom = reach.sideways(remaining), reach.down(np.minimum(elapsed, remaining))
    top = -np.ceil(reach.up(np.minimum(elapsed, remaining)) / ROWS) * ROWS if open_top else 0
    first = np.floor(np.maximum(sources[:, None] - outward, left - homeward) / LANES) * LANES
    last = np.ceil(np.minimum(sources[:, None] + outward, right + homeward) / LANES) * LANES
    parts = np.broadcast_arrays(start, stop, top, np.ceil(bottom / ROWS) * ROWS, first, np.maximum(last, first + LANES))
    return np.stack(parts, axis=-1).astype(int)
