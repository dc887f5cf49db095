"""Shots whose arrivals show that they did not stand where the headers say."""

import numpy as np
from scipy.ndimage import median_filter

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.survey import Picks

_FEWEST_BREAKS = 8  # The fewest breaks that show where a shot stood.
_BESIDE = 3  # Receivers that speak for a place.
_SOONER = 0.6  # Of the time beside the stated position. Slow ground seldom holds the nearest arrivals back by more.
_AS_LOUD = 0.7  # Of the traces beside the stated position. Less than one, since traces may have been balanced.
_LOUDER = 16.0  # The least ratio of the power after an onset to the power before it.
_MOST_MISPLACED = 0.5  # Of the shots. With more, the fault is not that of single shots.


def rough_onsets(traces: Array, time: Array) -> Array:
    """When each trace first grows loud, by Akaike's criterion; NaN if it never plainly does. No position is used."""
    power = np.diff(traces).astype(float) ** 2
    energy, before = (
        np.cumsum(power + 1e-5 * power.max(axis=1, keepdims=True) + 1e-300, axis=1),
        np.arange(1, time.size),
    )
    peak = power.argmax(axis=1)[:, None]
    after = np.maximum(peak + 1 - before, 1)
    quiet, loud = energy / before, np.maximum(np.take_along_axis(energy, peak, axis=1) - energy, 1e-300) / after
    first = np.where(before <= peak, before * np.log(quiet) + after * np.log(loud), np.inf).argmin(axis=1)[:, None]
    return np.where(np.take_along_axis(loud > _LOUDER * quiet, first, axis=1), time[first], np.nan)[:, 0]


def misplaced_shots(breaks: Picks, scatter: float, size: Array | None = None) -> tuple[list[float], list[Finding]]:
    """The stated positions of the shots whose ``breaks`` begin elsewhere, and a finding that names those.

    A dip steepens one side of a gather and a wrong trigger moves all of it, but both leave its apex at the shot.
    ``scatter`` is the error of a good break in seconds, and ``size`` is the amplitude of each trace.
    """
    order, moved = np.lexsort((breaks.receiver_x, breaks.source_x)), {}
    gathers = np.split(order, np.flatnonzero(np.diff(breaks.source_x[order])) + 1)
    for rows in (rows for rows in gathers if rows.size >= _FEWEST_BREAKS):
        distance, time = breaks.distance[rows], median_filter(breaks.time[rows], _BESIDE, mode="mirror")
        sides = [np.flatnonzero(sign * breaks.offset[rows] >= 0) for sign in (-1, 1)]
        beside = np.concatenate([side[np.argsort(distance[side])[:_BESIDE]] for side in sides])
        apex, stated = int(time.argmin()), float(time[beside].min())
        around = rows[max(apex - 1, 0) : apex + 2]
        is_loud = size is None or np.median(size[around]) > _AS_LOUD * np.median(size[rows[beside]])
        if -scatter < time[apex] < min(_SOONER * stated, stated - scatter) and is_loud and _rises_from(time, apex):
            source = float(breaks.source_x[rows[0]])
            moved[source] = float(breaks.receiver_x[rows[time == time[apex]]].mean())
    if len(moved) > max(_MOST_MISPLACED * len(gathers), 1):
        source, seen = next(iter(moved.items()))
        raise InputError(
            f"the positions are wrong: the arrivals of {len(moved)} of the {len(gathers)} shots begin somewhere else, "
            f"such as near {breaks.line.name(seen, '.6g')} for the shot at {breaks.line.name(source)}; check the order "
            "of the shots and of the channels, or give the positions (positions, --positions)"
        )
    return list(moved), [found("misplaced", positions=tuple(moved), seen=tuple(moved.values()))] * bool(moved)


def _rises_from(time: Array, apex: int) -> bool:
    """Whether the times go on rising away from the ``apex``, as those of a burst of noise do not."""
    sides = (side[: 3 * _BESIDE : 2] for side in (time[apex:], time[apex::-1]))
    steps = np.concatenate([np.diff(side) for side in sides])
    return bool(np.mean(steps > 0) >= 0.75 and steps.max() < 0.7 * np.abs(steps).sum())
