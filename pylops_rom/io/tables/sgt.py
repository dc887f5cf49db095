"""pyGIMLi's unified data format for traveltimes: a count and a list of points, then a count and a list of picks."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.map_fit import across, along, fit_line
from pylops_rom.io.reading import Notes, counted
from pylops_rom.io.tables.column_names import column_meaning
from pylops_rom.io.tables.pick_places import HIGHEST
from pylops_rom.io.tables.text import METRES, seconds_in
from pylops_rom.survey import Picks

_COLUMNS = {"t": "time", "err": "uncertainty", "delay": "delay"}
#: The most width over length of a straight line on the map. The second is for points along y, as in two close wells.
_STRAIGHT, _VERY_STRAIGHT = 0.1, 0.02
_UPRIGHT = 5.0  # The slope above which points are taken to run along y.
#: Slopes of a whole line. Few lines are steeper than the first, and loose ground slides at the second.
_STEEP, _TOO_STEEP = 0.4, 0.7

Line = tuple[int, list[str], list[str]]  # Its number, its words, and the words of its comment.


def sgt_text(picks: Picks) -> str:
    """The text of the .sgt file for some picks."""
    x, station = np.unique([picks.source_x, picks.receiver_x], return_inverse=True)
    heights = np.zeros(x.size) if picks.topography is None else picks.topography(x)
    times = {
        name: getattr(picks, field) for name, field in _COLUMNS.items() if name == "t" or getattr(picks, field).any()
    }
    lines = [f"{x.size} # shot and geophone points", "#x y"]
    lines += [f"{position:.12g} {height:.12g}" for position, height in zip(x, heights, strict=True)]
    lines += [f"{len(picks)} # measurements", f"#s g {' '.join(times)}"]
    for source, receiver, *values in zip(*(station.reshape(2, -1) + 1), *times.values(), strict=True):
        lines.append(" ".join([f"{source} {receiver}", *(f"{value:.7g}" for value in values)]))
    return "\n".join([*lines, ""])


def is_sgt(text: list[str]) -> bool:
    """Whether text is .sgt: a count, followed by that many points and another count, or by the names s, g and t."""
    lines = list(_lines(text))
    rows = [words for _, words, _ in lines if words]
    if not rows or (count := _count(rows[0])) is None:
        return False
    has_names = any(_names_picks(comment) for _, _, comment in lines)
    return has_names or (len(rows) > count + 2 and _count(rows[count + 1]) is not None)


def read_sgt(text: list[str], notes: Notes) -> dict[str, Array]:
    """The columns of the picks, named as in :class:`Picks`, with each end's ``_elevation`` and perhaps ``_y``."""
    lines = _lines(text)
    points = _points(*_block(lines, "points", _names_points, 1), notes)
    rows, numbers = _measurements(*_block(lines, "measurements", _names_picks, 3))
    valid = rows.get("valid", np.ones(numbers.size)) != 0
    if not valid.all():
        notes.add(f"Skipped {counted(np.count_nonzero(~valid), 'row')} marked as not valid.")
    if (unpicked := valid & ~np.isfinite(rows["t"])).any():
        notes.add(f"Skipped {counted(unpicked.sum(), 'row')} with no time.")
    valid &= ~unpicked
    columns = {field: np.nan_to_num(rows[name][valid], posinf=0) for name, field in _COLUMNS.items() if name in rows}
    for role, number in ("source", rows["s"][valid]), ("receiver", rows["g"][valid]):
        if (stray := ~np.isin(number, np.arange(points["x"].size) + 1)).any():
            raise FileFormatError(
                f"the pick on line {numbers[valid][stray][0]} has the {role} {number[stray][0]:g}, but the file lists "
                f"only the points 1 to {points['x'].size}; number the points from 1, in the order in which they are "
                "listed"
            )
        columns |= {f"{role}_{axis}": values[number.astype(int) - 1] for axis, values in points.items()}
    return columns


def _lines(text: list[str]) -> Iterator[Line]:
    for number, line in enumerate(text, 1):
        words, _, comment = line.partition("#")
        if words.split() or comment.split():
            # A unit stays with its name, whether it is written x/mm, x[mm] or x (mm).
            names = re.sub(r"\s*[(\[](\w*)[)\]]", r"/\1", comment.lower())
            yield number, words.replace(",", ".").split(), re.findall(r"[^\s,;#]+", names)


def _count(words: list[str]) -> int | None:
    return int(words[0]) if len(words) == 1 and re.fullmatch("[0-9]{1,9}", words[0]) else None


def _axis(name: str) -> str | None:
    meaning = column_meaning(re.sub(r"/.*|_[kcm]?m$|_ft$|_", "", name))
    return meaning and meaning.partition("_")[2]


def _names_points(comment: list[str]) -> bool:
    return "x" in map(_axis, comment) and (len(comment) <= 4 or all(map(_axis, comment[:2])))


def _names_picks(comment: list[str]) -> bool:
    return {"s", "g", "t"} <= {name.partition("/")[0] for name in comment}


