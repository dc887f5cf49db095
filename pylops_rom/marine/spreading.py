"""Whether a source is a point or a line, from how fast its waves weaken."""

import numpy as np
from scipy.signal import resample

from pylops_rom.arrays import Array, step_of
from pylops_rom.marine.line import MarineLine
from pylops_rom.marine.stage import Fit, Stage
from pylops_rom.marine.traces import cosine_frequencies, envelope, filtered
from pylops_rom.marine.weights import point_spreading
from pylops_rom.survey import SeaFloor

_APART, _ON_THE_RISE = 1.6, 0.6  # Shortest periods: from the direct wave to the floor's echo, and to where it is read.
_LEAST_RANGE, _MOST_RANGE = 1.8, 3.5  # Of the distances. Farther off, noise outweighs the direct wave.
_LINE, _POINT = (0.25, 0.7), (0.85, 1.5)  # Powers of the distance; in theory a half, and one.
_LEAST_SHARE, _POINT_SHARE = -0.5, 0.6  # Of the extra spreading of a point. Under the first, traces were scaled.
_MOST_TRACES = 1000
_FINER = 4


def direct_wave_is_of_a_point(line: MarineLine, floor: SeaFloor) -> bool | None:
    """None if the floor's echo hides the direct wave, or if its amplitudes fit neither kind of source."""
    traces, water = line.traces, line.water_velocity
    echo = np.hypot(traces.offset, traces.water_path(floor))
    clear = np.flatnonzero(
        (echo - traces.distance > _APART * water / line.top) & (traces.offset > 0.3 * water / line.top)
    )
    if not clear.size or traces.distance[clear].max() < _LEAST_RANGE * traces.distance[clear].min():
        return None
    clear = clear[traces.distance[clear] <= _MOST_RANGE * traces.distance[clear].min()]
    clear = clear[:: -(-clear.size // _MOST_TRACES)]
    near, padded = traces.only(clear), np.pad(line.clear[clear], ((0, 0), (0, traces.time.size)))
    sizes = envelope(resample(padded, _FINER * padded.shape[1], axis=1))
    time = traces.time[0] + np.arange(sizes.shape[1]) * step_of(traces.time) / _FINER
    times = near.distance / water + line.onset + _ON_THE_RISE / line.top
    amplitude = np.array([np.interp(at, time, size) for at, size in zip(times, sizes, strict=True)])
    # The wave and its ghost leave their difference, which is proportional to that of their paths.
    ghost = np.hypot(near.offset, near.source_z + near.receiver_z) - near.distance
    power = -np.polyfit(np.log(near.distance), np.log(amplitude / ghost + 1e-30), 1)[0]
    return True if _POINT[0] < power < _POINT[1] else False if _LINE[0] < power < _LINE[1] else None


def amplitudes_are_of_a_point(stage: Stage, fit: Fit, floor: SeaFloor) -> bool | None:
    """From the amplitudes against offset, over those that a good model predicts. None if they have been levelled."""
    data, traces = stage.data, stage.data.traces
    clear = 1.0 * (cosine_frequencies(data.time) > stage.line.low)
    observed, predicted = (filtered(values, clear) ** 2 for values in (data.data, stage.predicted(fit)))
    # Far off, what the rock absorbs or converts would pass for spreading.
    near = traces.offset <= max(np.median(traces.offset), 3 * traces.offset.min())

    def trend(energy: Array) -> Array:
        ratio, shot = np.log((energy.sum(axis=1) + 1e-30) / (predicted.sum(axis=1) + 1e-30))[near], traces.shot[near]
        return ratio - (np.bincount(shot, ratio) / np.maximum(np.bincount(shot), 1))[shot]

    expected = trend(predicted * point_spreading(stage.line, traces, data.time, floor) ** 2)
    share = float(trend(observed) @ expected / (expected @ expected + 1e-30))
    return None if share < _LEAST_SHARE else share > _POINT_SHARE
