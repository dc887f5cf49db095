"""A stored model, with what was saved in its file or beside it."""

from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from pylops_rom.arrays import Array, finite
from pylops_rom.io.formats.archives import is_archive, read_archive
from pylops_rom.io.formats.headers import TEXT_SIZE, decode_text, read_description, read_label
from pylops_rom.io.models.any_format import is_bare, is_table
from pylops_rom.io.models.netcdf import is_netcdf, read_netcdf
from pylops_rom.io.models.reader import read_image, read_model
from pylops_rom.io.models.side_files import side_path
from pylops_rom.io.reading import PathLike, reading
from pylops_rom.io.tables.places import Place
from pylops_rom.io.tables.wavelet_files import wavelet_path
from pylops_rom.io.tables.wavelets import STORED, read_wavelet, stored_wavelet
from pylops_rom.survey import GatherSource, VelocityModel, Wavelet
from pylops_rom.survey.gathers import topography_of
from pylops_rom.survey.model import ground_of, on_line, with_velocity
from pylops_rom.survey.stations import StationTable

_INSIDE = ("uncertainty", "trusted_depth", "stations", "description", *STORED)


@dataclass(frozen=True, eq=False, kw_only=True)
class SavedModel(VelocityModel):
    """A :class:`VelocityModel` with the error bar, wavelet and other results that were saved with it.

    :func:`read_saved_model` returns it. An attribute that the files do not hold is None. :func:`regrid`,
    :func:`datum_statics` and :func:`write_model` accept it in place of an :class:`Inversion`.

    Attributes
    ----------
    velocity, x, z, line, datum, ground, epsilon, delta
        As for :class:`VelocityModel`.
    uncertainty, trusted_depth, source_wavelet, stations
        As for :class:`Inversion`.
    description
        The paragraphs that were written with the model, such as the summary of its inversion.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> model = rom.SavedModel([[1500.0]], x=[0.0], z=[0.0], source_wavelet=rom.ricker_wavelet(8.0))
    >>> round(model.source_wavelet.peak_frequency), model.uncertainty
    (8, None)
    """

    uncertainty: Array | None = field(default=None, repr=False)
    trusted_depth: Array | None = field(default=None, repr=False)
    source_wavelet: Wavelet | None = field(default=None, repr=False)
    stations: StationTable | None = field(default=None, repr=False)
    description: tuple[str, ...] = field(default=(), repr=False)


def read_saved_model(path: PathLike, **options: Any) -> SavedModel:
    """Read a model together with its error bar, its wavelet and the other results that :func:`write_model` saved.

    Parameters
    ----------
    path, **options
        As for :func:`read_model`.

    Returns
    -------
    SavedModel
        The model and its results. An npz file keeps them all. netCDF does not keep the stations, and the other formats
        keep neither the stations nor the trusted depth. The error bar is not read from a text table.

    Examples
    --------
    >>> import tempfile
    >>> import pylops_rom as rom
    >>> model = rom.SavedModel([[1500.0, 2500.0]], x=[0.0], z=[0.0, 10.0], source_wavelet=rom.ricker_wavelet(8.0))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rom.write_model(f"{folder}/velocity.sgy", model, description=["Line 7"])
    ...     copy = rom.read_saved_model(f"{folder}/velocity.sgy")
    >>> round(copy.source_wavelet.peak_frequency), copy.description
    (8, ('Line 7',))
    """
    return with_what_was_saved(read_model(path, **options), path)


def with_what_was_saved(model: VelocityModel, path: PathLike) -> SavedModel:
    """Add to a model that was read from ``path`` the results that were saved in that file or beside it."""
    own = {one.name: getattr(model, one.name) for one in fields(VelocityModel)}
    if not Path(str(path)).is_file():
        return SavedModel(**own)
    with reading(path) as notes:
        arrays = _arrays(Path(path), model)
        for name, shape in ("uncertainty", model.velocity.shape), ("trusted_depth", model.x.shape):
            if name in arrays and arrays[name].shape == shape:
                own[name] = finite(name, arrays[name])
            elif name in arrays:
                notes.add(
                    f"The saved {name.replace('_', ' ')} is not on the velocity's grid, and was left out.", doubt=True
                )
        if "stations" in arrays:
            own["stations"] = StationTable.from_array(arrays["stations"])
        if STORED[0] in arrays:
            own["source_wavelet"] = stored_wavelet(arrays, Path(path).name)
        elif not is_archive(path) and wavelet_path(path).is_file():
            own["source_wavelet"] = read_wavelet(wavelet_path(path))
    return SavedModel(**own, description=tuple(map(str, np.ravel(arrays.get("description", ())))))


def on_survey(model: SavedModel, survey: GatherSource) -> SavedModel:
    """Place a model and its saved results on a survey's line, under the survey's topography if it has none."""
    place = Place.of(survey)

    def placed(values: Array) -> VelocityModel:
        moved = on_line(with_velocity(model, values), place.line, place.extent, "model")
        moved = moved if moved.x.size > 1 else moved.resampled(place.extent, moved.z)
        return moved if moved.ground is not None else moved.draped(topography_of(survey))

    new = placed(model.velocity)
    own: dict[str, Any] = dict(vars(new))
    if model.uncertainty is not None:
        own["uncertainty"] = placed(model.uncertainty + 1).velocity - 1  # A velocity cannot be zero.
    if model.trusted_depth is not None:
        below = model.trusted_depth - ground_of(model)
        own["trusted_depth"] = placed(np.maximum(below, 0)[:, None] + np.ones(model.z.size)).velocity[:, 0] - 1
        own["trusted_depth"] += ground_of(new)
    if model.stations is not None:
        # Two fits of one line differ by a shift.
        own["stations"] = replace(model.stations, x=model.stations.x + new.x[0] - model.x[0])
    return replace(model, **own)


def _arrays(path: Path, model: VelocityModel) -> dict[str, Array]:
    if is_archive(path) or is_netcdf(path):
        return (read_archive if is_archive(path) else read_netcdf)(path, _INSIDE)[0]
    arrays = {}
    with path.open("rb") as file:
        if read_label(text := decode_text(file.read(TEXT_SIZE)))[0]:
            arrays["description"] = np.array(read_description(text))
    if (beside := side_path(path, "uncertainty")).is_file() and not is_table(path):
        grid: dict[str, Any] = {"spacing": 1.0, "shape": model.velocity.shape} if is_bare(path, None) else {}
        arrays["uncertainty"] = read_image(beside, **grid).image
    return arrays
