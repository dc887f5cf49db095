"""The shape of the ground."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, ascending_axis, finite
from pylops_rom.errors import InputError


@dataclass(frozen=True, eq=False)
class Topography:
    """The ground's elevation along a line: straight between the given points, and level beyond them.

    Call it with positions in metres for the elevations there.

    Parameters
    ----------
    x, elevation
        Ascending positions along the line, and the height of the ground there, in metres, each ``(n,)``.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> hill = rom.Topography([0.0, 50.0, 100.0], [310.0, 320.0, 312.0])
    >>> hill.datum, hill.depth([25.0, 200.0]).tolist()
    (320.0, [5.0, 8.0])
    """

    x: Array = field(repr=False)
    elevation: Array = field(repr=False)

    def __post_init__(self) -> None:
        vars(self).update(x=ascending_axis("x", self.x), elevation=np.atleast_1d(finite("elevation", self.elevation)))
        if self.elevation.shape != self.x.shape:
            raise InputError(f"elevation has shape {self.elevation.shape}, but there are {self.x.size} positions")

    @classmethod
    def through(cls, x: ArrayLike, elevation: ArrayLike) -> "Topography | None":
        """The ground through points in any order, at their mean where they repeat; None if it is level.

        ``x`` and ``elevation`` are in metres, each ``(n,)``.
        """
        heights = finite("elevation", elevation)
        if not np.ptp(heights):
            return None
        positions, which = np.unique(finite("x", x), return_inverse=True)
        return cls(positions, np.bincount(which, heights) / np.bincount(which))

    @property
    def datum(self) -> float:
        """The highest elevation in metres. The depths of a model count from it."""
        return float(self.elevation.max())

    @property
    def relief(self) -> float:
        """From the lowest point to the highest, in metres."""
        return float(np.ptp(self.elevation))

    def within(self, extent: tuple[float, float]) -> "Topography":
        """The ground from the first position of ``extent`` to the last, in metres."""
        x = np.union1d(extent, self.x[(self.x > extent[0]) & (self.x < extent[1])])
        return Topography(x, self(x))

    def __call__(self, x: ArrayLike) -> Array:
        """The elevation at any positions, in their shape. Both are in metres."""
        return np.interp(np.asarray(x, dtype=float), self.x, self.elevation)

    def depth(self, x: ArrayLike) -> Array:
        """How far the ground lies below the datum at any positions, in their shape. Both are in metres."""
        return self.datum - self(x)
