"""Blocks to the stiffness matrix."""

from functools import partial

from pylops_rom.arrays import whole_number
from pylops_rom.operators.maps import Pair
from pylops_rom.rom import stiffness_adjoint, stiffness_matrix


class BlocksToStiffness(Pair):
    r"""The operator that maps data blocks, ``(2n, m, m)``, to the stiffness matrix of the snapshots, ``(mn, mn)``.

    Parameters
    ----------
    order, sensors
        The order n of the reduced model, and the number m of sensors.
    name
        The operator's symbol.

    Notes
    -----
    If :math:`F_k` is the symmetric part of block :math:`k`, the blocks of the stiffness matrix are

    .. math:: S_{ij} = \tfrac14 (F_{i+j+1} + F_{|i+j-1|} + F_{|i-j+1|} + F_{|i-j-1|}).

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> from pylops.utils import dottest
    >>> (rom.BlocksToStiffness(2, 1) @ np.array([4.0, 2.0, 1.0, 0.0])).tolist()
    [2.0, 2.5, 2.5, 1.5]
    >>> bool(dottest(rom.BlocksToStiffness(3, 2)))
    True
    """

    def __init__(self, order: int, sensors: int, *, name: str = "S") -> None:
        order, sensors = whole_number("order", order, minimum=1), whole_number("sensors", sensors, minimum=1)
        super().__init__(
            stiffness_matrix,
            partial(stiffness_adjoint, sensors=sensors),
            dims=(2 * order, sensors, sensors),
            dimsd=(order * sensors, order * sensors),
            name=name,
        )
