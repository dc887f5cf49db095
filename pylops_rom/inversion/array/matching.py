"""Fitting the source again in each iteration, using the first arrivals that were just simulated.

The calibration assumes a constant velocity near the surface. If the velocity rises with depth, that biases the
amplitude, and the delay and phase of an estimated wavelet, by enough to spoil the fit of the reflections.
"""

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.array_data import ArrayData
from pylops_rom.conditioning.direct_wave import distances, first_arrival_window, near_traces
from pylops_rom.conditioning.options import Options

# A correction is small by nature; a larger one than this means that the first arrivals fit no source.
_LARGEST = 0.25


class SourceMatch:
    """Scales predicted traces to the observed ones, and filters them slightly if the wavelet is an estimate."""

    def __init__(self, data: ArrayData, options: Options) -> None:
        band, calibration, geometry = data.design.band, data.calibration, data.geometry
        wavelet, velocity = calibration.wavelet, calibration.surface_velocity
        period = 1 / max(wavelet.peak_frequency, band.highest_frequency / 4)
        self._near = near_traces(geometry, velocity * period)
        arrival = wavelet.centre + distances(geometry)[self._near] / velocity
        window = first_arrival_window(arrival, period, band.time)
        early = window.any(axis=0)
        self._window, self._basis = window[:, early], band.basis[:, early]
        self._observed = (data.observed[self._near] @ self._basis * self._window).ravel()

        self._filters = [] if options.amplitude is not None else [np.eye(band.frequency.size)]
        if options.wavelet is None:
            step, omega = step_of(band.time), 2 * np.pi / period
            derivative = np.gradient(band.basis, step, axis=1) @ band.basis.T / omega
            self._filters += [derivative, derivative @ derivative]
            if calibration.unsure:
                self._filters.append(np.cumsum(band.basis, axis=1) @ band.basis.T * step * omega)

    def __call__(self, predicted: Array) -> Array:
        """The ``predicted`` traces as they would be with the best-fitting source."""
        if not self._filters:
            return predicted
        near = predicted[self._near]
        columns = np.stack([(near @ (one @ self._basis) * self._window).ravel() for one in self._filters], axis=1)
        gap = self._observed - (near @ self._basis * self._window).ravel()
        weights = np.clip(np.linalg.lstsq(columns, gap)[0], -_LARGEST, _LARGEST)
        change = predicted.reshape(-1, predicted.shape[-1]) @ np.tensordot(weights, self._filters, axes=1)
        return predicted + change.reshape(predicted.shape)
