"""When the source of a marine line may have fired: at the recorded time zero, or when its waves show.

The floor's echo is often far louder than the direct wave, so an arrival is known by its moveout and not by its size.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.sea.arrivals import FIRST_RISE
from pylops_rom.conditioning.sea.spectra import without_swell
from pylops_rom.conditioning.trace_list import TraceList, cosine_frequencies, envelope, filtered, low_pass
from pylops_rom.survey import SeaFloor, Wavelet

#: In longest periods. Closer onsets count as the same, since the recorder's filters delay a pulse by nearly this much.
SAME_ONSET = 0.7
# The direct wave fades with distance, and is lost among guided waves this many times the least distance farther on.
_FADED = 5.0
_APERTURE = (0.75, 2.0)  # Longest wavelengths of offset. In fewer the moveouts look alike, and more add only noise.
_FEWEST_TRACES, _MOST_TRACES = 8, 600
_SEEN, _PLAIN = 0.05, 0.5  # The semblance of an arrival that may be there, and of one that surely is.
_LAGS = 10  # In the shortest period.


class Rise(NamedTuple):
    """The ``time`` at which an arrival left the source, and its ``semblance`` on the near traces."""

    time: float
    semblance: float


def rival_onsets(
    traces: TraceList, band: tuple[float, float], water: float, given: Wavelet | None
) -> tuple[float, ...]:
    """The possible firing times, from the record and the direct wave, the recorded one first. ``water`` is in m/s."""
    recorded = 0.0 if given is None else onset_of(given)
    direct = _rise_along(traces, band, water, traces.distance)
    if direct.semblance >= _SEEN and abs(direct.time - recorded) * band[0] <= SAME_ONSET:
        return (direct.time,)
    if direct.semblance < _SEEN or given is not None:
        return (recorded,)
    return (direct.time,) if direct.semblance >= _PLAIN else (recorded, direct.time)


def onset_by_echo(traces: TraceList, band: tuple[float, float], water: float, floor: SeaFloor) -> float | None:
    """The firing time that the reflection from the sea ``floor`` shows; None if no arrival has its moveout."""
    echo = _rise_along(traces, band, water, np.hypot(traces.offset, traces.water_path(floor)))
    return echo.time if echo.semblance >= _SEEN else None


def onset_of(wavelet: Wavelet) -> float:
    """When the envelope of a wavelet first rises."""
    return _first_rise(wavelet.time, envelope(wavelet.amplitude))


def _rise_along(traces: TraceList, band: tuple[float, float], water: float, path: Array) -> Rise:
    """The first rise of the near traces, stacked along the moveout of a wave that goes ``path`` metres in water."""
    from scipy.signal import hilbert

    time, distance, (fmin, fmax) = traces.time, traces.distance, band
    aperture = np.clip(_FADED * distance.min(), *np.multiply(_APERTURE, water / fmin))
    count = max(int(np.sum(distance <= distance.min() + aperture)), _FEWEST_TRACES)
    near = np.argsort(distance, kind="stable")[: count : -(-count // _MOST_TRACES)]
    delays = path[near, None] / water
    lag = np.arange(time[0], time[-1], 1 / (_LAGS * fmax)) - np.median(delays)
    data = filtered(without_swell(traces.data[near], time, fmin), low_pass(cosine_frequencies(time), fmax))
    analytic = hilbert(data, 2 * time.size)[:, : time.size]
    analytic /= np.abs(analytic).max(axis=1, keepdims=True) + 1e-30
    samples = (lag + delays - time[0]) / step_of(time)
    aligned = map_coordinates(analytic, np.broadcast_arrays(np.arange(near.size)[:, None], samples))
    stack, power = np.abs(aligned.mean(axis=0)), np.mean(np.abs(aligned) ** 2, axis=0)
    semblance = gaussian_filter1d(stack**2, _LAGS / 3) / (gaussian_filter1d(power, _LAGS / 3) + 1e-30)
    # A loud event of another moveout leaks into the stack, but with little semblance.
    strength = stack * semblance
    return Rise(_first_rise(lag, strength), float(semblance[strength.argmax()]))


def _first_rise(time: Array, size: Array) -> float:
    return float(time[np.argmax(size > FIRST_RISE * size.max())])
