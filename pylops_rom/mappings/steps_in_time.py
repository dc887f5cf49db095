"""The unknowns of an array's migration."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import blur_matrix

_BACKGROUND_WIDTH = 4.0  # Shortest wavelengths over which a change of the background is smoothed sideways.


class DetailAndSteps:
    """A basis of changes, ``(nz, nx)``: local detail of the size ``detail``, plus wide steps that reach to all depths.

    The steps let moveout correct the background where the data have no low frequencies to show it. They have the weight
    ``background``, and apply to the extent that a cell is ``free``. The shortest ``wavelength`` is in cells.
    """

    def __init__(self, detail: Array, free: Array, background: float, wavelength: float) -> None:
        self._detail, self._free, self._steps = detail, free, detail * background * 5 / wavelength
        self._along, self.size = blur_matrix(detail.shape[1], _BACKGROUND_WIDTH * wavelength), 2 * detail.size

    def change(self, point: Array) -> Array:
        """The change for the unknowns ``point``."""
        detail, steps = point.reshape(2, *self._detail.shape)
        return self._detail * detail + self._free * (np.cumsum(self._steps * steps, axis=0) @ self._along.T)

    def adjoint(self, change: Array) -> Array:
        """The transpose of :meth:`change`."""
        below = np.cumsum(((self._free * change) @ self._along)[::-1], axis=0)[::-1]
        return np.append(self._detail * change, self._steps * below)
