"""The traces of one or more files as one table, on one time axis."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from pylops_rom.arrays import Array, positive
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.columns import HeaderColumns, distinct, ranked
from pylops_rom.io.formats.foreign import foreign_format
from pylops_rom.io.formats.headers import FOOT, HEADER, is_standard, scaled
from pylops_rom.io.formats.seg2 import is_seg2, open_seg2
from pylops_rom.io.formats.trace_file import TraceFile, open_trace_file
from pylops_rom.io.formats.trace_weights import weights_of
from pylops_rom.io.formats.words import WordMap, headers_with
from pylops_rom.io.reading import Notes, PathLike, counted, existing_file, naming, one_number, option
from pylops_rom.limits import INTERVAL, check_start_time
from pylops_rom.memory import require_memory
from pylops_rom.progress import stage

_INDEXING_BYTES = 160  # For each trace, at the peak of placing it.
_SINC_REACH = 12
_MOST_FINER = 16  # The largest ratio of two files' sample intervals. A larger one means a wrong header.
_GLIMPSED = 4  # Files.


@dataclass(frozen=True, eq=False)
class TraceTable:
    """The headers of a selection of traces from one or more files."""

    files: tuple[TraceFile, ...]
    headers: HeaderColumns
    file: Array  # Which file each trace is in.
    row: Array  # Its place in that file.

    @classmethod
    def of(cls, files: Sequence[TraceFile], headers: Iterable[Array], rows: Sequence[Array]) -> "TraceTable":
        """The table of some ``rows`` of each file, whose ``headers`` come in parts of any length."""
        numbers = np.arange(len(files), dtype=np.min_scalar_type(len(files)))
        which = np.repeat(numbers, [some.size for some in rows])
        return cls(tuple(files), HeaderColumns.of(headers), which, np.concatenate(rows))

    def __len__(self) -> int:
        return self.row.size

    def select(self, kept: Array) -> "TraceTable":
        """The traces that a mask keeps."""
        if kept.all():
            return self
        return TraceTable(self.files, self.headers.select(kept), self.file[kept], self.row[kept])

    def with_words(self, **words: Array | int) -> "TraceTable":
        """The same traces, with other values for some header words."""
        return replace(self, headers=self.headers.with_words(**words))

    def of_file(self, name: str) -> Array:
        """An attribute of the files, for each trace."""
        values = np.array([getattr(file, name) for file in self.files])
        return np.broadcast_to(values[0], len(self)) if (values == values[0]).all() else values[self.file]

    def metres(self, name: str | None, scalar: str = "coordinate_scalar") -> Array:
        """A header field in metres. With no name, the smallest step that such a field can hold."""
        lengths = scaled(self.headers[name] if name else np.broadcast_to(1, len(self)), self.headers[scalar])
        return lengths * np.where(self.of_file("feet"), FOOT, 1) if any(f.feet for f in self.files) else lengths

    def points(self, name: str) -> Array:
        """Map coordinates X + iY in metres, of the ``source``, ``receiver`` or ``cdp``."""
        points = self.metres(f"{name}_x").astype(complex)
        points.imag = self.metres(f"{name}_y")
        return points

    def check_coordinates(self, cure: str, notes: Notes) -> None:
        """Refuse coordinates that are angles, and note how the others are converted."""
        if np.isin(self.headers["coordinate_units"], (2, 3, 4)).any():
            raise FileFormatError(
                "the coordinates are in degrees or seconds of arc (trace header byte 89); "
                f"project them to metres, or give {option(cure)}"
            )
        odd = self.headers["coordinate_scalar"][~is_standard(self.headers["coordinate_scalar"])]
        if odd.size:
            notes.add(
                f"The coordinate scalar {odd[0]} is not a power of ten up to 10000, but was applied; "
                f"if the positions are wrong, give {option(cure)}.",
                doubt=True,
            )
        if any(file.feet for file in self.files):
            notes.add("Lengths were converted from feet to metres.")

    def delays(self) -> Array:
        """The recording delay of each trace in milliseconds."""
        return self.milliseconds("delay")

    def milliseconds(self, name: str) -> Array:
        """The header word ``name`` of each trace, as a time in milliseconds."""
        scalar = self.headers["time_scalar"]
        return scaled(self.headers[name], scalar * ((self.of_file("revision") > 0) & is_standard(scalar)))

    def offsets(self) -> Array:
        """The offset word in metres. No scalar applies to it."""
        return self.headers["offset"] * np.where(self.of_file("feet"), FOOT, 1.0)

    def records(self) -> Array:
        """Each trace's record, counted from 0 by file and then by number."""
        return ranked((self.file.astype(np.int64) << 32) + self.headers["record"])[1]

    def named(self, trace: int) -> str:
        """A trace's name for messages: its record and channel, and its file if there are several."""
        record, channel = self.headers["record"][trace], self.headers["channel"][trace]
        file = self.files[self.file[trace]]
        numbers = f"record {record}, " * bool(record) + (f"channel {channel}" if channel else "")
        where = numbers if channel else f"{numbers}trace {self.row[trace] + 1}"
        return where + f" of {file.path.name}" * (len(self.files) > 1)

    def read(self, trace: int) -> Array:
        """The samples of one trace, as they are stored."""
        return self.files[self.file[trace]].read(self.row[[trace]])[0]


