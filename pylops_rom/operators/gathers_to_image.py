"""The direct image as a nonlinear map of the traces."""

from typing import Any

from pylops import LinearOperator

from pylops_rom.arrays import Array
from pylops_rom.inversion.frozen import FrozenImaging
from pylops_rom.operators.maps import NonlinearMap
from pylops_rom.survey import Gathers


class GathersToImage(NonlinearMap):
    r"""From traces ``(ns, nr, nt)`` to the direct image in m/s, ``(nx, nz)``, with no simulation.

    At ``gathers.data`` it gives the velocity of ``invert(gathers, sweeps=0)``, for a line of one array.

    Parameters
    ----------
    gathers
        All that :func:`invert` estimates is measured on these once and then held fixed, so the map serves for
        traces like them, at their scale.
    **options
        Those of :class:`Shaping`, and ``depth``, ``bounds`` and ``water_depth`` as for :func:`invert`.

    Attributes
    ----------
    x, z : numpy.ndarray
        The image's axes in metres.
    assessment : Assessment
        What was measured of the survey.

    Notes
    -----
    With :math:`S` from :class:`Shaping`, :math:`T` from :class:`BlocksToCoefficients`, a smoothing interpolation
    :math:`C`, and a share :math:`\theta \le 1` that keeps the blocks definite,

    .. math:: \log(v / v^0) = C\,\big[T\big(F^0 + \theta\,S(d - d_0)\big) - T(F^0)\big] / \theta

    against traveltime. That is carried to depth by itself, and the Jacobian includes the stretching.

    Examples
    --------
    >>> import numpy as np
    >>> from pylops_rom import Geometry, VelocityModel, ricker_wavelet, simulate
    >>> model = VelocityModel([[1500.0, 1500.0, 1800.0]], x=[0.0], z=[0.0, 150.0, 160.0])
    >>> wavelet = ricker_wavelet(10, centre=0.15)
    >>> gathers = simulate(model, Geometry(40.0 * np.arange(12)), wavelet, np.arange(0, 0.7, 0.004))
    >>> imaging = GathersToImage(gathers, wavelet=wavelet)
    >>> imaging(gathers.data).shape == (imaging.x.size, imaging.z.size)
    True
    """

    def __init__(self, gathers: Gathers, **options: Any) -> None:
        self._imaging = imaging = FrozenImaging(gathers, **options)
        self.x, self.z, self.assessment = imaging.x, imaging.z, imaging.shaping.assessment
        super().__init__(gathers.data.shape, (self.x.size, self.z.size))

    def _apply(self, x: Array) -> Array:
        return self._imaging.image(x)

    def _jacobian(self, x: Array) -> LinearOperator:
        return self._pair(x, *self._imaging.derivative(x))
