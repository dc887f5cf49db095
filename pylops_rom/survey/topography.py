"""The shape of the ground."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, ascending_axis, finite
from pylops_rom.errors import InputError


@dataclass(frozen=True, eq=False)
class Topography:
    """The elevation of the ground along a line, which is linear between the given points and level beyond them.

    Call it with positions in metres to get the elevations at those positions.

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
            raise InputError(
                f"elevation has shape {self.elevation.shape}, but there are {self.x.size} positions; "
                "give one elevation for each position"
            )

    @classmethod
    def through(cls, x: ArrayLike, elevation: ArrayLike) -> "Topography | None":
        """The topography through points in any order, or None if they all have the same elevation.

        ``x`` and ``elevation`` are in metres, each ``(n,)``. Elevations at the same position are averaged.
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
        """The difference in metres between the highest and the lowest elevation."""
        return float(np.ptp(self.elevation))

    def within(self, extent: tuple[float, float]) -> "Topography":
        """The part of the topography between the two positions of ``extent``, which are in metres."""
        x = np.union1d(extent, self.x[(self.x > extent[0]) & (self.x < extent[1])])
        return Topography(x, self(x))

    def __call__(self, x: ArrayLike) -> Array:
        """The elevation in metres at positions ``x`` in metres, in the shape of ``x``."""
        return np.interp(np.asarray(x, dtype=float), self.x, self.elevation)

    def depth(self, x: ArrayLike) -> Array:
        """The depth in metres of the ground below the datum, at positions ``x`` in metres, in the shape of ``x``."""
        return self.datum - self(x)
