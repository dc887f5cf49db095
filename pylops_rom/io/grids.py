"""Reading and writing velocity models and images."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pylops_rom.arrays import Array, finite, positive
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.archives import is_archive, read_archive, require_arrays, write_archive
from pylops_rom.io.atomic import check_output
from pylops_rom.io.grid_segy import GIVE_SPACING, read_grid, write_grid
from pylops_rom.io.headers import FOOT
from pylops_rom.io.reading import Notes, PathLike, naming, option, reading
from pylops_rom.io.writer import OUTPUT_SUFFIXES
from pylops_rom.survey import Image, VelocityModel

_MODEL, _IMAGE, _UNCERTAINTY = "velocity model", "depth image", "velocity uncertainty"
# No rock or metal is slower or faster than this, in m/s; few are faster than the third.
_SLOWEST, _FASTEST, _FAST = 20.0, 20_000.0, 9_000.0


def read_model(
    path: PathLike, *, spacing: float | Sequence[float] | None = None, sample_format: str | None = None
) -> VelocityModel:
    """Read a velocity model in depth.

    Parameters
    ----------
    path
        A SEG-Y or Seismic Unix file with one trace for each position, or an npz file that holds
        ``velocity`` (or ``vp``) as ``(nx, nz)``, with ``x`` and ``z`` or with ``spacing``.
    spacing
        ``(dx, dz)`` in metres, instead of the file's. One number is the depth step, and also the trace step
        if the file has no positions.
    sample_format
        As for :func:`read_gathers`.

    Warns
    -----
    RomWarning
        If velocities were converted from km/s or ft/s, or the unit of the depth step had to be inferred.
    """
    with reading(path) as notes:
        feet = False
        if is_archive(path):
            values, place, ours = _read_archive(path, ("velocity", "vp"), _steps(spacing))
        else:
            values, place, table = read_grid(path, (_MODEL,), _steps(spacing), sample_format, notes)
            ours, feet = table.files[0].content is not None, table.files[0].feet
        velocity = finite("velocity", values)
        return VelocityModel(velocity if ours else _in_metres_a_second(velocity, feet, notes), **place)


def read_image(
    path: PathLike, *, spacing: float | Sequence[float] | None = None, sample_format: str | None = None
) -> Image:
    """Read an image in depth. The parameters are those of :func:`read_model`; an npz file holds ``image``."""
    with reading(path) as notes:
        if is_archive(path):
            values, place, _ = _read_archive(path, ("image",), _steps(spacing))
        else:
            values, place, _ = read_grid(path, (_IMAGE, _UNCERTAINTY), _steps(spacing), sample_format, notes)
        return Image(values, **place)


def write_model(path: PathLike, model: VelocityModel, *, description: Iterable[str] = ()) -> None:
    """Write a velocity model with its axes and map coordinates, atomically.

    Parameters
    ----------
    path
        A ``.sgy`` or ``.segy`` file, which keeps the values to float32 and needs evenly spaced depths, or a
        ``.npz`` file, which keeps everything exactly.
    model
        What to write. The ``uncertainty`` of an :class:`Inversion` goes into an npz file, and beside any other:
        for ``velocity.sgy``, into ``velocity.uncertainty.sgy``, which :func:`read_image` reads.
    description
        Paragraphs for the SEG-Y text header, or the ``description`` array of an npz file.

    Raises
    ------
    OutputError
        If the file cannot be written.
    """
    beside = uncertainty_path(path) if "uncertainty" in _trust(model) else None
    if beside is not None:
        check_output(beside)
    _write(path, _MODEL, "velocity", model, description)
    if beside is not None:
        grid = Image(_trust(model)["uncertainty"], model.x, model.z, model.line, datum=model.datum, ground=model.ground)
        _write(beside, _UNCERTAINTY, "image", grid, [f"One standard deviation in m/s of {Path(path).name}"])


def uncertainty_path(path: PathLike) -> Path | None:
    """The second file of an inversion that is written to ``path``; None if that holds the uncertainty itself."""
    return None if is_archive(path) else Path(path).with_suffix(f".uncertainty{Path(path).suffix}")


def write_image(path: PathLike, image: Image, *, description: Iterable[str] = ()) -> None:
    """Write an image as :func:`write_model` writes a model. An npz file holds it as ``image``."""
    _write(path, _IMAGE, "image", image, description)


def _write(path: PathLike, content: str, key: str, grid: VelocityModel | Image, description: Iterable[str]) -> None:
    check_output(path, OUTPUT_SUFFIXES)
    values = getattr(grid, key)
    if is_archive(path):
        text = np.array([description] if isinstance(description, str) else list(description), dtype=str)
        ground = {} if grid.ground is None else {"datum": grid.datum, "ground": grid.ground}
        write_archive(path, grid.line, x=grid.x, z=grid.z, description=text, **{key: values}, **ground, **_trust(grid))
    else:
        with naming(path):
            write_grid(path, content, values, grid, description)


def _trust(grid: VelocityModel | Image) -> dict[str, Array]:
    arrays = {name: getattr(grid, name) for name in ("trusted_depth", "uncertainty") if hasattr(grid, name)}
    # That of a section has one value for each trace.
    if np.shape(arrays.get("uncertainty", ())) != (grid.x.size, grid.z.size):
        arrays.pop("uncertainty", None)
    return arrays


def _steps(spacing: float | Sequence[float] | Array | None) -> tuple[float | None, float | None]:
    """The trace step and the depth step, where they are given."""
    if spacing is None:
        return None, None
    steps = [positive(option("spacing"), step) for step in finite(option("spacing"), spacing).ravel()[:3]]
    if len(steps) not in (1, 2):
        raise InputError(f"the spacing must be one or two numbers; {GIVE_SPACING}")
    return steps[0] if len(steps) == 2 else None, steps[-1]


def _read_archive(
    path: PathLike, keys: tuple[str, ...], steps: tuple[float | None, float | None]
) -> tuple[Array, dict[str, Any], bool]:
    """The values of a grid, where they lie, and whether we wrote it."""
    arrays, line, present = read_archive(path, (*keys, "x", "z", "spacing", "origin", "datum", "ground"))
    key = next((key for key in keys if key in arrays), keys[0])
    if key not in arrays:
        require_arrays(arrays, (key, "x", "z"), present, "a grid")
    values = arrays[key]
    if values.ndim == 1 and "z" in arrays:  # A well log is a model that does not vary along the line.
        values, arrays["x"] = values[None], arrays.get("x", np.zeros(1))
    if values.ndim != 2:
        raise FileFormatError(f"its {key} has shape {values.shape}; give a 2D array, (nx, nz)")
    stored, origin = _steps(arrays.get("spacing")), finite("origin", arrays.get("origin", (0, 0)))
    if origin.shape != (2,):
        raise FileFormatError(f"its origin has shape {origin.shape}; it must hold the first x and the first z")
    axes = []
    for name, count, given, step, first in zip("xz", values.shape, steps, stored, origin, strict=True):
        if name in arrays and given is None:
            axes.append(arrays[name])
            continue
        step = given or steps[1] or step or stored[1]
        if step is None:
            raise FileFormatError(f"it holds neither {name} nor spacing; {GIVE_SPACING}")
        start = finite(name, arrays[name]).min(initial=np.inf) if name in arrays else first
        axes.append(start + step * np.arange(count))
    ground: dict[str, Any] = {name: arrays[name] for name in ("datum", "ground") if name in arrays}
    return values, {"x": axes[0], "z": axes[1], "line": line, **ground}, "format_version" in present


def _in_metres_a_second(velocity: Array, feet: bool, notes: Notes) -> Array:
    """Another program's velocities in m/s, as far as their size and the header tell the unit."""
    if not velocity.size:
        return velocity
    low, high = velocity.min(), velocity.max()
    found = f"values run from {low:.6g} to {high:.6g}"
    thousands = bool(high <= _FASTEST / 1000)
    factor = (1000 if thousands else 1) * (FOOT if feet else 1)
    # Below 1, km/s cannot be told from a slowness in s/km.
    if low <= 0 or high < 1 or not _SLOWEST <= high * factor <= _FASTEST:
        raise FileFormatError(f"its {found}, which are not velocities in m/s or km/s; give a velocity model in m/s")
    if factor != 1:
        unit = f"{'k' * thousands}{'ft' if feet else 'm'}/s"
        notes.add(f"The {found} and were converted from {unit} to m/s.", doubt=True)
    elif high > _FAST:
        notes.add(f"The {found} and were read as m/s; if they are ft/s, convert them.", doubt=True)
    return velocity * factor
