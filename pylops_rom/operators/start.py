"""The starting vector for any solver."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, ascending_axis
from pylops_rom.errors import InputError
from pylops_rom.inversion.line import invert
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
    """The ``x0`` for any solver: the model of :func:`invert` on your own grid, flattened from ``(nx, nz)``.

    Parameters
    ----------
    gathers
        The survey.
    x, z
        Ascending position along the line and depth, in metres. Beyond what the survey sees, the model continues
        as it is at its edge.
    parameter
        What the solver's unknown is, in SI units.
    **options
        Those of :func:`invert`. ``migrate=False`` gives a smooth background, and ``sweeps=0`` needs no simulation.
    """
    if parameter not in _POWERS:
        raise InputError(f"parameter must be one of {', '.join(_POWERS)}, not {parameter!r}")
    along, down, (first, last) = ascending_axis("x", x), ascending_axis("z", z), extent_of(gathers)
    if along[-1] < first or along[0] > last:
        raise InputError(
            f"x runs from {along[0]:.7g} to {along[-1]:.7g} m, beside the survey's {first:.7g} to {last:.7g} m; "
            "give it in the survey's coordinates"
        )
    return (invert(gathers, **options).sample(along, down) ** _POWERS[parameter]).ravel()
