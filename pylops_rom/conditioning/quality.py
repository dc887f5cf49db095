"""What one array's data can be relied on for: their noise, their lowest frequency, and the top that they show."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.array_data import ArrayData
from pylops_rom.conditioning.band import blur_matrix, cosine_basis
from pylops_rom.conditioning.timing import timing_jitter
from pylops_rom.survey import Wavelet
from pylops_rom.survey.wavelet import gaussian_pulse

_MODELLING_ERROR = 1e-2  # No simulation matches the reflections better than this.
# The scatter of the direct wave's phase, in radians, that is harmless, and that a noise level of one explains.
_HARMLESS_JITTER, _JITTER_OF_NOISE = 3e-3, 0.1
# Shares of the first arrivals' energy that a direct wave leaves unexplained: a grid's own error, and enough to mislead
# the string coefficients.
_UNIFORM_TOP, _ROUGH_TOP = 1e-3, 0.015
_BACKGROUND_CYCLES = 1.0  # Cycles in the record. Higher frequencies show a layer's edge, and not its velocity.
_WAVELET_ERROR = 1e-2  # The error of an estimated wavelet, as a fraction of its spectrum's peak.
_SPONGE = 0.25  # Of the wavelet's peak frequency, below which a sponge echoes more than its fit removes.
_STRONG = 0.3  # Of the wavelet's spectrum, where the reflections' level can be measured clear of the noise.
_WEAK_REFLECTION = 0.01  # Of the direct wave.


@dataclass(frozen=True, eq=False)
class Quality:
    """Measurements of the quality of ``data``. ``under_water`` says that the top is known to be uniform."""

    data: ArrayData
    under_water: bool = False

    @cached_property
    def has_jitter(self) -> bool:
        """Whether the direct wave's time jumps between stations by more than noise explains."""
        jitter = timing_jitter(
            self.data.geometry, self.data.calibration, self.data.design.band, self.data.observed, self.data.direct_wave
        )
        return jitter > _HARMLESS_JITTER + _JITTER_OF_NOISE * self.data.noise_level

    @property
    def has_uniform_top(self) -> bool:
        """Whether the first arrivals are those of a constant medium, to within the noise."""
        uniform = self.under_water or self.data.calibration.direct_misfit < _UNIFORM_TOP + self.data.noise_level**2
        # A prior that trusts the top reads one slightly late shot as a large change of the background below it.
        return uniform and not self.has_jitter

    @property
    def has_rough_top(self) -> bool:
        """Whether the first arrivals are far from a constant medium's, in a way that changes along the line."""
        return self.data.calibration.direct_misfit > _ROUGH_TOP + self.data.noise_level**2 and self.has_jitter

    @cached_property
    def noise_floor(self) -> Array:
        """The noise and the least modelling error together, per coefficient, as if the band had no edge."""
        scattered = self.data.residual(self.data.direct_wave)[self.data.geometry.live]
        modelling = _MODELLING_ERROR**2 * np.mean(scattered**2) + 1e-12 * np.mean(self.data.observed**2)
        floor = self.data.noise / np.maximum(self.data.design.band.gain, 0.05) ** 2 + modelling
        if not self.data.calibration.unsure:
            return floor
        # What is wrong in an estimated wavelet comes back with the direct wave, coherent along the array.
        wavelet = self.data.calibration.wavelet
        spike = _pulse(wavelet.centre, 0.15 / self.data.design.band.highest_frequency)
        error = _WAVELET_ERROR * np.abs(wavelet.spectrum(wavelet.peak_frequency))
        power = blur_matrix(floor.size, 2) @ self._stacked_power(self.data.in_constant_medium(spike))
        return floor + error**2 * power / self.data.carrier.noise_gain

    @cached_property
    def doubts(self) -> list[Array]:
        """Patterns that the residual may hold in any amount: errors of a sponge's fit, or of a wavelet's tail."""
        doubts = self.data.sponge.variations if self.data.sponge else []
        if not self.data.calibration.unsure:
            return doubts
        width = 1.3 / self.data.design.band.highest_frequency
        centres = self.data.calibration.wavelet.centre + 1.5 * width * np.arange(-1, 7)
        return doubts + [self.data.in_constant_medium(_pulse(centre, width)) for centre in centres]

    def _stacked_power(self, coefficients: Array) -> Array:
        """The power of each coefficient in the smoothest lateral modes."""
        smooth = cosine_basis(2, self.data.design.positions.size)
        shares = np.array([self.data.carrier.shares(np.outer(one, other)) for one in smooth for other in smooth])
        return ((shares @ coefficients.reshape(-1, coefficients.shape[-1])) ** 2).mean(axis=0)

    @cached_property
    def lowest_frequency(self) -> float:
        """The frequency in Hz below which the reflections drown in noise, even stacked along the array."""
        band = self.data.design.band
        power = self._stacked_power(self.data.residual(self.data.direct_wave))
        # The record's cut end leaks into its lowest frequencies, so their level is inferred from the
        # wavelet, for white reflectivity.
        frequency = np.maximum(band.frequency, band.frequency[1] / 2)
        expected = (self.data.wavelet_amplitude * band.gain / frequency) ** 2
        strong = self.data.wavelet_amplitude * band.gain > _STRONG * (self.data.wavelet_amplitude * band.gain).max()
        noise = self.noise_floor * self.data.carrier.noise_gain
        # A medium that reflects nothing is judged by what weak reflections would show.
        weakest = _WEAK_REFLECTION**2 * self._stacked_power(self.data.direct_wave)[strong].sum()
        expected *= max(np.maximum(power - noise, 0)[strong].sum(), weakest) / expected[strong].sum()
        drowned = np.flatnonzero((expected < noise)[1 : np.argmax(strong) + 1])
        return float(band.frequency[drowned[-1] + 1] + band.frequency[1] / 2) if drowned.size else 0.0

    @property
    def shows_background(self) -> bool:
        """Whether the signal reaches down to about one cycle in the record, as the string coefficients need."""
        enough = self.lowest_frequency * self.data.design.duration < _BACKGROUND_CYCLES
        # Under a free surface the ghosts remove the lowest frequencies, and what is restored of them is too rough to
        # iterate on.
        # A rough top's own residual would be read as a change of all the ground below it.
        return (
            enough and self.data.calibration.surface != "free" and self.data.sponge is None and not self.has_rough_top
        )

    @property
    def sponge_frequency(self) -> float:
        """The frequency in Hz below which too much is left of a sponge's echo to use the data."""
        return _SPONGE * self.data.calibration.wavelet.peak_frequency if self.data.sponge else 0.0


def _pulse(centre: float, width: float) -> Wavelet:
    lag = width * np.linspace(-6, 6, 49)
    return Wavelet(gaussian_pulse(lag, width), lag + centre)
