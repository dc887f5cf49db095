"""Layer stripping: string coefficients straight from the data, with no ``mn x mn`` matrix.

Row ``c_i`` holds the inner products of orthogonalised snapshot ``i`` (primary and dual in turn) with the
raw snapshots that it is not orthogonal to. In units of ``tau``, from ``c_0 = F``::

    G_i        = c_{i-1}[0] c_i[0]^-1                   (G_0 = F_0^-1, and G_1 is halved)
    c_{i+1}[k] = c_{i-1}[k+1] - G_i (c_i[k+1] - c_i[k])

where ``G_i`` is ``gamma_hat`` for even ``i`` and ``gamma / tau**2`` for odd ``i``. Blocks are stored
transposed, which makes a row one tall matrix and its update one matrix product in place.
``c_{i-1}[0].T c_i[0]`` is a block Cholesky pivot of ``M`` or of ``M - S``, so it tests definiteness.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from pylops_rom.arrays import Array
from pylops_rom.rom.blocks import PIVOT_FLOOR, indefinite

# Differences are taken a piece at a time, so that the product finds them in the cache.
_PIECE_BYTES = 2**19
_PIECE_ROWS = 1024


class Layer(NamedTuple):
    """The blocks of one step of the recursion, transposed. Later steps overwrite all of ``row`` but its ends."""

    coefficient: Array
    row: Array
    above_inverse: Array

    def diagonal(self, step: int) -> Array:
        """The diagonal of a dual coefficient, or of a primary one's inverse. Both are proportional to velocity."""
        if step % 2:
            return self.coefficient.diagonal().copy()
        return np.einsum("ij,ji->i", self.above_inverse, self.row[0])


def _product(left: Array, right: Array) -> Array:
    """``left @ right`` by SciPy's BLAS. NumPy has its own, and their two thread pools would compete."""
    return blas.dgemm(1.0, right.T, left.T).T


def _subtract_product(target: Array, row: Array, matrix: Array) -> None:
    """``target[k] -= row[k] @ matrix`` in place, for contiguous stacks of blocks."""
    size = len(matrix)
    blas.dgemm(-1.0, matrix.T, row.reshape(-1, size).T, 1.0, target.reshape(-1, size).T, overwrite_c=True)


def strip_layers(blocks: Array) -> Iterator[Layer]:
    """Yield the ``2n`` steps of the recursion. ``blocks`` must come from ``as_blocks``, and is overwritten."""
    samples, size, _ = blocks.shape
    floor = PIVOT_FLOOR * np.abs(blocks[0].diagonal())
    piece = max(_PIECE_BYTES // blocks[0].nbytes, -(-_PIECE_ROWS // size) if size > 128 else 1)
    work = np.empty((min(piece, samples), size, size))
    row, above = blocks, np.zeros((samples + 1, size, size))
    above[0] = above_inverse = np.eye(size)
    for step in range(samples):
        head = 0.5 * above[0] if step == 1 else above[0]
        if not _is_sound(blas.dgemm(1.0, head.T, row[0].T, trans_a=True), floor):
            raise indefinite(step, samples)
        factors, order, _ = lapack.dgetrf(row[0].T)
        row_inverse = lapack.dgetri(factors, order, lwork=64 * size, overwrite_lu=True)[0].T
        # Symmetric in theory, but left as it comes: symmetrising it makes the recursion unstable.
        coefficient = _product(row_inverse, head)
        yield Layer(coefficient, row, above_inverse)
        below = above[1 : len(row)]
        for start in range(0, len(below), piece):
            stop = min(start + piece, len(below))
            difference = np.subtract(row[start + 1 : stop + 1], row[start:stop], out=work[: stop - start])
            _subtract_product(below[start:stop], difference, coefficient)
        above, row, above_inverse = row, below, row_inverse


def _is_sound(pivot: Array, floor: Array) -> bool:
    """Whether a block Cholesky pivot is positive, by more than the rounding that its asymmetry shows."""
    rounding = np.abs(pivot - pivot.T).max(axis=0)
    factor, failed = lapack.dpotrf(pivot, lower=True, clean=False, overwrite_a=True)
    return not failed and bool((factor.diagonal() ** 2 > floor + rounding).all())


def strip_traces(traces: Array) -> tuple[Array, Array]:
    """Run the scalar recursion on each row of ``traces``, which may be complex (for a complex step).

    Returns the interleaved coefficients in units of ``tau``, and for each trace the number of leading
    samples that are positive definite. Coefficients past that number mean nothing.
    """
    count, samples = traces.shape
    coefficients = np.empty_like(traces)
    definite = np.empty(count, dtype=int)
    piece = max(_PIECE_BYTES // (samples * traces.itemsize), 16)
    for start in range(0, count, piece):
        part = slice(start, start + piece)
        # A failed trace may overflow; its pivots report it.
        with np.errstate(all="ignore"):
            heads = _scalar_heads(traces[part].T.copy()).T
            above = np.concatenate([np.ones_like(heads[:, :1]), heads[:, :-1]], axis=1)
            above[:, 1:2] *= 0.5
            coefficients[part] = above / heads
            sound = (above * heads).real > PIVOT_FLOOR * np.abs(heads[:, :1])
        definite[part] = np.where(sound.all(axis=1), samples, sound.argmin(axis=1))
    return coefficients, definite


def _scalar_heads(row: Array) -> Array:
    """The first entry ``c_i[0]`` of every row of the recursion. ``row`` has a trace per column, and is overwritten."""
    heads, work = np.empty_like(row), np.empty_like(row)
    above = np.zeros((len(row) + 1, row.shape[1]), dtype=row.dtype)
    above[0] = 1
    for step in range(len(heads)):
        heads[step] = row[0]
        below = above[1 : len(row)]
        difference = np.subtract(row[1:], row[:-1], out=work[: len(below)])
        difference *= (0.5 * above[0] if step == 1 else above[0]) / row[0]
        below -= difference
        above, row = row, below
    return heads
