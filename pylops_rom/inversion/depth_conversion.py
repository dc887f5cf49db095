"""From vertical traveltime to depth: as a matrix in a known model, and differentiated by the medium."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.sparse import block_diag, csr_array

from pylops_rom.arrays import Array
from pylops_rom.inversion.medium import TraveltimeGrid
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.interpolation import interpolation_matrix


def depth_matrix(model: VelocityModel, traveltime: Array) -> csr_array:
    """Linear interpolation from flat ``(nx, traveltimes)`` to flat ``(nx, nz)``, down each column of ``model``."""
    z = np.union1d(model.z, 0.0)
    arrival = cumulative_trapezoid(1 / model.sample(model.x, z), z, initial=0)
    arrival = arrival[:, np.searchsorted(z, model.z)] - arrival[:, z == 0]
    return csr_array(block_diag([interpolation_matrix(traveltime, column) for column in arrival]))


class DepthDerivative:
    """The derivative of :meth:`TraveltimeGrid.to_depth` by the medium, at ``medium``.

    A faster layer changes the cells that it lies in, and pushes down all layers below it.
    """

    def __init__(self, grid: TraveltimeGrid, medium: Array, z: Array) -> None:
        half = (z[1] - z[0]) / 2
        edges, velocity = np.maximum(np.append(z - half, z[-1] + half), 0), np.exp(medium)
        self._thickness, self._mass = grid.step * velocity, grid.step / velocity
        tops = _above(self._thickness)
        layer = np.array([np.searchsorted(column, edges, side="right") - 1 for column in tops])
        self._at = np.arange(len(medium))[:, None], layer
        self._density, self._into = velocity[self._at] ** -2.0, edges - tops[self._at]
        self._by_mass = grid.to_depth(medium, z).velocity ** 3 / (2 * np.diff(edges))

    def forward(self, change: Array) -> Array:
        """From a change of the medium to that of the velocity in depth."""
        pushed = _above(self._thickness * change)[self._at] + 2 * self._into * change[self._at]
        return self._by_mass * np.diff(_above(self._mass * change)[self._at] + self._density * pushed)

    def adjoint(self, change: Array) -> Array:
        """The transpose of :meth:`forward`."""
        at_edges = -np.diff(self._by_mass * change, prepend=0, append=0)
        mass, pushed, local = np.zeros((3, *self._mass.shape))
        np.add.at(mass, self._at, at_edges)
        np.add.at(pushed, self._at, self._density * at_edges)
        np.add.at(local, self._at, 2 * self._into * self._density * at_edges)
        return self._mass * _below(mass) + self._thickness * _below(pushed) + local


def _above(layers: Array) -> Array:
    return np.cumsum(layers, axis=1) - layers


def _below(layers: Array) -> Array:
    return _above(layers[:, ::-1])[:, ::-1]
