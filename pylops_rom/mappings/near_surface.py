"""The prior of a tomography: what a near surface is expected to look like before any pick is used."""

import numpy as np
from scipy.fft import dct, idct, next_fast_len
from scipy.linalg import eigh

from pylops_rom.arrays import Array, step_of
from pylops_rom.modelling.rays import Mesh

#: Ground changes this many times faster with depth than along the line.
_ANISOTROPY = 4.0
#: The power of wavenumber by which a change's amplitude falls. A power of 1 gives spikes at the stations, and 2 blurs
#: layers. ``ROUGHER`` predicts the withheld picks of real land lines better.
_SMOOTHNESS, ROUGHER = 1.5, 1.35
_COLUMNS_A_MODE = 2


class Prior:
    """Turns white noise into a smooth field of unit variance on ``mesh``, correlated over up to ``length`` metres.

    Used as a change of unknowns, it is also a preconditioner: LSQR then needs tens of steps, not thousands.
    """

    def __init__(self, mesh: Mesh, length: float, smoothness: float = _SMOOTHNESS) -> None:
        self._columns, self._padded = mesh.x.size, next_fast_len(mesh.x.size, real=True)
        difference = np.diff(np.eye(mesh.depth.size), axis=0)
        roughness = difference.T @ (difference / np.diff(mesh.depth)[:, None]) / _ANISOTROPY
        down, self._shapes = eigh(roughness, np.diag(_ANISOTROPY * np.gradient(mesh.depth)))
        along = np.pi * np.arange(self._padded // _COLUMNS_A_MODE) / (self._padded * step_of(mesh.x))
        self._sizes = (along[:, None] ** 2 + np.abs(down) + length**-2) ** (-smoothness / 2)
        self._sizes /= np.sqrt((self._sizes**2 @ self._shapes.T**2).sum(axis=0).mean() / self._padded)
        self.size = self._sizes.size

    def change(self, white: Array) -> Array:
        """The smooth field, ``(nx, nz)``, for the white noise ``white``, ``(size,)``."""
        modes = self._sizes * white.reshape(self._sizes.shape)
        return idct(modes, n=self._padded, axis=0, norm="ortho")[: self._columns] @ self._shapes.T

    def adjoint(self, field: Array) -> Array:
        """The transpose of :meth:`change`."""
        modes = dct(field @ self._shapes, n=self._padded, axis=0, norm="ortho")
        return (self._sizes * modes[: len(self._sizes)]).ravel()


class WithStatics:
    """A basis for a ``prior``'s field on a mesh of ``shape``, followed by statics. ``width`` scales each unknown."""

    def __init__(self, prior: Prior, shape: tuple[int, int], width: Array) -> None:
        self._prior, self._shape, self._width, self.size = prior, shape, width, width.size

    def change(self, white: Array) -> Array:
        """The flattened field, followed by the statics."""
        field, statics = np.split(self._width * white, [self._prior.size])
        return np.append(self._prior.change(field), statics)

    def adjoint(self, change: Array) -> Array:
        """The transpose of :meth:`change`."""
        field, statics = np.split(change, [self._shape[0] * self._shape[1]])
        return self._width * np.append(self._prior.adjoint(field.reshape(self._shape)), statics)
