"""The direct image as a nonlinear map of the traces."""

from typing import Any

from pylops import LinearOperator

from pylops_rom.arrays import Array
from pylops_rom.findings import warn_of
from pylops_rom.inversion.array.frozen import FrozenImaging
from pylops_rom.operators.maps import NonlinearMap
from pylops_rom.survey import Gathers


class GathersToImage(NonlinearMap):
    r"""From traces ``(ns, nr, nt)`` to the direct image in m/s, ``(nx, nz)``, with no simulation.

    At ``gathers.data`` it gives the velocity of ``invert(gathers, iterations=0, grid="native")``, for one array.
    It has a value and a Jacobian for any traces with a direct wave, and ignores their scale and polarity, so it can
    follow :class:`VelocityToGathers` or a solver of your own.

    Parameters
    ----------
    gathers
        The wavelet, the surface velocity and the noise are measured on these once and then held fixed. The map's
        argument has their geometry and their times.
    **options
        Those of :class:`Shaping`, and ``spacing``, ``depth``, ``bounds`` and ``water_depth`` as for :func:`invert`.

    Attributes
    ----------
    x, z : numpy.ndarray
        The image's axes in metres.
    assessment : Assessment
        What was measured of the survey.

    Warns
    -----
    RomWarning
        If the data are not acoustic, or lack the low frequencies that the image is made of.

    Notes
    -----
    The traces are first given the gains, one for each shot and each receiver, with which their direct waves best match
    those of ``gathers``. With these traces :math:`d`, the direct wave :math:`d_0`, :math:`S` from :class:`Shaping`,
    :math:`T` from :class:`BlocksToCoefficients` and a smoothing interpolation :math:`C`,

    .. math:: \log(v / v^0) = C\,\big[T\big(F^0 + \theta\,S(d - d_0)\big) - T(F^0)\big] / \theta

    against traveltime. That is held within the bounds and a factor of two of :math:`v^0`, and carried to depth by
    itself. The share :math:`\theta \le 1` keeps the blocks definite. It is constant for traces near ``gathers.data``,
    and falls smoothly for those that no medium explains, so that the image tends to its linearisation.

    The Jacobian includes the gains, the share and the stretching to depth. It is continuous, except at a bound that
    equals the surface velocity.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    The velocity steps from 1500 to 1800 m/s at 150 m. The direct image has the step, but too weak.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[1500.0, 1500.0, 1800.0]], x=[0.0], z=[0.0, 150.0, 160.0])
    >>> wavelet = rom.gaussian_wavelet(0.02)
    >>> gathers = rom.simulate(model, rom.Geometry(40.0 * np.arange(8)), wavelet, np.arange(-0.1, 0.6, 0.008))
    >>> imaging = rom.GathersToImage(gathers, wavelet=wavelet)
    >>> np.interp([100, 200], imaging.z, imaging(gathers.data)[imaging.x.size // 2]).round(-2)
    array([1500., 1700.])
    >>> bool(np.allclose(imaging(-1e9 * gathers.data.astype(float)), imaging(gathers.data)))
    True
    """

    def __init__(self, gathers: Gathers, **options: Any) -> None:
        self._imaging = imaging = FrozenImaging(gathers, **options)
        warn_of(imaging.shaping.doubts(gathers, type(self).__name__, needs_low_frequencies=True))
        self.x, self.z, self.assessment = imaging.x, imaging.z, imaging.shaping.assessment
        super().__init__(gathers.data.shape, (self.x.size, self.z.size))

    def _apply(self, x: Array) -> Array:
        return self._imaging.image(x)

    def _jacobian(self, x: Array) -> LinearOperator:
        return self._pair(x, *self._imaging.derivative(x))
