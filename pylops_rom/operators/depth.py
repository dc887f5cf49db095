"""Traveltime to depth."""

from functools import partial

from numpy.typing import ArrayLike

from pylops_rom.arrays import ascending_axis
from pylops_rom.inversion.array.depth_conversion import depth_matrix
from pylops_rom.operators.maps import Pair, times_flat
from pylops_rom.survey import VelocityModel


class TraveltimeToDepth(Pair):
    r"""The operator that converts values from vertical traveltime, ``(nx, nt)``, to a model's depths, ``(nx, nz)``.

    Parameters
    ----------
    model
        The velocity model for the conversion, in m/s, ``(nx, nz)``.
    traveltime
        The ``nt`` one-way times of the input in seconds. They must ascend, but need not be evenly spaced. Examples are
        the result of :func:`node_traveltimes`, or a section's two-way times divided by two.
    name
        The operator's symbol.

    Notes
    -----
    The operator maps :math:`f(x, t)` to

    .. math:: g(x, z) = f\big(x, t(x, z)\big), \qquad t(x, z) = \int_0^z \frac{dz'}{v(x, z')} .

    It interpolates :math:`f` linearly, and holds :math:`f` constant beyond the ends of ``traveltime``.

    Examples
    --------
    At 2000 m/s, the depths of 500 and 1000 m have one-way times of 0.25 and 0.5 s.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> from pylops.utils import dottest
    >>> model = rom.VelocityModel([[2000.0, 2000.0, 2000.0]], x=[0.0], z=[0.0, 500.0, 1000.0])
    >>> operator = rom.TraveltimeToDepth(model, [0.0, 1.0])
    >>> (operator @ np.array([[0.0, 8.0]])).round(12).tolist()
    [[0.0, 2.0, 4.0]]
    >>> bool(dottest(operator))
    True
    """

    def __init__(self, model: VelocityModel, traveltime: ArrayLike, *, name: str = "D") -> None:
        times = ascending_axis("traveltime", traveltime)
        matrix = depth_matrix(model, times)
        super().__init__(
            partial(times_flat, matrix),
            partial(times_flat, matrix.T),
            dims=(model.x.size, times.size),
            dimsd=model.velocity.shape,
            name=name,
        )
