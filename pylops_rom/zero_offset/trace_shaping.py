"""Shaping of noisy traces with any wavelet into the folded response to a Gaussian pulse under a rigid surface.

As for arrays, the estimate is the posterior mean of a response that starts at time zero, given the finite record. The
ratio of reflectivity to noise is estimated for each trace by maximum likelihood.
"""

import warnings
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, even_axis, finite, positive, step_of
from pylops_rom.conditioning.band import blur_matrix, ramp
from pylops_rom.errors import InputError, RomWarning
from pylops_rom.io.tables.wavelets import as_wavelet
from pylops_rom.limits import Limits
from pylops_rom.memory import require_memory
from pylops_rom.survey import Surface, Wavelet
from pylops_rom.survey.geometry import check_surface
from pylops_rom.survey.wavelet import gaussian_pulse
from pylops_rom.zero_offset.trace_wavelet import aligned, as_recorded, common_trace, direct_wavelet

_TAU_PER_SIGMA = 1.25
_CYCLES_PER_SIGMA = 0.483  # Where the Gaussian's spectrum falls to a hundredth.
_TREND = 10.0  # Over the record, a steady gradient may change log velocity as much as this many single interfaces.
# The fraction of its peak down to which the wavelet's spectrum is trusted.
_FLOOR_IF_EXACT, _FLOOR_IF_NOT = 1e-5, 1e-2
_BACKGROUND_DOUBT = 0.05
_MOST_UNCERTAINTY = 0.1
_WEAKEST_DIRECT_WAVE = 0.4
_SAMPLE = 512  # Traces that the wavelet is read from.


@dataclass(frozen=True, eq=False)
class ShapedTraces:
    """Traces that :func:`shape_traces` has prepared for :func:`invert_1d`.

    Attributes
    ----------
    data
        The folded response to the Gaussian pulse of unit area, in 1/s, of shape ``(..., 2n)``. A dead trace is zero.
    tau, sigma
        The time between samples and the pulse's width, in seconds.
    wavelet
        The pulse as it appears on the traces, whether it was given or estimated.
    uncertainty
        For each trace, the standard deviation of log velocity at the bottom that is due to noise and missing
        frequencies. It has the shape of ``data`` without the last axis, and is zero for a dead trace.

    Examples
    --------
    Whatever its scale and polarity, a direct wave becomes twice the Gaussian of unit area.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> time, wavelet = np.arange(150) * 0.002, rom.ricker_wavelet(25, centre=0.06)
    >>> shaped = rom.shape_traces(-7 * wavelet(time), time, wavelet=wavelet)
    >>> round(float(shaped.data[0] * shaped.sigma * np.sqrt(2 * np.pi)), 3), round(float(shaped.tau / shaped.sigma), 3)
    (2.0, 1.25)
    """

    data: Array = field(repr=False)
    tau: float
    sigma: float
    wavelet: Wavelet
    uncertainty: Array = field(repr=False)


def shape_traces(
    traces: ArrayLike,
    time: ArrayLike,
    *,
    wavelet: Wavelet | str | None = None,
    reflectivity_scale: float | None = None,
    surface: Surface | None = None,
    sigma: float | None = None,
) -> ShapedTraces:
    """Turn zero-offset traces of any wavelet, delay, polarity and noise into the input of :func:`invert_1d`.

    Parameters
    ----------
    traces, time
        The traces, ``(..., nt)``, at any scale, and the ``nt`` evenly spaced times of the samples in seconds.
    wavelet, reflectivity_scale, surface
        As for :func:`invert_section`.
    sigma
        The width in seconds of the Gaussian pulse that the traces are shaped to. By default it is chosen to match the
        wavelet's maximum frequency.

    Returns
    -------
    ShapedTraces
        The traces, ``(..., 2n)`` in 1/s, with the ``tau`` and ``sigma`` to invert them with.

    Warns
    -----
    RomWarning
        If the wavelet had to be shifted in time or differs from the direct wave, if low frequencies are missing, or if
        some traces are very noisy.

    Examples
    --------
    This Ricker trace has reversed polarity, a reflection coefficient of 0.2 at 200 m, and a surface multiple:

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> time, wavelet = np.arange(300) * 0.002, rom.ricker_wavelet(25, centre=0.06)
    >>> trace = wavelet(time) + 2 * sum(0.2**k * wavelet(time - 0.2 * k) for k in (1, 2))
    >>> shaped = rom.shape_traces(-7 * trace, time, wavelet=wavelet)
    >>> profile = rom.invert_1d(shaped.data, tau=shaped.tau, sigma=shaped.sigma, surface_velocity=2000)
    >>> np.interp([100, 400], profile.depth, profile.velocity).round(-2)
    array([2000., 3000.])
    """
    data, axis = finite("traces", traces), even_axis("time", time)
    if data.shape[-1:] != axis.shape:
        raise InputError(f"traces has shape {data.shape}, but its last axis must match the {axis.size} times")
    rows = data.reshape(-1, axis.size)
    shaper, live = TraceShaper(rows, axis, wavelet, reflectivity_scale, surface, sigma), rows.any(axis=1)
    require_memory(shaper.bytes_per_trace * len(rows), f"shaping {len(rows)} traces", "pass fewer traces at a time")
    shaped, uncertainty = np.zeros((len(rows), shaper.samples)), np.zeros(len(rows))
    shaped[live], uncertainty[live] = shaper(rows[live])
    if (bad := np.isnan(uncertainty)).any():
        raise InputError(
            f"{bad.sum()} traces have no direct wave, and the first of them is in row {bad.argmax()}; leave them out"
        )
    for doubt in (*shaper.warnings, *shaper.low_frequency_warnings(uncertainty[live])):
        warnings.warn(doubt, RomWarning, stacklevel=2)
    batch = data.shape[:-1]
    return ShapedTraces(
        shaped.reshape(*batch, -1), shaper.tau, shaper.sigma, shaper.wavelet, uncertainty.reshape(batch)
    )


