"""SEG-2, as engineering seismographs write it: one shot a file, with its headers as strings.

A file is presented as a :class:`TraceFile`, so that its traces are placed and aligned as those of SEG-Y are.
"""

import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.formats.headers import HEADER
from pylops_rom.io.formats.samples import IEEE
from pylops_rom.io.formats.seg2_strings import (
    AGAIN,
    counts_stations,
    header_table,
    named_components,
    numbers_of,
    sample_factors,
)
from pylops_rom.io.formats.trace_file import TraceFile, is_seismic_unix, stamp_of
from pylops_rom.io.reading import Notes, counted, naming, option

_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_FIXED_BYTES, _TRACE_MARK = 32, 0x4422
_PACKED = 3
#: Format code: the type of a stored word, and the bytes that a sample takes.
_FORMATS = {1: ("i2", 2.0), 2: ("i4", 4.0), _PACKED: ("i2", 2.5), 4: ("f4", 4.0), 5: ("f8", 8.0)}


class _Trace(NamedTuple):
    start: int
    samples: int
    code: int
    strings: dict[str, str]


@dataclass(frozen=True)
class Seg2File(TraceFile):
    """The layout of a SEG-2 file: where each trace's samples start, their format code and their descaling factor."""

    layout: tuple[tuple[int, int, float], ...] = ()
    table: Array = field(default_factory=lambda: np.zeros(0, HEADER), compare=False)

    def probe_rows(self) -> Array:
        """Every trace, since all the headers have been read."""
        return np.arange(self.count)

    def probe_headers(self) -> Array:
        """The strings of every trace, as the fields of SEG-Y."""
        return self.table

    def read(self, rows: Array) -> Array:
        """The samples of some traces in float32, descaled."""
        data = np.empty((rows.size, self.samples), np.float32)
        with naming(self.path), self.path.open("rb") as stream, np.errstate(over="ignore", invalid="ignore"):
            self._check_unchanged()
            for values, (start, code, factor) in zip(data, (self.layout[row] for row in rows), strict=True):
                stream.seek(start)
                words = np.frombuffer(stream.read(_size(self.samples, code)), self.order + _FORMATS[code][0])
                values[:] = factor * (_unpacked(words)[: self.samples] if code == _PACKED else words.astype(float))
        return data


def is_seg2(path: Path) -> bool:
    """Whether a file begins as SEG-2 does."""
    with naming(path), path.open("rb") as stream:
        head = stream.read(4)
    # Seismic Unix has no mark of its own, and its first trace number could be anything.
    return head[:2] in _ORDERS and not is_seismic_unix(path)


def open_seg2(path: Path, sample_format: str | None, notes: Notes) -> Seg2File:
    """Read the strings of a file, and check that all its traces are there."""
    if sample_format is not None:
        raise InputError(
            f"{option('sample_format')} does not apply to SEG-2, where each trace states its own format; "
            "leave the option out"
        )
    stamp = stamp_of(path)
    with path.open("rb") as stream:
        order = _ORDERS[stream.read(2)]
        head = _bytes(stream, 0, _FIXED_BYTES, stamp[0], "its file header")
        room, count = struct.unpack(f"{order}2H", head[4:8])
        if not 0 < 4 * count <= room:
            raise FileFormatError(f"the SEG-2 header announces {count} traces, and has room for {room // 4}; {AGAIN}")
        pointers = struct.unpack(f"{order}{count}I", _bytes(stream, _FIXED_BYTES, 4 * count, stamp[0], "its index"))
        terminator = head[9 : 9 + (head[8] if head[8] in (1, 2) else 1)]
        traces = [
            _trace(stream, order, terminator, at, stamp[0], f"trace {k} of {count}") for k, at in enumerate(pointers, 1)
        ]
        stream.seek(_FIXED_BYTES + room)
        common = _strings(stream.read(max(min(pointers) - _FIXED_BYTES - room, 0)), order, terminator)
    strings = [common | trace.strings for trace in traces]
    table = header_table(strings, notes)
    seismic = [k for k in range(count) if table["kind"][k] == 1] or list(range(count))
    intervals = sorted({numbers_of(strings[k], "SAMPLE_INTERVAL", 0.0)[0] for k in seismic})
    if len(intervals) > 1:
        raise FileFormatError(
            f"the traces are sampled differently, at intervals from {intervals[0]:g} to {intervals[-1]:g} s; "
            "export them with one sample interval"
        )
    lengths = [traces[k].samples for k in seismic]
    if max(lengths) > min(lengths):
        notes.add(
            f"Cut the traces of {path.name} to the length of the shortest, {counted(min(lengths), 'sample')}.",
            doubt=True,
        )
    factors = sample_factors(strings, notes)
    return Seg2File(
        path,
        stamp,
        order,
        IEEE,
        count=count,
        samples=min(lengths),
        revision=1,
        interval=max(1e6 * intervals[0], 0.0),
        exact_interval=intervals[0] > 0,
        states_ground=True,
        own_heights=True,
        counts_stations=counts_stations(strings),
        components=named_components(strings),
        has_header_bytes=False,
        layout=tuple((trace.start, trace.code, factor) for trace, factor in zip(traces, factors, strict=True)),
        table=table,
    )


def _bytes(stream: BinaryIO, start: int, count: int, size: int, what: str) -> bytes:
    _require(start + count, size, what)
    stream.seek(start)
    return stream.read(count)


def _require(end: int, size: int, what: str) -> None:
    if end > size:
        raise FileFormatError(
            f"it is SEG-2 and cut short: the file has {size:,} bytes, but {what} ends at byte {end:,}; {AGAIN}"
        )


def _trace(stream: BinaryIO, order: str, terminator: bytes, start: int, size: int, what: str) -> _Trace:
    mark, length, _, samples, code = struct.unpack(
        f"{order}2H2IB", _bytes(stream, start, _FIXED_BYTES, size, what)[:13]
    )
    if mark != _TRACE_MARK or length < _FIXED_BYTES:
        raise FileFormatError(
            f"the SEG-2 file is damaged: {what} is not at byte {start:,}, where the file's index puts it; {AGAIN}"
        )
    if code not in _FORMATS:
        raise FileFormatError(f"{what} has the sample format {code}, but SEG-2 defines only formats 1 to 5; {AGAIN}")
    _require(start + length + _size(samples, code), size, what)
    return _Trace(start + length, samples, code, _strings(stream.read(length - _FIXED_BYTES), order, terminator))


def _size(samples: int, code: int) -> int:
    return int(_FORMATS[code][1] * (-(-samples // 4) * 4 if code == _PACKED else samples))


def _unpacked(words: Array) -> Array:
    """20-bit floats: four exponents in a word, from its lowest bits up, then four mantissas in one's complement."""
    groups = words.reshape(-1, 5).astype(np.int64)
    exponents = groups[:, :1] >> np.arange(0, 16, 4) & 15
    return np.ldexp((groups[:, 1:] + (groups[:, 1:] < 0)).astype(float), exponents).ravel()


def _strings(block: bytes, order: str, terminator: bytes) -> dict[str, str]:
    """Parse a block of header strings. Each is its length, a keyword and a value."""
    strings, start = {}, 0
    while start + 2 < len(block) and (length := struct.unpack_from(f"{order}H", block, start)[0]) >= 2:
        text = block[start + 2 : start + length].split(terminator)[0].decode("latin-1").replace("\0", " ")
        if words := text.split(maxsplit=1):
            strings[words[0].upper()] = words[1].strip() if len(words) > 1 else ""
        start += length
    return strings
