"""Traveltimes of the waves that go down from a station, as migration needs them.

First-arrival times would be wrong: at wide angles the first arrivals are head waves, which carry no reflection.
"""

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.modelling.group_slowness import slowness_ratio
from pylops_rom.survey import VelocityModel

_STEEPEST = np.sin(np.radians(75))
_STRAIGHT = 6  # Rays are straight through this many rows below a station.


def downward_times(model: VelocityModel, columns: Array, depths: Array, reach: int) -> Array:
    """The traveltimes in seconds from stations at ``columns`` and ``depths`` to ``reach`` columns on either side.

    The model must be smooth and evenly sampled. The result is ``(stations, 2 reach + 1, nz)``. Each cell traces its ray
    back to the row above, in the direction that the slope of that row's times gives. By Fermat's principle, a small
    error in that direction is harmless.
    """
    along, down, z = step_of(model.x), step_of(model.z), model.z
    cells, width = np.clip(columns[:, None] + np.arange(-reach, reach + 1), 0, model.x.size - 1), 2 * reach + 1
    across, places, first = along * np.arange(-reach, reach + 1), np.arange(width), np.searchsorted(z, depths)
    slowness, level = (
        np.ascontiguousarray(one.T, np.float32) for one in (1 / model.velocity, model.horizontal_velocity)
    )
    starts = width * np.arange(columns.size)[:, None]

    def ratio(sine: Array, row: int) -> Array | float:
        return slowness_ratio(sine, *(field[cells, row] for field in model.thomsen.values())) if model.thomsen else 1.0

    times = np.empty((z.size, columns.size, width), np.float32)
    for row in range(z.size):
        here = slowness[row, cells]
        if (going := row >= first + _STRAIGHT).any():
            above, horizontal = times[row - 1], level[row, cells]
            sine = np.clip(np.gradient(above, along, axis=1) * horizontal, -_STEEPEST, _STEEPEST)
            aside = down * horizontal * here * sine / np.sqrt(1 - sine**2)
            foot = np.clip(places - aside / along, 0, width - 1)
            nearest = np.clip(np.rint(foot), 1, width - 2)
            index, share = nearest.astype(int) + starts, foot - nearest
            left, middle, right = (above.take(index + shift) for shift in (-1, 0, 1))
            before = middle + share * (right - left + share * (left + right - 2 * middle)) / 2
            length, mean = np.hypot(aside, down), (here + slowness[row - 1, cells].take(index)) / 2
            times[row] = before + length * mean * ratio(aside / length, row)
        if not going.all():
            distance = np.hypot(across, z[row] - depths[:, None])
            mean = (here + slowness[np.minimum(first, row), columns][:, None]) / 2
            times[row, ~going] = (distance * mean * ratio(across / np.maximum(distance, 1e-9), row))[~going]
    return np.ascontiguousarray(times.transpose(1, 2, 0))
