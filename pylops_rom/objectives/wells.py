"""The misfit of a well."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, vstack

from pylops_rom.arrays import Array
from pylops_rom.conditioning.upscaling import Intervals
from pylops_rom.modelling.cells import Gradient
from pylops_rom.objectives.beds import bed_shifts, fading
from pylops_rom.objectives.term import Term
from pylops_rom.survey import Earth, VelocityModel
from pylops_rom.survey.interpolation import interpolation_matrix
from pylops_rom.survey.sea_floor import cell_edges

#: With this weight, a model that misses a well by 2 % costs as much as a waveform residual of 10 %.
WELL_WEIGHT = 25.0
_SCALES = (0.2, 0.5, 1.0)  # Fractions of a well's reach. With only the widest, a stripe could hide within the mean.


@dataclass(frozen=True, eq=False)
class WellTerm(Term):
    """Half the weighted mean square of ``ln(v / v_well)``. Both vertical velocities are averaged in ``intervals``."""

    intervals: Intervals

    def gradient(self, earth: Earth) -> tuple[float, Gradient]:
        """The value at an earth, and its gradient."""
        averaging, well = at_the_well(earth.model, self.intervals), self.intervals
        return _misfit(earth.model, averaging, 1 / well.velocity, WELL_WEIGHT * well.share)


class SpreadWellTerm(Term):
    """The term that a step from ``start`` minimises in place of a :class:`WellTerm`, for earths on the same grid.

    It asks for the error of ``start`` at the well to be corrected along the beds, by less and less with distance. A
    :class:`WellTerm` itself is most cheaply lowered by a stripe that is too narrow for the data to see.
    """

    def __init__(self, intervals: Intervals, start: VelocityModel, frequency: float) -> None:
        slowness, parts, wanted = 1 / start.velocity.ravel(), [], []
        correction, fade = velocity_at(start, intervals) / intervals.velocity, fading(intervals, start.x, frequency)
        shifts = bed_shifts(start, intervals, frequency)
        for scale in _SCALES:
            # The nearest columns count even if the grid is coarser than the reach.
            along = fading(intervals, start.x, frequency, scale) + _nearest_columns(start, intervals)
            parts.append(_averaging(start, intervals, along, shifts))
            wanted.append(parts[-1] @ slowness * correction ** ((along * fade).sum(axis=1) / along.sum(axis=1)))
        self._averaging, self._wanted = vstack(parts), np.concatenate(wanted)
        self._weight = WELL_WEIGHT * np.tile(intervals.share, len(parts)) / len(parts)

    def gradient(self, earth: Earth) -> tuple[float, Gradient]:
        """The value at an earth, and its gradient."""
        return _misfit(earth.model, self._averaging, self._wanted, self._weight)


def at_the_well(model: VelocityModel, intervals: Intervals) -> Any:
    """The sparse matrix from a field on a model's cells, flattened, to its mean in each interval."""
    along = _nearest_columns(model, intervals)
    return _averaging(model, intervals, along, np.zeros(along.shape))


def velocity_at(model: VelocityModel, intervals: Intervals) -> Array:
    """A model's velocity in m/s, averaged in a well's intervals. Its ``z`` must be the depth below the ground."""
    return 1 / (at_the_well(model, intervals) @ (1 / model.velocity.ravel()))


def _nearest_columns(model: VelocityModel, intervals: Intervals) -> Array:
    return csr_array(interpolation_matrix(model.x, intervals.x)).toarray()


def _averaging(model: VelocityModel, intervals: Intervals, along: Array, shifts: Array) -> Any:
    """The sparse matrix that averages a field in each interval, over several columns.

    ``along`` holds the weight of each column, and ``shifts`` how much deeper the interval lies there. Both are
    ``(n, nx)``.
    """
    edges, rows = np.concatenate([[-np.inf], cell_edges(model.z)[1:-1], [np.inf]]), []
    for top, bottom, weight, shift in zip(intervals.top, intervals.bottom, along, shifts, strict=True):
        row, near = np.zeros(model.velocity.shape), weight > 1e-3 * weight.max()
        row[near] = weight[near, None] * np.diff(np.clip(edges - shift[near, None], top, bottom))
        rows.append(csr_array(row.reshape(1, -1) / row.sum()))
    return vstack(rows)


def _misfit(model: VelocityModel, averaging: Any, wanted: Array, weight: Array) -> tuple[float, Gradient]:
    mean = averaging @ (1 / model.velocity.ravel())
    off = np.log(mean / wanted)
    by_slowness = (averaging.T @ (weight * off / mean)).reshape(model.velocity.shape)
    return float(weight @ off**2) / 2, Gradient(-by_slowness / model.velocity**2)
