"""The log string coefficients as a nonlinear map of the data."""

from pylops import LinearOperator

from pylops_rom.arrays import Array, positive, whole_number
from pylops_rom.operators.maps import NonlinearMap
from pylops_rom.rom import linearise_log_coefficients, log_coefficients


class BlocksToCoefficients(NonlinearMap):
    r"""From blocks ``(2n, m, m)`` to the log string coefficients ``(m, 2n)``: the nonlinear preconditioner.

    Parameters
    ----------
    order, sensors
        n and m.
    tau
        Time between blocks in seconds.
    shift
        Added to the diagonal of the first block, in the units of the data; see :func:`choose_shift`.

    Notes
    -----
    This is the transform :math:`T` of :func:`log_coefficients`, for which
    :math:`\log(v / v^0) \approx T(F) - T(F^0)` on the traveltime nodes. Neither it nor its Jacobian forms an
    :math:`mn \times mn` matrix.

    Examples
    --------
    >>> import numpy as np
    >>> np.exp(BlocksToCoefficients(2, 1, tau=1.0)([1.0, 0.0, 0.0, 0.0])).round(12)
    array([1. , 0.5, 0.5, 0.5])
    """

    def __init__(self, order: int, sensors: int, *, tau: float, shift: float = 0.0) -> None:
        order, sensors = whole_number("order", order, minimum=1), whole_number("sensors", sensors, minimum=1)
        super().__init__((2 * order, sensors, sensors), (sensors, 2 * order))
        self._tau, self._shift = positive("tau", tau), shift

    def _apply(self, x: Array) -> Array:
        return log_coefficients(x, self._tau, shift=self._shift)

    def _jacobian(self, x: Array) -> LinearOperator:
        derivative = linearise_log_coefficients(x, self._tau, shift=self._shift)
        return self._pair(x, derivative.forward, derivative.adjoint)
