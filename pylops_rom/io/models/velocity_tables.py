"""Velocity from a text table: against depth, as a well gives it, or against two-way time, as picks do."""

import re
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.headers import FOOT
from pylops_rom.io.models.grid_values import GIVE_KIND, Kind
from pylops_rom.io.reading import Notes, option
from pylops_rom.io.tables.text import Table, read_table

_COLUMNS = {
    "x": "x|position|pos|distance|cdpx|cmpx|midpoint",
    "number": "cdp|cmp",
    "depth": "z|depth|tvd|md",
    "time": "t|t0|time|twt|twowaytime|twowaytraveltime",
    "rms": "(v|vel|velocity)?(rms|nmo|stk|stack|stacking)(v|vel|velocity)?",
    "interval": "(v|vel|velocity)(int|interval)|(int|interval)(v|vel|velocity)",
    "velocity": "v|vp|vel|velocity|speed",
}
_SPEEDS = {"m ?s|mps": 1.0, "km ?s": 1e3, "(ft|feet) ?s|fps": FOOT}
_MILLISECONDS = 60.0  # No record is this many seconds long.


def velocity_columns(
    path: Path, kind: Kind | None, step: float | None, notes: Notes
) -> tuple[Array, list[Array], list[Array], Kind]:
    """Positions; for each, ascending depths or times, and velocities; and their kind. ``step`` is that of the CDPs."""
    table = read_table(path)
    found, units = _meanings(table, kind, notes)
    speed = next((name for name in ("interval", "velocity", "rms") if name in found), None)
    axis = next((name for name in ("depth", "time")[:: -1 if kind in ("time", "rms") else 1] if name in found), None)
    if speed is None or axis is None or ("number" in found and "x" not in found and step is None):
        raise FileFormatError(
            f"its columns are {', '.join(table.names[:12]) or f'{table.width} unnamed ones'}; name them depth and "
            f"velocity, or time and vrms, with x in metres if they vary along the line, or cdp and {option('spacing')}"
        )
    kind = _kind(axis, speed, kind)
    down = table.column(found[axis]) * (table.metres(found[axis]) if axis == "depth" else 1)
    if axis == "time":
        unit = table.seconds(found[axis]) or (1e-3 if down.max() > _MILLISECONDS else 1.0)
        down = down * unit
    velocity = table.column(found[speed]) * units.get(found[speed], 1.0)
    if "x" in found:
        x = table.column(found["x"]) * table.metres(found["x"])
    else:
        x = table.column(found["number"]) * (step or 0) if "number" in found else np.zeros(down.size)
    # A table of layers repeats each depth, with the velocity above it and that below.
    order = np.lexsort((np.abs(down) if down.max() <= 0 else down, x))
    x, down, velocity = x[order], (np.abs(down) if down.max() <= 0 else down)[order], velocity[order]
    repeated = np.append(False, (np.diff(x) == 0) & (np.diff(down) == 0))
    if (repeated[1:] & repeated[:-1]).any():
        raise FileFormatError(f"it gives over two velocities at one {axis}; give the positions in a column named x")
    places, first = np.unique(x, return_index=True)
    return places, np.split(down + 1e-6 * np.ptp(down) * repeated, first[1:]), np.split(velocity, first[1:]), kind


def _meanings(table: Table, kind: Kind | None, notes: Notes) -> tuple[dict[str, int], dict[int, float]]:
    """The column of each meaning, and the unit of those that name one of speed."""
    if not table.names:
        names = ["x"] * (table.width == 3) + ["depth" if kind in (None, "depth") else "time", "velocity"]
        if table.width != len(names):
            return {}, {}
        notes.add(f"Its columns have no names and were read as {', '.join(names)}; if not, name them.", doubt=not kind)
        return {name: column for column, name in enumerate(names)}, {}
    found: dict[str, int] = {}
    units: dict[int, float] = {}
    for column, words in enumerate(table.words()):
        name = table.name(column)
        for unit, size in _SPEEDS.items():
            match = re.fullmatch(rf"(.+?)(?: in)?(?: (?:{unit}))+", " ".join(words).replace(" per ", " "))
            if match and not re.fullmatch(_COLUMNS["time"], match[1].replace(" ", "")):
                name, units[column] = match[1].replace(" ", ""), size
        meaning = next((meaning for meaning, names in _COLUMNS.items() if re.fullmatch(names, name)), None)
        if meaning in found:
            raise FileFormatError(f"two of its columns give {meaning}; keep one")
        if meaning is None:
            notes.add(f"Its column {table.names[column][:30]!r} was not used.")
        else:
            found[meaning] = column
    return found, units


def _kind(axis: str, speed: str, given: Kind | None) -> Kind:
    if (axis == "depth") != (given == "depth") and given is not None:
        raise FileFormatError(
            f"its velocities are against {axis}, which {option('kind')} {given} denies; leave that out"
        )
    if axis == "depth" and speed == "rms":
        raise FileFormatError("it holds RMS velocities against depth; give them against two-way time")
    if axis == "time" and speed == "velocity" and given is None:
        raise FileFormatError(f"its velocities are against time; name their column vrms or vint, or {GIVE_KIND}")
    return given or ("depth" if axis == "depth" else "rms" if speed == "rms" else "time")
