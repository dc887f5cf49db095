"""Whether a source is a point or a line, from how fast its waves weaken."""

import numpy as np
from scipy.ndimage import map_coordinates

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.conditioning.sea.spectra import without_swell
from pylops_rom.conditioning.sea.weights import point_spreading
from pylops_rom.conditioning.trace_list import cosine_frequencies, filtered
from pylops_rom.inversion.sea.band import SeaBand
from pylops_rom.objectives.waveforms import Fit
from pylops_rom.survey import SeaFloor

# In shortest periods: the least time from the direct wave to the floor's echo, and how far past its onset it is read.
_APART, _READ_TO = 1.3, 0.7
_LEAST_RANGE = 1.8  # The least ratio of the farthest distance to the nearest.
# Ranges of the exponent of decay with distance. In theory it is a half for a line, and one for a point.
_LINE, _POINT = (0.25, 0.7), (0.85, 1.5)
# Fractions of the extra spreading of a point source. Below the first, the traces must have been scaled.
_LEAST_SHARE, _POINT_SHARE = -0.5, 0.6
_GROUPS = 6


def direct_wave_is_of_a_point(line: MarineLine, floor: SeaFloor) -> bool | None:
    """Whether the direct wave decays as that of a point source does, and not as that of a line source.

    It is None if the floor's echo hides the direct wave, or if the amplitudes fit neither kind of source.
    """
    traces, water = line.nearest, line.water_velocity
    apart = np.hypot(traces.offset, traces.water_path(floor)) - traces.distance > _APART * water / line.fmax
    clear = apart & (traces.offset > 0.3 * water / line.fmax)
    if (
        not (clear.any() and line.has_amplitudes)
        or traces.distance[clear].max() < _LEAST_RANGE * traces.distance[clear].min()
    ):
        return None
    near, rate = traces.only(clear), 1 / step_of(traces.time)
    data = without_swell(near.data, near.time, line.fmin)
    times = near.distance[:, None] / water + line.onset + np.linspace(-_APART, 0, 16) / line.fmax + _READ_TO / line.fmax
    rows = np.broadcast_to(np.arange(len(data))[:, None], times.shape)
    waves = map_coordinates(data, [rows, (times - near.time[0]) * rate], order=3)
    # The wave and its ghost leave their difference, which is proportional to that of their paths.
    if line.surface == "free":
        waves /= (np.hypot(near.offset, near.source_z + near.receiver_z) - near.distance)[:, None]
    groups = np.array_split(np.argsort(near.distance), min(_GROUPS, len(data)))
    sizes = np.array([np.mean(waves[group] @ waves.mean(axis=0)) for group in groups])
    if sizes.min() <= 0:
        return None
    power = -np.polyfit([np.log(near.distance[group]).mean() for group in groups], np.log(sizes), 1)[0]
    return True if _POINT[0] < power < _POINT[1] else False if _LINE[0] < power < _LINE[1] else None


def amplitudes_are_of_a_point(band: SeaBand, fit: Fit, floor: SeaFloor) -> bool | None:
    """Whether the amplitudes fall with offset as a point source's do, relative to a good model's prediction.

    It is None if the traces have been scaled.
    """
    data, traces = band.data, band.data.traces
    if not band.line.has_amplitudes:
        return None
    clear = 1.0 * (cosine_frequencies(data.time) > band.line.fmin)
    observed, predicted = (filtered(values, clear) ** 2 for values in (data.data, band.predicted(fit)))
    # Far off, what the rock absorbs or converts would pass for spreading.
    near = traces.offset <= max(np.median(traces.offset), 3 * traces.offset.min())

    def trend(energy: Array) -> Array:
        ratio, shot = np.log((energy.sum(axis=1) + 1e-30) / (predicted.sum(axis=1) + 1e-30))[near], traces.shot[near]
        return ratio - (np.bincount(shot, ratio) / np.maximum(np.bincount(shot), 1))[shot]

    expected = trend(predicted * point_spreading(band.line, traces, data.time, floor) ** 2)
    share = float(trend(observed) @ expected / (expected @ expected + 1e-30))
    return None if share < _LEAST_SHARE else share > _POINT_SHARE
