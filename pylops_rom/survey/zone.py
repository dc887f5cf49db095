"""A part of the model whose velocity is held fixed."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np

from pylops_rom.arrays import Array, finite, positive
from pylops_rom.errors import InputError

_ON_THE_EDGE = 1e-6  # A point within this fraction of a zone's size from its edge counts as inside.


@dataclass(frozen=True, eq=False)
class Zone:
    """A polygon in which :func:`invert` and :func:`fwi` hold the velocity fixed.

    Parameters
    ----------
    x, z
        The corners in order around the polygon, in metres, ``(n,)``. ``x`` is the position along the line, and ``z`` is
        the depth below the ground or the sea surface. Two points alone are the opposite corners of a box.
    velocity
        The velocity in the zone in m/s. If it is None, the zone keeps the velocity of the initial model.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> salt = rom.Zone([2000.0, 3000.0, 2500.0], [1500.0, 1500.0, 800.0], 4500.0)
    >>> salt.holds(2500.0, [700.0, 1000.0]).tolist()
    [False, True]
    """

    x: Array = field(repr=False)
    z: Array = field(repr=False)
    velocity: float | None = None

    def __post_init__(self) -> None:
        x, z = finite("a zone's x", self.x), finite("a zone's z", self.z)
        if x.ndim != 1 or x.shape != z.shape or x.size < 2 or not (np.ptp(x) and np.ptp(z)):
            raise InputError(
                "a zone needs an x and a z for each corner, and its width and height cannot be zero; "
                "give the corners of a polygon, or two opposite corners of a box"
            )
        if z.max() <= 0:
            raise InputError("a zone lies above the surface; give depths, which count downwards, and not elevations")
        if x.size == 2:
            x, z = x[[0, 1, 1, 0]], z[[0, 0, 1, 1]]
        velocity = None if self.velocity is None else positive("a zone's velocity", self.velocity)
        vars(self).update(x=x, z=z, velocity=velocity)

    def holds(self, x: Array | float, z: Array | float) -> Array:
        """Whether each point lies inside the zone or on its edge. ``x`` and ``z`` are in metres, and are broadcast."""
        nudges = product(*(_ON_THE_EDGE * np.ptp(own) * np.array([-1, 1]) for own in (self.x, self.z)))
        return np.any([self._encloses(np.add(x, along), np.add(z, down)) for along, down in nudges], axis=0)

    def _encloses(self, x: Array, z: Array) -> Array:
        """Whether each point is inside, which it is if an odd number of edges pass above it."""
        inside = np.zeros(np.broadcast_shapes(x.shape, z.shape), bool)
        for x0, z0, x1, z1 in zip(self.x, self.z, np.roll(self.x, 1), np.roll(self.z, 1), strict=True):
            if x0 != x1:
                inside ^= ((x0 > x) != (x1 > x)) & (z > z0 + (x - x0) * (z1 - z0) / (x1 - x0))
        return inside
