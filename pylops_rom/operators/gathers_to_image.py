"""The direct image as a nonlinear map of the traces."""

from typing import Any

from pylops import LinearOperator

from pylops_rom.arrays import Array
from pylops_rom.findings import warn_of
from pylops_rom.inversion.array.frozen import FrozenImaging
from pylops_rom.operators.maps import NonlinearMap
from pylops_rom.survey import Gathers


class GathersToImage(NonlinearMap):
    r"""The nonlinear map from traces, ``(ns, nr, nt)``, to their direct image in m/s, ``(nx, nz)``.

    The map needs no simulation. For the ``gathers.data`` of a single array, it gives the same velocity as
    ``invert(gathers, iterations=0, grid="native")``. It has a value and a Jacobian for any traces that include a direct
    wave, and it ignores their scale and polarity. It can therefore follow :class:`VelocityToGathers` or a solver of
    your own.

    Parameters
    ----------
    gathers
        The gathers on which the wavelet, the surface velocity and the noise are measured. These are measured once, and
        then held fixed. The map's argument must have the geometry and the times of these gathers.
    **options
        The options of :class:`Shaping`, and also ``spacing``, ``depth``, ``bounds`` and ``water_depth`` as for
        :func:`invert`.

    Attributes
    ----------
    x, z : numpy.ndarray
        The image's axes in metres.
    assessment : Assessment
        What was measured from the gathers.

    Warns
    -----
    RomWarning
        If the data are not acoustic, or lack the low frequencies that the direct image needs.

    Notes
    -----
    The traces are first scaled by one gain for each shot and one for each receiver, so that their direct waves best
    match those of ``gathers``. Let :math:`d` be the scaled traces, :math:`d_0` the direct wave, :math:`S` the operator
    :class:`Shaping`, :math:`T` the map :class:`BlocksToCoefficients`, and :math:`C` a smoothing interpolation. As a
    function of traveltime, the velocity is given by

    .. math:: \log(v / v^0) = C\,\big[T\big(F^0 + \theta\,S(d - d_0)\big) - T(F^0)\big] / \theta ,

    where :math:`F^0` are the blocks of the reference medium :math:`v^0`. This velocity is kept within the bounds and
    within a factor of two of :math:`v^0`, and is then used for its own conversion to depth. The factor
    :math:`\theta \le 1` keeps the blocks definite. It is constant for traces near ``gathers.data``. For traces that no
    medium can produce it falls smoothly, so that the image tends to its linearisation.

    The Jacobian includes the changes of the gains, of :math:`\theta` and of the conversion to depth. It is continuous,
    except at a bound that equals the surface velocity.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    The velocity steps from 1500 to 1800 m/s at 150 m. The direct image shows the step, but underestimates it.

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
