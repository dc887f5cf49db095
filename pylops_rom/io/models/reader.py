"""Reading velocity models and images, in any format."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias, get_args

from pylops_rom.arrays import Array, finite
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.formats.archives import is_archive
from pylops_rom.io.formats.headers import FOOT
from pylops_rom.io.models.anisotropy import FieldLike, Overrides, fields_beside, with_fields
from pylops_rom.io.models.any_format import is_bare, is_table, read_values
from pylops_rom.io.models.bare import doubt_the_order
from pylops_rom.io.models.dix import in_depth
from pylops_rom.io.models.given import from_formula, is_formula
from pylops_rom.io.models.grid_values import THOMSEN, GridValues, Kind, Steps, given_steps
from pylops_rom.io.models.netcdf import is_netcdf
from pylops_rom.io.models.segy import IMAGE, INTERVAL_IN_TIME, MODEL, RMS_IN_TIME, UNCERTAINTY
from pylops_rom.io.models.velocity_tables import VelocityPoints, in_columns, points_on_grid, velocity_points
from pylops_rom.io.reading import Notes, PathLike, option, reading
from pylops_rom.io.tables.places import Place
from pylops_rom.limits import FASTEST, SLOWEST
from pylops_rom.survey import GatherSource, Image, Picks, Section, VelocityModel

#: A model, or what :func:`read_model` takes: a file's name, a velocity, or ``"TOP:BOTTOM"``.
ModelLike: TypeAlias = VelocityModel | float | str | os.PathLike[str]

# Few rocks are faster than this, in m/s, so larger values may be in ft/s.
_FAST = 9_000.0


def read_model(
    path: PathLike,
    *,
    spacing: float | Sequence[float] | None = None,
    sample_format: str | None = None,
    shape: Sequence[int] | None = None,
    kind: Kind | None = None,
    epsilon: FieldLike | None = None,
    delta: FieldLike | None = None,
    survey: GatherSource | Picks | Section | None = None,
) -> VelocityModel:
    """Read a velocity model, as interval velocity in depth.

    Parameters
    ----------
    path
        A SEG-Y, Seismic Unix, RSF, netCDF, npz, npy or raw file, or a text table. It may also be a constant velocity in
        m/s, or a gradient written as ``"TOP:BOTTOM@DEPTH"``. Arrays have the shape ``(nx, nz)``. An npz file must hold
        ``velocity`` (or ``vp``), and either ``x`` and ``z`` or ``spacing``.
    spacing
        The steps ``(dx, dz)`` in metres, which override the file's. A single number is the depth step, and also the
        trace step if the file has no positions. For a model in time, ``dz`` is in seconds.
    sample_format
        As for :func:`read_gathers`.
    shape
        The shape ``(nx, nz)`` of a raw file.
    kind
        ``"depth"`` or ``"time"`` for interval velocity against depth or two-way time, and ``"rms"`` for stacking
        velocity against two-way time. By default the file's text header, labels or column names decide. If they do not
        say, the file is taken to be in depth.
    epsilon, delta
        Thomsen's parameters, which override any that were written with the model. A number applies to the rock, and
        leaves a water layer isotropic. A file in any of the same formats is interpolated onto the model's grid.
    survey
        The gathers or picks of the line. They are needed to place a table whose rows are given by distance, or by CDP
        or station number.

    Returns
    -------
    VelocityModel
        The velocity in m/s against depth in metres, ``(nx, nz)``. Stacking velocities are converted by a regularised
        Dix inversion. The model has any ε and δ that :func:`write_model` put in the file or beside it.

    Raises
    ------
    InputError
        If the file is damaged, its axes are not known, or its values are not velocities.

    Warns
    -----
    RomWarning
        If velocities were converted from km/s or ft/s, an array looks transposed, or the unit of the depth step had
        to be inferred; or if the files of ε and δ are missing, or belong to another velocity.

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
    >>> rom.read_model(2000.0, epsilon=0.22, delta=0.1).horizontal_velocity.round().tolist()
    [[2400.0]]
    """
    if kind not in (None, *get_args(Kind)):
        raise InputError(f"{option('kind')} must be depth, time or rms, not {kind!r}")
    given = {name: field for name, field in (("epsilon", epsilon), ("delta", delta)) if field is not None}
    if is_formula(path):
        return with_fields(from_formula(path, None), given, Overrides())
    wanted = [name for name in THOMSEN if name not in given]
    with reading(path) as notes:
        steps = given_steps(spacing)
        if is_table(path) and shape is None:
            model, points = _from_table(Path(path), steps, kind, None if survey is None else Place.of(survey), notes)
            kind, own = points.kind, {name: Path(path) for name in wanted if name in points.fields}
        else:
            contents = MODEL, INTERVAL_IN_TIME, RMS_IN_TIME
            found = read_values(path, contents, ("velocity", "vp"), steps, shape, sample_format, kind, notes)
            kind = kind or found.kind
            model = _from_grid(found, kind, is_bare(path, shape), notes)
            inside = {name: Path(path) for name in wanted if name in found.fields}
            own = inside if is_archive(path) or is_netcdf(path) else fields_beside(Path(path), found, wanted, notes)
        if own and kind != "depth":
            notes.add(
                f"The file's anisotropy is given against time, and was not read; give {option('epsilon')} in depth.",
                doubt=True,
            )
            own = {}
        return with_fields(model, {**own, **given}, Overrides(Path(path).suffix.lower(), steps, shape, sample_format))


def read_image(
    path: PathLike,
    *,
    spacing: float | Sequence[float] | None = None,
    sample_format: str | None = None,
    shape: Sequence[int] | None = None,
) -> Image:
    """Read a depth image, or a file of uncertainty, ε or δ that :func:`write_model` wrote beside a model.

    Parameters
    ----------
    path
        A SEG-Y, Seismic Unix, RSF, npz, npy or raw file. Arrays have the shape ``(nx, nz)``. An npz file must hold
        ``image``, and either ``x`` and ``z`` or ``spacing``.
    spacing
        The steps ``(dx, dz)`` in metres, which override the file's, or a single number as for :func:`read_model`.
    sample_format
        As for :func:`read_gathers`.
    shape
        The shape ``(nx, nz)`` of a raw file.

    Returns
    -------
    Image
        The file's values, unscaled, against depth in metres, ``(nx, nz)``.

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
        contents = IMAGE, UNCERTAINTY, *THOMSEN.values()
        found = read_values(path, contents, ("image",), steps, shape, sample_format, "depth", notes)
        return Image(found.values, **found.place)


