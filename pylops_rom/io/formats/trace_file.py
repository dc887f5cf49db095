"""One SEG-Y or Seismic Unix file: where its traces lie, and reading them.

segyio cannot open a file whose sample count is stale, and has to be told the byte order, so the layout is
worked out here, and segyio reads the samples if it finds the same. Nothing is memory-mapped, because mapped
pages count as resident memory.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import segyio

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats import samples
from pylops_rom.io.formats.headers import (
    DATUM,
    FILE_HEADER_SIZE,
    TEXT_SIZE,
    TRACE_HEADER_SIZE,
    binary_header,
    decode_text,
    read_label,
    trace_header,
)
from pylops_rom.io.reading import Notes, PathLike, counted, existing_file, naming

MOST_SAMPLES = 1_000_000
MOST_TEXT_HEADERS = 32_767
CHUNK_BYTES = 4 << 20
_PAGE_BYTES = 4096
_HEADERS_AT_ONCE = 4096
_PROBES = 32
_LABEL_SIZE = 128


@dataclass(frozen=True)
class TraceFile:
    """The layout of a file of equally long traces, and what its file headers say."""

    path: Path
    stamp: tuple[int, int]  # Size and time of the last change, to notice a file that is replaced.
    order: str
    code: int
    start: int = 0
    count: int = 0
    samples: int = 0
    revision: int = 0
    interval: float = 0.0  # As the binary header has it: microseconds, or 0.
    exact_interval: bool = False
    feet: bool = False
    seismic_unix: bool = False
    blank_text: bool = False
    states_ground: bool = False  # Whether its elevations are surely those of the ground, and not depths.
    own_heights: bool = False  # Whether a shot's elevation is that of the shot itself, and not of the ground above it.
    counts_stations: bool = False  # Whether its headers show its locations to be the stations' numbers.
    components: tuple[int, ...] = field(default=(), repr=False)  # Each trace's code, if words and not byte 29 give it.
    recovery: int = 0  # The code of the gain that processing applied.
    unrecovered_gain: bool = False
    text: str = field(default="", repr=False)
    has_header_bytes: bool = True
    by_segyio: bool = False  # Whether segyio reads the samples.
    content: str | None = None  # What a file that we wrote holds.
    facts: dict[str, float] = field(default_factory=dict)

    @property
    def trace_size(self) -> int:
        """Bytes in a trace with its header."""
        return TRACE_HEADER_SIZE + self.samples * samples.FORMATS[self.code][2]

    def raw_headers(self) -> Iterator[Array]:
        """Yield rows of bytes that each begin with a trace's header, a few traces at a time."""
        short = self.trace_size <= _PAGE_BYTES  # Then skipping the samples would save no reading.
        size = self.trace_size if short else TRACE_HEADER_SIZE
        step = min(CHUNK_BYTES // size, _HEADERS_AT_ONCE)
        for first in range(0, self.count, step):
            yield self._bytes(np.arange(first, min(first + step, self.count)), size)

    def sampled_headers(self, most: int) -> Array:
        """The bytes of some headers from all over the file."""
        return self._bytes(np.unique(np.linspace(0, self.count - 1, most).astype(int)), TRACE_HEADER_SIZE)

    def read(self, rows: Array) -> Array:
        """The samples of some traces, in float32."""
        if not (self.by_segyio and rows.size):
            return samples.decode(self.sample_bytes(rows), self.code, self.order)
        runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)
        with naming(self.path), np.errstate(over="ignore", invalid="ignore"):
            self._check_unchanged()
            with self.in_segyio() as file:
                return np.concatenate([file.trace.raw[int(run[0]) : int(run[-1]) + 1] for run in runs], dtype="f4")

    def in_segyio(self) -> Any:
        """The file, open in segyio."""
        opener = segyio.su.open if self.seismic_unix else segyio.open
        return opener(self.path, ignore_geometry=True, endian="big" if self.order == ">" else "little")

    def sample_bytes(self, rows: Array) -> Array:
        """The samples of some traces, as they are stored."""
        return self._bytes(rows, self.trace_size)[:, TRACE_HEADER_SIZE:]

    def probe_rows(self) -> Array:
        """The indices of a few traces from all over the file."""
        count = min(self.count, _PROBES, max(2, CHUNK_BYTES // self.trace_size))
        return np.unique(np.append(np.linspace(0, self.count - 1, count).astype(int), min(1, self.count - 1)))

    def probe_headers(self) -> Array:
        """The headers of the traces that :meth:`probe_rows` chooses."""
        return self._bytes(self.probe_rows(), TRACE_HEADER_SIZE).view(trace_header(self.order))[:, 0]

    def _bytes(self, rows: Array, size: int) -> Array:
        """The first ``size`` bytes of some traces. Neighbours come in one read."""
        raw = np.empty((rows.size, size), np.uint8)
        joined = (np.diff(rows) == 1) & (size == self.trace_size)
        edges = [0, *(np.flatnonzero(~joined) + 1).tolist(), rows.size]
        offsets = (self.start + rows[edges[:-1]].astype(np.int64) * self.trace_size).tolist()
        with naming(self.path), self.path.open("rb", buffering=0) as stream:
            whole = True
            for offset, first, last in zip(offsets, edges, edges[1:], strict=False):
                stream.seek(offset)
                whole &= stream.readinto(raw[first:last].data) == (last - first) * size
            self._check_unchanged(whole)
        return raw

    def _check_unchanged(self, whole: bool = True) -> None:
        if not whole or stamp_of(self.path) != self.stamp:
            raise FileFormatError("the file has changed since it was opened; open it again")


def open_trace_file(path: PathLike, sample_format: str | None, notes: Notes) -> TraceFile:
    """Work out the layout of a file from its headers and its size."""
    path = existing_file(path).absolute()
    with path.open("rb") as stream:
        # An image of a tape begins with its label, which names the revision and the kind of blocks.
        stream.seek(_LABEL_SIZE * bool(re.match(rb"[ 0-9]{4}S[YD][0-9.]{3}(RECORD|FIXREC)", stream.read(16))))
        head = stream.read(FILE_HEADER_SIZE)
        order = _byte_order(head)
        file = None
        if order is None or is_seismic_unix(path):
            file = _seismic_unix(path, head, sample_format, named=is_seismic_unix(path))
        if file is None:
            file = _segy(path, stream, head, order or _unmarked_order(path, head, sample_format), sample_format, notes)
    if sample_format is None and file.content is None:
        doubt = samples.mislabelling(file.sample_bytes(file.probe_rows()), file.code, file.order)
        if doubt:
            notes.add(doubt, doubt=True)
    return replace(file, by_segyio=sample_format is None and _segyio_agrees(file))


def is_seismic_unix(path: Path) -> bool:
    """Whether a file's name is that of Seismic Unix: it ends in .su, or as line_p.su.shot3 does."""
    return bool(re.search(r"\.su(\.(shot|it)?[0-9]+)*$", path.name, re.IGNORECASE))


def _segyio_agrees(file: TraceFile) -> bool:
    """Whether segyio finds the traces where they are, and decodes their format rightly."""
    if file.code in samples.BEYOND_SEGYIO or file.start + file.count * file.trace_size != file.stamp[0]:
        return False
    if not file.seismic_unix and (file.start - FILE_HEADER_SIZE) % TEXT_SIZE:
        return False
    with suppress(OSError, RuntimeError, ValueError, IndexError), file.in_segyio() as opened:
        return (len(opened.samples), opened.tracecount) == (file.samples, file.count)
    return False


def stamp_of(path: Path) -> tuple[int, int]:
    """The size of a file, and the time of its last change."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _byte_order(head: bytes) -> str | None:
    """The byte order in which the format code is a small number, or None. At most one order can fit."""
    if len(head) == FILE_HEADER_SIZE:
        for order in "><":
            if 1 <= np.frombuffer(head, binary_header(order))["format"][0] <= max(samples.FORMATS):
                return order
    return None


def _unmarked_order(path: Path, head: bytes, sample_format: str | None) -> str:
    """Big-endian, the standard's byte order, for a file with no valid format code. Refuse one that is not SEG-Y."""
    size = path.stat().st_size
    if size < FILE_HEADER_SIZE:
        raise FileFormatError(
            f"the file is not SEG-Y, or is cut short: it has {size:,} bytes, "
            f"and the file headers alone take {FILE_HEADER_SIZE:,}; give a complete SEG-Y, SEG-2, SU or npz file"
        )
    code = int(np.frombuffer(head, binary_header(">"))["format"][0])
    if sample_format is None and code > 255:
        raise FileFormatError(
            f"the file is not SEG-Y: its {size:,} bytes hold no sample format code in either byte order; "
            "give an uncompressed SEG-Y, SEG-2, SU or npz file"
        )
    return ">"


def _segy(path: Path, stream: BinaryIO, head: bytes, order: str, sample_format: str | None, notes: Notes) -> TraceFile:
    binary = np.frombuffer(head, binary_header(order))[0]
    # Writers disagree on which of the two bytes holds the revision. Junk there means revision 0.
    revision = int(max(binary["major_revision"], binary["minor_revision"]))
    revision = revision if revision <= 2 else 0
    text = decode_text(head[:TEXT_SIZE])
    content, facts = read_label(text)
    exact = revision == 2 and 1e-9 < binary["exact_interval"] < 1e12
    file = TraceFile(
        path,
        stamp_of(path),
        order,
        samples.format_code(int(binary["format"]), sample_format),
        revision=revision,
        interval=float(binary["exact_interval" if exact else "interval"]),
        exact_interval=bool(exact),
        feet=bool(binary["measurement_system"] == 2),
        blank_text=not text.strip(" \0"),
        states_ground=DATUM in facts,
        recovery=int(binary["recovery"]),
        unrecovered_gain=bool(binary["gain_recovered"] == 2 and binary["format"] not in (samples.IBM, samples.IEEE)),
        text=" ".join(text.split()),
        content=content,
        facts=facts,
    )
    end, stated = file.stamp[0], int(binary["samples"])
    label = stream.tell() - FILE_HEADER_SIZE
    start = label + FILE_HEADER_SIZE + TEXT_SIZE * _text_headers(stream, binary, file)
    if revision == 2:
        # Revision 2.1 gave the second half of this count to the type of survey.
        halved = min(binary["major_revision"], binary["minor_revision"]) > 0
        if (
            binary["extra_trace_headers"]
            or (binary["extra_trace_headers_low"] and not halved)
            or binary["trailers"] < 0
        ):
            what = "an uncounted data trailer" if binary["trailers"] < 0 else "trace header extensions"
            raise FileFormatError(
                f"the file uses {what} of SEG-Y revision 2, which this reader does not support; export it as revision 1"
            )
        start = max(label + int(binary["first_trace"]), FILE_HEADER_SIZE) if binary["first_trace"] else start
        end -= TEXT_SIZE * int(binary["trailers"])
        stated = int(binary["long_samples"]) or stated
    if end - start <= TRACE_HEADER_SIZE:
        raise FileFormatError(
            f"the file holds no traces: it has {file.stamp[0]:,} bytes, and its headers take {start:,}; "
            "copy or export it again"
        )
    return _fit_traces(replace(file, start=start), end - start, stated, notes)


def _text_headers(stream: BinaryIO, binary: np.void, file: TraceFile) -> int:
    """How many extended text headers follow the binary header."""
    stated, room = int(binary["text_headers"]), (file.stamp[0] - FILE_HEADER_SIZE) // TEXT_SIZE
    if stated == -1:
        for count in range(1, min(room, MOST_TEXT_HEADERS) + 1):
            block = stream.read(TEXT_SIZE)
            if any(re.search(r"\(\(\s*seg:\s*endtext", block.decode(c), re.I) for c in ("latin-1", "cp037")):
                return count
        if file.revision:
            raise FileFormatError("the extended text headers have no EndText stanza; export the file without them")
    if not file.revision and stated > 0:
        # The field was unassigned before revision 1, so it is junk if a trace header follows at once.
        following = np.frombuffer(stream.read(TRACE_HEADER_SIZE).ljust(TRACE_HEADER_SIZE), trace_header(file.order))
        if stated > room or 0 < binary["samples"] == following["samples"][0]:
            return 0
    return max(stated, 0)


def _fit_traces(file: TraceFile, size: int, stated: int, notes: Notes) -> TraceFile:
    """Choose the sample count with which the traces fill ``size`` bytes and their headers line up."""
    first = replace(file, count=1).probe_headers()[0]
    declared = sorted({stated, int(first["samples"])} - {0})
    fitting = list(_layouts(file, size, declared))
    found = next((layout for layout in fitting if _lines_up(layout, "samples")), None)
    if found is None and (first["samples"] or first["interval"]):
        others = _layouts(file, size, _dividing_counts(size, samples.FORMATS[file.code][2]))
        found = next((f for f in others if f.count > 1 and _lines_up(f, "samples", "interval")), None)
    found = found or next(iter(fitting), None)  # Some headers may be blank; a full scan will tell.
    if found is None:
        if not declared or declared[0] > MOST_SAMPLES:
            raise FileFormatError(
                f"no header gives a sample count from 1 to {MOST_SAMPLES:,}, "
                f"and none can be inferred from the file's size of {file.stamp[0]:,} bytes; export the file again"
            )
        trace = replace(file, samples=stated or declared[0])
        raise FileFormatError(
            f"it is cut short, or its traces vary in length: the file's {file.stamp[0]:,} bytes hold "
            f"{counted(size // trace.trace_size, 'trace')} of {trace.trace_size:,} bytes "
            f"({counted(trace.samples, 'sample')}), with {size % trace.trace_size:,} bytes left over; copy or export "
            "the file again"
        )
    if declared != [found.samples] and found.samples <= 65535:
        notes.add(
            f"The binary header gives {stated} samples per trace and the trace header gives {first['samples']}; "
            f"{found.samples} samples were read, since that number fits the size of the file."
        )
    return found


def _layouts(file: TraceFile, size: int, counts: list[int]) -> Iterator[TraceFile]:
    for count in counts:
        layout = replace(file, samples=count)
        if 0 < count <= MOST_SAMPLES and size % layout.trace_size == 0:
            yield replace(layout, count=size // layout.trace_size)


def _dividing_counts(size: int, width: int) -> list[int]:
    """Every sample count whose traces divide ``size`` bytes, in ascending order."""
    small = np.arange(1, math.isqrt(size) + 1)
    small = small[size % small == 0]
    lengths = np.union1d(small, size // small) - TRACE_HEADER_SIZE
    return (lengths[(lengths > 0) & (lengths % width == 0)] // width).tolist()


def _lines_up(file: TraceFile, *fields: str) -> bool:
    headers = file.probe_headers()
    return all((headers[name] == headers[name][0]).all() for name in fields)


def _seismic_unix(path: Path, head: bytes, sample_format: str | None, *, named: bool) -> TraceFile | None:
    """The layout of the file as Seismic Unix: no file headers, and IEEE floats in either byte order."""
    stamp, code = stamp_of(path), samples.format_code(samples.IEEE, sample_format)
    layouts, counts = [], []
    for order in "<>" if len(head) > TRACE_HEADER_SIZE else "":
        counts.append(int(np.frombuffer(head, trace_header(order), 1)["samples"][0]))
        file = TraceFile(path, stamp, order, code, seismic_unix=True)
        layouts += [f for f in _layouts(file, stamp[0], counts[-1:]) if _lines_up(f, "samples")]
    if named and not layouts and _byte_order(head) is None:
        raise FileFormatError(
            f"the file is cut short or is not Seismic Unix: its {stamp[0]:,} bytes do not divide into traces of "
            f"{' or '.join(map(str, counts)) or 'any number of'} samples; copy or export it again"
        )
    return min(layouts, key=_oddness, default=None)


def _oddness(file: TraceFile) -> tuple[float, bool, int]:
    """A sort key that puts the likelier byte order first: by the samples, or by the trace code if they are zeros."""
    has_odd_code = not 0 <= file.probe_headers()["kind"][0] < 256
    return samples.wildness(file.read(file.probe_rows())), has_odd_code, file.samples
