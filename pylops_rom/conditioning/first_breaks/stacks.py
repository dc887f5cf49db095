"""The early arrivals of a part of a line, stacked by offset as if its ground were flat layers."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.first_breaks.moveout import head_waves
from pylops_rom.conditioning.first_breaks.onsets import PERIOD, cut

#: The times of a stack's samples, in periods from its first break.
LAGS = np.arange(-1.5, 3.3, 1 / 6)
_LONGEST, _SHORTEST = 2.5, 0.75  # A window's length after the break, in periods. A shorter one holds no whole lobe.
_BEFORE_SHEAR = 0.75  # Of a traveltime. With vp/vs of 1.75 or more, no S wave comes sooner after the break.
_BIN = 0.3  # Wavelengths of offset.
_LEAST_FOLD = 0.5


@dataclass(frozen=True, eq=False)
class Stack:
    """Stacked ``traces``, sampled at ``LAGS`` around the first break, which has a ``time`` at each ``offset``.

    Each trace is free of shear waves for ``length`` periods.
    """

    offset: Array
    time: Array
    length: Array
    traces: Array

    def window(self, delay: float) -> Array:
        """The weights of the samples, after a filter that delays them by so many periods."""
        return _window(self.length, delay)


def _window(length: Array, delay: float = 0.0) -> Array:
    return ramp(2 * (LAGS - delay) + 2) * ramp(2 * (np.minimum(length + delay, LAGS[-1])[:, None] - LAGS) + 0.5)


class Arrivals:
    """Traces aligned on the first breaks that a model predicts, ready to be stacked.

    The rows of ``samples`` have ``PERIOD`` samples in a ``period``, and their breaks at the fractional sample
    ``place``. Each break comes ``time`` seconds after the shot, at ``distance`` metres from it.
    """

    def __init__(self, samples: Array, place: Array, distance: Array, time: Array, period: float) -> None:
        self._distance, self.period = distance, period
        self.wavelength = float(np.median(distance / time)) * period
        self._traces = cut(samples, place, PERIOD * LAGS)
        # The level before a break is drift, and not part of the wave.
        self._traces -= self._traces[:, LAGS < -1].mean(axis=1, keepdims=True)
        self._traces /= np.linalg.norm(self._traces * _window(self._lengths(time)), axis=1, keepdims=True) + 1e-30
        self._bin = (distance / (_BIN * self.wavelength)).astype(int)

    def stack(self, weights: Array, thickness: Array, velocity: Array) -> Stack:
        """Stack the traces by offset with these ``weights``, moving their breaks to the times of flat layers."""
        fold, traces = np.bincount(self._bin, weights), np.zeros((self._bin.max() + 1, LAGS.size))
        used = weights > 0
        np.add.at(traces, self._bin[used], weights[used, None] * self._traces[used])
        filled = fold > _LEAST_FOLD
        offset = np.bincount(self._bin, weights * self._distance)[filled] / fold[filled]
        time = head_waves(offset, thickness, velocity).min(axis=1)
        kept = (length := self._lengths(time)) >= _SHORTEST
        return Stack(offset[kept], time[kept], length[kept], traces[filled][kept])

    def _lengths(self, time: Array) -> Array:
        return np.minimum(_LONGEST, _BEFORE_SHEAR * time / self.period)
