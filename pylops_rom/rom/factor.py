"""The misfit of the mass matrix's Cholesky factor, ``‖R(v) R⁻¹ − I‖²``.

The factor is taken by blocks, and each block row is rotated to fit best, so the order of the sensors does not matter.
With the pivots ``S_j`` of the block factorisation, the misfit is::

    tr(M⁻¹ M(v)) − 2 Σ tr √(S_j⁻¹ S_j(v)) + mn

The first term is linear in the blocks, and the pivots are the norms of orthogonal matrix polynomials. So the value and
its gradient take ``O(n² m³)`` time and ``O(n m²)`` memory. An ``mn x mn`` matrix is formed only to
find the shift of blocks that are not definite.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg
from scipy.fft import dct

from pylops_rom.arrays import Array
from pylops_rom.errors import IndefiniteDataError
from pylops_rom.rom.blocks import indefinite, symmetrise
from pylops_rom.rom.matrices import mass_adjoint, mass_matrix

_SAFETY = 1.5  # The multiple of the least shift that makes blocks definite, as in choose_shift.


class FactorMisfit:
    """The factor misfit against ``observed`` blocks, divided by ``mn``. Both sides are shifted by ``floor`` or more."""

    def __init__(self, observed: Array, floor: float) -> None:
        self.shift = safe_shift(observed, floor)
        self._size, self._roots, total = len(observed) // 2 * observed.shape[1], [], np.zeros(observed.shape)
        for polynomial, pivot in _polynomials(shifted(observed, self.shift)):
            self._roots.append(root := linalg.inv(linalg.cholesky(pivot)))
            total += _outer(polynomial, root)
        self._of_trace = _to_blocks(total)

    def __call__(self, predicted: Array) -> tuple[float, Array]:
        """Return the misfit of any ``predicted`` blocks, and its gradient.

        Blocks that need more than half of the shift to be definite get an extra shift. That raises their misfit, and
        keeps the misfit differentiable.
        """
        more, slope = self._more_shift(predicted)
        blocks, matched, total = shifted(predicted, self.shift + more), 0.0, np.zeros(predicted.shape)
        for (polynomial, pivot), root in zip(_polynomials(blocks), self._roots, strict=True):
            ratios, axes = linalg.eigh(root.T @ pivot @ root)
            matched += np.sqrt(ratios).sum()
            total += _outer(polynomial, root @ axes * ratios**-0.25)
        gradient = (self._of_trace - _to_blocks(total)) / self._size
        value = (np.vdot(self._of_trace, blocks) - 2 * matched) / self._size + 1
        return max(float(value), 0.0), gradient + np.trace(gradient[0]) * slope

    def _more_shift(self, blocks: Array) -> tuple[float, Array | float]:
        half = self.shift / 2
        least, gradient = deficit(blocks, beyond=half)
        return (
            (2 * (least - half) ** 2 / least, 2 * (1 - (half / least) ** 2) * gradient) if least > half else (0.0, 0.0)
        )


class FactorRatio:
    """``matrix`` is the dense transpose of ``R(v) R⁻¹``, and :meth:`forward` its derivative in the predicted blocks.

    Both sets of blocks must be definite. The derivative leaves out the rotations, which do not change the misfit.
    """

    def __init__(self, predicted: Array, observed: Array) -> None:
        order, sensors = len(observed) // 2, observed.shape[1]
        row = np.arange(order)
        self._sums = (np.arange(2 * order) == np.add.outer(row, row)[..., None]) / 2
        self._sums += (np.arange(2 * order) == np.abs(np.subtract.outer(row, row))[..., None]) / 2
        self.factor, fixed = map(self._factor_of, (predicted, observed))
        self.matrix = linalg.solve_triangular(fixed, self.factor, lower=True)
        self.inverse = linalg.lapack.dtrtri(self.factor, lower=True)[0]
        for start in sensors * row:
            here = slice(start, start + sensors)
            left, _, right = np.linalg.svd(self.matrix[here, here])
            self.matrix[:, here] = self.matrix[:, here] @ (turn := (left @ right).T)
            self.inverse[here] = turn.T @ self.inverse[here]
        self.factor = fixed
        self.residual = self.matrix - np.eye(len(fixed))
        self._lower = np.kron(np.tri(order) - np.eye(order) / 2, np.ones((sensors, sensors))).astype(np.float32)
        self._matrix, self._inverse = self.matrix.astype(np.float32), self.inverse.astype(np.float32)

    def forward(self, change: Array) -> Array:
        """The change of ``matrix`` for a symmetric change of the blocks, in single precision."""
        whitened = self._inverse @ self._mass(change.astype(np.float32)) @ self._inverse.T
        return self._matrix @ (self._lower * whitened)

    def adjoint(self, change: Array) -> Array:
        """The transpose of :meth:`forward`."""
        order, size = len(self._sums), len(self._matrix)
        seed = self._lower * (self._matrix.T @ change.reshape(size, size).astype(np.float32))
        tiles = (self._inverse.T @ seed @ self._inverse).reshape(order, size // order, order, -1)
        return symmetrise(np.tensordot(self._sums.astype(np.float32), tiles, axes=((0, 1), (0, 2))))

    def _factor_of(self, blocks: Array) -> Array:
        factor, failed_row = linalg.lapack.dpotrf(np.asarray_chkfinite(self._mass(blocks)), lower=True)
        if failed_row:
            # Block row k of the mass matrix is the first that holds sample 2k.
            raise indefinite(2 * ((failed_row - 1) // blocks.shape[1]), len(blocks))
        return factor

    def _mass(self, blocks: Array) -> Array:
        tiles = np.tensordot(self._sums.astype(blocks.dtype), blocks, axes=1)
        return tiles.transpose(0, 2, 1, 3).reshape(len(tiles) * blocks.shape[1], -1)


def shifted(blocks: Array, shift: float) -> Array:
    """A copy of ``blocks``, with ``shift`` added to the diagonal of the first block."""
    result = np.array(blocks, float)
    result[0] += shift * np.eye(blocks.shape[1])
    return result


def safe_shift(blocks: Array, floor: float) -> float:
    """A shift that leaves the mass matrix safely definite: ``floor`` plus a multiple of the least shift needed."""
    return floor + _SAFETY * deficit(blocks, beyond=floor / 10)[0]


def deficit(blocks: Array, beyond: float = 0.0) -> tuple[float, Array | float]:
    """The least shift that leaves the mass matrix with no negative eigenvalue, and the gradient of that shift.

    Both are zero if a shift of ``beyond`` is enough.
    """
    try:
        for _ in _polynomials(shifted(blocks, beyond)):
            pass
    except IndefiniteDataError:
        pass
    else:
        return 0.0, 0.0
    order, sensors = len(blocks) // 2, blocks.shape[1]
    # A shift lifts the first snapshots by all of itself, and the others by half.
    scale = np.repeat(np.sqrt(2 - (np.arange(order) == 0)), sensors)
    values, vectors = linalg.eigh(mass_matrix(blocks) * np.outer(scale, scale), subset_by_index=(0, 0))
    mode = scale * vectors[:, 0]
    return max(-float(values[0]), 0.0), -mass_adjoint(np.outer(mode, mode), sensors)


def _polynomials(blocks: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the polynomial that orthogonalises each snapshot, at the nodes of the cosine transform, with its pivot.

    This is Stieltjes' recurrence. The sum over the ``2n`` nodes is exact for every product that it needs.
    """
    count, size = blocks.shape[:2]
    weights, nodes = dct(blocks, type=3, axis=0) / count, np.repeat(np.cos(_angles(count)), size)[:, None]
    current, before = np.tile(np.eye(size), (count, 1)), np.zeros((count * size, size))
    inverse = np.zeros((size, size))
    for step in range(count // 2):
        weighted = (weights @ current.reshape(blocks.shape)).reshape(-1, size)
        pivot = symmetrise(current.T @ weighted)
        factor, failed = linalg.lapack.dpotrf(pivot)
        if failed:
            raise indefinite(2 * step, count)
        yield current, pivot
        raised = (2 if step else 1) * nodes * current
        back, inverse = (2 if step == 1 else 1) * inverse @ pivot, linalg.cho_solve((factor, False), np.eye(size))
        raised -= current @ (inverse @ (weighted.T @ raised)) + before @ back
        before, current = current, raised


def _outer(polynomial: Array, root: Array) -> Array:
    """The gradient of ``tr(rootᵀ pivot root)`` in the nodes' weights. A pivot is stationary in its polynomial."""
    stack = (polynomial @ root).reshape(-1, *root.shape)
    return stack @ stack.swapaxes(1, 2).copy()


def _to_blocks(by_weights: Array) -> Array:
    gradient = dct(by_weights, type=2, axis=0) / len(by_weights)
    gradient[0] /= 2
    return gradient


def _angles(count: int) -> Array:
    return np.pi * (np.arange(count) + 0.5) / count
