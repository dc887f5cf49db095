"""The unknowns of a smooth η under a sea floor, with the change of velocity that each brings along."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import idct

from pylops_rom.arrays import Array
from pylops_rom.mappings.vertical_time import Subsurface

_KNOTS = np.array([0, 0.1, 0.35, 0.7])  # Of the thickness of the rock. Deeper waves travel too steeply to show η.
# The rises between those knots: first of compacting shale, with an η of one at depth, and then of departures from it.
_RISES = np.array([[0.2, 0.8, 0.0], [0.3, -0.3, 0.0], [0.0, 0.0, 0.4]])
_ALONG = 0.3  # The size of a change along the line, over that of one which the whole line shares.


def eta_shapes(earth: Subsurface) -> Array:
    """A few profiles of η hung from the floor, ``(shapes, nx, nz)``. Fresh mud and salt have none."""
    knots = (earth.grid.z[-1] - earth.floor.mean()) * _KNOTS[:, None, None]
    ramps = (earth.grid.z - earth.floor[:, None] - knots[:-1]) / np.diff(knots, axis=0)
    return np.tensordot(_RISES, np.clip(ramps, 0, 1), 1) * (1 if earth.salt_share is None else 1 - earth.salt_share)


@dataclass(frozen=True, eq=False)
class SmoothEta:
    """How much of each of the ``shapes`` there is, varying over ``length`` metres of the line at ``x``.

    Velocity can stand in for most of what η does to the traces. So each shape comes with the change of log velocity in
    the layers that undoes that part, its ``trade``, ``(shapes, layers)``. Without it a descent would not move η at all.
    """

    shapes: Array
    trade: Array
    x: Array
    length: float

    @cached_property
    def _along(self) -> Array:
        modes = np.arange(min(self.x.size, 1 + int(np.ptp(self.x) / self.length)))
        return idct(np.diag(np.where(modes, _ALONG, 1.0)), n=self.x.size, axis=0, norm="ortho") * np.sqrt(self.x.size)

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return self._along.shape[1] * len(self.shapes)

    def change(self, point: Array) -> tuple[Array, Array]:
        """The changes of η and of the rock that some unknowns stand for."""
        amounts = self._along @ point.reshape(-1, len(self.shapes))
        return np.einsum("xk,kxz->xz", amounts, self.shapes), amounts @ self.trade

    def adjoint(self, eta: Array, rock: Array) -> Array:
        """The transpose of :meth:`change`."""
        return (self._along.T @ (np.einsum("xz,kxz->xk", eta, self.shapes) + rock @ self.trade.T)).ravel()
