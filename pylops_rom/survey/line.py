"""Where a survey line lies on the map, and what its positions are called."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array
from pylops_rom.survey.numbering import NUMBERED, Numbering

# A line that is more than this many metres from the map's origin is in map coordinates. UTM eastings begin at 160 km.
# On a line along the X or Y axis a position may be a chainage, so the limit is wider there.
_FAR_ALONG_AN_AXIS, _FAR_IF_OBLIQUE = 100e3, 10e3
#: Decimals of a metre in a printed distance. Map coordinates are seldom more accurate.
PRINTED_DECIMALS = 1


@dataclass(frozen=True)
class MapLine:
    """A straight line on the map. Position along it is the map coordinate projected on its direction.

    Every ``x`` in the package is such a position. In map coordinates a position is an unwieldy number, so figures and
    messages give the distance from the line's ``origin`` instead, with the CDP or station number. Two lines are equal
    if they have the same ``angle`` and ``offset``.

    Parameters
    ----------
    angle
        Direction of increasing position, in radians anticlockwise from the map's X axis.
    offset
        Signed distance in metres from the map's origin to the line, positive to the left of the direction.
    origin
        The position in metres from which distance counts. By default it is set by the gathers, picks or model that the
        line is given to: it is their first position if they are in map coordinates, and 0 otherwise.
    numberings
        A :class:`Numbering` for each kind of number that the line has: CDP, station or shot point.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> [float(value) for value in rom.MapLine(offset=50.0).to_map(120.0)]
    [120.0, 50.0]
    >>> line = rom.MapLine(origin=431_000.0, numberings=(rom.Numbering("CDP", 418_500.0, 12.5),))
    >>> line.name(432_250.0), line.name_range(431_000.0, 433_000.0)
    ('1250 m (CDP 1100)', '0 to 2000 m (CDP 1000 to 1160)')
    """

    angle: float = 0.0
    offset: float = 0.0
    origin: float | None = field(default=None, kw_only=True, compare=False, repr=False)
    numberings: tuple[Numbering, ...] = field(default=(), kw_only=True, compare=False, repr=False)

    def position(self, map_x: ArrayLike, map_y: ArrayLike) -> Array:
        """Position along the line of the points at ``map_x`` and ``map_y``, all in metres."""
        return np.asarray(map_x) * np.cos(self.angle) + np.asarray(map_y) * np.sin(self.angle)

    def to_map(self, position: ArrayLike) -> tuple[Array, Array]:
        """Map X and Y of positions along the line, all in metres."""
        along, cosine, sine = np.asarray(position), np.cos(self.angle), np.sin(self.angle)
        return along * cosine - self.offset * sine, along * sine + self.offset * cosine

    def over(self, positions: ArrayLike) -> "MapLine":
        """The line with an ``origin`` chosen for ``positions`` in metres. A line that has an origin keeps it."""
        if self.origin is not None or not (x := np.asarray(positions, float)).size:
            return self
        gap = max(x.min(), -x.max(), 0.0)
        is_oblique = abs(np.sin(2 * self.angle)) > 1e-12
        is_far = np.hypot(gap, self.offset) > _FAR_IF_OBLIQUE if is_oblique else gap > _FAR_ALONG_AN_AXIS
        return replace(self, origin=float(x.min()) if is_far else 0.0)

    def distance(self, position: ArrayLike) -> Array:
        """The distance in metres from the line's ``origin`` to each position."""
        return np.asarray(position) - (self.origin or 0.0)

    def printed(self, position: ArrayLike) -> Array:
        """The :meth:`distance` in metres as it is printed: rounded to 0.1 m if the line is in map coordinates."""
        return self.distance(position).round(PRINTED_DECIMALS) + 0.0 if self.origin else np.asarray(position)

    def numbering(self, *names: str) -> Numbering | None:
        """The first of the named numberings that the line has, or None. The default order is CDP, station, SP."""
        return next((one for name in names or NUMBERED for one in self.numberings if one.name == name), None)

    @property
    def shown_numbering(self) -> Numbering | None:
        """The numbering that is shown beside a distance. It is None unless the line is in map coordinates."""
        return self.numbering() if self.origin else None

    def name(self, positions: ArrayLike, form: str = ".8g") -> str:
        """The text for one or more positions in metres, such as ``1250 m (CDP 1100)``.

        ``form`` is the format of the distance.
        """
        return self._named(positions, ", ", form)

    def name_range(self, first: float, last: float, form: str = ".8g") -> str:
        """The text for a part of the line, such as ``0 to 2000 m (CDP 1000 to 1160)``. See :meth:`name`."""
        return self._named([first, last], " to ", form)

    def name_numbers(self, positions: ArrayLike, between: str = ", ") -> str:
        """The text that follows a distance, such as ``(CDP 1100)`` after a space. Empty if no numbering is shown."""
        if (numbering := self.shown_numbering) is None:
            return ""
        numbers = np.rint(numbering.number(np.ravel(positions))) + 0.0
        return f" ({numbering.name} {between.join(f'{number:.0f}' for number in numbers)})"

    def _named(self, positions: ArrayLike, between: str, form: str) -> str:
        distances = self.printed(np.ravel(positions))
        return f"{between.join(format(one, form) for one in distances)} m{self.name_numbers(positions, between)}"
