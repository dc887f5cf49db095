"""Telling a true recording delay from a pre-trigger, which some recorders write as a positive delay."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.io.formats.traces import AlignedTraces, TraceTable, align
from pylops_rom.io.reading import Notes, option
from pylops_rom.survey.first_motion import FIRST_BREAK, NEAR_TRACES, FirstMotion

_SHOTS = 9  # Enough to outvote a few false triggers.
_QUIET = 0.1  # The largest RMS of a pre-trigger, over the trace's peak. For pure noise the ratio is a third.
_MISSED = 0.5  # The part of a pre-trigger by which the shot may seem to miss its end.
_AT_TRIGGER = 0.02  # Of the delay. An echo seldom comes so close to twice that.
_DIRECT_WAVE = 0.005  # Of a trace's peak. Its ghosts can leave it far weaker than the sea floor's echo.
_IN_WATER = (1300.0, 1650.0)  # The direct wave's speed in m/s. An echo sweeps along the cable faster.


def with_signed_delays(
    table: TraceTable, shot: Array, distance: Array, depth: Array, interval: float | None, notes: Notes
) -> TraceTable:
    """The table, with its positive delays turned negative if the traces show that they are pre-triggers.

    ``shot`` is each trace's shot number. ``distance`` (from the shot) and ``depth`` are its receiver's, in metres. With
    a true delay D the shot is fired D before the first sample, and with a pre-trigger D after it.
    """
    delays = table.delays() / 1000
    late = (delays > 0) & np.array([file.content is None for file in table.files])[table.file]
    if not late.any():
        return table
    values, counts = np.unique(delays[late], return_counts=True)
    delay = float(values[counts.argmax()])
    own = late & (delays == delay)
    judge, faintest = (_at_sea, _DIRECT_WAVE) if np.median(depth) > 0 else (_on_land, FIRST_BREAK)
    motions = _quiet_shots(align(table.select(own), interval, 0.0, Notes()), shot[own], distance[own], delay, faintest)
    is_pre_trigger = bool(motions) and judge(motions, delay)
    seen = f"The headers give a recording delay of {delay:g} s, but the nearest traces are quiet for about that long"
    if is_pre_trigger is None:
        notes.add(f"{seen}; if it is a pre-trigger, give {option('start_time')} as {-delay:g}.", doubt=True)
    if not is_pre_trigger:
        return table
    notes.add(f"{seen} and then show the shot, so it was read as a pre-trigger; {option('start_time')} overrules that.")
    return table.with_words(delay=np.where(late, -table.headers["delay"], table.headers["delay"]))


def _on_land(motions: list[FirstMotion], delay: float) -> bool | None:
    """Whether the ``delay`` is a pre-trigger; None if it may be."""
    earliest, fired, latest = np.median([(one.earliest, one.intercept, one.latest) for one in motions], axis=0)
    if np.isinf(earliest):
        # A flat event is an echo, which says nothing of when its shot was fired; or else the trigger's crosstalk.
        return None if abs(latest - delay) < _AT_TRIGGER * delay else False
    if latest < (1 - _MISSED) * delay:
        return False
    # Unless the waves are too late for any ground, a slow near surface could hold them back by twice the delay.
    return True if earliest > -delay and fired < (1 + _MISSED) * delay else None


def _at_sea(motions: list[FirstMotion], delay: float) -> bool | None:
    """As :func:`_on_land`, from the direct wave: the first or the strong motion, whichever has the water's speed."""
    period = np.median([one.period for one in motions])
    for lines in [one.line(one.time) for one in motions], [one.line(one.blow) for one in motions]:
        slowness, fired = np.median(lines, axis=0)
        if 1 / _IN_WATER[1] < slowness < 1 / _IN_WATER[0]:
            if fired < (1 - _MISSED) * delay:
                return False
            # The wavelet may itself be late by a period or so.
            return True if delay > period and fired < (1 + _MISSED) * delay else None
    # An arrival that is slower than water was recorded by buried geophones.
    return _on_land(motions, delay) if slowness > 1 / _IN_WATER[1] else False


def _quiet_shots(
    traces: AlignedTraces, shot: Array, distance: Array, delay: float, faintest: float
) -> list[FirstMotion]:
    """The first motion of a few shots, timed from the first sample; none unless most are quiet for the ``delay``."""
    if traces.time[-1] <= delay:
        return []
    nearest = np.full(shot.max() + 1, np.inf)
    np.minimum.at(nearest, shot, distance)
    close = np.flatnonzero(nearest <= np.median(nearest[np.isfinite(nearest)]))
    motions, quiet = [], []
    for number in close[:: -(-close.size // _SHOTS)]:
        rows = np.flatnonzero(shot == number)
        rows = rows[np.argsort(distance[rows], kind="stable")]
        # Far from the shot, neighbours are too alike in distance to show a slope.
        every = max(np.count_nonzero(distance[rows] < 2 * nearest[number]) // NEAR_TRACES, 1)
        rows = rows[::every][: 2 * NEAR_TRACES]
        values = traces.read(rows).astype(float)
        live = np.flatnonzero(np.isfinite(values).all(axis=1) & (values != values[:, :1]).any(axis=1))[:NEAR_TRACES]
        if live.size:
            values = values[live] - np.median(values[live], axis=1, keepdims=True)
            motions.append(FirstMotion.of(values, traces.time, distance[rows[live]], faintest))
            quiet.append(np.median(values[:, traces.time < delay].std(axis=1) / np.abs(values).max(axis=1)))
    return motions if motions and np.median(quiet) < _QUIET else []
