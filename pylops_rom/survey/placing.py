"""What a user's numbers along a line are: positions as ``x`` stores them, distances, or eastings."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.survey.line import MapLine

Measure: TypeAlias = Literal["position", "distance", "easting"]

_PAST_THE_END = 0.01  # Of the line's length.
_LEAST_EASTWARD = 0.2  # Cosine of the line's angle. On a more northerly line an easting places a point badly.
_SAME = 0.05  # Metres. Readings that differ by less are one.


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
    """Positions, by the one measure that puts some of the numbers on the line.

    If several do, it is the one that the user ``said``, and else they are refused. If none does, the nearest is taken.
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
                f"{span} m is on the line both as {_WORDS[name]} and as {_WORDS[other]}, which differ by "
                f"{apart:.6g} m; {cure}"
            )
    return x


_WORDS = {"position": "a position (the stored x)", "distance": "a distance from its start", "easting": "an easting"}
