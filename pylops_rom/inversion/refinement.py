"""The refinement: which update follows which, and when to stop.

The string coefficients find the background. Migration then adds the structure, from low frequencies to high.
A step that raises the misfit it was meant to lower is halved, then given up.
"""

import logging
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import blur_matrix
from pylops_rom.conditioning.calibration import POOR_DIRECT_WAVE
from pylops_rom.inversion.coefficient_update import CoefficientUpdate
from pylops_rom.inversion.matching import SourceMatch
from pylops_rom.inversion.migration_update import MigrationUpdate
from pylops_rom.inversion.prediction import Prediction, Predictor
from pylops_rom.inversion.problem import Problem
from pylops_rom.modelling.parallel import Executor, Progress

logger = logging.getLogger(__name__)

# A stage is the string coefficients, an index into CUTOFFS, or the end.
COEFFICIENTS = -1
CUTOFFS = (0.2, 0.27, 0.36, 0.5, 0.7)
FINISHED = len(CUTOFFS)

_USUAL_SWEEPS, _MOST_SWEEPS = 8, 24
_BACKGROUND_FOUND = 0.05  # RMS change of log velocity below which the coefficients hand over.
_BACKGROUND_SETTLED = 0.012  # RMS change of the background below which the next frequencies are safe.
_COEFFICIENT_SLACK = 1.3  # Their step is not a descent: a better background can fit a little worse.
_SETBACK = 1.1  # A rise of the misfit beyond this says that something, such as a late shot, has misled them.
_STALLED = 0.98  # A band is left when a step leaves more than this of its misfit.
LARGEST_COEFFICIENT_STEP, _LARGEST_MIGRATION_STEP = 0.7, 0.3  # Of log velocity.


@dataclass(frozen=True, eq=False)
class State:
    """All that the next sweep depends on. It will simulate ``medium + step``, and then update by ``stage``.

    ``step`` came from ``step_stage``, by whose measure it must beat ``to_beat``. ``misfits`` and ``stages``
    list every model so far, the start first, with the stage that made it. ``best_gather`` is what the best
    medium predicts of one shot.
    """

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


