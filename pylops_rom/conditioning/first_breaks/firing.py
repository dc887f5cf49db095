"""Roughly when each shot was fired, so that neither an earlier event nor the trigger's pulse passes for a break."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from pylops_rom.arrays import Array, step_of
from pylops_rom.survey.first_motion import FASTEST_GROUND, NEAR_TRACES, FirstMotion

#: In a trigger pulse, the far traces change this many times faster than just after it. Noise alone reaches four.
_SUDDEN = 8.0
_AUDIBLE = 1e-3  # Of the far traces' peaks. A weaker pulse is no match for any first break.


class Firing(NamedTuple):
    """The ``traces`` without trigger crosstalk, each one's firing ``time``, and whether each had ``crosstalk``.

    The firing time is the record's time zero unless the nearest traces contradict it. It is then estimated to a
    fraction of a period.
    """

    traces: Array
    time: Array
    crosstalk: Array

    @classmethod
    def of(cls, traces: Array, time: Array, distance: Array, shot: Array) -> "Firing":
        """Find the firing times, and remove crosstalk from ``traces`` in place. ``shot`` numbers each trace's shot."""
        order = np.lexsort((distance, shot))
        gathers = np.split(order, np.flatnonzero(np.diff(shot[order])) + 1)
        motions = [FirstMotion.of(traces[rows[:NEAR_TRACES]], time, distance[rows[:NEAR_TRACES]]) for rows in gathers]
        # Shots with a trace beside them tell best when the recorder was triggered, and speak for the others.
        nearest = np.array([motion.distance[0] for motion in motions])
        trigger = float(np.median(np.array([_fired(motion, 0.0) for motion in motions])[nearest <= np.median(nearest)]))
        fired, crosstalk = np.zeros(len(traces)), np.zeros(len(traces), bool)
        for rows, motion in zip(gathers, motions, strict=True):
            fired[rows], far = _fired(motion, trigger), rows[max(rows.size // 2, NEAR_TRACES) :]
            if far.size < NEAR_TRACES:
                continue
            begun = max(np.sort(motion.time)[1], trigger)
            reached = begun + (np.median(distance[far]) - motion.distance[1]) / FASTEST_GROUND
            if span := _pulse(traces[far], time, trigger, reached, motion.period):
                traces[rows, span] -= _crosstalk(traces[rows, span].astype(float), far.size).astype(traces.dtype)
                crosstalk[rows] = True
        return cls(traces, fired, crosstalk)


def _fired(motion: FirstMotion, expected: float) -> float:
    """The ``expected`` firing time of a shot, or the time that its traces show if they contradict it."""
    return expected if motion.earliest <= expected <= motion.latest else motion.intercept


def _pulse(far: Array, time: Array, trigger: float, reached: float, period: float) -> slice | None:
    """The samples of a pulse on all ``far`` traces at the ``trigger``, before a wave can have ``reached`` them."""
    first, last = np.searchsorted(time, [trigger - period / 2, min(trigger + period / 2, reached)])
    reach = round(period / step_of(time))
    if last <= first or last + reach >= time.size:
        return None
    change = np.median(np.abs(np.diff(far[:, : last + reach])) / np.abs(far).max(axis=1, keepdims=True), axis=0)
    peak, steady = first + int(change[first:last].argmax()), uniform_filter1d(change, 3)
    end = peak + int(steady[peak : peak + reach].argmin())
    if change[peak] < max(_SUDDEN * steady[end], _AUDIBLE):
        return None
    start = max(peak - reach // 2, 0)
    return slice(start + int(steady[start : peak + 1].argmin()), end + 1)


def _crosstalk(traces: Array, far: int) -> Array:
    """The one pulse that the last ``far`` traces share, at the strength that each trace has it."""
    # A record may start within the pulse, so its end gives the level.
    moved = traces[-far:] - traces[-far:, -1:]
    pulse = np.linalg.svd(moved / (np.abs(moved).max(axis=1, keepdims=True) + 1e-300), full_matrices=False)[2][0]
    edges = np.diff(pulse)
    strength = np.diff(traces) @ edges / (edges @ edges)
    # Near the shot the waves arrive during the pulse, and would be taken for crosstalk.
    return np.outer(np.clip(strength, strength[-far:].min(), strength[-far:].max()), pulse)
