"""Reading a line's traces from their files, with a record of what the samples showed."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.io.formats.trace_file import CHUNK_BYTES
from pylops_rom.io.reading import Notes, counted, naming, reading
from pylops_rom.survey import MapLine

_UNREAD, _SOUND, _ZEROS, _BROKEN = range(4)
_MOST_NAMED = 8


class TraceStore(Protocol):
    """Numbered traces on one time axis."""

    @property
    def longest(self) -> int:
        """The most samples that reading one trace takes."""

    def read(self, traces: Array) -> Array:
        """Some of the traces in float32."""


@dataclass(frozen=True, eq=False)
class TraceIndex:
    """Which trace belongs to which source and receiver, sorted by source, by receiver and by its place in the files."""

    store: TraceStore
    trace: Array
    receiver: Array
    first_of_source: Array
    channel: Array  # Of each receiver, or 0 if it changes from shot to shot.
    scatter: Array | None = None  # The metres from each trace's station to its receiver, if any lies off its station.

    @classmethod
    def of(
        cls,
        store: TraceStore,
        source: Array,
        receiver: Array,
        sources: int,
        channel: Array,
        scatter: Array | None = None,
    ) -> "TraceIndex":
        """The index of traces whose station numbers are ``source`` and ``receiver``."""
        order = np.lexsort((receiver, source))
        first = np.searchsorted(source[order], np.arange(sources + 1))
        scatter = scatter[order].astype(np.float32) if scatter is not None and scatter.any() else None
        return cls(store, order.astype(np.uint32), receiver[order].astype(np.int32), first, channel, scatter)

    def spread(self, sources: slice, receivers: slice) -> slice:
        """The range of ``receivers`` that recorded some sources, or all of ``receivers`` if none did."""
        heard = self.receiver[self.first_of_source[sources.start] : self.first_of_source[sources.stop]]
        heard = heard[(heard >= receivers.start) & (heard < receivers.stop)]
        return slice(int(heard.min()), int(heard.max()) + 1) if heard.size else receivers

    def within(self, sources: slice, receivers: slice) -> tuple[Array, Array]:
        """The entries of some stations, and the flat (source, receiver) cell of each."""
        edges = self.first_of_source[sources.start : sources.stop + 1]
        source, receiver = np.repeat(np.arange(edges.size - 1), np.diff(edges)), self.receiver[edges[0] : edges[-1]]
        inside = np.flatnonzero((receiver >= receivers.start) & (receiver < receivers.stop))
        return edges[0] + inside, source[inside] * (receivers.stop - receivers.start) + receiver[
            inside
        ] - receivers.start

    def stacked(self, entries: Array, cells: Array, shape: tuple[int, int]) -> tuple[Array, Array]:
        """The mean of the usable traces of each of ``shape[0]`` cells, and the state of each entry."""
        data, fold, state = np.zeros(shape, np.float32), np.zeros(shape[0], np.int32), np.zeros(entries.size, np.uint8)
        order, step = np.argsort(self.trace[entries]), max(1, CHUNK_BYTES // (4 * self.store.longest))
        for start in range(0, entries.size, step):
            some = order[start : start + step]
            values, cell = self.store.read(self.trace[entries[some]]), cells[some]
            largest = np.maximum(values.max(axis=1), -values.min(axis=1))
            state[some] = np.select([largest == 0, ~np.isfinite(largest)], [_ZEROS, _BROKEN], _SOUND)
            usable = np.flatnonzero(state[some] == _SOUND)
            leading = usable[np.unique(cell[usable], return_index=True)[1]]
            fresh = leading[fold[cell[leading]] == 0]
            data[cell[fresh]], fold[cell[fresh]] = values[fresh], 1
            for repeat in np.setdiff1d(usable, fresh, assume_unique=True):
                at = cell[repeat]
                fold[at] += 1
                data[at] += (values[repeat].astype(float) - data[at]) / fold[at]
        return data, state


def note_samples(state: Array, cells: Array, notes: Notes) -> Array:
    """Note how many traces were masked or stacked, and return the cells that have a usable trace."""
    if silent := np.count_nonzero(state == _ZEROS):
        notes.add(f"Masked {counted(silent, 'trace')} of zeros.", kind="zeros")
    if broken := np.count_nonzero(state == _BROKEN):
        notes.add(f"Masked {counted(broken, 'trace')} with NaN or infinite samples.", doubt=True, kind="broken")
    live, fold = np.unique(cells[state == _SOUND], return_counts=True)
    if (fold > 1).any():
        notes.add(
            f"Stacked {fold[fold > 1].sum():,} traces that share a source and a receiver into "
            f"{np.count_nonzero(fold > 1):,}, by averaging.",
            kind="stacked",
        )
    return live


def note_dead(name: str, x: Array, channel: Array | None, dead: Array, line: MapLine, notes: Notes) -> None:
    """Add a note that names the ``dead`` shots or receivers among those at ``x``."""
    places = [
        (f"channel {channel[k]} " if channel is not None and channel[k] else "") + f"at {line.name(x[k])}"
        for k in dead[:_MOST_NAMED]
    ]
    if places:
        notes.add(f"{counted(dead.size, f'dead {name}')}: {', '.join(places)}{', ...' * (dead.size > _MOST_NAMED)}.")


class FileSamples:
    """A line's samples, in one row for each ``shot`` and ``receiver``. A bad trace counts once, even if read again."""

    def __init__(
        self,
        name: str,
        index: TraceIndex,
        stations: tuple[Array, Array],
        samples: int,
        line: MapLine,
        notes: tuple[str, ...],
    ) -> None:
        self._name, self._index, self._stations, self._length, self.notes = name, index, stations, samples, notes
        shot = np.repeat(np.arange(stations[0].size, dtype=np.int32), np.diff(index.first_of_source))
        opens = np.flatnonzero(np.diff(shot, prepend=-1) | np.diff(index.receiver, prepend=-1))
        self._firsts, self._state = np.append(opens, shot.size).astype(np.uint32), np.zeros(shot.size, np.uint8)
        self.shot, self.receiver = shot[opens], index.receiver[opens]
        self.scatter = None if index.scatter is None else index.scatter[opens]
        self._line, self._has_warned = line, False

    def read(self, rows: Array) -> Array:
        """Some rows in float32, with repeated traces stacked."""
        entries, cells = self._entries(rows)
        with naming(self._name):
            data, self._state[entries] = self._index.stacked(entries, cells, (rows.size, self._length))
        if not self._has_warned and (broken := cells[self._state[entries] == _BROKEN]).size:
            self._has_warned, at = True, self._line.name(self._stations[0][self.shot[rows[broken[0]]]])
            with reading(self._name) as notes:
                notes.add(
                    f"Traces with NaN or infinite samples are being masked; the first is in the shot at {at}.",
                    doubt=True,
                )
        return data

    def faults(self) -> tuple[str, ...]:
        """Notes on the traces that have been read."""
        notes, seen = Notes(), np.flatnonzero(self._state[self._firsts[:-1]] != _UNREAD)
        entries, cells = self._entries(seen)
        live = seen[note_samples(self._state[entries], cells, notes)]
        kinds = ("shot", self.shot, None), ("receiver", self.receiver, self._index.channel)
        for (name, station, channel), x in zip(kinds, self._stations, strict=True):
            # A station is not dead while some of its traces have not been seen.
            unseen = np.bincount(station, minlength=x.size) - np.bincount(station[seen], minlength=x.size)
            dead = np.flatnonzero((unseen == 0) & (np.bincount(station[live], minlength=x.size) == 0))
            note_dead(name, x, channel, dead, self._line, notes)
        if notes.lines and seen.size < self.shot.size:
            notes.add(f"Those counts are of the {entries.size:,} traces that were read, of {self._state.size:,}.")
        return tuple(notes.lines)

    def _entries(self, rows: Array) -> tuple[Array, Array]:
        """The index entries of some rows, and for each entry the place of its row in ``rows``."""
        firsts = self._firsts[rows].astype(np.int64)
        counts = self._firsts[rows + 1] - firsts
        cells = np.repeat(np.arange(rows.size), counts)
        return np.arange(cells.size) + (firsts - np.cumsum(counts) + counts)[cells], cells
