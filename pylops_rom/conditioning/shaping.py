"""From traces of any wavelet, with noise, to the samples that a Gaussian pulse would have given.

The unknown is a reflectivity series that starts at time zero, and the estimate is its posterior mean given
the finite record. Below the frequency at which noise wins, the prior therefore continues what the record
does show; a filter would put zero there, and with it no background velocity.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import Band, blur_matrix, cosine_basis, ramp
from pylops_rom.survey.wavelet import Wavelet, gaussian_wavelet

# By the record's end, the response to a steady gradient is this many times that to a lone step.
TREND = 10.0
_QUIET = 3  # The first lags, at which a uniform top reflects nothing. Knowing that anchors the lowest frequencies.
_EVANESCENT_ORDER = 3
_STRENGTHS = np.logspace(-5, 1, 25)


def lag_axis(band: Band, wavelet: Wavelet) -> Array:
    """The times at which the unknown response is sampled."""
    step = 1 / (2.6 * band.highest_frequency)
    return np.arange(0, max(band.time[-1] - wavelet.span(1e-2)[0], 2 * step), step)


def convolution_matrix(wavelet: Wavelet, band: Band, lags: Array, echoes: list[tuple[float, float]]) -> Array:
    """The matrix from a response at ``lags`` to the band's coefficients. ``echoes`` are ghosts: (delay, strength)."""
    first, last = wavelet.span(1e-7)
    period = 2 * (max(band.time[-1], last + lags[-1]) - min(band.time[0], first))
    frequency = np.arange(0.5, 2 * band.highest_frequency * period) / period
    ghosts = sum(strength * np.exp(-2j * np.pi * frequency * delay) for delay, strength in echoes)
    fade = np.cos(np.pi / 2 * np.clip(frequency / band.highest_frequency - 1.3, 0, 0.7) / 0.7) ** 2
    synthesis = band.matrix @ np.exp(2j * np.pi * np.outer(band.time, frequency))
    spectrum = 2 / period * wavelet.spectrum(frequency) * ghosts * fade
    return ((synthesis * spectrum) @ np.exp(-2j * np.pi * np.outer(frequency, lags))).real


def folding_matrix(lags: Array, sigma: float, times: Array) -> Array:
    """The matrix from a response at ``lags`` to d(t) + d(−t) at ``times``, for the paper's source."""
    pulse = gaussian_wavelet(sigma)
    return pulse(times[:, None] - lags) + pulse(-times[:, None] - lags)


@dataclass(frozen=True)
class _Estimator:
    """The singular value decomposition of prior and wavelet together, for one lateral wavenumber and unit noise."""

    analysis: Array
    singular: Array
    synthesis: Array

    @classmethod
    def of(cls, whitened: Array, folding: Array, prior: Array) -> "_Estimator":
        left, singular, right = np.linalg.svd(whitened @ prior, full_matrices=False)
        return cls(left, singular, folding @ prior @ right.T)

    def likeliest_strength(self, projected: Array) -> Array:
        """The prior variance that best explains each row."""
        power = self.singular**2
        trials = ((projected**2).sum(axis=1).max() + 1) / power.sum() * _STRENGTHS
        variance = trials[:, None] * (power + 1e-4 * np.median(power)) + 1
        return trials[np.argmin(projected**2 @ (1 / variance).T + np.log(variance).sum(axis=1), axis=1)]

    def gain(self, strength: Array) -> Array:
        """The factor on each projection of each row."""
        return strength[:, None] * self.singular / (strength[:, None] * self.singular**2 + 1)


def response_prior(lags: Array, cutoff: float, trend: float, quiet_top: bool) -> Array:
    """The matrix from white reflectivity to the response of a lateral mode that propagates above ``cutoff`` Hz."""
    response, decay = 1 + trend * lags / lags[-1], np.exp(-2 * np.pi * cutoff * (lags[1] - lags[0]))
    leak = np.append(1, (decay - 1) * decay ** np.arange(lags.size - 1))
    for _ in range(_EVANESCENT_ORDER):
        response = np.convolve(response, leak)[: lags.size]
    prior = toeplitz(response, np.zeros(lags.size))
    return prior * ramp((np.arange(lags.size) - _QUIET) / (2 * _QUIET)) if quiet_top else prior


class ArrayShaper:
    """Shapes and folds the traces of an even, collocated array into blocks.

    Low frequencies are coherent across the sensors and noise is not, so the work is done on lateral
    cosine modes, each with the prior strength that its own data make likeliest.

    Parameters
    ----------
    convolution, folding
        From :func:`convolution_matrix` and :func:`folding_matrix`, on the same ``lags``.
    noise
        Variance of each of the band's coefficients in a lateral mode.
    size, crossing_time
        The number of sensors, and the time in seconds that the direct wave takes along them.
    trend, quiet_top
        The prior's weight on steady gradients, and whether the top of the medium is uniform.
    """

    def __init__(
        self,
        convolution: Array,
        folding: Array,
        lags: Array,
        noise: Array,
        size: int,
        crossing_time: float,
        trend: float,
        quiet_top: bool,
    ) -> None:
        self._lateral, self._count = cosine_basis(size, size), len(folding)
        self._whitening = noise**-0.5
        whitened = self._whitening[:, None] * convolution
        # Neighbouring high modes share an estimator.
        ladder = np.unique(np.round(np.append(0, 1.25 ** np.arange(np.log(size) / np.log(1.25) + 1))))
        rung = np.searchsorted(ladder, np.maximum.outer(np.arange(size), np.arange(size)), side="right") - 1
        self._groups = [
            (
                rung == index,
                _Estimator.of(whitened, folding, response_prior(lags, mode / (2 * crossing_time), trend, quiet_top)),
            )
            for index, mode in enumerate(ladder)
            if (rung == index).any()
        ]

    def strengths(self, coefficients: Array) -> Array:
        """The prior variance of each pair of lateral modes."""
        modes = self._sideways(self._lateral, coefficients * self._whitening)
        logarithm = np.zeros(self._lateral.shape)
        for members, estimator in self._groups:
            logarithm[members] = np.log(estimator.likeliest_strength(modes[members] @ estimator.analysis))
        neighbours = blur_matrix(len(modes), 1.0)
        return np.exp(neighbours @ logarithm @ neighbours.T)

    def __call__(self, coefficients: Array, strengths: Array) -> Array:
        """Shape coefficients ``(m, m, modes)`` into blocks ``(2n, m, m)``. This is linear for fixed ``strengths``."""
        modes = self._sideways(self._lateral, coefficients * self._whitening)
        shaped = np.zeros((*self._lateral.shape, self._count))
        for members, estimator in self._groups:
            projected = modes[members] @ estimator.analysis
            shaped[members] = (projected * estimator.gain(strengths[members])) @ estimator.synthesis.T
        return self._sideways(self._lateral.T, shaped).transpose(2, 0, 1)

    def adjoint(self, blocks: Array, strengths: Array) -> Array:
        """The transpose of calling the shaper."""
        shaped = self._sideways(self._lateral, blocks.transpose(1, 2, 0))
        modes = np.zeros((*self._lateral.shape, len(self._whitening)))
        for members, estimator in self._groups:
            projected = shaped[members] @ estimator.synthesis
            modes[members] = (projected * estimator.gain(strengths[members])) @ estimator.analysis.T
        return self._sideways(self._lateral.T, modes) * self._whitening

    @staticmethod
    def _sideways(basis: Array, cube: Array) -> Array:
        return basis @ np.tensordot(basis, cube, axes=1)
