"""A body of one velocity, laid over the sediments in depth. Its outline is the zero level of a smooth field."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import dctn, idctn

from pylops_rom.arrays import Array

#: The velocity of rock salt in m/s, and its density in kg/m³.
SALT_VELOCITY, SALT_DENSITY = 4500.0, 2170.0
# Wavenumbers, relative to that of the waves. All below the first have the same weight, and those above the second fade
# out.
_LONG, _SHORT = 0.3, 1.5
_UNUSED = 1e-3  # Terms whose weight is below this fraction of the largest are dropped.


@dataclass(frozen=True, eq=False)
class SaltBody:
    """Salt of one ``velocity``, where ``inside``, ``(nx, nz)``, is positive. ``inside`` is in widths of the edge."""

    inside: Array
    velocity: float = SALT_VELOCITY

    @cached_property
    def share(self) -> Array:
        """The fraction of each cell that is salt."""
        return (1 + np.sin(np.pi * np.clip(self.inside, -0.5, 0.5))) / 2

    def over(self, sediment: Array) -> Array:
        """The velocity of the cells with the salt laid over ``sediment``. Averaging slowness keeps vertical times."""
        return 1 / (self.share / self.velocity + (1 - self.share) / sediment)

    def slopes(self, by_velocity: Array, sediment: Array) -> tuple[Array, Array, float]:
        """Split the gradient for the cells' velocity into those for the sediment, ``inside`` and the salt velocity."""
        by_slowness = -by_velocity * self.over(sediment) ** 2
        edge = np.pi / 2 * np.cos(np.pi * np.clip(self.inside, -0.5, 0.5))
        own = -float(np.sum(by_slowness * self.share)) / self.velocity**2
        return (
            -by_slowness * (1 - self.share) / sediment**2,
            by_slowness * (1 / self.velocity - 1 / sediment) * edge,
            own,
        )


class Outline:
    """A basis for a smooth field of unit RMS on the grid of ``x`` and ``z``, at the resolution of ``wavelength``."""

    def __init__(self, x: Array, z: Array, wavelength: float) -> None:
        along, down = (wavelength * np.arange(axis.size) / (2 * np.ptp(axis)) for axis in (x, z))
        wavenumber = np.hypot(along[:, None], down)
        gain = np.exp(-((wavenumber / _SHORT) ** 2)) / np.hypot(_LONG, wavenumber)
        self._used = gain > _UNUSED * gain.max()
        self._gain = gain[self._used] / np.sqrt(np.mean(gain**2))
        self.size = self._gain.size

    def change(self, point: Array) -> Array:
        """The field for the unknowns ``point``."""
        terms = np.zeros(self._used.shape)
        terms[self._used] = self._gain * point
        return idctn(terms, norm="ortho")

    def adjoint(self, change: Array) -> Array:
        """The transpose of :meth:`change`."""
        return self._gain * dctn(change, norm="ortho")[self._used]
