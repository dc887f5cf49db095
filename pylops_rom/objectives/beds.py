"""The beds of a model, followed away from a well."""

import numpy as np
from scipy.ndimage import gaussian_filter

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.upscaling import Intervals
from pylops_rom.survey import VelocityModel

_STEEPEST = 1.0  # Surface data do not image beds that dip more than 45°.
_FEATURELESS = 0.01  # Where the squared gradient is below this share of its median, beds are taken to be level.


def fading(intervals: Intervals, x: Array, frequency: float, share: float = 1.0) -> Array:
    """The weight of each interval of a well in the columns at ``x``, ``(n, nx)``. It falls from 1 at the well to 0.

    The weight is a Gaussian whose width is ``share`` times the reach. The reach is a wavelength plus half of the depth,
    which is about the width over which surface data average velocity.
    """
    reach = share * (intervals.velocity / frequency + intervals.depth / 2)
    return np.exp(-(((x - intervals.x[:, None]) / reach[:, None]) ** 2) / 2)


def bed_shifts(model: VelocityModel, intervals: Intervals, frequency: float) -> Array:
    """The metres by which the bed of each interval lies deeper in each column than at the well, ``(n, nx)``."""
    depth = np.tile(intervals.depth[:, None], model.x.size)
    if min(model.velocity.shape) > 1:
        dips = _dips(model, float(np.median(intervals.velocity)) / frequency)
        for columns, side in (range(1, model.x.size), 1), (range(model.x.size - 2, -1, -1), -1):
            for column in columns:
                before, away = column - side, side * (model.x[column] - intervals.x) > 0
                dip = np.interp(depth[away, before], model.z, (dips[before] + dips[column]) / 2)
                depth[away, column] = depth[away, before] + dip * (model.x[column] - model.x[before])
    return depth - intervals.depth[:, None]


def _dips(model: VelocityModel, wavelength: float) -> Array:
    """The slope dz/dx along which velocity changes least, over about a wavelength."""
    along, down = np.gradient(np.log(model.velocity), model.x, model.z)
    cells = np.minimum([wavelength / 2 / step_of(model.x), wavelength / 4 / step_of(model.z)], model.velocity.shape)
    mixed, steep = (gaussian_filter(one * down, cells, mode="nearest") for one in (along, down))
    return np.clip(-mixed / (steep + _FEATURELESS * np.median(steep) + 1e-30), -_STEEPEST, _STEEPEST)
