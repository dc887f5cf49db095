"""How deep the data illuminate a model, and how much of a misfit is due to the model and not to noise."""

import numpy as np
from scipy.ndimage import median_filter

from pylops_rom.arrays import Array
from pylops_rom.survey import Picks, VelocityModel
from pylops_rom.survey.model import ground_of

#: The one-way time that a record constrains, as a fraction of its length. A reflector needs some offset, and so some
#: time beyond its own, to be told from a change of velocity.
SEEN = 0.4
#: The depth that reflections resolve, as a fraction of the longest offset.
BY_REFLECTIONS = 0.6
_BY_ENDS = 3.0  # A point is illuminated from both sides down to this many times its distance from the end of the line.
_BELOW_RAYS = 0.02  # The part of a column's ray length that lies below its illuminated depth.
_NOISE_MARGIN = 1.5  # The noise is measured only roughly, so its energy is multiplied by this.


def depth_at_time(model: VelocityModel, seconds: float) -> Array:
    """For each column, the depth in metres at that one-way time."""
    one_way = np.cumsum(np.gradient(model.z) / model.velocity, axis=1)
    return model.z[np.minimum((one_way < seconds).sum(axis=1), model.z.size - 1)]


def within_the_spread(x: Array, midpoints: tuple[float, float], deepest: float, slope: float = _BY_ENDS) -> Array:
    """Depths at ``x`` that taper from ``deepest`` to zero at the first and the last of the ``midpoints``."""
    return np.clip(slope * np.minimum(x - midpoints[0], midpoints[1] - x), 0, deepest)


def depth_of_rays(model: VelocityModel, coverage: Array) -> Array:
    """For each column, the ``z`` down to which rays of that ``coverage`` pass."""
    below = np.cumsum((coverage * np.gradient(model.z))[:, ::-1], axis=1)[:, ::-1]
    deepest = np.where(below > _BELOW_RAYS * below[:, :1], model.z, 0).max(axis=1)
    return np.maximum(median_filter(deepest, 5, mode="nearest"), ground_of(model))


def tolerance_of(picks: Picks, period: float) -> float:
    """The relative error of the background that moves a late first break by a third of a cycle."""
    return period / 3 / float(np.quantile(picks.time, 0.9))


def beyond_noise(misfit: float, noise: float) -> float:
    """The part of a relative misfit that the noise cannot account for: ``√(misfit² − 1.5 noise²)``, or zero."""
    return float(np.sqrt(np.maximum(misfit**2 - _NOISE_MARGIN * noise**2, 0)))
