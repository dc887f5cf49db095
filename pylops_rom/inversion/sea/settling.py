"""The rule that ends a step at sea once the background has stopped moving."""

from collections import deque

import numpy as np
from scipy.ndimage import uniform_filter, uniform_filter1d

from pylops_rom.arrays import Array
from pylops_rom.mappings.steered import Ruled
from pylops_rom.mappings.vertical_time import Subsurface, under_sea
from pylops_rom.survey import Earth

#: The background has stopped if it has changed by less than this fraction over the last ``_WINDOW`` iterations.
_STOPPED, _WINDOW = 0.006, 4
# Smoother steps than this are there to find the background, and are cheap, so they wait for a smaller change.
_SHARP = 0.8
# L-BFGS spends its first iterations on the unknowns that the data fix best. The background may move only after them.
_WARMING_UP = 6
_SMOOTHED = 1 / 4  # Of the rock's thickness. The background is the mean over a square of this size.
_SEEN = 0.7  # Of the rock's thickness. The data hardly move what lies deeper, so it would only dilute the change.


class Settling:
    """Call it with the earth after each iteration from ``start``. It returns whether the background has stopped.

    The change is measured wherever along the line it is largest, so that a long line does not hide one anomaly.
    ``smoothing`` is that of the step.
    """

    def __init__(self, start: Subsurface, smoothing: float) -> None:
        self._stopped = _STOPPED * min(1.0, _SHARP / smoothing) ** 2
        grid, depths = start.grid, start.layer_depths.mean(axis=0) - start.floor.mean()
        thickness = grid.z[-1] - start.floor.mean()
        self._layers = max(2, int(np.searchsorted(depths, _SEEN * thickness)))
        self._columns = max(1, round(thickness / (grid.x[1] - grid.x[0])))
        self._square = max(1, round(_SMOOTHED * self._columns)), max(1, round(_SMOOTHED / _SEEN * self._layers))
        self._recent: deque[Array] = deque(maxlen=_WINDOW + 1)
        self._iterations = 0

    def __call__(self, earth: Earth) -> bool:
        """Whether the step can end with this earth."""
        self._iterations += 1
        if self._iterations >= _WARMING_UP:
            rock = under_sea(earth.free if isinstance(earth, Ruled) else earth).rock
            self._recent.append(uniform_filter(rock[:, : self._layers], self._square))
        return len(self._recent) > _WINDOW and self.change < self._stopped

    @property
    def change(self) -> float:
        """The RMS change of the background's log velocity, in the square of rock where that is largest."""
        squares = np.mean((self._recent[-1] - self._recent[0]) ** 2, axis=1)
        return float(np.sqrt(uniform_filter1d(squares, self._columns).max()))
