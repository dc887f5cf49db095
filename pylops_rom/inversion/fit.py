"""A sample of how well predicted traces match the observed ones."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.survey import Gathers, Picks
from pylops_rom.survey.geometry import shown_receivers


@dataclass(frozen=True, eq=False)
class DataFit:
    """One shot against its prediction, and the survey's spectra. Gains are taken out.

    It is the ``fit`` of an :class:`Inversion` or of an :class:`FwiResult`.

    Attributes
    ----------
    source_x, receiver_x
        The shot's position, and those of its receivers, ``(nr,)``, in metres.
    time
        Times of the samples in seconds, ``(nt,)``. They need not be those of the record.
    observed, predicted
        ``(nr, nt)`` within the band, zero where a trace was not used. If :func:`invert` rests on first breaks,
        ``observed`` is as recorded and ``predicted`` is zero.
    frequency, signal, noise
        The RMS amplitude spectra of all traces, and of the noise in them, against frequency in Hz, each ``(nf,)``.
        If :func:`invert` rests on first breaks, ``signal`` is the mean spectrum of a few shots and ``noise`` is NaN.
        If :func:`fwi` fits early arrivals, ``noise`` is what the fit leaves.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> geometry, time = rom.Geometry([0.0], 40.0 * np.arange(8)), np.arange(0, 0.5, 0.008)
    >>> gathers = rom.simulate(rom.read_model(1500.0), geometry, "ricker:10@0.15", time)
    >>> fit = rom.DataFit.unmodelled(gathers)
    >>> fit.observed.shape, bool(fit.predicted.any())
    ((8, 63), False)
    >>> round(float(fit.frequency[fit.signal.argmax()]))  # In 2D the traces peak below the wavelet's 10 Hz.
    8
    """

    source_x: float
    receiver_x: Array = field(repr=False)
    time: Array = field(repr=False)
    observed: Array = field(repr=False)
    predicted: Array = field(repr=False)
    frequency: Array = field(repr=False)
    signal: Array = field(repr=False)
    noise: Array = field(repr=False)

    @classmethod
    def of_stage(cls, stage: Any, fit: Any) -> "DataFit":
        """The fit of the middle gather of a marine band, weighted as it is fitted, with each trace at unit size."""
        return stage.sample(fit)

    @classmethod
    def unmodelled(cls, shots: Gathers) -> "DataFit":
        """The fit of the middle one of some shots, of which nothing is predicted, and whose noise is not known."""
        shot = shots.source_x.size // 2
        spread, frequency = shown_receivers(shots.live[shot]), np.fft.rfftfreq(shots.time.size, shots.interval)
        observed, signal = shots.data[shot, spread], np.abs(np.fft.rfft(shots.data[shots.live])).mean(axis=0)
        axes = float(shots.source_x[shot]), shots.receiver_x[spread], shots.time
        return cls(*axes, observed, np.zeros_like(observed), frequency, signal, np.full(frequency.size, np.nan))


@dataclass(frozen=True, eq=False)
class BreakFit:
    """First breaks against those of a model.

    It is the ``breaks`` of an :class:`Inversion` or of an :class:`FwiResult`.

    Attributes
    ----------
    picks
        The first breaks.
    predicted
        Their times in the model in seconds, one for each pick, with any statics.
    coverage
        Metres of ray in a square metre, on the model's grid, ``(nx, nz)``.
    shots
        The early part of a few shots to draw them on, if there are gathers; else None.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> time = 0.1 * np.arcsinh(np.abs(receiver - source) / 50)  # 500 m/s at the top, and 20 m/s more each metre
    >>> picks = rom.Picks(source, receiver, time)
    >>> breaks = rom.invert(picks=picks).breaks
    >>> breaks.predicted.shape, breaks.misfit < 0.001
    ((30,), True)
    """

    picks: Picks = field(repr=False)
    predicted: Array = field(repr=False)
    coverage: Array = field(repr=False)
    shots: Gathers | None = field(repr=False)

    @property
    def misfit(self) -> float:
        """The RMS of picked less predicted times, in seconds."""
        return float(np.sqrt(np.mean((self.picks.time - self.predicted) ** 2)))
