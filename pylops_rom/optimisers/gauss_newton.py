"""The linear problem of one Gauss-Newton step, in the unknowns of a basis."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from pylops_rom.arrays import Array
from pylops_rom.mappings.mapping import Basis


class GaussNewton(LinearOperator):
    """The matrix of a Gauss-Newton step: the weighted Jacobian ``forward``, with ``rows`` rows, times a ``basis``.

    With ``prior``, an identity is stacked below it, so the unknowns are taken to be normal with unit variance. Without
    a prior, the only regularisation is to stop LSQR early.
    """

    def __init__(
        self,
        forward: Callable[[Array], Array],
        adjoint: Callable[[Array], Array],
        basis: Basis,
        rows: int,
        *,
        prior: bool = False,
    ) -> None:
        super().__init__(float, (rows + basis.size * prior, basis.size))
        self._forward, self._transposed, self._basis, self._rows, self._prior = forward, adjoint, basis, rows, prior

    def solve(self, right: Array, iterations: int, tolerance: float = 0.0) -> Array:
        """The least-squares solution for the right-hand side ``right``, after at most ``iterations`` of LSQR."""
        size = float(np.abs(right).max()) or 1.0
        return size * lsqr(self, right.ravel() / size, atol=tolerance, btol=tolerance, conlim=0, iter_lim=iterations)[0]

    def _matvec(self, point: Array) -> Array:
        data = self._forward(self._basis.change(point)).ravel()
        return np.append(data, point) if self._prior else data

    def _rmatvec(self, rows: Array) -> Array:
        point = self._basis.adjoint(self._transposed(rows[: self._rows]))
        return point + rows[self._rows :] if self._prior else point
