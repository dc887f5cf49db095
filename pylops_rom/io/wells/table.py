"""Wells from a text table."""

import re
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.reading import Notes
from pylops_rom.io.tables.text import Table, first_lines, read_table, seconds_in
from pylops_rom.io.wells.curves import Curve, Heights, Log, is_length, kind_of, length_of, words_of
from pylops_rom.survey.numbering import NUMBERED

_LABEL = "(well|borehole)(name|id|no|number)?|name|uwi"
_BLANK = -999.25  # The usual null, which stands for an empty cell too.
_NULLS = (_BLANK, -999.0, -9999.0, -9999.25, -99999.0)
_WIDEST_STEP = 10.0, 25.0  # A well moves sideways by at most this factor times its depth step, plus these metres.


def table_logs(path: Path, notes: Notes) -> list[Log]:
    """The wells of a table, in the order of their first rows."""
    table = read_table(path)
    curves, labels = _columns(table, notes)
    titles = " ".join(first_lines(path)[: table.lines[0] - 1])
    if "depth" in curves and "reference" not in curves and re.search(r"\b(r?kb|kelly|datum)\b", titles, re.IGNORECASE):
        curves.setdefault("vertical", curves.pop("depth"))  # Its depths may not be from the ground after all.
    labels = labels or _by_position(path.stem, curves) or [path.stem] * len(table.rows)
    logs, of_rows = [], np.array(labels)
    for label in dict.fromkeys(labels):
        own = {kind: Curve(one.name, one.unit, one.values[of_rows == label]) for kind, one in curves.items()}
        logs.append(Log(label, own, Heights(_stated(own, "reference"), _stated(own, "ground"))))
    return logs


def _columns(table: Table, notes: Notes) -> tuple[dict[str, Curve], list[str]]:
    """The curves by their kind, and the name of each row's well if there is one."""
    names = table.names
    if not names:
        if table.width not in (2, 3):
            raise FileFormatError(
                f"the table's {table.width} columns have no names; add a row of names, such as x, depth and velocity"
            )
        names = ["x", "depth", "velocity"][-table.width :]
        notes.add(
            f"The columns have no names and were read as {', '.join(names)}; if that is wrong, add a row of names.",
            doubt=True,
        )
    curves: dict[str, Curve] = {}
    labels: list[str] = []
    for column, title in enumerate(names):
        name, unit = _name_and_unit(title)
        if re.fullmatch(_LABEL, name) and not labels:
            for row in table.rows:  # A spreadsheet may name a well on its first row only.
                labels.append(row[column] or (labels[-1] if labels else "well"))
        elif (kind := kind_of(name)) is None:
            notes.add(f"The column {title[:30]!r} was not used.")
        elif kind in curves:
            raise FileFormatError(
                f"the columns {curves[kind].name!r} and {title!r} give the same quantity; keep only one"
            )
        else:
            values = table.column(column, blank=_BLANK)
            curves[kind] = Curve(title, unit, np.where(np.isin(values, _NULLS), np.nan, values))
    return curves, labels


def _name_and_unit(title: str) -> tuple[str, list[str]]:
    first, *rest = [word for word in words_of(title) if word not in ("in", "per")] or [""]
    return first + "".join(word for word in rest if not _is_unit(word)), list(filter(_is_unit, rest))


def _is_unit(word: str) -> bool:
    return is_length(word) or seconds_in([word]) is not None or word in ("mps", "fps", "uspf", "uspm", "deg")


def _depth(curves: dict[str, Curve]) -> Curve | None:
    return next((curves[kind] for kind in ("subsea", "vertical", "depth", "measured") if kind in curves), None)


def _by_position(stem: str, curves: dict[str, Curve]) -> list[str]:
    """A well name for each row, if the rows are of several wells that differ only in position; otherwise empty."""
    depth = _depth(curves)
    place = next((curves[kind] for kind in ("x", *NUMBERED) if kind in curves), None)
    if depth is None or place is None:
        return []
    x, order = place.values, np.argsort(depth.values)
    if not (np.abs(np.diff(x[order])) > _WIDEST_STEP[0] * np.diff(depth.values[order]) + _WIDEST_STEP[1]).any():
        return []
    if np.unique(x).size > x.size / 2:
        raise FileFormatError(
            "the positions jump too far from row to row to belong to one well; "
            "name each row's well in a column called 'well'"
        )
    return [f"{stem} at {position:.7g}" for position in x]


def _stated(curves: dict[str, Curve], kind: str) -> float | None:
    """The one elevation that a column gives for a well, by default in the unit of its depths."""
    unit = 1.0 if (depth := _depth(curves)) is None else length_of(depth.name, depth.unit)
    heights: Array = curves[kind].metres(unit) if kind in curves else np.empty(0)
    heights = np.unique(heights[~np.isnan(heights)])
    if heights.size > 1:
        raise FileFormatError(
            f"the column {curves[kind].name!r} varies within a well; give one elevation for each well"
        )
    return float(heights[0]) if heights.size else None