def as_model(
    given: ModelLike, survey: GatherSource | Picks | Section | None, depth: float | None = None
) -> VelocityModel:
    """Convert an argument to a model. A gradient ends at ``depth``, or at the depth that ``survey`` illuminates."""
    if is_formula(given):
        return from_formula(given, depth, survey)
    # Anything else is refused where its role is known.
    return read_model(given, survey=survey) if isinstance(given, str | os.PathLike) else given  # type: ignore[return-value]


def _from_grid(found: GridValues, kind: Kind, has_no_axes: bool, notes: Notes) -> VelocityModel:
    velocity = finite("velocity", found.values)
    velocity = velocity if found.ours else _in_metres_a_second(velocity, found.feet, notes, found.thousands)
    if has_no_axes:
        doubt_the_order(velocity, notes)
    model = VelocityModel(velocity, **found.place)
    if kind == "depth":
        return model
    velocity, z = _converted([model.z] * model.x.size, list(model.velocity), kind, notes)
    return VelocityModel(velocity, model.x, z, model.line)


def _from_table(
    path: Path, steps: Steps, kind: Kind | None, place: Place | None, notes: Notes
) -> tuple[VelocityModel, VelocityPoints]:
    points = velocity_points(path, kind, steps[0] or steps[1], notes, place=place)
    points = points._replace(velocity=_in_metres_a_second(points.velocity, False, notes))
    if points.kind != "depth":
        x, times, speeds = in_columns(points)
        velocity, z = _converted(times, speeds, points.kind, notes)
    else:
        velocity, x, z = points_on_grid(path, points, notes)
    return VelocityModel(velocity, x, z, points.line).draped(points.ground), points


def _converted(times: list[Array], velocities: list[Array], kind: Kind, notes: Notes) -> tuple[Array, Array]:
    how = "RMS velocities, with a regularised Dix inversion" if kind == "rms" else "interval velocities"
    notes.add(f"The values were converted from two-way time to depth as {how}.")
    return in_depth(times, velocities, kind)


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
        raise FileFormatError(f"the {found}, so they are not velocities in m/s or km/s; give a velocity model in m/s")
    if factor != 1:
        unit = f"{'k' * thousands}{'ft' if feet else 'm'}/s"
        notes.add(f"The {found} and were converted from {unit} to m/s.", doubt=True)
    elif high > _FAST:
        notes.add(f"The {found} and were read as m/s; if they are in ft/s, convert them to m/s.", doubt=True)
    return velocity * factor
