"""The unknowns of a smooth η below a sea floor, each with the change of velocity that compensates for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import idct

from pylops_rom.arrays import Array
from pylops_rom.mappings.vertical_time import Subsurface

_KNOTS = np.array([0, 0.1, 0.35, 0.7])  # Fractions of the rock's thickness. Deeper waves are too steep to show η.
# The rise of η between those knots, a row for each profile. The first is compacting shale, whose η reaches one at
# depth. The others are departures from it.
_RISES = np.array([[0.2, 0.8, 0.0], [0.3, -0.3, 0.0], [0.0, 0.0, 0.4]])
_ALONG = 0.3  # The size of a change that varies along the line, relative to one that the whole line shares.


def eta_shapes(earth: Subsurface) -> Array:
    """A few profiles of η that start at the sea floor, ``(shapes, nx, nz)``. They are zero in fresh mud and salt."""
    knots = (earth.grid.z[-1] - earth.floor.mean()) * _KNOTS[:, None, None]
    ramps = (earth.grid.z - earth.floor[:, None] - knots[:-1]) / np.diff(knots, axis=0)
    return np.tensordot(_RISES, np.clip(ramps, 0, 1), 1) * (1 if earth.salt_share is None else 1 - earth.salt_share)


@dataclass(frozen=True, eq=False)
class SmoothEta:
    """A basis for η: the amount of each of the ``shapes``, which varies over ``length`` metres of the line at ``x``.

    A change of velocity can mimic most of what η does to the traces. Each shape therefore comes with a ``trade``,
    ``(shapes, layers)``: the change of log velocity in the layers that cancels that part. Without the trade, a descent
    would not change η at all.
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
        """The changes of η and of the rock's log velocity for the unknowns ``point``."""
        amounts = self._along @ point.reshape(-1, len(self.shapes))
        return np.einsum("xk,kxz->xz", amounts, self.shapes), amounts @ self.trade

    def adjoint(self, eta: Array, rock: Array) -> Array:
        """The transpose of :meth:`change`."""
        return (self._along.T @ (np.einsum("xz,kxz->xk", eta, self.shapes) + rock @ self.trade.T)).ravel()
