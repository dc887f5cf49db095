"""Measuring the noise from the data. Power is the variance of each of a record's cosine terms."""

import numpy as np
from scipy.fft import idct
from scipy.ndimage import gaussian_filter1d

from pylops_rom.arrays import Array, by_rows
from pylops_rom.conditioning.band import Band
from pylops_rom.conditioning.trace_list import TraceList, resampled_axis
from pylops_rom.errors import InputError
from pylops_rom.survey.geometry import Geometry

_ENOUGH = 12  # Pairs of traces for a usable estimate.
_MOST_TRACES = 4000  # The most traces that a spectrum is measured on.
_DIFFERENCE = np.array([1, -4, 6, -4, 1]) / np.sqrt(70)  # Across traces; it keeps the power of incoherent noise.
_SHORTEST_SILENCE = 8  # Samples.


def total_and_noise(traces: TraceList) -> tuple[Array, Array]:
    """The power spectra of the typical trace and of the noise in it.

    Noise is estimated twice: from the differences between neighbouring traces, and from the samples before the first
    arrival. Both estimates include some signal, so the smaller is used.
    """
    from scipy.signal.windows import tukey

    if not len(traces.data):
        raise InputError("no trace is live, so the noise cannot be measured; check that the gathers hold data")
    sample, window = (
        np.unique(np.linspace(0, len(traces.data) - 1, _MOST_TRACES).astype(int)),
        tukey(traces.time.size, 0.1),
    )
    total = _typical_power(traces.data[sample], window, window.size)
    return total, np.minimum.reduce([total, _incoherent(traces, sample, window), _before_arrivals(traces, sample)])


def noise_power(coefficients: Array, geometry: Geometry, band: Band) -> Array:
    """The noise power in each of a band's ``coefficients``, ``(ns, nr, modes)``, whose gains have been removed.

    Without gains, reciprocal traces differ only by noise, so their differences are used if there are enough pairs.
    Otherwise the estimate is that of :func:`total_and_noise`.
    """
    if len(differences := _reciprocal_differences(coefficients, geometry)) >= _ENOUGH:
        # The largest differences come from wrong gains, not from noise.
        loudness = (differences**2).sum(axis=1)
        power = (differences[loudness <= 4 * np.median(loudness)] ** 2).mean(axis=0) / 2
        return np.convolve(np.pad(power, 1, mode="edge"), [0.25, 0.5, 0.25], "valid")
    (shot, receiver), modes = np.nonzero(geometry.live), coefficients.shape[-1]
    time = resampled_axis(band.time, max(min(2 * modes, band.time.size), modes))
    places = (
        geometry.source_x[shot],
        geometry.source_z[shot],
        geometry.receiver_x[receiver],
        geometry.receiver_z[receiver],
    )
    traces = TraceList(idct(coefficients[geometry.live], n=time.size, norm="ortho"), time, *places)
    return total_and_noise(traces)[1][:modes]


def nearest(axis: Array, positions: Array) -> Array:
    """The index in ``axis`` that is closest to each position."""
    return np.searchsorted((axis[1:] + axis[:-1]) / 2, positions)


def _reciprocal_differences(coefficients: Array, geometry: Geometry) -> Array:
    receiver = nearest(geometry.receiver_x, geometry.source_x)
    tolerance = 1e-4 * np.ptp(geometry.extent)
    shot = np.flatnonzero(
        (np.abs(geometry.receiver_x[receiver] - geometry.source_x) <= tolerance)
        & (np.abs(geometry.receiver_z[receiver] - geometry.source_z) <= tolerance)
    )
    one, other = (shot[side] for side in np.triu_indices(shot.size, 1))
    both = geometry.live[one, receiver[other]] & geometry.live[other, receiver[one]]
    one, other = one[both], other[both]
    return coefficients[one, receiver[other]] - coefficients[other, receiver[one]]


def _typical_power(rows: Array, window: Array, size: int) -> Array:
    def smoothed(piece: Array) -> Array:
        power = np.abs(np.fft.rfft(piece * window, 2 * size)[:, :size]) ** 2 / (window @ window)
        return gaussian_filter1d(power, 2, axis=1, mode="mirror")

    return np.median(by_rows(smoothed, rows), axis=0, overwrite_input=True)


def _incoherent(traces: TraceList, sample: Array, window: Array) -> Array:
    first = sample[sample + _DIFFERENCE.size <= len(traces.data)]
    runs = first[:, None] + np.arange(_DIFFERENCE.size)
    steps = np.diff(traces.receiver_x[runs], axis=1)
    even = (np.ptp(traces.shot[runs], axis=1) == 0) & (np.ptp(steps, axis=1) <= 0.2 * steps.mean(axis=1))
    if not even.any():
        return np.full(window.size, np.inf)
    return _typical_power(by_rows(lambda some: _DIFFERENCE @ traces.data[some], runs[even]), window, window.size)


def _before_arrivals(traces: TraceList, sample: Array) -> Array:
    """The noise power on the far traces before their power first rises; infinite if that time is too short."""
    if traces.time.size < 2 * _SHORTEST_SILENCE:
        return np.full(traces.time.size, np.inf)
    far = traces.data[sample[traces.offset[sample] >= np.quantile(traces.offset[sample], 0.8)]]
    # The differences in time hold the waves and little of the swell.
    power = np.median(gaussian_filter1d(np.diff(far, 2) ** 2, 2, axis=1), axis=0)
    quiet = np.median(power[:_SHORTEST_SILENCE])
    silence = int(0.9 * np.argmax(power > max(3 * quiet, 1e-6 * power.max())))
    if silence < _SHORTEST_SILENCE:
        return np.full(traces.time.size, np.inf)
    # So short a window spreads the swell's peak, which lowers it.
    blurred = np.arange(traces.time.size) < 3 * traces.time.size / silence
    return _typical_power(far[:, :silence], np.kaiser(silence, 6), traces.time.size) * (1 + 2 * blurred)
