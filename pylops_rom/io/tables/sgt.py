"""pyGIMLi's unified data format for traveltimes: a count and a list of points, then a count and a list of picks."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.map_fit import along, describe, fit_line
from pylops_rom.io.reading import Notes, counted
from pylops_rom.io.tables.text import text_lines
from pylops_rom.survey import Picks

_COLUMNS = {"t": "time", "err": "uncertainty", "delay": "delay"}
_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3}

Line = tuple[int, list[str], list[str]]  # Its number, its words, and the words of its comment.


def sgt_text(picks: Picks) -> str:
    """The file's text."""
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


def read_sgt(path: Path, notes: Notes) -> dict[str, Array]:
    """The columns of the picks, by the names of :class:`Picks`, with each end's ``_elevation``."""
    lines = _lines(path)
    points = _block(lines, "points", ["x", "y", "z"], {"x"})
    rows = _block(lines, "measurements", ["s", "g", "t", "err"], {"s", "g", "t"})
    x, y, z = (points.get(axis, np.zeros(points["x"].size)) for axis in "xyz")
    if np.ptp(z) and np.ptp(y):
        line = fit_line(x + 1j * y, precision=0.0)
        notes.add(describe(line))
        x = along(line, x + 1j * y)
    # In two dimensions the second coordinate is the height, whatever it is called.
    heights, valid = z if np.ptp(z) else y, rows.get("valid", np.ones(rows["t"].size)) != 0
    if not valid.all():
        notes.add(f"Skipped {counted(np.count_nonzero(~valid), 'row')} marked as not valid.")
    columns = {field: rows[name][valid] for name, field in _COLUMNS.items() if name in rows}
    for role, number in ("source", rows["s"][valid]), ("receiver", rows["g"][valid]):
        if (stray := (number < 1) | (number > x.size) | (number % 1 != 0)).any():
            raise FileFormatError(
                f"a pick has the {role} {number[stray][0]:g}, and the file lists the points 1 to {x.size}; "
                "number them from 1, in the order of that list"
            )
        columns |= {f"{role}_x": x[number.astype(int) - 1], f"{role}_elevation": heights[number.astype(int) - 1]}
    return columns


def _lines(path: Path) -> Iterator[Line]:
    for number, line in enumerate(text_lines(path), 1):
        words, _, comment = line.partition("#")
        if words.split() or comment.split():
            yield number, words.replace(",", ".").split(), comment.lower().split()


def _block(lines: Iterator[Line], what: str, usual: list[str], needed: set[str]) -> dict[str, Array]:
    """A count, perhaps a comment that names the columns, and that many rows."""
    number, words, _ = next((line for line in lines if line[1]), (0, [], []))
    if len(words) != 1 or not re.fullmatch("[0-9]{1,9}", words[0]) or not int(words[0]):
        where = f"line {number} should hold" if number else "it ends before"
        raise FileFormatError(f"{where} the number of {what}; check that count and the one before it, or copy it again")
    count, names, rows = int(words[0]), usual, list[list[float]]()
    for number, words, comment in lines:
        if not words and not rows and needed <= {name.partition("/")[0] for name in comment}:
            names = comment
        elif words:
            rows.append(_row(number, words, len(rows[0]) if rows else None, len(needed), what))
            if len(rows) == count:
                break
    if len(rows) < count:
        raise FileFormatError(
            f"it announces {count:,} {what} and holds {len(rows):,}; mend the count, or copy it again"
        )
    columns = {}
    for name, values in zip(names, np.transpose(rows), strict=False):
        key, _, unit = name.partition("/")
        if key in _COLUMNS and unit not in _SECONDS:
            raise FileFormatError(f"its column {name} has a unit that is not known; give s or ms")
        columns[key] = values * _SECONDS.get(unit, 1.0)
    if not needed <= columns.keys():
        raise FileFormatError(f"its {what} have fewer columns than the names {' '.join(names)}; mend the names")
    return columns


def _row(number: int, words: list[str], width: int | None, fewest: int, what: str) -> list[float]:
    try:
        values = [float(word) for word in words]
    except ValueError:
        values = []
    if len(values) < fewest or len(values) != (width or len(values)) or not np.isfinite(values).all():
        raise FileFormatError(
            f"line {number} holds {' '.join(words)[:40]!r}, which is not one of its {what}; mend it, or their count"
        )
    return values
