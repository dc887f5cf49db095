"""Where a survey line lies on the map."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array


@dataclass(frozen=True)
class MapLine:
    """A straight line on the map. Position along it is the map coordinate projected on its direction.

    Parameters
    ----------
    angle
        Direction of increasing position, in radians anticlockwise from the map's X axis.
    offset
        Signed distance in metres from the map's origin to the line, positive to the left of the direction.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> [float(value) for value in rom.MapLine(offset=50.0).to_map(120.0)]
    [120.0, 50.0]
    """

    angle: float = 0.0
    offset: float = 0.0

    def position(self, map_x: ArrayLike, map_y: ArrayLike) -> Array:
        """Position along the line of the points at ``map_x`` and ``map_y``, all in metres."""
        return np.asarray(map_x) * np.cos(self.angle) + np.asarray(map_y) * np.sin(self.angle)

    def to_map(self, position: ArrayLike) -> tuple[Array, Array]:
        """Map X and Y of positions along the line, all in metres."""
        along, cosine, sine = np.asarray(position), np.cos(self.angle), np.sin(self.angle)
        return along * cosine - self.offset * sine, along * sine + self.offset * cosine
