"""The values of a grid from a file, whose ending chooses the reader."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pylops_rom.arrays import finite
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.formats.archives import is_archive, read_archive, require_arrays
from pylops_rom.io.models.bare import RAW_SUFFIXES, read_bare
from pylops_rom.io.models.grid_values import GIVE_SPACING, GridValues, Kind, Steps, fields_among, given_steps
from pylops_rom.io.models.netcdf import is_netcdf, read_netcdf
from pylops_rom.io.models.rsf import read_rsf
from pylops_rom.io.models.segy import read_grid
from pylops_rom.io.reading import Notes, PathLike, option

_TABLES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".xyz")


def is_table(path: PathLike) -> bool:
    """Whether the ending is that of a text table."""
    return Path(path).suffix.lower() in _TABLES


def is_bare(path: PathLike, shape: Sequence[int] | None) -> bool:
    """Whether a file has no axes of its own."""
    return shape is not None or Path(path).suffix.lower() in (".npy", *RAW_SUFFIXES)


def read_values(
    path: PathLike,
    contents: tuple[str, ...],
    keys: tuple[str, ...],
    steps: Steps,
    shape: Sequence[int] | None,
    sample_format: str | None,
    kind: Kind | None,
    notes: Notes,
) -> GridValues:
    """Read a grid from any file but a table. Our SEG-Y must hold one of ``contents``, and npz one of ``keys``."""
    suffix = Path(path).suffix.lower()
    if shape is not None and suffix in (".npz", ".nc", ".rsf", ".sgy", ".segy", ".su"):
        raise InputError(
            f"{option('shape')} is only for raw files, and this file states its own shape; leave the option out"
        )
    if is_archive(path) or is_netcdf(path):
        return _read_archive(path, keys, steps)
    if suffix == ".rsf":
        return read_rsf(path, steps, kind, notes)
    if is_bare(path, shape):
        return read_bare(path, steps, shape, sample_format, notes)
    return read_grid(path, contents, steps, sample_format, kind, notes)


def _read_archive(path: PathLike, keys: tuple[str, ...], steps: Steps) -> GridValues:
    read = read_netcdf if is_netcdf(path) else read_archive
    arrays, line, present = read(path, (*keys, "x", "z", "spacing", "origin", "datum", "ground"))
    key = next((key for key in keys if key in arrays), keys[0])
    if key not in arrays:
        require_arrays(arrays, (key, "x", "z"), present, "a grid")
    values = arrays[key]
    if values.ndim == 1 and "z" in arrays:  # A well log is a model that does not vary along the line.
        values, arrays["x"] = values[None], arrays.get("x", np.zeros(1))
    if values.ndim != 2:
        raise FileFormatError(f"the array {key!r} has shape {values.shape}; give a 2D array of shape (nx, nz)")
    stored, origin = given_steps(arrays.get("spacing")), finite("origin", arrays.get("origin", (0, 0)))
    if origin.shape != (2,):
        raise FileFormatError(
            f"the array 'origin' has shape {origin.shape}; it must hold two numbers, the first x and the first z"
        )
    axes = []
    for name, count, given, step, first in zip("xz", values.shape, steps, stored, origin, strict=True):
        if name in arrays and given is None:
            axes.append(arrays[name])
            continue
        step = given or steps[1] or step or stored[1]
        if step is None:
            raise FileFormatError(f"the file holds neither {name} nor spacing; {GIVE_SPACING}")
        start = finite(name, arrays[name]).min(initial=np.inf) if name in arrays else first
        axes.append(start + step * np.arange(count))
    ground: dict[str, Any] = {name: arrays[name] for name in ("datum", "ground") if name in arrays}
    place = {"x": axes[0], "z": axes[1], "line": line, **ground}
    return GridValues(values, place, ours="format_version" in present, fields=fields_among(present))
