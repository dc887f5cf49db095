"""Signs that traces are not raw shot records: lost amplitudes, a muted direct wave, a sweep, or impossible depths."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.direct_wave import distances
from pylops_rom.conditioning.faults import clipped_traces
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.survey import Gathers, GatherSource
from pylops_rom.survey.traces import shot_groups

_MOST_TRACES, _FEWEST_TRACES = 400, 8
_RANGE_OF_OFFSETS = 2.5  # The ratio of far to near offset over which any raw wave weakens by a third or more.
_SAME_SIZE = 0.02  # The scatter of log size among traces that were scaled alike.
_WINDOWS, _LEVEL_IN_TIME = 6, 0.3  # The scatter of log size among the windows of a trace under gain control.
_FASTEST = 7000.0  # In m/s.
_FLAT = 0.6  # Of the moveout of the mute, or of the strongest events at all offsets.
_IMPULSIVE = 4.5  # A kurtosis. That of a sweep is 1.5 while it lasts.
_SUDDEN = 1e-4  # Of a trace's peak, within three samples of its zeros. A solver's wave rises far more slowly.
# The least ratio of a sweep's frequencies across its loud windows, and its greatest relative bandwidth in one.
_RISE, _NARROW = 1.7, 0.35


def processing_of(source: GatherSource) -> Finding | None:
    """A finding if the amplitudes or the direct wave of a line's first shots are lost.

    Raises
    ------
    InputError
        If no stage could use the traces: their depths are impossible, or they are uncorrelated vibroseis records.
    """
    if (gathers := next(shot_groups(source), None)) is None:
        return None
    _check_depths(gathers)
    away = gathers.live & (gathers.offsets != 0)
    pairs = tuple(index[:: np.count_nonzero(away) // _MOST_TRACES + 1] for index in np.nonzero(away))
    traces, distance = gathers.data[pairs].astype(float), distances(gathers)[pairs]
    if len(traces) < _FEWEST_TRACES or gathers.time.size < 8 * _WINDOWS:
        return None
    near = np.argsort(distance, kind="stable")[: max(len(traces) // 5, _FEWEST_TRACES)]
    _check_correlated(traces[near])
    if _is_muted(traces, distance, near):
        return found("muted")
    if np.quantile(distance, 0.9) < _RANGE_OF_OFFSETS * np.quantile(distance, 0.1):
        return None
    return _lost_amplitudes(traces, near)


def _check_depths(gathers: Gathers) -> None:
    """Refuse depths so great that the strongest waves had no time to go from the sources to the receivers."""
    apart = np.abs(gathers.receiver_z - gathers.source_z[:, None])[gathers.live]
    if not apart.any():
        return
    peaks = gathers.time[np.abs(gathers.data[gathers.live]).argmax(axis=1)] - min(gathers.time[0], 0)
    if np.median(apart) > _FASTEST * (np.quantile(peaks, 0.1) + gathers.interval):
        name, depths = (
            ("source", gathers.source_z)
            if gathers.source_z.max() > gathers.receiver_z.max()
            else ("receiver", gathers.receiver_z)
        )
        raise InputError(
            f"the {name}s are said to be {np.median(depths):.6g} m deep, but the traces peak before any wave could "
            f"travel that far; check the depth scalar in the headers, or give the depth ({name}_depth, --{name}-depth)"
        )


def _windows(traces: Array) -> Array:
    length = traces.shape[1] // _WINDOWS
    return traces[:, : length * _WINDOWS].reshape(len(traces), _WINDOWS, length)


def _lost_amplitudes(traces: Array, near: Array) -> Finding | None:
    # Raw traces differ in size from near to far, and so can be told from noise, which is level in time too.
    sizes = {"peak": np.abs(traces).max(axis=1), "RMS": traces.std(axis=1), "mean": np.abs(traces).mean(axis=1)}
    windows = np.log(_windows(traces[near]).std(axis=2)[:, 1:] + 1e-300)
    is_wave = np.median(np.sum(traces[:, 1:] * traces[:, :-1], axis=1) / np.sum(traces**2, axis=1)) > 0.5
    if is_wave and np.median(windows.std(axis=1)) < _LEVEL_IN_TIME and _scatter(sizes["RMS"]) < _LEVEL_IN_TIME:
        return found("gain_control")
    for name, size in sizes.items():
        if is_wave and _scatter(size) < _SAME_SIZE and clipped_traces(traces[None]).mean() < 0.5:
            return found("normalised", measure=name)
    return None


def _scatter(sizes: Array) -> float:
    return float(np.ptp(np.quantile(np.log(sizes + 1e-300), [0.1, 0.9]))) / 2


def _is_muted(traces: Array, distance: Array, near: Array) -> bool:
    """Whether the direct wave was muted: the near traces start abruptly, and their peaks hardly move out.

    A mute ahead of the first breaks is harmless, and leaves the strongest event moving out. Reflections hardly move out
    at near offsets.
    """
    size = np.abs(traces) / np.abs(traces).max(axis=1, keepdims=True)
    first = np.argmax(size > 0, axis=1)
    risen = np.take_along_axis(size, np.minimum(first[:, None] + np.arange(3), size.shape[1] - 1), axis=1).max(axis=1)
    if np.mean(((first > 3) & (risen > _SUDDEN))[near]) < 0.8 or np.ptp(distance[near]) < 0.3 * distance[near].max():
        return False
    peaks = size.argmax(axis=1)
    edge, peak = (np.polyfit(distance[near], samples[near], 1)[0] for samples in (first, peaks))
    return bool(peak < _FLAT * max(edge, np.polyfit(distance, peaks, 1)[0]))


def _check_correlated(traces: Array) -> None:
    if np.median(np.mean(traces**4, axis=1) / np.mean(traces**2, axis=1) ** 2) > _IMPULSIVE:
        return
    windows = _windows(traces / np.abs(traces).max(axis=1, keepdims=True))
    power = np.median(np.abs(np.fft.rfft(windows * np.hanning(windows.shape[2]))) ** 2, axis=0) ** 2 + 1e-300
    frequency = np.arange(power.shape[1])
    loud = power.sum(axis=1) > 1e-3 * power.sum(axis=1).max()
    centre = (power @ frequency / power.sum(axis=1))[loud]
    width = np.sqrt(np.maximum((power @ frequency**2 / power.sum(axis=1))[loud] - centre**2, 0)) / (centre + 1e-30)
    steps = np.diff(centre)
    is_steady = loud.sum() >= _WINDOWS / 2 and ((steps > 0).all() or ((steps < 0).all() and loud.sum() >= _WINDOWS - 1))
    if is_steady and centre.max() > _RISE * centre.min() and np.median(width) < _NARROW:
        raise InputError(
            "the near traces hold a sweep, whose frequency changes steadily through the record, so these are "
            "uncorrelated vibroseis records; correlate them with the sweep first"
        )
