"""From sources at the surface to the wave that they make inside the medium."""

from functools import partial
from typing import Any

import numpy as np

from pylops_rom.findings import warn_of
from pylops_rom.inversion.reduced.wavefield import estimate_wave
from pylops_rom.io.models.reader import ModelLike
from pylops_rom.modelling.parallel import Executor
from pylops_rom.operators.maps import Pair
from pylops_rom.survey import Gathers


class InternalWavefield(Pair):
    r"""The operator that sums the snapshots of :func:`internal_wavefield`, with a weight for each time and sensor.

    It maps the weights, ``(n, m)``, to a wavefield, ``(nx, nz)``. Its adjoint maps a spike at one point to the gather
    that a receiver buried there would record, including the multiples.

    Parameters
    ----------
    gathers, background, highest_frequency, executor, **options
        As for :func:`internal_wavefield`.
    name
        The operator's symbol.

    Attributes
    ----------
    wave : WaveEstimate
        The snapshots and their axes.

    Notes
    -----
    With the snapshots :math:`u_{js}(x)` of :func:`internal_wavefield`, the operator and its adjoint are

    .. math:: f(x) = \sum_{j,s} c_{js}\, u_{js}(x), \qquad c_{js} = \sum_x u_{js}(x)\, f(x) .

    References
    ----------
    Borcea, L., Garnier, J., Mamonov, A. V. and Zimmerling, J. (2023). Waveform inversion with a data driven estimate of
    the internal wave. SIAM Journal on Imaging Sciences, 16, 280-312. arXiv:2208.11051.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> from pylops.utils import dottest
    >>> geometry, time = rom.Geometry(50.0 * np.arange(8)), np.arange(0, 0.7, 0.008)
    >>> operator = rom.InternalWavefield(rom.simulate(rom.read_model(1500.0), geometry, "ricker:8@0.15", time), 1500.0)
    >>> bool(dottest(operator))
    True
    """

    def __init__(
        self,
        gathers: Gathers,
        background: ModelLike,
        *,
        highest_frequency: float | None = None,
        executor: Executor | None = None,
        name: str = "U",
        **options: Any,
    ) -> None:
        self.wave, doubts = estimate_wave(
            gathers, background, highest_frequency, executor, options, type(self).__name__
        )
        warn_of(doubts)
        snapshots = self.wave.snapshots.astype(float)
        super().__init__(
            partial(np.tensordot, b=snapshots, axes=2),
            partial(np.tensordot, snapshots, axes=2),
            dims=snapshots.shape[:2],
            dimsd=snapshots.shape[2:],
            name=name,
        )
