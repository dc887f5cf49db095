"""A table of a line's traces, whose samples are read on demand."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.memory import require_memory
from pylops_rom.survey.gathers import (
    Gathers,
    GatherSource,
    empty_window,
    extent_of,
    line_of,
    sea_floor_of,
    topography_of,
)
from pylops_rom.survey.line import MapLine
from pylops_rom.survey.sea_floor import SeaFloor
from pylops_rom.survey.topography import Topography
from pylops_rom.survey.windows import FILLED, WindowSamples, first_reach, scanned_groups

_GROUP_BYTES = 64e6  # The size of the gathers, as shots by receivers by samples, that a stage gets at a time.


class Samples(Protocol):
    """The store from which a :class:`Traces` table reads its samples."""

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes on the line that were made before any samples were read."""

    def faults(self) -> tuple[str, ...]:
        """The notes on the faults that were found in the samples read so far."""

    def read(self, rows: Array) -> Array:
        """The samples of the traces with these row numbers in the whole table. A dead trace is all zero."""


@dataclass(frozen=True, eq=False)
class Traces:
    """The traces of a line as a table, sorted by shot and then by receiver, with their samples read on demand.

    Make one with :meth:`of`. The table takes about 25 bytes per trace, however long the records are and however
    irregular the stations are. It can be passed to any function that takes gathers.

    Attributes
    ----------
    source_x, source_z, receiver_x, receiver_z
        The ascending positions of the stations along the line, and their depths, in metres.
    shot, receiver
        For each trace, the index of its shot in ``source_x`` and of its receiver in ``receiver_x``, ``(n,)``.
    scatter
        For each trace, the true position of its receiver minus the position of its station, in metres, ``(n,)``.
    time
        Times of the samples in seconds, ``(nt,)``.
    line, topography, sea_floor
        As for :class:`Gathers`.
    name
        The name of the file or files, as messages show it.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> gathers = rom.Gathers(np.ones((4, 4, 10)), 0.004 * np.arange(10), 25.0 * np.arange(4))
    >>> traces = rom.Traces.of(gathers)
    >>> far = traces.select(traces.offset >= 50)
    >>> len(traces), far.offset.tolist(), far.read().shape
    (16, [50.0, 75.0, 50.0], (3, 10))
    """

    source_x: Array = field(repr=False)
    source_z: Array = field(repr=False)
    receiver_x: Array = field(repr=False)
    receiver_z: Array = field(repr=False)
    shot: Array = field(repr=False)
    receiver: Array = field(repr=False)
    scatter: Array = field(repr=False)
    time: Array = field(repr=False)
    line: MapLine
    topography: Topography | None
    sea_floor: SeaFloor | None
    name: str
    _samples: Samples = field(repr=False)
    _rows: Array = field(repr=False)

    @classmethod
    def of(cls, source: GatherSource) -> "Traces":
        """Make the table of traces for :class:`Gathers`, :class:`GatherFiles` or any other :class:`GatherSource`.

        No samples are read, unless reading its windows is the only way to learn which traces the source has.
        """
        if isinstance(source, Traces):
            return source
        if isinstance(source, Gathers):
            shot, receiver = np.nonzero(source.live)
            samples = _Cube(source, shot, receiver)
            return cls.on(source, (source.source_z, source.receiver_z), (shot, receiver), samples)
        if (traces := getattr(type(source), "traces", None)) is not None:
            return traces(source)
        windows = WindowSamples(source)
        return cls.on(source, (windows.source_z, windows.receiver_z), (windows.shot, windows.receiver), windows)

    @classmethod
    def on(
        cls,
        source: GatherSource,
        depths: tuple[Array, Array],
        stations: tuple[Array, Array],
        samples: Samples,
        scatter: Array | None = None,
    ) -> "Traces":
        """Make a table with the positions and times of ``source``, whose samples are read from ``samples``.

        ``depths`` holds the depths of the sources and of the receivers. ``stations`` holds each trace's shot index and
        receiver index.
        """
        shot, receiver = (numbers.astype(np.int32, copy=False) for numbers in stations)
        return cls(
            source.source_x,
            depths[0],
            source.receiver_x,
            depths[1],
            shot,
            receiver,
            np.zeros(shot.size, np.float32) if scatter is None else scatter,
            source.time,
            line_of(source),
            topography_of(source),
            sea_floor_of(source),
            getattr(source, "name", ""),
            samples,
            np.arange(shot.size, dtype=np.uint32),
        )

    def __len__(self) -> int:
        return self.shot.size

    def __bool__(self) -> bool:
        """Always true, so that a table with no live trace still counts as a survey that was given."""
        return True

    @property
    def notes(self) -> tuple[str, ...]:
        """What was found in the headers and in the samples that have been read so far, one sentence each."""
        return tuple(dict.fromkeys((*self._samples.notes, *self._samples.faults())))

    @property
    def offset(self) -> Array:
        """The signed offset of each trace in metres: the receiver's true position minus the source's."""
        return self.receiver_x[self.receiver] + self.scatter - self.source_x[self.shot]

    @cached_property
    def longest_offsets(self) -> Array:
        """The largest absolute offset of each shot in metres, ``(ns,)``."""
        longest, shots = np.zeros(self.source_x.size), np.flatnonzero(np.diff(self._firsts))
        ends = self.receiver_x[self.receiver[[self._firsts[shots], self._firsts[shots + 1] - 1]]]
        longest[shots] = np.abs(ends - self.source_x[shots]).max(axis=0)
        return longest

    @cached_property
    def _firsts(self) -> Array:
        return np.searchsorted(self.shot, np.arange(self.source_x.size + 1))

    def read(self, traces: Array | slice = slice(None)) -> Array:
        """Read the samples of all traces, or of those chosen by a mask or an index: ``(n, nt)``, zero if dead."""
        rows = self._rows[traces]
        self._require_memory(rows.size, f"{rows.size:,} traces")
        return self._samples.read(rows)

    def select(self, kept: Array | slice) -> "Traces":
        """The traces chosen by a mask, a slice or ascending indices. Stations with no chosen trace are dropped."""
        return self._on_stations(kept, np.unique(self.shot[kept]), np.unique(self.receiver[kept]))

    def altered(self, change: Callable[[Array, Array], Array]) -> "Traces":
        """The same traces, whose samples pass through ``change(samples, offsets)`` whenever they are read."""
        return replace(self, _samples=_Altered(self, change), _rows=np.arange(len(self), dtype=np.uint32))

    def within(self, first: float, last: float) -> "Traces":
        """The traces whose source and receiver both lie between ``first`` and ``last`` metres.

        Every station in that range is kept, even if it has no trace left.
        """
        shots, receivers = (np.flatnonzero((x >= first) & (x <= last)) for x in (self.source_x, self.receiver_x))
        if not (shots.size and receivers.size):
            raise empty_window(self.line, first, last)
        own = np.arange(self._firsts[shots[0]], self._firsts[shots[-1] + 1])
        heard = self.receiver[own]
        return self._on_stations(own[(heard >= receivers[0]) & (heard <= receivers[-1])], shots, receivers)

    def window(self, first: float, last: float) -> Gathers:
        """Read the traces with source and receiver between ``first`` and ``last`` metres, as :class:`Gathers`."""
        return self.within(first, last).gathers()

    def gathers(self) -> Gathers:
        """Read all the traces as :class:`Gathers`, which hold every pair of a shot and a receiver station."""
        shape = self.source_x.size, self.receiver_x.size
        self._require_memory(shape[0] * shape[1], f"{shape[0]:,} shots by {shape[1]:,} receivers")
        samples = self.read()
        if len(self) < shape[0] * shape[1]:
            samples, rows = np.zeros((*shape, self.time.size), samples.dtype), samples
            samples[self.shot, self.receiver] = rows
        return Gathers(
            samples.reshape(*shape, -1),
            self.time,
            self.source_x,
            self.receiver_x,
            source_z=self.source_z,
            receiver_z=self.receiver_z,
            line=self.line,
            notes=self._samples.notes,
            topography=self.topography,
            sea_floor=self.sea_floor,
        )

    def of_shots(self, first: int, count: int) -> "Traces":
        """All the traces of ``count`` consecutive shots, starting at the shot with index ``first``."""
        shots = np.arange(first, min(first + count, self.source_x.size))
        own = slice(self._firsts[first], self._firsts[shots[-1] + 1])
        return self._on_stations(own, shots, np.unique(self.receiver[own]))

    def some_shots(self, count: int) -> "Traces":
        """All the traces of at most ``count`` shots, which are spread evenly over the shots that have traces."""
        shots = np.flatnonzero(np.diff(self._firsts))
        places = np.linspace(0, shots.size - 1, min(count, shots.size)).round().astype(int)
        return self.select(np.isin(self.shot, shots[places]))

    def shots_that_fit(self, first: int, most_bytes: float) -> int:
        """How many shots, from index ``first`` on, fit in gathers of ``most_bytes`` bytes. It is at least one."""
        heard, pairs = np.zeros(self.receiver_x.size, bool), most_bytes / (4 * self.time.size)
        for count, shot in enumerate(range(first, self.source_x.size)):
            heard[self.receiver[self._firsts[shot] : self._firsts[shot + 1]]] = True
            if count and (count + 1) * np.count_nonzero(heard) > pairs:
                return count
        return self.source_x.size - first

    def _on_stations(self, kept: Array | slice, shots: Array, receivers: Array) -> "Traces":
        return replace(
            self,
            source_x=self.source_x[shots],
            source_z=self.source_z[shots],
            receiver_x=self.receiver_x[receivers],
            receiver_z=self.receiver_z[receivers],
            shot=np.searchsorted(shots, self.shot[kept]).astype(np.int32),
            receiver=np.searchsorted(receivers, self.receiver[kept]).astype(np.int32),
            scatter=self.scatter[kept],
            _rows=self._rows[kept],
        )

    def _require_memory(self, traces: int, what: str) -> None:
        require_memory(
            traces * (4.0 * self.time.size + 32),
            f"{self.name}{': ' * bool(self.name)}holding {what} by {self.time.size:,} samples",
            "choose a part of the line (x_range, --x-range)",
        )


