"""From a change of the projected propagator to an image."""

from functools import partial

from numpy.typing import ArrayLike

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.imaging.backprojection import backproject, backproject_adjoint
from pylops_rom.operators.maps import Pair
from pylops_rom.rom import mass_factor, orthogonalise


class Backprojection(Pair):
    r"""The operator that maps a change of the reduced propagator, ``(mn, mn)``, to an image on the snapshots' grid.

    Parameters
    ----------
    snapshots
        The snapshots of the background, of shape ``(n, m, ...)``: time, source, then the axes of space. Compute them
        with :func:`simulate_snapshots` and ``fold=True``, for a source whose spectrum is the square root of the
        pulse's. For a Gaussian pulse of width σ, that source is a Gaussian of width σ/√2.
    blocks, shift
        The blocks of the background, ``(2n, m, m)``, and the shift to add to the diagonal of the first block, in the
        units of the data.
    name
        The operator's symbol.

    Notes
    -----
    Let :math:`V = U L^{-T}` be the orthogonalised snapshots, with a row :math:`V(x)` for each point. The image is

    .. math:: I(x) = V(x) \, \Delta P \, V(x)^T,

    and the adjoint is :math:`\sum_x I(x) V(x)^T V(x)`. Only :math:`V` is stored. If :math:`\Delta P` is the propagator
    of the data minus that of the background, :math:`P_n - P_n^0`, a thin slow layer appears positive. :func:`image`
    returns :math:`-I`, divided by the smoothed energy :math:`V(x) V(x)^T`.

    References
    ----------
    Druskin, V., Mamonov, A. V. and Zaslavsky, M. (2017). A nonlinear method for imaging with acoustic waves via reduced
    order model backprojection. arXiv:1704.06974.

    Examples
    --------
    Here one snapshot has two points, and its squared norm is the first block. The image of the identity is the share of
    the snapshot's energy at each point.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> from pylops.utils import dottest
    >>> operator = rom.Backprojection([[[3.0, 4.0]]], [25.0, 0.0])
    >>> (operator @ np.array([[1.0]])).round(12).ravel()
    array([0.36, 0.64])
    >>> bool(dottest(operator))
    True
    """

    def __init__(self, snapshots: ArrayLike, blocks: ArrayLike, *, shift: float = 0.0, name: str = "B") -> None:
        basis = orthogonalise(snapshots, mass_factor(blocks, shift=shift))
        size, space = basis.shape[0] * basis.shape[1], basis.shape[2:]
        if not space:
            raise InputError(
                f"snapshots of shape {basis.shape} have no axis of space; give them as (time, source, space, ...)"
            )
        rows = basis.reshape(size, -1)
        super().__init__(
            partial(backproject, rows),
            partial(_from_image, rows),
            dims=(size, size),
            dimsd=space,
            name=name,
        )


def _from_image(rows: Array, image: Array) -> Array:
    return backproject_adjoint(rows, image.ravel())
