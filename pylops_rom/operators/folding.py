"""Gathers to blocks in the paper's ideal case."""

from functools import partial

from numpy.typing import ArrayLike

from pylops_rom.arrays import even_axis, whole_number
from pylops_rom.conditioning.blocks import fold, fold_adjoint, fold_matrix
from pylops_rom.operators.maps import Pair


class Folding(Pair):
    r"""The operator that folds the gathers of an ideal array, ``(m, m, nt)``, into data blocks, ``(2n, m, m)``.

    The ideal array has a source at every receiver, and its wavelet is :func:`gaussian_wavelet`.

    Parameters
    ----------
    time
        The ``nt`` evenly spaced times of the samples in seconds.
    sensors
        The number m of sensors.
    sigma, tau, centre
        The pulse's width, the time between blocks and the time of the pulse's centre, in seconds; see
        :func:`gathers_to_blocks`.
    order
        The order n of the reduced model; by default the highest that the record allows.
    name
        The operator's symbol in :func:`pylops.utils.describe.describe`.

    Notes
    -----
    Let :math:`d(t)` be the matrix of traces, interpolated between samples, with :math:`t` counted from ``centre``. Then

    .. math:: F_k = \tfrac12 (D_k + D_k^T), \qquad D_k = d(k\tau) + d(-k\tau).

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> from pylops.utils import dottest
    >>> operator = rom.Folding(np.linspace(-0.1, 0.496, 150), 3, sigma=0.02, tau=0.03)
    >>> operator.dims, operator.dimsd
    ((3, 3, 150), (16, 3, 3))
    >>> bool(dottest(operator))
    True
    """

    def __init__(
        self,
        time: ArrayLike,
        sensors: int,
        *,
        sigma: float,
        tau: float,
        order: int | None = None,
        centre: float = 0.0,
        name: str = "F",
    ) -> None:
        size = whole_number("sensors", sensors, minimum=1)
        matrix = fold_matrix(even_axis("time", time), sigma=sigma, tau=tau, order=order, centre=centre)
        super().__init__(
            partial(fold, matrix=matrix),
            partial(fold_adjoint, matrix=matrix),
            dims=(size, size, matrix.shape[1]),
            dimsd=(len(matrix), size, size),
            name=name,
        )
