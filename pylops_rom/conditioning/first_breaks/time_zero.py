"""When the shots were really fired: the wavelet's delay, which all share, and the errors of single triggers."""

import numpy as np
from scipy.ndimage import median
from scipy.optimize import least_squares

from pylops_rom.arrays import Array
from pylops_rom.conditioning.first_breaks.checks import FEWEST_PICKS
from pylops_rom.conditioning.first_breaks.early_traces import REACH, EarlyTraces
from pylops_rom.conditioning.first_breaks.moveout import Moveout
from pylops_rom.conditioning.first_breaks.onsets import LOBE_BEFORE, PERIOD, cut
from pylops_rom.findings import Finding, found
from pylops_rom.survey import Picks
from pylops_rom.survey.first_motion import SLOWEST_GROUND

#: Periods by which the breaks may miss time zero at the source before anything is made of it.
_TOLERATED = 0.25
#: Within this many periods of a shot on land the waves have not separated, and the first lobe is a mixture of them.
_UNPARTED = 0.3
_STIRRED = 0.2  # Of a trace's peak. A hammer's approach shakes the ground by less.
_BEFORE_ZERO = 0.1  # Periods by which a break may seem to precede its shot.
_IN_SPREAD = 2.0  # Steps between stations.
#: Decibels an octave. A steeper high cut has six poles or more, and must delay a causal pulse. The ground's own
#: absorption cuts by 25 or less.
_STEEP_CUT = 33.0
#: On a geophone, the wave that grazes the ground lags the diving waves by about 45 degrees of phase.
_GRAZING_LAG = 1 / 8
_FILTER_DELAY = 0.7  # Periods by which a high cut of eight poles holds back a break.
#: First arrivals below this part of a near trace's peak are outweighed by ground roll. In a fluid they are the peak.
GROUND_ROLL = 0.7
#: How many times the picks' uncertainty a shot must be off for its trigger to be blamed.
_MISTIMED = 8.0
#: The part of its own traveltimes that a shot beyond the spread must be off, as nothing checks the ground under it.
_MISTIMED_OFF_END = 0.4


