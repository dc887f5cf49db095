"""The misfit below a cutoff frequency, whitened so that all of the wavelet's frequencies there count equally."""

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import cosine_basis, ramp
from pylops_rom.conditioning.quality import Quality
from pylops_rom.conditioning.shaping import convolution_matrix, lag_axis

#: Fractions of the band's highest frequency. Each is about a third above the last, so a model that fits one band skips
#: no cycle in the next.
CUTOFFS = (0.2, 0.27, 0.36, 0.5, 0.7)
_LEAST_WIDTH = 1.8  # A cutoff must be this many times the lowest usable frequency to have a band below it.
_WATER_LEVEL = 1e-2  # A fraction of the wavelet's peak power below the cutoff.


def usable_cutoffs(quality: Quality) -> tuple[float, ...]:
    """The cutoffs that have signal below them. The highest is always included."""
    lowest = max(quality.lowest_frequency, quality.sponge_frequency) / quality.data.design.band.highest_frequency
    return CUTOFFS[min(int(np.searchsorted(CUTOFFS, _LEAST_WIDTH * lowest)), len(CUTOFFS) - 1) :]


class BandMisfit:
    """Weights a residual below ``cutoff``, a fraction of the band's highest frequency.

    ``weights`` act on each trace, and ``pairs`` on the source-receiver pairs of the collocated array.
    """

    def __init__(self, quality: Quality, cutoff: float) -> None:
        self._data, design = quality.data, quality.data.design
        self.weights = _levelling(quality, cutoff * design.band.highest_frequency)
        self.pairs = (self._data.carrier.confidence**0.5 * (1 - np.eye(design.positions.size)))[..., None]
        self._doubts = np.zeros((self.pairs.size * len(self.weights), 0))
        if quality.doubts:
            columns = np.stack([self.weighted(traces).ravel() for traces in quality.doubts], axis=1)
            self._doubts = np.linalg.qr(columns)[0]

    def __call__(self, residual: Array) -> float:
        """The norm of the weighted residual."""
        return float(np.linalg.norm(self.weighted(residual)))

    def weighted(self, residual: Array) -> Array:
        """The residual, interpolated to the collocated array and weighted."""
        return self.certain(self._data.carrier(residual @ self.weights.T) * self.pairs)

    def certain(self, traces: Array) -> Array:
        """Weighted traces, with whatever an error in the wavelet or the sponge could explain projected out."""
        return traces - (self._doubts @ (traces.ravel() @ self._doubts)).reshape(traces.shape)


def _levelling(quality: Quality, highest: float) -> Array:
    """Weights on the band's coefficients that whiten the normal equations up to ``highest`` Hz.

    The wavelet is deconvolved on the finite record first. Filtering the traces as they are would leak the strong high
    frequencies at their cut end into the weak low ones.
    """
    data = quality.data
    band, wavelet = data.design.band, data.calibration.wavelet
    lags = lag_axis(band, wavelet)
    convolution = convolution_matrix(wavelet, band, lags, data.echoes)
    frequency = np.arange(lags.size) / (2 * lags.size * step_of(lags))
    passed = np.exp(-((frequency / highest) ** 4))
    strongest = (np.interp(frequency, band.frequency, data.wavelet_amplitude) * passed).max()
    level = _WATER_LEVEL * strongest**2 / (step_of(lags) * step_of(band.time))
    inverse = np.linalg.solve(convolution @ convolution.T + level * np.eye(len(convolution)), convolution).T
    fade = ramp((data.design.duration - lags) * highest)
    tilt = passed * (frequency / highest + 0.1) ** -0.5
    if quality.sponge_frequency:
        tilt *= ramp(frequency / quality.sponge_frequency - 0.5)
    return ((tilt[:, None] * cosine_basis(lags.size, lags.size) * fade) @ inverse)[passed > 0.01]