def open_traces(path: PathLike, sample_format: str | None, notes: Notes) -> TraceFile:
    """The layout of a SEG-Y, SEG-2 or Seismic Unix file."""
    with naming(path):
        file = existing_file(path).absolute()
        try:
            return (open_seg2 if is_seg2(file) else open_trace_file)(file, sample_format, notes)
        except FileFormatError:
            if foreign := foreign_format(file):
                raise FileFormatError(f"the file is {foreign}") from None
            raise


def scan(
    paths: Sequence[PathLike], sample_format: str | None, notes: Notes, words: WordMap | None = None
) -> TraceTable:
    """Read the trace headers of some files. ``words`` locates any header words that are not in the standard bytes."""
    files = [open_traces(path, sample_format, notes) for path in paths]
    counts = [file.count for file in files]
    require_memory(
        _INDEXING_BYTES * sum(counts),
        f"{paths[0]}: the index of {counted(sum(counts), 'trace')}",
        "split the line into shorter ones",
    )

    def read() -> Iterator[Array]:
        with stage("trace headers", sum(counts)) as indexing:
            for path, opened in zip(paths, files, strict=True):
                with naming(path):
                    for headers in headers_with(opened, words or {}):
                        yield headers
                        indexing.advance(headers.size)

    return TraceTable.of(files, read(), [np.arange(count, dtype=np.uint32) for count in counts])


