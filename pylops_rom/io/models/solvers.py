"""A model as the arguments of other people's wave solvers. Neither solver is imported."""

from typing import Any

import numpy as np

from pylops_rom.arrays import step_of
from pylops_rom.errors import InputError
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.model import require_isotropic


def to_devito(model: VelocityModel) -> dict[str, Any]:
    """A model as the keywords of ``examples.seismic.Model`` in Devito.

    Parameters
    ----------
    model
        On even axes. For the solver's own cells, pass it through :func:`regrid` first.

    Returns
    -------
    dict
        ``vp`` in km/s, ``(nx, nz)`` in float32, with its ``shape``, and its ``origin`` and ``spacing`` in metres; and
        ``epsilon`` and ``delta`` if it has them. Devito's first coordinate is ``model.line.distance(x)``, since float32
        cannot hold map coordinates. Add ``space_order``, ``nbl`` and ``bcs``.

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
    """A model as the first two arguments of ``deepwave.scalar``.

    Parameters
    ----------
    model
        Isotropic, on even axes. Deepwave's sensors stand on nodes, so choose those with :func:`regrid` first.

    Returns
    -------
    dict
        ``v`` in m/s, ``(nx, nz)`` in float32, for ``torch.from_numpy``, and ``grid_spacing`` in metres. A location
        is then the pair of indices into ``model.x`` and ``model.z``. Deepwave's source term has the opposite sign to
        a :class:`Wavelet`.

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
            raise InputError(f"{solver} needs a grid, and the model has one {name}; give it axes with resampled(x, z)")
        if np.ptp(np.diff(axis)) > 1e-3 * step_of(axis):
            raise InputError(f"{solver} needs an evenly spaced {name}; pass the model through regrid first")
    return float(f"{step_of(model.x):.9g}"), float(f"{step_of(model.z):.9g}")
