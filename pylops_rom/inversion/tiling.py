"""Cutting a line into tiles, each of which is conditioned as a survey of its own. A short line is one tile."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias, TypeVar

import numpy as np

from pylops_rom.conditioning.first_breaks.checks import usable_picks
from pylops_rom.conditioning.first_breaks.early_traces import EarlyTraces
from pylops_rom.conditioning.first_breaks.thinning import MOST_TRACES
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.running import Running, on_workers
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.conditioning.subarrays import subarray_spans
from pylops_rom.conditioning.tile_runs import Travel, or_error, over_tiles
from pylops_rom.conditioning.tiles import Span, Tile, middle_of, spans_of, tiles_of
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.first_breaks.guide import Guide
from pylops_rom.inversion.first_breaks.line_breaks import LineBreaks, refusal, unusable_waveforms
from pylops_rom.inversion.sea.calibration import Calibration, calibrate_at_sea, calibrated, is_said_marine
from pylops_rom.modelling.parallel import single_threaded_blas
from pylops_rom.modelling.tiles import is_cluster
from pylops_rom.survey import Gathers, GatherSource, MapLine, Picks, Topography, Traces
from pylops_rom.survey.gathers import extent_of, line_of, topography_of

Result = TypeVar("Result")
#: Conditions one tile, wherever it is worked on. It holds all that the tile needs, and so can travel to a worker.
Opener: TypeAlias = Callable[[Running], ConditionedSurvey]

_SHOWN_SHOTS = 3
# The checkpoint records of a run on the uncut line, as earlier releases made. Such a run is resumed uncut.
_OF_A_WHOLE_LINE = ("sea", "race", "picking", "tomography", "marine", "early", "fwi")


@dataclass(frozen=True)
class Tiles:
    """The tiles of a line: their ``spans``, a function to ``read`` each, and how far they may ``travel`` to workers.

    Files are always read in this process, one tile at a time.
    """

    spans: list[Span]
    read: Callable[[int], Opener]
    travel: Travel = "never"
    line: MapLine = field(default_factory=MapLine)

    @classmethod
    def whole(cls, opener: Opener, travel: Travel = "never") -> "Tiles":
        """The single tile of a line that is not cut."""
        return cls([(-np.inf, np.inf)], lambda _: opener, travel)

    def run(
        self, work: Callable[[ConditionedSurvey, Running], Result], running: Running
    ) -> tuple[list[tuple[Result, Span]], list[Finding]]:
        """Run ``work`` on each tile. Return the results with their spans, and a finding if some tiles have none."""
        job = partial(_opened, work)
        if len(self.spans) > 1:
            return over_tiles(self.spans, self.read, job, running, self.travel, self.line)
        if self.travel != "never" and is_cluster(running.executor):
            return [(dict(on_workers(job, iter([self.read(0)]), [running]))[0], self.spans[0])], []
        return [(job(self.read(0), running), self.spans[0])], []


@dataclass(frozen=True, eq=False)
class Line:
    """The traces and picks of one call, and the ways to cut them into tiles.

    If it ``keeps_traces`` for the caller's functions, its tiles are not sent to workers. A tile on land keeps only a
    few shots to draw, unless the line ``keeps_records``.
    """

    source: GatherSource | None
    breaks: LineBreaks
    options: Options
    running: Running
    keeps_traces: bool = False
    keeps_records: bool = False

    @property
    def extent(self) -> Span:
        """The first and the last position of a station."""
        return extent_of(self.source) if self.source is not None else self._picks.extent

    @property
    def topography(self) -> Topography | None:
        """The topography of the picks if they were given, since the model is then based on them; else of the traces."""
        return self._picks.topography if self.breaks.are_given or self.source is None else topography_of(self.source)

    @property
    def _picks(self) -> Picks:
        assert self.breaks.given is not None
        return self.breaks.given

    def tiles(self) -> Tiles:
        """The tiles that suit the kind of data: a marine line, first breaks, or an array."""
        if (tiles := self.at_sea() or self._of_first_breaks()) is not None:
            return tiles
        assert self.source is not None
        source, options, breaks = self.source, self.options, self.breaks
        try:
            spans = subarray_spans(source, options)
        except InputError as error:
            if options.describe_waveforms:
                raise
            return self.without_waveforms(refusal(error))
        # Rays cross the borders of sub-arrays, so all of them share the line's first breaks.
        travel: Travel = "executor" if len(spans) > 1 else "never"
        return Tiles(
            spans,
            lambda index: partial(_as_array, source.window(*spans[index]), options, breaks),
            travel,
            line_of(source),
        )

    def at_sea(self, fmax: float | None = None) -> Tiles | None:
        """The tiles of a marine line, with a band that reaches at least ``fmax`` Hz; None if the line is not marine."""
        source, options, running, picks = self.source, self.options, self.running, self.breaks.given
        if source is None or (said := is_said_marine(source, options)) is False:
            return None
        # If the traces are unusable, the given picks are inverted alone.
        if picks is not None and (lost := self.breaks.processing) and lost.kind in ("muted", "refused"):
            return None
        # On a cluster a worker gets a whole tile, since a shot takes less time to model than to send.
        travel: Travel = "never" if self.keeps_traces else "cluster"
        executor = None if is_cluster(running.executor) and not self.keeps_traces else running.executor
        if not (tiles := self._long()):
            marine = calibrate_at_sea(source, options, executor, fmax, running.checkpoint)
            return (
                None
                if marine is None
                else Tiles.whole(partial(_at_sea, marine, picks, source if self.keeps_traces else None), travel)
            )
        middle = tiles[index := middle_of(tiles)]
        known = options.within(*middle.span), executor, fmax, running.of_tile(index).checkpoint
        if not (said or isinstance(or_error(lambda: calibrate_at_sea(middle.traces, *known)), Calibration)):
            return None

        def read(index: int) -> Opener:
            span, traces = tiles[index].span, tiles[index].traces
            line = MarineLine.measure(traces, replace(options.within(*span), marine=True), fmax or 0.0)
            own = _within(picks, span)
            # Picks may cover only a part of the line.
            own = own if own is not None and isinstance(or_error(partial(usable_picks, own)), Picks) else None
            return partial(_at_sea, line, own, traces if self.keeps_traces else None)

        return Tiles([tile.span for tile in tiles], read, travel, tiles[0].traces.line)

    def of_records(self) -> Tiles:
        """The tiles for FWI of a line that is not marine. Only a land line is cut: others are read patch by patch."""
        options, source = self.options, self.source
        assert source is not None
        if (tiles := self._long()) and _ground_roll(tiles[middle_of(tiles)].traces, options):
            spans = [tile.span for tile in tiles]
            return Tiles(
                spans,
                lambda index: partial(_as_records, tiles[index].traces, options.within(*spans[index])),
                line=line_of(source),
            )
        return Tiles.whole(partial(_as_records, source, options))

    def without_waveforms(self, reason: Finding) -> Tiles:
        """The whole line as one tile, to be inverted from its first breaks alone."""
        self.breaks.stand_alone = not Guide.of(self.options).changes_the_fit
        return Tiles.whole(lambda _: ConditionedSurvey(None, self.options, self.breaks, unusable=reason))

    def _long(self) -> list[Tile]:
        """The tiles of a line that is many times its longest offset in length; none for a line that stays whole."""
        if self.source is None or self._stays_whole:
            return []
        return tiles_of(self.source)

    @property
    def _stays_whole(self) -> bool:
        return bool(self.options.of_the_reduced_model or any(map(self.running.checkpoint.has, _OF_A_WHOLE_LINE)))

    def _of_first_breaks(self) -> Tiles | None:
        """The tiles of a line that is inverted from first breaks; None if its waveforms may be usable."""
        source, picks, options = self.source, self.breaks.given, self.options
        spans, probe = list[Span](), source
        if picks is None and (tiles := self._long()):
            spans, probe = [tile.span for tile in tiles], tiles[middle_of(tiles)].traces
        elif picks is not None and len(picks) > MOST_TRACES and not self._stays_whole:
            spans = spans_of((np.unique(picks.source_x), np.unique(picks.receiver_x)), np.abs(picks.offset).max())
        reason = found("no_gathers") if probe is None else _ground_roll(probe, options) if spans else None
        if reason is None:
            spans, reason = [], unusable_waveforms(self.breaks, options)
        if reason is None:
            return None
        options.refuse_without_waveforms(reason, has_traces=source is not None)
        if not spans:
            return self.without_waveforms(reason)
        whole = None if source is None else Traces.of(source)

        def read(index: int) -> Opener:
            span, traces = spans[index], None if whole is None else whole.within(*spans[index])
            if traces is not None and not len(traces):
                raise InputError("no trace is live")
            shots = traces if traces is None or self.keeps_records else traces.some_shots(_SHOWN_SHOTS).gathers()
            early = self.breaks.early(traces) if picks is None and traces is not None else None
            return partial(_on_land, shots, early, _within(picks, span), options.within(*span), reason)

        return Tiles(
            spans,
            read,
            "never" if self.keeps_records else "cluster",
            MapLine() if (survey := whole or picks) is None else survey.line,
        )


def _opened(work: Callable[[ConditionedSurvey, Running], Result], opener: Opener, running: Running) -> Result:
    # The matrices are small, and the cores are better spent on shots and frequencies.
    with single_threaded_blas():
        return work(opener(running), running)


def _at_sea(
    line: MarineLine | Calibration, picks: Picks | None, source: GatherSource | None, running: Running
) -> ConditionedSurvey:
    marine = line if isinstance(line, Calibration) else calibrated(line, running.executor, running.checkpoint)
    breaks = LineBreaks.of_tile(source, None, picks, running.checkpoint)
    return ConditionedSurvey(None, marine.line.options, breaks, marine=marine, executor=running.executor, source=source)


def _on_land(
    shots: GatherSource | None,
    early: EarlyTraces | None,
    picks: Picks | None,
    options: Options,
    reason: Finding,
    running: Running,
) -> ConditionedSurvey:
    breaks = LineBreaks.of_tile(shots, early, picks, running.checkpoint, options.mutes)
    breaks.stand_alone = not Guide.of(options).changes_the_fit
    return ConditionedSurvey(None, options, breaks, unusable=reason)


def _as_array(gathers: Gathers, options: Options, breaks: LineBreaks, running: Running) -> ConditionedSurvey:
    return ConditionedSurvey(gathers, options, breaks, executor=running.executor, progress=running.progress)


def _as_records(source: GatherSource, options: Options, running: Running) -> ConditionedSurvey:
    return ConditionedSurvey(None, options, LineBreaks(source, None), executor=running.executor, source=source)


def _ground_roll(source: GatherSource, options: Options) -> Finding | None:
    reason = or_error(lambda: unusable_waveforms(LineBreaks.of_first_shots(source), options))
    return reason if isinstance(reason, Finding) and reason.kind == "ground_roll" else None


def _within(picks: Picks | None, span: Span) -> Picks | None:
    if picks is None:
        return None
    first, last = np.sort([picks.source_x, picks.receiver_x], axis=0)
    return picks.select((first >= span[0]) & (last <= span[1]))
