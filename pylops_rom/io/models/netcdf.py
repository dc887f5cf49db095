"""Models as xarray's labelled arrays, and as netCDF through them."""

from collections.abc import Collection, Iterable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.atomic import atomic_output
from pylops_rom.io.formats.headers import FORMAT_VERSION, check_version
from pylops_rom.io.formats.line_facts import as_key, line_facts, stated_keys
from pylops_rom.io.reading import PathLike, existing_file, one_number
from pylops_rom.io.tables.text import METRES
from pylops_rom.io.tables.writer import on_the_map
from pylops_rom.memory import require_memory
from pylops_rom.survey import MapLine, VelocityModel

NETCDF = ".nc"
_LABELS = {
    "x": ("position along the line", "m"),
    "z": ("depth", "m"),
    "distance": ("distance along the line", "m"),
    "easting": ("easting", "m"),
    "northing": ("northing", "m"),
    "cdp": ("CDP number", "1"),
    "ground": ("depth of the ground below the datum", "m"),
    "velocity": ("velocity", "m/s"),
    "uncertainty": ("standard deviation of velocity", "m/s"),
    "trusted_depth": ("trusted depth", "m"),
    "epsilon": ("Thomsen's epsilon", "1"),
    "delta": ("Thomsen's delta", "1"),
}


def to_xarray(model: VelocityModel, field: str = "velocity") -> Any:
    """Convert a model to an xarray ``DataArray``.

    This needs xarray, which the extra ``netcdf`` installs.

    Parameters
    ----------
    model
        The model to convert.
    field
        The field to convert: ``"velocity"``, or ``"uncertainty"``, ``"epsilon"`` or ``"delta"`` if the model has it.

    Returns
    -------
    xarray.DataArray
        A copy of the values on the dimensions ``x`` and ``z``, in metres and m/s. Along ``x`` it also has the
        coordinate ``distance``, and whichever of ``easting``, ``northing``, ``cdp`` and ``ground`` the model knows.

    Raises
    ------
    InputError
        If xarray is not installed, or the model lacks the field.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[1500.0, 2500.0], [1600.0, 2600.0]], x=[0.0, 25.0], z=[0.0, 10.0])
    >>> float(rom.to_xarray(model).sel(x=25.0, z=10.0))
    2600.0
    """
    names = [name for name in _LABELS if np.shape(getattr(model, name, ())) == model.velocity.shape]
    if field not in names:
        raise InputError(f"the model has no field {field!r}; choose {' or '.join(names)}")
    dataset = _dataset(model, {field: getattr(model, field).copy()})
    return dataset[field].assign_attrs(dataset.attrs)


def is_netcdf(path: PathLike) -> bool:
    """Whether a path is that of a netCDF file."""
    return Path(path).suffix.lower() == NETCDF


def require_xarray(what: object) -> None:
    """Raise an error if xarray is not installed, without spending the time to import it."""
    if find_spec("xarray") is None:
        raise InputError(f"{what} needs xarray; install it with: pip install 'pylops-rom[netcdf]'")


def write_netcdf(path: PathLike, model: VelocityModel, fields: Mapping[str, Array], description: Iterable[str]) -> None:
    """Write the velocity and other ``fields`` in the classic netCDF format, which every reader supports."""
    dataset = _dataset(model, {"velocity": model.velocity, **fields})
    text = description if isinstance(description, str) else "\n".join(description)
    dataset.attrs |= {"format_version": FORMAT_VERSION, "comment": text.encode("utf-8", "replace").decode()}
    with atomic_output(path) as temporary:
        dataset.to_netcdf(temporary, engine="scipy", encoding={name: {"_FillValue": None} for name in dataset.coords})


def read_netcdf(path: PathLike, names: Collection[str]) -> tuple[dict[str, Array], MapLine, list[str]]:
    """As :func:`read_archive`: the named variables with ``x`` first and lengths in metres, the line, and all names."""
    file = existing_file(path)
    require_xarray("reading netCDF")
    import xarray

    try:
        with xarray.open_dataset(file, decode_times=False, decode_timedelta=False) as dataset:
            facts, present = dict(dataset.attrs), [str(name) for name in dataset.variables]
            wanted = {name: dataset[name] for name in present if name in names}
            require_memory(2 * sum(one.nbytes for one in wanted.values()), f"{path}: loading it", "give a part of it")
            arrays = {name: np.array(one.transpose("x", ..., missing_dims="ignore")) for name, one in wanted.items()}
    except (ValueError, TypeError, IndexError, KeyError, OverflowError):
        raise FileFormatError(
            "xarray cannot read it as netCDF; copy the file again or, if it is netCDF-4, run: pip install netCDF4"
        ) from None
    for axis in wanted.keys() & {"x", "z"}:
        arrays[axis] = arrays[axis] * METRES.get(str(wanted[axis].attrs.get("units")).lower(), 1.0)
    if "format_version" not in facts:
        return arrays, MapLine(), present
    check_version(one_number("format_version", facts["format_version"]))
    arrays |= {"datum": np.asarray(facts["datum"])} if "datum" in facts and "datum" in names else {}
    arrays |= {"description": np.array(str(facts.get("comment", "")).splitlines())} if "description" in names else {}
    return arrays, stated_keys(facts), [*present, "format_version"]


def _dataset(model: VelocityModel, fields: Mapping[str, Array]) -> Any:
    require_xarray("a labelled array or a netCDF file")
    import xarray

    def labelled(name: str, values: Array) -> tuple[Any, ...]:
        dimensions = ("z",) if name == "z" else ("x", "z")[: values.ndim]
        return dimensions, values, dict(zip(("long_name", "units"), _LABELS[name], strict=True))

    axes = {"x": model.x, "z": model.z, "distance": model.line.distance(model.x)}
    axes |= on_the_map(model.line, model.x, "CDP") | ({} if model.ground is None else {"ground": model.ground})
    facts = {as_key(fact): float(value) for fact, value in line_facts(model.line).items()}
    dataset = xarray.Dataset(
        {name: labelled(name, values) for name, values in fields.items()},
        {name: labelled(name, values) for name, values in axes.items()},
        facts | ({} if model.datum is None else {"datum": model.datum}),
    )
    dataset["z"].attrs["positive"] = "down"
    return dataset
