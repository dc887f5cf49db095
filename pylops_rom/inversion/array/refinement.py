"""The loop over an array's updates: when each hands over to the next, and when to stop.

A step that raises the misfit that it was meant to lower is halved. If that does not help, it is dropped.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.calibration import POOR_DIRECT_WAVE
from pylops_rom.inversion.array.prediction import Prediction
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.checks.reach import beyond_noise
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.protocols import Update
from pylops_rom.inversion.updates.stage import Current, PlainStage, Stage, SweptUpdate, Turn
from pylops_rom.survey import VelocityModel

logger = logging.getLogger(__name__)

USUAL_ITERATIONS = 8  # Three for the background, and one in each band.
_MOST_ITERATIONS = 24  # Further iterations would fit the noise.
_STALLED = 0.98  # A stage ends when a step leaves more than this fraction of its misfit.
# Steps that converge on a background about halve each time. Those that keep their size are fitting noise.
_SHRINKS = 0.8
_STUCK = 0.4  # The misfit beyond noise above which the iterations count as stuck.
_NO_STAGE = -1
_BACKGROUND_COST = 0.25  # Relative to an iteration of migration, which also solves a least-squares problem.


@dataclass(frozen=True, eq=False)
class State:
    """All that the next iteration depends on. It will simulate ``medium + step``, and then update by ``stage``.

    ``step`` came from ``step_stage``, and must bring that stage's misfit below ``to_beat``. ``misfits`` has an entry
    for every model so far, beginning with that of ``start``, and ``stages`` says which stage made each. ``best_gather``
    is the best medium's prediction of one shot, and ``best_traces`` its prediction of traces from all over the survey.
    """

    start: str
    medium: Array
    step: Array
    step_stage: int
    to_beat: float
    halvings: int
    stage: int
    budget: int
    misfits: Array
    stages: Array
    best: Array
    best_sweep: int
    best_score: float
    best_gather: Array
    done: bool
    best_traces: Array = field(default_factory=lambda: np.zeros(0))


class Refinement:
    """The iterations of one array, through the stages of ``updates``."""

    def __init__(self, survey: ConditionedSurvey, waveforms: Waveforms, updates: Sequence[Update]) -> None:
        self._survey, self._waveforms, self._space, self._data = survey, waveforms, waveforms.space, waveforms.data
        self.stages: list[Stage] = []
        for update in updates:
            if isinstance(update, SweptUpdate):
                self.stages += update.stages(waveforms)
            else:
                self.stages.append(PlainStage(update, survey, waveforms))
        self._end = len(self.stages)
        #: Whether the models are meant to hold the reflectors. A smooth one cannot be judged on what it lacks.
        self.adds_structure = not all(stage.sets_background for stage in self.stages)

    def begin(self, start: str, model: VelocityModel | None) -> State:
        """The state before the first step is tried. With no model, that step is the direct image, unsimulated."""
        space, stage, first = self._space, 0, self.stages[0]
        # Without low frequencies the coefficients only guess the background, so skip them if the start has one.
        if self.adds_structure and not first.suits and (model is not None or self._data.sponge):
            stage = 1
        medium = space.constant if model is None else space.medium_of(model)
        if model is None and stage == 0:
            constant = Prediction(space.for_solver(medium), self._data.direct_wave, self._data.constant_blocks)
            current = Current(medium, constant, self._data.residual(constant.traces), 0)
        else:
            current = self._simulate(medium, stage, 0)
        most = USUAL_ITERATIONS if self._data.calibration.direct_misfit > POOR_DIRECT_WAVE else _MOST_ITERATIONS
        state = State(
            start=start,
            medium=medium,
            step=np.zeros_like(medium),
            step_stage=stage,
            to_beat=np.inf,
            halvings=0,
            stage=stage,
            budget=self._survey.options.sweeps or most,
            misfits=np.array([self._data.misfit(current.residual)]),
            stages=np.array([_NO_STAGE]),
            best=medium,
            best_sweep=0,
            best_score=self._score(current.residual),
            done=False,
            **self._samples(current),
        )
        return self._updated(state, current)

    def resume(self, record: dict[str, Any]) -> State | None:
        """The state that a checkpoint holds; None if it lies on another grid, as another machine may round it."""
        if record["best"].shape != self._space.constant.shape:
            return None
        return State(**record) if "start" in record else self._from_first_format(record)

    def iterate(self, state: State) -> State:
        """Simulate the pending step, judge it, and work out the next."""
        iteration, candidate = len(state.misfits), self._space.constrain(state.medium + state.step)
        last = iteration >= state.budget or state.stage == self._end
        current = self._simulate(candidate, self._end if last else state.stage, iteration)
        misfit, stage = self._data.misfit(current.residual), self.stages[state.step_stage]
        logger.info("iteration %d: misfit %.4f", iteration, misfit)
        state = replace(
            state, misfits=np.append(state.misfits, misfit), stages=np.append(state.stages, state.step_stage)
        )
        if (score := self._score(current.residual)) < state.best_score and misfit <= state.misfits[0]:
            state = replace(state, best=candidate, best_sweep=iteration, best_score=score, **self._samples(current))
        if last:
            return replace(state, done=True)
        if state.step.any() and stage.misfit(current.residual) > stage.slack * state.to_beat:
            return self._retreat(state)
        return self._updated(replace(state, medium=candidate), current)

    def cost(self, state: State) -> float:
        """The work of the next iteration, relative to an iteration of the last stage."""
        is_early = self.adds_structure and state.stage < self._end and self.stages[state.stage].sets_background
        return _BACKGROUND_COST if is_early else 1.0

    def is_stuck(self, state: State) -> bool:
        """Whether the usual number of iterations has just been reached, with much of the data still unexplained."""
        left = beyond_noise(float(state.misfits[state.best_sweep]), self._data.noise_level)
        return len(state.misfits) - 1 == USUAL_ITERATIONS and left > _STUCK

    def methods(self, state: State) -> list[str]:
        """The name of the stage that made each model so far."""
        return ["start" if stage == _NO_STAGE else self.stages[stage].name for stage in state.stages]

    def _retreat(self, state: State) -> State:
        if state.halvings < 1:
            return replace(state, step=state.step / 2, halvings=state.halvings + 1)
        stage, no_step = state.step_stage + 1, np.zeros_like(state.step)
        return replace(state, step=no_step, to_beat=np.inf, halvings=0, stage=stage, done=stage == self._end)

    def _simulate(self, medium: Array, stage: int, iteration: int) -> Current:
        model, predictor = self._space.for_solver(medium), self._survey.predictor
        prediction = predictor.traces(model) if stage == self._end else self.stages[stage].simulate(predictor, model)
        return Current(medium, prediction, self._waveforms.residual(prediction.traces), iteration)

    def _samples(self, current: Current) -> dict[str, Any]:
        predicted = self._data.observed - current.residual
        return {"best_gather": predicted[self._data.sample_shot], "best_traces": predicted[self._data.sample_traces]}

    def _score(self, residual: Array) -> float:
        """The misfit by which the best model is chosen."""
        return float(np.linalg.norm(residual)) if self.adds_structure else self.stages[-1].misfit(residual)

    def _updated(self, state: State, current: Current) -> State:
        stage, repeated = self.stages[state.stage], state.step_stage == state.stage
        step, to_beat = stage.step(current), stage.misfit(current.residual)
        converges = np.linalg.norm(step) <= _SHRINKS * np.linalg.norm(state.step)
        if stage.sets_background and current.iteration > 1 and not converges:
            step = np.zeros_like(step)
        stalled, is_last = repeated and to_beat > _STALLED * state.to_beat, state.stage == self._end - 1
        turn = Turn(
            step[:, self._space.seen], state.misfits, state.budget, repeated and current.iteration > 0, stalled, is_last
        )
        if repeated and stage.sets_background:
            to_beat = min(to_beat, state.to_beat)  # Or the slack would accumulate from step to step.
        following, budget = state.stage + (not stage.goes_on(turn)), state.budget
        if following > state.stage and not is_last and not self._survey.options.sweeps and stage.went_smoothly(turn):
            budget = USUAL_ITERATIONS
        if following > state.stage or not stage.sets_background:
            # Leave enough iterations to reach the last stage.
            following = max(following, min(self._end - (budget - len(state.misfits)), self._end - 1))
        return replace(
            state, step=step, step_stage=state.stage, to_beat=to_beat, halvings=0, stage=following, budget=budget
        )

    def _from_first_format(self, record: dict[str, Any]) -> State:
        """The state of a checkpoint in format 1.

        That format numbered the coefficients' stage -1, the five bands from 0, and both the start and the end 5.
        """

        def renumbered(old: Any) -> Any:
            return np.where(old < 0, 0, np.maximum(old - 5 + self._end, 1))

        numbers = {name: int(renumbered(record[name])) for name in ("stage", "step_stage")}
        stages = np.append(_NO_STAGE, renumbered(record["stages"][1:]))
        start = "direct image" if self._survey.options.initial is None else "initial model"
        return State(**{**record, **numbers, "stages": stages, "start": start})
