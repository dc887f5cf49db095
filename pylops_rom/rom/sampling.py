"""The choice of the time between blocks."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from pylops_rom.arrays import positive
from pylops_rom.errors import IndefiniteDataError
from pylops_rom.rom.matrices import condition_number
from pylops_rom.rom.shift import is_definite

# In twentieths of sigma: from where the image starts to alias, to where no data are well conditioned.
_CANDIDATES = range(40, 9, -1)


def choose_tau(
    sigma: float, *, sample: Callable[[float], ArrayLike] | None = None, max_condition: float = 1e4
) -> float:
    """Choose the time ``tau`` between blocks for a Gaussian pulse.

    Parameters
    ----------
    sigma
        Width of the pulse, in s.
    sample
        A function that returns the data's blocks, ``(2n, m, m)`` or ``(2n,)``, for a given ``tau`` in s. If it is
        given, the paper's rule applies: ``tau`` shrinks from ``2 sigma`` towards ``sigma / 2``, in steps of
        ``sigma / 20``, for as long as the data stay definite and well conditioned. Each step forms the mass matrix.
        Without ``sample``, ``tau`` is ``1.5 sigma``.
    max_condition
        The largest condition number of the mass matrix that the paper's rule accepts.

    Returns
    -------
    float
        ``tau`` in s.

    Raises
    ------
    IndefiniteDataError
        If the data are indefinite or too ill conditioned even at ``2 sigma``.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> round(rom.choose_tau(0.008), 6)
    0.012

    Data without noise allow a shorter step.

    >>> def sample(tau):
    ...     return rom.layered_response([0], [2000], 40, tau=tau, sigma=0.008)
    >>> round(rom.choose_tau(0.008, sample=sample), 6)
    0.006
    """
    sigma, limit = positive("sigma", sigma), positive("max_condition", max_condition)
    if sample is None:
        return 1.5 * sigma
    accepted = None
    for twentieths in _CANDIDATES:
        tau = twentieths / 20 * sigma
        blocks = sample(tau)
        if not is_definite(blocks) or condition_number(blocks) > limit:
            break
        accepted = tau
    if accepted is None:
        raise IndefiniteDataError(
            f"even at tau = 2 sigma, the data are not positive definite or their condition number exceeds {limit:.3g}; "
            "add choose_shift(blocks) to the diagonal of the first block, use fewer sensors, or raise max_condition"
        )
    return accepted
