"""Picking first breaks: follow the first lobe along each gather, then time it against the traces most like it."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.first_breaks.early_traces import EarlyTraces
from pylops_rom.conditioning.first_breaks.onsets import PERIOD, break_place, cut, peak_place
from pylops_rom.conditioning.first_breaks.tracking import likeliest_paths
from pylops_rom.findings import Finding, found
from pylops_rom.progress import counted, stage
from pylops_rom.survey import Wavelet

_NEIGHBOURS = 12
_LAGS = np.arange(-2 * PERIOD, 2 * PERIOD + 1)  # A pulse's samples, about its break.
_MIDDLE = _LAGS.size // 2
_BEFORE, _FIRST_LOBE = (np.abs(_LAGS / PERIOD - middle) <= 0.25 for middle in (-0.45, 0.2))
_SEARCH = np.arange(-3 * PERIOD, 3 * PERIOD + 1)
_ALIGNMENTS = 3
_FAINT_EVIDENCE = 0.25  # Each trace has one vote for its best lobe, unless noise could have given that.
#: No pick is better than this part of a period: the pulse changes shape as it travels.
BEST_UNCERTAINTY = 0.02
#: The uncertainty, in periods, that is added by noise as strong as the first lobe, or by a lobe unlike its neighbours.
_PER_NOISE = 0.1
#: The evidence of a trace that plainly shows an arrival. Noise alone gives a third.
CLEAR_EVIDENCE = 0.5
_MORE_PICKED = 1.3  # A sign of the first lobe wins if it lets this many times as many traces be picked.
_MOSTLY = 0.75  # Of the traces.
_LEAST_LIKENESS = 0.6  # The least correlation with the neighbours' first lobe. Noise alone often reaches a half.
#: How large a lobe before the break must be, against the one after it, to be believed: in a stack of the whole line,
#: and in one of a few neighbours. Each lobe of a causal pulse is a few times the last.
_FAINT_LOBE, _STRONG_LOBE = 0.1, 0.2
# A station is reversed only if it matches this well on this many traces, which noise does not, either way up.
_WHOLE_LIKENESS, _FEWEST_TO_TURN = 0.8, 3
_PLAINLY_REVERSED = 0.03  # How much better a station's traces must match their neighbours' when turned over.


class Breaks(NamedTuple):
    """For each trace: the time of its break on the record, that time's standard deviation, and whether it is usable."""

    time: Array
    uncertainty: Array
    usable: Array


