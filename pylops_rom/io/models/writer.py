"""Writing velocity models and images."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import RomWarning
from pylops_rom.io.atomic import all_or_nothing, check_output
from pylops_rom.io.formats.archives import is_archive, write_archive
from pylops_rom.io.formats.writer import OUTPUT_SUFFIXES
from pylops_rom.io.models.bare import RAW_SUFFIXES, write_bare
from pylops_rom.io.models.grid_values import THOMSEN
from pylops_rom.io.models.netcdf import NETCDF, is_netcdf, write_netcdf
from pylops_rom.io.models.rsf import write_rsf
from pylops_rom.io.models.segy import IMAGE, MODEL, UNCERTAINTY, write_grid
from pylops_rom.io.models.seismic_unix import write_unix
from pylops_rom.io.models.side_files import seal_path, side_path, write_seal
from pylops_rom.io.models.text import write_text
from pylops_rom.io.reading import Notes, PathLike, reading
from pylops_rom.io.tables.wavelet_files import wavelet_arrays, wavelet_path, write_wavelet
from pylops_rom.io.tables.writer import TEXT_SUFFIXES, is_text
from pylops_rom.survey import Image, VelocityModel

#: The endings of the files that models and images can be written to.
GRID_SUFFIXES = (*OUTPUT_SUFFIXES, ".su", ".rsf", ".npy", *RAW_SUFFIXES)
#: The endings that a model can be written to: those above, netCDF and text tables.
MODEL_SUFFIXES = (*GRID_SUFFIXES, NETCDF, *TEXT_SUFFIXES)
#: The content and the description of each file that may stand beside a model.
_BESIDE = {"uncertainty": (UNCERTAINTY, "One standard deviation in m/s")}
_BESIDE |= {name: (content, f"Thomsen's {name}") for name, content in THOMSEN.items()}


def write_model(path: PathLike, model: VelocityModel, *, description: Iterable[str] = ()) -> None:
    """Write a velocity model with its axes and map coordinates, atomically.

    Parameters
    ----------
    path
        The extension chooses the format. An ``.npz`` file keeps everything exactly. A ``.sgy`` or ``.segy`` file keeps
        the values in float32, and needs evenly spaced depths. The other formats are for other programs. ``.su`` and
        ``.rsf`` keep evenly spaced axes, whereas ``.npy`` and raw ``.bin`` keep only the ``(nx, nz)`` values. ``.nc``
        is netCDF, which needs xarray. ``.csv``, ``.txt`` and ``.xyz`` are tables of x, z and velocity.
    model
        The model to write. Its ``epsilon`` and ``delta``, and the ``uncertainty`` of an :class:`Inversion`, are stored
        inside an npz file, a netCDF file or a table. With any other format they go into companion files, such as
        ``velocity.uncertainty.sgy`` for ``velocity.sgy``. The ``source_wavelet`` is stored inside an npz file, and
        otherwise in ``velocity.wavelet.csv``. :func:`read_saved_model` reads all of these back, except the uncertainty
        in a table. If one file cannot be written, none is changed.
    description
        Paragraphs for the SEG-Y text header, the ``description`` array of an npz file, or the ``comment`` of netCDF.

    Raises
    ------
    OutputError
        If the file cannot be written.

    Warns
    -----
    RomWarning
        If other programs would read a wrong depth axis from a SEG-Y file, or if the error bar, anisotropy or wavelet of
        an earlier model is left beside a model that has none.

    References
    ----------
    Barry, K. M., Cavers, D. A. and Kneale, C. W. (1975). Recommended standards for digital tape formats. Geophysics,
    40, 344-352.

    Examples
    --------
    >>> import tempfile
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[1500.0, 2500.0], [1600.0, 2600.0]], x=[0.0, 25.0], z=[0.0, 12.5])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rom.write_model(f"{folder}/velocity.sgy", model, description=["Line 7"])
    ...     copy = rom.read_model(f"{folder}/velocity.sgy")
    >>> copy.velocity.tolist(), copy.z.tolist()
    ([[1500.0, 2500.0], [1600.0, 2600.0]], [0.0, 12.5])
    """
    check_output(path, MODEL_SUFFIXES)
    if is_archive(path):
        _write(path, MODEL, "velocity", model, description)
        return
    name, fields, wavelet = Path(path).name, model.thomsen | _trust(model), getattr(model, "source_wavelet", None)
    with all_or_nothing():
        if is_netcdf(path):
            write_netcdf(path, model, fields, description)
        elif is_text(path):
            write_text(path, model, {key: fields[key] for key in _BESIDE if key in fields})
        else:
            _write_apart(path, model, fields, description)
        if wavelet is not None:
            write_wavelet(wavelet_path(path), wavelet)
    if not model.thomsen and seal_path(path).is_file():
        seal_path(path).unlink()
    lacking = {side_path(path, key): key for key in _BESIDE if key not in fields and not _holds_all_fields(path)}
    for stale, key in (lacking | ({wavelet_path(path): "wavelet"} if wavelet is None else {})).items():
        if stale.exists():
            what = "error bar" if key == "uncertainty" else key
            message = f"{stale} is the {what} of an earlier model, and not of the new {name}; delete it"
            warnings.warn(message, RomWarning, stacklevel=2)


def _write_apart(path: PathLike, model: VelocityModel, fields: dict[str, Array], description: Iterable[str]) -> None:
    """Write the velocity in a format that holds one grid, and each other field to a companion file."""
    _write(path, MODEL, "velocity", model, description)
    for key, (content, title) in _BESIDE.items():
        if key in fields:
            grid = Image(fields[key], model.x, model.z, model.line, datum=model.datum, ground=model.ground)
            _write(side_path(path, key), content, "image", grid, [f"{title} of {Path(path).name}"])
    if model.thomsen and Path(path).suffix.lower() not in (".rsf", *OUTPUT_SUFFIXES):
        write_seal(path, model.velocity)


def _holds_all_fields(path: PathLike) -> bool:
    return is_archive(path) or is_netcdf(path) or is_text(path)


def uncertainty_path(path: PathLike) -> Path | None:
    """The path of the uncertainty file for a model at ``path``; None if that format holds the uncertainty itself."""
    return None if _holds_all_fields(path) else side_path(path, "uncertainty")


def anisotropy_paths(path: PathLike) -> tuple[Path, ...]:
    """The paths of the ε and δ files for a model at ``path``; empty if that format holds them itself."""
    return () if _holds_all_fields(path) else tuple(side_path(path, name) for name in THOMSEN)


def files_beside(path: PathLike) -> list[Path]:
    """The paths of the uncertainty, anisotropy and wavelet files that may be written beside a model."""
    if is_archive(path) or not Path(path).name:
        return []
    return [*filter(None, [uncertainty_path(path)]), *anisotropy_paths(path), wavelet_path(path)]


def write_image(path: PathLike, image: Image, *, description: Iterable[str] = ()) -> None:
    """Write an image with its axes and map coordinates, atomically.

    Parameters
    ----------
    path
        As for :func:`write_model`, but not netCDF or text. An npz file holds the values, ``(nx, nz)``, as ``image``.
    image
        The image to write.
    description
        Paragraphs for the SEG-Y text header, or the ``description`` array of an npz file.

    Raises
    ------
    OutputError
        If the file cannot be written.

    Warns
    -----
    RomWarning
        If other programs would read a wrong depth axis from a SEG-Y file.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> image = rom.Image([[0.0, 1.0], [0.0, -1.0]], x=[0.0, 25.0], z=[0.0, 10.0])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rom.write_image(f"{folder}/image.npz", image)
    ...     with np.load(f"{folder}/image.npz") as arrays:
    ...         print(arrays["image"].tolist(), arrays["z"].tolist())
    [[0.0, 1.0], [0.0, -1.0]] [0.0, 10.0]
    """
    _write(path, IMAGE, "image", image, description)


def _write(path: PathLike, content: str, key: str, grid: VelocityModel | Image, description: Iterable[str]) -> None:
    check_output(path, GRID_SUFFIXES)
    values = getattr(grid, key)
    if is_archive(path):
        text = np.array([description] if isinstance(description, str) else list(description), dtype=str)
        ground = {} if grid.ground is None else {"datum": grid.datum, "ground": grid.ground}
        arrays = {key: values} | ground | _trust(grid) | getattr(grid, "thomsen", {})
        arrays |= wavelet_arrays(getattr(grid, "source_wavelet", None))
        if (stations := getattr(grid, "stations", None)) is not None:
            arrays["stations"] = stations.as_array()
        write_archive(path, grid.line, x=grid.x, z=grid.z, description=text, **arrays)
        return
    suffix = Path(path).suffix.lower()
    with reading(path) as notes:
        # The files beside a model have its axes, and one warning is enough.
        doubts = notes if content in (MODEL, IMAGE) else Notes()
        if suffix == ".rsf":
            write_rsf(path, content, values, grid)
        elif suffix in OUTPUT_SUFFIXES:
            write_grid(path, content, values, grid, description, doubts)
        elif suffix == ".su":
            write_unix(path, values, grid.x, grid.z, doubts)
        else:
            write_bare(path, values, grid.x, grid.z)


def _trust(grid: VelocityModel | Image) -> dict[str, Array]:
    arrays = {name: v for name in ("trusted_depth", "uncertainty") if (v := getattr(grid, name, None)) is not None}
    # The uncertainty of an inverted section has one value for each trace, and is not a grid.
    if np.shape(arrays.get("uncertainty", ())) != (grid.x.size, grid.z.size):
        arrays.pop("uncertainty", None)
    return arrays
