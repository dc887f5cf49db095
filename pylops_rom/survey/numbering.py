"""CDP, station or shot point numbers along a line."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, finite
from pylops_rom.errors import InputError

#: The kinds of numbering. A position is shown with the first of these that its line has.
NUMBERED = ("CDP", "station", "SP")


@dataclass(frozen=True)
class Numbering:
    """CDP, station or shot point numbers that are evenly spaced along a line.

    The number ``n`` is at the position ``zero + n * step``.

    Parameters
    ----------
    name
        ``"CDP"``, ``"station"``, or ``"SP"`` for shot points.
    zero
        The position in metres of the number 0.
    step
        Metres from one number to the next; negative if the numbers fall as position grows.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> cdps = rom.Numbering("CDP", zero=-1250.0, step=12.5)
    >>> float(cdps.number(250.0)), float(cdps.position(101))
    (120.0, 12.5)
    """

    name: str
    zero: float
    step: float

    def __post_init__(self) -> None:
        if self.name not in NUMBERED:
            raise InputError(f"the name of a numbering must be one of {', '.join(NUMBERED)}, not {self.name!r}")
        if not finite(f"the {self.name} numbering", [self.zero, self.step])[1]:
            raise InputError(f"the step from one {self.name} to the next cannot be zero")

    def number(self, position: ArrayLike) -> Array:
        """The numbers at positions in metres. A position between two numbers gets a fractional one."""
        return (np.asarray(position) - self.zero) / self.step

    def position(self, number: ArrayLike) -> Array:
        """The positions in metres of the given numbers."""
        return self.zero + self.step * np.asarray(number, float)
