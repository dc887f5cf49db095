"""Zones, horizons and mutes from tables. A column of names or numbers tells several in one file apart."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.headers import FOOT
from pylops_rom.io.reading import reading
from pylops_rom.io.tables.places import Place, place_columns, positions_in
from pylops_rom.io.tables.text import Table, is_blank, read_table
from pylops_rom.survey import Horizon, MapLine, Mute, Zone

_NAMES = {
    "z": "z|depth",
    "velocity": "(v|vp|vel|velocity|speed)(in)?(k?m|ft|feet)?s?",
    "offset": "offset|distance",
    "start": "(start|from|top|begin)(time)?|t(start|min|0|1)",
    "end": "(end|to|bottom|stop)(time)?|t(end|max|2)",
    "label": "(zone|horizon|mute)?(name|id|number|no)?",
}
_SPEEDS = {"km": 1e3, "ft": FOOT, "feet": FOOT}


def zones_in(path: Path, place: Place | None = None) -> list[Zone]:
    """Read zones from the x and z of their corners, and an optional velocity, which one row of a zone may give."""
    zones = []
    for table, at, x in _parts(path, place, ("x", "z"), "velocity"):
        stated = np.unique(table.column(at["velocity"], blank=0.0)) if "velocity" in at else np.zeros(1)
        if (stated := stated[stated != 0]).size > 1:
            raise FileFormatError(
                f"the zone that starts on line {table.lines[0]} has {stated.size} velocities; "
                "give each zone one velocity, and tell zones apart by a column named zone"
            )
        words = table.words()[at["velocity"]] if stated.size and table.names else []
        unit = next((_SPEEDS[word] for word in words if word in _SPEEDS), 1.0)
        zones.append(Zone(x, _metres(table, at["z"]), unit * stated[0] if stated.size else None))
    return zones


def horizons_in(path: Path, place: Place | None = None) -> list[Horizon]:
    """Read horizons from the columns x and z. The rows may come in any order."""
    line = MapLine() if place is None else place.line
    points = ((x, _metres(table, at["z"])) for table, at, x in _parts(path, place, ("x", "z")))
    return [Horizon(*_ascending("position", "horizon", line, *own)) for own in points]


def mutes_in(path: Path) -> list[Mute]:
    """Read mutes from the columns offset, start and end. The rows may come in any order."""
    mutes = []
    for table, at, offset in _parts(path, None, ("offset", "start", "end")):
        times = (table.column(at[name]) * _seconds(table, at[name]) for name in ("start", "end"))
        mutes.append(Mute(*_ascending("offset", "mute", MapLine(), offset, *times)))
    return mutes


def _parts(
    path: Path, place: Place | None, needed: tuple[str, ...], *optional: str
) -> Iterator[tuple[Table, dict[str, int], Array]]:
    """Yield each zone, horizon or mute: its rows, the column indices, and its first ``needed`` column in metres.

    Columns without names are taken in the usual order.
    """
    table, wanted = read_table(path), (*needed, *optional)
    places = place_columns(table) if needed[0] == "x" else {}
    if table.names:
        names = [table.name(index) for index in range(table.width)]
        at = {key: names.index(name) for key in (*wanted, "label") for name in names if _is(key, name)}
        at |= {"x": min(places.values())} if places else {}
    else:
        at = dict(zip(wanted if table.is_numeric(0) else ("label", *wanted), range(table.width), strict=False))
    if not set(needed) <= set(at) or (not table.names and len(at) < table.width):
        raise FileFormatError(
            f"the table's columns are {', '.join(table.names[:12]) or f'{table.width} unnamed ones'}; "
            f"name them {', '.join(needed[:-1])} and {needed[-1]}" + "".join(f", and maybe {name}" for name in optional)
        )
    # Whether x is a distance, a position or an easting is decided once, for the whole table.
    with reading(path) as notes:
        first = positions_in(table, places or {"x": at[needed[0]]}, place, notes)
    labels: list[str] = []
    for row in table.rows:
        # A spreadsheet's merged cell names only its first row.
        label = row[at["label"]].casefold() if "label" in at else ""
        labels.append(labels[-1] if labels and is_blank(label) else label)
    for label, count in (counts := Counter(labels)).items():
        if count == 1 < max(counts.values()):
            line = table.lines[labels.index(label)]
            raise FileFormatError(f"line {line} is the only row of {label[:40]!r}; check the name, or add a row")
        rows = [own == label for own in labels]
        yield table.only(rows), at, first[rows]


def _is(key: str, name: str) -> bool:
    return bool(name and key in _NAMES and re.fullmatch(_NAMES[key], name))


def _metres(table: Table, index: int) -> Array:
    return table.column(index) * table.metres(index)


def _seconds(table: Table, index: int) -> float:
    return table.seconds(index) or 1.0


def _ascending(name: str, thing: str, line: MapLine, *columns: Array) -> Array:
    """The columns sorted by the first, without duplicate rows."""
    rows = np.unique(np.column_stack(columns), axis=0)
    for twice in rows[1:, 0][np.diff(rows[:, 0]) == 0][:1]:
        raise FileFormatError(
            f"the {name} {line.name(twice, 'g')} has two rows; tell {thing}s apart by a column named {thing}"
        )
    return rows.T
