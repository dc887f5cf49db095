"""Velocity profiles hung from the sea floor, from measurements that cannot skip a cycle."""

from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter1d, map_coordinates
from scipy.optimize import least_squares

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.sea.arrivals import FEWEST_PICKS
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.findings import Finding, found
from pylops_rom.mappings.vertical_time import Subsurface

_KNOTS = np.array([0, 0.12, 0.3, 0.55, 1])  # Fractions of the vertical time through the modelled rock.
_RISES = np.linspace(0, 0.36, 7)  # Trial rises of log velocity from one knot to the next.
_USUAL_RISE = 0.15  # The rise that the compaction of sediments typically gives.
_MIDPOINTS = 12
_WIDEST = 1.6  # The largest ratio of offset to vertical path. Beyond it, reflections are not hyperbolic.
_FEWEST_FOLD = 5
_FINER = 16  # Traces are resampled so finely that the nearest sample will do.
# The depth that diving waves reach, relative to the longest offset, and the fraction of the gradient kept below it.
_DIVING, _SLOWING = 0.25, 0.7
_BLUR = 0.1  # The smoothing of a mean profile, in longest periods.


def linear_profile(sea: Subsurface, first: float, rise: float) -> Array:
    """The velocity of each layer: ``first`` m/s at the floor, increasing by ``rise`` times the water's velocity."""
    gradient = rise * sea.water / (sea.grid.z[-1] - sea.floor.max())
    return np.minimum(first * np.exp(gradient * sea.grid.time), first + rise * sea.water)


def mean_profile(line: MarineLine, sea: Subsurface) -> Array:
    """The smooth profile of the middle of a subsurface, blended into its trend below the reach of diving waves."""
    grid, quarter = sea.grid, len(sea.rock) // 4
    profile = np.median(sea.rock[quarter:-quarter], axis=0)
    velocity, depth = np.exp(profile), np.cumsum(np.exp(profile)) * grid.step
    seen = int(np.clip(np.searchsorted(depth + sea.floor.mean(), _DIVING * line.longest_offset), 4, grid.layers - 1))
    # Mirrored about its ends, so that the blur keeps their gradients.
    padded = np.pad(profile, grid.layers, mode="reflect", reflect_type="odd")
    smooth = np.exp(gaussian_filter1d(padded, _BLUR / line.fmin / grid.step)[grid.layers : -grid.layers])
    # Density that was read as velocity makes the top too fast, and so hides the rise below it.
    slope = max(np.polyfit(depth[:seen], velocity[:seen], 1)[0], _USUAL_RISE * velocity[:seen].mean() / depth[seen])
    risen = np.minimum(depth, depth[seen]) + _SLOWING * np.clip(depth - depth[seen], 0, depth[seen])
    trend = velocity[:seen].mean() + slope * (risen - depth[:seen].mean())
    return smooth + (trend - smooth) * np.clip((depth / depth[seen] - 0.7) / 0.6, 0, 1)


