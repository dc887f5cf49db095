"""The engine's problem for first breaks, when no waveform can be used."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.assessment import assess_first_breaks, first_breaks_alone
from pylops_rom.conditioning.first_breaks.survey import FirstPass
from pylops_rom.conditioning.running import Running
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.checks.conclusion import concluded
from pylops_rom.inversion.checks.first_breaks import FirstBreakEvidence
from pylops_rom.inversion.checks.reach import tolerance_of
from pylops_rom.inversion.checks.timing import Timing
from pylops_rom.inversion.checks.uncertainty import ErrorBar
from pylops_rom.inversion.checks.verdict import Target
from pylops_rom.inversion.conditioned import ConditionedSurvey, first_refusal
from pylops_rom.inversion.first_breaks.guide import Guide
from pylops_rom.inversion.first_breaks.slow_layers import Mended
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.inversion.fit import BreakFit, DataFit
from pylops_rom.inversion.problem import Candidate, Descent, Problem, Proposed
from pylops_rom.inversion.protocols import Start, Update
from pylops_rom.inversion.recipe import Recipe
from pylops_rom.inversion.result import Inversion, Sweep
from pylops_rom.inversion.starts.direct_image import DirectImage
from pylops_rom.inversion.starts.first_breaks import FirstBreakTomography
from pylops_rom.inversion.starts.given import GivenModel
from pylops_rom.inversion.step import Step, refuse_fields
from pylops_rom.io.checkpoint import Checkpoint, fingerprint
from pylops_rom.mappings.grid import GridMapping
from pylops_rom.mappings.near_surface import Prior
from pylops_rom.modelling.rays import Mesh
from pylops_rom.modelling.traveltimes import Traveltimes, column_step
from pylops_rom.objectives.first_breaks import PICK_WEIGHT, FirstBreakTerm
from pylops_rom.survey import Earth, Picks, VelocityModel
from pylops_rom.survey.interpolation import interpolation_matrix
from pylops_rom.survey.model import ground_of

#: In pick uncertainties. Rays and waves differ by up to this much in a true model.
CONTRADICTS = 2.0
#: The maximum frequency of the first arrivals, divided by their dominant frequency.
PULSE_TOP = 1.5
_SMEARED = 0.4  # A smooth tomogram spreads a refractor up and down by this fraction of its depth.
_PICKS_A_PERIOD = 16  # A period is about this many times the usual uncertainty of a pick.


@dataclass(frozen=True)
class _Guided:
    """The start that is a tomography under the caller's options."""

    guide: Guide
    checkpoint: Checkpoint
    name: str

    def __call__(self, survey: ConditionedSurvey) -> VelocityModel | Finding:
        tomogram = survey.breaks.guided(self.guide, self.checkpoint)
        # With no picks to refine it by, the initial model is still the best that there is.
        return self.guide.start or tomogram if isinstance(tomogram, Finding) else tomogram


