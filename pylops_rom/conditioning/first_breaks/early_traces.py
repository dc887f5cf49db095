"""The few periods around the first break of every trace of a line, which is all that picking needs to hold."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.editing.hum import without_hum
from pylops_rom.conditioning.editing.rumble import low_cut, rumble_corner, without_rumble
from pylops_rom.conditioning.faults import clipped_traces
from pylops_rom.conditioning.first_breaks.firing import Firing
from pylops_rom.conditioning.first_breaks.moveout import Moveout
from pylops_rom.conditioning.first_breaks.onsets import PERIOD, cut, dominant_period, evidence, resampled
from pylops_rom.conditioning.first_breaks.positions import misplaced_shots, rough_onsets
from pylops_rom.conditioning.first_breaks.thinning import for_tomography, thinning_findings
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.modelling.parallel import by_rows_on_all_cores
from pylops_rom.progress import stage
from pylops_rom.survey import Gathers, GatherSource, Picks, Traces
from pylops_rom.survey.gathers import topography_of
from pylops_rom.survey.traces import shot_groups

#: Samples kept to either side of where a first break is expected.
REACH = 4 * PERIOD
_PERIOD_SAMPLE = 400  # Traces that the period is measured on.
_FEWEST_SAMPLES = 4  # The fewest samples in a period, and the fewest periods in the record.


@dataclass(frozen=True, eq=False)
class EarlyTraces:
    """Rows of ``samples`` and of their ``evidence``, sorted by shot and then by receiver.

    The middle of each row is at the time that ``guess`` has for it, on the record's own axis. ``record`` is the
    first and last time of that axis. ``high_cut`` is how many decibels the spectrum of the nearest unclipped traces
    falls in the octave above their band. ``fired`` and ``crosstalk`` are each row's from :class:`Firing`, and
    ``clipped`` says whether the recorder saturated on it.
    """

    guess: Picks
    samples: Array
    evidence: Array
    period: float
    record: tuple[Array | float, Array | float]
    high_cut: float
    fired: Array
    crosstalk: Array
    clipped: Array
    findings: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, source: GatherSource) -> "EarlyTraces":
        """Read a line, a few shots at a time."""
        period, high_cut, slow, parts, humming = 0.0, 0.0, 0.0, [], dict[float, int]()
        with stage("reading shots", source.source_x.size) as reading:
            for recorded in shot_groups(source):
                (gathers, mains, count), clipped = without_hum(recorded), clipped_traces(recorded.data)
                humming[mains] = humming.get(mains, 0) + count
                if not period and (corner := rumble_corner(gathers)):
                    slow = first_arrival_period(low_cut(gathers, corner))
                gathers = without_rumble(gathers, slow) if slow else gathers
                if not period:
                    period = first_arrival_period(gathers)
                    high_cut = _high_cut(gathers, clipped, period)
                parts.append(_cut_out(gathers, clipped, period))
                reading.advance(gathers.source_x.size)
        if not parts:
            raise InputError("every trace is dead or empty, so there is nothing to pick")
        columns, samples, signs = (np.concatenate(part) for part in zip(*parts, strict=True))
        depths: dict[str, Any] = {"source_z": columns[:, 3], "receiver_z": columns[:, 4]}
        guess = Picks(*columns.T[:3], **depths, topography=topography_of(source), line=source.line)
        loud = np.isfinite(columns[:, 8])
        onsets = guess.select(loud).with_times(columns[loud, 8])
        moved, findings = misplaced_shots(onsets, period / 2, columns[loud, 9])
        if moved:
            kept = ~np.isin(guess.source_x, moved)
            guess, columns, samples, signs = guess.select(kept), columns[kept], samples[kept], signs[kept]
        findings += [found("hum", hertz=mains, count=count) for mains, count in humming.items() if count]
        findings += [found("rumble")] * bool(slow)
        record, flags = (float(source.time[0]), float(source.time[-1])), columns[:, 6:8].T > 0
        return cls(guess, samples, signs, period, record, high_cut, columns[:, 5], flags[0], flags[1], tuple(findings))

    @classmethod
    def thinned(cls, traces: Traces, choose: Callable[[Traces], Traces] = for_tomography) -> "EarlyTraces":
        """The early traces of a line that has been thinned to as many traces as a model needs."""
        chosen = choose(traces)
        early = cls.of(chosen)
        return replace(early, findings=(*thinning_findings(len(chosen), len(traces)), *early.findings))

    def unreduced(self, velocity: float) -> "EarlyTraces":
        """The same traces in true time, for a record whose time is reduced by ``velocity`` m/s."""
        later, (first, last) = np.abs(self.guess.offset) / velocity, self.record
        return replace(self, guess=self.guess.with_times(self.guess.time + later), record=(first + later, last + later))

    @property
    def step(self) -> float:
        """Seconds between samples."""
        return self.period / PERIOD

    def place(self, time: Array, rows: Array | slice = slice(None)) -> Array:
        """The fractional sample of each of the ``rows`` that lies at ``time``."""
        return REACH + (time - self.guess.time[rows]) / self.step


def first_arrival_period(gathers: Gathers) -> float:
    """The dominant period of the first arrivals, in seconds.

    Ground roll dominates the whole record's spectrum, so that spectrum serves only to find the first arrivals. The
    period is then measured on them.
    """
    every = -(-np.count_nonzero(gathers.live) // _PERIOD_SAMPLE)
    distance = np.abs(gathers.offsets[gathers.live])
    firing = Firing.of(gathers.data[gathers.live], gathers.time, distance, np.nonzero(gathers.live)[0])
    traces, distance, fired = firing.traces[::every], distance[::every], firing.time[::every]
    limits = _FEWEST_SAMPLES * gathers.interval, np.ptp(gathers.time) / _FEWEST_SAMPLES
    if limits[0] > limits[1]:
        raise InputError(f"a record of {gathers.time.size} samples is too short to pick; give a longer record")
    period = float(
        np.clip(dominant_period(traces / np.abs(traces).max(axis=1, keepdims=True), gathers.interval), *limits)
    )
    for _ in range(3):
        samples, time = resampled(traces, gathers.time, period)
        size = np.abs(evidence(samples, distance, fired, time))
        clear = size.max(axis=1) >= np.median(size.max(axis=1))
        early = cut(samples[clear], size[clear].argmax(axis=1), np.arange(-PERIOD // 2, 3 * PERIOD // 2))
        period = float(np.clip(dominant_period(early, period / PERIOD), *limits))
    return period


def _high_cut(gathers: Gathers, clipped: Array, period: float) -> float:
    """The fall of the near traces' spectrum above their band, in decibels an octave.

    Clipped traces are left out, since clipping makes high frequencies of its own.
    """
    sound = gathers.live & (gathers.offsets != 0) & ~clipped
    if not sound.any():
        return 0.0
    distance = np.where(sound, np.abs(gathers.offsets), np.inf)
    traces = gathers.data[sound & (distance <= 1.5 * distance.min(axis=1, keepdims=True))].astype(float)
    length = int(4 * period / gathers.interval)
    # Overlapping tapered windows, which also lead into the record, so that neither of its ends leaks.
    padded = np.pad(traces - traces[:, :1], ((0, 0), (length, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, length, axis=1)[:, :: length // 2]
    windows = (windows - windows.mean(axis=-1, keepdims=True)) * np.hanning(length)
    power = (np.abs(np.fft.rfft(windows, 2 * length)) ** 2).sum(axis=1) + 1e-300
    power = np.median(power / power.sum(axis=1, keepdims=True), axis=0)
    edge = np.flatnonzero(power >= 0.1 * power.max())[-1]
    # A steep cut meets the noise within the octave, so half of one is measured too.
    falls = (0.1 * power.max() / power[min(round(2**part * edge), power.size - 1) :].max() for part in (0.5, 1))
    return float(10 * max(np.log10(fall) / part for fall, part in zip(falls, (0.6, 1), strict=True)))


def _recorded_from(gathers: Gathers) -> Array:
    """When each shot's record really begins. Padding ends at once on all its traces, and would pass for an arrival."""
    flat = np.argmax(gathers.data != gathers.data[..., :1], axis=-1)
    least = np.where(gathers.live, flat, gathers.time.size - 1).min(axis=1)
    shared = ((flat <= least[:, None] + 1) & gathers.live).sum(axis=1) > np.maximum(gathers.live.sum(axis=1) / 2, 2)
    return gathers.time[np.where(shared & (least > 2), least, 0)]


