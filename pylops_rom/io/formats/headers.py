"""The SEG-Y headers, as NumPy records, so that a whole file's worth is read or written in one step."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from segyio import BinField, TraceField

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError

TEXT_SIZE, FILE_HEADER_SIZE, TRACE_HEADER_SIZE = 3200, 3600, 240
FOOT = 0.3048
FORMAT_VERSION = 1
#: The code of a dead trace.
DEAD = 2
#: The codes of the components.
PRESSURE, VERTICAL, CROSSLINE, INLINE, ROTATED_VERTICAL, TRANSVERSE, RADIAL = range(11, 18)
#: What a scalar may multiply or divide by.
FACTORS = (1, 10, 100, 1000, 10000)
#: The entry in this package's text header which shows that the file's elevations are those of the ground.
DATUM = "datum in metres"

_BINARY_FIELDS = {
    "traces_per_ensemble": (BinField.Traces, "i2"),
    "interval": (BinField.Interval, "u2"),
    "samples": (BinField.Samples, "u2"),
    "format": (BinField.Format, "u2"),
    "gain_recovered": (BinField.BinaryGainRecovery, "i2"),
    "recovery": (BinField.AmplitudeRecovery, "i2"),
    "measurement_system": (BinField.MeasurementSystem, "i2"),
    "long_samples": (BinField.ExtSamples, "u4"),
    "exact_interval": (3273, "f8"),
    "major_revision": (BinField.SEGYRevision, "u1"),
    "minor_revision": (BinField.SEGYRevisionMinor, "u1"),
    "fixed_length": (BinField.TraceFlag, "i2"),
    "text_headers": (BinField.ExtendedHeaders, "i2"),
    "extra_trace_headers": (3507, "u2"),
    "extra_trace_headers_low": (3509, "u2"),
    "first_trace": (3521, "u8"),
    "trailers": (3529, "i4"),
}
_TRACE_FIELDS = {
    "record": (TraceField.FieldRecord, "i4"),
    "channel": (TraceField.TraceNumber, "i4"),
    "shot_point": (TraceField.EnergySourcePoint, "i4"),
    "cdp": (TraceField.CDP, "i4"),
    "kind": (TraceField.TraceIdentificationCode, "i2"),
    "offset": (TraceField.offset, "i4"),
    "receiver_elevation": (TraceField.ReceiverGroupElevation, "i4"),
    "source_elevation": (TraceField.SourceSurfaceElevation, "i4"),
    "source_depth": (TraceField.SourceDepth, "i4"),
    "receiver_ground": (TraceField.ReceiverDatumElevation, "i4"),
    "source_water": (TraceField.SourceWaterDepth, "i4"),
    "receiver_water": (TraceField.GroupWaterDepth, "i4"),
    "elevation_scalar": (TraceField.ElevationScalar, "i2"),
    "coordinate_scalar": (TraceField.SourceGroupScalar, "i2"),
    "source_x": (TraceField.SourceX, "i4"),
    "source_y": (TraceField.SourceY, "i4"),
    "receiver_x": (TraceField.GroupX, "i4"),
    "receiver_y": (TraceField.GroupY, "i4"),
    "coordinate_units": (TraceField.CoordinateUnits, "i2"),
    "lag_a": (TraceField.LagTimeA, "i2"),
    "lag_b": (TraceField.LagTimeB, "i2"),
    "delay": (TraceField.DelayRecordingTime, "i2"),
    "mute_end": (TraceField.MuteTimeEND, "i2"),
    "samples": (TraceField.TRACE_SAMPLE_COUNT, "u2"),
    "interval": (TraceField.TRACE_SAMPLE_INTERVAL, "u2"),
    "gain": (TraceField.InstrumentGainConstant, "i2"),
    "correlated": (TraceField.Correlated, "i2"),
    "sweep_length": (TraceField.SweepLength, "i2"),
    "weight": (TraceField.TraceWeightingFactor, "i2"),
    "cdp_x": (TraceField.CDP_X, "i4"),
    "cdp_y": (TraceField.CDP_Y, "i4"),
    "time_scalar": (TraceField.ScalarTraceHeader, "i2"),
    "position": (TraceField.UnassignedInt1, "f8"),
}
_WRITTEN_ONLY = {
    "number_in_line": (TraceField.TRACE_SEQUENCE_LINE, "i4"),
    "number_in_file": (TraceField.TRACE_SEQUENCE_FILE, "i4"),
    "inline": (TraceField.INLINE_3D, "i4"),
    "crossline": (TraceField.CROSSLINE_3D, "i4"),
}

#: What is kept of each trace header: packed, in this machine's byte order.
HEADER = np.dtype([(name, kind) for name, (_, kind) in _TRACE_FIELDS.items()])


def standard_type(name: str) -> str:
    """The type of a trace header word, such as ``i4``."""
    return _TRACE_FIELDS[name][1]


def unix_trace(samples: int, order: str) -> np.dtype[Any]:
    """A trace of Seismic Unix, which keeps the axes of a grid where SEG-Y has the midpoint."""
    axes = {name: (byte, "f4") for name, byte in (("d1", 181), ("f1", 185), ("d2", 189), ("f2", 193))}
    fields = {name: (_TRACE_FIELDS | _WRITTEN_ONLY)[name] for name in ("number_in_line", "kind", "samples", "interval")}
    data = {"data": (TRACE_HEADER_SIZE + 1, f"({samples},)f4")}
    return _record(fields | axes | data, order, TRACE_HEADER_SIZE + 4 * samples)


def binary_header(order: str) -> np.dtype[Any]:
    """The first 3600 bytes of a file, in byte order ``<`` or ``>``."""
    return _record(_BINARY_FIELDS, order, FILE_HEADER_SIZE)


def trace_header(order: str, size: int = TRACE_HEADER_SIZE) -> np.dtype[Any]:
    """The header at the start of a trace of ``size`` bytes."""
    return _record(_TRACE_FIELDS, order, size)


def written_trace(samples: int) -> np.dtype[Any]:
    """A trace as it is written: big-endian, with IEEE floats as ``data``."""
    data = {"data": (TRACE_HEADER_SIZE + 1, f"({samples},)f4")}
    return _record(_TRACE_FIELDS | _WRITTEN_ONLY | data, ">", TRACE_HEADER_SIZE + 4 * samples)


def _record(fields: Mapping[str, tuple[int, str]], order: str, size: int) -> np.dtype[Any]:
    return np.dtype(
        {
            "names": list(fields),
            "formats": [order + kind for _, kind in fields.values()],
            "offsets": [byte - 1 for byte, _ in fields.values()],
            "itemsize": size,
        }
    )


def scaled(values: Array, scalar: Array) -> Array:
    """Header values in float64: a positive scalar multiplies, a negative one divides, and 0 means 1."""
    factor = (scalar[:1] if scalar.ndim == 1 and (scalar == scalar[:1]).all() else scalar).astype(float)
    return values * np.maximum(factor, 1) / np.maximum(-factor, 1)


def is_standard(scalar: Array) -> Array:
    """Whether each scalar is one of those that the standard allows."""
    return np.isin(np.abs(scalar), (0, *FACTORS))


def finest_scalar(largest: float, most: int) -> int:
    """The largest factor by which ``largest`` still fits an integer field that holds ``most``; 0 if there is none."""
    return max((factor for factor in FACTORS if largest * factor < most), default=0)


def decode_text(block: bytes) -> str:
    """A text header, from EBCDIC or ASCII, whichever gives more letters, digits and spaces."""
    readings = block.decode("latin-1"), block.decode("cp037")
    return max(readings, key=lambda text: len(re.sub(r"[^A-Za-z0-9 ]+", "", text)))


def encode_text(content: str, facts: Mapping[str, float], legend: Sequence[str], description: Iterable[str]) -> str:
    """A text header of 40 lines: our label, exact numbers, how to read the file, and the user's words."""
    lines = [f"PYLOPS-ROM FORMAT {FORMAT_VERSION}: {content.upper()}"]
    lines += [f"{name.upper()} = {float(value)!r}" for name, value in facts.items()]
    lines += [*legend, ""]
    for paragraph in [description] if isinstance(description, str) else description:
        lines += textwrap.wrap(_printable(str(paragraph)[: 2 * TEXT_SIZE]), 76)
    if len(lines) > 38:
        lines[37:] = ["..."]
    lines += [""] * (38 - len(lines)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    return "".join(f"C{number:2} {line:76.76}" for number, line in enumerate(lines, 1))


def read_label(text: str) -> tuple[str | None, dict[str, float]]:
    """The content label and the exact numbers in a text header that this package wrote; otherwise None and ``{}``."""
    lines = [text[start + 4 : start + 80].strip() for start in range(0, len(text), 80)]
    label = re.fullmatch(r"PYLOPS-ROM FORMAT ([0-9]+): ([A-Z -]+)", lines[0])
    if not label:
        return None, {}
    check_version(int(label[1]))
    facts = {}
    for line in lines[1:]:
        fact = re.fullmatch(r"([A-Z ]+) = (-?[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]{2})?)", line)
        if not fact:
            break  # The rest is the user's description, which must not be read as our numbers.
        facts[fact[1].lower()] = float(fact[2])
    return label[2].lower(), facts


def read_description(text: str) -> list[str]:
    """The user's paragraphs in a text header that this package wrote, with wrapped lines joined again."""
    lines = [text[start + 4 : start + 80].strip() for start in range(0, 38 * 80, 80)]
    paragraphs, is_open = list[str](), False
    for line, following in pairwise([*filter(None, lines[lines.index("") if "" in lines else 38 :]), ""]):
        paragraphs.append(f"{paragraphs.pop()} {line}" if is_open else line)
        is_open = len(line) + 1 + len(following.partition(" ")[0]) > 76
    return paragraphs


def check_version(version: float) -> None:
    """Refuse a file from a later release whose format has changed."""
    if version > FORMAT_VERSION:
        raise FileFormatError(
            f"the file has format version {version:g}, but this release reads only up to version {FORMAT_VERSION}; "
            "upgrade pylops-rom"
        )


def _printable(text: str) -> str:
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    # The EBCDIC code pages disagree on these five signs.
    return re.sub(r"[^ -~]", "?", " ".join(letters.split())).translate(str.maketrans("[]!^|", "().'/"))
