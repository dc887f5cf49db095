"""Writing velocity models and images."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import RomWarning
from pylops_rom.io.atomic import check_output
from pylops_rom.io.formats.archives import is_archive, write_archive
from pylops_rom.io.formats.writer import OUTPUT_SUFFIXES
from pylops_rom.io.models.bare import RAW_SUFFIXES, write_bare
from pylops_rom.io.models.rsf import write_rsf
from pylops_rom.io.models.segy import IMAGE, MODEL, UNCERTAINTY, write_grid
from pylops_rom.io.models.seismic_unix import write_unix
from pylops_rom.io.reading import Notes, PathLike, reading
from pylops_rom.survey import Image, VelocityModel

#: The endings of the files that models and images can be written to.
GRID_SUFFIXES = (*OUTPUT_SUFFIXES, ".su", ".rsf", ".npy", *RAW_SUFFIXES)


def write_model(path: PathLike, model: VelocityModel, *, description: Iterable[str] = ()) -> None:
    """Write a velocity model with its axes and map coordinates, atomically.

    Parameters
    ----------
    path
        A ``.sgy`` or ``.segy`` file, which keeps the values to float32 and needs evenly spaced depths, or a
        ``.npz`` file, which keeps everything exactly. For other programs: ``.su`` and ``.rsf``, which keep even axes,
        and ``.npy`` and raw ``.bin``, which keep ``(nx, nz)`` values alone.
    model
        What to write. The ``uncertainty`` of an :class:`Inversion` goes into an npz file, and beside any other:
        for ``velocity.sgy``, into ``velocity.uncertainty.sgy``, which :func:`read_image` reads.
    description
        Paragraphs for the SEG-Y text header, or the ``description`` array of an npz file.

    Raises
    ------
    OutputError
        If the file cannot be written.

    Warns
    -----
    RomWarning
        If other programs would read another depth axis from a SEG-Y file, or if an earlier model's error bar is left
        beside one that has none.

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
    beside = uncertainty_path(path) if "uncertainty" in _trust(model) else None
    if beside is not None:
        check_output(beside)
    _write(path, MODEL, "velocity", model, description)
    if beside is not None:
        grid = Image(_trust(model)["uncertainty"], model.x, model.z, model.line, datum=model.datum, ground=model.ground)
        _write(beside, UNCERTAINTY, "image", grid, [f"One standard deviation in m/s of {Path(path).name}"])
    elif (stale := uncertainty_path(path)) is not None and stale.exists():
        message = f"{stale} is the error bar of an earlier model, and not of the new {Path(path).name}; delete it"
        warnings.warn(message, RomWarning, stacklevel=2)


def uncertainty_path(path: PathLike) -> Path | None:
    """The second file of an inversion that is written to ``path``; None if that holds the uncertainty itself."""
    return None if is_archive(path) else Path(path).with_suffix(f".uncertainty{Path(path).suffix}")


def write_image(path: PathLike, image: Image, *, description: Iterable[str] = ()) -> None:
    """Write an image with its axes and map coordinates, atomically.

    Parameters
    ----------
    path
        A file in any format of :func:`write_model`. An npz file holds the values, ``(nx, nz)``, as ``image``.
    image
        What to write.
    description
        Paragraphs for the SEG-Y text header, or the ``description`` array of an npz file.

    Raises
    ------
    OutputError
        If the file cannot be written.

    Warns
    -----
    RomWarning
        If other programs would read another depth axis from a SEG-Y file.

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
        write_archive(path, grid.line, x=grid.x, z=grid.z, description=text, **{key: values}, **ground, **_trust(grid))
        return
    suffix = Path(path).suffix.lower()
    with reading(path) as notes:
        # The second file of an inversion has the same axes, and one warning is enough.
        doubts = Notes() if content == UNCERTAINTY else notes
        if suffix == ".rsf":
            write_rsf(path, content, values, grid.x, grid.z, grid.line)
        elif suffix in OUTPUT_SUFFIXES:
            write_grid(path, content, values, grid, description, doubts)
        elif suffix == ".su":
            write_unix(path, values, grid.x, grid.z, doubts)
        else:
            write_bare(path, values, grid.x, grid.z)


def _trust(grid: VelocityModel | Image) -> dict[str, Array]:
    arrays = {name: getattr(grid, name) for name in ("trusted_depth", "uncertainty") if hasattr(grid, name)}
    # That of a section has one value for each trace.
    if np.shape(arrays.get("uncertainty", ())) != (grid.x.size, grid.z.size):
        arrays.pop("uncertainty", None)
    return arrays
