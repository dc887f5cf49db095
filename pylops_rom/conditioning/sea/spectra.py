"""The noise of each trace and frequency, and the band in which the signal stands above it."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.noise import total_and_noise
from pylops_rom.conditioning.trace_list import TraceList, cosine_frequencies
from pylops_rom.errors import InputError

#: In m/s. Nothing arrives sooner than at this speed.
FASTEST = 6000.0
#: The highest frequency that is used, as a fraction of the sampling rate.
USABLE = 0.47
# The band ends at this many times its lowest frequency, or at this many cycles in the record if that is
# higher. A start needs no more.
_WIDEST_BAND, _MOST_CYCLES = 5.0, 60.0
_NARROWEST_BAND = 1.6
_LOW_LEVEL, _TOP_LEVEL = 1e-3, 1e-2  # Of the signal's peak power.
_CLEAR = 8.0  # The power of the signal over that of the noise.
_FEWEST_CYCLES = 4.0  # Cycles in the record, at the lowest frequency.
_SWELL_ONLY = 0.6  # Of the lowest frequency. Below it a trace holds little but its own swell.


@dataclass(frozen=True, eq=False)
class Spectra:
    """The typical trace's ``signal`` and ``noise`` power against ``frequency``, as the variance of white noise."""

    frequency: Array
    signal: Array
    noise: Array

    @classmethod
    def of(cls, traces: TraceList) -> "Spectra":
        """Measure a line's traces."""
        total, noise = total_and_noise(traces)
        return cls(cosine_frequencies(traces.time), total - noise, noise)

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest frequency in Hz of the signal."""
        clear = self._clear
        peak = int(np.argmax(self.signal * clear))
        faint = np.flatnonzero(~(clear & (self.signal > _LOW_LEVEL * self.signal[peak]))[:peak])
        fmin = max(self.frequency[faint[-1] + 1] if faint.size else 0, self._least)
        return float(fmin), float(self.frequency[clear & (self.signal > _TOP_LEVEL * self.signal[peak])][-1])

    @property
    def lowest_band(self) -> tuple[float, float]:
        """The lowest band in Hz that is wide enough to use, even if much louder waves lie far above it."""
        clear = self._clear
        clear &= (self.signal > _LOW_LEVEL * np.max(self.signal * clear)) & (self.frequency >= self._least)
        edges = np.flatnonzero(np.diff(clear, prepend=False, append=False))
        runs = zip(self.frequency[edges[::2]].tolist(), self.frequency[edges[1::2] - 1].tolist(), strict=True)
        return next(((fmin, fmax) for fmin, fmax in runs if fmax >= _NARROWEST_BAND * fmin), self.band)

    def band_for(self, time: Array, given: tuple[float, float] | None, highest: float) -> tuple[float, float]:
        """The band to invert: the ``given`` one or the low end of the signal's, extended up to ``highest`` Hz."""
        fmin, fmax = given or self.band
        if given is None:
            fmax = min(fmax, max(_WIDEST_BAND * fmin, _MOST_CYCLES / np.ptp(time)))
        fmax = min(max(fmax, highest), USABLE / step_of(time))
        if fmax < _NARROWEST_BAND * fmin:
            raise InputError(
                f"the signal stands above the noise only from {fmin:.3g} to {fmax:.3g} Hz, which is too narrow a band "
                "to invert; if the usable band is wider, give it (band, --band)"
            )
        return fmin, fmax

    @property
    def _clear(self) -> Array:
        clear = self.signal > min(_CLEAR, np.max(self.signal / (self.noise + 1e-30)) / 4) * self.noise
        clear &= self.signal > self.noise
        if not clear.any():
            raise InputError(
                "the traces hold no signal above their noise at any frequency; check that they are raw shot records, "
                "read in the right sample format"
            )
        return clear

    @property
    def _least(self) -> float:
        return float(2 * _FEWEST_CYCLES * self.frequency[1])

    def at(self, frequency: Array) -> tuple[Array, Array]:
        """Signal and noise at other frequencies."""
        return np.interp(frequency, self.frequency, self.signal), np.interp(frequency, self.frequency, self.noise)


def swell_levels(traces: TraceList, lowest_frequency: float) -> Array:
    """Each trace's power below the band, relative to the typical trace."""
    window = np.kaiser(traces.time.size, 3).astype(np.float32)
    below = np.fft.rfftfreq(window.size, step_of(traces.time)) <= _SWELL_ONLY * lowest_frequency
    basis = np.exp(-2j * np.pi * np.outer(np.arange(window.size), np.flatnonzero(below)) / window.size)
    power = (np.abs(traces.data @ (window[:, None] * basis).astype(np.complex64)) ** 2).sum(axis=1)
    return power / (np.median(power) or 1.0)


def without_swell(data: Array, time: Array, lowest_frequency: float) -> Array:
    """The traces after a low cut that is causal and starts at rest, so that no event leaks into earlier times."""
    from scipy.signal import butter, sosfilt

    return sosfilt(butter(3, lowest_frequency, "high", fs=1 / step_of(time), output="sos"), data - data[:, :1])