class Refinement:
    """The sweeps of one problem."""

    def __init__(self, problem: Problem, executor: Executor | None = None, progress: Progress | None = None) -> None:
        self._problem, self._options = problem, problem.options
        self._predictor = Predictor(problem, executor, progress)
        self._match = SourceMatch(problem)
        self._migration = cache(lambda stage: MigrationUpdate(problem, CUTOFFS[stage]))
        lowest = 1.8 * max(problem.lowest_frequency, problem.sponge_frequency) / problem.design.band.highest_frequency
        self._first_migration = min(int(np.searchsorted(CUTOFFS, lowest)), FINISHED - 1)

    @cached_property
    def _coefficients(self) -> CoefficientUpdate:
        return CoefficientUpdate(self._problem)

    def start(self) -> State:
        """The state before the first step is tried. From a constant medium that step is the direct image."""
        problem, options = self._problem, self._options
        from_initial = options.initial is not None
        stage = COEFFICIENTS
        # Without low frequencies the direct image is a guess: better than nothing, worse than a background.
        if (
            options.migrate
            and options.sweeps != 0
            and not problem.shows_background
            and (from_initial or problem.sponge)
        ):
            stage = self._first_migration
        closed_form = stage == COEFFICIENTS and not from_initial
        prediction = self._predictor.constant() if closed_form else self._predict(problem.start, stage)
        residual = problem.residual(prediction.traces)
        most = _USUAL_SWEEPS if problem.calibration.direct_misfit > POOR_DIRECT_WAVE else _MOST_SWEEPS
        state = State(
            medium=problem.start,
            step=np.zeros_like(problem.start),
            step_stage=stage,
            to_beat=np.inf,
            halvings=0,
            stage=stage,
            budget=most if options.sweeps is None else options.sweeps,
            misfits=np.array([np.linalg.norm(residual) / problem.data_norm]),
            stages=np.array([FINISHED]),
            best=problem.start,
            best_sweep=0,
            best_score=self._score(residual),
            best_gather=prediction.traces[problem.sample_shot],
            done=False,
        )
        state = self._updated(state, prediction, residual)
        if options.sweeps == 0:
            return replace(state, best=problem.constrain(state.medium + state.step), done=True)
        return state

    def sweep(self, state: State) -> State:
        """Simulate the pending step, judge it, and work out the next."""
        problem, sweep = self._problem, len(state.misfits)
        candidate = problem.constrain(state.medium + state.step)
        last = sweep >= state.budget or state.stage == FINISHED
        prediction = self._predict(candidate, FINISHED if last else state.stage)
        residual = problem.residual(prediction.traces)
        misfit = np.linalg.norm(residual) / problem.data_norm
        logger.info("sweep %d: misfit %.4f", sweep, misfit)
        state = replace(
            state, misfits=np.append(state.misfits, misfit), stages=np.append(state.stages, state.step_stage)
        )
        if (score := self._score(residual)) < state.best_score and misfit <= state.misfits[0]:
            traces = prediction.traces[problem.sample_shot]
            state = replace(state, best=candidate, best_sweep=sweep, best_score=score, best_gather=traces)
        if last:
            return replace(state, done=True)
        slack = _COEFFICIENT_SLACK if state.step_stage == COEFFICIENTS and not problem.lowest_frequency else 1
        if state.step.any() and self._measure(state.step_stage, residual) > slack * state.to_beat:
            return self._retreat(state)
        return self._updated(replace(state, medium=candidate), prediction, residual)

    def _retreat(self, state: State) -> State:
        if state.halvings < 1:
            return replace(state, step=state.step / 2, halvings=state.halvings + 1)
        stage = self._first_migration if state.step_stage == COEFFICIENTS else state.step_stage + 1
        done = stage == FINISHED or not self._options.migrate
        return replace(state, step=np.zeros_like(state.step), to_beat=np.inf, halvings=0, stage=stage, done=done)

    def _predict(self, medium: Array, stage: int) -> Prediction:
        model = self._problem.grid.to_depth(medium, self._problem.design.z)
        if stage == FINISHED:
            prediction = self._predictor.traces(model)
        elif stage == COEFFICIENTS:
            prediction = self._predictor.with_blocks(model)
        else:
            prediction = self._predictor.with_fields(model, self._migration(stage).laplace)
        return replace(prediction, traces=self._match(prediction.traces))

    def _measure(self, stage: int, residual: Array) -> float:
        """The misfit that a stage answers for. The coefficients answer for the lowest frequencies."""
        return self._migration(max(stage, self._first_migration)).misfit(residual)

    def _score(self, residual: Array) -> float:
        """What the best model is chosen by. A smooth model cannot be judged on reflections that it lacks."""
        return float(np.linalg.norm(residual)) if self._options.migrate else self._measure(COEFFICIENTS, residual)

    def _updated(self, state: State, prediction: Prediction, residual: Array) -> State:
        if prediction.blocks is not None:
            step = self._coefficients(residual, prediction.blocks)
            if len(state.misfits) > 1:
                # The coefficients see about half of a deep change; only the direct image is left as it is.
                step *= 1 + np.minimum(2 * self._problem.grid.traveltime / self._problem.design.duration, 1)
        else:
            assert prediction.fields is not None
            step = self._migration(state.stage)(residual, state.medium, prediction.model, prediction.fields)
        limit = LARGEST_COEFFICIENT_STEP if state.stage == COEFFICIENTS else _LARGEST_MIGRATION_STEP
        step = self._problem.constrain(state.medium + np.clip(step, -limit, limit)) - state.medium
        if state.stage == COEFFICIENTS and len(state.misfits) > 2 and np.linalg.norm(step) > np.linalg.norm(state.step):
            # Steps that grow again follow the noise.
            step = np.zeros_like(step)
        to_beat = self._measure(state.stage, residual)
        stalled = state.step_stage == state.stage and to_beat > _STALLED * state.to_beat
        if state.step_stage == state.stage == COEFFICIENTS:
            to_beat = min(to_beat, state.to_beat)
        stage, budget = self._next_stage(state, step, stalled)
        return replace(
            state, step=step, step_stage=state.stage, to_beat=to_beat, halvings=0, stage=stage, budget=budget
        )

    def _next_stage(self, state: State, step: Array, stalled: bool) -> tuple[int, int]:
        """The stage that will update the result of ``step``, and the sweeps allowed in all."""
        problem, budget, sweep = self._problem, state.budget, len(state.misfits)
        seen = step[:, problem.grid.traveltime < 0.4 * problem.design.duration]
        if state.stage == COEFFICIENTS:
            stage = self._after_coefficients(np.sqrt(np.mean(seen**2)), sweep, budget)
            if stage in (COEFFICIENTS, FINISHED):
                return stage, budget
            if self._options.sweeps is None and self._went_smoothly(state):
                budget = _USUAL_SWEEPS
        elif state.stage == FINISHED - 1:
            stage = self._after_full_band(state)
        else:
            stage = state.stage + int(stalled or _background_change(seen) < _BACKGROUND_SETTLED)
        # Leave enough sweeps to climb to the full band.
        return max(stage, min(FINISHED - (budget - sweep), FINISHED - 1)), budget

    def _after_coefficients(self, change: float, sweep: int, budget: int) -> int:
        """The coefficients go on while they still move the background, and have the sweeps for it."""
        if not self._options.migrate:
            return COEFFICIENTS if change > _BACKGROUND_SETTLED else FINISHED
        moving = change > _BACKGROUND_FOUND or sweep == 1
        usable = self._problem.shows_background and sweep < 0.6 * budget
        return COEFFICIENTS if moving and usable else self._first_migration

    def _went_smoothly(self, state: State) -> bool:
        """Whether the coefficients' background can be relied on, so that one sweep in each band will do."""
        problem, misfits = self._problem, state.misfits
        steady = (misfits <= _SETBACK * np.minimum.accumulate(misfits)).all()
        return bool(problem.lowest_frequency == 0 and problem.has_uniform_top and misfits.size <= 4 and steady)

    def _after_full_band(self, state: State) -> int:
        """The last band goes on until it gains little, or fits to the noise."""
        little_gained = state.step_stage == state.stage and state.misfits[-1] > 0.7 * state.misfits[-2]
        return FINISHED if little_gained or state.misfits[-1] < 1.2 * self._problem.noise_level else state.stage


def _background_change(step: Array) -> float:
    smooth = blur_matrix(len(step), len(step) / 12) @ (step @ blur_matrix(step.shape[1], step.shape[1] / 12).T)
    return float(np.sqrt(np.mean(smooth**2)))
