"""Thomsen's ε and δ for a model that is read: its own, or the user's numbers and files."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.models.any_format import is_bare, is_table, read_values
from pylops_rom.io.models.grid_values import THOMSEN, GridValues, Steps
from pylops_rom.io.models.segy import MODEL
from pylops_rom.io.models.side_files import is_sealed, side_path
from pylops_rom.io.models.velocity_tables import points_on_grid, velocity_points
from pylops_rom.io.reading import Notes, PathLike, one_number, option, reading
from pylops_rom.survey import Physics, VelocityModel
from pylops_rom.survey.model import ground_of, on_line

#: A number for all the rock, or a file.
FieldLike: TypeAlias = float | PathLike

_DEEPER = 100.0  # If the velocity reaches this many times deeper than ε or δ, their depths are in different units.


@dataclass(frozen=True)
class Overrides:
    """The user's options for the velocity's file. They also apply to a file of ε or δ with the same ``suffix``."""

    suffix: str = ""
    steps: Steps = (None, None)
    shape: Sequence[int] | None = None
    sample_format: str | None = None


def fields_beside(path: Path, found: GridValues, wanted: list[str], notes: Notes) -> dict[str, Path]:
    """The files of the ``wanted`` fields that were written together with the velocity ``found`` at ``path``."""
    files = {name: side_path(path, name) for name in wanted}
    there = {name: file for name, file in files.items() if file.exists()}
    if found.fields or is_sealed(path, found.values):
        for name in (name for name in wanted if name not in there):
            if there:
                raise FileFormatError(
                    f"the model's {name} should be in {files[name].name}, which is missing; "
                    "copy that file into the same folder"
                )
            notes.add(
                f"The file holds the vertical velocity of an anisotropic model, but {files[name].name} is missing, "
                f"so {name} was taken as 0; copy that file into the same folder, or give {option(name)}.",
                doubt=True,
            )
        return there
    if there:
        notes.add(
            f"Did not read {' or '.join(files[name].name for name in there)}, which did not come with this velocity; "
            f"delete any leftover file, or give {' and '.join(map(option, there))} to use it.",
            doubt=True,
        )
    return {}


def with_fields(model: VelocityModel, given: Mapping[str, FieldLike], overrides: Overrides) -> VelocityModel:
    """The model with an ε and a δ from numbers and files."""
    for name, field in given.items():
        if isinstance(field, str | os.PathLike) and not _is_number(field):
            with reading(field) as notes:
                model = _with_grid(model, name, _read_field(Path(field), name, model, overrides, notes))
        else:
            number = float(os.fspath(field)) if isinstance(field, str | os.PathLike) else field
            model = _with_number(model, name, one_number(option(name), number))
    return model


def _is_number(text: PathLike) -> bool:
    return bool(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", str(text).strip())) and not Path(text).exists()


def _with_number(model: VelocityModel, name: str, value: float) -> VelocityModel:
    rock = Physics().rock_share(model)
    if value and not rock.any():
        raise InputError(
            f"a number for {option(name)} applies only to rock, but all of this model has the speed of water; "
            "give a file instead"
        )
    return _with(model, name, value * rock)


def _with(model: VelocityModel, name: str, values: Array) -> VelocityModel:
    return replace(model, **{name: values})  # type: ignore[arg-type]


def _read_field(path: Path, name: str, model: VelocityModel, overrides: Overrides, notes: Notes) -> VelocityModel:
    """Read ε or δ on its file's own grid, as the field of a model whose velocity is only a placeholder."""
    said = overrides if path.suffix.lower() == overrides.suffix else Overrides()
    if is_table(path) and said.shape is None:
        points = velocity_points(path, None, said.steps[0] or said.steps[1], notes, name)
        values, x, z = points_on_grid(path, points, notes)
        return _with(VelocityModel(np.ones(values.shape), x, z, points.line), name, values).draped(points.ground)
    # A file with no axes lies on the velocity's grid.
    bare = is_bare(path, said.shape)
    steps, shape = ((1.0, 1.0), model.velocity.shape) if bare else (said.steps, None)
    contents = (*THOMSEN.values(), MODEL)  # One field may serve as both, and a velocity is refused by its size.
    found = read_values(path, contents, (name, "image"), steps, shape, said.sample_format, "depth", notes)
    return _with(model if bare else VelocityModel(np.ones(found.values.shape), **found.place), name, found.values)


def _with_grid(model: VelocityModel, name: str, field: VelocityModel) -> VelocityModel:
    """The model with ``field`` interpolated onto its grid. An axis with only one node is replaced by the field's."""
    values = field.thomsen[name]
    lower = 0.0 if field.datum is None or model.datum is None else field.datum - model.datum
    axes = (field.x, model.x), (field.z - lower, model.z)
    if values.shape == model.velocity.shape and all(np.allclose(a, b, rtol=1e-12, atol=1e-9) for a, b in axes):
        return _with(model, name, values)
    if model.x.size > 1:
        field = on_line(field, model.line, (model.x[0], model.x[-1]), name)
    field = field.flattened() if model.datum is None else field
    x, z = (own if own.size > 1 else other for own, other in ((model.x, field.x), (model.z, field.z)))
    if field.z.size > 1 and not field.z[0] - lower < z[-1] < _DEEPER * (field.z[-1] - lower):
        raise InputError(
            f"the depths of {name} run from {field.z[0]:.6g} to {field.z[-1]:.6g} m, "
            f"but the velocity reaches {z[-1]:.6g} m; check the unit of the depths"
        )
    model = model.resampled(x, z)
    # A profile counts from the ground. A section with no datum may only have lost it to its format.
    if field.x.size == 1 and field.datum is None:
        return _with(model, name, np.interp(z - ground_of(model)[:, None], field.z, values[0]))
    return _with(model, name, field.resampled(x, z + lower).thomsen[name])
