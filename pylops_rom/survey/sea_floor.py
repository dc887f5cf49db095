"""The depth of the water along a line."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, ascending_axis, finite
from pylops_rom.errors import InputError


@dataclass(frozen=True, eq=False)
class SeaFloor:
    """The depth of the sea floor along a line, which is linear between the given points and level beyond them.

    Call it with positions in metres to get the depths at those positions.

    Parameters
    ----------
    x, depth
        Ascending positions along the line and the depth of the water there, in metres, each ``(n,)``.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> rom.SeaFloor([0.0, 1000.0], [200.0, 300.0])([500.0, 2000.0]).tolist()
    [250.0, 300.0]
    """

    x: Array = field(repr=False)
    depth: Array = field(repr=False)

    def __post_init__(self) -> None:
        x, depth = ascending_axis("the sea floor's x", self.x), finite("the sea floor's depth", self.depth)
        if depth.shape != x.shape:
            raise InputError(
                f"the sea floor has {x.size} positions, but its depths have shape {depth.shape}; "
                "give one depth for each position"
            )
        if depth.min() < 0:
            raise InputError(
                f"the sea floor cannot be {depth.min():g} m deep; give depths below the surface, not elevations"
            )
        vars(self).update(x=x, depth=depth)

    @classmethod
    def level(cls, depth: float) -> "SeaFloor":
        """A level sea floor that is ``depth`` metres deep."""
        return cls(np.zeros(1), np.array([depth]))

    def __call__(self, x: ArrayLike) -> Array:
        """The depth in metres at positions ``x`` in metres, in the shape of ``x``."""
        return np.interp(np.asarray(x, dtype=float), self.x, self.depth)

    def wet_share(self, x: Array, z: Array) -> Array:
        """The fraction of each cell that is water, from 0 to 1, ``(nx, nz)``, on a grid with axes in metres."""
        edges = cell_edges(z)
        edges[0] = max(edges[0], min(z[0], 0))  # The cell on the surface is half a cell.
        return np.clip((self(x)[:, None] - edges[:-1]) / np.diff(edges), 0, 1)


def cell_edges(axis: Array) -> Array:
    """The borders of the cells around the nodes of an axis."""
    if axis.size == 1:
        return axis[0] + np.array([-0.5, 0.5])
    return np.concatenate([[1.5 * axis[0] - axis[1] / 2], (axis[1:] + axis[:-1]) / 2, [1.5 * axis[-1] - axis[-2] / 2]])
