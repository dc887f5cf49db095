"""The columns of a table that say where on a line each row is."""

import re
from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.map_fit import across, along
from pylops_rom.io.reading import Notes
from pylops_rom.io.tables.text import Table
from pylops_rom.survey import GatherSource, MapLine, Picks, Section
from pylops_rom.survey.gathers import extent_of
from pylops_rom.survey.placing import Measure, as_positions, readings_of

_NAMES = {
    "x": "x|cdpx|cmpx|stationx|midpoint",
    "position": "position|pos",
    "distance": "(dist|distance)(alongtheline|alongline)?",
    "easting": "(utm|map)?(easting|east)|(utm|map)[xe]|[xe](utm|map|coord)",
    "northing": "(utm|map)?(northing|north)|(utm|map)[yn]|[yn](utm|map|coord)|y|cdpy|cmpy|stationy",
    "CDP": "(cdp|cmp)(no|number)?",
    "station": "(station|stn|peg)(no|number)?",
    "SP": "(sp|shotpoint)(no|number)?",
}
_MEASURES: dict[str, Measure | None] = {"position": "position", "x": None, "distance": "distance"}
_NAME_IT = "name the column distance or position, or give easting and northing"
# Fractions of the line's length. A point this far to the side gives a warning, or is refused.
_ASIDE_DOUBTED, _ASIDE_REFUSED = 0.02, 0.1
_LONGEST = 10_000.0  # Metres. The tolerance stops growing at this length of line.


@dataclass(frozen=True)
class Place:
    """The ``line`` of a survey, and its first and last position."""

    line: MapLine
    extent: tuple[float, float]

    @classmethod
    def of(cls, survey: GatherSource | Picks | Section) -> "Place":
        """The line and the extent of gathers, picks or a section."""
        if isinstance(survey, Section):
            return cls(survey.line, (float(survey.x.min()), float(survey.x.max())))
        extent = survey.extent if isinstance(survey, Picks) else extent_of(survey)
        return cls(survey.line.over(extent), extent)

    def __str__(self) -> str:
        return self.line.name_range(*self.extent)

    def positions(self, values: Array, said: Measure | None = None, cure: str = _NAME_IT) -> Array:
        """Convert positions, distances or eastings in metres to positions. :func:`as_positions` tells them apart."""
        return as_positions(values, self.line, self.extent, said, cure)

    def numbered(self, name: str, numbers: Array) -> Array:
        """The positions of CDP, station or SP numbers. A land crew numbers its shots by the stations."""
        if (numbering := self.line.numbering(*(["CDP"] if name == "CDP" else [name, "station", "SP"]))) is None:
            has = " and ".join(one.name for one in self.line.numberings)
            raise FileFormatError(
                f"places are given as {name} numbers, but the survey has "
                f"{f'only {has} numbers' if has else 'no numbers'} that increase evenly along the line; give the "
                "distance along the line, or easting and northing"
            )
        return numbering.position(numbers)

    def projected(self, points: Array, what: str, cure: str, notes: Notes) -> Array:
        """The positions of map coordinates, X + iY, which must be near the line."""
        aside, length = np.abs(across(self.line, points)).max(), min(np.ptp(self.extent), _LONGEST)
        if aside > _ASIDE_REFUSED * length:
            raise FileFormatError(
                f"{what} lies up to {aside:.6g} m to the side of the line, over the limit of "
                f"{_ASIDE_REFUSED * length:.4g} m; check that it has the same map projection and unit as the survey, "
                f"or {cure}"
            )
        text = f"{what} was projected on the line from up to {aside:.0f} m to its side."
        notes.add(text, doubt=bool(aside > _ASIDE_DOUBTED * length))
        return along(self.line, points)


def place_meaning(name: str) -> str | None:
    """Which way of giving a place a column's name stands for, if any."""
    return next((meaning for meaning, names in _NAMES.items() if re.fullmatch(names, name)), None)


def place_columns(table: Table) -> dict[str, int]:
    """The columns that give a place, by their meaning."""
    found: dict[str, int] = {}
    for column in range(len(table.names)):
        if (meaning := place_meaning(table.name(column))) in found:
            raise FileFormatError(f"two columns give the {meaning}; keep only one")
        if meaning is not None:
            found[meaning] = column
    return found if found.keys() - {"northing"} else {}


def positions_in(table: Table, columns: dict[str, int], place: Place | None, notes: Notes) -> Array:
    """Each row's position in metres: from map coordinates, else a length along the line, else a station number."""

    def metres(meaning: str) -> Array:
        return table.column(columns[meaning]) * table.metres(columns[meaning])

    east = next((name for name in ("easting", "x") if name in columns), None)
    length = next((name for name in _MEASURES if name in columns), None)
    # A survey with no place on the map has no use for a northing.
    is_mapped = place is not None and place.line != MapLine()
    if place is not None and is_mapped and east and "northing" in columns and metres("northing").any():
        return place.projected(metres(east) + 1j * metres("northing"), "The table", "give distances", notes)
    if length is not None:
        return metres(length) if place is None else place.positions(metres(length), _MEASURES[length])
    if east is not None:
        if (x := readings_of(metres(east), MapLine() if place is None else place.line).get("easting")) is None:
            raise FileFormatError(
                "the line runs nearly north-south, so an easting alone does not locate a row; add a column of northings"
            )
        return x
    name = next(name for name in ("CDP", "station", "SP") if name in columns)
    if place is None:
        raise FileFormatError(
            f"places are given as {name} numbers, which cannot be located without a survey; "
            "give the distance along the line"
        )
    return place.numbered(name, table.column(columns[name]))


def profile_in(table: Table, values: str, place: Place | None, notes: Notes) -> tuple[Array, Array] | None:
    """Positions and values in metres, from a table of two columns or one with a column named like ``values``.

    None if the table has no such columns.
    """
    columns = place_columns(table)
    named = [k for k in range(len(table.names)) if re.fullmatch(values, table.name(k))]
    others = named or [k for k in range(table.width) if k not in columns.values()]
    # Of two columns, a y is the vertical.
    if table.width == 2 and (not columns or ("northing" in columns and table.name(columns["northing"]) == "y")):
        column = named[0] if len(named) == 1 else columns.get("northing", 1)
        columns = {name: k for name, k in columns.items() if k != column} or {"x": 1 - column}
    elif columns and len(others) == 1:
        column = others[0]
    else:
        return None
    return positions_in(table, columns, place, notes), table.column(column) * table.metres(column)
