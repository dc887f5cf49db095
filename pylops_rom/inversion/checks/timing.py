"""Whether predicted traces arrive within half a cycle of the observed ones, as waveform inversion needs."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pylops_rom.arrays import Array

_MOST_TRACES = 0.9  # The fraction that must not skip a cycle. Waveform inversion tolerates a few that do.
_FINER = 4  # Lags for each sample.
_REACH = 2.0  # Periods within which a lag is sought.
_AT_A_TIME = 2000  # Traces that are correlated together.
_FAINTEST = 0.01  # A fraction of a trace's peak power. Weaker events get less than the full AGC, as they may be noise.


@dataclass(frozen=True)
class Timing:
    """How well predicted traces are timed.

    ``share`` is the fraction of traces within half a cycle at their own frequency. ``highest`` is the highest frequency
    in Hz at which nine traces in ten are within half a cycle.
    """

    share: float = np.nan
    highest: float = np.nan

    @classmethod
    def of_lags(cls, lags: Array, weights: Array, period: float, fmax: float) -> "Timing":
        """The timing of traces of that ``period`` that are off by ``lags`` seconds. ``fmax`` Hz caps ``highest``."""
        if not weights.sum() > 0:
            return cls()
        size = np.abs(lags)
        usual = float(np.quantile(size, _MOST_TRACES, weights=weights, method="inverted_cdf"))
        share = np.nan if np.isnan(period) else float(np.average(size < period / 2, weights=weights))
        return cls(share, min(fmax, 0.5 / max(usual, 1e-30)))

    @classmethod
    def of_traces(cls, observed: Array, predicted: Array, weights: Array, step: float, fmax: float) -> "Timing":
        """The timing from the lags between observed traces and their predictions."""
        lags, period = lags_between(observed, predicted, step, fmax)
        return cls.of_lags(lags, weights, period, fmax)


def lags_between(observed: Array, predicted: Array, step: float, fmax: float) -> tuple[Array, float]:
    """The seconds by which each observed trace is later than its prediction, and the traces' dominant period.

    Each lag is the peak of a cross-correlation. Both traces get AGC first, or only the direct wave would count.
    """
    size = 2 * observed.shape[1]
    blocks = [slice(first, first + _AT_A_TIME) for first in range(0, len(observed), _AT_A_TIME)]
    frequency = np.fft.rfftfreq(size, step)
    power = np.sum([(np.abs(np.fft.rfft(np.diff(observed[rows]), size)) ** 2).sum(axis=0) for rows in blocks], axis=0)
    period = float(power.sum() / (frequency @ power)) if power.any() else 1 / fmax
    reach = min(int(_REACH * period / step * _FINER), _FINER * size // 2 - 1)
    lags, best = np.arange(-reach, reach + 1), np.zeros(len(observed))
    for rows in blocks:
        strength = gaussian_filter1d(observed[rows].astype(float) ** 2, period / step, axis=1)
        gain = (strength + _FAINTEST * strength.max(axis=1, keepdims=True) + 1e-300) ** -0.5
        cross = np.fft.rfft(observed[rows] * gain, size) * np.fft.rfft(predicted[rows] * gain, size).conj()
        likeness = np.fft.irfft(cross, _FINER * size)
        peak = lags[np.argmax(likeness[:, lags], axis=1)]
        before, at, after = (likeness[np.arange(peak.size), peak + shift] for shift in (-1, 0, 1))
        best[rows] = peak + np.clip((after - before) / np.maximum(2 * (2 * at - before - after), 1e-300), -0.5, 0.5)
    return best * step / _FINER, period
