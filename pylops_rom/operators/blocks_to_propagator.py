"""The projected propagator as a nonlinear map of the data."""

from pylops import LinearOperator

from pylops_rom.arrays import Array, whole_number
from pylops_rom.operators.maps import NonlinearMap
from pylops_rom.rom import linearise_propagator, reduced_model


class BlocksToPropagator(NonlinearMap):
    r"""From blocks ``(2n, m, m)`` to the matrix ``(mn, mn)`` of the projected propagator.

    Parameters
    ----------
    order, sensors
        n and m.
    shift
        Added to the diagonal of the first block, in the units of the data; see :func:`choose_shift`.

    Notes
    -----
    :math:`P_n = L^{-1} S L^{-T}`, where :math:`M = L L^T`. The Jacobian is :func:`linearise_propagator`.

    Examples
    --------
    >>> BlocksToPropagator(1, 1)([4.0, 2.0])
    array([0.5])
    """

    def __init__(self, order: int, sensors: int, *, shift: float = 0.0) -> None:
        order, sensors = whole_number("order", order, minimum=1), whole_number("sensors", sensors, minimum=1)
        super().__init__((2 * order, sensors, sensors), (order * sensors, order * sensors))
        self._shift = shift

    def _apply(self, x: Array) -> Array:
        return reduced_model(x, shift=self._shift).propagator

    def _jacobian(self, x: Array) -> LinearOperator:
        derivative = linearise_propagator(x, shift=self._shift)
        return self._pair(x, derivative.forward, derivative.adjoint)
