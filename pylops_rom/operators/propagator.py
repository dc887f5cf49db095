"""The projected propagator."""

from functools import partial

from numpy.typing import ArrayLike
from scipy.sparse import bsr_array

from pylops_rom.operators.maps import Pair, times_flat
from pylops_rom.rom import reduced_model


class Propagator(Pair):
    r"""The propagator of the reduced model, as an operator that advances a wavefield by one time step τ.

    It acts on the coordinates ``(n, m)`` that :class:`SnapshotProjection` gives.

    Parameters
    ----------
    blocks
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``. Only their symmetric part is used.
    shift
        Added to the diagonal of ``F_0``, in the units of the data.
    name
        The operator's symbol.

    Attributes
    ----------
    source : numpy.ndarray
        The coordinates :math:`B` of the first snapshot of each source, of shape ``(mn, m)``.

    Notes
    -----
    The propagator

    .. math:: P_n = L^{-1} S L^{-T} = V^T W \cos(\tau \sqrt{A})\, V

    is symmetric and block tridiagonal, and is stored as a sparse matrix. Starting from :math:`u_0 = B` and
    :math:`u_1 = P_n B`, the steps :math:`u_{k+1} = 2 P_n u_k - u_{k-1}` give the data as :math:`F_k = B^T u_k`.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    One step from the source gives back :math:`F_1`.

    >>> import pylops_rom as rom
    >>> from pylops.utils import dottest
    >>> operator = rom.Propagator([4.0, 2.0, 1.0, 0.5])
    >>> first = operator.source[:, 0]
    >>> round(float(first @ (operator @ first)), 12)
    2.0
    >>> bool(dottest(operator))
    True
    """

    def __init__(self, blocks: ArrayLike, *, shift: float = 0.0, name: str = "P") -> None:
        model = reduced_model(blocks, shift=shift)
        matrix, shape = bsr_array(model.propagator, blocksize=(model.sensors,) * 2), (model.order, model.sensors)
        self.source = model.source
        step = partial(times_flat, matrix)
        super().__init__(step, step, dims=shape, dimsd=shape, name=name)
