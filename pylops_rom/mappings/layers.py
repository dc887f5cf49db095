"""Layers with sharp boundaries, on the mesh of a tomography."""

import numpy as np
from scipy.fft import idct
from scipy.sparse import csr_array, hstack

from pylops_rom.arrays import Array, step_of
from pylops_rom.modelling.rays import Mesh

_COLUMNS_A_MODE = 3


class Layers:
    """Layers of about the given ``velocity`` and ``thickness`` below ``top``, which is a depth for each column.

    The unknowns are the shapes and then the levels. The shapes are white noise. They give each layer a change of log
    thickness that has unit variance and is correlated over up to ``length`` metres. The levels are the changes of each
    layer's log slowness.
    """

    def __init__(self, mesh: Mesh, top: Array, velocity: Array, thickness: Array, length: float) -> None:
        self._mesh, self._top, self._slowness, self._thickness = mesh, top, 1 / velocity, thickness
        count = mesh.x.size
        modes = np.arange(max(count // _COLUMNS_A_MODE, 2))
        sizes = 1 / ((np.pi * modes / (count * step_of(mesh.x))) ** 2 + length**-2)
        # Cosines are level at both ends of the line, so they alone would flatten a dipping refractor there.
        tilt = sizes[1] * np.linspace(-1, 1, count) * np.sqrt(3 / count)
        shapes = np.column_stack([idct(np.diag(sizes), n=count, axis=0, norm="ortho"), tilt])
        self._basis = shapes / np.sqrt(np.sum(shapes**2) / count)
        #: The numbers of shapes and of levels.
        self.sizes = thickness.size * shapes.shape[1], velocity.size

    def depths(self, unknowns: Array) -> Array:
        """The depths of the boundaries below the ground, ``(layers - 1, nx)``."""
        return self._top + self._thicknesses(unknowns).cumsum(axis=0)

    def slowness(self, unknowns: Array, depth: Array) -> Array:
        """The mean slowness in the cell around each of the rows at ``depth``, ``(nx, nz)``."""
        return np.tensordot(self._levels(unknowns), self._shares(self.depths(unknowns), depth), 1)

    def derivative(self, unknowns: Array) -> csr_array:
        """The derivative of the flattened log slowness on the mesh, with respect to what :meth:`change` returns."""
        rows, thickness, levels = self._mesh.depth, self._thicknesses(unknowns), self._levels(unknowns)
        depths, edges, columns = self.depths(unknowns), _edges(rows), np.arange(self._mesh.x.size)
        parts = levels[:, None, None] * self._shares(depths, rows)
        total, cell = parts.sum(axis=0), np.clip(np.searchsorted(edges, depths) - 1, 0, rows.size - 1)
        by_depth = -np.diff(levels)[:, None] / np.diff(edges)[cell] / total[columns, cell] * (depths < edges[-1])
        moves = [
            csr_array((slope, (columns * rows.size + row, columns)), (total.size, columns.size))
            for slope, row in zip(by_depth, cell, strict=True)
        ]
        # A thicker layer pushes down every boundary below it.
        by_thickness = [sum(moves[k + 1 :], moves[k]) * own for k, own in enumerate(thickness)]
        return hstack([*by_thickness, csr_array((parts / total).reshape(levels.size, -1).T)], format="csr")

    def change(self, white: Array) -> Array:
        """Convert the shapes to changes of log thickness in each column. The levels follow them unchanged."""
        shapes, levels = np.split(white, self.sizes[:1])
        return np.append(shapes.reshape(self._thickness.size, -1) @ self._basis.T, levels)

    def adjoint(self, change: Array) -> Array:
        """The transpose of :meth:`change`."""
        thickness, levels = np.split(change, [-self.sizes[1]])
        return np.append(thickness.reshape(self._thickness.size, -1) @ self._basis, levels)

    def _thicknesses(self, unknowns: Array) -> Array:
        change = self.change(unknowns)[: -self.sizes[1]].reshape(self._thickness.size, -1)
        return self._thickness[:, None] * np.exp(np.clip(change, -3, 3))

    def _levels(self, unknowns: Array) -> Array:
        return self._slowness * np.exp(np.clip(unknowns[-self.sizes[1] :], -3, 3))

    @staticmethod
    def _shares(depths: Array, rows: Array) -> Array:
        """The share of each layer in each cell, ``(layers, nx, nz)``."""
        edges = _edges(rows)
        below = np.clip((edges[1:] - depths[..., None]) / np.diff(edges), 0, 1)
        return -np.diff(below, axis=0, prepend=1, append=0)


def _edges(rows: Array) -> Array:
    return np.concatenate([rows[:1], (rows[1:] + rows[:-1]) / 2, rows[-1:]])
