"""A penalty that prefers sharp beds to ripples."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.errors import InputError
from pylops_rom.modelling.cells import Gradient
from pylops_rom.objectives.term import Term
from pylops_rom.survey import Earth

_SOFT = 0.02  # For smaller changes of log velocity over the length, the cost is quadratic, so that it stays smooth.


@dataclass(frozen=True)
class TotalVariation(Term):
    r"""A :class:`Term` that penalises the total variation of log velocity, and so favours sharp beds over ripples.

    Its value is the mean of :math:`L\,\|\nabla \ln v\|`, where :math:`L` is ``length``. The norm is rounded off near
    zero, so that the term is differentiable. A jump costs no more than a ramp of the same height, so beds stay sharp
    while ripples are removed. The jump in velocity at a sea floor is not penalised.

    Parameters
    ----------
    length
        A length in metres, usually a wavelength. To set the weight of the term, multiply the term by a number.

    References
    ----------
    Rudin, L. I., Osher, S. and Fatemi, E. (1992). Nonlinear total variation based noise removal algorithms. Physica D,
    60, 259-268.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> jump, ramp = ([[2000.0, middle, 3000.0]] for middle in (2000.0, 2450.0))
    >>> models = (rom.VelocityModel(one, x=[0.0], z=[0.0, 50.0, 100.0]) for one in (jump, ramp))
    >>> [round(rom.TotalVariation(200.0)(rom.Earth(model)), 1) for model in models]
    [0.5, 0.5]
    """

    length: float

    def __post_init__(self) -> None:
        if not 0 < self.length < np.inf:
            raise InputError(f"TotalVariation needs a positive length in metres, not {self.length}")

    def gradient(self, earth: Earth) -> tuple[float, Gradient]:
        """Return the value of the term for ``earth``, and its gradient."""
        model, values = earth.model, np.log(earth.model.velocity)
        rock = np.ones(values.shape, bool) if earth.physics.sea_floor is None else earth.physics.rock_share(model) >= 1
        along, down = np.zeros((2, *values.shape))
        along[:-1] = self.length / np.diff(model.x)[:, None] * (rock[1:] & rock[:-1])
        down[:, :-1] = self.length / np.diff(model.z) * (rock[:, 1:] & rock[:, :-1])
        slopes = along * np.diff(values, axis=0, append=0), down * np.diff(values, axis=1, append=0)
        size = np.sqrt(slopes[0] ** 2 + slopes[1] ** 2 + _SOFT**2)
        gradient = np.diff(along * slopes[0] / size, axis=0, prepend=0) + np.diff(down * slopes[1] / size, prepend=0)
        return float(size.mean() - _SOFT), Gradient(-gradient / size.size / model.velocity)
