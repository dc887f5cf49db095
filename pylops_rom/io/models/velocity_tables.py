"""Velocity from a text table: against depth or elevation, as a well or a tomogram gives it, or against two-way time."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.headers import FOOT
from pylops_rom.io.formats.map_fit import along, check_narrow, describe, fit_line
from pylops_rom.io.models.grid_values import GIVE_KIND, THOMSEN, Kind, fields_among
from pylops_rom.io.models.scattered import gridded, ground_over, is_scattered, points_upwards, round_step
from pylops_rom.io.reading import Notes, counted, option
from pylops_rom.io.tables.places import Place, place_columns, place_meaning, positions_in
from pylops_rom.io.tables.text import Table, read_table
from pylops_rom.memory import require_memory
from pylops_rom.survey import MapLine, Topography

_COLUMNS = {
    "depth": "depth|tvd|md",
    "z": "z",
    "elevation": "elevation|elev|height|altitude",
    "time": "t|t0|time|twt|twowaytime|twowaytraveltime",
    "rms": "(v|vel|velocity)?(rms|nmo|stk|stack|stacking)(v|vel|velocity)?",
    "interval": "(v|vel|velocity)(int|interval)|(int|interval)(v|vel|velocity)",
    "velocity": "v|vp|vel|velocity|speed",
    "epsilon": "epsilon|eps|ε",
    "delta": "delta|δ",
}
_SPEEDS = {"m ?s|mps": 1.0, "km ?s": 1e3, "(ft|feet) ?s|fps": FOOT}
_ROWS = (200, 5000)  # The fewest and the most depths of the grid for an unevenly sampled table.
_FINER = 4  # Times the rows of the longest column. Under topography no two columns share their depths.
_MILLISECONDS = 60.0  # No record is this many seconds long.
_NO_VALUE = 1e30  # Gridding programs blank a node with a larger number.


class VelocityPoints(NamedTuple):
    """The rows of a table. ``down`` is two-way time, or depth below the ``ground``, which is None if it is level."""

    x: Array
    down: Array
    velocity: Array
    kind: Kind
    line: MapLine
    ground: Topography | None
    fields: tuple[str, ...]  # The fields of anisotropy that the table also has.


def velocity_points(
    path: Path,
    kind: Kind | None,
    step: float | None,
    notes: Notes,
    field: str | None = None,
    place: Place | None = None,
) -> VelocityPoints:
    """Read a table. ``step`` is the CDP spacing. With ``field``, ε or δ is read in place of the velocity."""
    table = read_table(path)
    found, units = _meanings(table, kind, notes, field or "velocity")
    places = place_columns(table) or {name: found[name] for name in found.keys() & {"x"}}
    lengths = [places[name] for name in ("easting", "x", "position", "distance") if name in places]
    found |= {"x": lengths[0]} if lengths else {"number": min(places.values())} if places else {}
    is_placed = place is not None and bool(places) and (bool(lengths) or place.line.numbering() is not None)
    speed = next((name for name in ("interval", "velocity", "rms", field) if name in found), None)
    # In a mesh of two dimensions y is the vertical, and z is zero if it is there at all.
    if "y" in found and "z" in found and len({row[found["z"]] for row in table.rows}) == 1:
        del found["z"]
    axes = ["depth", "z", "elevation", "time"]
    axis = next((name for name in [*axes[:: -1 if kind in ("time", "rms") else 1], "y"] if name in found), None)
    if field is not None and (field not in found or axis in (None, "time")):
        raise FileFormatError(
            f"the table needs columns named depth and {field}; name them so, and add x if {field} varies along the line"
        )
    if speed is None or axis is None or ("number" in found and step is None and not is_placed):
        raise FileFormatError(
            f"the table's columns are {', '.join(table.names[:12]) or f'{table.width} unnamed ones'}; name them depth "
            "and velocity, or time and vrms, and if the velocity varies along the line, add x in metres, or add cdp "
            f"and give {option('spacing')}"
        )
    kind = _kind("time" if axis == "time" else "depth", speed, kind)
    if axis != "time" and "x" in found and speed not in THOMSEN:
        table = _without_blanks(table, found[speed], notes)
    down = table.column(found[axis]) * (1 if axis == "time" else table.metres(found[axis]))
    if axis == "time":
        down = down * (table.seconds(found[axis]) or (1e-3 if down.max() > _MILLISECONDS else 1.0))
    velocity = table.column(found[speed]) * units.get(found[speed], 1.0)
    if axis == "y":
        places.pop("northing", None)
    # A table on the map may be of a line beside the survey, or be for a survey that has no coordinates.
    if place is not None and is_placed and not (lengths and "northing" in places) and (lengths or step is None):
        x, line = positions_in(table, places, place, notes), place.line
    else:
        x, line = _positions(table, found, axis, step, notes)
    values, fields = velocity if field is None else table.column(found[field]), fields_among(found)
    trend = down if speed in THOMSEN else velocity  # Anisotropy does not show which way is down.
    if axis == "elevation" or (axis in ("z", "y") and points_upwards(down, trend, notes)):
        # A log or a single column of negative z counts from the surface, wherever it begins.
        ground = ground_over(x, down) if np.ptp(x) or down.max() > 0 else Topography(x[:1], np.zeros(1))
        notes.add(f"Depths are measured from the ground, whose highest elevation was taken to be {ground.datum:.6g} m.")
        depth = (ground(x) - down).round(9)
        return VelocityPoints(x, depth, values, kind, line, ground if ground.relief else None, fields)
    return VelocityPoints(x, np.abs(down) if down.max() <= 0 else down, values, kind, line, None, fields)


def _without_blanks(table: Table, column: int, notes: Notes) -> Table:
    """Drop the rows with no velocity. A tomogram has none above the ground, nor where no ray went."""
    values = table.column(column, blank=0.0)
    known = (values > 0) & (values < _NO_VALUE)
    if known.all() or known.mean() < 0.1:
        return table
    notes.add(f"Skipped {counted(np.count_nonzero(~known), 'row')} with no velocity.")
    return table.only(known.tolist())


def _positions(
    table: Table, found: dict[str, int], axis: str, step: float | None, notes: Notes
) -> tuple[Array, MapLine]:
    if "x" not in found:
        numbers = table.column(found["number"]) if "number" in found else np.zeros(len(table.rows))
        return numbers * (step or 0), MapLine()
    x = table.column(found["x"]) * table.metres(found["x"])
    if axis == "y" or "y" not in found or not np.ptp(y := table.column(found["y"]) * table.metres(found["y"])):
        return x, MapLine()
    line = fit_line(x + 1j * y, precision=0.0)
    check_narrow(line, x + 1j * y, "points", 0.0, None)
    notes.add(describe(line))
    return along(line, x + 1j * y), line


def in_columns(points: VelocityPoints) -> tuple[Array, list[Array], list[Array]]:
    """The distinct positions and, for each, its ascending depths or times and its velocities."""
    # A table of layers repeats each depth, with the velocity above it and that below.
    order = np.lexsort((points.down, points.x))
    x, down, velocity = points.x[order], points.down[order], points.velocity[order]
    axis = "depth" if points.kind == "depth" else "time"
    repeated = np.append(False, (np.diff(x) == 0) & (np.diff(down) == 0))
    if (repeated[1:] & repeated[:-1]).any():
        raise FileFormatError(
            f"the table gives more than two velocities at one {axis}; give the positions in a column named x"
        )
    places, first = np.unique(x, return_index=True)
    return places, np.split(down + 1e-6 * np.ptp(down) * repeated, first[1:]), np.split(velocity, first[1:])


def points_on_grid(path: Path, points: VelocityPoints, notes: Notes) -> tuple[Array, Array, Array]:
    """The values of points in depth, ``(nx, nz)``, and their axes."""
    if is_scattered(points.x, points.down):
        return gridded(points.x, points.down, points.velocity, notes)
    x, depths, speeds = in_columns(points)
    z = _even_depths(np.unique(np.concatenate(depths)), max(map(len, depths)))
    require_memory(32 * x.size * z.size, f"{path}: a model of {x.size:,} by {z.size:,} points", "put it on a grid")
    return np.array([np.interp(z, *column) for column in zip(depths, speeds, strict=True)]), x, z


def _even_depths(nodes: Array, longest: int) -> Array:
    """Evenly spaced depths, so that any format can hold them. A round step hits the round depths of most tables."""
    if nodes.size < 3 or np.ptp(np.diff(nodes)) < 1e-9 * np.ptp(nodes):
        return nodes
    step = round_step(np.ptp(nodes) / np.clip(min(nodes.size, _FINER * longest), *_ROWS))
    return nodes[0] + step * np.arange(np.ceil(np.ptp(nodes) / step - 1e-6) + 1)


def _meanings(table: Table, kind: Kind | None, notes: Notes, last: str) -> tuple[dict[str, int], dict[int, float]]:
    """The column index of each quantity, and any units of speed. If unnamed, the last column is ``last``."""
    if not table.names:
        axis = "time" if kind in ("time", "rms") else "z" if table.width == 3 else "depth"
        names = [*["x"] * (table.width == 3), axis, last]
        if table.width != len(names):
            return {}, {}
        notes.add(
            f"The columns have no names and were read as {', '.join(names)}; if that is wrong, add a row of names.",
            doubt=not kind,
        )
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
        if (way := place_meaning(name)) is not None:
            found |= {"y": column} if way == "northing" else {}
            continue
        if meaning in found:
            raise FileFormatError(f"two columns give {meaning}; keep only one")
        if meaning is None:
            notes.add(f"The column {table.names[column][:30]!r} was not used.")
        else:
            found[meaning] = column
    return found, units


def _kind(axis: str, speed: str, given: Kind | None) -> Kind:
    if (axis == "depth") != (given == "depth") and given is not None:
        raise FileFormatError(
            f"the table gives velocity against {axis}, but {option('kind')} is {given}; leave the option out"
        )
    if axis == "depth" and speed == "rms":
        raise FileFormatError("the table holds RMS velocities against depth; give them against two-way time")
    if axis == "time" and speed == "velocity" and given is None:
        raise FileFormatError(
            "the table gives velocity against time, but does not say whether it is interval or RMS velocity; "
            f"name the column vrms or vint, or {GIVE_KIND}"
        )
    return given or ("depth" if axis == "depth" else "rms" if speed == "rms" else "time")
