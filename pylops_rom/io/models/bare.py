"""Grids with no axes: NumPy's npy, and raw 32-bit floats with depth running fastest."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array, whole_number
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.atomic import atomic_output
from pylops_rom.io.formats import samples
from pylops_rom.io.formats.archives import DAMAGE, stated_bytes
from pylops_rom.io.models.grid_values import GIVE_SPACING, GridValues, Steps, even_step
from pylops_rom.io.reading import Notes, PathLike, existing_file, option, single_precision
from pylops_rom.memory import require_memory

RAW_SUFFIXES = (".bin", ".raw", ".f32")
_TURNED = 3.0  # A model that varies this many times more along the line than with depth looks transposed.
_SCRAMBLED = 3.0  # How many times smoother the other order of the samples must be.


def read_bare(
    path: PathLike, steps: Steps, shape: Sequence[int] | None, sample_format: str | None, notes: Notes
) -> GridValues:
    """The values of an npy file, or of a raw one of ``shape``."""
    file = existing_file(path)
    require_memory(8 * file.stat().st_size, f"{path}: loading it", "give a smaller part of it")
    size = None if shape is None else _checked(shape)
    values = _npy(file, size) if file.suffix.lower() == ".npy" else _raw(file, size, sample_format, notes)
    if steps[1] is None:
        raise FileFormatError(f"the file has no axes; {GIVE_SPACING}")
    x, z = (step * np.arange(count) for step, count in zip((steps[0] or steps[1], steps[1]), values.shape, strict=True))
    return GridValues(values, {"x": x, "z": z})


def doubt_the_order(velocity: Array, notes: Notes) -> None:
    """Warn if an array looks transposed: velocity should vary smoothly, and more with depth than along the line."""
    if min(velocity.shape) < 3:
        return
    down, along = (float(np.std(velocity.mean(axis=axis))) for axis in (0, 1))
    other = velocity.reshape(velocity.shape[::-1])
    if _roughness(velocity) > _SCRAMBLED * _roughness(other):
        notes.add(
            f"The values are far smoother in the shape {other.shape} than in {velocity.shape}, so the array is "
            "probably transposed or its shape is wrong; it must be (nx, nz), with depth as the fastest axis.",
            doubt=True,
        )
    elif along > _TURNED * down and along > 0.02 * velocity.mean():
        notes.add(
            f"The velocity varies far more along the first axis ({len(velocity)} positions) than with depth, "
            "so the array is probably transposed; it must be (nx, nz).",
            doubt=True,
        )


def write_bare(path: PathLike, values: Array, x: Array, z: Array) -> None:
    """Write ``(nx, nz)`` values; a raw file gets little-endian floats."""
    for name, axis in ("x", x), ("z", z):
        even_step(name, axis, "a file with no axes")
    with atomic_output(path) as temporary, temporary.open("wb") as stream:
        if Path(path).suffix.lower() == ".npy":
            np.save(stream, np.ascontiguousarray(values))
        else:
            stream.write(single_precision(values).astype("<f4").tobytes())


def _roughness(values: Array) -> float:
    return float(np.abs(np.diff(values, axis=0)).mean() + np.abs(np.diff(values, axis=1)).mean())


def _checked(shape: Sequence[int]) -> tuple[int, int]:
    if np.shape(shape) != (2,):
        raise InputError(f"{option('shape')} must be two numbers: the number of positions and the number of depths")
    return whole_number(option("shape"), shape[0], minimum=1), whole_number(option("shape"), shape[1], minimum=1)


def _npy(file: Path, shape: tuple[int, int] | None) -> Array:
    try:
        with file.open("rb") as stream:
            if stated_bytes(stream) > file.stat().st_size:
                raise EOFError("it is cut short")
            stream.seek(0)
            values = np.lib.format.read_array(stream, allow_pickle=False)
    except DAMAGE as error:
        raise FileFormatError(
            f"the file is not an npy array of plain numbers, or is damaged ({error}); save it again with numpy.save"
        ) from None
    values = values.squeeze() if values.ndim > 2 else values
    if values.ndim == 1:
        values = values.reshape(shape if shape is not None and math.prod(shape) == values.size else (1, -1))
    if values.ndim != 2 or not values.size or values.shape != (shape or values.shape):
        raise FileFormatError(f"the array has shape {values.shape}; give {shape or 'a 2D array'}, as (nx, nz)")
    return values


def _raw(file: Path, shape: tuple[int, int] | None, sample_format: str | None, notes: Notes) -> Array:
    size = file.stat().st_size
    if shape is None:
        raise FileFormatError(
            "a raw file does not state its shape; "
            f"give {option('shape')} as the number of positions and the number of depths"
        )
    code = samples.format_code(6 if size == 8 * math.prod(shape) else samples.IEEE, sample_format)
    if size != samples.FORMATS[code][2] * math.prod(shape):
        raise FileFormatError(
            f"the file's {size:,} bytes do not match {shape[0]:,} by {shape[1]:,} {samples.FORMATS[code][0]} samples; "
            f"check {option('shape')}, and that the file has no header"
        )
    raw = np.fromfile(file, np.uint8).reshape(shape[0], -1)
    little, big = (samples.decode(raw, code, order) for order in "<>")
    if samples.wildness(big) < samples.wildness(little):
        notes.add("The samples were read as big-endian.")
        return big
    return little
