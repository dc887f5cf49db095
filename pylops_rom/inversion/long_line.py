"""Running the stages on each sub-array of a line, here or on a cluster, with a checkpoint."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.subarrays import subarray_spans
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.blending import blend
from pylops_rom.inversion.conclusion import with_one_warning
from pylops_rom.inversion.conditioned import ConditionedSurvey, LineBreaks, refusal, unusable_waveforms
from pylops_rom.inversion.evidence import WITHOUT_WAVEFORMS
from pylops_rom.inversion.race import Race
from pylops_rom.inversion.refinement import State
from pylops_rom.inversion.reserve import Reserve
from pylops_rom.inversion.result import Inversion
from pylops_rom.inversion.stages import Relief, Stages, invert_survey, no_relief
from pylops_rom.io.checkpoint import Checkpoint, fingerprint
from pylops_rom.marine.calibration import calibrate_at_sea
from pylops_rom.modelling.parallel import Executor, Progress, run_each, single_threaded_blas
from pylops_rom.survey import Gathers, GatherSource
from pylops_rom.survey.gathers import extent_of, topography_of

Span = tuple[float, float]


class LineRun:
    """One call of :func:`invert`. Waveforms are inverted a sub-array at a time, and first breaks all at once."""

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

    def result(self) -> Inversion:
        """The model of the whole line."""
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
        with single_threaded_blas():
            if (marine := calibrate_at_sea(self._source, options, self._executor, None, self._checkpoint)) is None:
                return None
            # A start of the user's own may read the traces.
            gathers = None if stages.starts is None else self._source.window(*extent_of(self._source))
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
        outcomes = []
        for outcome in (self._here if self._executor is None else self._elsewhere)(source, spans):
            outcomes.append(outcome)
            self._progress("sub-arrays", len(outcomes), len(spans))
        parts = [(part, span) for part, span in zip(outcomes, spans, strict=True) if isinstance(part, Inversion)]
        failures = [(error, span) for error, span in zip(outcomes, spans, strict=True) if isinstance(error, InputError)]
        findings = []
        if failures:
            reason, (first, last) = failures[0]
            if len(failures) > len(spans) / 2:
                raise InputError(f"from {first:.7g} to {last:.7g} m, {reason}")
            counts = {"count": len(failures), "total": len(spans)}
            findings.append(found("subarrays_left_out", **counts, first=first, last=last, reason=reason))
        if all(part.rests_on == "first breaks" for part, _ in parts):
            middle = parts[len(parts) // 2][0].findings
            return self._on_first_breaks(next(one.numbers["reason"] for one in middle if one.kind in WITHOUT_WAVEFORMS))
        return blend(parts, extent_of(source), topography_of(source), findings)

    def _here(self, source: GatherSource, spans: list[Span]) -> Iterator[Inversion | InputError]:
        for index, span in enumerate(spans):
            try:
                yield self._one(index, source.window(*span), None)
            except FileFormatError:
                raise
            except InputError as error:
                yield error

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
