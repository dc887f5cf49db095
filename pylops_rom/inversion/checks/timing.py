"""Whether predicted traces arrive within half a cycle of the observed ones, as waveform inversion needs."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pylops_rom.arrays import Array

_MOST_TRACES = 0.9  # The share that must not skip a cycle. Waveform inversion bears a few that do.
_FINER = 4  # Lags for each sample.
_REACH = 2.0  # Periods within which a lag is sought.
_FAINTEST = 0.01  # Of a trace's peak power. Weaker events are not raised in full, as they may be noise.


@dataclass(frozen=True)
class Timing:
    """The ``share`` of traces within half a cycle at their own frequency, and the ``highest`` in Hz that most bear."""

    share: float = np.nan
    highest: float = np.nan

    @classmethod
    def of_lags(cls, lags: Array, weights: Array, period: float, fmax: float) -> "Timing":
        """From the seconds by which traces of that ``period`` are off. Nothing was checked above ``fmax`` Hz."""
        if not weights.sum() > 0:
            return cls()
        size = np.abs(lags)
        usual = float(np.quantile(size, _MOST_TRACES, weights=weights, method="inverted_cdf"))
        share = np.nan if np.isnan(period) else float(np.average(size < period / 2, weights=weights))
        return cls(share, min(fmax, 0.5 / max(usual, 1e-30)))

    @classmethod
    def of_traces(cls, observed: Array, predicted: Array, weights: Array, step: float, fmax: float) -> "Timing":
        """From the peak of each pair's correlation. Both are levelled first, or the direct wave alone would count."""
        size = 2 * observed.shape[1]
        frequency = np.fft.rfftfreq(size, step)
        power = (np.abs(np.fft.rfft(np.diff(observed), size)) ** 2).sum(axis=0)
        period = float(power.sum() / (frequency @ power)) if power.any() else 1 / fmax
        strength = gaussian_filter1d(observed.astype(float) ** 2, period / step, axis=1)
        gain = (strength + _FAINTEST * strength.max(axis=1, keepdims=True) + 1e-300) ** -0.5
        cross = np.fft.rfft(observed * gain, size) * np.fft.rfft(predicted * gain, size).conj()
        reach = min(int(_REACH * period / step * _FINER), _FINER * size // 2 - 1)
        lags = np.arange(-reach, reach + 1)
        best = lags[np.argmax(np.fft.irfft(cross, _FINER * size)[:, lags], axis=1)]
        return cls.of_lags(best * step / _FINER, weights, period, fmax)