def _cut_out(gathers: Gathers, clipped: Array, period: float) -> tuple[Array, Array, Array]:
    """The stations and the guess of each live trace, and its samples and evidence around that."""
    shot, receiver = np.nonzero(gathers.live)
    distance = np.abs(gathers.offsets[gathers.live])
    traces, fired, crosstalk = Firing.of(gathers.data[gathers.live], gathers.time, distance, shot)
    samples, time = resampled(traces, gathers.time, period)
    signs, begins = np.zeros_like(samples), np.searchsorted(time, _recorded_from(gathers))[shot]
    for begin in np.unique(begins[begins < time.size - PERIOD]):
        own = begins == begin
        signs[own, begin:] = by_rows_on_all_cores(
            partial(evidence, time=time[begin:]), samples[own, begin:], distance[own], fired[own]
        )
    size = np.abs(signs)
    if not distance.any():
        raise InputError(
            "every trace has zero offset, but first breaks need a range of offsets; check the source and receiver "
            "positions"
        )
    curve = Moveout.fit(distance, size.argmax(axis=1), PERIOD / 4, weight=size.max(axis=1) ** 2, intercept=True)
    guess = curve(distance)
    for rows in np.split(np.arange(shot.size), np.flatnonzero(np.diff(shot)) + 1):
        # A shot may have been triggered at any time.
        guess[rows] += np.median(size[rows].argmax(axis=1) - guess[rows])
    guess, lags = np.rint(guess), np.arange(-REACH, REACH + 1)
    stations = gathers.source_x[shot], gathers.receiver_x[receiver]
    columns = [*stations, time[0] + guess * period / PERIOD, gathers.source_z[shot], gathers.receiver_z[receiver]]
    columns += [fired, crosstalk, clipped[gathers.live]]
    columns += [by_rows_on_all_cores(partial(rough_onsets, time=time), samples), np.ptp(traces, axis=1)]
    inside = (guess[:, None] + lags >= 0) & (guess[:, None] + lags < time.size)
    return np.column_stack(columns), cut(samples, guess, lags), (cut(signs, guess, lags) * inside).astype(np.float16)
