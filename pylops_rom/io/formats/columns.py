"""The header words of millions of traces, kept small: most words never change, or change only from shot to shot."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pylops_rom.arrays import Array

_LONG_RUN = 8  # Traces. Shorter runs of one value take less room written out.
_AT_ONCE = 1 << 14


@dataclass(frozen=True, eq=False)
class _Column:
    """The ``values`` of a word in the narrowest type that holds them, each repeated by its ``counts`` if it has any."""

    values: Array
    counts: Array | None
    dtype: np.dtype[Any]

    @classmethod
    def of(cls, values: Array) -> "_Column":
        firsts, dtype = _run_starts(values), values.dtype
        counts = None if firsts is None else np.diff(firsts, append=values.size)
        values = values if firsts is None else values[firsts]
        if dtype.kind in "iu":
            narrow = np.result_type(*(np.min_scalar_type(end) for end in (values.min(), values.max())))
            values = values.astype(narrow if narrow.itemsize < dtype.itemsize else dtype)
        return cls(np.ascontiguousarray(values), counts, dtype)

    @classmethod
    def joined(cls, parts: list["_Column"]) -> "_Column":
        dtype, counts = np.result_type(*(part.dtype for part in parts)), [part.counts for part in parts]
        if any(some is None for some in counts):
            return cls(np.concatenate([part.written_out() for part in parts]), None, dtype)
        return cls(np.concatenate([part.values for part in parts]), np.concatenate(counts), dtype)  # type: ignore[arg-type]

    def written_out(self) -> Array:
        return self.values if self.counts is None else np.repeat(self.values, self.counts)


@dataclass(frozen=True, eq=False)
class HeaderColumns:
    """``headers[name]`` is a word of each trace, read-only. A selection shares the columns of the whole."""

    _columns: dict[str, _Column]
    size: int
    _rows: Array | None = None

    @classmethod
    def of(cls, records: Iterable[Array]) -> "HeaderColumns":
        """Collect the columns from arrays of headers, holding only one of those arrays at a time."""
        parts, size = defaultdict(list), 0
        for some in records:
            size += some.size
            for name in some.dtype.names or ():
                parts[name].append(_Column.of(some[name]))
        return cls({name: _Column.joined(parts.pop(name)) for name in list(parts)}, size)

    def __getitem__(self, name: str) -> Array:
        column = self._columns[name]
        if column.counts is not None and (column.values == column.values[0]).all():
            values = column.values[0]
        else:
            values = column.written_out() if self._rows is None else column.written_out()[self._rows]
        return np.broadcast_to(np.asarray(values, column.dtype), self.size)

    def select(self, kept: Array) -> "HeaderColumns":
        """The headers that a mask keeps."""
        rows = (np.arange(self.size, dtype=np.uint32) if self._rows is None else self._rows)[kept]
        return HeaderColumns(self._columns, rows.size, rows)

    def with_words(self, **words: Array | int) -> "HeaderColumns":
        """The same headers with other values, of any type, for some words."""
        columns = dict(self._columns)
        for name, values in words.items():
            whole = np.zeros(self.size if self._rows is None else self._rows[-1] + 1, np.asarray(values).dtype)
            whole[slice(None) if self._rows is None else self._rows] = values
            columns[name] = _Column.of(whole)
        return replace(self, _columns=columns)


def distinct(values: Array) -> Array:
    """The sorted distinct values, as from ``np.unique``, but faster where values come in runs."""
    firsts = _run_starts(values)
    ordered = np.sort(values if firsts is None else values[firsts])
    opens = np.append(True, ordered[1:] != ordered[:-1])[: ordered.size]
    return ordered if opens.all() else ordered[opens]


def ranked(values: Array) -> tuple[Array, Array]:
    """The distinct values, and the place of each value among them; in a third of the memory of ``np.unique``."""
    ordered, places = distinct(values), np.empty(values.size, np.int32)
    for part in parts_of(values.size):
        places[part] = np.searchsorted(ordered, values[part])
    return ordered, places


def parts_of(size: int) -> list[slice]:
    """Slices that cover ``size`` traces, each so short that its temporary arrays take negligible memory."""
    return [slice(first, first + _AT_ONCE) for first in range(0, size, _AT_ONCE)]


def _run_starts(values: Array) -> Array | None:
    """The index at which each run of equal values begins; None if the runs are too short to save room."""
    opens = np.append(True, values[1:] != values[:-1])[: values.size]
    return np.flatnonzero(opens) if np.count_nonzero(opens) <= max(1, values.size // _LONG_RUN) else None
