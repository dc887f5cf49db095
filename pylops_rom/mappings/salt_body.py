"""A body of one velocity, laid over the sediments in depth. Its outline is the zero level of a smooth field."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import dctn, idctn

from pylops_rom.arrays import Array

#: Of rock salt, in m/s and kg/m³.
SALT_VELOCITY, SALT_DENSITY = 4500.0, 2170.0
_LONG, _SHORT = (
    0.3,
    1.5,
)  # Wavenumbers, in those of the waves: below the first all count alike, and none above the other.
_UNUSED = 1e-3  # Of the largest weight.


@dataclass(frozen=True, eq=False)
class SaltBody:
    """It has the ``velocity`` where ``inside``, ``(nx, nz)``, is positive. That counts in widths of its edge."""

    inside: Array
    velocity: float = SALT_VELOCITY

    @cached_property
    def share(self) -> Array:
        """Of each cell."""
        return (1 + np.sin(np.pi * np.clip(self.inside, -0.5, 0.5))) / 2

    def over(self, sediment: Array) -> Array:
        """The velocity of the cells, which keeps their vertical time."""
        return 1 / (self.share / self.velocity + (1 - self.share) / sediment)

    def slopes(self, by_velocity: Array, sediment: Array) -> tuple[Array, Array, float]:
        """From the gradient by the cells' velocity to those by that of the sediment, by ``inside`` and by its own."""
        by_slowness = -by_velocity * self.over(sediment) ** 2
        edge = np.pi / 2 * np.cos(np.pi * np.clip(self.inside, -0.5, 0.5))
        own = -float(np.sum(by_slowness * self.share)) / self.velocity**2
        return (
            -by_slowness * (1 - self.share) / sediment**2,
            by_slowness * (1 / self.velocity - 1 / sediment) * edge,
            own,
        )


class Outline:
    """The basis of a smooth field on the grid of ``x`` and ``z``, of unit RMS, that ``wavelength`` resolves."""

    def __init__(self, x: Array, z: Array, wavelength: float) -> None:
        along, down = (wavelength * np.arange(axis.size) / (2 * np.ptp(axis)) for axis in (x, z))
        wavenumber = np.hypot(along[:, None], down)
        gain = np.exp(-((wavenumber / _SHORT) ** 2)) / np.hypot(_LONG, wavenumber)
        self._used = gain > _UNUSED * gain.max()
        self._gain = gain[self._used] / np.sqrt(np.mean(gain**2))
        self.size = self._gain.size

    def change(self, point: Array) -> Array:
        """The field that some unknowns stand for."""
        terms = np.zeros(self._used.shape)
        terms[self._used] = self._gain * point
        return idctn(terms, norm="ortho")

    def adjoint(self, change: Array) -> Array:
        """The transpose of :meth:`change`."""
        return self._gain * dctn(change, norm="ortho")[self._used]
