"""Scaling traces of any amplitude and polarity to those of a survey, by a differentiable fit of their direct waves."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.array_data import ArrayData
from pylops_rom.conditioning.direct_wave import distances, dominant_period, first_arrival_window, near_traces
from pylops_rom.conditioning.records import NEAR_FIELD
from pylops_rom.errors import InputError
from pylops_rom.survey import Geometry

# Each station's fit includes this much of the average station, so one with no direct wave gets the common gain.
_POOLED = 0.01
# Shots and receivers are fitted in turn. The number of rounds is fixed, as a test of convergence would not be smooth.
_ROUNDS = 20


class Levelling:
    """Fits a gain for each shot and each receiver, so that the direct waves best match those of ``target``.

    All traces are the band's coefficients, ``(ns, nr, modes)``. Any multiple of ``target`` gives ``target``.
    """

    def __init__(self, array: ArrayData, target: Array) -> None:
        wavelet, velocity = array.calibration.wavelet, array.calibration.surface_velocity
        period, band = dominant_period(wavelet), array.design.band
        geometry, distance = array.geometry, distances(array.geometry)
        # A solver's error in the near field would pass, through the gains, to every trace.
        clear = geometry.live & (distance > min(NEAR_FIELD * array.design.spacing, distance[geometry.live].max() / 2))
        depths = {"source_z": geometry.source_z, "receiver_z": geometry.receiver_z}
        self._near = near_traces(
            Geometry(geometry.source_x, geometry.receiver_x, **depths, live=clear), velocity * period
        )
        arrival, self._basis = wavelet.centre + distance[self._near] / velocity, band.basis
        self._window = first_arrival_window(arrival, period, band.time)
        self._target = self._windowed(target)

    def __call__(self, traces: Array) -> "Levelled":
        """The traces with their gains applied, and the derivative of that operation."""
        early = self._windowed(traces)
        if not (peak := float(np.abs(early).max())):
            raise InputError(
                "the near-offset traces are zero, so there is no direct wave to scale the data by; give traces that "
                "include the direct wave"
            )
        return Levelled(traces / peak, early / peak, self._target, peak)

    def common_gain(self, traces: Array) -> float:
        """The single gain for all traces that best matches their direct waves to the target's."""
        return float(np.vdot(self._target, traces) / np.vdot(self._windowed(traces), traces))

    def has_direct_wave(self, traces: Array) -> bool:
        """Whether any near trace is non-zero, so that gains can be fitted."""
        return bool(traces[self._near].any())

    def _windowed(self, traces: Array) -> Array:
        """The direct waves of the near traces, and zero elsewhere."""
        early = np.zeros(traces.shape)
        early[self._near] = (traces[self._near] @ self._basis * self._window) @ self._basis.T
        return early


class Levelled:
    """The ``value`` of a :class:`Levelling` at ``peak * traces``, with its derivative and the transpose.

    ``early`` and ``target`` are windowed, so the fit needs only two products for each trace.
    """

    def __init__(self, traces: Array, early: Array, target: Array, peak: float) -> None:
        self._traces, self._early, self._target, self._peak = traces, early, target, peak
        self._cross, self._energy = _products(target, traces), _products(early, traces)
        self.gains, self._fits = np.ones(self._cross.shape), []
        for axis in (1, 0) * _ROUNDS:
            energy = _pooled(self.gains**2 * self._energy, axis)
            factor = _pooled(self.gains * self._cross, axis) / energy
            self._fits.append(_Fit(axis, self.gains, factor, energy))
            self.gains = factor * self.gains
        self.value = self.gains * traces

    def forward(self, change: Array) -> Array:
        """The change of ``value`` for a change of the traces."""
        cross, energy = _products(self._target, change), 2 * _products(self._early, change)
        gains = np.zeros(cross.shape)
        for fit in self._fits:
            above = _pooled(gains * self._cross + fit.gains * cross, fit.axis)
            below = _pooled(2 * fit.gains * gains * self._energy + fit.gains**2 * energy, fit.axis)
            gains = fit.factor * gains + fit.gains * (above - fit.factor * below) / fit.energy
        return (self.gains * change + gains * self._traces) / self._peak

    def adjoint(self, weights: Array) -> Array:
        """The transpose of :meth:`forward`."""
        gains = _products(self._traces, weights)
        cross, energy = np.zeros((2, *gains.shape))
        for fit in reversed(self._fits):
            factor = fit.gains * gains / fit.energy
            above, below = _pooled(factor, fit.axis), -_pooled(fit.factor * factor, fit.axis)
            cross, energy = cross + fit.gains * above, energy + fit.gains**2 * below
            gains = fit.factor * gains + above * self._cross + 2 * below * fit.gains * self._energy
        return (self.gains * weights + cross * self._target + 2 * energy * self._early) / self._peak


@dataclass(frozen=True, eq=False)
class _Fit:
    """One least-squares ``factor`` on the ``gains`` so far, from sums along ``axis``, and its denominator."""

    axis: int
    gains: Array
    factor: Array
    energy: Array


def _products(one: Array, other: Array) -> Array:
    return np.einsum("srk,srk->sr", one, other)[..., None]


def _pooled(values: Array, axis: int) -> Array:
    """Each station's sum, plus a small fraction of the mean of those sums. This map is its own transpose."""
    sums = values.sum(axis=axis, keepdims=True)
    return sums + _POOLED * sums.mean()
