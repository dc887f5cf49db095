"""The inversion of one conditioned survey: starts, the best of them, updates, and the verdict."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pylops_rom.findings import Finding, found
from pylops_rom.inversion.array import problem as evidence
from pylops_rom.inversion.array.refinement import Refinement, State
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.conditioned import ConditionedSurvey, first_refusal
from pylops_rom.inversion.judge import Judge, Proposal
from pylops_rom.inversion.protocols import Start, Update, checked, name_of
from pylops_rom.inversion.result import Inversion
from pylops_rom.inversion.starts.direct_image import DirectImage
from pylops_rom.inversion.starts.first_breaks import FirstBreakTomography
from pylops_rom.inversion.starts.given import GivenModel
from pylops_rom.inversion.starts.marine import ProfileSearch, ReflectionMoveout, RefractionProfile
from pylops_rom.inversion.updates.coefficients import StringCoefficients
from pylops_rom.inversion.updates.migration import Migration
from pylops_rom.modelling.parallel import single_threaded_blas
from pylops_rom.progress import stage

_MOST_TURNS = 10  # Of one update on first breaks.
#: Gives a better result than the one that it gets, by other stages, or None.
Relief = Callable[[Inversion], Inversion | None]


def no_relief(_: Inversion) -> None:
    """There are no other stages."""


@dataclass(frozen=True)
class Stages:
    """The starts and the updates of a run. None stands for those that suit the options."""

    starts: Sequence[Start] | None = None
    updates: Sequence[Update] | None = None

    def starts_for(self, survey: ConditionedSurvey) -> list[Start]:
        """A given model is refined and not questioned, unless the waveforms cannot refine it."""
        initial = [] if survey.options.initial is None else [GivenModel(survey.options.initial)]
        if self.starts is not None:
            return [*initial, *self.starts]
        if survey.marine is not None:
            return [*initial] or [ProfileSearch(), RefractionProfile(), ReflectionMoveout()]
        if survey.options.sweeps == 0:
            return [DirectImage()]
        if initial and isinstance(survey.waveforms, Waveforms):
            return [*initial]
        return [DirectImage()] if self.reserves_for(survey) else [*initial, DirectImage(), FirstBreakTomography()]

    def reserves_for(self, survey: ConditionedSurvey) -> list[Start]:
        """The starts that are asked only if the updates fail.

        Where low frequencies show the background, the updates end as well from the direct image, and sooner.
        """
        usual, waveforms = self.starts is None and survey.options.initial is None, survey.waveforms
        suffices = isinstance(waveforms, Waveforms) and waveforms.quality.shows_background
        return [FirstBreakTomography()] * (usual and suffices and not survey.breaks.are_given)

    def updates_for(self, survey: ConditionedSurvey) -> list[Update]:
        """Coarse to fine."""
        if survey.options.sweeps == 0:
            return []
        usual: list[Update] = [StringCoefficients(), Migration()] if survey.options.migrate else [StringCoefficients()]
        return usual if self.updates is None else list(self.updates)


def invert_survey(
    survey: ConditionedSurvey,
    stages: Stages,
    saved: dict[str, Any] | None,
    on_sweep: Callable[[State], None],
    relief: Relief = no_relief,
) -> Inversion:
    """Invert one survey, from the ``saved`` state if a run is resumed. Sweeps that are stuck ask for ``relief``."""
    # The matrices are small, and the cores are better spent on shots and frequencies.
    with single_threaded_blas():
        judge, starts, updates = Judge(survey), stages.starts_for(survey), stages.updates_for(survey)
        proposals = proposals_of(survey, starts, judge)
        if isinstance(survey.waveforms, Finding) or not updates:
            best = _updated_on_first_breaks(judge.best(proposals), updates, judge)
            return evidence.of_proposal(survey, best, judge.findings)

        refinement = Refinement(survey, survey.waveforms, updates)
        state = (saved and refinement.resume(saved)) or _begin(refinement, judge.best(proposals))
        costs = [1.0] * state.budget
        with stage("iterations", state.budget, done=len(state.misfits) - 1, costs=costs, at_most=True) as counter:
            while not state.done:
                costs[counter.done : counter.done + 1] = [refinement.cost(state)]
                if refinement.is_stuck(state) and (
                    other := relief(evidence.of_refinement(survey, refinement, state, [])[0])
                ):
                    return other
                state = refinement.sweep(state)
                counter.total = state.budget
                counter.advance()
                on_sweep(state)
        result, failure = evidence.of_refinement(survey, refinement, state, judge.findings)
        if failure is None:
            return result
        reserves = [(start(survey), name_of(start)) for start in stages.reserves_for(survey)]
        proposals += [Proposal(model, name) for model, name in reserves if not isinstance(model, Finding)]
        rival = judge.overruling(result, proposals)
        return result if rival is None else evidence.of_proposal(survey, rival, [], failure)


@stage("finding starting models")
def proposals_of(survey: ConditionedSurvey, starts: Sequence[Start], judge: Judge) -> list[Proposal]:
    """The models of the starts. The judge notes those that stand aside."""
    answers = [(start, checked(start(survey), start, survey)) for start in starts]
    proposals = [Proposal(model, name_of(start)) for start, model in answers if not isinstance(model, Finding)]
    declined = [(name_of(start), reason) for start, reason in answers if isinstance(reason, Finding)]
    if not proposals:
        raise first_refusal([reason for _, reason in declined])
    # That the waveforms cannot be used is said once, with the result.
    judge.findings += [
        found("declined", stage=name, reason=why)
        for name, why in declined
        if survey.marine or why is not survey.waveforms
    ]
    return proposals


def _begin(refinement: Refinement, best: Proposal) -> State:
    # The direct image is the coefficients' step from a constant medium, and taken as one it can be halved.
    as_step = best.name == DirectImage.name and refinement.stages[0].name == StringCoefficients.name
    return refinement.begin(best.name, None if as_step else best.model)


def _updated_on_first_breaks(best: Proposal, updates: Sequence[Update], judge: Judge) -> Proposal:
    for update in updates:
        for _ in range(_MOST_TURNS):
            model = checked(update(judge.survey, best.model), update, judge.survey)
            if isinstance(model, Finding) or Judge(judge.survey).best([best, Proposal(model, name_of(update))]) is best:
                break
            best = Proposal(model, name_of(update))
    return best
