"""Whether a positive recording delay is one, or the length of a pre-trigger, as some recorders write it."""

from dataclasses import replace

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.io.reading import Notes, option
from pylops_rom.io.traces import TraceTable, align
from pylops_rom.survey.first_motion import NEAR_TRACES, FirstMotion

_SHOTS = 9  # Enough to outvote a few false triggers.
_QUIET = 0.1  # The most RMS in a pre-trigger, against the trace's peak. A trace of noise has a third.
_IN_WATER = (1400.0, 1650.0)  # The direct wave's speed in m/s. An echo sweeps along the cable faster.


def with_signed_delays(
    table: TraceTable, shot: Array, distance: Array, depth: Array, interval: float | None, notes: Notes
) -> TraceTable:
    """The table, with its positive delays turned negative if the traces show that they are pre-triggers.

    Each trace has the number of its ``shot``, and its receiver's ``distance`` from that and ``depth`` in metres.
    After a delay of D the shot lies D before the first sample, and after a pre-trigger D behind it.
    """
    delays = table.delays() / 1000
    late = (delays > 0) & np.array([file.content is None for file in table.files])[table.file]
    if not late.any():
        return table
    values, counts = np.unique(delays[late], return_counts=True)
    delay = float(values[counts.argmax()])
    own = late & (delays == delay)
    motions = _quiet_shots(table.select(own), shot[own], distance[own], delay, interval)
    if not motions or (fired := np.median([motion.intercept for motion in motions])) < delay / 2:
        return table

    slowness, earliest = np.median([(motion.slowness, motion.earliest) for motion in motions], axis=0)
    at_sea = bool(np.median(depth) > 0)
    is_direct_at_sea = at_sea and 1 / _IN_WATER[1] < slowness < 1 / _IN_WATER[0]
    if not is_direct_at_sea and (np.isinf(earliest) or (at_sea and slowness < 1 / _IN_WATER[1])):
        return table  # An echo says nothing of when its shot was fired.
    # Far from the shot, slow ground could hold the breaks back by twice the delay.
    is_beside = np.median([motion.distance[0] - np.ptp(motion.distance) / 2 for motion in motions]) <= 0
    is_certain = is_direct_at_sea or earliest > -delay
    seen = f"The headers give a recording delay of {delay:g} s, but the nearest traces are quiet for that long"
    if fired > 1.5 * delay or not (is_certain or is_beside):
        notes.add(f"{seen}; if it is a pre-trigger, give {option('start_time')} as {-delay:g}.", doubt=True)
        return table
    notes.add(
        f"{seen} and then show the shot, so it was read as a pre-trigger; if it is none, give {option('start_time')}.",
        doubt=not is_certain,
    )
    headers = table.headers.copy()
    headers["delay"][late] *= -1
    return replace(table, headers=headers)


def _quiet_shots(
    table: TraceTable, shot: Array, distance: Array, delay: float, interval: float | None
) -> list[FirstMotion]:
    """The first motion of a few shots, timed from the first sample; none unless most are quiet for the ``delay``."""
    traces = align(table, interval, 0.0, Notes())
    if traces.time[-1] <= delay:
        return []
    nearest = np.full(shot.max() + 1, np.inf)
    np.minimum.at(nearest, shot, distance)
    close = np.flatnonzero(nearest <= np.median(nearest[np.isfinite(nearest)]))
    motions, quiet = [], []
    for number in close[:: -(-close.size // _SHOTS)]:
        rows = np.flatnonzero(shot == number)
        rows = rows[np.argsort(distance[rows], kind="stable")[: 2 * NEAR_TRACES]]
        values = traces.read(rows).astype(float)
        live = np.flatnonzero(np.isfinite(values).all(axis=1) & (values != values[:, :1]).any(axis=1))[:NEAR_TRACES]
        if live.size:
            values = values[live] - np.median(values[live], axis=1, keepdims=True)
            motions.append(FirstMotion.of(values, traces.time, distance[rows[live]]))
            quiet.append(np.median(values[:, traces.time < delay].std(axis=1) / np.abs(values).max(axis=1)))
    return motions if motions and np.median(quiet) < _QUIET else []
