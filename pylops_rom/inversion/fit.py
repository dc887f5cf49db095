"""A sample of how well predicted traces match the observed ones."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.survey import Gathers, Picks
from pylops_rom.survey.geometry import shown_receivers


@dataclass(frozen=True, eq=False)
class DataFit:
    """One observed shot gather with its prediction, and the spectra of the survey.

    It is the ``fit`` of an :class:`Inversion` or of an :class:`FwiResult`. The gains of the shots and receivers have
    been removed.

    Attributes
    ----------
    source_x, receiver_x
        The position of the shot and the positions of its receivers, ``(nr,)``, in metres.
    time
        The times of the samples in seconds, ``(nt,)``. They may differ from those of the recorded traces.
    observed, predicted
        The traces within the fitted band, ``(nr, nt)``. Traces that were not used are zero. If the model of
        :func:`invert` is based on first breaks, ``observed`` is as recorded and ``predicted`` is zero.
    frequency, signal, noise
        The frequencies in Hz, the RMS amplitude spectrum of all traces, and that of their noise, each ``(nf,)``. If the
        model of :func:`invert` is based on first breaks, ``signal`` is the mean spectrum of a few shots and ``noise``
        is NaN. If :func:`fwi` fits early arrivals, ``noise`` is the spectrum of the residual.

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
        """The fit of the middle gather in one band of a marine line.

        The traces are weighted as in the misfit, and each is scaled to unit norm.
        """
        return stage.sample(fit)

    @classmethod
    def unmodelled(cls, shots: Gathers) -> "DataFit":
        """A fit that shows the middle gather of ``shots``, with a prediction of zero and a noise spectrum of NaN."""
        shot = shots.source_x.size // 2
        spread, frequency = shown_receivers(shots.live[shot]), np.fft.rfftfreq(shots.time.size, shots.interval)
        observed, signal = shots.data[shot, spread], np.abs(np.fft.rfft(shots.data[shots.live])).mean(axis=0)
        axes = float(shots.source_x[shot]), shots.receiver_x[spread], shots.time
        return cls(*axes, observed, np.zeros_like(observed), frequency, signal, np.full(frequency.size, np.nan))


@dataclass(frozen=True, eq=False)
class BreakFit:
    """The picked first breaks, and the traveltimes that a model predicts for them.

    It is the ``breaks`` of an :class:`Inversion` or of an :class:`FwiResult`.

    Attributes
    ----------
    picks
        The picked first breaks.
    predicted
        The predicted time of each pick in seconds, including any statics.
    coverage
        The ray density on the model's grid, ``(nx, nz)``, in metres of ray per square metre.
    shots
        The early part of a few shot gathers, to draw the picks on. It is None if there are no gathers.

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
        """The RMS difference between the picked and the predicted times, in seconds."""
        return float(np.sqrt(np.mean((self.picks.time - self.predicted) ** 2)))