class TraceShaper:
    """A shaping filter designed for the rows of ``traces``. If it is ``guided``, each call brings a background."""

    def __init__(
        self,
        traces: Array,
        time: Array,
        wavelet: Wavelet | str | None,
        scale: float | None,
        surface: Surface | None,
        sigma: float | None,
        *,
        guided: bool = False,
    ) -> None:
        self._surface = surface or ("rigid" if scale is None else "absorbing")
        check_surface(self._surface)
        if scale is not None:
            positive("the size of reflectivity_scale", abs(scale))
        given = as_wavelet(wavelet)
        Limits.of_record(time).check(wavelet=given, reflectivity_scale=scale, sigma=sigma and positive("sigma", sigma))
        self.wavelet, self.warnings = _wavelet(traces, time, given, scale)
        # Processing leaves a stack no exact wavelet, even where it leaves it no noise.
        self._scale, self._floor = scale, _FLOOR_IF_EXACT if scale is None and given else _FLOOR_IF_NOT
        highest = min(self.wavelet.band(1e-2)[1], 0.5 / step_of(time))
        self.sigma = _CYCLES_PER_SIGMA / highest if sigma is None else positive("sigma", sigma)
        self.tau = _TAU_PER_SIGMA * self.sigma
        duration = time[-1] - self.wavelet.span(0.1)[1]
        self.samples = 2 * (int(duration / self.tau) // 2)
        if self.samples < 6:
            raise InputError(
                f"the record ends at {time[-1]:.4g} s, which is too soon after the wavelet at "
                f"{self.wavelet.centre:.4g} s for a pulse {self.sigma:.3g} s wide; check that the wavelet's times are "
                "in seconds, on the data's time axis"
            )
        step = max(step_of(time), 0.5 / self.wavelet.band(1e-5)[1])
        count = (time[-1] - self.wavelet.span(1e-4)[0]) / step
        require_memory(
            8 * count * (6 * time.size + 6 * count + self.samples),
            f"shaping traces of {time.size} samples",
            "shorten or resample the traces",
        )
        self.lags = step * np.arange(int(count) + 1)
        self._factorise(time, guided)
        times = self.tau * np.arange(self.samples)[:, None]
        self._folding = gaussian_pulse(times - self.lags, self.sigma) + gaussian_pulse(times + self.lags, self.sigma)

    @property
    def bytes_per_trace(self) -> float:
        """The memory that a call needs for each trace."""
        return 40.0 * len(self._direct) + 300.0 * self.lags.size

    def _factorise(self, time: Array, guided: bool) -> None:
        lags, (first, last) = self.lags, self.wavelet.span(0.1)
        self._direct, self._convolution = self.wavelet(time), _convolution(self.wavelet, time, lags)
        if guided:
            # The background is taken to be nearly right in all that is smoother than the wavelet.
            smooth = blur_matrix(lags.size, (last - first) / lags[1])
            prior = np.eye(lags.size) - (1 - _BACKGROUND_DOUBT) * smooth.T
        else:
            prior = np.column_stack([np.eye(lags.size), np.full(lags.size, _TREND / lags.size)])
        design = self._convolution
        if self._scale is None:
            # An echo from the very top cannot be told from the direct wave, whose size is unknown.
            prior = prior * ramp(lags / (3 * self.sigma) - 0.5)[:, None]
            self._dual = self._direct / (self._direct @ self._direct)
            design = design - np.outer(self._direct, self._dual @ design)
        self._analysis, self._singular, right = np.linalg.svd(design @ prior, full_matrices=False)
        self._synthesis = prior @ right.T
        # The change of log velocity down to the bottom, smoothed over the wavelet.
        total = 2 * ramp((self.samples * self.tau - lags) / (last - first)) @ prior
        self._total = right @ total
        self._unseen = max(total @ total - self._total @ self._total, 0.0)

    def __call__(self, traces: Array, background: Array | None = None) -> tuple[Array, Array]:
        """Return the shaped live ``traces`` and their uncertainty. ``background`` is the reflectivity at ``lags``."""
        sign = {"rigid": 1, "absorbing": 0, "free": -1}[self._surface]
        # The surface's own echo doubles what a sensor on it hears of each arrival.
        heard = 2 * sign or 1
        expected = np.zeros((1, self.lags.size))
        if background is not None:
            expected = _with_multiples(_reflection_response(background), sign)
        if self._scale is None:
            size = np.abs(traces).max(axis=1, keepdims=True)
            direct = self._direct + heard * expected @ self._convolution.T
            early = ramp(self._direct**2 / np.max(self._direct**2)) * self._direct
            rough = (traces @ early / (direct @ early))[:, None]
            left = (traces - rough * direct) / size
            found, spread = self._estimate(left - np.outer(left @ self._dual, self._direct))
            gain = rough / size + ((left - found @ self._convolution.T) @ self._dual)[:, None]
            # No echo is much stronger than the direct wave, so such a trace has none.
            gain[np.abs(gain) * np.abs(self._direct).max() < _WEAKEST_DIRECT_WAVE] = np.nan
            response = (found + rough / size * heard * expected) / (heard * gain)
            spread /= np.abs(heard * gain[:, 0])
        else:
            found, spread = self._estimate(traces / self._scale - expected @ self._convolution.T)
            response = expected + found
        response = _with_multiples(response, 1 - sign)
        return self._folding[:, 0] + 2 * response @ self._folding.T, spread

    def _estimate(self, rows: Array) -> tuple[Array, Array]:
        projected, power, count = rows @ self._analysis, self._singular**2, rows.shape[1]
        rest = ((rows - projected @ self._analysis.T) ** 2).sum(axis=1, keepdims=True) + 1e-300
        ratios = np.geomspace(1e-2, self._floor**-2, 49) / np.quantile(power, 0.95)
        variance = 1 + ratios[:, None] * power
        noise = (projected**2 @ (1 / variance).T + rest) / count
        best = np.argmin(count * np.log(noise) + np.log(variance).sum(axis=1), axis=1)
        found = (projected * (ratios[:, None] * self._singular / variance)[best]) @ self._synthesis.T
        doubt = ratios * ((self._total**2 / variance).sum(axis=1) + self._unseen)
        return found, np.sqrt(noise[np.arange(len(rows)), best] * doubt[best])

    def low_frequency_warnings(self, uncertainty: Array) -> list[str]:
        """A warning if noise or missing low frequencies leave the velocity's trend with depth uncertain."""
        if not (typical := float(np.median(uncertainty))) > _MOST_UNCERTAINTY:
            noisy = np.count_nonzero(uncertainty > 2 * _MOST_UNCERTAINTY)
            return [f"{noisy} traces are so noisy that their velocity trend is uncertain by over 20%"] if noisy else []
        low = self.wavelet.band(0.1)[0]
        why = f"the wavelet has little energy below {low:.3g} Hz" if low else "they are weaker than the noise"
        return [
            f"low frequencies are missing ({why}), so the velocity is uncertain by {typical:.0%} at the bottom; you "
            "can trust its contrasts but not its trend with depth, unless you give a background velocity"
        ]


def _wavelet(traces: Array, time: Array, given: Wavelet | None, scale: float | None) -> tuple[Wavelet, list[str]]:
    live = np.flatnonzero(traces.any(axis=1))
    if not live.size:
        raise InputError("every trace is dead, so there is nothing to invert")
    common = common_trace(traces[live[:: -(-live.size // _SAMPLE)]].astype(float))
    if given is None:
        if scale is not None:
            raise InputError("reflectivity_scale is relative to a given wavelet; give the wavelet too")
        return direct_wavelet(common, time), []
    if scale is not None:
        return as_recorded(given), []
    return aligned(as_recorded(given), common, time)


def _convolution(wavelet: Wavelet, time: Array, lags: Array) -> Array:
    return np.column_stack([wavelet(time - lag) for lag in lags])


def _with_multiples(response: Array, sign: int) -> Array:
    """The series ``r / (1 − sign · r)``. A complex frequency damps what would wrap around."""
    if not sign:
        return response
    count = response.shape[1]
    damping = np.exp(-3.0 * np.arange(count) / count)
    spectrum = np.fft.rfft(response * damping, 4 * count)
    return np.fft.irfft(spectrum / (1 - sign * spectrum))[:, :count] / damping


def _reflection_response(coefficients: Array) -> Array:
    """The reflection response, with internal multiples, of layers that are one lag thick in two-way time."""
    count = coefficients.shape[1]
    damping = np.exp(-5.0 * np.arange(count) / count)
    delay = np.exp(-5.0 / count - 1j * np.pi * np.arange(count + 1) / count)
    echo = np.zeros((len(coefficients), count + 1), complex)
    for coefficient in coefficients.T[::-1, :, None]:
        echo *= delay
        echo = (coefficient + echo) / (1 + coefficient * echo)
    return np.fft.irfft(echo)[:, :count] / damping
