"""The first breaks of a whole line, with the corrections that turn times on the record into traveltimes."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import median

from pylops_rom.arrays import Array, finite
from pylops_rom.conditioning.first_breaks.checks import away_from_source, usable_picks
from pylops_rom.conditioning.first_breaks.early_traces import EarlyTraces
from pylops_rom.conditioning.first_breaks.moveout import Moveout
from pylops_rom.conditioning.first_breaks.picker import CLEAR_EVIDENCE, Breaks, Picker
from pylops_rom.conditioning.first_breaks.shots import sample_shots
from pylops_rom.conditioning.first_breaks.stacks import Arrivals
from pylops_rom.conditioning.first_breaks.time_zero import (
    GROUND_ROLL,
    crosstalk,
    first_arrival_share,
    mistimed,
    time_zero_findings,
    trigger_errors,
    wavelet_delay,
)
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found, named_by, sentences
from pylops_rom.survey import Gathers, GatherSource, Picks

#: The evidence that a trace loses for each period from its expected time, if that is from offset alone or from a model.
_WEAK_PULL, _STRONG_PULL = 0.1, 0.5
#: Periods from the expected time beyond which a pick is of another lobe.
_OTHER_LOBE = 0.5
#: A shot, or a line, with less than this part of its traces picked shows no first breaks that can be believed.
_LEAST_PICKED = 0.5
_COMPANY, _LEAST_COMPANY = 5, 0.35  # Traces to either side of a pick, and the share of them that must have one.
#: Periods of uncertainty within a period or so of the shot, where the shear and surface waves overlap the first.
_NEAR_FIELD = 0.08


@dataclass(frozen=True, eq=False)
class FirstBreaks:
    """A line's ``picks``, with the ``sign`` of each one's first lobe and its ``trigger`` error in seconds.

    ``period`` is that of the first arrivals in seconds. ``ground_roll`` is a finding if ground roll outweighs them.
    """

    picks: Picks
    sign: Array = field(repr=False)
    trigger: Array = field(repr=False)
    period: float
    ground_roll: Finding | None
    findings: tuple[Finding, ...]


class FirstPass:
    """First breaks picked with no model. ``picks`` has an entry for every live trace, of which some are ``usable``.

    ``pulse`` is the usual first arrival, and ``period`` and ``ground_roll`` are those of :class:`FirstBreaks`.
    ``share`` is the size of the near first arrivals against their traces' peaks. If ``early`` traces are given,
    they are picked, and the gathers are only drawn.
    """

    def __init__(self, gathers: GatherSource, delay: float | None = None, early: EarlyTraces | None = None) -> None:
        self._source, traces = gathers, early or EarlyTraces.of(gathers)
        if np.quantile(np.abs(traces.evidence).max(axis=1), 0.9) < CLEAR_EVIDENCE:
            raise InputError(
                "there are too few usable picks, because hardly any trace shows an arrival above its noise; check the "
                "sample format, check that the record starts before the first breaks, or give picks (picks, --picks)"
            )
        self._picker, self._pairs, self.period = Picker(traces), traces.guess, traces.period
        self._away = away_from_source(self._pairs)
        breaks = self._picker.first_lobes(_WEAK_PULL, _STRONG_PULL)
        self.findings = [*traces.findings, *crosstalk(traces), *self._picker.turn_reversed(breaks)]
        breaks = self._picker(self._along_curve(breaks), _WEAK_PULL)
        rows = np.flatnonzero(breaks.usable & self._away)
        usable_picks(self._pairs.select(rows), timed=False)
        recorded = self._pairs.with_times(breaks.time).select(rows)

        late = trigger_errors(recorded, float(np.median(breaks.uncertainty[rows])))
        self._late = np.interp(self._pairs.source_x, np.unique(recorded.source_x), late)
        sound = late[recorded.shot] == 0
        self.share = share = first_arrival_share(traces, recorded.select(sound), rows[sound])
        self.ground_roll = found("ground_roll", percent=100 * share) if share < GROUND_ROLL else None
        if delay is None:
            on_land = self.ground_roll is not None
            self._delay = wavelet_delay(traces, recorded.select(sound), rows[sound], on_land=on_land)
        else:
            self._delay = np.full(len(self._pairs), finite("delay", delay))
            if delay >= (usual := float(np.median(recorded.time))):
                raise InputError(
                    f"the delay of {delay:g} s is after the median first break, at {usual:.3g} s; give the delay in "
                    "seconds"
                )
        usual = float(np.median(self._delay))
        self.findings += time_zero_findings(recorded.select(sound), usual, self.period, given=delay is not None)
        self.picks = self._corrected(breaks)
        self.usable = breaks.usable & self._away & (self._late == 0) & (self.picks.time > 0)
        usable_picks(self.picks.select(self.usable))
        self.pulse = self._picker.pulse(breaks).shifted(usual)

    def shots(self, picks: Picks | None = None) -> Gathers:
        """A few shots that have ``picks`` (by default this pass's own), cut off a little after their last break."""
        return sample_shots(self._source, self.picks.select(self.usable) if picks is None else picks, self.period)

    def arrivals(self, picks: Picks, traveltime: Array, statics: Array) -> Arrivals:
        """The traces of ``picks``, with polarity corrected, aligned on a model's ``traveltime`` and ``statics``."""
        traces, pairs = self._picker.traces, self._pairs
        rows = np.searchsorted(pairs.source_x + 1j * pairs.receiver_x, picks.source_x + 1j * picks.receiver_x)
        # One delay for all, since what it changes with offset is part of the waveform.
        place = traces.place(traveltime + statics + np.median(self._delay) + self._late[rows], rows)
        samples = self._picker.sign[rows, None] * traces.samples[rows]
        return Arrivals(samples, place, picks.distance, traveltime, self.period)

    @property
    def by_offset(self) -> Array:
        """Each trace's traveltime in the layered medium that fits the picks best."""
        sound = self.picks.select(self.usable)
        return Moveout.fit(sound.distance, sound.time, self.period / 8, intercept=False)(self.picks.distance)

    @property
    def surface_velocity(self) -> float:
        """The velocity in m/s that the nearest breaks show."""
        picks = self.picks.select(self.usable)
        near = picks.distance <= picks.distance.min() + 2.5 * picks.spacing
        return float(np.median(picks.distance[near] / picks.time[near]))

    def again(self, predicted: Array) -> FirstBreaks:
        """Pick the breaks again, near the traveltimes that a model predicts."""
        shot, expected = self._pairs.shot, predicted + self._delay + self._late
        breaks = self._picker(expected, _STRONG_PULL)
        for number in np.unique(shot[self._late != 0]):
            self._late[shot == number] += np.median((breaks.time - expected)[shot == number])
        picks = self._corrected(breaks)
        gap = np.abs(picks.time - predicted) / self.period
        # Where the model misses most picks, it is the model that is wrong.
        usable = breaks.usable & self._away & (gap < max(_OTHER_LOBE, 6 * np.median(gap))) & (picks.time > 0)
        usable &= ~_fails_reciprocity(picks, usable, gap, _OTHER_LOBE * self.period)
        usable &= _in_company(usable, shot)
        # With its time free, a shot's later lobes or its air wave could pass for first breaks, but not as closely.
        strict = usable & ((self._late == 0) | (gap < _OTHER_LOBE / 4))
        lost = (np.bincount(shot, strict) < _LEAST_PICKED * np.bincount(shot, self._away))[shot]
        lost &= (self._late != 0) | (np.bincount(shot, usable) < 3)[shot]
        usable &= ~lost
        usable_picks(picks.select(usable))

        findings = [*self.findings, *mistimed(picks, np.bincount(shot, self._late * ~lost) / np.bincount(shot))]
        if lost.any():
            findings.append(found("unpickable", positions=tuple(np.unique(picks.source_x[lost]).tolist())))
        if usable.sum() < _LEAST_PICKED * self._away.sum():
            findings.append(found("few_picks", count=int(usable.sum()), total=len(picks)))
        notes = sentences(named_by(picks.line, findings), warnings=False)
        picks = replace(_with_reciprocity(picks.select(usable)), notes=notes)
        return FirstBreaks(
            picks, self._picker.sign[usable], self._late[usable], self.period, self.ground_roll, tuple(findings)
        )

    def _along_curve(self, breaks: Breaks) -> Array:
        """The breaks' times on the curve of a layered medium, moved to suit each shot."""
        distance, shot, used = self._pairs.distance, self._pairs.shot, breaks.usable & self._away
        usable_picks(self._pairs.select(used), timed=False)
        curve = Moveout.fit(distance[used], breaks.time[used], self.period / 8, intercept=True)(distance)
        return curve + np.array(median(breaks.time - curve, shot, np.arange(shot.max() + 1)))[shot]

    def _corrected(self, breaks: Breaks) -> Picks:
        delay = self._delay + self._late
        near = np.clip(1.5 - (breaks.time - delay) / self.period, 0, 1)
        uncertainty = np.hypot(breaks.uncertainty, _NEAR_FIELD * self.period * near)
        return self._pairs.with_times(breaks.time - delay, uncertainty=uncertainty, delay=delay)


def _in_company(usable: Array, shot: Array) -> Array:
    """Whether enough neighbours in its gather have a pick. Among traces of noise, one now and then seems to."""
    near = np.clip(np.arange(shot.size)[:, None] + np.arange(-_COMPANY, _COMPANY + 1), 0, shot.size - 1)
    own = shot[near] == shot[:, None]
    return (usable[near] & own).sum(axis=1) >= _LEAST_COMPANY * own.sum(axis=1)


def _paths(picks: Picks) -> Array:
    """A number for each pick, which its reciprocal pick shares."""
    ends = np.sort(np.rint(np.array([picks.source_x, picks.receiver_x]) / (0.25 * picks.spacing)), axis=0)
    return np.unique(ends, axis=1, return_inverse=True)[1].ravel()


def _fails_reciprocity(picks: Picks, usable: Array, gap: Array, most: float) -> Array:
    """Which picks are over ``most`` seconds from a ``usable`` reciprocal pick with a smaller ``gap`` to the model."""
    path = _paths(picks)
    order = np.lexsort((np.where(usable, gap, np.inf), path))
    best = order[np.unique(path[order], return_index=True)[1]][path]
    return np.abs(picks.time - picks.time[best]) > most


def _with_reciprocity(picks: Picks) -> Picks:
    """The picks, each at least as uncertain as its difference from its reciprocal pick shows it to be."""
    path = _paths(picks)
    mean = (np.bincount(path, picks.time) / np.bincount(path))[path]
    return replace(picks, uncertainty=np.maximum(picks.uncertainty, np.abs(picks.time - mean)))