class FirstBreakProblem(Problem[None]):
    """Fitting the picks of a line whose waveforms are not used, for ``reason``. The statics are its tomogram's."""

    name, ranked_on, is_picked = "first_breaks", "first breaks", True

    def __init__(self, survey: ConditionedSurvey, recipe: Recipe, running: Running, reason: Finding) -> None:
        super().__init__(survey, recipe, running)
        self._reason, self._guide = reason, Guide.of(survey.options)
        self._mendings: dict[Tomogram, Mended | None] = {}

    @property
    def fingerprint(self) -> str:
        """A digest of the picks."""
        return fingerprint(self._tomogram.picks.time)

    @property
    def fmax(self) -> float:
        """The maximum frequency of the first arrivals, in Hz."""
        return PULSE_TOP / self._cycle(self._tomogram.picks)

    def blur(self, velocity: Array, depth: Array) -> Array:
        """The half-width in metres of a smeared jump. Rays resolve less than their band could, and less with depth."""
        return np.maximum(super().blur(velocity, depth), _SMEARED * depth)

    def _cycle(self, picks: Picks) -> float:
        return cycle_of(self.survey.breaks.first_pass, picks)

    @property
    def _tomogram(self) -> Tomogram:
        if isinstance(tomogram := self.survey.breaks.tomogram, Finding):
            raise first_refusal([tomogram])
        return tomogram

    @cached_property
    def _term(self) -> FirstBreakTerm:
        picks = self._tomogram.picks
        times = picks.time - self._tomogram.statics + self._mending
        return FirstBreakTerm(picks.with_times(times, uncertainty=picks.uncertainty))

    def _mended(self, tomogram: Tomogram) -> Mended | None:
        """What the early arrivals change in a tomogram, unless the starts are the caller's own."""
        if tomogram not in self._mendings:
            is_usual = self.recipe.starts is None
            self._mendings[tomogram] = self.survey.breaks.mended(tomogram, self._guide) if is_usual else None
        return self._mendings[tomogram]

    @cached_property
    def _mending(self) -> Array | float:
        """The time that the early arrivals' correction adds to each ray, which a step must not undo.

        Over a slow layer even the true model's rays come before the picks.
        """
        tomogram = self._tomogram
        if not (self.needs_a_step and (mended := self._mended(tomogram))):
            return 0.0
        rays = Traveltimes(tomogram, tomogram.picks)
        return rays(mended.applied_to(tomogram).velocity) - rays(tomogram.velocity)

    def starts(self) -> list[Start]:
        """The starts to compare. A tomography from an initial model competes with one that starts from none."""
        guide, checkpoint, starts = self._guide, self.running.checkpoint, list[Start]()
        if guide.start is not None:
            starts.append(_Guided(guide, checkpoint, GivenModel.name))
        if self.recipe.starts is not None:
            return [*starts, *self.recipe.starts]
        usual = _Guided(replace(guide, start=None), checkpoint, FirstBreakTomography.name)
        # DirectImage reports why the waveforms are of no use, which is the first thing to know if the picks fail too.
        return [*starts, DirectImage()] + [usual] * (self.options.sweeps != 0)

    def earth_of(self, model: VelocityModel) -> Earth:
        """The earth of a model. If a step follows, it is put on the step's grid, so that all terms see one grid."""
        if not self.needs_a_step:
            return Proposed(model)
        own = mended.applied_to(model) if isinstance(model, Tomogram) and (mended := self._mended(model)) else model
        return Proposed(model, self._on_working_grid(own.flattened()))

    def _on_working_grid(self, model: VelocityModel) -> VelocityModel:
        """The model on the tomogram's grid, extended down to the bottom of the model or of the result."""
        grid, model = self._tomogram.flattened(), max(model, self._guide.imposed_on(model), key=lambda one: one.z[-1])
        z = np.append(grid.z, model.z[model.z > grid.z[-1] + step_of(grid.z) / 2])
        return self._guide.imposed_on(VelocityModel(model.sample(grid.x, z), grid.x, z, grid.line), with_depth=False)

    def changed(self, earth: Earth, model: VelocityModel) -> Earth:
        """The earth of a changed model with the options imposed, so that the judge sees what would be returned."""
        return self.earth_of(self._guide.imposed_on(model))

    def schedule(self) -> list[Step | Update]:
        """The caller's updates, and a step only if there are terms or steering that the tomography has not seen."""
        updates = list(self.recipe.updates or ())
        return updates + [Step(iterations=20)] * bool(
            self.needs_a_step and not any(isinstance(u, Step) for u in updates)
        )

    def descent(self, step: Step, earth: Earth, turn: int) -> Descent:
        """The misfit of the picks, and a mapping from the same smooth unknowns that the tomography uses."""
        refuse_fields(step, ("frequency", "offset", "physics", "comparison"), "first breaks")
        picks, model = self._tomogram.picks, self._on_working_grid(earth.model)
        x, z = model.x, model.z
        mesh = Mesh.covering(picks.extent, z[-1], step.smoothing * column_step(picks, step_of(x)), None)
        along, down = interpolation_matrix(mesh.x, x), interpolation_matrix(mesh.depth, z)
        basis, bounds = Prior(mesh, picks.distance.max() / 2), self._guide.bounds or (0.0, np.inf)
        mapping = GridMapping(Earth(model), basis, along, down, bounds, self._guide.wet_share(x, z) < 0.5)
        return Descent(self._term, mapping, np.nan)

    def _measure(self, earth: Earth) -> tuple[float, None]:
        return (0.0 if isinstance(self.survey.breaks.tomogram, Finding) else self._term(earth)), None

    def rank(self, earth: Earth, step: Step | None, turn: int) -> float:
        """The misfit of the picks, with a tomogram's own statics, plus a constant.

        The constant keeps errors that are well within the uncertainty from telling models apart.
        """
        given = earth.given if isinstance(earth, Proposed) else None
        is_of_these = isinstance(given, Tomogram) and np.array_equal(given.picks.time, self._tomogram.picks.time)
        if isinstance(given, Tomogram) and is_of_these:
            return PICK_WEIGHT + self._term.of_errors(given.residual)
        return PICK_WEIGHT + self.measured(earth)[0]

    def misfit(self, earth: Earth) -> float:
        """NaN, since no waveform is simulated."""
        return np.nan

    def appraise(self, best: Candidate) -> Inversion:
        """The result, with an error bar from the tomogram that the model came from, or else from the line's own."""
        survey, reason, first = self.survey, self._reason, self.survey.breaks.first_pass
        model, free = self._guide.imposed_on(self.model_of(best.earth)), survey.breaks.tomogram
        shots = None if isinstance(first, Finding) else first.shots(None if isinstance(free, Finding) else free.picks)
        source, breaks, timing, tolerance = None, None, Timing(), 0.0
        if isinstance(free, Finding):
            depth, findings = ground_of(model), [*best.findings, found("unchecked", reason=reason)]
            bar = ErrorBar(*np.zeros((2, *model.velocity.shape)))
        else:
            start = best.start.given if isinstance(best.start, Proposed) else None
            source = start if isinstance(start, Tomogram) and len(start.picks) == len(free.picks) else free
            is_untouched = source is start and best.earth is best.start and self.recipe.starts is None
            mended = self._mended(source) if is_untouched or self.needs_a_step else None
            if mended and is_untouched:
                model = self._guide.imposed_on(mended.applied_to(source))
            depth = np.interp(model.x, source.x, source.trusted_depth - ground_of(source)) + ground_of(model)
            evidence = FirstBreakEvidence(model, source, depth, mended)
            bar, times, coverage = evidence.error_bar(), source.predicted, source.coverage
            if model is not source:
                again, coverage = Traveltimes(model, source.picks).with_coverage(model.velocity)
                # A tomogram that kept to the options has been traced on the mesh that suits it.
                times = times if is_untouched and not (mended and mended.measured.any()) else again
            breaks = BreakFit(source.picks, times + source.statics, coverage, shots)
            findings = [first_breaks_alone(reason), *survey.breaks.findings, *source.findings, *best.findings]
            findings += evidence.findings()
            unmended = source.predicted if mended and is_untouched else times - self._mending
            findings += _contradiction(free, unmended + source.statics)
            period = np.nan if isinstance(first, Finding) else first.period
            cycle = self._cycle(breaks.picks)
            timing = Timing.of_lags(
                breaks.picks.time - breaks.predicted, np.ones(times.size), period, PULSE_TOP / cycle
            )
            tolerance = tolerance_of(breaks.picks, cycle)
        return concluded(
            model,
            survey.line,
            bar,
            Target(depth, depth, tolerance),
            timing,
            findings,
            None if isinstance(first, Finding) else assess_first_breaks(first, reason),
            history=best.history or (Sweep("start", np.nan),),
            misfit=np.nan,
            fit=shots and DataFit.unmodelled(shots),
            start=best.name,
            rests_on="first breaks",
            tomogram=source,
            breaks=breaks,
        )


def cycle_of(first: FirstPass | Finding, picks: Picks) -> float:
    """The period of the first arrivals. Without traces, it is inferred from the uncertainty of the picks."""
    return _PICKS_A_PERIOD * float(np.median(picks.uncertainty)) if isinstance(first, Finding) else first.period


def _contradiction(tomogram: Tomogram, times: Array) -> list[Finding]:
    """A warning if another model's ``times``, with statics, fit the picks plainly worse than their tomogram does."""
    own, other = np.abs(tomogram.residual), np.abs(tomogram.picks.time - times)
    if np.mean((other - own) / tomogram.picks.uncertainty) <= CONTRADICTS:
        return []
    ms, best = (1e3 * float(np.sqrt(np.mean(errors**2))) for errors in (other, own))
    return [found("contradicted", ms=ms, best=best)]