@dataclass(frozen=True, eq=False)
class _Cube:
    gathers: Gathers
    shot: Array
    receiver: Array

    @property
    def notes(self) -> tuple[str, ...]:
        return self.gathers.notes

    def faults(self) -> tuple[str, ...]:
        return ()

    def read(self, rows: Array) -> Array:
        return self.gathers.data[self.shot[rows], self.receiver[rows]]


@dataclass(frozen=True, eq=False)
class _Altered:
    traces: Traces
    change: Callable[[Array, Array], Array]

    @property
    def notes(self) -> tuple[str, ...]:
        return self.traces._samples.notes

    def faults(self) -> tuple[str, ...]:
        return self.traces._samples.faults()

    @cached_property
    def _offset(self) -> Array:
        return self.traces.offset

    def read(self, rows: Array) -> Array:
        return self.change(self.traces.read(rows), self._offset[rows])


def shot_groups(source: GatherSource) -> Iterator[Gathers]:
    """Yield every shot once with all its traces, a few neighbouring shots at a time, to bound the memory used."""
    # The class is asked, not the object, so that a wrapper which forwards unknown attributes is read by its windows.
    if not (isinstance(source, Gathers | Traces) or hasattr(type(source), "traces")):
        yield from (gathers for gathers, _ in scanned_groups(source))
        return
    traces = Traces.of(source)
    for first, last in _neighbours(traces) if len(traces) else ():
        while first < last:
            count = min(traces.shots_that_fit(first, _GROUP_BYTES), last - first)
            group, first = traces.of_shots(first, count), first + count
            if len(group) and (heard := (gathers := group.gathers()).live.any(axis=0)).any():
                yield gathers if heard.all() else gathers.select(np.arange(count), np.flatnonzero(heard))


def _neighbours(traces: Traces) -> Iterator[tuple[int, int]]:
    """Yield ranges of shots that each span about one spread length. On a short line, one range takes all the rest."""
    (start, end), x, reach, first = extent_of(traces), traces.source_x, first_reach(traces), 0
    while first < x.size:
        last = int(np.searchsorted(x, x[first] + reach, side="right"))
        if x[first] - reach <= start and x[last - 1] + reach >= end:
            last = x.size
        elif traces.longest_offsets[first:last].max() >= FILLED * reach:
            reach *= 2
            continue
        yield first, last
        first = last
