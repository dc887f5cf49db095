"""The flat elastic layers whose early arrivals match a stack of a line's traces."""

from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfilt

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.first_breaks.stacks import LAGS, Stack
from pylops_rom.modelling.elastic_layers import ElasticLayers, Solid

# Times are in periods of the first arrivals, and frequencies in cycles a period.
BANDS = 0.6, 1.0, 1.6
_HIGHEST = 2.0  # The frequency at which the simulation ends.
_REPEAT, _DAMPING = 8.0, 4.0  # The simulation repeats after this time, weaker by this many nepers.
_FILTER_ORDER, _FILTER_DELAY = 4, 0.42  # The delay is in periods of the filter's corner.
_WAVELET_LAGS = np.arange(-1.0, 2.5, 0.25)
_WAVELET_ROUNDS, _WAVELET_DAMPING = 3, 1e-5
_USUAL_LOSS = 1 / 35
# The priors: deviations of logarithms, and the wavelengths over which they are correlated in depth.
_VP_PRIOR, _VS_PRIOR, _LOSS_PRIOR = (0.1, 0.15), (0.15, 2.0), 0.7
_WAVELET_PRIOR = 10.0  # Times its peak, which leaves it free.
_FAINTEST_SHAPE = 2e-3  # Of the variance of a prior's first shape.
_INDEPENDENT = 40  # The independent numbers that a stack is taken to hold, against the priors.
_LONGEST_STEP = 0.12  # Of log velocity.
_SHARES = 1.0, 0.3  # Of a step, which are tried in turn.
_SETTLED = 0.03  # A step that lowers the objective by less than this fraction is the band's last.


class Match(NamedTuple):
    """One trial model: its ``unknowns`` around a ratio ``vp_vs``, its ``spectra`` and their ``derivatives``."""

    vp_vs: float
    unknowns: Array
    spectra: Array
    derivatives: Array


class _Compared(NamedTuple):
    """The best ``wavelet``, and the ``traces`` that it predicts, which their ``gains`` have scaled to unit length."""

    wavelet: Array
    traces: Array
    gains: Array
    by_wavelet: Array
    errors: Array


