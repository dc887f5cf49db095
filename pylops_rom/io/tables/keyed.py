"""Joining a table of positions to the traces, on the numbers of their records and channels."""

import re
from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.traces import TraceTable
from pylops_rom.io.gathers.selection import crew_numbers
from pylops_rom.io.reading import Notes, counted
from pylops_rom.io.tables.text import Table

_NUMBER = "(id|no|nr|num|number|index)?"
#: For each key, the names that can mean nothing else, and the names that may hold some other count.
_NAMES = {
    "record": (f"(ffid|fldr|ffn|(field|shot)?(record|file)(name)?){_NUMBER}", f"(shot|source|src){_NUMBER}"),
    "channel": (f"(channel|chan|chn|ch|tracf){_NUMBER}", f"(trace|trc){_NUMBER}"),
}


class Keys(NamedTuple):
    """The ``record`` and the ``channel`` of a table's rows, where it has them. Either column may end early."""

    record: Array | None = None
    channel: Array | None = None
    are_field_records: bool = False  # A column that is called 'shot' may count the shots in its own way.
    columns: tuple[int, ...] = ()


def table_keys(table: Table) -> Keys:
    """Find the columns of record and channel numbers in a table."""
    found: dict[str, tuple[int, Array, bool]] = {}
    for key, patterns in _NAMES.items():
        for pattern in patterns:
            for column in range(len(table.names)):
                is_named = key not in found and re.fullmatch(pattern, table.name(column))
                if is_named and (numbers := _whole_numbers(table, column)) is not None:
                    found[key] = column, numbers, pattern == patterns[0]
    record, channel = (found[key][1] if key in found else None for key in _NAMES)
    return Keys(record, channel, "record" in found and found["record"][2], tuple(one[0] for one in found.values()))


def _whole_numbers(table: Table, column: int) -> Array | None:
    if not table.is_numeric(column) and "file" in table.name(column):
        names = [_number_in(row[column]) for row in table.rows if row[column]]
        return np.array(names) if names and min(names) >= 0 else None
    try:
        values = table.column(column, ragged=True)
    except FileFormatError:
        if np.mean([row[column].isdecimal() for row in table.rows]) > 0.5:
            raise  # A typing error in a key must not silently turn the join off.
        return None
    return values.astype(np.int64) if not (values % 1).any() and np.abs(values).max() < 2**31 else None


def _number_in(name: str) -> int:
    """The number of a file such as Rec_00101.sg2, or -1."""
    digits = re.findall(r"[0-9]{1,9}", re.sub(r"\.\w+$", "", name))
    return int(digits[-1]) if digits else -1


def joined_rows(keys: Keys, columns: dict[str, Array], traces: TraceTable, notes: Notes) -> tuple[Array, Array] | None:
    """The table row of each trace's source and receiver, or -1 if it has none. None if the keys cannot match them."""
    sources, receivers = columns["source"].size, columns["receiver"].size
    if keys.record is None and keys.channel is None:
        return None
    record, channel = _trace_numbers(traces, keys.record)
    per_trace = sources == receivers == len(traces)
    if not per_trace and _is_list(keys.record, sources) and _is_list(keys.channel, receivers):
        return _joined_lists(keys, (sources, receivers), record, channel, notes)
    if sources != receivers:
        return None  # Two lists, beside a column that only counts the rows.
    if any(key is not None and key.size != sources for key in (keys.record, keys.channel)):
        raise FileFormatError("the columns of records, channels and positions differ in length; fill in every cell")
    if keys.record is None:
        rows = _by_channel_alone(keys.channel, channel, notes) if per_trace else None
    else:
        rows = _joined_pairs(keys, keys.record, columns, record, channel, notes)
    return None if rows is None else (rows, rows)


def _trace_numbers(traces: TraceTable, listed: Array | None) -> tuple[Array, Array]:
    """Each trace's record and channel. A crew's notes may know a record by the number in its file's name."""
    record, channel = (one.astype(np.int64) for one in crew_numbers(traces, traces.points("source")))
    named = np.array([_number_in(file.path.name) for file in traces.files])
    if listed is not None and np.unique(named).size == named.size == traces.records().max() + 1:
        by_header, by_name = (np.isin(numbers, listed).sum() for numbers in (record, named[traces.file]))
        if by_name > by_header or (by_name == by_header > 0 and not traces.headers["record"].any()):
            record = named[traces.file]
    return record, channel


def _is_list(key: Array | None, size: int) -> bool:
    return key is None or key.size == size == np.unique(key).size


def _found(wanted: Array, listed: Array) -> Array:
    """The index of the first occurrence of each ``wanted`` number in ``listed``, or -1."""
    order = np.argsort(listed, kind="stable")
    rows = order[np.minimum(np.searchsorted(listed[order], wanted), listed.size - 1)]
    return np.where(listed[rows] == wanted, rows, -1)


