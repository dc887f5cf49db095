"""Gathers to blocks for any wavelet and geometry."""

from typing import Any

from pylops_rom.findings import warn_of
from pylops_rom.inversion.array.frozen import FrozenShaping
from pylops_rom.operators.maps import Pair
from pylops_rom.survey import Gathers


class Shaping(Pair):
    r"""The operator that maps gathers of any wavelet and geometry to the data blocks of an ideal array.

    The gathers have the shape ``(ns, nr, nt)``, and the blocks ``(2n, m, m)``. The blocks of traces ``data`` are
    ``operator @ data + operator.offset``, at the scale of :func:`gaussian_wavelet`.

    Parameters
    ----------
    gathers
        The traces of one array. The gains, the noise and the prior are measured on them once, and then held fixed.
    name
        The operator's symbol.
    **options
        The options of :func:`invert` that describe the survey: ``wavelet``, ``surface``, ``surface_velocity``,
        ``sigma``, ``tau``, ``order`` and ``amplitude``.

    Attributes
    ----------
    reference : numpy.ndarray
        The blocks of a constant medium, ``(2n, m, m)``.
    offset : numpy.ndarray
        The constant to add to the operator's output, ``(2n, m, m)``. With it, the direct wave alone gives
        ``reference``.
    positions : numpy.ndarray
        The positions of the ideal array's sensors in metres, ``(m,)``.
    assessment : Assessment
        What was measured from the gathers, including ``sigma``, ``tau`` and ``order``.

    Warns
    -----
    RomWarning
        If the data are not acoustic, or lack the low frequencies of the Gaussian pulse.

    Notes
    -----
    The operator is :math:`S = E\,K\,B\,G`. :math:`G` removes the gains and the dead, clipped and near-source traces,
    :math:`B` keeps the usable band, and :math:`K` interpolates to the collocated array. :math:`E` estimates the folded
    response to the Gaussian pulse, as a posterior mean. For the traces :math:`d`, the direct wave :math:`d_0` and the
    ``reference`` blocks :math:`F^0`, the blocks are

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
