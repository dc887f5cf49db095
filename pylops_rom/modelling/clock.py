"""The solver's time steps, and the filter from them to any wavelet on any time axis.

The solver always fires one short Gaussian pulse. A matrix then turns its traces into those of the wanted
wavelet, resamples them, and undoes the dispersion of leapfrog steps, which is known exactly: the solver at
frequency (2/dt)·asin(ω·dt/2) behaves as the true equation does at ω. So one run serves every wavelet,
and the step can sit at the stability limit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.modelling.parallel import single_threaded_blas
from pylops_rom.survey.wavelet import Wavelet, gaussian_pulse

# A wavelet's band ends where its spectrum falls to this fraction of its peak.
BAND_LEVEL = 0.01
# A wavelet begins where it first reaches this fraction of its peak.
ONSET_LEVEL = 3e-4

_PASS, _STOP = 1.2, 1.6  # Where the filter's taper starts and ends, in units of the highest frequency.
_LEAD = 5.0  # Pulse widths between the first step and the pulse's centre.


@dataclass(frozen=True)
class Clock:
    """``count`` steps of ``step`` seconds that carry frequencies up to ``highest_frequency``."""

    step: float
    count: int
    highest_frequency: float

    @classmethod
    def covering(cls, duration: float, highest_frequency: float, stable_step: float) -> "Clock":
        """The clock for waves that travel for ``duration`` seconds."""
        step = min(stable_step, 0.6 / (np.pi * _STOP * highest_frequency))
        count = int(np.ceil(cls.running_time(duration, highest_frequency) / step))
        return cls(step, count + count % 2, highest_frequency)

    @staticmethod
    def running_time(duration: float, highest_frequency: float) -> float:
        """Seconds from the first step to the last."""
        return max(duration, 0) + (_LEAD + 1) * _pulse_width(highest_frequency)

    @property
    def time(self) -> Array:
        """Times of the steps, zero at the centre of the pulse."""
        return np.arange(self.count) * self.step - _LEAD * _pulse_width(self.highest_frequency)

    @cached_property
    def pulse(self) -> Array:
        """The amplitude of the source pulse at each step."""
        return gaussian_pulse(self.time, _pulse_width(self.highest_frequency))

    def stride_for(self, frequency: float) -> int:
        """The most steps between kept samples of the field for which no alias falls below ``frequency``."""
        return max(1, int(1 / ((frequency + _STOP * self.highest_frequency) * self.step)))

    @property
    def stride(self) -> int:
        """The largest stride that :meth:`filter` allows."""
        return self.stride_for(_STOP * self.highest_frequency)

    def filter(self, wavelet: Wavelet, time: Array, *, stride: int = 1) -> Array:
        """The matrix from every ``stride``-th step to the response to ``wavelet`` at ``time``."""
        steps = self.time[::stride]
        first, last = wavelet.span(1e-6)
        longest_lag = max(time.max() - steps[0] - first, steps[-1] + last - time.min())
        period = longest_lag + 8 / self.highest_frequency
        frequency = np.arange(0.5, _STOP * self.highest_frequency * period) / period
        stepped = 2 / self.step * np.arcsin(np.pi * frequency * self.step)
        edge = np.clip((frequency / self.highest_frequency - _PASS) / (_STOP - _PASS), 0, 1)
        gain = np.cos(np.pi * edge / 2) ** 2 * np.exp(0.5 * (stepped * _pulse_width(self.highest_frequency)) ** 2)
        gain = gain * wavelet.spectrum(frequency) * (2 * stride * self.step / period)
        synthesis = np.exp(2j * np.pi * np.outer(time, frequency)) * gain
        analysis = _phasors(stepped, steps[0], stride * self.step, steps.size)
        # NumPy's threads would go on spinning after this, on the cores that the shots need next.
        with single_threaded_blas():
            return np.hstack([synthesis.real, synthesis.imag]) @ np.vstack([analysis.real, analysis.imag])

    def transform(self, laplace: Array, *, stride: int = 1) -> Array:
        """The matrix from every ``stride``-th step to the Laplace transform of the impulse response."""
        stepped = 2 / self.step * np.arcsinh(laplace * self.step / 2)
        gain = stride * self.step * np.exp(-0.5 * (stepped * _pulse_width(self.highest_frequency)) ** 2)
        return gain[:, None] * np.exp(-np.outer(stepped, self.time[::stride]))


def _phasors(angular: Array, first: float, step: float, count: int) -> Array:
    """exp(iωt) at evenly spaced times, ``(ω, t)``.

    Each value is the product of a coarse and a fine factor, which costs a tenth as much as an exponential.
    """
    run = np.arange(int(np.sqrt(count)) + 1)
    coarse, fine = (np.exp(1j * np.outer(angular, times)) for times in (first + step * run.size * run, step * run))
    return (coarse[:, :, None] * fine[:, None, :]).reshape(angular.size, run.size**2)[:, :count]


def _pulse_width(highest_frequency: float) -> float:
    return 2.5 / (2 * np.pi * highest_frequency)
