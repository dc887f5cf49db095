"""The axes of a grid in Seismic Unix, which keeps them as d1, f1, d2 and f2 in each trace header."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.io.atomic import atomic_output
from pylops_rom.io.formats.headers import unix_trace
from pylops_rom.io.formats.trace_file import TraceFile
from pylops_rom.io.models.grid_values import even_step
from pylops_rom.io.reading import Notes, PathLike, single_precision

#: The trace code of samples in depth.
IN_DEPTH = 130


def unix_axes(file: TraceFile) -> tuple[float, float, float, float]:
    """The header words d1, f1, d2 and f2, or zeros if their values are not plausible as axes."""
    words = file.sampled_headers(1).view(unix_trace(0, file.order))[0, 0]
    d1, f1, d2, f2 = (float(str(words[name])) for name in ("d1", "f1", "d2", "f2"))
    is_sound = file.seismic_unix and 1e-9 < d1 < 1e6 and max(abs(f1), abs(d2), abs(f2)) < 1e9
    return (d1, f1, d2 if abs(d2) > 1e-9 else 0.0, f2) if is_sound and np.isfinite([f1, d2, f2]).all() else (0, 0, 0, 0)


def write_unix(path: PathLike, values: Array, x: Array, z: Array, notes: Notes) -> None:
    """Write one trace for each ``x``, big-endian, as Seismic Unix is built by default."""
    if z.size > 32767:
        raise InputError(
            f"Seismic Unix holds at most 32,767 samples per trace, not {z.size:,}; write a .npz file instead"
        )
    traces, step = np.zeros(x.size, unix_trace(z.size, ">")), even_step("depth", z, "Seismic Unix")
    traces["d1"], traces["f1"], traces["d2"], traces["f2"] = step, z[0], even_step("x", x, "Seismic Unix"), x[0]
    if abs(float(traces["f2"][0]) - x[0]) > 0.1 * traces["d2"][0]:
        notes.add(
            f"The 32-bit header word f2 rounds the first position of {x[0]:.9g} m; "
            "write .rsf or .npz to keep it exactly.",
            doubt=True,
        )
    traces["number_in_line"], traces["kind"], traces["samples"] = np.arange(1, x.size + 1), IN_DEPTH, z.size
    traces["data"] = single_precision(values)
    with atomic_output(path) as temporary:
        temporary.write_bytes(traces.tobytes())
