"""Shot gathers that stay in their files until a stretch of the line is asked for."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.io.reading import Notes, counted, reading
from pylops_rom.io.trace_file import CHUNK_BYTES
from pylops_rom.memory import require_memory
from pylops_rom.survey import Gathers, MapLine, SeaFloor, Topography


class TraceStore(Protocol):
    """Numbered traces on one time axis."""

    @property
    def longest(self) -> int:
        """The most samples that reading one trace takes."""

    def read(self, traces: Array) -> Array:
        """Some of the traces in float32."""


@dataclass(frozen=True, eq=False)
class TraceIndex:
    """Which trace belongs to which source and receiver, sorted by source."""

    store: TraceStore
    trace: Array
    receiver: Array
    first_of_source: Array
    channel: Array  # Of each receiver, or 0 if it changes from shot to shot.

    @classmethod
    def of(cls, store: TraceStore, source: Array, receiver: Array, sources: int, channel: Array) -> "TraceIndex":
        """The index of traces whose station numbers are ``source`` and ``receiver``."""
        order = np.argsort(source, kind="stable")
        first = np.searchsorted(source[order], np.arange(sources + 1))
        return cls(store, order.astype(np.uint32), receiver[order].astype(np.int32), first, channel)

    def within(self, sources: slice, receivers: slice) -> tuple[Array, Array]:
        """The traces of some stations in file order, and the flat (source, receiver) cell of each."""
        edges = self.first_of_source[sources.start : sources.stop + 1]
        source = np.repeat(np.arange(edges.size - 1), np.diff(edges))
        trace, receiver = self.trace[edges[0] : edges[-1]], self.receiver[edges[0] : edges[-1]]
        inside = np.flatnonzero((receiver >= receivers.start) & (receiver < receivers.stop))
        inside = inside[np.argsort(trace[inside])]
        cell = source[inside] * (receivers.stop - receivers.start) + receiver[inside] - receivers.start
        return trace[inside], cell

    def spread(self, sources: slice, receivers: slice) -> slice:
        """The part of ``receivers`` that recorded some sources; all of them if none did."""
        heard = self.receiver[self.first_of_source[sources.start] : self.first_of_source[sources.stop]]
        heard = heard[(heard >= receivers.start) & (heard < receivers.stop)]
        return slice(int(heard.min()), int(heard.max()) + 1) if heard.size else receivers


@dataclass(frozen=True, eq=False)
class GatherFiles:
    """A line whose headers have been read, and whose samples are read on demand.

    Made by :func:`open_gathers`. It can be pickled, and then used wherever its files have the same paths.

    Attributes
    ----------
    name
        The file or files, for messages.
    source_x, receiver_x
        Ascending positions along the line in metres, ``(ns,)`` and ``(nr,)``.
    source_z, receiver_z
        Their depths below the surface in metres, of the same shapes.
    time
        Times of the samples in seconds, ``(nt,)``.
    line
        Where the line lies on the map.
    notes
        What the headers showed and what was done about it, one sentence each.
    topography
        The ground's shape, if it is not level.
    sea_floor
        The depth of the water, if the headers give it.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> gathers = rom.Gathers(np.ones((4, 4, 10)), 0.004 * np.arange(10), 25.0 * np.arange(4))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rom.write_gathers(f"{folder}/line.sgy", gathers)
    ...     files = rom.open_gathers(f"{folder}/line.sgy")
    ...     part = files.window(0.0, 30.0)
    >>> files.trace_count, part.data.shape
    (16, (2, 2, 10))
    """

    name: str
    source_x: Array = field(repr=False)
    receiver_x: Array = field(repr=False)
    source_z: Array = field(repr=False)
    receiver_z: Array = field(repr=False)
    time: Array = field(repr=False)
    line: MapLine
    notes: tuple[str, ...]
    _index: TraceIndex = field(repr=False)
    topography: Topography | None = None
    sea_floor: SeaFloor | None = None

    @property
    def trace_count(self) -> int:
        """How many traces there are, without those that the headers mark as auxiliary or dead."""
        return self._index.trace.size

    @property
    def longest_offsets(self) -> Array:
        """Of each source's traces, in metres, ``(ns,)``."""
        spreads = np.split(self._index.receiver, self._index.first_of_source[1:-1])
        pairs = zip(self.source_x, spreads, strict=True)
        return np.array([np.abs(self.receiver_x[spread] - x).max(initial=0) for x, spread in pairs])

    def read(self) -> Gathers:
        """Read the whole line, as :class:`Gathers` with float32 data."""
        return self.window(-np.inf, np.inf)

    def window(self, first: float, last: float) -> Gathers:
        """Read as :class:`Gathers` the traces whose source and receiver both lie from ``first`` to ``last`` metres."""
        return self._read(_between(self.source_x, first, last), _between(self.receiver_x, first, last), first, last)

    def window_of_shots(self, shots: tuple[float, float], first: float, last: float) -> Gathers:
        """Read the sources between the two positions ``shots``, with their receivers from ``first`` to ``last`` m."""
        sources, receivers = _between(self.source_x, *shots), _between(self.receiver_x, first, last)
        return self._read(sources, self._index.spread(sources, receivers), first, last)

    def _read(self, sources: slice, receivers: slice, first: float, last: float) -> Gathers:
        shape = (sources.stop - sources.start, receivers.stop - receivers.start)
        with reading(self.name) as notes:
            if min(shape) <= 0 or not first <= last:
                raise InputError(f"no trace has its source and receiver between {first:.7g} m and {last:.7g} m")
            require_memory(
                shape[0] * shape[1] * (4 * self.time.size + 32),
                f"{self.name}: holding {shape[0]:,} shots by {shape[1]:,} receivers by {self.time.size:,} samples",
                "read a stretch at a time with open_gathers(...).window(first, last)",
            )
            traces, cells = self._index.within(sources, receivers)
            data, fold = self._stack(traces, cells, shape[0] * shape[1], notes)
            live = fold.reshape(shape) > 0
            if live.any() or shape != (self.source_x.size, self.receiver_x.size):
                self._note_dead(live, cells, sources, receivers, notes)
            else:
                notes.add("No trace is live; check the export and the sample format.", doubt=True)
        return Gathers(
            data.reshape(*shape, -1),
            self.time,
            self.source_x[sources],
            self.receiver_x[receivers],
            source_z=self.source_z[sources],
            receiver_z=self.receiver_z[receivers],
            live=live,
            line=self.line,
            topography=self.topography,
            sea_floor=self.sea_floor,
            notes=(*self.notes, *(note for note in notes.lines if note not in self.notes)),
        )

    def _stack(self, traces: Array, cells: Array, size: int, notes: Notes) -> tuple[Array, Array]:
        """The mean of the usable traces of each cell, and how many those are."""
        data, fold = np.zeros((size, self.time.size), np.float32), np.zeros(size, np.int32)
        step, silent, broken = max(1, CHUNK_BYTES // (4 * self._index.store.longest)), 0, 0
        for start in range(0, traces.size, step):
            values, cell = self._index.store.read(traces[start : start + step]), cells[start : start + step]
            largest = np.maximum(values.max(axis=1), -values.min(axis=1))
            silent += int(np.count_nonzero(largest == 0))
            broken += int(np.count_nonzero(~np.isfinite(largest)))
            usable = np.flatnonzero(np.isfinite(largest) & (largest > 0))
            leading = usable[np.unique(cell[usable], return_index=True)[1]]
            fresh = leading[fold[cell[leading]] == 0]
            data[cell[fresh]], fold[cell[fresh]] = values[fresh], 1
            for repeat in np.setdiff1d(usable, fresh, assume_unique=True):
                at = cell[repeat]
                fold[at] += 1
                data[at] += (values[repeat].astype(float) - data[at]) / fold[at]
        if silent:
            notes.add(f"Masked {counted(silent, 'trace')} of zeros.", kind="zeros")
        if broken:
            notes.add(f"Masked {counted(broken, 'trace')} with NaN or infinite samples.", doubt=True, kind="broken")
        if (fold > 1).any():
            notes.add(
                f"Stacked {fold[fold > 1].sum():,} traces that share a source and a receiver into "
                f"{np.count_nonzero(fold > 1):,}, by their mean.",
                kind="stacked",
            )
        return data, fold

    def _note_dead(self, live: Array, cells: Array, sources: slice, receivers: slice, notes: Notes) -> None:
        whole = live.shape == (self.source_x.size, self.receiver_x.size)
        kinds = (
            ("shot", self.source_x[sources], None, live.any(axis=1), cells // live.shape[1]),
            (
                "receiver",
                self.receiver_x[receivers],
                self._index.channel[receivers],
                live.any(axis=0),
                cells % live.shape[1],
            ),
        )
        for name, x, channel, alive, recorded in kinds:
            # In a window, a station may be silent only because its partners lie outside.
            dead = np.flatnonzero(~alive & (whole | np.isin(np.arange(x.size), recorded)))
            places = [
                (f"channel {channel[k]} " if channel is not None and channel[k] else "") + f"at {x[k]:.8g} m"
                for k in dead[:8]
            ]
            if places:
                notes.add(f"{counted(dead.size, f'dead {name}')}: {', '.join(places)}{', ...' * (dead.size > 8)}.")


def _between(x: Array, first: float, last: float) -> slice:
    return slice(int(np.searchsorted(x, first)), int(np.searchsorted(x, last, side="right")))
