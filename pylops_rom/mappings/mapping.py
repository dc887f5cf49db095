"""What an optimiser may change."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.modelling.cells import Gradient
from pylops_rom.survey import Earth

_PROBE = 1e-4  # The size of unknowns at which a mapping is taken to be linear.


class Mapping(ABC):
    """From an optimiser's unknowns to an :class:`Earth`, and back for the gradient.

    Unknowns of zero give the earth that a step begins with. Scale them so that equal changes are equally likely: a
    mapping is also the preconditioner. Give a :class:`Step` the class, or any function from that earth to a mapping.

    Attributes
    ----------
    size : int
        The number of unknowns.

    Examples
    --------
    One unknown, the logarithm of a factor on the whole model:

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
        """The earth of the unknowns ``point``, ``(size,)``."""

    @abstractmethod
    def gradient(self, point: Array, gradient: Gradient) -> Array:
        """The gradient by the unknowns at ``point``, from that by the fields of its earth."""

    def begin(self, value: float) -> None:  # noqa: B027
        """Hear the objective's value at the start, before any gradient is asked for."""

    def largest_change(self, direction: Array) -> float:
        """The greatest rate at which log velocity changes along a direction of the unknowns."""
        step = _PROBE / (float(np.abs(direction).max()) or 1.0)
        before, after = (self.earth(share * direction).model.velocity for share in (0, step))
        return float(np.abs(np.log(after / before)).max()) / step


class Basis(Protocol):
    """A linear map from ``size`` unknowns to a change on a grid, which gives each kind of change its likely size."""

    size: int

    def change(self, point: Array, /) -> Array:
        """The change that some unknowns stand for."""

    def adjoint(self, change: Array, /) -> Array:
        """The transpose of :meth:`change`."""
