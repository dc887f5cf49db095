"""Deciding whether a user's numbers along a line are positions (the stored ``x``), distances or eastings."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.survey.line import MapLine

Measure: TypeAlias = Literal["position", "distance", "easting"]

_PAST_THE_END = 0.01  # How far beyond an end a point still counts as on the line, as a fraction of its length.
_LEAST_EASTWARD = 0.2  # Cosine of the line's angle. On a more northerly line an easting places a point badly.
_SAME = 0.05  # Two readings that differ by fewer metres than this count as the same.


def readings_of(values: ArrayLike, line: MapLine) -> dict[Measure, Array]:
    """The positions that some numbers in metres stand for, by each measure that the line allows."""
    given = np.asarray(values, float)
    readings: dict[Measure, Array] = {"position": given, "distance": given + (line.origin or 0.0)}
    if abs(cosine := np.cos(line.angle)) > _LEAST_EASTWARD:
        readings["easting"] = (given + line.offset * np.sin(line.angle)) / cosine
    return readings


def as_positions(
    values: ArrayLike, line: MapLine, extent: tuple[float, float], said: Measure | None, cure: str
) -> Array:
    """Convert numbers to positions, using the measure that puts some of them on the line.

    If several measures do so and disagree, the one that the user ``said`` is used, or else the numbers are refused. If
    no measure does, the one that comes nearest to the line is used.
    """
    given = np.asarray(values, float)
    if not line.origin or not given.size:
        return given
    readings, margin = readings_of(given, line), _PAST_THE_END * (extent[1] - extent[0])
    fitting = {name: x for name, x in readings.items() if ((x >= extent[0] - margin) & (x <= extent[1] + margin)).any()}
    if said is not None and said in fitting:
        return fitting[said]
    if not fitting:
        return min(readings.values(), key=lambda x: max(x.min() - extent[1], extent[0] - x.max(), 0))
    (name, x), *others = fitting.items()
    for other, its_x in others:
        if (apart := np.abs(its_x - x).max()) > _SAME:
            span = " to ".join(dict.fromkeys(f"{end:.8g}" for end in (given.min(), given.max())))
            raise InputError(
                f"{span} m is on the line both as {_WORDS[name]} and as {_WORDS[other]}, and these two readings "
                f"are {apart:.6g} m apart; {cure}"
            )
    return x


_WORDS = {
    "position": "a position (the stored x)",
    "distance": "a distance from the first station",
    "easting": "an easting",
}
