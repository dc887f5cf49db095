"""Shot gathers that stay in their files until a part of the line is asked for."""

from dataclasses import dataclass, field

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.io.gathers.file_samples import FileSamples, TraceIndex, note_dead, note_samples
from pylops_rom.io.reading import Notes, reading
from pylops_rom.memory import require_memory
from pylops_rom.survey import Gathers, MapLine, SeaFloor, Topography, Traces
from pylops_rom.survey.gathers import empty_window


@dataclass(frozen=True, eq=False)
class GatherFiles:
    """A line whose headers have been read, and whose samples are read on demand.

    :func:`open_gathers` returns it. It can be pickled, and then used wherever its files have the same paths.

    Attributes
    ----------
    name
        The name of the file or files, as messages show it.
    source_x, receiver_x
        Ascending positions along the line in metres, ``(ns,)`` and ``(nr,)``.
    source_z, receiver_z
        The depths of the sources and receivers below the surface in metres, ``(ns,)`` and ``(nr,)``.
    time
        Times of the samples in seconds, ``(nt,)``.
    line
        Where the line lies on the map.
    notes
        What the headers showed and what was done about it, one sentence each.
    topography
        The elevation of the ground, or None if the ground is level.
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
        """The longest offset of each shot in metres, ``(ns,)``."""
        spreads = np.split(self._index.receiver, self._index.first_of_source[1:-1])
        pairs = zip(self.source_x, spreads, strict=True)
        return np.array([np.abs(self.receiver_x[spread] - x).max(initial=0) for x, spread in pairs])

    def traces(self) -> Traces:
        """The line as a table of :class:`Traces`. No sample is read."""
        axes = self.source_x, self.receiver_x
        samples = FileSamples(self.name, self._index, axes, self.time.size, self.line, self.notes)
        depths, stations = (self.source_z, self.receiver_z), (samples.shot, samples.receiver)
        return Traces.on(self, depths, stations, samples, samples.scatter)

    def read(self) -> Gathers:
        """Read the whole line, as :class:`Gathers` with float32 data."""
        return self.window(-np.inf, np.inf)

    def window(self, first: float, last: float) -> Gathers:
        """Read the :class:`Gathers` whose sources and receivers lie at positions from ``first`` to ``last`` metres."""
        return self._read(_between(self.source_x, first, last), _between(self.receiver_x, first, last), first, last)

    def window_of_shots(self, shots: tuple[float, float], first: float, last: float) -> Gathers:
        """Read the shots in the range of positions ``shots``, with their receivers from ``first`` to ``last`` m."""
        sources, receivers = _between(self.source_x, *shots), _between(self.receiver_x, first, last)
        return self._read(sources, self._index.spread(sources, receivers), first, last)

    def _read(self, sources: slice, receivers: slice, first: float, last: float) -> Gathers:
        shape = (sources.stop - sources.start, receivers.stop - receivers.start)
        with reading(self.name) as notes:
            if min(shape) <= 0 or not first <= last:
                raise empty_window(self.line, first, last)
            require_memory(
                shape[0] * shape[1] * (4 * self.time.size + 32),
                f"{self.name}: holding {shape[0]:,} shots by {shape[1]:,} receivers by {self.time.size:,} samples",
                "use open_gathers, which reads the line a part at a time, "
                "or read one part with its window(first, last)",
            )
            entries, cells = self._index.within(sources, receivers)
            data, state = self._index.stacked(entries, cells, (shape[0] * shape[1], self.time.size))
            live = np.zeros(shape, bool)
            live.flat[note_samples(state, cells, notes)] = True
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
            # In a window, a station may have no trace only because the other ends of its traces lie outside.
            dead = np.flatnonzero(~alive & (whole | np.isin(np.arange(x.size), recorded)))
            note_dead(name, x, channel, dead, self.line, notes)


def _between(x: Array, first: float, last: float) -> slice:
    return slice(int(np.searchsorted(x, first)), int(np.searchsorted(x, last, side="right")))