def _joined_lists(
    keys: Keys, sizes: tuple[int, int], record: Array, channel: Array, notes: Notes
) -> tuple[Array, Array] | None:
    """The rows of each trace, for a table that lists the shots and the receivers separately."""
    joined = []
    for name, listed, size, numbers in zip(_NAMES, keys[:2], sizes, (record, channel), strict=True):
        present, rank = np.unique(numbers, return_inverse=True)
        rows = np.full(numbers.size, -1) if listed is None else _found(numbers, np.asarray(listed))
        is_own_count = name == "channel" or not keys.are_field_records or (rows < 0).all()
        if (rows < 0).any() and present.size == size and is_own_count:
            order = np.arange(size) if listed is None else np.argsort(np.asarray(listed))
            rows = order[rank]
            if (np.diff(order) < 0).any():
                _doubt_ranks(notes)
        elif (rows < 0).all() or ((rows < 0).any() and name == "channel" and present.size > 2 * size):
            return None  # Such as channels whose numbers run on from record to record.
        joined.append(rows)
    notes.add(
        f"Positions were given for {counted(sizes[0], 'record')} and {counted(sizes[1], 'channel')}, "
        "and matched to the traces by number."
    )
    return joined[0], joined[1]


def _by_channel_alone(listed: Array | None, channel: Array, notes: Notes) -> Array | None:
    """The row of each trace, for a table with no record numbers; None if the rows are to be taken in file order.

    A running trace number gives the order of the rows. Channel numbers can only be checked against the traces.
    """
    if listed is not None and np.unique(listed).size == listed.size == np.ptp(listed) + 1:
        notes.add(f"Positions were given for each of {counted(listed.size, 'trace')}, in the order of their numbers.")
        return np.argsort(listed)
    ranks = [np.unique(numbers, return_inverse=True)[1] for numbers in (listed, channel) if numbers is not None]
    if ranks[0].max() == ranks[-1].max() and not np.array_equal(ranks[0], ranks[-1]):
        raise FileFormatError(
            "the table's channels are not in the same order as the traces; add a column of field records, named ffid"
        )
    return None


def _counted_within(record: Array, order_by: Array) -> Array:
    order = np.lexsort((order_by, record))
    count = np.empty(record.size, np.int64)
    count[order] = np.arange(record.size) - np.searchsorted(record[order], record[order])
    return count


def _joined_pairs(
    keys: Keys, records: Array, columns: dict[str, Array], record: Array, channel: Array, notes: Notes
) -> Array | None:
    """The row of each trace, for a table with a row for each record and channel; None to use file order."""
    channels, in_order = keys.channel, np.arange(records.size)
    if channels is None:
        channels, channel = _counted_within(records, in_order), _counted_within(record, channel)
    listed, wanted = (records << 32) + channels, (record << 32) + channel
    if np.array_equal(listed, wanted):
        rows = in_order
    elif np.unique(listed).size < listed.size and not keys.are_field_records and listed.size == wanted.size:
        return None  # Shot points, of which some were shot twice.
    else:
        rows = _found(wanted, listed)
        _refuse_clashes(listed, wanted, columns)
    if (rows < 0).any() and listed.size == wanted.size:
        shared = np.isin(record, records)
        if shared.all() or not shared.any() or not keys.are_field_records:
            by_table, by_file = np.lexsort((channels, records)), np.lexsort((channel, record))
            counts = [np.unique(numbers, return_counts=True)[1] for numbers in (records, record)]
            if not np.array_equal(counts[0], counts[1]):
                is_sorted = np.array_equal(by_table, in_order)
                notes.add(
                    "The record numbers in the table do not match the headers, and were not used.", doubt=not is_sorted
                )
                return None
            rows[by_file] = by_table
            if np.array_equal(rows, in_order):
                return None
            _doubt_ranks(notes)
    if (rows < 0).all():
        raise FileFormatError(
            f"the table has records {records.min()} to {records.max()} and channels {channels.min()} to "
            f"{channels.max()}, but the traces have records {record.min()} to {record.max()} and channels "
            f"{channel.min()} to {channel.max()}; number the rows as the headers do"
        )
    notes.add(
        f"Positions were matched to {counted(np.count_nonzero(rows >= 0), 'trace')} by record and channel number."
    )
    return rows


def _refuse_clashes(listed: Array, wanted: Array, columns: dict[str, Array]) -> None:
    first = _found(listed, listed)
    differs = np.any([values != values[first] for values in columns.values()], axis=0) & np.isin(listed, wanted)
    for key in listed[differs][:1]:
        raise FileFormatError(
            f"the table gives two positions to channel {key & 0xFFFFFFFF} of record {key >> 32}; keep only one"
        )


def _doubt_ranks(notes: Notes) -> None:
    notes.add(
        "The table and the headers number the records or the channels differently, "
        "so rows and traces were paired in the order of their numbers; check that this is right.",
        doubt=True,
    )