def first_arrival_share(traces: EarlyTraces, breaks: Picks, rows: Array) -> float:
    """How large the first arrivals are against the whole trace's peak, one to four periods from the source.

    ``breaks`` are those of the traces ``rows``, at their times on the record.
    """
    if np.median(breaks.receiver_z) > 0:
        return 1.0  # Hydrophones hear no ground roll, though their ghosts weaken the direct wave.
    away = (breaks.time - np.quantile(breaks.time, 0.01)) / traces.period
    near = (away >= min(1, np.median(away))) & (away <= 4)
    if (clipped := traces.clipped[rows])[near].mean() > 0.5:
        # Clipping makes all waves alike. It does so least on the farthest traces that it reaches.
        near = clipped & (away >= np.quantile(away[clipped], 0.75))
    place = traces.place(breaks.time, rows)[near]
    return float(np.median(np.abs(cut(traces.samples[rows[near]], place, np.arange(3 * PERIOD // 2))).max(axis=1)))


def wavelet_delay(traces: EarlyTraces, breaks: Picks, rows: Array, *, on_land: bool) -> Array:
    """For each trace, the seconds that the wavelet adds to its traveltime.

    A delay trades against a slow layer too thin for the nearest receivers to show, and such layers are common.
    So the record's time zero stands, unless the traces contradict it. ``breaks`` belong to the traces ``rows``.
    """
    period, none = traces.period, np.zeros(len(traces.guess))
    (distance, stirred), filtered = _first_motion(traces), traces.high_cut > _STEEP_CUT
    curve = Moveout.fit(breaks.distance, breaks.time, period / 8, intercept=True)
    # Each kind of contradiction needs two pieces of evidence, since a false one would move every break.
    fired = float(np.median(traces.fired))
    too_early = max(min(np.median(breaks.time[_nearest(breaks)]), fired), curve.time[0]) < -_BEFORE_ZERO * period
    too_early &= curve.time[0] > fired - 2 * LOBE_BEFORE * period  # Or else these are the breaks of another event.
    if too_early and traces.clipped[rows][_nearest(breaks)].mean() > 0.5:
        # Beside a clipped peak, the faintest forerunner looks like a break.
        whole = breaks.select(~traces.clipped[rows])
        too_early = (
            len(whole) > FEWEST_PICKS
            and Moveout.fit(whole.distance, whole.time, period / 8, intercept=True).time[0] < 0
        )
    too_slow = min(np.median(stirred - distance / SLOWEST_GROUND), curve.time[0]) > _TOLERATED * period
    if not (filtered or too_early or too_slow):
        return none
    if not filtered and np.median(distance) < traces.guess.spacing / 4:
        return none + min(np.median(stirred), curve.time[0])  # A sharp pulse, at its source; either may be late.

    delay = _extrapolated(breaks, curve, period, _UNPARTED if on_land else 0.0)
    if abs(delay) < _TOLERATED * period:
        return none
    if not filtered:
        return none + min(delay, np.median(stirred))
    if not on_land:
        return none + delay
    if np.quantile(breaks.time, 0.01) > delay + period:
        # With no trace near a shot, most of that time may have been spent in a slow top.
        delay = min(delay, _FILTER_DELAY * period)
    # The nearest breaks, which fix the delay, graze the ground. Those from two periods on have dived.
    grazing = np.clip(1 - (curve(traces.guess.distance) - delay) / (2 * period), 0, 1)
    return delay - _GRAZING_LAG * period * (1 - grazing)


def time_zero_findings(breaks: Picks, delay: float, period: float, *, given: bool) -> list[Finding]:
    """Findings on the ``delay`` that was found, and on any zero-offset time of the ``breaks`` that it leaves."""
    left = Moveout.fit(breaks.distance, breaks.time, period / 8, intercept=True).time[0] - delay
    findings = [found("delay", ms=1e3 * delay)] if delay and not given else []
    if left < -LOBE_BEFORE * period:
        findings.append(found("early_breaks", ms=-1e3 * left))
    elif left > LOBE_BEFORE * period and not (delay or given):
        findings.append(found("slow_top", ms=1e3 * left))
    return findings


def _extrapolated(breaks: Picks, curve: Moveout, period: float, skipped: float) -> float:
    """The zero-offset time of a linear gradient's curve, fitted to the breaks from ``skipped`` to two periods on."""
    distance, intercept = breaks.distance, curve.time[0]
    first, last = np.interp(intercept + period * np.array([skipped, 2]), curve.time, curve.distance)
    offsets = np.unique(distance[distance >= min(first, np.median(distance))])
    reach = max(last, offsets[0] + 3.5 * breaks.spacing)
    # Near a shot the first lobe is faint, and a whole offset picked on the next one would tilt the curve.
    on_lobe = np.abs(breaks.time - curve(distance)) < period / 2
    near = (distance >= offsets[0]) & (distance <= reach)
    near &= on_lobe if (near & on_lobe).any() else True
    offset, time = distance[near] / reach, (breaks.time[near] - intercept) / period

    def gap(unknowns: Array) -> Array:
        return unknowns[0] + unknowns[1] * np.arcsinh(unknowns[2] * offset) / unknowns[2] - time

    limits = [-_TOLERATED, 0, 1e-3], np.inf
    return intercept + period * least_squares(gap, [0, 2, 0.5], bounds=limits, loss="soft_l1", f_scale=0.03).x[0]


def _nearest(pairs: Picks) -> Array:
    """The nearest trace of each shot that lies within the spread."""
    rows = np.lexsort((pairs.distance, pairs.shot))[np.unique(pairs.shot, return_index=True)[1]]
    return rows[pairs.distance[rows] <= pairs.distance.min() + _IN_SPREAD * pairs.spacing]


def _first_motion(traces: EarlyTraces) -> tuple[Array, Array]:
    """The offsets of the nearest traces, and when each first moves, whichever way."""
    pairs, rows = traces.guess, _nearest(traces.guess)
    motion = np.abs(traces.samples[rows] - traces.samples[rows, :1])
    first = np.argmax(motion > _STIRRED * motion.max(axis=1, keepdims=True), axis=1)
    return pairs.distance[rows], pairs.time[rows] + (first - REACH) * traces.step


def trigger_errors(picks: Picks, uncertainty: float) -> Array:
    """For each shot, how many seconds late its breaks are; zero unless its trigger is plainly wrong.

    Slow ground under a shot delays the receivers beside it too, by reciprocity. A trigger does not, and it moves
    the shot's nearest breaks as much as its farthest.
    """
    shot, receiver, distance = picks.shot, picks.receiver, picks.distance
    shots, receivers, shot_x, receiver_x = (
        np.arange(shot.max() + 1),
        np.arange(receiver.max() + 1),
        np.unique(picks.source_x),
        np.unique(picks.receiver_x),
    )
    if shots.size < 3:
        return np.zeros(shots.size)
    late, slow = np.zeros(shots.size), np.zeros(receivers.size)
    for _ in range(3):
        timely = picks.time - (late - np.median(late))[shot]
        gap = picks.time - Moveout.fit(distance, timely, 4 * uncertainty, intercept=True)(distance)
        late = np.array(median(gap - slow[receiver], shot, shots))
        slow = np.array(median(gap - late[shot], receiver, receivers))
    beside = [np.interp(shot_x + side * picks.spacing, receiver_x, slow) for side in (-1.5, -0.5, 0.5, 1.5)]
    error = late - np.median(beside, axis=0)
    error -= np.median(error)

    closest = np.full(shots.size, np.inf)
    np.minimum.at(closest, shot, distance)
    near = distance <= closest[shot] + _IN_SPREAD * picks.spacing
    agrees = np.array(median(gap[near], shot[near], shots)) * np.sign(error) > np.abs(error) / 2
    limit = np.full(shots.size, max(_MISTIMED * uncertainty, 5 * np.median(np.abs(error))))
    off_end = closest > _IN_SPREAD * picks.spacing
    limit[off_end] = np.maximum(limit, _MISTIMED_OFF_END * np.abs(median(picks.time - gap, shot, shots)))[off_end]
    return np.where(agrees & (np.abs(error) > limit), error, 0.0)


def crosstalk(traces: EarlyTraces) -> list[Finding]:
    """A finding that counts the shots whose trigger showed on their traces."""
    count = np.unique(traces.guess.shot[traces.crosstalk]).size
    return [found("crosstalk", count=count)] if count else []


def mistimed(picks: Picks, late: Array) -> list[Finding]:
    """A finding that names the shots whose trigger error, ``late``, is not zero."""
    positions, shifts = np.unique(picks.source_x)[late != 0].tolist(), late[late != 0].tolist()
    return [found("mistimed", positions=tuple(positions), shifts=tuple(shifts))] if positions else []
