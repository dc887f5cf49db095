"""Checking a model against first breaks, as on land."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.checking.examiner import Examiner, Measured, Opinion
from pylops_rom.checking.suitability import require_same_unit
from pylops_rom.checking.trace_fit import Compared, TraceFit
from pylops_rom.conditioning.assessment import assess_first_breaks
from pylops_rom.conditioning.early_arrivals import BAND, Windowed
from pylops_rom.conditioning.first_breaks.survey import FirstPass
from pylops_rom.conditioning.first_breaks.thinning import fewer_picks, for_waveforms
from pylops_rom.conditioning.tile_runs import or_error
from pylops_rom.conditioning.tiles import axis_over
from pylops_rom.conditioning.trace_list import resampling_matrix
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.checks.reach import tolerance_of
from pylops_rom.inversion.checks.timing import Timing
from pylops_rom.inversion.conditioned import ConditionedSurvey, first_refusal
from pylops_rom.inversion.first_breaks.guide import Guide, floor_under
from pylops_rom.inversion.first_breaks.problem import PULSE_TOP, cycle_of
from pylops_rom.inversion.first_breaks.solver import Solver
from pylops_rom.inversion.first_breaks.tomogram import doubts_of_fit, illuminated_by_rays, timely_picks
from pylops_rom.inversion.records.early_arrivals import EarlyArrivals
from pylops_rom.inversion.records.early_problem import early_band
from pylops_rom.modelling.simulation import Work
from pylops_rom.progress import stage
from pylops_rom.survey import Earth, Picks, Traces, VelocityModel

_STEPS, _COARSENESS = 2, 2.0
_MOST_WORK = 4e10  # Cell updates in one simulation. This many take about twenty seconds on one core.
_SHARES_OF_OFFSET = 0.7 ** np.arange(8)


class FirstBreakExaminer(Examiner):
    """Checks a ``model`` against the picks of a line. ``reason`` says why the line's waveforms are not used."""

    def __init__(self, survey: ConditionedSurvey, reason: Finding, model: VelocityModel) -> None:
        self._survey, self._reason, self._model, self._first = survey, reason, model, survey.breaks.first_pass
        first, given, self._findings = self._first, survey.breaks.given, list[Finding]()
        if given is not None:
            self._picks, self._findings = timely_picks(fewer_picks(given))
        elif isinstance(first, Finding):
            raise first_refusal([reason, first])
        else:
            self._picks, self._findings = first.picks.select(first.usable), first.findings
        guide = replace(Guide.of(survey.options), start=model, is_result=False)
        self._guide = guide if guide.floor else replace(guide, floor=floor_under(self._picks))
        self._cycle = cycle_of(first, self._picks)

    @property
    def fmax(self) -> float:
        """The maximum frequency of the first arrivals, in Hz."""
        return PULSE_TOP / self._cycle

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self._picks, np.ones(len(self._picks), bool), coarseness=_COARSENESS, guide=self._guide)

    def opinion(self) -> Opinion:
        """Update a copy of the model by a few steps of a coarse tomography."""
        solver, mesh, first = self._solver, self._solver.mesh, self._first
        require_same_unit(float(np.median(self._picks.time / solver.start.times)), "the first breaks")
        fit = solver.solve(_STEPS)
        # Sampling the model on the mesh changes it too, and that must not count.
        change = VelocityModel(solver.start.slowness / fit.slowness, mesh.x, mesh.depth)
        z = np.linspace(0, mesh.depth[-1], 4 * mesh.depth.size)
        velocity = self._model.flattened().sample(mesh.x, z) * change.sample(mesh.x, z)
        return Opinion(
            VelocityModel(velocity, mesh.x, z, self._picks.line),
            solver.water,
            illuminated_by_rays(mesh, mesh.ray_lengths(fit.lengths), solver.water, self._picks.spacing),
            None if isinstance(first, Finding) else assess_first_breaks(first, self._reason),
            [*self._findings, *doubts_of_fit(self._picks, solver.residual(fit))],
            tolerance=tolerance_of(self._picks, self._cycle),
        )

    def measured(self, *, with_waveforms: bool) -> Measured:
        """Return the lags of the first breaks, with no statics, and each trace's misfit only ``with_waveforms``."""
        picks, lags = self._picks, self._picks.time - self._solver.start.times
        period = np.nan if isinstance(self._first, Finding) else self._first.period
        compared, misfit = self.compared() if with_waveforms else None, np.full(len(picks), np.nan)
        if compared is not None:
            own = compared.fit(self.fmax)[0]
            _, mine, theirs = np.intersect1d(_pairs(picks), _pairs(own), return_indices=True)
            misfit[mine] = own.misfit[theirs]
        timing = Timing.of_lags(lags, np.ones(lags.size), period, self.fmax)
        return Measured(TraceFit(picks.source_x, picks.receiver_x, misfit, lags), timing, compared)

    @stage("simulating the early arrivals")
    def compared(self) -> Compared | None:
        """Return the early arrivals as FWI fits them, or None, as on a short line where ground roll covers them all."""
        if not isinstance(first := self._first, FirstPass) or self._traces is None:
            return None
        model = self._model.flattened()

        def simulated() -> Compared | None:
            assert self._traces is not None
            arrivals = EarlyArrivals(for_waveforms(self._traces), first, self._model, self._reason)
            work = Work(self._survey.executor)
            # Under a very slow near surface the cells are tiny, and the far traces of one line would take hours.
            for offset in self._picks.distance.max() * _SHARES_OF_OFFSET:
                band = early_band(arrivals, BAND / first.period, model.velocity.min(), model, work, offset)
                if band.work(Earth(model)) <= _MOST_WORK:
                    return _on_one_axis(band.compared(Earth(model)))
            return None

        return None if isinstance(answer := or_error(simulated), InputError) else answer

    def reflections(self) -> Finding:
        """Decline to migrate, since the raw records of such a line would give an image of their ground roll."""
        return found("not_migrated", reason=self._reason)

    @property
    def _traces(self) -> Traces | None:
        source = self._survey.breaks.source
        return None if source is None else Traces.of(source)


def _on_one_axis(runs: list[tuple[Windowed, Array]]) -> Compared:
    """Join runs of shots on one time axis. The stations get depth zero, wherever the solver had to put them."""
    first, last = min(one.time[0] for one, _ in runs), max(one.time[-1] for one, _ in runs)
    time, columns = axis_over((first, last), step_of(runs[0][0].time)), []
    for (geometry, own, data), predicted in runs:
        (shot, receiver), resampling = np.nonzero(geometry.live), resampling_matrix(own, time)
        ends = geometry.source_x[shot], np.zeros(shot.size), geometry.receiver_x[receiver], np.zeros(shot.size)
        columns.append((*ends, data.share, data.observed @ resampling, predicted @ resampling))
    return Compared._make([*map(np.concatenate, zip(*columns, strict=True)), time])


def _pairs(stations: Picks | TraceFit) -> Array:
    return stations.source_x + 1j * stations.receiver_x
