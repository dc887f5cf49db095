"""Writing SEG-Y revision 1: big-endian, IEEE floats, metres."""

from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import segyio
from numpy.typing import ArrayLike
from segyio import BinField

from pylops_rom.arrays import Array, step_of
from pylops_rom.errors import InputError
from pylops_rom.io.atomic import atomic_output
from pylops_rom.io.formats.archives import is_archive
from pylops_rom.io.formats.headers import FACTORS, FILE_HEADER_SIZE, finest_scalar, written_trace
from pylops_rom.io.formats.samples import IEEE
from pylops_rom.io.formats.trace_file import CHUNK_BYTES
from pylops_rom.io.reading import Notes, PathLike, naming
from pylops_rom.survey import MapLine, Numbering

#: The endings of the files that gathers and sections can be written to.
OUTPUT_SUFFIXES = (".sgy", ".segy", ".npz")

_MOST_SIGNED = 32767
USE_NPZ = "write a .npz file instead"


def write_segy(
    path: PathLike,
    text: str,
    fields: Mapping[str, ArrayLike],
    shape: tuple[int, int],
    traces: Callable[[slice], Array],
    notes: Notes,
) -> None:
    """Write ``shape[0]`` traces, asking ``traces`` for a few at a time.

    ``fields`` holds trace header values, one for all or one for each, and includes the ``interval``.
    """
    count, samples = shape
    _check_samples(samples)
    wide = {"sample interval (bytes 3217 and 117)": fields["interval"], "sample count (bytes 3221 and 115)": samples}
    for name, value in wide.items():
        if np.max(value) > _MOST_SIGNED:
            notes.add(
                f"The {name} is {value:,}, and programs that read this field as signed will misread any value over "
                f"{_MOST_SIGNED:,}; for such programs, resample or cut the traces, or {USE_NPZ}.",
                doubt=True,
            )
    ensemble = np.bincount(np.broadcast_to(fields["record"], count)).max() if "record" in fields else 1
    binary = {
        BinField.Traces: min(int(ensemble), 32767),
        BinField.AuxTraces: 0,
        BinField.Interval: fields["interval"],
        BinField.IntervalOriginal: fields["interval"],
        BinField.MeasurementSystem: 1,
        BinField.SEGYRevision: 1,
        BinField.TraceFlag: 1,
    }
    number = np.arange(1, count + 1)
    common: dict[str, ArrayLike] = {
        "number_in_line": number,
        "number_in_file": number,
        "kind": 1,
        "coordinate_units": 1,
    }
    columns = {name: np.broadcast_to(v, count) for name, v in {**common, "samples": samples, **fields}.items()}
    layout, record = segyio.spec(), written_trace(samples)
    layout.format, layout.samples, layout.tracecount = IEEE, range(samples), count
    size, step = FILE_HEADER_SIZE + count * record.itemsize, max(1, CHUNK_BYTES // record.itemsize)
    with atomic_output(path) as temporary:
        # The headers are made in a temporary folder, since segyio takes only paths that are valid UTF-8.
        with TemporaryDirectory(prefix="pylops-rom-") as folder:
            with segyio.create(head := Path(folder, "head.sgy"), layout) as file:
                file.text[0] = text
                file.bin.update(binary)
            temporary.write_bytes(head.read_bytes())
        # segyio writes one trace, and one field of its header, at a time, which is many times slower.
        with temporary.open("ab") as stream:
            for first in range(0, count, step):
                rows = slice(first, min(first + step, count))
                chunk = np.zeros(rows.stop - first, record)
                for name, column in columns.items():
                    chunk[name] = column[rows]
                chunk["data"] = traces(rows)
                stream.write(chunk.view(np.uint8).data)
        if temporary.stat().st_size != size:
            raise OSError(f"only {temporary.stat().st_size:,} of {size:,} bytes reached the disk")


def time_fields(time: Array) -> dict[str, int]:
    """The header fields that hold a time axis exactly, or an error if none can."""
    step, start = step_of(time), float(time[0])
    interval = round(step * 1e6)
    slack = 1e-4 * step  # Over the whole trace; this lets through an axis that was kept in float32.
    if not 1 <= interval <= 65535 or abs(interval / 1e6 - step) * time.size > max(slack, 2e-7 * np.ptp(time)):
        raise InputError(
            f"SEG-Y can hold only a sample interval of 1 to 65,535 whole microseconds, not {step * 1e6:.9g}; " + USE_NPZ
        )
    for scalar in (1, *(-factor for factor in FACTORS[1:]), *FACTORS[1:]):
        unit = 1e-3 * (scalar if scalar > 0 else -1 / scalar)
        delay = round(start / unit)
        if abs(delay) <= 32767 and abs(delay * unit - start) <= slack:
            return {"interval": interval, "delay": delay, "time_scalar": scalar}
    raise InputError(
        f"SEG-Y holds a start time to only four or five digits, so it cannot hold {start * 1e3:.9g} ms; "
        f"round the start time, or {USE_NPZ}"
    )


def check_time_axis(path: PathLike, time: Array) -> None:
    """Refuse a time axis that the format of ``path`` cannot hold, before the traces are computed."""
    if not is_archive(path):
        with naming(path):
            _check_samples(time.size)
            time_fields(time)


def _check_samples(samples: int) -> None:
    if samples > 65535:
        raise InputError(f"SEG-Y holds at most 65,535 samples per trace, not {samples:,}; {USE_NPZ}")


def length_fields(scalar_name: str, lengths: Mapping[str, Array]) -> dict[str, ArrayLike]:
    """Lengths as 32-bit integers under one scalar: the coarsest that is exact, else the finest that fits."""
    values = np.concatenate([np.ravel(length) for length in lengths.values()])
    fitting = [factor for factor in FACTORS if factor <= finest_scalar(np.abs(values).max(), 2**31 - 1)]
    if not fitting:
        raise InputError(f"SEG-Y cannot hold a length of {np.abs(values).max():.3g} m; {USE_NPZ}")
    exact = (f for f in fitting if np.allclose(np.rint(values * f) / f, values, rtol=1e-13, atol=1e-12))
    factor = next(exact, fitting[-1])
    rounded = {name: np.rint(length * factor).astype(np.int32) for name, length in lengths.items()}
    return {scalar_name: -factor if factor > 1 else 1, **rounded}


def position_fields(x: Array, line: MapLine) -> dict[str, ArrayLike]:
    """The header fields of traces at positions ``x``, with the exact position in the unassigned bytes."""
    east, north = line.to_map(x)
    points = {f"{name}_{axis}": v for name in ("cdp", "source", "receiver") for axis, v in (("x", east), ("y", north))}
    number = np.arange(1, x.size + 1)
    numbers: dict[str, ArrayLike] = {"cdp": number, "inline": 1, "crossline": number, "position": x}
    return length_fields("coordinate_scalar", points) | numbers | number_field("cdp", line.numbering("CDP"), x)


def number_field(name: str, numbering: Numbering | None, x: Array) -> dict[str, ArrayLike]:
    """The header field with the nearest number to each position, if the line has such numbers."""
    return {} if numbering is None else {name: np.rint(numbering.number(x)).clip(-(2**31), 2**31 - 1)}


POSITION_LEGEND = (
    "Map X and Y in metres: bytes 181 and 185, scalar in byte 71.",
    "Exact position along the line in metres: bytes 233-240, a 64-bit float.",
)
