"""Where a model's background departs from the one that the data prefer."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import find_objects, gaussian_filter, label

from pylops_rom.arrays import Array, step_of
from pylops_rom.checking.examiner import Opinion
from pylops_rom.survey import VelocityModel

_BACKGROUND = 0.1  # Of the illuminated depth. What changes over less is detail, which waveform inversion will mend.
_NAMED = 0.02  # The least error that is named. A check of the true model finds about half of this.
# A part is named if it weighs as much as an error of 3 % over a fifth of the checked cells. On a long line that is
# of the cells in four illuminated depths.
_SMALLEST = 0.03**2 / 5
_FRINGE = 0.02  # Of a part's squared error, which may lie beyond each of its ends.
_MOST_NAMED = 4


@dataclass(frozen=True)
class Departure:
    """A part of a model that is too fast or too slow, among the ``departures`` of a :class:`Check`.

    Attributes
    ----------
    first, last
        Its ends along the line, as positions in metres.
    top, bottom
        Its depths below the ground or the sea's surface, in metres.
    excess
        The mean fraction by which its background is too fast; negative if it is too slow.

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
    """The log of a flattened model's background over that of an opinion, on the opinion's grid.

    Both are smoothed in slowness, the rock apart from any water, and only over what the waves have seen.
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
    """The largest parts of the ``checked`` cells in which a relative ``excess`` keeps its sign, the gravest first."""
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
