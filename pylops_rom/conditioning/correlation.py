"""The pulse that correlating with the wavelet leaves: its spectrum is nowhere negative, as a reduced model needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.survey import Wavelet

#: The band ends where the wavelet's spectrum falls to this fraction of its peak.
IMAGING_LEVEL = 0.03
_STOP, _EDGE = 1.1, 0.4  # In units of the highest frequency: where the band ends, and the width of its taper.
_LOWEST_RINGING = 0.25  # A fraction of the highest frequency. Lower ones are too weak in the blocks to ring.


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
        """The gain of the taper at the band's upper edge."""
        return ramp((_STOP - frequency / self.highest_frequency) / _EDGE)

    def gain(self, frequency: Array) -> Array:
        """The zero-phase filter that follows the correlation."""
        return (self.edge(frequency) / self._peak) ** 2

    def power(self, frequency: Array) -> Array:
        """The pulse's spectrum."""
        return np.abs(self.wavelet.spectrum(frequency)) ** 2 * self.gain(frequency)

    def source(self, exponent: float) -> Wavelet:
        """The source term whose folded field has the pulse's spectrum to the power ``exponent``."""
        half = (1.5 + exponent) * self.reach
        time = self.tau / 2 * np.arange(-(count := int(2 * half / self.tau)), count + 1)
        frequency = self._frequencies(8 * half)
        spectrum = 2 * np.pi * frequency * self.power(frequency) ** exponent
        amplitude = -np.sin(2 * np.pi * np.outer(time, frequency)) @ spectrum * 2 * step_of(frequency)
        return Wavelet(amplitude * ramp(4 * (1 - np.abs(time) / half)), time)

    def folding(self, time: Array, samples: int) -> Array:
        """The matrix from a trace at ``time`` to the first ``samples`` of the folded trace that the pulse gives."""
        span = np.abs(time - self.wavelet.centre).max() + samples * self.tau + np.ptp(self.wavelet.time)
        frequency = self._frequencies(span + 8 * self.reach)
        shaping = 2j * np.pi * frequency * self.wavelet.spectrum(frequency).conj()
        shaping *= self.gain(frequency) * 4 * step_of(frequency) * step_of(time)
        analysis = (shaping[:, None] * np.exp(-2j * np.pi * np.outer(frequency, time))).real
        return np.cos(2 * np.pi * np.outer(self.tau * np.arange(samples), frequency)) @ analysis

    def _frequencies(self, period: float) -> Array:
        return np.arange(0.5, _STOP * self.highest_frequency * period) / period

    @cached_property
    def _peak(self) -> float:
        frequency = np.linspace(0, self.highest_frequency, 200)
        return float((np.abs(self.wavelet.spectrum(frequency)) * self.edge(frequency)).max())


@dataclass(frozen=True, eq=False)
class Deconvolution(Correlation):
    """The pulse that is flat wherever the wavelet is above a water ``level``, a fraction of its peak.

    It fades below ``lowest`` Hz. It also undoes the ``ghosts`` of a free surface, each of which acts as a derivative.
    """

    level: float
    lowest: float = 0.0
    ghosts: int = 0

    @cached_property
    def reach(self) -> float:
        """Half the length in seconds of the square root of the pulse, which rings at its lowest frequency."""
        frequency = np.linspace(0, self.highest_frequency, 200)
        flat = self.power(frequency) * (frequency / self.highest_frequency) ** self.ghosts
        lowest = max(frequency[np.argmax(flat > flat.max() / 2)], _LOWEST_RINGING * self.highest_frequency)
        return float(1 / lowest + 2 * self.tau)

    def source(self, exponent: float) -> Wavelet:
        """The source term of the pulse, or of its square root if ``exponent`` is a half.

        The root is truncated, not the pulse: truncating the pulse would turn its spectrum negative where it is small.
        """
        frequency, step = self._frequencies(16 * self.reach), self.tau / 3
        lags = step * np.arange(-(count := int(self.reach / step)), count + 1)
        waves = np.cos(2 * np.pi * np.outer(lags, frequency))
        root = waves @ np.sqrt(self.power(frequency)) * 2 * step_of(frequency) * ramp(2 - 2 * np.abs(lags) / self.reach)
        pulse = np.pad(root if exponent < 1 else np.convolve(root, root) * step, 8)
        slope = np.fft.irfft(2j * np.pi * np.fft.rfftfreq(pulse.size, step) * np.fft.rfft(pulse), pulse.size)
        return Wavelet(slope, step * (np.arange(pulse.size) - pulse.size // 2))

    def gain(self, frequency: Array) -> Array:
        """The zero-phase filter that follows the correlation."""
        ghosts, strength = self._strength(frequency)
        low_cut = ramp(2 * frequency / self.lowest - 1) if self.lowest else 1.0
        return low_cut * self.edge(frequency) ** 2 * ghosts / (strength**2 + (self.level * self._strongest) ** 2)

    def _strength(self, frequency: Array) -> tuple[Array, Array]:
        ghosts = (frequency / self.highest_frequency) ** self.ghosts
        return ghosts, ghosts * np.abs(self.wavelet.spectrum(frequency))

    @cached_property
    def _strongest(self) -> float:
        return float(self._strength(np.linspace(0, self.highest_frequency, 200))[1].max())
