"""The pulse that correlating with the wavelet leaves: its spectrum is nowhere negative, as a reduced model needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.survey import Wavelet

#: The band ends where the wavelet's spectrum falls to this fraction of its peak.
IMAGING_LEVEL = 0.03
_STOP, _EDGE = 1.1, 0.4  # The band fades over the edge and is gone at the stop, in units of the highest frequency.


@dataclass(frozen=True, eq=False)
class Correlation:
    """The autocorrelation of ``wavelet`` up to ``highest_frequency``, with a spectrum that peaks at one."""

    wavelet: Wavelet
    highest_frequency: float

    @property
    def tau(self) -> float:
        """The time between blocks in seconds."""
        return 0.5 / self.highest_frequency

    @cached_property
    def reach(self) -> float:
        """Half the length in seconds of the square root of the pulse."""
        first, last = self.wavelet.span(1e-2)
        return (last - first) / 2 + 3 * self.tau

    def edge(self, frequency: Array) -> Array:
        """What the band's upper edge leaves of the wavelet."""
        return ramp((_STOP - frequency / self.highest_frequency) / _EDGE)

    def power(self, frequency: Array) -> Array:
        """The pulse's spectrum."""
        return (np.abs(self.wavelet.spectrum(frequency)) * self.edge(frequency) / self._peak) ** 2

    def source(self, exponent: float) -> Wavelet:
        """The source term whose folded field has the pulse's spectrum to the power ``exponent``."""
        half = (1.5 + exponent) * self.reach
        time = self.tau / 2 * np.arange(-(count := int(2 * half / self.tau)), count + 1)
        frequency = self._frequencies(8 * half)
        spectrum = 2 * np.pi * frequency * self.power(frequency) ** exponent
        amplitude = -np.sin(2 * np.pi * np.outer(time, frequency)) @ spectrum * 2 * step_of(frequency)
        return Wavelet(amplitude * ramp(4 * (1 - np.abs(time) / half)), time)

    def folding(self, time: Array, samples: int) -> Array:
        """The matrix from traces of the wavelet at ``time`` to the first ``samples`` folded ones of the pulse."""
        span = np.abs(time - self.wavelet.centre).max() + samples * self.tau + np.ptp(self.wavelet.time)
        frequency = self._frequencies(span + 8 * self.reach)
        shaping = 2j * np.pi * frequency * self.wavelet.spectrum(frequency).conj()
        shaping *= (self.edge(frequency) / self._peak) ** 2 * 4 * step_of(frequency) * step_of(time)
        analysis = (shaping[:, None] * np.exp(-2j * np.pi * np.outer(frequency, time))).real
        return np.cos(2 * np.pi * np.outer(self.tau * np.arange(samples), frequency)) @ analysis

    def _frequencies(self, period: float) -> Array:
        return np.arange(0.5, _STOP * self.highest_frequency * period) / period

    @cached_property
    def _peak(self) -> float:
        frequency = np.linspace(0, self.highest_frequency, 200)
        return float((np.abs(self.wavelet.spectrum(frequency)) * self.edge(frequency)).max())
