"""The starting vector for any solver."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, ascending_axis
from pylops_rom.errors import InputError
from pylops_rom.inversion.invert import invert
from pylops_rom.survey import GatherSource
from pylops_rom.survey.gathers import extent_of

_POWERS = {"velocity": 1.0, "slowness": -1.0, "squared_slowness": -2.0}


def starting_vector(
    gathers: GatherSource,
    x: ArrayLike,
    z: ArrayLike,
    *,
    parameter: Literal["velocity", "slowness", "squared_slowness"] = "velocity",
    **options: Any,
) -> Array:
    """Run :func:`invert`, and return its model on your own grid as a flat vector: the ``x0`` for any solver.

    Parameters
    ----------
    gathers
        The survey, from :func:`read_gathers` or :func:`open_gathers`.
    x, z
        The positions along the line, ``(nx,)``, and the depths, ``(nz,)``, in metres and in ascending order. Beyond the
        region that the survey illuminates, the model keeps the values at its edge.
    parameter
        The solver's unknown: ``"velocity"`` in m/s, ``"slowness"`` in s/m or ``"squared_slowness"`` in s²/m².
    **options
        The options of :func:`invert`. ``migrate=False`` gives a smooth background. ``iterations=0`` skips the
        iterations, and needs no simulation.

    Returns
    -------
    numpy.ndarray
        The model, flattened from ``(nx, nz)`` so that depth is the fast axis, in the units of ``parameter``.

    Warns
    -----
    RomWarning
        For each reason to doubt the model.

    Examples
    --------
    The direct image of a step from 1500 to 1800 m/s at 150 m, on two columns of two depths:

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[1500.0, 1500.0, 1800.0]], x=[0.0], z=[0.0, 150.0, 160.0])
    >>> wavelet = rom.gaussian_wavelet(0.02)
    >>> gathers = rom.simulate(model, rom.Geometry(50.0 * np.arange(10)), wavelet, np.arange(-0.1, 0.75, 0.008))
    >>> rom.starting_vector(gathers, [200.0, 250.0], [100.0, 200.0], wavelet=wavelet, iterations=0).round(-2)
    array([1500., 1700., 1500., 1700.])
    """
    if parameter not in _POWERS:
        raise InputError(f"parameter must be one of {', '.join(_POWERS)}, not {parameter!r}")
    along, down, (first, last) = ascending_axis("x", x), ascending_axis("z", z), extent_of(gathers)
    if along[-1] < first or along[0] > last:
        raise InputError(
            f"x runs from {along[0]:.7g} to {along[-1]:.7g} m, which does not overlap the survey at {first:.7g} to "
            f"{last:.7g} m; give x in the survey's coordinates"
        )
    return (invert(gathers, **{"grid": "native", **options}).sample(along, down) ** _POWERS[parameter]).ravel()
