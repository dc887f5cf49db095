"""The interface of a mapping, which defines what an optimiser may change."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.modelling.cells import Gradient
from pylops_rom.survey import Earth

_PROBE = 1e-4  # The size of unknowns at which a mapping is taken to be linear.


class Mapping(ABC):
    """The rule that turns an optimiser's unknowns into an :class:`Earth`, and carries the gradient back to them.

    Unknowns of zero must give the earth that a step begins with. A mapping is also the preconditioner, so scale the
    unknowns to make changes of equal size equally likely. As the ``mapping`` of a :class:`Step`, give the class, or any
    function that takes the step's initial earth and returns a mapping.

    Attributes
    ----------
    size : int
        The number of unknowns.

    Examples
    --------
    This mapping has one unknown, the logarithm of a factor that multiplies the whole model:

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> class Factor(rom.Mapping):
    ...     size = 1
    ...     def __init__(self, start):
    ...         self.start = start
    ...     def earth(self, point):
    ...         old = self.start.model
    ...         return rom.Earth(rom.VelocityModel(old.velocity * np.exp(point), old.x, old.z), self.start.physics)
    ...     def gradient(self, point, gradient):
    ...         return np.array([np.sum(gradient.velocity * self.earth(point).model.velocity)])
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> picks = rom.Picks(source, receiver, np.abs(receiver - source) / 800)
    >>> start = rom.GivenModel(rom.read_model(700.0))
    >>> result = rom.invert(picks=picks, starts=[start], schedule=[rom.Step(mapping=Factor)])
    >>> result.sample([50.0], [0.0]).round(-1).tolist()
    [[800.0]]
    """

    size: int

    @abstractmethod
    def earth(self, point: Array) -> Earth:
        """Return the earth for the unknowns ``point``, of shape ``(size,)``."""

    @abstractmethod
    def gradient(self, point: Array, gradient: Gradient) -> Array:
        """Return the gradient with respect to the unknowns at ``point``, given the ``gradient`` on the earth's grid."""

    def begin(self, value: float) -> None:  # noqa: B027
        """Receive the objective's initial ``value``, before :meth:`gradient` is first called. By default, ignore it."""

    def largest_change(self, direction: Array) -> float:
        """Return the largest rate of change of log velocity in any cell, as the unknowns move along ``direction``."""
        step = _PROBE / (float(np.abs(direction).max()) or 1.0)
        before, after = (self.earth(share * direction).model.velocity for share in (0, step))
        return float(np.abs(np.log(after / before)).max()) / step


class Basis(Protocol):
    """A linear map from ``size`` unknowns to a change on a grid, which gives each kind of change its likely size."""

    size: int

    def change(self, point: Array, /) -> Array:
        """The change on the grid for the unknowns ``point``."""

    def adjoint(self, change: Array, /) -> Array:
        """The transpose of :meth:`change`."""
