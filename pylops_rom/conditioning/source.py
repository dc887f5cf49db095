"""The wavelet, of any shape: the filter that best turns a model's impulse response into the data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.trace_list import BAND_EDGE, low_pass
from pylops_rom.conditioning.weighting import Weighted, at_unit_length
from pylops_rom.survey import Wavelet

# The wavelet's extent before and after its onset, in longest periods. The bubble and the low cut ring for that long.
_BEFORE, _AFTER = 0.35, 2.4
# Damping, relative to the mean weight of a sample. Late samples cost more, since they could mimic the water's echoes.
_TAIL_COST, _RIDGE = 0.03, 1e-4
_MOST_TRACES = 600
_PASSES = 4
_PULSE_PERIODS = 8


@dataclass(frozen=True, eq=False)
class SourceFit:
    """Fits a wavelet to traces at ``time``, as a weighted sum of band-limited pulses at whole-sample ``lags``.

    The signal lies from ``fmin`` to ``fmax`` Hz and leaves the source at ``onset``. A ``given`` wavelet is only scaled.
    """

    time: Array
    fmin: float
    fmax: float
    onset: float
    given: Wavelet | None = None
    point_source: bool = False

    @cached_property
    def lags(self) -> Array:
        """The delays of the pulses in samples, from a little before the onset to the end of the ringing."""
        first, last = self.onset - _BEFORE / self.fmin, self.onset + _AFTER / self.fmin
        if self.given is not None:
            first, last = self.given.span(0.003)
            last = min(last + 1 / self.fmin, self.time[-1])
        return np.arange(np.floor(first / self._step), np.ceil(last / self._step) + 1).astype(int)

    @property
    def duration(self) -> float:
        """The seconds that must be simulated."""
        return float(self.time[-1]) - self.start

    @property
    def start(self) -> float:
        """The time of the first lag."""
        return float(self.lags[0] * self._step)

    @cached_property
    def pulse(self) -> Wavelet:
        """The band-limited impulse."""
        fmax = self.fmax
        time, frequency = np.arange(-3 * _PULSE_PERIODS, 3 * _PULSE_PERIODS + 1) / (3 * fmax), np.linspace(0, fmax, 256)
        shape = np.cos(2 * np.pi * np.outer(time, frequency)) @ low_pass(frequency, fmax)
        return Wavelet(shape * np.kaiser(time.size, 3) / shape.max(), time)

    @cached_property
    def response_time(self) -> Array:
        """The times at which the response to the pulse is needed."""
        return self.time[0] + self._step * np.arange(-self.lags[-1], self.time.size - self.lags[0])

    def convolution(self, weights: Array) -> Array:
        """The matrix from a response to the traces of the wavelet that has ``weights`` at the lags."""
        matrix, rows = np.zeros((self.time.size, self.response_time.size)), np.arange(self.time.size)[:, None]
        matrix[rows, rows + np.arange(self.lags.size)] = weights[::-1]
        return matrix

    def fit(self, response: Array, data: Weighted) -> tuple[Array, float]:
        """The wavelet's weights that best turn each trace's ``response`` into the data, and the misfit they leave."""
        every = slice(None, None, -(-len(response) // _MOST_TRACES))
        some = data.only(every)
        (weights,), (likeness,) = self._fitted(self._columns(response[every], some), some.observed, some.share, [0])
        return weights * np.copysign(1, likeness) / (np.abs(weights).max() or 1), float(1 - abs(likeness))

    def misfits_of_gathers(
        self, response: Array, data: Weighted, gathers: list[slice], window: Array
    ) -> tuple[Array, Array]:
        """The misfit of each of the ``gathers`` with its own wavelet: over whole traces, and within ``window``."""
        columns, firsts = self._columns(response, data), [one.start for one in gathers]
        whole = self._fitted(columns, data.observed, data.share, firsts)[1]
        columns *= window[:, None]
        within = self._fitted(columns, at_unit_length(data.observed * window), data.share, firsts)[1]
        return 1 - np.abs(whole), 1 - np.abs(within)

    def _fitted(self, columns: Array, observed: Array, share: Array, firsts: list[int]) -> tuple[Array, Array]:
        """The weights and the mean correlation of each group of traces. The groups begin at ``firsts``."""
        gram, match = columns @ columns.transpose(0, 2, 1), (columns @ observed[..., None])[..., 0]
        group = np.searchsorted(firsts, np.arange(len(match)), side="right") - 1
        shares = (np.arange(len(firsts))[:, None] == group) * share
        shares /= shares.sum(axis=1, keepdims=True)

        def scales(energy: Array) -> Array:
            return (energy + 1e-8 * np.maximum.reduceat(energy, firsts)[group] + 1e-300) ** -0.5

        def energies(weights: Array) -> Array:
            return np.einsum("ti,ti->t", (gram @ weights[group, :, None])[..., 0], weights[group])

        if self._given is not None:
            weights = np.tile(self._given, (len(firsts), 1))
            return weights, shares @ (np.sum(match * weights[group], axis=1) * scales(energies(weights)))
        scale = scales(np.trace(gram, axis1=1, axis2=2))
        late = np.maximum(self.lags * self._step - self.onset, 0) * self.fmin / _AFTER
        cost = np.diag(_RIDGE + _TAIL_COST * late**2) / late.size
        for _ in range(_PASSES):
            matrix = np.tensordot(shares * scale**2, gram, 1)
            matrix += (np.trace(matrix, axis1=1, axis2=2)[:, None, None] + 1e-290) * cost
            weights = np.linalg.solve(matrix, ((shares * scale) @ match)[..., None])[..., 0]
            scale = scales(energies(weights))
        return weights, shares @ (np.sum(match * weights[group], axis=1) * scale)

    def wavelet(self, weights: Array, edge: float = BAND_EDGE) -> Wavelet:
        """The wavelet that ``weights`` stand for, tapered over the upper fraction ``edge`` of the band.

        For a point source it is the wavelet in 3D.
        """
        step = self._step / 4
        time = np.arange(self.start - 1 / self.fmin, self.lags[-1] * self._step + 1 / self.fmin, step)
        frequency = np.linspace(0, self.fmax, 513)[1:]
        spectrum = np.exp(-2j * np.pi * np.outer(frequency, self.lags * self._step)) @ weights
        fade = ramp((1 - frequency / self.fmax) / edge) * (1 - low_pass(frequency, self.fmin))
        spectrum *= fade / self._to_line(frequency)
        amplitude = (np.exp(2j * np.pi * np.outer(time, frequency)) @ spectrum).real
        band = f"{self.fmin:.2g} to {(1 - edge) * self.fmax:.2g} Hz"
        note = f"The wavelet is valid from {band}, so compare traces in that band. A zero-phase filter tapers the rest."
        return Wavelet(amplitude / np.abs(amplitude).max(), time, "estimated", notes=(note,))

    def polarity(self, weights: Array) -> int:
        """-1 if ``weights`` reverse the given wavelet, else 1. An estimated wavelet carries its own sign."""
        return -1 if self._given is not None and weights @ self._given < 0 else 1

    @property
    def _step(self) -> float:
        return step_of(self.time)

    def _to_line(self, frequency: Array) -> Array:
        """The filter from a point source's wavelet to a line source's: half a derivative, in the far field."""
        return np.sqrt(1j * frequency) if self.point_source else np.ones(frequency.size)

    @cached_property
    def _given(self) -> Array | None:
        if (wavelet := self.given) is None:
            return None
        frequency = (np.arange(512) + 0.5) / (1024 * self._step)
        # The pulse ends the band. Beyond that a smooth end keeps the weights short.
        spectrum = wavelet.spectrum(frequency) * self._to_line(frequency)
        basis = np.exp(-2j * np.pi * np.outer(frequency, self.lags * self._step))
        gain = low_pass(frequency, self.fmax) ** 2 + 1e-4
        return solve(((basis.conj().T * gain) @ basis).real, ((basis.conj().T * gain) @ spectrum).real)

    def _columns(self, response: Array, gather: Weighted) -> Array:
        """The weighted traces of a pulse at each lag, ``(traces, lags, nt)``."""
        scaled = response / (np.abs(response).max() or 1)
        shifted = sliding_window_view(scaled, self.time.size, axis=1)[:, ::-1].transpose(1, 0, 2)
        return gather.weigh(np.ascontiguousarray(shifted)).transpose(1, 0, 2).astype(float)
