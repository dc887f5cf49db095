"""A model as the arguments of other people's wave solvers. Neither solver is imported."""

from typing import Any

import numpy as np

from pylops_rom.arrays import step_of
from pylops_rom.errors import InputError
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.model import require_isotropic


def to_devito(model: VelocityModel) -> dict[str, Any]:
    """Convert a model to the keyword arguments of Devito's ``examples.seismic.Model``.

    Parameters
    ----------
    model
        A model with evenly spaced axes. To choose the solver's cell size, pass it through :func:`regrid` first.

    Returns
    -------
    dict
        ``vp`` is the velocity in km/s, ``(nx, nz)`` in float32. It comes with its ``shape``, its ``origin`` and
        ``spacing`` in metres, and ``epsilon`` and ``delta`` if the model has them. Devito's first coordinate is
        ``model.line.distance(x)``, since float32 cannot hold map coordinates. Add ``space_order``, ``nbl`` and ``bcs``
        yourself.

    Raises
    ------
    InputError
        If an axis is uneven, or has one node.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[1500.0, 2500.0], [1500.0, 2500.0]], x=[100.0, 125.0], z=[0.0, 10.0])
    >>> keywords = rom.to_devito(model)  # Model(**keywords, space_order=8, nbl=40, bcs="damp")
    >>> keywords["vp"].tolist(), keywords["origin"], keywords["spacing"]
    ([[1.5, 2.5], [1.5, 2.5]], (100.0, 0.0), (25.0, 10.0))
    """
    grids = {name: values.astype(np.float32) for name, values in ({"vp": model.velocity / 1e3} | model.thomsen).items()}
    origin = float(model.line.distance(model.x[0])), float(model.z[0])
    return grids | {"shape": model.velocity.shape, "origin": origin, "spacing": _spacing(model, "Devito")}


def to_deepwave(model: VelocityModel) -> dict[str, Any]:
    """Convert a model to the first two arguments of ``deepwave.scalar``.

    Parameters
    ----------
    model
        An isotropic model with evenly spaced axes. Deepwave puts sources and receivers on grid nodes, so choose the
        grid with :func:`regrid` first.

    Returns
    -------
    dict
        ``v`` is the velocity in m/s, ``(nx, nz)`` in float32, ready for ``torch.from_numpy``. ``grid_spacing`` is in
        metres. A location in Deepwave is then a pair of indices into ``model.x`` and ``model.z``. Deepwave's source
        term has the opposite sign to a :class:`Wavelet`.

    Raises
    ------
    InputError
        If the model is anisotropic, or an axis is uneven or has one node.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[1500.0, 2500.0], [1500.0, 2500.0]], x=[100.0, 125.0], z=[0.0, 10.0])
    >>> arguments = rom.to_deepwave(model)
    >>> arguments["v"].dtype.name, arguments["grid_spacing"]
    ('float32', [25.0, 10.0])
    """
    require_isotropic(model, "Deepwave's scalar solver")
    return {"v": np.array(model.velocity, np.float32, order="C"), "grid_spacing": list(_spacing(model, "Deepwave"))}


def _spacing(model: VelocityModel, solver: str) -> tuple[float, float]:
    for name, axis in ("x", model.x), ("z", model.z):
        if axis.size == 1:
            raise InputError(
                f"{solver} needs a 2D grid, but the model has only one {name}; put it on a grid with resampled(x, z)"
            )
        if np.ptp(np.diff(axis)) > 1e-3 * step_of(axis):
            raise InputError(f"{solver} needs an evenly spaced {name}; pass the model through regrid first")
    return float(f"{step_of(model.x):.9g}"), float(f"{step_of(model.z):.9g}")
