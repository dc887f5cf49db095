"""The block tridiagonal propagator and the band of its Cholesky factor, without an mn × mn matrix."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.rom.blocks import PIVOT_FLOOR, as_blocks, indefinite, symmetrise


@dataclass(frozen=True, eq=False)
class Jacobi:
    """The nonzero blocks of the propagator ``P_n`` that :func:`reduced_model` would give.

    Attributes
    ----------
    diagonal, upper
        The blocks on the diagonal, ``(n, m, m)``, and just above it, ``(n - 1, m, m)``.
    factor
        For each ``j``, the first ``widths[j]`` blocks of column ``j`` of :func:`mass_factor`, from the diagonal down.
    """

    diagonal: Array
    upper: Array
    factor: list[Array]

    @classmethod
    def of(cls, blocks: Array, shift: float = 0.0, widths: Array | None = None) -> "Jacobi":
        """Compute the blocks by Chebyshev's algorithm, in ``O(n² m³)``. Without ``widths``, no factor is kept."""
        data = as_blocks(blocks, shift)
        order, size = len(data) // 2, data.shape[1]
        floor = PIVOT_FLOOR * data[0].diagonal().mean()
        diagonal, upper, factor = np.empty((order, size, size)), np.empty((order - 1, size, size)), []
        # Row j holds the inner products of orthogonalised snapshot j with raw snapshots j, j + 1, ...
        row = np.linalg.solve(_root(data[0], floor, 0, order), np.hstack(list(data)))
        before = before_inverse = np.zeros(0)
        for j in range(order):
            pivot, inverse = row[:, :size], np.linalg.inv(row[:, :size])
            if widths is not None:
                factor.append(row[:, : widths[j] * size].T.astype(np.float32))
            # The propagator averages the snapshots before and after. By symmetry, snapshot -1 equals snapshot 1.
            moved = row[:, size:] / 2
            moved[:, size:] += row[:, : -2 * size] / 2
            if j == 0:
                moved[:, :size] *= 2
            else:
                moved -= (pivot @ before_inverse / min(j, 2)) @ before[:, size : size + moved.shape[1]]
            diagonal[j] = moved[:, :size] @ inverse
            if j + 1 < order:
                rest = moved[:, size:] - diagonal[j] @ row[:, size:-size]
                # The pivot is symmetric, but without these transposes its rounding errors grow with depth.
                share = 1 / min(j + 1, 2)
                upper[j] = share * inverse.T @ _root(pivot.T @ rest[:, :size] / share, floor, j + 1, order)
                before, before_inverse, row = row, inverse, np.linalg.inv(upper[j]) @ rest
        return cls(symmetrise(diagonal), upper, factor)


def _root(gram: Array, floor: float, index: int, order: int) -> Array:
    values, vectors = np.linalg.eigh(symmetrise(gram))
    if not values[0] > floor:
        raise indefinite(2 * index, 2 * order)
    return (vectors * np.sqrt(values)) @ vectors.T
