"""The projected propagator as a nonlinear map of the data."""

from pylops import LinearOperator

from pylops_rom.arrays import Array, whole_number
from pylops_rom.operators.definite import advising_a_shift
from pylops_rom.operators.maps import NonlinearMap
from pylops_rom.rom import linearise_propagator, reduced_model
from pylops_rom.rom.blocks import non_negative


class BlocksToPropagator(NonlinearMap):
    """The nonlinear map from data blocks, ``(2n, m, m)``, to the propagator of their reduced model, ``(mn, mn)``.

    Parameters
    ----------
    order, sensors
        The order n of the reduced model, and the number m of sensors.
    shift
        Added to the diagonal of the first block, in the units of the data; see :func:`choose_shift`. The map accepts
        blocks that are definite with this shift. For others it raises an error that names a sufficient shift.

    Notes
    -----
    The propagator is :math:`P_n = L^{-1} S L^{-T}`, where :math:`M = L L^T` is the mass matrix and :math:`S` the
    stiffness matrix. The Jacobian is computed by :func:`linearise_propagator`.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    At order one the propagator is :math:`F_1 / F_0`.

    >>> import pylops_rom as rom
    >>> from pylops.utils import dottest
    >>> rom.BlocksToPropagator(1, 1)([4.0, 2.0]).round(12)
    array([0.5])
    >>> bool(dottest(rom.BlocksToPropagator(2, 1).jacobian([4.0, 2.0, 1.0, 0.5])))
    True
    """

    def __init__(self, order: int, sensors: int, *, shift: float = 0.0) -> None:
        order, sensors = whole_number("order", order, minimum=1), whole_number("sensors", sensors, minimum=1)
        super().__init__((2 * order, sensors, sensors), (order * sensors, order * sensors))
        self._shift = non_negative("shift", shift)

    def _apply(self, x: Array) -> Array:
        with advising_a_shift(self, x, self._shift):
            return reduced_model(x, shift=self._shift).propagator

    def _jacobian(self, x: Array) -> LinearOperator:
        with advising_a_shift(self, x, self._shift):
            derivative = linearise_propagator(x, shift=self._shift)
        return self._pair(x, derivative.forward, derivative.adjoint)
