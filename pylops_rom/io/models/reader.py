"""Reading velocity models and images, in any format."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias, get_args

import numpy as np

from pylops_rom.arrays import Array, finite
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.formats.archives import is_archive, read_archive, require_arrays
from pylops_rom.io.formats.headers import FOOT
from pylops_rom.io.models.bare import RAW_SUFFIXES, doubt_the_order, read_bare
from pylops_rom.io.models.dix import in_depth
from pylops_rom.io.models.given import from_formula, is_formula
from pylops_rom.io.models.grid_values import GIVE_SPACING, GridValues, Kind, Steps, given_steps
from pylops_rom.io.models.rsf import read_rsf
from pylops_rom.io.models.scattered import gridded, is_scattered, round_step
from pylops_rom.io.models.segy import IMAGE, MODEL, UNCERTAINTY, read_grid
from pylops_rom.io.models.velocity_tables import in_columns, velocity_points
from pylops_rom.io.reading import Notes, PathLike, option, reading
from pylops_rom.limits import FASTEST, SLOWEST
from pylops_rom.memory import require_memory
from pylops_rom.survey import GatherSource, Image, Picks, Section, VelocityModel

#: A model, or what :func:`read_model` takes: a file's name, a velocity, or ``"TOP:BOTTOM"``.
ModelLike: TypeAlias = VelocityModel | float | str | os.PathLike[str]

_ROWS = (200, 5000)  # The fewest and the most that an uneven table is given.
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".xyz")
# No rock or metal is slower or faster than this, in m/s; few are faster than the third.
_FAST = 9_000.0


def read_model(
    path: PathLike,
    *,
    spacing: float | Sequence[float] | None = None,
    sample_format: str | None = None,
    shape: Sequence[int] | None = None,
    kind: Kind | None = None,
) -> VelocityModel:
    """Read a velocity model, as interval velocity in depth.

    Parameters
    ----------
    path
        A SEG-Y, Seismic Unix, RSF, npz, npy or raw file, or a text table; or a velocity in m/s; or a gradient
        as ``"TOP:BOTTOM@DEPTH"``. Arrays are ``(nx, nz)``. An npz file holds ``velocity`` (or ``vp``), with ``x``
        and ``z`` or with ``spacing``.
    spacing
        ``(dx, dz)`` in metres, instead of the file's. One number is the depth step, and also the trace step
        if the file has no positions. For a model in time, ``dz`` is in seconds.
    sample_format
        As for :func:`read_gathers`.
    shape
        ``(nx, nz)`` of a raw file.
    kind
        ``"depth"`` or ``"time"`` for interval velocity against depth or two-way time, and ``"rms"`` for stacking
        velocity against two-way time. By default the file's own words decide, and with none it is depth.

    Returns
    -------
    VelocityModel
        In m/s, ``(nx, nz)``, against depth in metres. Stacking velocities go through a regularised Dix inversion.

    Raises
    ------
    InputError
        If the file is damaged, its axes are not known, or its values are not velocities.

    Warns
    -----
    RomWarning
        If velocities were converted from km/s or ft/s, an array looks transposed, or the unit of the depth step had
        to be inferred.

    References
    ----------
    Dix, C. H. (1955). Seismic velocities from surface measurements. Geophysics, 20, 68-86.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> rom.read_model("1500:3000@2000").sample([0.0], [1000.0]).round().tolist()
    [[2250.0]]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.savez(f"{folder}/model.npz", vp=np.full((2, 3), 1800.0))
    ...     model = rom.read_model(f"{folder}/model.npz", spacing=(25.0, 10.0))
    >>> model.x.tolist(), model.z.tolist()
    ([0.0, 25.0], [0.0, 10.0, 20.0])
    """
    if kind not in (None, *get_args(Kind)):
        raise InputError(f"{option('kind')} must be depth, time or rms, not {kind!r}")
    if is_formula(path):
        return from_formula(path, None)
    with reading(path) as notes:
        steps = given_steps(spacing)
        if Path(path).suffix.lower() in _TABLES and shape is None:
            return _from_table(Path(path), steps, kind, notes)
        found = _values(path, (MODEL,), ("velocity", "vp"), steps, shape, sample_format, kind, notes)
        velocity = finite("velocity", found.values)
        velocity = velocity if found.ours else _in_metres_a_second(velocity, found.feet, notes, found.thousands)
        if _is_bare(path, shape):
            doubt_the_order(velocity, notes)
        model = VelocityModel(velocity, **found.place)
        if (kind := kind or found.kind) == "depth":
            return model
        velocity, z = _converted([model.z] * model.x.size, list(model.velocity), kind, notes)
        return VelocityModel(velocity, model.x, z, model.line)


def read_image(
    path: PathLike,
    *,
    spacing: float | Sequence[float] | None = None,
    sample_format: str | None = None,
    shape: Sequence[int] | None = None,
) -> Image:
    """Read an image in depth, or the uncertainty that :func:`write_model` puts beside a model.

    Parameters
    ----------
    path
        A SEG-Y, Seismic Unix, RSF, npz, npy or raw file. Arrays are ``(nx, nz)``. An npz file holds ``image``, with
        ``x`` and ``z`` or with ``spacing``.
    spacing
        ``(dx, dz)`` in metres, instead of the file's, or one number as for :func:`read_model`.
    sample_format
        As for :func:`read_gathers`.
    shape
        ``(nx, nz)`` of a raw file.

    Returns
    -------
    Image
        ``(nx, nz)`` at the file's scale, against depth in metres.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/image.npy", [[0.0, 1.0, 0.0], [0.0, 0.0, 1.0]])
    ...     image = rom.read_image(f"{folder}/image.npy", spacing=(25.0, 10.0))
    >>> image.z[image.image.argmax(axis=1)].tolist()
    [10.0, 20.0]
    """
    with reading(path) as notes:
        steps = given_steps(spacing)
        found = _values(path, (IMAGE, UNCERTAINTY), ("image",), steps, shape, sample_format, "depth", notes)
        return Image(found.values, **found.place)


def as_model(
    given: ModelLike, survey: GatherSource | Picks | Section | None, depth: float | None = None
) -> VelocityModel:
    """The model that an argument stands for. A gradient ends at ``depth``, or where ``survey`` sees to."""
    if is_formula(given):
        return from_formula(given, depth, survey)
    # Anything else is refused where its role is known.
    return read_model(given) if isinstance(given, str | os.PathLike) else given  # type: ignore[return-value]


def _is_bare(path: PathLike, shape: Sequence[int] | None) -> bool:
    return shape is not None or Path(path).suffix.lower() in (".npy", *RAW_SUFFIXES)


def _values(
    path: PathLike,
    contents: tuple[str, ...],
    keys: tuple[str, ...],
    steps: Steps,
    shape: Sequence[int] | None,
    sample_format: str | None,
    kind: Kind | None,
    notes: Notes,
) -> GridValues:
    suffix = Path(path).suffix.lower()
    if shape is not None and suffix in (".npz", ".rsf", ".sgy", ".segy", ".su"):
        raise InputError(f"{option('shape')} is for raw files, and this one has its own")
    if is_archive(path):
        return _read_archive(path, keys, steps)
    if suffix == ".rsf":
        return read_rsf(path, steps, kind, notes)
    if _is_bare(path, shape):
        return read_bare(path, steps, shape, sample_format, notes)
    return read_grid(path, contents, steps, sample_format, kind, notes)


def _from_table(path: Path, steps: Steps, kind: Kind | None, notes: Notes) -> VelocityModel:
    points = velocity_points(path, kind, steps[0] or steps[1], notes)
    points = points._replace(velocity=_in_metres_a_second(points.velocity, False, notes))
    if points.kind != "depth":
        x, times, speeds = in_columns(points)
        velocity, z = _converted(times, speeds, points.kind, notes)
    elif is_scattered(points.x, points.down):
        velocity, x, z = gridded(points.x, points.down, points.velocity, notes)
    else:
        x, depths, speeds = in_columns(points)
        z = _even_depths(np.unique(np.concatenate(depths)))
        require_memory(32 * x.size * z.size, f"{path}: a model of {x.size:,} by {z.size:,} points", "put it on a grid")
        velocity = np.array([np.interp(z, *column) for column in zip(depths, speeds, strict=True)])
    return VelocityModel(velocity, x, z, points.line).draped(points.ground)


def _even_depths(nodes: Array) -> Array:
    """Results on this grid must fit any format. A round step meets the round depths that tables mostly have."""
    if nodes.size < 3 or np.ptp(np.diff(nodes)) < 1e-9 * np.ptp(nodes):
        return nodes
    step = round_step(np.ptp(nodes) / np.clip(nodes.size, *_ROWS))
    return nodes[0] + step * np.arange(np.ceil(np.ptp(nodes) / step - 1e-6) + 1)


def _converted(times: list[Array], velocities: list[Array], kind: Kind, notes: Notes) -> tuple[Array, Array]:
    how = "RMS velocities, by a regularised Dix inversion" if kind == "rms" else "interval velocities"
    notes.add(f"Converted from two-way time to depth as {how}.")
    return in_depth(times, velocities, kind)


def _read_archive(path: PathLike, keys: tuple[str, ...], steps: Steps) -> GridValues:
    arrays, line, present = read_archive(path, (*keys, "x", "z", "spacing", "origin", "datum", "ground"))
    key = next((key for key in keys if key in arrays), keys[0])
    if key not in arrays:
        require_arrays(arrays, (key, "x", "z"), present, "a grid")
    values = arrays[key]
    if values.ndim == 1 and "z" in arrays:  # A well log is a model that does not vary along the line.
        values, arrays["x"] = values[None], arrays.get("x", np.zeros(1))
    if values.ndim != 2:
        raise FileFormatError(f"its {key} has shape {values.shape}; give a 2D array, (nx, nz)")
    stored, origin = given_steps(arrays.get("spacing")), finite("origin", arrays.get("origin", (0, 0)))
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
    return GridValues(values, {"x": axes[0], "z": axes[1], "line": line, **ground}, ours="format_version" in present)


def _in_metres_a_second(velocity: Array, feet: bool, notes: Notes, said_thousands: bool = False) -> Array:
    """Another program's velocities in m/s, as far as their size and the header tell the unit."""
    if not velocity.size:
        return velocity
    low, high = velocity.min(), velocity.max()
    found = f"values run from {low:.6g} to {high:.6g}"
    thousands = bool(high <= FASTEST / 1000)
    factor = (1000 if thousands else 1) * (FOOT if feet else 1)
    # Below 1, km/s cannot be told from a slowness in s/km.
    if low <= 0 or (high < 1 and not said_thousands) or not SLOWEST <= high * factor <= FASTEST:
        raise FileFormatError(f"its {found}, which are not velocities in m/s or km/s; give a velocity model in m/s")
    if factor != 1:
        unit = f"{'k' * thousands}{'ft' if feet else 'm'}/s"
        notes.add(f"The {found} and were converted from {unit} to m/s.", doubt=True)
    elif high > _FAST:
        notes.add(f"The {found} and were read as m/s; if they are ft/s, convert them.", doubt=True)
    return velocity * factor
