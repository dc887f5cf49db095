"""Choosing a line's route, and running the stages on each part of it, here or on a cluster, with a checkpoint."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.running import Running
from pylops_rom.conditioning.subarrays import subarray_spans
from pylops_rom.conditioning.tile_runs import gathered, or_error
from pylops_rom.conditioning.tiles import Span
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.array.problem import WITHOUT_WAVEFORMS
from pylops_rom.inversion.array.refinement import State
from pylops_rom.inversion.blending import Piece, blend
from pylops_rom.inversion.checks.conclusion import with_one_warning
from pylops_rom.inversion.conditioned import ConditionedSurvey, LineBreaks, refusal, unusable_waveforms
from pylops_rom.inversion.engine import Relief, Stages, invert_survey, no_relief
from pylops_rom.inversion.fallback import Reserve
from pylops_rom.inversion.in_stretches import in_stretches, picks_in_stretches, raced
from pylops_rom.inversion.result import Inversion
from pylops_rom.inversion.sea.calibration import calibrate_at_sea
from pylops_rom.inversion.sea.problem import Race
from pylops_rom.inversion.tiling import on_whole_line
from pylops_rom.io.checkpoint import Checkpoint, fingerprint
from pylops_rom.modelling.parallel import Executor, Progress, run_each, single_threaded_blas
from pylops_rom.survey import Gathers, GatherSource
from pylops_rom.survey.gathers import extent_of, topography_of

_OF_A_WHOLE_LINE = ("sea", "race", "picking", "tomography")  # Records of a checkpoint.


class LineRun:
    """One call of :func:`invert`. A long array is cut into sub-arrays, and other long lines into stretches."""

    def __init__(
        self,
        source: GatherSource | None,
        breaks: LineBreaks,
        options: Options,
        stages: Stages,
        checkpoint: Checkpoint,
        executor: Executor | None,
        progress: Progress | None,
    ) -> None:
        self._source, self._breaks, self._options, self._stages = source, breaks, options, stages
        self._checkpoint, self._executor, self._progress = checkpoint, executor, progress or (lambda *_: None)
        self._running = Running.of(checkpoint, executor, progress)

    def result(self) -> Inversion:
        """The model of the whole line."""
        if result := self._in_stretches():
            return with_one_warning(result)
        if self._source is None:
            return with_one_warning(self._on_first_breaks(found("no_gathers")))
        if (result := self._at_sea()) is None:
            reserve: Relief = no_relief
            if self._stages == Stages() and not self._breaks.are_given:
                running = self._checkpoint, self._executor, self._progress
                reserve = Reserve(self._source, self._options, self._breaks, *running)
            result = self._as_arrays(reserve)
            result = reserve(result) or result
        return with_one_warning(result)

    def _in_stretches(self) -> Inversion | None:
        """The model of a long marine or land line."""
        source, options, running = self._source, self._options, self._running
        # A run that began on the whole line, as those of earlier releases did, goes on so.
        if self._stages != Stages() or options.of_the_reduced_model or any(map(self._checkpoint.has, _OF_A_WHOLE_LINE)):
            return None
        if (picks := self._breaks.given) is not None:
            return None if options.marine or options.of_the_sea else picks_in_stretches(source, picks, options, running)
        return None if source is None else in_stretches(source, options, running)

    def _as_arrays(self, relief: Relief) -> Inversion:
        assert self._source is not None
        if reason := unusable_waveforms(self._breaks, self._options):
            return self._on_first_breaks(reason)
        try:
            spans = subarray_spans(self._source, self._options)
        except InputError as error:
            if self._options.describe_waveforms:
                raise
            return self._on_first_breaks(refusal(error))
        if len(spans) == 1:
            return self._one(0, self._source.window(*spans[0]), self._executor, relief)
        return self._many(self._source, spans)

    def _at_sea(self) -> Inversion | None:
        assert self._source is not None
        options, stages = self._options, self._stages
        if stages.updates is not None or self._breaks.are_given:
            if options.marine or options.of_the_sea:
                raise InputError(
                    "the marine stages take no picks and no updates; leave those out, or the marine options"
                )
            return None
        if stages.starts is None:
            return on_whole_line(self._source, options, raced, self._running)
        with single_threaded_blas():
            if (marine := calibrate_at_sea(self._source, options, self._executor, None, self._checkpoint)) is None:
                return None
            # A start of the user's own may read the traces.
            gathers = self._source.window(*extent_of(self._source))
            survey = ConditionedSurvey(gathers, options, self._breaks, marine=marine, executor=self._executor)
            return Race(survey, self._checkpoint, self._progress).result(stages.starts_for(survey))

    def _on_first_breaks(self, reason: Finding) -> Inversion:
        survey = ConditionedSurvey(None, self._options, self._breaks, unusable=reason)
        return invert_survey(survey, self._stages, None, lambda _: None)

    def _one(self, index: int, gathers: Gathers, executor: Executor | None, relief: Relief = no_relief) -> Inversion:
        data = fingerprint(gathers) if self._checkpoint.is_kept else ""

        def on_sweep(state: State) -> None:
            self._save(index, data, state)
            sweeps = len(state.misfits) - 1
            self._progress("sweeps", sweeps, sweeps if state.done else state.budget)

        survey = ConditionedSurvey(gathers, self._options, self._breaks, executor=executor, progress=self._progress)
        return invert_survey(survey, self._stages, self._checkpoint.load(f"array{index}", data), on_sweep, relief)

    def _many(self, source: GatherSource, spans: list[Span]) -> Inversion:
        outcomes = (self._here if self._executor is None else self._elsewhere)(source, spans)
        parts, findings = self._gathered(outcomes, spans)
        if all(part.rests_on == "first breaks" for part, _ in parts):
            return self._on_first_breaks(_reason_of(parts[len(parts) // 2][0]))
        return blend(parts, extent_of(source), topography_of(source), findings)

    def _gathered(
        self, coming: Iterable[Inversion | InputError], spans: list[Span]
    ) -> tuple[list[Piece], list[Finding]]:
        outcomes = []
        for outcome in coming:
            outcomes.append(outcome)
            self._progress("sub-arrays", len(outcomes), len(spans))
        return gathered(outcomes, spans)

    def _here(self, source: GatherSource, spans: list[Span]) -> Iterator[Inversion | InputError]:
        def outcome(index: int) -> Inversion:
            return self._one(index, source.window(*spans[index]), None)

        return (or_error(partial(outcome, index)) for index in range(len(spans)))

    def _elsewhere(self, source: GatherSource, spans: list[Span]) -> Iterator[Inversion | InputError]:
        prints: dict[int, str] = {}

        def jobs() -> Iterator[tuple[Any, ...]]:
            for index, span in enumerate(spans):
                try:
                    gathers = source.window(*span)
                except FileFormatError:
                    raise
                except InputError as error:
                    yield error, self._stages, None
                else:
                    prints[index] = fingerprint(gathers)
                    saved = self._checkpoint.load(f"array{index}", prints[index])
                    yield ConditionedSurvey(gathers, self._options, self._breaks), self._stages, saved

        for index, (outcome, state) in enumerate(run_each(_invert_part, jobs(), self._executor)):
            if state is not None:
                self._save(index, prints[index], state)
            yield outcome

    def _save(self, index: int, data: str, state: State) -> None:
        if state.done:
            state = replace(state, medium=np.zeros(0), step=np.zeros(0))
        self._checkpoint.save(f"array{index}", data, vars(state))


def _reason_of(result: Inversion) -> Finding:
    """Why a result rests on first breaks."""
    return next(one.numbers["reason"] for one in result.findings if one.kind in WITHOUT_WAVEFORMS)


def _invert_part(
    survey: ConditionedSurvey | InputError, stages: Stages, saved: dict[str, Any] | None
) -> tuple[Inversion | InputError, State | None]:
    """A worker's task. One stretch of a line that cannot be inverted does not sink the rest."""
    if isinstance(survey, InputError):
        return survey, None
    states: list[State] = []
    try:
        return invert_survey(survey, stages, saved, states.append), states[-1] if states else None
    except InputError as error:
        return error, None
