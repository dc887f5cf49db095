"""The P waves that a vertical force sends to vertical geophones over flat elastic layers, and their derivatives.

Each frequency and horizontal wavenumber is solved with one linear finite element a layer. The elements are integrated
at their midpoints, which makes their impedance exact however thick they are (Guddati and Tassoulas, 2000). So a few
of complex thickness stand for the half-space below.
"""

from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array

#: Waves are tapered off between these multiples of the P slowness at the surface. Slower waves are shear waves and
#: ground roll, which arrive later and would need most of the wavenumbers.
_SLOWEST = 1.2, 2.0
_NEAR_FIELD = 0.3  # Even the lowest frequency keeps the wavenumbers of this fraction of the reference frequency.
_DENSITY_POWER = 0.25  # Density is proportional to this power of velocity, by Gardner's rule.


class Solid(NamedTuple):
    """The velocities ``vp`` and ``vs`` of each layer in m/s, and one ``loss``, 1 / Q, for all layers."""

    vp: Array
    vs: Array
    loss: float


class ElasticLayers:
    """Spectra at ``offsets`` from a line source, for layers of a ``thickness`` in metres, at complex frequencies ``s``.

    Time goes as ``exp(s t)``, and velocities hold at ``frequency`` Hz. The source repeats every ``length`` metres, and
    P waves have the velocity ``top`` at the surface.
    """

    def __init__(self, thickness: Array, offsets: Array, s: Array, frequency: float, length: float, top: float) -> None:
        grazing = (s.imag + 2 * np.pi * _NEAR_FIELD * frequency) / top
        wavenumbers = np.arange(0, _SLOWEST[1] * grazing[-1], 2 * np.pi / length)
        fade = np.clip((_SLOWEST[1] - wavenumbers / grazing[:, None]) / np.ptp(_SLOWEST), 0, 1)
        self._kept, (row, column) = fade > 0, np.nonzero(fade)
        self._weights = (np.sin(np.pi / 2 * fade[row, column]) ** 2 / np.where(column, 1, 2)).astype(np.float32)
        self._cosines = np.cos(np.outer(wavenumbers, offsets)).astype(np.complex64)
        # In units of the top's velocity and its wavelength, single precision is enough.
        unit, self._top = top / frequency, top
        self._thickness = (thickness / unit).astype(np.float32)[:, None]
        self._k, self._s = (wavenumbers[column] * unit).astype(np.float32), (s[row] / frequency).astype(np.complex64)
        self._dispersion = -2 / np.pi * np.log(self._s / np.float32(2 * np.pi))

    def __call__(self, solid: Solid, by_vp: Array, by_vs: Array) -> tuple[Array, Array]:
        """The spectra, ``(offsets, s)``, and their derivatives.

        The derivatives are with respect to the changes of log ``vp`` in the columns of ``by_vp``, then the changes of
        log ``vs`` in ``by_vs``, and last the log of the loss. A change of ``vp`` also changes ``vs`` and the density.
        """
        vp, vs = ((velocity / self._top).astype(np.float32)[:, None] for velocity in solid[:2])
        density, h, k = vp**_DENSITY_POWER, self._thickness, self._k
        axial, shear = density * vp**2, density * vs**2
        inertia = self._s**2 * np.exp(np.float32(solid.loss) * self._dispersion)
        # One element that absorbs P waves exactly, and one that absorbs S waves.
        below = [2 / np.sqrt(k**2 + inertia / velocity[-1] ** 2) for velocity in (vp, vs)]
        rows = np.minimum(np.arange(h.size + len(below)), h.size - 1)
        elements = np.vstack([np.broadcast_to(h, (h.size, k.size)), *below])
        u, w = _displacements(elements, axial[rows], shear[rows], density[rows] * inertia, k)
        u, w = u[: h.size + 1], w[: h.size + 1]

        # Source and receiver are alike, so by reciprocity a derivative is the energy of this one field.
        mean_u, mean_w = (u[1:] + u[:-1]) * 0.5, (w[1:] + w[:-1]) * 0.5
        xx, zz, xz = k * mean_u, np.diff(w, axis=0) * (1 / h), np.diff(u, axis=0) * (1 / h) - k * mean_w
        of_axial, of_shear = -h * axial * (xx + zz) ** 2, -h * shear * (xz**2 - 4 * xx * zz)
        of_density = -h * density * inertia * (mean_u**2 + mean_w**2)
        of_vp = (2 + _DENSITY_POWER) * (of_axial + of_shear) + _DENSITY_POWER * of_density
        of_loss = of_density.sum(axis=0) * np.float32(solid.loss) * self._dispersion
        values = np.vstack([w[0], _real_times(by_vp.T, of_vp), _real_times(2 * by_vs.T, of_shear), of_loss])
        plane = np.zeros((len(values), *self._kept.shape), np.complex64)
        plane[:, self._kept] = values * self._weights
        spectra = (plane.reshape(-1, plane.shape[2]) @ self._cosines).reshape(*plane.shape[:2], -1).swapaxes(1, 2)
        return spectra[0], spectra[1:]


def _real_times(matrix: Array, values: Array) -> Array:
    return (matrix.astype(np.float32) @ values.view(np.float32)).view(np.complex64)


def _displacements(h: Array, axial: Array, shear: Array, inertia: Array, k: Array) -> tuple[Array, Array]:
    """The horizontal and vertical displacement at the top of each element, under a unit vertical force.

    The base of the last element is held fixed.
    """
    thin, quarter = 1 / h, h * 0.25
    mass_x, mass_z = (axial * k**2 + inertia) * quarter, (shear * k**2 + inertia) * quarter
    own_x, own_z, own_xz = mass_x + shear * thin, mass_z + axial * thin, k * (3 * shear - axial) / 2
    next_x, next_z, next_xz = mass_x - shear * thin, mass_z - axial * thin, k * (axial - shear) / 2
    # The stiffness of all that lies below a node is carried up, and then the displacement down.
    (xx, zz, xz), transfers = (own_x[-1], own_z[-1], own_xz[-1]), []
    for row in range(len(h) - 2, -1, -1):
        xx, zz, xz = own_x[row] + xx, own_z[row] + zz, xz - own_xz[row]
        scale, x, z, c = 1 / (xx * zz - xz * xz), next_x[row], next_z[row], next_xz[row]
        uu, uw = (xz * c - zz * x) * scale, (zz * c + xz * z) * scale
        wu, ww = (xz * x - xx * c) * scale, -(xz * c + xx * z) * scale
        xx, zz, xz = own_x[row] + x * uu + c * wu, own_z[row] - c * uw + z * ww, own_xz[row] + x * uw + c * ww
        transfers.append((uu, uw, wu, ww))
    scale = 1 / (xx * zz - xz * xz)
    u, w = [-xz * scale], [xx * scale]
    for uu, uw, wu, ww in reversed(transfers):
        u, w = [*u, uu * u[-1] + uw * w[-1]], [*w, wu * u[-1] + ww * w[-1]]
    return np.array(u), np.array(w)