def glimpse(paths: Sequence[PathLike], sample_format: str | None) -> TraceTable:
    """A sample of the trace headers of a few of the files. It takes no longer for large files."""
    files = [open_traces(path, sample_format, Notes()) for path in paths[:: len(paths) // _GLIMPSED + 1]]
    headers = (file.probe_headers().astype(HEADER) for file in files)
    return TraceTable.of(files, headers, [file.probe_rows() for file in files])


def stated_interval(file: TraceFile, in_traces: Array, cure: str) -> float:
    """The sample interval on which a file's headers agree, in their own unit."""
    if file.exact_interval:
        return file.interval
    values = distinct(in_traces[in_traces > 0]).tolist()
    # Our own file headers agreed with the traces, so another program has changed those since.
    agreed = {*values, 0 if file.content and values else file.interval} - {0}
    if not agreed:
        raise FileFormatError(f"no header gives the sample interval; give {cure}")
    if len(agreed) > 1:
        raise FileFormatError(
            f"the headers disagree on the sample interval: {file.interval:g} in the binary header, "
            f"and {' and '.join(map(str, values[:3]))} in the trace headers; give {cure}"
        )
    return float(agreed.pop())


@dataclass(frozen=True, eq=False)
class AlignedTraces:
    """Traces in files, which can be read on a common time axis."""

    files: tuple[TraceFile, ...]
    file: Array
    row: Array
    time: Array
    lag: Array | None  # Samples by which each trace starts after the axis, if any does.
    weights: Array | None = None
    finer: tuple[Fraction, ...] = ()  # How many of each file's samples span one step of the axis, if files differ.

    @property
    def longest(self) -> int:
        """The most samples that reading one trace takes."""
        return max(file.samples for file in self.files)

    def read(self, traces: Array) -> Array:
        """Some of the traces in float32. Ascending numbers are fastest."""
        data, files = np.zeros((traces.size, self.time.size), np.float32), self.file[traces]
        for number in np.unique(files):
            here = np.flatnonzero(files == number)
            values = self.files[number].read(self.row[traces[here]])
            if self.finer and (ratio := self.finer[number]) != 1:
                from scipy.signal import resample_poly  # Slow to import, and seldom needed.

                values = resample_poly(values, ratio.denominator, ratio.numerator, axis=1, padtype="line")
            if self.lag is None:
                data[here] = values[:, : self.time.size]
                continue
            lags = self.lag[traces[here]]
            for lag in np.unique(lags):
                data[here[lags == lag]] = _delayed(values[lags == lag], float(lag), self.time.size)
        with np.errstate(over="ignore"):
            return data if self.weights is None else data * self.weights[traces, None]


def align(table: TraceTable, interval: float | None, start_time: float | None, notes: Notes) -> AlignedTraces:
    """Put traces on one axis, from the earliest start to the earliest end."""
    step, finer = _common_interval(table, notes) if interval is None else (given_interval(interval), ())
    samples = np.array([(f.samples - 1) // ratio + 1 for f, ratio in zip(table.files, finer, strict=False)])
    if start_time is None:
        starts = table.delays() / 1000
    else:
        starts = np.full(len(table), _given_start(start_time, step * max(file.samples for file in table.files)))
    lag = np.round((starts - starts.min()) / step, 6)
    ends = np.floor(lag) + (samples[table.file] if finer else table.of_file("samples"))
    count = int(ends.min())
    if lag.max() >= count:
        raise FileFormatError(
            f"the traces do not overlap in time: their recording delays run from {starts.min():g} s to "
            f"{starts.max():g} s; if the delays are wrong, give {option('start_time')}"
        )
    if count < 2:
        raise FileFormatError(
            "the traces have only one sample each, so they are not time series; give a seismic record"
        )
    time = starts.min() + step * np.arange(count)
    if lag.any():
        between = np.count_nonzero(lag % 1)
        notes.add(
            f"Recording delays run from {starts.min():g} s to {starts.max():g} s; "
            f"{counted(np.count_nonzero(lag), 'trace')} got zeros in front"
            + (f", and {between:,} of them were shifted by a fraction of a sample." if between else "."),
            doubt=True,
        )
    elif start_time is None and time[0]:
        notes.add(f"The recording delay puts the first sample at {time[0]:g} s.")
    if ends.max() > count:
        notes.add(
            f"Cut {counted(np.count_nonzero(ends > count), 'trace')} by up to {(ends.max() - count) * step:g} s, "
            f"so that all traces end with the shortest, at {time[-1]:g} s.",
            doubt=bool(ends.max() > 1.1 * count),
        )
    weights = weights_of(table.headers["weight"].astype(int), table.of_file("code"), notes)
    return AlignedTraces(table.files, table.file, table.row, time, lag if lag.any() else None, weights, finer)


def retimed(time: Array, interval: float | None, start_time: float | None) -> Array:
    """A time axis with the user's interval and start, where they are given."""
    if interval is not None:
        time = time[0] + given_interval(interval) * np.arange(time.size)
    return time if start_time is None else time - time[0] + _given_start(start_time, float(np.ptp(time)))


def given_interval(interval: float) -> float:
    """The user's sample interval, checked."""
    INTERVAL.check(option("interval"), step := positive(option("interval"), interval))
    return step


def _given_start(start_time: float, span: float) -> float:
    check_start_time(start := one_number(option("start_time"), start_time), span)
    return start


def _common_interval(table: TraceTable, notes: Notes) -> tuple[float, tuple[Fraction, ...]]:
    """The longest sample interval in seconds and, if the files differ, its ratio to each file's own interval."""
    found: dict[int, float] = {}
    edges = np.searchsorted(table.file, np.arange(len(table.files) + 1))
    for number, (file, first, last) in enumerate(zip(table.files, edges, edges[1:], strict=False)):
        if first < last:
            with naming(file.path):
                found[number] = stated_interval(
                    file, table.headers["interval"][first:last], f"{option('interval')} in seconds"
                )
    finest, coarsest = (choose(found, key=found.__getitem__) for choose in (min, max))
    step = found[coarsest]
    if found[finest] == step:
        return step / 1e6, ()
    ratios = [step / found.get(number, step) for number in range(len(table.files))]
    finer = tuple(Fraction(ratio).limit_denominator(_MOST_FINER) for ratio in ratios)
    clash = " and ".join(f"{table.files[k].path.name} every {found[k] / 1000:g} ms" for k in sorted((finest, coarsest)))
    cure = f"if the headers are wrong, give {option('interval')}"
    if max(finer) > _MOST_FINER or not np.allclose(np.array(finer, float), ratios, rtol=1e-6):
        raise FileFormatError(f"the files are sampled differently, {clash}; resample them to one interval or, {cure}")
    notes.add(
        f"The files are sampled differently, {clash}, and were resampled to {step / 1000:g} ms; {cure}.", doubt=True
    )
    return step / 1e6, finer


def _delayed(values: Array, lag: float, count: int) -> Array:
    """The first ``count`` samples of traces that start ``lag`` samples late."""
    whole, part = int(lag), lag % 1
    padded = np.pad(values, ((0, 0), (whole + _SINC_REACH, _SINC_REACH)))
    if not part:
        return padded[:, _SINC_REACH : _SINC_REACH + count]
    distance = np.arange(-_SINC_REACH, _SINC_REACH) + part
    weights = np.sinc(distance) * np.i0(9 * np.sqrt(1 - (distance / _SINC_REACH) ** 2)) / np.i0(9)
    windows = np.lib.stride_tricks.sliding_window_view(padded, weights.size, axis=1)[:, :count]
    return np.einsum("tsw,w->ts", windows, weights.astype(np.float32))
