"""A collocated array for the engine: the direct image, the string coefficients, and migration."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from pylops_rom.conditioning.assessment import Assessment
from pylops_rom.conditioning.records import Records
from pylops_rom.conditioning.running import Running
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.array import evidence, trust
from pylops_rom.inversion.array.evidence import Simulated
from pylops_rom.inversion.array.refinement import Refinement, State
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.engine import solve
from pylops_rom.inversion.first_breaks.problem import CONTRADICTS, FirstBreakProblem
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.inversion.moves import Move, Turn
from pylops_rom.inversion.problem import Candidate, Descent, Problem, Proposed
from pylops_rom.inversion.protocols import Start, Update, name_of
from pylops_rom.inversion.recipe import Recipe
from pylops_rom.inversion.records.problem import RecordsProblem
from pylops_rom.inversion.result import Inversion, Sweep
from pylops_rom.inversion.starts.direct_image import DirectImage
from pylops_rom.inversion.starts.first_breaks import FirstBreakTomography
from pylops_rom.inversion.starts.rom_fit import RomFit
from pylops_rom.inversion.step import Step
from pylops_rom.inversion.updates.coefficients import StringCoefficients
from pylops_rom.inversion.updates.migration import Migration
from pylops_rom.inversion.updates.stage import SweptUpdate
from pylops_rom.io.checkpoint import fingerprint
from pylops_rom.modelling.traveltimes import first_arrivals
from pylops_rom.objectives.first_breaks import FirstBreakTerm
from pylops_rom.progress import stage
from pylops_rom.survey import Earth, Picks, VelocityModel

_SKIMS = 0.25  # A fraction of the shortest wavelength. Rays that go no deeper are just the direct wave.
_ITERATIONS_FOR_STRUCTURE = 6  # With fewer, the migration has not reached its highest band.


class ArrayProblem(Problem[Simulated]):
    """The inversion of an array's calibrated ``waveforms``.

    Iterations that are stuck end early if the fallback ``can_take_over``.
    """

    name = "array"

    def __init__(
        self,
        survey: ConditionedSurvey,
        recipe: Recipe,
        running: Running,
        waveforms: Waveforms,
        can_take_over: Callable[[Assessment], bool] | None = None,
    ) -> None:
        super().__init__(survey, recipe, running)
        self.waveforms, self.can_take_over, self._with_structure = waveforms, can_take_over, False

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the traces."""
        return fingerprint(self.survey.gathers) if self.running.checkpoint.is_kept else ""

    @property
    def fmax(self) -> float:
        """The highest frequency in Hz at which the wavelet is strong enough to shape the model."""
        return evidence.resolving_frequency(self.waveforms.data)

    def _starts(self) -> list[Start]:
        """The default starts.

        If low frequencies show the background, the direct image alone is enough: the updates reach as good a model from
        it, and sooner.
        """
        suffices = self.waveforms.quality.shows_background and not self.survey.breaks.are_given
        if suffices or self.options.sweeps == 0:
            return [DirectImage()]
        return [FirstBreakTomography(), RomFit()] if self._starts_blind else [DirectImage(), FirstBreakTomography()]

    @cached_property
    def _starts_blind(self) -> bool:
        """Whether neither low frequencies nor refractions show the background.

        Nothing can then rank the starts beforehand. Each takes all the iterations, and the final misfits decide.
        """
        options, recipe, data = self.options, self.recipe, self.waveforms.data
        own = options.initial, options.sweeps, options.mutes, recipe.starts
        is_usual = options.migrate and all(one is None for one in own)
        # A sponge's echo fits as well as slow rock does. Under a free surface the reduced model's fit gains nothing.
        is_plain = data.sponge is None and data.calibration.surface != "free"
        if not (is_usual and is_plain) or self.waveforms.quality.shows_background:
            return False
        tomogram = self.survey.breaks.tomogram
        if isinstance(tomogram, Finding):
            return False
        reached = np.median(tomogram.trusted_depth - (0 if tomogram.ground is None else tomogram.ground))
        return bool(reached < _SKIMS * data.calibration.surface_velocity / data.design.band.highest_frequency)

    def schedule(self) -> list[Step | Update]:
        """The updates from coarse to fine, and then a step for any terms or steering, which the updates ignore."""
        if self.options.sweeps == 0:
            return []
        usual: list[Step | Update] = [StringCoefficients(), *[Migration()] * self.options.migrate]
        steps = usual if self.recipe.updates is None else list(self.recipe.updates)
        return steps + [Step()] * bool(self.needs_a_step and not any(isinstance(one, Step) for one in steps))

    def grouped(self, steps: list[Step | Update]) -> list[Any]:
        """The steps, with each run of consecutive updates as one move that shares simulations and iterations."""
        is_smooth = all(isinstance(one, StringCoefficients) for one in steps)
        self._with_structure = not is_smooth and (self.options.sweeps or np.inf) >= _ITERATIONS_FOR_STRUCTURE
        moves: list[Any] = []
        for are_steps, group in groupby(steps, lambda one: isinstance(one, Step)):
            run = list(group)
            if are_steps and self.options.solver is not None:
                what = f"the Step for {self.needs_a_step[0]}" if self.needs_a_step else "a Step"
                raise InputError(
                    f"{what} needs gradients, which your own solver cannot give; leave out one or the other"
                )
            moves += run if are_steps else [_Iterate(self, run, None if self._starts_blind else 1)]
        return moves

    def descent(self, step: Step, earth: Earth, turn: int) -> Descent:
        """The term and the mapping of FWI on whole traces, with the array's calibrated wavelet."""
        gathers, known = self.survey.gathers, self.waveforms.data.calibration
        assert gathers is not None
        options = replace(self.options, initial=earth.model, bounds=self.waveforms.space.bounds, surface=known.surface)
        options = replace(options, wavelet=known.wavelet, surface_velocity=known.surface_velocity)
        survey = ConditionedSurvey(gathers, options, self.survey.breaks)
        records = RecordsProblem(survey, self.recipe, self.running, Records(gathers, options, earth.model))
        return records.descent(step, records.earth_of(earth.model), turn)

    def _measure(self, earth: Earth) -> tuple[float, Simulated]:
        waveforms, medium = self.waveforms, self.waveforms.space.medium_of(earth.model)
        data = waveforms.data
        residual = waveforms.residual(self.survey.predictor.traces(waveforms.space.for_solver(medium)).traces)
        predicted = data.observed - residual
        simulated = Simulated(medium, data.misfit(residual), predicted[data.sample_shot], predicted[data.sample_traces])
        return simulated.misfit**2 / 2, simulated

    def remembered(self, simulated: Simulated) -> Earth:
        """The earth of a medium that the iterations have simulated, with its misfit cached for the judge."""
        earth = Proposed(self.waveforms.space.for_user(simulated.medium, self.survey.line))
        self._measured[earth] = simulated.misfit**2 / 2, simulated
        return earth

    def rank(self, earth: Earth, step: Step | None, turn: int) -> float:
        """The misfit of the waveforms, or of the first breaks if only they show the background.

        Without low frequencies, the waveforms favour any model with reflectors at the right times, however wrong its
        background.
        """
        on_waveforms = self.waveforms.quality.shows_background or self._starts_blind
        if on_waveforms or not isinstance(picks := self.survey.picks, Picks):
            return self.measured(earth)[0]
        self.ranked_on = "first breaks"
        # A static that all picks share is an error in the wavelet's delay, and must not count against any model.
        tomogram = self.survey.breaks.tomogram
        delay = 0.0 if isinstance(tomogram, Finding) else float(np.median(tomogram.statics))
        return FirstBreakTerm(picks.with_times(picks.time - delay, uncertainty=picks.uncertainty))(earth)

    def appraise(self, best: Candidate) -> Inversion:
        """The result, or that of the first breaks if the model fails to explain the waveforms and contradicts them.

        A model that agrees with the first breaks is kept even if it fits the waveforms poorly, since it holds the
        reflectors.
        """
        survey, model = self.survey, self.model_of(best.earth)
        if not best.history:
            if isinstance(model, Tomogram):
                return FirstBreakProblem(survey, self.recipe, self.running, found("not_updated")).appraise(best)
            return evidence.unchecked(survey, self.waveforms, model, best)
        simulated = self.measured(best.earth)[1]
        explained = trust.explains(self.waveforms, simulated.misfit, with_structure=self._with_structure)
        if not explained:
            if (tomogram := self._contradicting(model)) is not None:
                failure, earth = found("waveforms_unexplained", misfit=simulated.misfit), Proposed(tomogram)
                rival = Candidate(FirstBreakTomography.name, 0, earth, earth, earth)
                if self.options.steering:
                    recipe = Recipe((FirstBreakTomography(),), terms=self.recipe.terms)
                    return solve(FirstBreakProblem(survey, recipe, self.running, failure))
                return FirstBreakProblem(survey, self.recipe, self.running, failure).appraise(rival)
            best = best.noting(trust.unexplained(self.waveforms, simulated.misfit))
        return evidence.checked(survey, self.waveforms, model, best, simulated, is_smooth=not self._with_structure)

    def _contradicting(self, model: VelocityModel) -> Tomogram | None:
        own = self.recipe.starts
        if own is not None and not any(isinstance(start, FirstBreakTomography) for start in own):
            return None
        if isinstance(tomogram := self.survey.breaks.tomogram, Finding):
            return None
        picks = tomogram.picks
        off = [
            np.mean(np.abs(first_arrivals(one, picks) - picks.time) / picks.uncertainty) for one in (model, tomogram)
        ]
        return tomogram if off[0] > off[1] + CONTRADICTS else None


