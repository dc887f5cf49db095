"""Source and receiver positions that the user gives in place of the headers' coordinates."""

import os
import re
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, finite
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.formats.components import is_coded
from pylops_rom.io.formats.traces import TraceTable
from pylops_rom.io.reading import Notes, PathLike, counted, naming, option
from pylops_rom.io.tables.column_names import AXES, column_meaning, is_label, with_levels_settled
from pylops_rom.io.tables.keyed import Keys, joined_rows, table_keys
from pylops_rom.io.tables.sps import is_sps, read_sps
from pylops_rom.io.tables.text import Table, read_table

#: The path of a table or of SPS, a regular layout as text, or the arrays ``(source_x, receiver_x)``.
Positions: TypeAlias = PathLike | tuple[ArrayLike, ArrayLike]

_LAYOUT = (
    "sources=FIRST:STEP[:COUNT],receivers=FIRST:STEP[:COUNT], with offsets= in place of receivers= for a moving spread"
)


def given_positions(positions: Positions, table: TraceTable, seismic: Array, notes: Notes) -> dict[str, Array]:
    """For each seismic trace, the points X + iY of its ``source`` and ``receiver``, and any depths or elevations.

    If the positions were matched to the traces by number, ``listed`` says which traces the table has.
    """
    gathers = table.select(seismic)
    shot, channel = _numbered(gathers)
    if is_coded(table):  # The channels between belong to the other components.
        channel = _without_gaps(gathers, table.select(~seismic), channel)
    moving = False
    if isinstance(positions, str) and "=" in positions and not os.path.exists(positions):  # noqa: PTH110
        columns, moving = _layout(positions, shot, channel)
    elif isinstance(positions, str | os.PathLike):
        with naming(positions):
            columns, keys = (read_sps if is_sps(Path(positions)) else _columns)(Path(positions), notes)
            rows = joined_rows(keys, columns, gathers, notes)
        if rows is not None:
            given = {name: values[rows[not name.startswith("source")]] for name, values in columns.items()}
            return given | {"listed": (rows[0] >= 0) & (rows[1] >= 0)}
    else:
        columns = _arrays(positions)

    sources, receivers = columns["source"].size, columns["receiver"].size
    if sources == receivers and sources in (len(table), len(gathers)) and not moving:
        shot = channel = np.flatnonzero(seismic) if sources == len(table) else np.arange(sources)
        notes.add(f"Positions were given for each of {counted(sources, 'trace')}, in file order.")
    else:
        if not shot.any() and sources > 1 and sources * receivers == len(gathers):
            shot, channel = np.divmod(np.arange(len(gathers)), receivers)  # The records are not numbered.
        if (sources, receivers) != (shot.max() + 1, channel.max() + 1):
            raise InputError(
                f"{option('positions')} gives {counted(sources, 'source')} and {counted(receivers, 'receiver')}, but "
                f"the headers have {counted(shot.max() + 1, 'record')} of {counted(channel.max() + 1, 'channel')}; "
                "give one source for each record and one receiver for each channel, or one row for each of the "
                f"{counted(len(gathers), 'trace')}"
            )
        notes.add(
            f"Positions were given for {counted(sources, 'record')} and {counted(receivers, 'channel')}, "
            "in the order of their numbers."
        )
    given = {name: values[shot if name.startswith("source") else channel] for name, values in columns.items()}
    if moving:
        given["receiver"] = given["receiver"] + given["source"]
    return given


def _numbered(table: TraceTable) -> tuple[Array, Array]:
    """Each trace's record and channel, counted from 0."""
    shot, channel = table.records().astype(np.int64), table.headers["channel"].astype(np.int64)
    order, counts = np.argsort(shot, kind="stable"), np.bincount(shot)
    starts = np.cumsum(counts) - counts
    if np.unique((shot << 32) + channel).size < shot.size:  # Channels are not numbered: go by file order.
        channel[order] = np.arange(shot.size) - np.repeat(starts, counts)
    elif np.unique(channel).size == channel.size:  # Their numbers run on from record to record.
        channel -= np.minimum.reduceat(channel[order], starts)[shot]
    return shot, channel - channel.min()


def _without_gaps(kept: TraceTable, others: TraceTable, channel: Array) -> Array:
    """The channels counted from 0, skipping the numbers that only the ``others`` have."""
    own = kept.headers["channel"].astype(np.int64)
    skipped = np.setdiff1d(others.headers["channel"], own)
    if not np.array_equal(channel, own - own.min()):
        return np.unique(channel, return_inverse=True)[1]
    return channel - np.searchsorted(skipped[skipped > own.min()], own)


