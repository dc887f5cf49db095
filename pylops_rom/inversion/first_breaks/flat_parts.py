"""A tomogram divided by midpoint into parts, each of which is treated as flat layers."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.survey.interpolation import interpolation_matrix
from pylops_rom.survey.model import ground_of

#: A part's half-width in midpoint, as a fraction of the longest offset. The centres are twice as far apart.
PART_WIDTH = 1 / 6
_MARGIN = 1 / 3  # Of the longest offset. Midpoints nearer to the line's end have only short offsets.
_TAIL = 2.5  # Widths, beyond which a trace has no weight.


class FlatParts:
    """The parts of a ``tomogram``, each ``width`` metres to either side of one of the ``centres``."""

    def __init__(self, tomogram: Tomogram, width: float = PART_WIDTH) -> None:
        picks, self._tomogram, self._level = tomogram.picks, tomogram, tomogram.flattened()
        self._midpoint, longest = (picks.source_x + picks.receiver_x) / 2, float(picks.distance.max())
        self.width, length = width * longest, max(np.ptp(picks.extent) - 2 * _MARGIN * longest, 0)
        count = max(round(length / (2 * self.width)), 1)
        self.centres = np.mean(picks.extent) + length * ((np.arange(count) + 0.5) / count - 0.5)

    def weights(self, centre: float) -> Array:
        """The weight of each pick in the part at ``centre``."""
        apart = np.abs(self._midpoint - centre) / self.width
        return np.exp(-(apart**2) / 2) * (apart < _TAIL)

    def profile(self, centre: float, depth: Array) -> Array:
        """The part's velocity at some depths below the ground."""
        weights = np.exp(-(((self._level.x - centre) / self.width) ** 2) / 2)
        return np.interp(depth, self._level.z, 1 / np.average(1 / self._level.velocity, axis=0, weights=weights))

    def on_grid(self, profiles: Array, depth: Array) -> Array:
        """Interpolate one profile for each part, given at each ``depth`` below the ground, to the tomogram's grid."""
        tomogram = self._tomogram
        columns = interpolation_matrix(self.centres, tomogram.x) @ profiles
        below = tomogram.z - ground_of(tomogram)[:, None]
        return np.array([np.interp(own, depth, column) for own, column in zip(below, columns, strict=True)])
