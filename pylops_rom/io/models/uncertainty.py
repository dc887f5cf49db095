"""The uncertainty of a prior model, from a number, a percentage, a grid or a file."""

import os
import re
from numbers import Real
from pathlib import Path
from typing import TypeAlias

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.io.models.reader import ModelLike, read_image
from pylops_rom.io.models.saved import with_what_was_saved
from pylops_rom.io.models.writer import uncertainty_path
from pylops_rom.io.reading import PathLike, option
from pylops_rom.survey import Image, VelocityModel

#: One standard deviation: m/s, a percentage such as ``"5%"``, or a grid of m/s or its file.
UncertaintyLike: TypeAlias = float | PathLike | VelocityModel | Image

_SUREST = 1e-3  # Of velocity. A deviation below that is a fraction, or is in km/s.


def as_deviation(given: UncertaintyLike | None, model: VelocityModel, origin: ModelLike) -> VelocityModel:
    """The standard deviation of ``model`` in m/s. The default is the error bar of ``origin``, the model's source."""
    name = option("prior_uncertainty")
    values = _own(origin, model) if given is None else _stated(given, model)
    if values is None:
        raise InputError(
            f"the prior model has no error bar of its own; give {name} in m/s, or as a percentage such as 5%"
        )
    grid: VelocityModel | Image = model
    if isinstance(values, VelocityModel | Image):
        grid, values = values, values.image if isinstance(values, Image) else values.velocity
    if not (values.min() > 0 and _SUREST * model.velocity.min() <= values.max() < np.inf):
        raise InputError(
            f"{name} runs from {values.min():g} to {values.max():g} m/s, which is not a plausible uncertainty; "
            "give m/s, or a percentage such as 5%"
        )
    return VelocityModel(values, grid.x, grid.z, grid.line, datum=grid.datum, ground=grid.ground)


def _stated(given: UncertaintyLike, model: VelocityModel) -> Array | VelocityModel | Image:
    if isinstance(given, VelocityModel | Image):
        return given
    if not isinstance(given, Real | str | os.PathLike):
        raise InputError(
            f"{option('prior_uncertainty')} must be m/s, a percentage, a grid or a file, not {given!r:.40}"
        )
    if match := re.fullmatch(r"\s*([-+]?\d*\.?\d+(?:e[-+]?\d+)?)\s*(%?)\s*", str(given)):
        return float(match[1]) * (model.velocity / 100 if match[2] else np.ones_like(model.velocity))
    return read_image(str(given))


def _own(origin: ModelLike, model: VelocityModel) -> Array | Image | None:
    if not (isinstance(origin, str | os.PathLike) and Path(origin).is_file()):
        bar = getattr(origin, "uncertainty", None)
    elif (beside := uncertainty_path(origin)) is not None:
        return read_image(beside) if beside.exists() else None
    else:
        bar = with_what_was_saved(model, origin).uncertainty
    return bar if bar is not None and np.shape(bar) == model.velocity.shape else None
