"""CDP, station or shot point numbers along a line."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, finite
from pylops_rom.errors import InputError

#: What a line may be numbered by. A position is named by the first of these that its line has.
NUMBERED = ("CDP", "station", "SP")


@dataclass(frozen=True)
class Numbering:
    """Numbers that go up evenly along a line: the number ``n`` is at the position ``zero + n * step``.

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
            raise InputError(f"a line is numbered by {', '.join(NUMBERED)}, not by {self.name!r}")
        if not finite(f"the {self.name} numbering", [self.zero, self.step])[1]:
            raise InputError(f"the step from one {self.name} to the next cannot be zero")

    def number(self, position: ArrayLike) -> Array:
        """The numbers at positions in metres, with a fraction between two of them."""
        return (np.asarray(position) - self.zero) / self.step

    def position(self, number: ArrayLike) -> Array:
        """The positions in metres of some numbers."""
        return self.zero + self.step * np.asarray(number, float)
