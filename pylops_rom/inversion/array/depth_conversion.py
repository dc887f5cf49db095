"""Conversion from vertical traveltime to depth: as a matrix for a known model, and with its derivative."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.sparse import block_diag, csr_array

from pylops_rom.arrays import Array
from pylops_rom.inversion.array.medium import TraveltimeGrid
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.interpolation import interpolation_matrix


def depth_matrix(model: VelocityModel, traveltime: Array) -> csr_array:
    """Linear interpolation from flat ``(nx, traveltimes)`` to flat ``(nx, nz)``, down each column of ``model``."""
    z = np.union1d(model.z, 0.0)
    arrival = cumulative_trapezoid(1 / model.sample(model.x, z), z, initial=0)
    arrival = arrival[:, np.searchsorted(z, model.z)] - arrival[:, z == 0]
    return csr_array(block_diag([interpolation_matrix(traveltime, column) for column in arrival]))


class SmoothDepth:
    """The ``velocity`` of ``medium`` on even depths ``z``, as cell averages of 1/v², and its derivative by the medium.

    Between the middles of the layers 1/v² is linear in depth. With the steps of :meth:`TraveltimeGrid.to_depth`, the
    derivative would jump whenever a layer crossed the edge of a cell.
    """

    def __init__(self, grid: TraveltimeGrid, medium: Array, z: Array) -> None:
        half = (z[1] - z[0]) / 2
        edges = np.maximum(np.append(z - half, z[-1] + half), 0)
        # The first and last layers are repeated, to reach from the surface to below the last cell.
        velocity = np.exp(_padded(medium))
        self._thickness, self._density = grid.step * velocity, velocity**-2.0
        self._thickness[:, 0], self._thickness[:, -1] = 0, 2 * edges[-1]
        self._length, self._mean = _between(self._thickness), _between(self._density)
        tops = _above(self._length)
        rows = np.arange(len(medium))[:, None]
        segment = np.array([np.searchsorted(column, edges, side="right") - 1 for column in tops])
        self._at, self._next = (rows, segment), (rows, segment + 1)
        into, upper, lower = edges - tops[self._at], self._density[self._at], self._density[self._next]
        part = into / self._length[self._at]
        self._by_upper, self._by_lower = into * (1 - part / 2), into * part / 2
        self._by_top, self._by_length = -upper - part * (lower - upper), part**2 * (upper - lower) / 2
        mass = _above(self._length * self._mean)[self._at] + self._by_upper * upper + self._by_lower * lower
        self.velocity = (np.diff(mass) / np.diff(edges)) ** -0.5
        self._by_mass = -(self.velocity**3) / (2 * np.diff(edges))

    def forward(self, change: Array) -> Array:
        """The change of velocity for a change of the medium. A faster layer also pushes down all the layers below."""
        length, density = _between(self._thickness * _padded(change)), -2 * self._density * _padded(change)
        mass = _above(length * self._mean + self._length * _between(density))[self._at]
        mass += self._by_top * _above(length)[self._at] + self._by_length * length[self._at]
        mass += self._by_upper * density[self._at] + self._by_lower * density[self._next]
        return self._by_mass * np.diff(mass)

    def adjoint(self, change: Array) -> Array:
        """The transpose of :meth:`forward`."""
        at_edges = -np.diff(self._by_mass * change, prepend=0, append=0)

        def gathered(weights: Array | float) -> Array:
            sums = np.zeros(self._length.shape)
            np.add.at(sums, self._at, weights * at_edges)
            return sums

        mass = _below(gathered(1.0))
        length = self._mean * mass + _below(gathered(self._by_top)) + gathered(self._by_length)
        mean = self._length * mass / 2
        density = _to_ends(mean + gathered(self._by_upper), mean + gathered(self._by_lower))
        padded = self._thickness * _to_ends(length, length) / 2 - 2 * self._density * density
        padded[:, 1] += padded[:, 0]
        padded[:, -2] += padded[:, -1]
        return padded[:, 1:-1]


def _padded(layers: Array) -> Array:
    return np.pad(layers, ((0, 0), (1, 1)), mode="edge")


def _between(layers: Array) -> Array:
    return (layers[:, :-1] + layers[:, 1:]) / 2


def _to_ends(upper: Array, lower: Array) -> Array:
    """For each layer, the sum of what the segments above and below it contribute to their ends."""
    return np.pad(upper, ((0, 0), (0, 1))) + np.pad(lower, ((0, 0), (1, 0)))


def _above(layers: Array) -> Array:
    return np.cumsum(layers, axis=1) - layers


def _below(layers: Array) -> Array:
    return _above(layers[:, ::-1])[:, ::-1]