def _arrays(positions: tuple[ArrayLike, ArrayLike]) -> dict[str, Array]:
    try:
        sources, receivers = positions
    except (TypeError, ValueError):
        raise InputError("positions must be a path, a layout, or a pair (source_x, receiver_x)") from None
    pairs = ("source", sources), ("receiver", receivers)
    return {name: finite(f"the {name} positions", x).ravel().astype(complex) for name, x in pairs}


def _layout(text: str, shot: Array, channel: Array) -> tuple[dict[str, Array], bool]:
    """The positions of a regular layout, and whether the receivers' are offsets from the source."""
    number = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)"
    pattern = rf"(source|receiver|offset)s?={number}:{number}(?::([1-9]\d{{0,8}}))?"
    parts = [re.fullmatch(pattern, part) for part in re.split("[,;]", re.sub(r"\s", "", text.lower()))]
    found = {part[1]: part for part in parts if part}
    if len(parts) != 2 or len(found) != 2 or "source" not in found:
        raise InputError(
            f"{option('positions')} is {text!r}, which is neither a file nor a layout; write a layout as {_LAYOUT}"
        )
    rows = found["source"], found.get("receiver") or found["offset"]
    counts = [int(row[4] or 0) for row in rows]
    if not shot.any() and any(counts):  # With unnumbered records, one count settles the other.
        counts = [count or max(1, shot.size // max(counts)) for count in counts]
    counts = [count or int(numbers.max()) + 1 for count, numbers in zip(counts, (shot, channel), strict=True)]
    if max(counts) > 100 * shot.size:
        raise InputError(
            f"a layout of {max(counts):,} stations is far too large for {counted(shot.size, 'trace')}; "
            f"check the counts in {option('positions')} and the channel numbers, or give a table"
        )
    x = [float(row[2]) + float(row[3]) * np.arange(count) + 0j for row, count in zip(rows, counts, strict=True)]
    return {"source": x[0], "receiver": x[1]}, "offset" in found


def _columns(path: Path, notes: Notes) -> tuple[dict[str, Array], Keys]:
    """The positions, depths and elevations in a table, and the records and channels that they are for."""
    table = read_table(path)
    keys = table_keys(table)
    if table.names:
        found = named_columns(table)
    elif table.width <= 2:
        names = ("source_x", "receiver_x") if table.width == 2 else ("station_x",)
        found = {name: table.column(column, ragged=True) for column, name in enumerate(names)}
        notes.add(
            f"The columns of {path.name} have no names and were read as {' and '.join(names)}.",
            doubt=table.width == 2,
        )
    else:
        found = {}
    columns: dict[str, Array] = {}
    used = set()
    for role in "source", "receiver":
        prefix = role if f"{role}_x" in found or "station_x" not in found else "station"
        if f"{prefix}_x" not in found or not found[f"{prefix}_x"].size:
            raise FileFormatError(
                f"the table has no column of {role} positions among "
                f"{', '.join(table.names[:12]) or 'its unnamed columns'}; name the columns source_x and receiver_x, "
                "or x if every station is both a source and a receiver"
            )
        x = found[f"{prefix}_x"]
        # A column that names neither role, such as 'depth', serves both, unless it goes with a position of its own.
        prefixes = [prefix, *["station"] * ("station_x" not in found)]
        own = {axis: f"{one}_{axis}" for one in prefixes[::-1] for axis in AXES if f"{one}_{axis}" in found}
        if any(found[name].size != x.size for name in own.values()):
            raise FileFormatError(f"the {prefix} columns differ in length; fill in every cell")
        used |= set(own.values())
        columns |= {f"{role}_{axis}": found[name] for axis, name in own.items()}
    columns = with_levels_settled(columns, notes)
    for role in "source", "receiver":
        columns[role] = columns.pop(f"{role}_x") + 1j * columns.pop(f"{role}_y", 0)
    others = [k for k in range(len(table.names)) if k not in keys.columns]
    if unused := [k for k in others if column_meaning(table.name(k)) not in used]:
        notes.add(
            f"These columns of {path.name} were not used: {', '.join(table.names[k][:30] for k in unused[:12])}. "
            "To have a column read, name it source_ or receiver_ followed by x, y, depth or elevation.",
            doubt=any(table.is_numeric(k) and not is_label(table.name(k)) for k in unused),
        )
    return columns, keys


def named_columns(table: Table) -> dict[str, Array]:
    """The columns that hold positions, depths or elevations, in metres, by their meaning."""
    found = {}
    for column in range(table.width):
        name = column_meaning(table.name(column))
        if name in found:
            raise FileFormatError(f"two columns give {name}; keep only one")
        if name:
            found[name] = table.column(column, ragged=True) * table.metres(column)
    return found
