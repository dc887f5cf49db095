"""Data blocks in the paper's ideal case: a collocated array and the Gaussian source."""

import numpy as np

from pylops_rom.arrays import Array, positive, step_of, whole_number
from pylops_rom.errors import InputError
from pylops_rom.survey import Gathers

_LEAD = 4.0  # Pulse widths before its centre from which the source must be recorded.
_COARSEST = 0.75  # The sample interval, in pulse widths, beyond which the pulse is aliased.
_DEGREE = 9  # A spline of high degree is a sinc interpolator that stays right at the record's ends.
_CURE = "for a survey that is not an ideal array, use invert or the Shaping operator"


def fold_matrix(time: Array, *, sigma: float, tau: float, order: int | None, centre: float) -> Array:
    """The matrix ``(2n, nt)`` from a trace d to d(centre + kτ) + d(centre − kτ)."""
    from scipy.interpolate import BSpline, make_interp_spline
    from scipy.sparse.linalg import splu

    sigma, tau, lag, interval = positive("sigma", sigma), positive("tau", tau), time - centre, step_of(time)
    if interval > _COARSEST * sigma:
        raise InputError(
            f"a sample interval of {interval:.3g} s aliases a pulse of sigma = {sigma:.3g} s; record at an interval of "
            f"{_COARSEST * sigma:.3g} s or less"
        )
    if not lag[0] <= -_LEAD * sigma + interval:
        raise InputError(
            f"the record starts at {time[0]:.4g} s, but folding needs the whole pulse, which starts at "
            f"{centre - _LEAD * sigma:.4g} s; start the record earlier, or give the time of the pulse's centre"
        )
    available = int(lag[-1] / tau + 1 + 1e-9) // 2
    order = max(available, 1) if order is None else whole_number("order", order, minimum=1)
    if order > available:
        raise InputError(
            f"order {order} needs {(2 * order - 1) * tau:.4g} s of record after the source, but there are only "
            f"{lag[-1]:.4g} s; lower the order or tau"
        )
    degree = min(_DEGREE, time.size - 1)
    knots = make_interp_spline(lag, np.zeros(lag.size), degree).t
    times = tau * np.arange(2 * order)
    forward, backward = (
        BSpline.design_matrix(np.clip(side, lag[0], lag[-1]), knots, degree).toarray() for side in (times, -times)
    )
    wanted = forward + backward * (-times >= lag[0])[:, None]
    return splu(BSpline.design_matrix(lag, knots, degree).T.tocsc()).solve(wanted.T).T


def fold(data: Array, matrix: Array) -> Array:
    """Fold traces ``(m, m, nt)`` with a :func:`fold_matrix` into symmetric blocks ``(2n, m, m)``."""
    blocks = np.stack([matrix @ gather.T for gather in data], axis=1)
    return (blocks + blocks.swapaxes(1, 2)) / 2


def fold_adjoint(blocks: Array, matrix: Array) -> Array:
    """The transpose of :func:`fold`."""
    return np.tensordot((blocks + blocks.swapaxes(1, 2)) / 2, matrix, axes=(0, 0))


def gathers_to_blocks(
    gathers: Gathers, *, sigma: float, tau: float, order: int | None = None, centre: float = 0.0
) -> Array:
    r"""Fold and symmetrise the gathers of a collocated array with the Gaussian source into the blocks :math:`F_k`.

    Parameters
    ----------
    gathers
        ``(m, m, nt)``: a source and a receiver at each of m positions, all live, recorded from ``4 * sigma`` before
        ``centre``. The samples must be at most ``0.75 * sigma`` apart.
    sigma, centre
        The pulse's width and the time of its centre in seconds, as for :func:`gaussian_wavelet`.
    tau
        Time between blocks in seconds. It need not be a multiple of the sample interval.
    order
        The order n. By default it is the highest that the record allows.

    Returns
    -------
    numpy.ndarray
        ``(2n, m, m)``: the symmetric part of :math:`d(t_0 + k\tau) + d(t_0 - k\tau)`, where :math:`d` is the data and
        :math:`t_0` is ``centre``. The blocks are in the data's units.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    Folding doubles an even trace: here to ``2 cos(0)`` and ``2 cos(π/3)``.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> time = np.linspace(-0.1, 0.1, 101)
    >>> gathers = rom.Gathers(np.cos(20 * time).reshape(1, 1, -1), time, [0.0])
    >>> rom.gathers_to_blocks(gathers, sigma=0.01, tau=np.pi / 60, order=1).ravel().round(6)
    array([2., 1.])
    """
    shots, receivers = gathers.live.shape
    if shots != receivers:
        raise InputError(
            f"blocks need a source at each receiver, but there are {shots} sources and {receivers} receivers; {_CURE}"
        )
    apart = np.hypot(gathers.source_x - gathers.receiver_x, gathers.source_z - gathers.receiver_z).max()
    if apart > (0.01 * np.diff(gathers.receiver_x).min() if receivers > 1 else 0):
        raise InputError(
            f"blocks need a source at each receiver, but one source is {apart:.4g} m away from its receiver; {_CURE}"
        )
    if not gathers.live.all():
        raise InputError(
            f"blocks need every trace, but {(~gathers.live).sum()} of {gathers.live.size} traces are missing or dead; "
            f"{_CURE}"
        )
    return fold(gathers.data, fold_matrix(gathers.time, sigma=sigma, tau=tau, order=order, centre=centre))
