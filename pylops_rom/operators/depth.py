"""Traveltime to depth."""

from functools import partial

from numpy.typing import ArrayLike

from pylops_rom.arrays import ascending_axis
from pylops_rom.inversion.array.depth_conversion import depth_matrix
from pylops_rom.operators.maps import Pair, times_flat
from pylops_rom.survey import VelocityModel


class TraveltimeToDepth(Pair):
    r"""From values against vertical traveltime, ``(nx, nt)``, to the grid ``(nx, nz)`` of a model.

    Parameters
    ----------
    model
        The velocity in m/s that converts, ``(nx, nz)``.
    traveltime
        ``(nt,)``: ascending one-way times in seconds, evenly spaced or not. For instance :func:`node_traveltimes`, or
        half of a section's times.
    name
        The operator's symbol.

    Notes
    -----
    .. math:: g(x, z) = f\big(x, t(x, z)\big), \qquad t(x, z) = \int_0^z \frac{dz'}{v(x, z')},

    by linear interpolation, and constant beyond the ends of ``traveltime``.

    Examples
    --------
    At 2000 m/s, depths of 500 and 1000 m are a quarter and a half of a second down.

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