class LayeredFit:
    """Fits the ``velocity`` of layers between ``edges`` to the waveforms of a ``stack``, by Gauss-Newton steps.

    The wavelet, Q and a smooth vp/vs are unknown too. Each trace has a gain of its own.
    """

    def __init__(self, stack: Stack, edges: Array, velocity: Array, period: float, wavelength: float) -> None:
        self._stack, self._velocity, middles = stack, velocity, (edges[1:] + edges[:-1]) / 2
        self._by_vp, self._by_vs = (_shapes(middles / wavelength, *prior) for prior in (_VP_PRIOR, _VS_PRIOR))
        self._size = self._by_vp.shape[1] + self._by_vs.shape[1] + 1
        cycles = np.arange(1, _HIGHEST * _REPEAT) / _REPEAT
        s = _DAMPING / _REPEAT + 2j * np.pi * cycles
        # The next source's waves must come after the farthest window.
        length = 2 * stack.offset[-1] + (LAGS[-1] + 1) * period * velocity.max()
        self._layers = ElasticLayers(np.diff(edges), stack.offset, s / period, 1 / period, length, velocity[0])
        self._from_break = np.exp(np.outer(stack.time / period, s)).astype(np.complex64)
        passed = ramp((_HIGHEST - cycles) / (0.3 * _HIGHEST)) * np.minimum(2 * cycles, 1) ** 2
        self._pulses = (passed * np.exp(-np.outer(_WAVELET_LAGS, s))).astype(np.complex64)
        self._waves = np.exp(np.outer(s, LAGS))

    def start(self, vp_vs: float) -> Match:
        """The match of the layers as they were given, with this ratio ``vp_vs``."""
        return self.match(vp_vs, np.zeros(self._size))

    def match(self, vp_vs: float, unknowns: Array) -> Match:
        """Simulate the layers that some unknowns stand for."""
        vp = self._velocity * np.exp(self.change(unknowns))
        vs = vp / vp_vs * np.exp(self._by_vs @ unknowns[self._by_vp.shape[1] : -1])
        solid = Solid(vp, vs, _USUAL_LOSS * np.exp(_LOSS_PRIOR * unknowns[-1]))
        spectra, derivatives = self._layers(solid, self._by_vp, self._by_vs)
        derivatives[-1] *= _LOSS_PRIOR
        return Match(vp_vs, unknowns, spectra * self._from_break, derivatives * self._from_break)

    def change(self, unknowns: Array) -> Array:
        """The change in each layer's log velocity that the ``unknowns`` stand for."""
        return self._by_vp @ unknowns[: self._by_vp.shape[1]]

    def misfit(self, match: Match) -> float:
        """The share of the stack's energy that is not explained, in the whole band."""
        return float(self._compared(match, *self._band(BANDS[-1])).errors.mean())

    def improved(self, match: Match, frequency: float, steps: int, *, hold_vp: bool = False) -> Match:
        """The match after at most ``steps`` Gauss-Newton steps on the band below ``frequency``."""
        observed, waves, window = band = self._band(frequency)
        now = self._compared(match, *band)
        for _ in range(steps):
            # Offsets that flat layers explain badly count less.
            weights = _INDEPENDENT / now.errors.size / (now.errors + now.errors.mean())
            by_earth = _in_time(match.derivatives * (now.wavelet @ self._pulses), waves) * window
            by_earth[: self._by_vp.shape[1]] *= not hold_vp
            rows = np.concatenate([by_earth, _WAVELET_PRIOR * np.abs(now.wavelet).max() * now.by_wavelet]) * now.gains
            rows -= (rows * now.traces).sum(axis=2, keepdims=True) * now.traces
            root = np.sqrt(weights)[:, None]
            rows = (rows * root).reshape(len(rows), -1).astype(float)
            slope = rows @ ((observed - now.traces) * root).ravel()
            slope[: self._size] -= match.unknowns
            step = np.linalg.solve(rows @ rows.T + np.eye(len(rows)), slope)[: self._size]
            step /= max(np.abs(self.change(step)).max() / _LONGEST_STEP, 1)
            before = weights @ now.errors + match.unknowns @ match.unknowns
            for share in _SHARES:
                trial = self.match(match.vp_vs, match.unknowns + share * step)
                then = self._compared(trial, *band)
                if (after := weights @ then.errors + trial.unknowns @ trial.unknowns) < before:
                    match, now = trial, then
                    break
            if not after < (1 - _SETTLED) * before:
                break
        return match

    def _band(self, frequency: float) -> tuple[Array, Array, Array]:
        """The stack below a frequency; the waves of each frequency through the same filter; and the window."""
        low_pass = butter(_FILTER_ORDER, frequency, fs=1 / (LAGS[1] - LAGS[0]), output="sos")
        window = self._stack.window(_FILTER_DELAY / frequency).astype(np.float32)
        observed = sosfilt(low_pass, self._stack.traces) * window
        observed /= np.linalg.norm(observed, axis=1, keepdims=True)
        return observed.astype(np.float32), sosfilt(low_pass, self._waves).astype(np.complex64), window

    def _compared(self, match: Match, observed: Array, waves: Array, window: Array) -> _Compared:
        by_wavelet = _in_time(match.spectra * self._pulses[:, None], waves) * window
        gains = 1 / np.sqrt(np.mean(by_wavelet**2, axis=(0, 2)))[:, None]
        for _ in range(_WAVELET_ROUNDS):
            rows = (by_wavelet * gains).reshape(len(by_wavelet), -1).astype(float)
            normal = rows @ rows.T
            normal += _WAVELET_DAMPING * normal.diagonal().mean() * np.eye(len(rows))
            wavelet = np.linalg.solve(normal, rows @ observed.ravel()).astype(np.float32)
            traces = np.tensordot(wavelet, by_wavelet, 1)
            gains = 1 / np.linalg.norm(traces, axis=1, keepdims=True)
        return _Compared(wavelet, traces * gains, gains, by_wavelet, ((observed - traces * gains) ** 2).sum(axis=1))


def _in_time(spectra: Array, waves: Array) -> Array:
    return (spectra.reshape(-1, len(waves)) @ waves).real.reshape(*spectra.shape[:-1], -1)


def _shapes(depth: Array, deviation: float, length: float) -> Array:
    """Columns that turn white noise into a smooth profile of that ``deviation``, correlated over ``length``."""
    apart = np.abs(depth - depth[:, None]) / length
    variances, shapes = np.linalg.eigh((1 + apart) * np.exp(-apart))
    kept = variances > _FAINTEST_SHAPE * variances[-1]
    return deviation * shapes[:, kept] * np.sqrt(variances[kept])