class Picker:
    """Picks the first breaks of ``traces``. ``sign`` is the sign of each trace's first lobe."""

    def __init__(self, traces: EarlyTraces) -> None:
        self.traces, pairs = traces, traces.guess
        self._shot, strongest = pairs.shot, np.abs(traces.evidence).argmax(axis=1)
        votes = traces.evidence[np.arange(len(pairs)), strongest].astype(np.float32) ** 3
        self.sign = np.full(len(pairs), np.sign(votes.sum()) or 1, np.float32)
        # A pulse changes slowly with midpoint, and with offset fastest near the source. The offset's sign does not
        # count, so a trace's nearest neighbour is its reciprocal trace.
        midpoint, offset = (pairs.source_x + pairs.receiver_x) / 2 / pairs.spacing, np.abs(pairs.offset) / pairs.spacing
        self._places = np.column_stack([midpoint / 4, offset / 4 + 4 * np.log(offset + 0.3)])
        self._near = self._neighbours(_NEIGHBOURS)

    @stage("picking first breaks")
    def __call__(self, expected: Array, pull: float) -> Breaks:
        """The breaks near the ``expected`` times. Each period away from those costs ``pull`` of a trace's evidence."""
        traces = self.traces
        start = traces.place(expected)
        score = np.maximum(self.sign[:, None] * cut(traces.evidence, start, _SEARCH), 0)
        score /= score.max(axis=1, keepdims=True) + _FAINT_EVIDENCE
        place = start + _SEARCH[likeliest_paths(score, self._shot, expected / traces.step, pull)]
        for _ in counted(range(_ALIGNMENTS), "alignments"):
            own, noise = self._pulses(place)
            stack = _stack(own, np.exp(-0.5 * self._near[0] ** 2), self._near[1], noise)
            likeness = _likeness(own, stack, length=0.6, reach=PERIOD // 4)
            usual = float(np.median(noise / np.maximum(own[:, _FIRST_LOBE].max(axis=1), 1)))
            place = place + peak_place(likeness) - PERIOD // 4 + break_place(stack, _MIDDLE, usual) - _MIDDLE
        match, time = np.clip(likeness.max(axis=1), 1e-3, 1), expected + (place - start) * traces.step
        doubt = np.sqrt(BEST_UNCERTAINTY**2 + _PER_NOISE**2 * (noise**2 + 1 / match**2 - 1))
        first = _lobe_before(stack) < _STRONG_LOBE
        usable = (match > _LEAST_LIKENESS) & (noise < 1) & first & self._recorded(time)
        return Breaks(time, traces.period * doubt, usable)

    def _recorded(self, time: Array) -> Array:
        """Whether the record holds a first lobe that breaks at ``time``."""
        (first, last), period = self.traces.record, self.traces.period
        return (time > first - period / 8) & (time < last - period / 2)

    def first_lobes(self, weak: float, strong: float) -> Breaks:
        """The breaks near the guess, with the ``sign`` changed if a lobe of the other sign precedes them.

        Even a faint lobe shows in a stack of the line. ``weak`` and ``strong`` are the pulls of the two searches.
        """
        breaks = self(self.traces.guess.time, weak)
        if (before := self._forerunner(breaks)) < _FAINT_LOBE:
            return breaks
        self.sign *= -1
        earlier = self(breaks.time - self.traces.period / 2, strong)
        # A first lobe can be followed over most of a line, and a faint forerunner or a later lobe cannot.
        gain = (earlier.usable.sum() + 1) / (breaks.usable.sum() + 1)
        is_cleaner = self._forerunner(earlier) < before
        if gain > _MORE_PICKED or (is_cleaner and gain > 1 / _MORE_PICKED):
            return earlier
        self.sign *= -1
        return breaks

    def _forerunner(self, breaks: Breaks) -> float:
        """The size of the lobe before the breaks, on the quietest traces. Noise hides it, and clipping enlarges it."""
        pulses = self._pulses(self.traces.place(breaks.time))[0]
        pulses = pulses[~self.traces.clipped] if self.traces.clipped.mean() < _MOSTLY else pulses
        noise = pulses[:, :PERIOD].std(axis=1)
        return float(_lobe_before(np.median(pulses[noise <= np.quantile(noise, 1 - _MOSTLY)], axis=0)[None])[0])

    def pulse(self, breaks: Breaks) -> Wavelet:
        """The usual first arrival, with its break at time zero."""
        fade = ramp(np.minimum(_LAGS / PERIOD + 1, 2 - _LAGS / PERIOD) * 2)
        return Wavelet(
            self._usual_pulse(breaks) * fade * (np.sign(self.sign.sum()) or 1),
            _LAGS * self.traces.step,
            "first arrivals",
        )

    def _usual_pulse(self, breaks: Breaks) -> Array:
        """The median pulse of the farther half of the clear traces, where no other wave follows closely.

        Noise must stay out, since lobes of noise that have been lined up stack into a pulse too.
        """
        distance, clear = self.traces.guess.distance, np.abs(self.traces.evidence).max(axis=1) >= CLEAR_EVIDENCE
        far = clear & (distance >= np.median(distance[clear]))
        return np.median(self._pulses(self.traces.place(breaks.time))[0][far], axis=0)

    @stage("checking polarities")
    def turn_reversed(self, breaks: Breaks) -> list[Finding]:
        """Reverse the polarity of the stations whose pulses match the others best when upside down."""
        pairs, findings, place = self.traces.guess, [], self.traces.place(breaks.time)
        apart, index = self._neighbours(3 * _NEIGHBOURS)
        for name, station, x in ("shots", self._shot, pairs.source_x), ("receivers", pairs.receiver, pairs.receiver_x):
            own, noise = self._pulses(place)
            others = (station[index] != station[:, None]) * breaks.usable[index] / (1 + apart**2)
            likeness = _likeness(own, _stack(own, others, index, noise), length=1.2, reach=3 * PERIOD // 4)
            upright, upside_down = (
                np.bincount(station, (sign * likeness).max(axis=1)) / np.bincount(station) for sign in (1, -1)
            )
            plainly = (upside_down > upright + _PLAINLY_REVERSED) & (upside_down > _WHOLE_LIKENESS)
            turned = (plainly & (np.bincount(station) >= _FEWEST_TO_TURN))[station]
            if turned.any():
                self.sign[turned] *= -1
                findings.append(found("reversed", stations=name, positions=tuple(np.unique(x[turned]).tolist())))
        return findings

    def _neighbours(self, count: int) -> tuple[Array, Array]:
        return KDTree(self._places).query(self._places, k=np.arange(min(count + 1, len(self._places))) + 1)

    def _pulses(self, place: Array) -> tuple[Array, Array]:
        """The traces around ``place``, scaled to a first lobe of one, and the noise level before that lobe."""
        pulses = self.sign[:, None] * cut(self.traces.samples, place, _LAGS)
        pulses -= pulses[:, _BEFORE].mean(axis=1, keepdims=True)
        pulses /= np.sqrt(np.mean(pulses[:, _FIRST_LOBE] ** 2, axis=1, keepdims=True)) + 1e-12
        return pulses, pulses[:, PERIOD : 2 * PERIOD - 3].std(axis=1)


def _lobe_before(pulses: Array) -> Array:
    """The depth of the trough just before each break, against the first lobe's rise out of it."""
    level = pulses[:, np.abs(_LAGS / PERIOD + 1) < 0.25].mean(axis=1)
    trough = pulses[:, np.abs(_LAGS / PERIOD + 0.2) < 0.35].min(axis=1)
    return (level - trough) / np.maximum(pulses[:, _FIRST_LOBE].max(axis=1) - trough, 1e-12)


def _stack(pulses: Array, weights: Array, index: Array, noise: Array) -> Array:
    weights = (weights / (_PER_NOISE**2 + noise[index] ** 2)).astype(np.float32)
    total = np.zeros((len(index), pulses.shape[1]), np.float32)
    for weight, rows in zip(weights.T, index.T, strict=True):
        total += weight[:, None] * pulses[rows]
    return total


def _likeness(pulses: Array, patterns: Array, *, length: float, reach: int) -> Array:
    """The correlation over ``length`` periods from the break, with the pulses up to ``reach`` samples late or early."""
    taper = np.clip(np.minimum(_LAGS / PERIOD + 0.6, length - _LAGS / PERIOD) / 0.2, 0, 1).astype(np.float32)
    inside = np.flatnonzero(taper)
    taper = taper[inside]

    def unit(rows: Array) -> Array:
        rows = (rows - (rows @ taper / taper.sum())[:, None]) * np.sqrt(taper)
        return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-20)

    pattern = unit(patterns[:, inside])
    return np.column_stack([(unit(pulses[:, inside + lag]) * pattern).sum(axis=1) for lag in range(-reach, reach + 1)])
