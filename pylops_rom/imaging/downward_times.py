"""Traveltimes of the waves that go down from a station, as migration needs them.

First arrivals would not do: at wide angles they are head waves, which carry no reflection.
"""

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.modelling.group_slowness import slowness_ratio
from pylops_rom.survey import VelocityModel

_STEEPEST = 5.0  # Metres along the line for each metre down: 79 degrees.
_STRAIGHT = 3  # Rows below a station, through which rays are straight.
#: In seconds, where no such wave arrives.
NEVER = 1e4


def downward_times(model: VelocityModel, columns: Array, depths: Array, reach: int) -> Array:
    """From stations at some ``columns`` and ``depths`` to the ``reach`` columns on either side, in seconds.

    The model must be smooth and evenly sampled. The result is ``(stations, 2 reach + 1, nz)``. Each row takes the
    quickest way from the row above, and a parabola through the three best ways finds the one between the columns.
    """
    along, down, z = step_of(model.x), step_of(model.z), model.z
    side = int(np.ceil(_STEEPEST * down / along))
    cells = np.clip(columns[:, None] + np.arange(-reach - side, reach + side + 1), 0, model.x.size - 1)
    across, width = along * np.arange(-reach, reach + 1), 2 * reach + 1
    steps = along * np.arange(-side, side + 1)
    lengths = np.hypot(steps, down).astype(np.float32)[:, None, None]
    slowness, own = (1 / model.velocity).astype(np.float32), cells[:, side:-side]

    def ratio(sine: Array, row: int) -> Array | float:
        if not model.thomsen:
            return 1.0
        return slowness_ratio(sine, *(field[own, row] for field in model.thomsen.values())).astype(np.float32)

    first = np.searchsorted(z, depths)
    times = np.full((z.size, columns.size, width), NEVER, np.float32)
    for row in range(z.size):
        if (going := row >= first + _STRAIGHT).any():
            above = np.pad(times[row - 1], ((0, 0), (side, side)), constant_values=NEVER)
            before, here = (_shifted(one, width) for one in (above, slowness[cells, row - 1]))
            ways = before + lengths * (here + slowness[own, row]) / 2 * ratio(steps[:, None, None] / lengths, row)
            times[row] = _least(ways)
        if (near := ~going & (row >= first)).any():
            distance = np.hypot(across, z[row] - depths[:, None])
            mean = (slowness[own, row] + slowness[columns, np.minimum(first, row)][:, None]) / 2
            times[row, near] = (distance * mean * ratio(across / np.maximum(distance, 1e-9), row))[near]
    return np.ascontiguousarray(times.transpose(1, 2, 0))


def _shifted(rows: Array, width: int) -> Array:
    return np.lib.stride_tricks.sliding_window_view(rows, width, axis=1).transpose(1, 0, 2)


def _least(ways: Array) -> Array:
    """Along the first axis, between its samples."""
    best = np.clip(ways.argmin(axis=0), 1, len(ways) - 2)[None]
    left, middle, right = (np.take_along_axis(ways, best + shift, axis=0)[0] for shift in (-1, 0, 1))
    curve = left + right - 2 * middle
    is_inside = (middle <= np.minimum(left, right)) & (curve > 0) & (curve < NEVER / 2)
    return np.where(is_inside, middle - (right - left) ** 2 / (8 * np.where(is_inside, curve, 1)), ways.min(axis=0))
