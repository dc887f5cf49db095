"""Mains hum, which is subtracted as steady sinusoids. A notch filter would ring ahead of the first breaks."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from pylops_rom.arrays import Array, step_of
from pylops_rom.survey import Gathers

_MAINS, _HARMONICS = (50.0, 60.0), (1, 2, 3, 5)
_DRIFT = 0.25  # Hertz by which the mains frequency may be off.
# The fewest cycles in a record, and the fewest samples in the window that measures its power.
_FEWEST_CYCLES, _FEWEST_SAMPLES = 3.0, 8
_QUIETER = 0.4  # The fall of a trace's mean log power that shows hum. Fitting noise alone gives about a tenth.
_TRIED, _FEWEST_HUMMING = 96, 2  # Traces.
_REWEIGHTINGS = 4


def without_hum(gathers: Gathers) -> tuple[Gathers, float, int]:
    """The gathers without hum; its nominal frequency in Hz, or zero; and the number of traces that had it."""
    time, (shot, receiver) = gathers.time, np.nonzero(gathers.live)
    if np.ptp(time) * _MAINS[0] < _FEWEST_CYCLES or time.size < 4 * _FEWEST_SAMPLES or not shot.size:
        return gathers, 0.0, 0
    some = np.random.default_rng(0).permutation(shot.size)[:_TRIED]
    tried = gathers.data[shot[some], receiver[some]].astype(float)
    gains = [_Hum(tried, time, mains).best(1)[1] for mains in _MAINS]
    best = int(np.argmax([gain[gain > _QUIETER].sum() for gain in gains]))
    if np.count_nonzero(gains[best] > _QUIETER) < _FEWEST_HUMMING:
        return gathers, 0.0, 0
    data, count = gathers.data.copy(), 0
    for gather, live in zip(data, gathers.live, strict=True):  # The mains frequency drifts between shots.
        if live.any():
            cleaned, gain = _Hum(gather[live].astype(float), time, _MAINS[best]).best(_REWEIGHTINGS)
            hums = (gain > _QUIETER) & cleaned.any(axis=1)
            gather[np.flatnonzero(live)[hums]], count = cleaned[hums], count + int(hums.sum())
    return replace(gathers, data=data), _MAINS[best], count


class _Hum:
    """Fits hum by least squares, weighting each sample by how quiet it is so that waves do not pass for hum."""

    def __init__(self, traces: Array, time: Array, mains: float) -> None:
        self._traces, self._time, self._mains = traces, time - time.mean(), mains
        self._window = max(round(1 / mains / step_of(time)), _FEWEST_SAMPLES)
        self._floor = 1e-12 * np.mean(traces**2, axis=1, keepdims=True) + 1e-300

    def best(self, reweightings: int) -> tuple[Array, Array]:
        """The traces without the hum, and how far that lowers the mean log power of each."""
        frequency, left = self._mains, self._traces
        power = before = self._power(left)
        reach = _DRIFT
        for _ in range(reweightings):
            frequency = self._frequency(1 / power, frequency, reach)
            left = self._less(1 / power, frequency, _HARMONICS)
            power, reach = self._power(left), min(reach, 0.25 / np.ptp(self._time)) / 2
        return left, np.log(before / power).mean(axis=1)

    def _power(self, traces: Array) -> Array:
        centred = traces - uniform_filter1d(traces, 4 * self._window)
        return np.abs(uniform_filter1d(centred**2, self._window)) + self._floor

    def _frequency(self, weights: Array, near: float, reach: float) -> float:
        """The frequency within ``reach`` of ``near`` whose fundamental leaves the smallest residual."""
        trials = near + np.linspace(-reach, reach, 3 + 2 * int(4 * reach * np.ptp(self._time)))
        left = [np.log(np.sum(weights * self._less(weights, one, (1,)) ** 2, axis=1) + 1e-300) for one in trials]
        # Traces without hum have no say.
        left = (np.exp(left - np.max(left, axis=0))).sum(axis=1)
        middle = int(np.clip(np.argmin(left), 1, trials.size - 2))
        before, least, after = left[middle - 1 : middle + 2]
        shift = np.clip((before - after) / max(2 * (before - 2 * least + after), 1e-12), -1, 1)
        return float(trials[middle] + shift * (trials[1] - trials[0]))

    def _less(self, weights: Array, frequency: float, harmonics: tuple[int, ...]) -> Array:
        """The traces minus the fitted hum. Harmonics above Nyquist are skipped: the recorder filtered them out."""
        kept = [one for one in harmonics if one == 1 or 2 * one * frequency * step_of(self._time) < 1]
        phase = 2 * np.pi * frequency * np.outer(kept, self._time)
        waves = np.vstack([np.cos(phase), np.sin(phase), np.ones(self._time.size)])
        size = len(waves)
        normal = (weights @ (waves[:, None] * waves).reshape(size**2, -1).T).reshape(-1, size, size)
        normal += 1e-9 * normal[:, -1:, -1:] * np.eye(size)
        amounts = np.linalg.solve(normal, ((weights * self._traces) @ waves.T)[..., None])[..., 0]
        return self._traces - amounts[:, :-1] @ waves[:-1]
