"""A penalty on roughness."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.errors import InputError
from pylops_rom.modelling.cells import Gradient
from pylops_rom.objectives.term import Term
from pylops_rom.survey import Earth


@dataclass(frozen=True)
class Smoothness(Term):
    r"""A :class:`Term` that penalises a rough velocity model.

    Its value is half the mean of :math:`(L_x\,\partial \ln v / \partial x)^2 + (L_z\,\partial \ln v / \partial z)^2`,
    where :math:`L_x` is ``along`` and :math:`L_z` is ``down``. The jump in velocity at a sea floor is not penalised.

    Parameters
    ----------
    along, down
        Lengths in metres, along the line and in depth. A velocity that changes by 10 % over such a length costs as much
        as a residual of 10 % in the data.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[2000.0], [2210.0]], x=[0.0, 500.0], z=[0.0])
    >>> round(rom.Smoothness(along=500)(rom.Earth(model)), 3)
    0.005
    """

    along: float = 0.0
    down: float = 0.0

    def __post_init__(self) -> None:
        if not (0 <= self.along < np.inf and 0 <= self.down < np.inf and self.along + self.down > 0):
            raise InputError(
                "Smoothness needs finite lengths in metres, with at least one positive and neither negative, "
                f"not along={self.along} and down={self.down}"
            )

    def gradient(self, earth: Earth) -> tuple[float, Gradient]:
        """Return the value of the term for ``earth``, and its gradient."""
        model, values = earth.model, np.log(earth.model.velocity)
        rock = np.ones(values.shape, bool) if earth.physics.sea_floor is None else earth.physics.rock_share(model) >= 1
        value, gradient = 0.0, np.zeros(values.shape)
        for length, axis, turned in (self.along, model.x, np.transpose), (self.down, model.z, np.asarray):
            if axis.size > 1:
                weight = length / np.diff(axis) * (turned(rock)[:, 1:] & turned(rock)[:, :-1])
                slope = weight * np.diff(turned(values))
                value += float(np.mean(slope**2)) / 2
                gradient -= turned(np.diff(weight * slope / slope.size, prepend=0, append=0))
        return value, Gradient(gradient / model.velocity)
