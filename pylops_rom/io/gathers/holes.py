"""The ground and the depths below it, where a file gives only the height of each shot and geophone itself."""

from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.io.reading import Notes, counted, option
from pylops_rom.limits import STEEPEST

_BESIDE = 0.75  # Of the step between geophones. Further from any, the ground is not known.
_LEVELLED, _WORST_LEVELLED = 0.05, 0.25  # The error of a height: as a fraction of that step, and at most in metres.
_DITCH = 0.3  # The slope at which the ground may well fall from a geophone to a single shot.
_NEARLY_ALL = 0.75
_DEEPEST_HOLE = 100.0  # Metres. Heights that differ by more have different datums.


class Buried(NamedTuple):
    """Metres below the ground of each source and each receiver. NaN is for a shot whose height cannot be right."""

    source_z: Array
    receiver_z: Array


def depths_from_heights(sources: Array, receivers: Array, notes: Notes, *, has_ground: bool) -> Buried:
    """The depths of points that are given as position + i height. ``has_ground`` says the user gave a topography."""
    (shots, shot), (geophones, geophone) = (np.unique(points, return_inverse=True) for points in (sources, receivers))
    points, is_shot = np.append(shots, geophones), np.arange(shots.size + geophones.size) < shots.size
    in_well, depth = np.append(_in_wells(shots), _in_wells(geophones)), np.zeros(points.size)
    surface = is_shot & ~in_well, ~is_shot & ~in_well
    if surface[0].any() and np.unique(points[surface[1]].real).size > 1:
        depth[surface[0]], depth[surface[1]] = _beside_each_other(points[surface[0]], points[surface[1]], notes)
    if np.isnan(depth).any():
        notes.add(
            "The shots' elevations do not fit those of the receivers beside them, and were not used; if that is wrong, "
            f"give {option('topography')}.",
            doubt=not has_ground,
        )
    if in_well.any():
        ground = np.sort((points + 1j * depth)[~in_well & ~np.isnan(depth)])
        if not ground.size:
            ground = np.array([1j * max(points.imag.max(), 0)])
            notes.add(f"All points are in wells; the ground was taken as level at {ground[0].imag:g} m.", doubt=True)
        depth[in_well] = np.maximum(np.interp(points[in_well].real, ground.real, ground.imag) - points[in_well].imag, 0)
        notes.add(
            f"{in_well.sum():,} points lie one below another, and were read as being in a well, "
            f"down to {np.nanmax(depth):.4g} m."
        )
    return Buried(depth[is_shot][shot], depth[~is_shot][geophone])


def _in_wells(points: Array) -> Array:
    """Which of some distinct points have their nearest neighbour above or below them."""
    from scipy.spatial import KDTree

    if points.size < 3:
        return np.zeros(points.size, bool)
    places = np.column_stack([points.real, points.imag])
    neighbour = KDTree(places).query(places, 2)[1][:, 1]
    step = points[neighbour] - points
    is_steep = np.abs(step.imag) > STEEPEST * np.abs(step.real) + _LEVELLED
    # A point with a mistyped height is also far below its neighbour, but that neighbour's own nearest one is level.
    chained = is_steep & is_steep[neighbour]
    if np.count_nonzero(chained) < 3:
        return np.zeros(points.size, bool)
    return is_steep | np.isin(points.real, points.real[chained])


def _beside_each_other(shots: Array, geophones: Array, notes: Notes) -> tuple[Array, Array]:
    """The depths of shots and geophones along the surface. The higher of the two are on the ground."""
    x, which = np.unique(geophones.real, return_inverse=True)
    heights = np.bincount(which, geophones.imag) / np.bincount(which)
    step, slopes = float(np.median(np.diff(x))), np.diff(heights) / np.diff(x)
    nearest = np.searchsorted((x[:-1] + x[1:]) / 2, shots.real)
    away = np.abs(shots.real - x[nearest])
    beside, none = away < _BESIDE * step, (np.zeros(shots.size), np.zeros(geophones.size))
    if not beside.any():
        return none
    beyond = slopes[0] * np.minimum(shots.real - x[0], 0) + slopes[-1] * np.maximum(shots.real - x[-1], 0)
    gap = np.interp(shots.real, x, heights) + beyond - shots.imag
    roughness = float(np.quantile(np.abs(np.diff(slopes)), _NEARLY_ALL)) if slopes.size > 1 else _DITCH
    error, usual = min(_LEVELLED * step, _WORST_LEVELLED), float(np.median(gap[beside]))
    is_common = np.mean((np.sign(usual) * gap > error + roughness * away)[beside]) >= _NEARLY_ALL
    is_common &= np.count_nonzero(beside) > 1
    # Shots at 0 over lower receivers are at sea, and elsewhere they were never levelled.
    is_unlevelled = not shots.imag.any() and (heights > 0).any() and np.abs(gap[beside]).max() > error
    if usual > _DEEPEST_HOLE or is_unlevelled or (is_common and usual < 0 and not heights.any()):
        return np.full(shots.size, np.nan), none[1]
    if is_common and usual < 0:
        below = np.interp(geophones.real, shots.real, shots.imag) - geophones.imag
        below = np.maximum(below, 0) if shots.size > x.size or not np.ptp(shots.imag) else none[1] - usual
        notes.add(
            f"The receivers lie {-usual:.4g} m below the shots beside them, and were read as buried; "
            "if they are on the ground, correct the elevations.",
            doubt=True,
        )
        return none[0], below
    if is_common:
        depth = np.where(beside, np.maximum(gap, 0), usual)
    else:
        depth = np.where(beside & (gap > error + max(roughness, _DITCH) * away), gap, 0.0)
    if depth.any():
        notes.add(
            f"Read {counted(np.count_nonzero(depth), 'shot')} as fired in holes, "
            f"up to {depth.max():.4g} m below the ground at the receivers.",
            doubt=bool(depth.max() > _DEEPEST_HOLE),
        )
    return depth, none[1]
