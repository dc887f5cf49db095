"""Where a wave seems to begin on a single trace. All lengths of time are in periods of the first arrivals."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from pylops_rom.arrays import Array, step_of
from pylops_rom.survey.interpolation import cubic_weights

#: Samples in a period, after :func:`resampled`.
PERIOD = 20
_QUARTER, _HALF = PERIOD // 4, PERIOD // 2
#: A lobe this many times the noise before it is as likely to be an arrival as not. Noise alone reaches three.
_CLEAR = 4.0
#: What is weaker than this part of the next period is no arrival, however clear, but a filter's ringing.
_PRECURSOR = 0.01
#: The same limit while the air wave passes. That wave is weak and shrill, and shakes the ground less than what follows.
_AIR_WAVE = 0.03
#: The range of the speed of sound in m/s, with room for temperature, wind and an early trigger.
_SOUND = (300.0, 420.0)
#: Periods before its shot from which a trace counts as noise, and from which a lobe can be the shot's.
_NOISE_BEFORE, LOBE_BEFORE = 3.0, 0.5
_LEFT_TO_LATER = 0.1  # Of the evidence for a lobe that follows a clear one, in case that was a burst of noise.


def resampled(traces: Array, time: Array, period: float) -> tuple[Array, Array]:
    """The traces, smoothed, at unit peak and at ``PERIOD`` samples a period; and their new times."""
    step, interval = period / PERIOD, step_of(time)
    place = np.arange(0, time.size - 1 + 1e-9, step / interval)
    smooth = gaussian_filter1d(_unit_peak(traces), step / interval, mode="nearest")
    nodes, weights = cubic_weights(place, time.size)
    values = sum(smooth[:, node] * weight.astype(np.float32) for node, weight in zip(nodes, weights, strict=True))
    return np.asarray(values), time[0] + interval * place


def _unit_peak(traces: Array) -> Array:
    return (traces / np.abs(traces).max(axis=1, keepdims=True)).astype(np.float32)


# An octave is strong at this share of the peak power. The strong octaves end at most this many times above the dominant
# frequency.
_STRONG, _WIDEST_PULSE = 0.3, 2.2


def dominant_period(traces: Array, interval: float) -> float:
    """The period in seconds at which most traces are strongest, however loud each is."""
    centred = traces - traces.mean(axis=1, keepdims=True)
    size = max(traces.shape[1], 256)
    power = np.abs(np.fft.rfft(centred * np.hanning(traces.shape[1] + 2)[1:-1] ** 0.25, size)) ** 2
    power = (power / (power.sum(axis=1, keepdims=True) + 1e-300)).mean(axis=0)
    frequency = np.fft.rfftfreq(size, interval)
    # Weighted by octave, so that neither drift nor hiss decides.
    loudest = np.average(frequency, weights=power**2 * frequency + 1e-300)
    # A pulse with a loud, slow wake is still as sharp as its highest strong octave.
    by_octave = power * frequency
    edge = frequency[np.flatnonzero(by_octave >= _STRONG * by_octave.max())[-1]]
    return float(1 / max(loudest, edge / _WIDEST_PULSE if edge < frequency[-1] / 2 else 0))


def lobes(traces: Array) -> Array:
    """At each sample, how far a lobe that began there would stand from the level before it."""
    mean = uniform_filter1d(traces, _QUARTER, mode="nearest")
    return shifted(mean, -_QUARTER) - shifted(mean, _QUARTER // 2)


def shifted(values: Array, count: int, fill: float | None = None) -> Array:
    """Rows delayed by ``count`` samples, continued as at their ends or with ``fill``."""
    place = np.arange(values.shape[1]) - count
    moved = values[:, np.clip(place, 0, values.shape[1] - 1)]
    if fill is not None:
        moved[:, (place < 0) | (place >= values.shape[1])] = fill
    return moved


def _air_wave(distance: Array, since: Array) -> Array:
    """Where sound that has come ``distance`` metres would begin a lobe, at times ``since`` the shot."""
    step = step_of(since[0])
    first, last = distance[:, None] / _SOUND[1] - _HALF * step, distance[:, None] / _SOUND[0] + PERIOD * step
    return (since > first) & (since < last)


def evidence(traces: Array, distance: Array, fired: Array, time: Array) -> Array:
    """For each sample, from 0 to 1, how sure it is that the trace's first lobe begins there; with the lobe's sign.

    Each trace lies ``distance`` metres from a shot that was ``fired`` at about that ``time``.
    """
    height, since, period = lobes(traces), (time - fired[:, None]).astype(np.float32), PERIOD * step_of(time)
    power, heard = height**2, since > -_NOISE_BEFORE * period
    count = shifted(np.cumsum(heard, axis=1, dtype=np.float32), _HALF, 0)
    # A record may start with its first break, so its quietest part stands in for a period of noise before it.
    quiet = np.quantile(uniform_filter1d(power, 2 * PERIOD)[:, ::_QUARTER], 0.1, axis=1, keepdims=True)
    noise = (shifted(np.cumsum(power * heard, axis=1), _HALF, 0) + _HALF * np.abs(quiet)) / (count + _HALF)
    following = shifted(maximum_filter1d(power, PERIOD + 1), -_HALF)
    least = np.where(_air_wave(distance, since), np.float32(_AIR_WAVE), np.float32(_PRECURSOR))
    noise += least**2 * following + 1e-12
    clear = power / (power + _CLEAR**2 * noise) * (since > -LOBE_BEFORE * period)
    rises, falls = (np.maximum.accumulate(clear * (sign * height > 0), axis=1) for sign in (1, -1))
    # Within half a period, an earlier lobe of the same sign is this one's own flank.
    other = np.where(height > 0, shifted(falls, 2, 0), shifted(rises, 2, 0))
    first = 1 - (1 - _LEFT_TO_LATER) * np.maximum(shifted(np.maximum(rises, falls), _HALF, 0), other)
    highest = np.where(height > 0, maximum_filter1d(height, _HALF + 1), -maximum_filter1d(-height, _HALF + 1))
    return np.sign(height) * clear * first * (height / np.where(highest == 0, 1, highest)) ** 2


def cut(traces: Array, centre: Array, lags: Array) -> Array:
    """Each row at ``lags`` samples from its own fractional ``centre``, continued as at its ends."""
    place = np.clip(centre[:, None] + lags, 0, traces.shape[1] - 1)
    left = np.minimum(place.astype(int), traces.shape[1] - 2)
    rows, part = np.arange(len(traces))[:, None], (place - left).astype(np.float32)
    return traces[rows, left] * (1 - part) + traces[rows, left + 1] * part


def peak_place(values: Array) -> Array:
    """The fractional index of each row's maximum."""
    rows, best = np.arange(len(values)), np.clip(values.argmax(axis=1), 1, values.shape[1] - 2)
    before, top, after = (values[rows, best + step] for step in (-1, 0, 1))
    return best + np.clip((after - before) / np.maximum(2 * (2 * top - before - after), 1e-12), -1, 1)


def break_place(pulses: Array, centre: int, noise: float) -> Array:
    """Where the positive lobe near sample ``centre`` comes clear of ``noise``, a part of its height.

    That is where people pick. It is read off the tangent to the lobe's flank, and with one noise for a whole line,
    so that it does not depend on how strong an arrival is.
    """
    slope = np.gradient(pulses, axis=1)
    steepest = centre - _QUARTER + peak_place(slope[:, centre - _QUARTER : centre + _HALF - 1])
    level = cut(pulses, steepest, np.arange(-_HALF, -_QUARTER + 1)).mean(axis=1)
    rise, rate = (cut(values, steepest, np.zeros(1))[:, 0] for values in (pulses, slope))
    # A lobe is steepest at about half its height.
    hidden = min(2 * _CLEAR * noise, 0.5)
    return steepest - (1 - hidden) * np.clip((rise - level) / np.maximum(rate, 1e-12), 0, _QUARTER + 1)
