"""Reading and writing first breaks: tables, and pyGIMLi's .sgt."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.atomic import atomic_output, check_output
from pylops_rom.io.gathers.ground import given_topography, noted_ground
from pylops_rom.io.reading import Notes, PathLike, counted, existing_file, reading
from pylops_rom.io.tables.column_names import column_meaning, with_levels_settled
from pylops_rom.io.tables.pick_places import on_a_line, under_the_ground
from pylops_rom.io.tables.places import Place
from pylops_rom.io.tables.refrapy import is_in_blocks, read_blocks
from pylops_rom.io.tables.sgt import is_sgt, read_sgt, sgt_text
from pylops_rom.io.tables.text import Table, is_blank, read_table, text_lines
from pylops_rom.limits import checked_reduction
from pylops_rom.survey import Picks, Topography

#: The endings of the files that picks can be written to.
PICK_SUFFIXES = (".csv", ".sgt")

_TIMES = {
    "time": r"(?:(?:first|travel|arrival|picked|pick|break)+(?:time)?|time|tt?|fb|fbt)s?",
    "uncertainty": r"(?:time|pick)?(?:uncertainty|error|err|sigma|std)",
    "delay": r"delay",
}
#: Words which suggest that a column holds coordinates of the stations.
_OF_PLACES = r"elev|height|alti|topo|depth|level|datum|asl|north|east|(source|shot|receiver|geophone)(rl|[enuvw])$"
_FEWEST_TO_JUDGE = 6
_UNNAMED = ("source_x", "receiver_x", "time", "uncertainty")


def read_picks(
    path: PathLike, *, topography: Topography | PathLike | None = None, reduction_velocity: float | None = None
) -> Picks:
    """Read first-break picks from a text table, a pyGIMLi file or a Refrapy file.

    Parameters
    ----------
    path
        A table with the columns ``source_x``, ``receiver_x`` and ``time``. The table may also have ``uncertainty``,
        ``delay``, and the ``_y``, ``_elevation`` and ``_depth`` of sources and receivers. Units are metres and seconds
        unless a column's name gives another, as in ``time (ms)``. Files of pyGIMLi (``.sgt``) and of early Refrapy
        (``.gp``) are recognised by their content, whatever their names.
    topography
        The elevation of the ground, as a :class:`Topography` or the path of a table of position and elevation. It
        overrides the file's elevations.
    reduction_velocity
        The reduction velocity ``v`` in m/s, if the file holds reduced times, ``t − |offset| / v``. Reduced times may be
        negative.

    Returns
    -------
    Picks
        The picks in metres and seconds. Rows whose time is empty, negative or marked as not valid are left out. Map
        coordinates are projected on the picks' ``line``. Shots in holes and geophones in wells get their depths.

    Raises
    ------
    FileFormatError
        If the file is damaged, or lacks a column.

    References
    ----------
    Rücker, C., Günther, T. and Wagner, F. M. (2017). pyGIMLi: An open-source library for modelling and inversion in
    geophysics. Computers and Geosciences, 109, 106-123.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import pylops_rom as rom
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "picks.csv")
    ...     with path.open("w") as table:
    ...         print("source_x,receiver_x,time (ms)", "0,10,20", "0,20,-1", "0,30,45", sep="\\n", file=table)
    ...     picks = rom.read_picks(path)
    >>> picks.time.round(3).tolist(), picks.notes
    ([0.02, 0.045], ('Skipped 1 row with a negative time.',))
    """
    with reading(path) as notes:
        columns = _columns(existing_file(path), notes)
        if reduction_velocity is not None:
            across = columns.get("receiver_y", 0) - columns.get("source_y", 0)
            offset = np.hypot(columns["receiver_x"] - columns["source_x"], across)
            columns["time"] = columns["time"] + offset / checked_reduction(reduction_velocity)
        if (unpicked := columns["time"] < 0).any():
            notes.add(f"Skipped {counted(unpicked.sum(), 'row')} with a negative time.")
            columns = {name: values[~unpicked] for name, values in columns.items()}
        if not columns["time"].size:
            raise FileFormatError("the file holds no picks; give a file with a time for each picked trace")
        columns = with_levels_settled(columns, notes)
        line = on_a_line(columns, notes)
        ground = under_the_ground(columns, notes, has_ground=topography is not None)
        picks = Picks(**columns, line=line)  # type: ignore[arg-type]
        if topography is None:
            ground = noted_ground(ground, picks.line, notes)
        else:
            ground = given_topography(topography, Place.of(picks), notes)
        return replace(picks, topography=ground, notes=tuple(notes.lines))


def write_picks(path: PathLike, picks: Picks) -> None:
    """Write first-break picks to a CSV or pyGIMLi file, atomically.

    Parameters
    ----------
    path
        A ``.csv`` file, or a ``.sgt`` file for pyGIMLi. Only CSV keeps the depths of sources and receivers.
    picks
        The picks, which are written in metres and seconds. Neither format keeps their ``line`` or their ``notes``.

    Raises
    ------
    OutputError
        If the file cannot be written.

    References
    ----------
    Rücker, C., Günther, T. and Wagner, F. M. (2017). pyGIMLi: An open-source library for modelling and inversion in
    geophysics. Computers and Geosciences, 109, 106-123.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import pylops_rom as rom
    >>> picks = rom.Picks([0.0, 0.0], [10.0, 20.0], [0.02, 0.03], uncertainty=0.001)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rom.write_picks(Path(folder, "picks.csv"), picks)
    ...     print(Path(folder, "picks.csv").read_text(), end="")
    source_x,receiver_x,time_s,uncertainty_s
    0,10,0.02,0.001
    0,20,0.03,0.001
    """
    text = sgt_text(picks) if check_output(path, PICK_SUFFIXES).suffix.lower() == ".sgt" else _csv_text(picks)
    with atomic_output(path) as temporary:
        temporary.write_text(text, encoding="ascii", newline="\n")


def _csv_text(picks: Picks) -> str:
    columns = {"source_x": picks.source_x, "receiver_x": picks.receiver_x}
    columns |= {"time_s": picks.time, "uncertainty_s": picks.uncertainty}
    if picks.delay.any():
        columns["delay_s"] = picks.delay
    if picks.topography is not None:
        columns |= {f"{role}_elevation": picks.topography(columns[f"{role}_x"]) for role in ("source", "receiver")}
    if picks.source_z.any() or picks.receiver_z.any():
        columns |= {"source_depth": picks.source_z, "receiver_depth": picks.receiver_z}
    forms = [".7g" if name.endswith("_s") else ".12g" for name in columns]
    rows = [",".join(map(format, row, forms)) for row in zip(*columns.values(), strict=True)]
    return "\n".join([",".join(columns), *rows, ""])


def _columns(file: Path, notes: Notes) -> dict[str, Array]:
    lines = text_lines(file)
    if is_in_blocks(lines):
        return read_blocks(lines, notes)
    if file.suffix.lower() == ".sgt" or is_sgt(lines):
        return read_sgt(lines, notes)
    return _from_table(read_table(file), notes)


def _from_table(table: Table, notes: Notes) -> dict[str, Array]:
    meanings = [_meaning(table, column) for column in range(table.width)] if table.names else list(_UNNAMED)
    if not table.names:
        if table.width not in (3, 4):
            raise FileFormatError(
                f"the table has {counted(table.width, 'column')} and no column names; "
                f"name the columns {', '.join(_UNNAMED)}"
            )
        notes.add(f"The columns have no names and were read as {', '.join(_UNNAMED[: table.width])}.")
    for role in "source", "receiver":
        # Beside a position, a shot's distance is more likely the offset.
        names = [table.name(column) for column in range(len(table.names))]
        lengths = [k for k, name in enumerate(names) if column_meaning(name.replace("distance", "x")) == f"{role}_x"]
        if lengths and f"{role}_x" not in meanings:
            meanings[lengths[0]] = f"{role}_x"
    if missing := [name for name in _UNNAMED[:3] if name not in meanings]:
        raise FileFormatError(
            f"the table has no column of {missing[0]} among {', '.join(table.names[:12])}; "
            "name the columns source_x, receiver_x and time, with positions in metres"
        )
    picked = [not is_blank(row[meanings.index("time")]) for row in table.rows]
    if not all(picked):
        notes.add(f"Skipped {counted(picked.count(False), 'row')} with no time.")
    if not any(picked):
        return {"time": np.zeros(0)}
    columns, table, time_unit = {}, table.only(picked), table.seconds(meanings.index("time")) or 1.0
    for column, name in enumerate(meanings[: table.width]):
        if name in columns:
            raise FileFormatError(f"two columns give {name}; keep only one")
        if name is None:
            _note_unused(table, column, notes)
        else:
            # A pick that was added by hand may have no uncertainty or delay.
            unit = table.seconds(column) or time_unit if name in _TIMES else table.metres(column)
            columns[name] = unit * table.column(column, blank=0.0 if name in ("uncertainty", "delay") else None)
    if not table.names:
        _refuse_flags(columns["time"], table)
    return _with_owners(columns, notes)


def _note_unused(table: Table, column: int, notes: Notes) -> None:
    varies = table.is_numeric(column) and len({row[column] for row in table.rows}) > 1
    may_place = bool(varies and re.search(_OF_PLACES, table.name(column)))
    cure = (
        "; if it holds station coordinates, name it source_ or receiver_ followed by y, elevation or depth" * may_place
    )
    notes.add(f"The column {table.names[column]!r} was not used{cure}.", doubt=may_place)


def _refuse_flags(time: Array, table: Table) -> None:
    """Refuse an unnamed third column that holds layer numbers, as other programs write them, and not times."""
    values, counts = np.unique(time[time > 0], return_counts=True)
    if counts.sum() >= _FEWEST_TO_JUDGE and not (values % 1).any() and counts.max() > counts.sum() / 3:
        usual = values[counts.argmax()]
        raise FileFormatError(
            f"the columns have no names, and the third holds {usual:g} in {counts.max():,} rows from line "
            f"{table.lines[int(np.argmax(time == usual))]} on, so it cannot be the time; give one row for each pick, "
            "in columns named source_x, receiver_x and time"
        )


def _with_owners(columns: dict[str, Array], notes: Notes) -> dict[str, Array]:
    """Assign a plain elevation or depth column to the receivers or the sources, whichever it varies with."""
    for name in [name for name in columns if name.startswith("station")]:
        values, axis = columns.pop(name), name.partition("_")[2]
        what, owners = "depth" if axis == "z" else "elevation", []
        for role in "receiver", "source":
            place = columns[f"{role}_x"] + 1j * columns.get(f"{role}_y", 0)
            _, first, station = np.unique(place, return_index=True, return_inverse=True)
            owners += [role] * (np.array_equal(values, values[first][station]) and f"{role}_{axis}" not in columns)
        if owners and np.ptp(values):
            columns[f"{owners[0]}_{axis}"] = values
            notes.add(f"The {what} column was read as the {what} of the {owners[0]}s.")
        else:
            notes.add(
                f"The {what} column was not used; name it source_{what} or receiver_{what}.",
                doubt=bool(values.any() if axis == "z" else np.ptp(values)),
            )
    return columns


def _meaning(table: Table, column: int) -> str | None:
    name = table.name(column)
    if time := next((kind for kind, pattern in _TIMES.items() if re.fullmatch(pattern, name)), None):
        return time
    meaning = column_meaning(name) or ""
    return meaning if re.fullmatch("(source|receiver)_.*|station_(z|elevation)", meaning) else None
