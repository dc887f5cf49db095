"""Gathers to blocks for any wavelet and geometry."""

from typing import Any

from pylops_rom.findings import warn_of
from pylops_rom.inversion.array.frozen import FrozenShaping
from pylops_rom.operators.maps import Pair
from pylops_rom.survey import Gathers


class Shaping(Pair):
    r"""From gathers of any wavelet and geometry, ``(ns, nr, nt)``, to the blocks ``(2n, m, m)`` of an ideal array.

    The blocks of ``data`` in that shape are ``operator @ data + operator.offset``, at the scale of
    :func:`gaussian_wavelet`.

    Parameters
    ----------
    gathers
        One array's traces. The gains, the noise and the prior are measured on them once, and then held fixed.
    name
        The operator's symbol.
    **options
        Those of :func:`invert` that describe the survey: ``wavelet``, ``surface``, ``surface_velocity``,
        ``sigma``, ``tau``, ``order`` and ``amplitude``.

    Attributes
    ----------
    reference : numpy.ndarray
        ``(2n, m, m)``: the blocks of a constant medium.
    offset : numpy.ndarray
        ``(2n, m, m)``: what makes the direct wave alone give ``reference``.
    positions : numpy.ndarray
        ``(m,)``: those of the ideal array's sensors, in metres.
    assessment : Assessment
        What was measured, with ``sigma``, ``tau`` and ``order``.

    Warns
    -----
    RomWarning
        If the data are not acoustic, or lack the low frequencies of the Gaussian pulse.

    Notes
    -----
    The operator is :math:`S = E\,K\,B\,G`. :math:`G` takes out the gains and the dead, clipped and near-source
    traces, :math:`B` keeps the usable band, :math:`K` interpolates to the collocated array, and :math:`E` is the
    posterior mean of the folded response to the Gaussian pulse. With the direct wave :math:`d_0`,

    .. math:: F = F^0 + S\,(d - d_0).

    These blocks are an estimate and need not be definite; see :func:`choose_shift`.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> from pylops.utils import dottest
    >>> model = rom.VelocityModel([[1500.0, 1500.0, 1800.0]], x=[0.0], z=[0.0, 150.0, 160.0])
    >>> wavelet = rom.ricker_wavelet(10, centre=0.15)
    >>> gathers = rom.simulate(model, rom.Geometry(40.0 * np.arange(8)), wavelet, np.arange(0, 0.7, 0.008))
    >>> operator = rom.Shaping(gathers, wavelet=wavelet)
    >>> (operator @ gathers.data + operator.offset).shape[1:]
    (8, 8)
    >>> bool(dottest(operator))
    True
    """

    def __init__(self, gathers: Gathers, *, name: str = "S", **options: Any) -> None:
        shaping = FrozenShaping(gathers, **options)
        warn_of(shaping.doubts(gathers, type(self).__name__, needs_low_frequencies=True))
        self.offset, self.reference, self.assessment = shaping.offset, shaping.reference, shaping.assessment
        self.positions = shaping.array.design.positions
        super().__init__(shaping.forward, shaping.adjoint, dims=shaping.shape, dimsd=self.offset.shape, name=name)
