"""Inverting a long marine or land line a stretch at a time. Its middle says whether it is one."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.conditioning.first_breaks.early_traces import EarlyTraces
from pylops_rom.conditioning.first_breaks.thinning import MOST_TRACES
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.running import Running
from pylops_rom.conditioning.tile_runs import or_error, over_tiles
from pylops_rom.conditioning.tiles import Span, middle_of, spans_of
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.conditioned import ConditionedSurvey, LineBreaks, unusable_waveforms
from pylops_rom.inversion.engine import Stages, invert_survey
from pylops_rom.inversion.result import Inversion
from pylops_rom.inversion.sea.calibration import Calibration
from pylops_rom.inversion.sea.problem import Race
from pylops_rom.inversion.stitching import stitched
from pylops_rom.inversion.tiling import line_tiles, over_marine_stretches
from pylops_rom.survey import Gathers, GatherSource, Picks, Traces
from pylops_rom.survey.gathers import extent_of, topography_of

_SHOWN_SHOTS = 3


@dataclass(frozen=True, eq=False)
class _LandStretch:
    """All that its inversion needs: its ``early`` traces or its given ``picks``, and a few ``shots`` to draw."""

    early: EarlyTraces | None
    picks: Picks | None
    shots: Gathers | None
    options: Options
    reason: Finding


def in_stretches(source: GatherSource, options: Options, running: Running) -> Inversion | None:
    """The model of a line from its traces alone, or None if it is short or of another kind."""
    if not (stretches := line_tiles(source)):
        return None
    if (outcome := over_marine_stretches(stretches, options, raced, running)) is None:
        middle = stretches[middle_of(stretches)].traces
        if (reason := _ground_roll(middle, options)) is None:
            return None

        def read(index: int) -> _LandStretch:
            traces = stretches[index].traces
            early = EarlyTraces.thinned(traces)
            return _LandStretch(early, None, _shown(traces), options.within(*stretches[index].span), reason)

        outcome = over_tiles([one.span for one in stretches], read, _on_first_breaks, running)
    return stitched(outcome[0], extent_of(source), topography_of(source), outcome[1])


def picks_in_stretches(
    source: GatherSource | None, picks: Picks, options: Options, running: Running
) -> Inversion | None:
    """The model of more given picks than can be held at once, or None if they are few or the waveforms can be used."""
    stations = np.unique(picks.source_x), np.unique(picks.receiver_x)
    if len(picks) <= MOST_TRACES or not (spans := spans_of(stations, float(np.abs(picks.offset).max()))):
        return None
    traces = None if source is None else Traces.of(source)
    reason = found("no_gathers") if traces is None else _ground_roll(traces, options)
    if reason is None:
        return None

    def read(index: int) -> _LandStretch:
        shots = None if traces is None else _shown(traces.within(*spans[index]))
        return _LandStretch(None, _within(picks, spans[index]), shots, options.within(*spans[index]), reason)

    pieces, findings = over_tiles(spans, read, _on_first_breaks, running)
    return stitched(pieces, picks.extent, picks.topography, findings)


def _ground_roll(traces: Traces, options: Options) -> Finding | None:
    reason = or_error(lambda: unusable_waveforms(LineBreaks.of_first_shots(traces), options))
    return reason if isinstance(reason, Finding) and reason.kind == "ground_roll" else None


def _within(picks: Picks, span: Span) -> Picks:
    first, last = np.sort([picks.source_x, picks.receiver_x], axis=0)
    return picks.select((first >= span[0]) & (last <= span[1]))


def _shown(traces: Traces) -> Gathers:
    if not len(traces):
        raise InputError("no trace is live")
    return traces.some_shots(_SHOWN_SHOTS).gathers()


def raced(marine: Calibration, running: Running) -> Inversion:
    """The model of a marine line or stretch, from the usual starts."""
    options, breaks = marine.line.options, LineBreaks(None, None)
    survey = ConditionedSurvey(None, options, breaks, marine=marine, executor=running.executor)
    return Race(survey, running.checkpoint, running.progress).result(Stages().starts_for(survey))


def _on_first_breaks(stretch: _LandStretch, running: Running) -> Inversion:
    breaks = LineBreaks.of_tile(stretch.shots, stretch.early, stretch.picks, running.checkpoint)
    survey = ConditionedSurvey(None, stretch.options, breaks, unusable=stretch.reason)
    return invert_survey(survey, Stages(), None, lambda _: None)