def _block(
    lines: Iterator[Line], what: str, are_names: Callable[[list[str]], bool], fewest: int
) -> tuple[list[str], Array, Array]:
    """Read a block: a count, an optional comment of names, and the rows. Return names, columns and line numbers."""
    number, words, _ = next((line for line in lines if line[1]), (0, [], []))
    if not (count := _count(words)):
        where = f"line {number} should hold" if number else "the file ends before"
        raise FileFormatError(
            f"{where} the number of {what}; check the counts of points and measurements, or copy the file again"
        )
    names, rows, numbers = list[str](), list[list[float]](), []
    for number, words, comment in lines:
        if not words and not rows and are_names(comment):
            names = comment
        elif words:
            rows.append(_row(number, words, len(rows[0]) if rows else None, fewest, what))
            numbers.append(number)
            if len(rows) == count:
                break
    if len(rows) < count:
        raise FileFormatError(
            f"the file announces {count:,} {what} but holds {len(rows):,}; correct the count, or copy the file again"
        )
    return names, np.transpose(rows), np.array(numbers)


def _row(number: int, words: list[str], width: int | None, fewest: int, what: str) -> list[float]:
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = []
    if len(values) < fewest or len(values) != (width or len(values)):
        raise FileFormatError(
            f"line {number} holds {' '.join(words)[:40]!r}, which is not a valid row of {what}; "
            f"correct that line, or the count of {what}"
        )
    return values


def _measurements(names: list[str], values: Array, numbers: Array) -> tuple[dict[str, Array], Array]:
    columns = {}
    for name, column in zip(names or ["s", "g", "t", "err"], values, strict=False):
        key, _, unit = name.partition("/")
        if key in _COLUMNS and unit and not seconds_in([unit]):
            raise FileFormatError(f"the column {name} has an unknown unit; use s or ms")
        columns[key] = column * (seconds_in([unit]) or 1.0)
    if not {"s", "g", "t"} <= columns.keys():
        raise FileFormatError(
            f"the measurements have fewer columns than the names {' '.join(names)}; correct the names"
        )
    return columns, numbers


def _points(names: list[str], values: Array, numbers: Array, notes: Notes) -> dict[str, Array]:
    """The ``x`` and ``elevation`` of the points in metres, with their ``y`` on the map or their depth ``z``."""
    for number in numbers[~np.isfinite(values).all(axis=0)][:1]:
        raise FileFormatError(f"line {number} holds a point with no coordinate; put a plain number there")
    found: dict[str, Array] = {}
    # A column beyond the names is the next axis.
    names = [*names, *(axis for axis in "xyz"[len(names) :] if _axis(axis) not in map(_axis, names))]
    for place, (name, column) in enumerate(zip(names, values, strict=False)):
        unit = match[1] if (match := re.search(r"(?:/|_(?=[kcm]?m$|ft$))(.+)", name)) else "m"
        axis = _axis(name)
        if axis is None and place == len(values) - 1 and "elevation" not in found:
            axis = "elevation"
            notes.add(f"The column {name[:30]!r} was read as the elevation; if that is wrong, rename it.", doubt=True)
        if axis in found:
            raise FileFormatError(
                f"two of the points' columns ({' '.join(names)}) give the same coordinate; keep only one"
            )
        if axis and unit not in METRES:
            raise FileFormatError(f"the column {name} has an unknown unit; use m, cm, mm, km or ft")
        if axis:
            found["elevation" if axis == "level" else axis] = column * METRES[unit]
    if "x" not in found:
        raise FileFormatError(f"the points have fewer columns than the names {' '.join(names)}; correct the names")
    is_northing = any(name.startswith("north") for name in names)
    if "y" in found and not is_northing and not _is_northing(found, notes):
        found["elevation"] = found.pop("y")
    if "z" in found and not found.get("elevation", np.zeros(1)).any():
        depth = found.pop("z")
        found["elevation"] = -depth if depth.max() > 0 else depth
        if np.ptp(depth):
            sense = "below a level datum" if depth.max() > 0 else "that is negative downwards"
            notes.add(f"The depth column was read as a depth {sense}; if it is an elevation, name it z.", doubt=True)
    return {"elevation": np.zeros(numbers.size)} | found


def _is_northing(found: dict[str, Array], notes: Notes) -> bool:
    """Whether y is the northing and not the height. pyGIMLi keeps heights in y or z, and the other may be zeros."""
    x, y = found["x"], found["y"]
    if found.get("elevation", np.zeros(1)).any() or np.abs(y).max() > HIGHEST:
        return True
    if "elevation" not in found or not np.ptp(y):
        return False
    points = x + 1j * y
    line = fit_line(points, precision=0.0)
    slope, length = abs(np.tan(line.angle)), np.ptp(along(line, points))
    if np.ptp(across(line, points)) > (_VERY_STRAIGHT if slope > _UPRIGHT else _STRAIGHT) * length:
        return False
    if slope > _STEEP:
        read, other = ("northing", "elevation") if slope > _TOO_STEEP else ("elevation", "northing")
        notes.add(
            f"The z column is all zeros, and y was read as the {read}; if y is the {other}, name it {other}.",
            doubt=True,
        )
    return bool(slope > _TOO_STEEP)
