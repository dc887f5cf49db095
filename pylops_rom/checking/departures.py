"""Where a model's background departs from the one that the data prefer."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import find_objects, gaussian_filter, label

from pylops_rom.arrays import Array, step_of
from pylops_rom.checking.examiner import Opinion
from pylops_rom.survey import VelocityModel

_BACKGROUND = 0.1  # Smoothing length over illuminated depth. Finer errors are detail, which FWI will correct.
_NAMED = 0.02  # The least error that is reported. A check of the true model finds about half of this.
# A part is reported if its summed squared error is that of a 3 % error over a fifth of the checked cells. On a long
# line, only the cells in a length of four illuminated depths count.
_SMALLEST = 0.03**2 / 5
_FRINGE = 0.02  # The share of a part's squared error that may lie beyond each of its reported ends.
_MOST_NAMED = 4


@dataclass(frozen=True)
class Departure:
    """A part of a model that is too fast or too slow, as listed in the ``departures`` of a :class:`Check`.

    Attributes
    ----------
    first, last
        The positions of the part's two ends along the line, in metres.
    top, bottom
        The part's range of depth below the ground or the sea's surface, in metres.
    excess
        The mean fraction by which the background velocity is too fast there. It is negative if the part is too slow.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> time = 0.1 * np.arcsinh(np.abs(receiver - source) / 50)  # 500 m/s at the top, and 20 m/s more each metre
    >>> (part,) = rom.check(model="470:1410@50", picks=rom.Picks(source, receiver, time)).departures
    >>> round(part.excess, 2)
    -0.06
    """

    first: float
    last: float
    top: float
    bottom: float
    excess: float


def excess_of(model: VelocityModel, opinion: Opinion) -> Array:
    """Return ``log(v / v_preferred)`` for the backgrounds of a flattened model and an opinion, on the opinion's grid.

    Both models are smoothed in slowness, over the illuminated cells only. The rock and any water are smoothed apart.
    """
    other = opinion.model
    cells = [_BACKGROUND * np.max(opinion.illuminated - opinion.top) / step_of(axis) for axis in (other.x, other.z)]
    wet = other.z < opinion.top[:, None]
    seen = ~wet & (other.z <= opinion.illuminated[:, None])

    def within(weights: Array) -> Array:
        own, preferred = (
            gaussian_filter(weights / one, cells) for one in (model.sample(other.x, other.z), other.velocity)
        )
        return np.log((preferred + 1e-30) / (own + 1e-30))

    return np.where(wet, within(wet), within(seen + 1e-3 * ~wet))


def departures_in(excess: Array, x: Array, z: Array, checked: Array) -> tuple[Departure, ...]:
    """Return the largest regions of ``checked`` cells in which the relative ``excess`` has one sign, worst first."""
    depth = checked.sum(axis=1).max() * step_of(z)
    least = _SMALLEST * checked.sum() * min(1, 4 * depth / np.ptp(x))
    parts = []
    for sign in 1, -1:
        labels = label(checked & (sign * excess > _NAMED))[0]
        for number, (along, down) in enumerate(find_objects(labels), 1):
            part = excess[along, down] * (labels[along, down] == number)
            own = part[part != 0]
            if own @ own >= least:
                first, last = _ends(x[along], (part**2).sum(axis=1))
                top, bottom = _ends(z[down], (part**2).sum(axis=0))
                parts.append((float(own @ own), Departure(first, last, top, bottom, float(own.mean()))))
    return tuple(part for _, part in sorted(parts, key=lambda one: -one[0])[:_MOST_NAMED])


def _ends(axis: Array, weights: Array) -> list[float]:
    return np.quantile(axis, [_FRINGE, 1 - _FRINGE], weights=weights, method="inverted_cdf").tolist()
