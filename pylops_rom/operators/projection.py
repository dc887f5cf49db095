"""Projection of wavefields on the orthogonalised snapshots."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, finite
from pylops_rom.errors import InputError
from pylops_rom.operators.maps import Pair
from pylops_rom.rom import mass_factor, orthogonalise


class SnapshotProjection(Pair):
    r"""The operator that maps a wavefield to its coordinates, ``(n, m)``, in the basis of orthogonalised snapshots.

    Parameters
    ----------
    snapshots
        The snapshots, of shape ``(n, m, ...)``: time, source, then the axes of space. If the pulse of the blocks has
        the width σ, compute them with :func:`simulate_snapshots`, ``fold=True`` and a width of σ/√2.
    blocks, shift
        The blocks of the same medium, ``(2n, m, m)``, and the shift to add to the diagonal of the first block, in the
        units of the data.
    weights
        The weight of each point in the inner product, which is the area of its cell divided by its squared velocity, in
        s². Give one number, or an array that broadcasts to the axes of space.
    name
        The operator's symbol.

    Attributes
    ----------
    basis : numpy.ndarray
        The orthogonalised snapshots, in the shape of ``snapshots``.

    Notes
    -----
    Let :math:`U` be the snapshots, :math:`W` the weights, and :math:`L` the block Cholesky factor of the mass matrix,
    which comes from the data alone. The coordinates of a wavefield :math:`u` are

    .. math:: y = V^T W u, \qquad V = U L^{-T}, \qquad V^T W V = I.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Druskin, V., Mamonov, A. V. and Zaslavsky, M. (2017). A nonlinear method for imaging with acoustic waves via reduced
    order model backprojection. arXiv:1704.06974.

    Examples
    --------
    Here one snapshot has two points, and its squared norm is the first block. Its own coordinate equals its norm.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> from pylops.utils import dottest
    >>> operator = rom.SnapshotProjection([[[3.0, 4.0]]], [25.0, 0.0])
    >>> (operator @ np.array([3.0, 4.0])).round(12).ravel()
    array([5.])
    >>> bool(dottest(operator))
    True
    """

    def __init__(
        self, snapshots: ArrayLike, blocks: ArrayLike, *, weights: ArrayLike = 1.0, shift: float = 0.0, name: str = "V"
    ) -> None:
        self.basis = basis = orthogonalise(snapshots, mass_factor(blocks, shift=shift))
        space, measure = basis.shape[2:], finite("weights", weights)
        if not space:
            raise InputError(
                f"snapshots of shape {basis.shape} have no axis of space; give them as (time, source, space, ...)"
            )
        try:
            measure = np.broadcast_to(measure, space)
        except ValueError:
            raise InputError(
                f"weights has shape {measure.shape}, but a snapshot has shape {space}; "
                "give one weight, or one for each point"
            ) from None
        super().__init__(
            partial(_coordinates, basis, measure),
            partial(_field, basis, measure),
            dims=space,
            dimsd=basis.shape[:2],
            name=name,
        )


def _coordinates(basis: Array, measure: Array, field: Array) -> Array:
    return np.tensordot(basis, measure * field, axes=field.ndim)


def _field(basis: Array, measure: Array, coordinates: Array) -> Array:
    return measure * np.tensordot(coordinates, basis, axes=2)
