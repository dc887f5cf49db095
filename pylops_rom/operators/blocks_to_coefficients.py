"""The log string coefficients as a nonlinear map of the data."""

from pylops import LinearOperator

from pylops_rom.arrays import Array, positive, whole_number
from pylops_rom.operators.definite import advising_a_shift
from pylops_rom.operators.maps import NonlinearMap
from pylops_rom.rom import linearise_log_coefficients, log_coefficients
from pylops_rom.rom.blocks import non_negative


class BlocksToCoefficients(NonlinearMap):
    r"""The nonlinear map from data blocks, ``(2n, m, m)``, to their log string coefficients, ``(m, 2n)``.

    This map is the paper's nonlinear preconditioner.

    Parameters
    ----------
    order, sensors
        The order n of the reduced model, and the number m of sensors.
    tau
        Time between blocks in seconds.
    shift
        Added to the diagonal of the first block, in the units of the data; see :func:`choose_shift`. The map accepts
        blocks that are definite with this shift. For others it raises an error that names a sufficient shift.

    Notes
    -----
    This is the transform :math:`T` of :func:`log_coefficients`, for which :math:`\log(v / v^0) \approx T(F) - T(F^0)`
    at the traveltime nodes. Neither the map nor its Jacobian forms an :math:`mn \times mn` matrix.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    A single spike is the response of a uniform string; see :func:`string_coefficients`.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> from pylops.utils import dottest
    >>> transform, spike = rom.BlocksToCoefficients(2, 1, tau=1.0), [1.0, 0.0, 0.0, 0.0]
    >>> np.exp(transform(spike)).round(12)
    array([1. , 0.5, 0.5, 0.5])
    >>> bool(dottest(transform.jacobian(spike)))
    True
    """

    def __init__(self, order: int, sensors: int, *, tau: float, shift: float = 0.0) -> None:
        order, sensors = whole_number("order", order, minimum=1), whole_number("sensors", sensors, minimum=1)
        super().__init__((2 * order, sensors, sensors), (sensors, 2 * order))
        self._tau, self._shift = positive("tau", tau), non_negative("shift", shift)

    def _apply(self, x: Array) -> Array:
        with advising_a_shift(self, x, self._shift):
            return log_coefficients(x, self._tau, shift=self._shift)

    def _jacobian(self, x: Array) -> LinearOperator:
        with advising_a_shift(self, x, self._shift):
            derivative = linearise_log_coefficients(x, self._tau, shift=self._shift)
        return self._pair(x, derivative.forward, derivative.adjoint)