class _Iterate(Move):
    """The fixed-point and Gauss-Newton iterations of some updates.

    They keep their best model, and have their own record in the checkpoint.
    """

    def __init__(self, problem: ArrayProblem, updates: list[Any], survivors: int | None) -> None:
        self._problem, self._updates, self.survivors = problem, updates, survivors

    def take(self, candidate: Candidate, turn: Turn) -> Candidate:
        problem, waveforms = self._problem, self._problem.waveforms
        refinement = Refinement(problem.survey, waveforms, self._updates)
        rival = f"_{candidate.origin}" if self.survivors is None and candidate.origin else ""
        state = self._iterated(refinement, candidate, f"array{turn.saved.done}{rival}")
        misfits, methods = state.misfits, refinement.methods(state)
        history = tuple(map(Sweep, methods, misfits.tolist()))
        earth = problem.remembered(
            Simulated(state.best, misfits[state.best_sweep], state.best_gather, state.best_traces)
        )
        helped = {methods[k] for k in np.flatnonzero(np.diff(np.minimum.accumulate(misfits)) < 0) + 1}
        own = [name_of(update) for update in self._updates if not isinstance(update, SweptUpdate)]
        rejected = [found("update_rejected", stage=name) for name in own if name not in helped]
        history = candidate.history + history[bool(candidate.history) :]
        iterated = replace(candidate, name=state.start, start=earth, earth=earth, history=history)
        return iterated.noting(*trust.stuck_at_start(waveforms, state), *rejected)

    def _iterated(self, refinement: Refinement, candidate: Candidate, record: str) -> State:
        problem, running = self._problem, self._problem.running
        saved = running.checkpoint.load(record, problem.fingerprint)
        # The direct image is the coefficients' step from a constant medium. Treated as a step, it can be halved.
        is_direct = candidate.name == DirectImage.name and not candidate.history
        model = None if is_direct and isinstance(self._updates[0], StringCoefficients) else candidate.earth.model
        state = (saved and refinement.resume(saved)) or refinement.begin(candidate.name, model)
        costs = [1.0] * state.budget
        with stage("iterations", state.budget, done=len(state.misfits) - 1, costs=costs, at_most=True) as counter:
            while not (state.done or self._hands_over(refinement, state)):
                costs[counter.done : counter.done + 1] = [refinement.cost(state)]
                state = refinement.iterate(state)
                counter.total, done = state.budget, len(state.misfits) - 1
                counter.advance()
                kept = replace(state, medium=np.zeros(0), step=np.zeros(0)) if state.done else state
                running.checkpoint.save(record, problem.fingerprint, vars(kept))
                running.progress("sweeps", done, done if state.done else state.budget)
        return state

    def _hands_over(self, refinement: Refinement, state: State) -> bool:
        can_take_over = self._problem.can_take_over
        return bool(can_take_over and refinement.is_stuck(state) and can_take_over(self._problem.waveforms.assessment))