def refraction_profile(line: MarineLine, sea: Subsurface) -> Array | Finding:
    """The increasing profile whose first arrivals best fit the picks that come before the direct wave."""
    offset, legs, picks = line.first_breaks(sea.sea_floor).T[..., None]
    direct = np.hypot(offset, np.median(line.traces.source_z - line.traces.receiver_z)) / sea.water
    # Where the direct wave comes first, it shows by how much clean picks are early.
    picks = picks - min(float(np.median((picks - direct)[: max(picks.size // 8, 1)])) if picks.size else 0.0, 0.0)
    if np.count_nonzero(picks < direct - 0.6 / line.fmax) < FEWEST_PICKS:
        return found("no_refractions")

    def errors(rises: Array) -> Array:
        velocity = _through_knots(sea, rises)[::2]
        cosines = np.sqrt(np.maximum(1 - (velocity[:, None] / velocity) ** 2, 0))
        delay = 4 * sea.grid.step * np.triu(cosines).sum(axis=0) + legs * np.sqrt(sea.water**-2 - velocity**-2.0)
        early = (np.minimum(offset / velocity + delay, direct).min(axis=1) - picks[:, 0]) * line.fmin / 0.1
        # A faint refraction is often missed, so a late pick says less than an early one.
        early = np.where(early < 0, -np.sqrt(np.log1p(early**2)) / 2, early)
        # Where no ray turns, the profile goes on as sediments do.
        return np.append(early, 15 * (rises[1:] - _USUAL_RISE))

    trials = [np.append(first, np.full(_KNOTS.size - 1, _USUAL_RISE)) for first in (0.1, 0.4, 0.7)]
    fits = [least_squares(errors, trial, bounds=(0.01, 1.2), loss="cauchy") for trial in trials]
    return _through_knots(sea, min(fits, key=lambda fit: fit.cost).x)


def moveout_profile(line: MarineLine, sea: Subsurface, delay: float) -> Array | Finding:
    """The profile along whose hyperbolas the reflections stack best. The wavelet peaks at ``delay`` seconds."""
    time, speeds = sea.grid.time[::2], sea.water * np.geomspace(1, 3.2, 48)
    traces, half = (
        line.traces,
        max(np.median(np.diff(line.traces.shot_x, append=np.inf)) / 2, sea.water / line.fmax / 2),
    )
    places = np.quantile(traces.midpoint, (np.arange(_MIDPOINTS) + 1) / (_MIDPOINTS + 1))
    panel = sum(
        (_semblance(line, np.flatnonzero(np.abs(traces.midpoint - x) <= half), sea, speeds, delay) for x in places),
        np.zeros((speeds.size, time.size)),
    )
    if not panel.any():
        return found("no_moveout")
    # The water's multiples stack best of all, at speeds below that of the rock's top.
    top = np.exp(sea.rock[:, 0]).mean()
    panel *= ramp((speeds[:, None] / max(0.92 * top, 1.04 * sea.water) - 1) / 0.12)
    first = np.log(top / sea.water) + np.linspace(-0.06, 0.12, 4)
    rises = np.array(list(product(np.maximum(first, 0.01), *[_RISES] * (_KNOTS.size - 1))))
    velocity = _through_knots(sea, rises)[:, ::2]
    mean_square = np.cumsum(velocity**2, axis=1) / np.arange(1, time.size + 1)
    place = np.interp(np.sqrt(mean_square), speeds, np.arange(speeds.size))
    stacked = map_coordinates(panel, [place, np.broadcast_to(np.arange(time.size), place.shape)], order=1).sum(axis=1)
    # Many profiles stack alike, and their mean is smoother than the best.
    return _through_knots(sea, rises[np.argsort(stacked)[-len(rises) // 200 :]].mean(axis=0))


def _through_knots(sea: Subsurface, rises: Array) -> Array:
    place = np.linspace(0, 1, sea.grid.layers)
    basis = np.array([np.interp(place, _KNOTS, unit) for unit in np.eye(_KNOTS.size)])
    return sea.water * np.exp(np.cumsum(rises, axis=-1) @ basis)


def _semblance(line: MarineLine, rows: Array, sea: Subsurface, speeds: Array, delay: float) -> Array:
    """Semblance, ``(speeds, times)``, against the RMS velocity of the rock alone and the time below the sea floor."""
    from scipy.signal import hilbert, resample

    traces, rock = line.traces.only(rows), 2 * sea.grid.time[::2]
    if rows.size < _FEWEST_FOLD:
        return np.zeros((speeds.size, rock.size))
    step, data = step_of(traces.time), hilbert(line.clear[rows], 2 * traces.time.size)[:, : traces.time.size]
    data /= np.sqrt(gaussian_filter1d(np.abs(data) ** 2, 1 / line.fmin / step) + 1e-30)
    wet, offset = traces.water_path(sea.sea_floor)[:, None, None] / sea.water, traces.offset[:, None, None]
    mean_square = (sea.water**2 * wet + speeds[:, None] ** 2 * rock) / (wet + rock)
    sample = (np.sqrt((wet + rock) ** 2 + offset**2 / mean_square) + delay - traces.time[0]) / step
    # The same traces at every speed, or the slow ones would win by having fewer.
    used = (offset < _WIDEST * 0.5 * (sea.water * wet + 1.5 * sea.water * rock)) & (
        sample[:, :1] < traces.time.size - 1
    )
    fine = resample(np.pad(data, ((0, 0), (0, data.shape[1]))), 2 * _FINER * data.shape[1], axis=1)
    nearest = np.clip(np.rint(_FINER * sample).astype(int), 0, fine.shape[1] - 1)
    values, fold = fine[np.arange(rows.size)[:, None, None], nearest] * (used & (sample >= 0)), used.sum(axis=0)
    stack, energy = np.abs(values.sum(axis=0)) ** 2, (np.abs(values) ** 2).sum(axis=0)
    return (stack - energy) / np.maximum((fold - 1) * energy, 1e-30) * (fold >= _FEWEST_FOLD)
