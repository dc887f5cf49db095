"""Waveform inversion of a land line's early arrivals, which must not spoil the fit of its first breaks."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.running import Running
from pylops_rom.findings import found
from pylops_rom.inversion.checks.reach import depth_of_rays, tolerance_of
from pylops_rom.inversion.checks.verdict import Target
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.fit import BreakFit, DataFit
from pylops_rom.inversion.moves import Move, Turn
from pylops_rom.inversion.problem import Candidate, Descent
from pylops_rom.inversion.protocols import Update
from pylops_rom.inversion.recipe import Recipe
from pylops_rom.inversion.records.early_arrivals import EarlyArrivals
from pylops_rom.inversion.records.early_band import EarlyBand
from pylops_rom.inversion.records.problem import Band, GridProblem
from pylops_rom.inversion.step import Step
from pylops_rom.mappings.grid import Blurred, GridMapping
from pylops_rom.modelling.simulation import Work
from pylops_rom.modelling.traveltimes import Traveltimes
from pylops_rom.survey import Earth, VelocityModel

#: The smoothing in wavelengths, along the line and down. Finer changes fit elastic effects, and not the ground.
_SMOOTHING = (0.6, 0.08)
_LEAST_GAIN = 0.01  # Iterations that lower the misfit by less than this fraction also fit only elastic effects.
_THIN = 2.0  # Shortest wavelengths.
#: Periods by which waves and rays may differ. A wave averages over its Fresnel zone, and a ray takes the fastest path.
_FINITE_FREQUENCY = 1 / 20
_EXPLAINS = 0.6  # Of the start's residual energy. A change that removes less is weighed down in proportion.
_TREND = 0.5  # Of the longest offset. A change that is level over this much of the line belongs to the trend.
_SHARES = (1.0, 0.5, 0.25)  # Of the change, which are tried in turn.


class EarlyProblem(GridProblem):
    """Fitting a land line's early arrivals with smooth changes to the model, down to a little below the rays."""

    name = released_name = "early"
    is_picked = True

    def __init__(
        self,
        survey: ConditionedSurvey,
        recipe: Recipe,
        running: Running,
        arrivals: EarlyArrivals,
        bands: Array | None,
        iterations: int | None,
    ) -> None:
        super().__init__(survey, recipe, running, arrivals, bands, iterations)
        self._arrivals = arrivals
        self._findings += arrivals.findings
        if names := self.options.of_the_traces + ["surface_velocity"] * bool(self.options.surface_velocity):
            self._findings.append(found("measured_instead", names=" and ".join(names)))

    def band(self, frequency: float, slowest: float, model: VelocityModel, offset: float = np.inf) -> Band:
        """The early arrivals below ``frequency`` Hz, with a wavelet that is fitted to them."""
        return early_band(self._arrivals, frequency, slowest, model, self.work, offset)

    @property
    def _surface_velocity(self) -> float:
        return self._arrivals.first.surface_velocity

    def _depth(self) -> float:
        return max(self._initial.z[-1], self._arrivals.depth)

    def grouped(self, steps: list[Step | Update]) -> list[Any]:
        """The steps, followed by a last move that keeps the first breaks explained."""
        return [*steps, _KeepFirstBreaks(self._arrivals)]

    def descent(self, step: Step, earth: Earth, turn: int) -> Descent:
        """The misfit of the step's band, with the wavelet that suits ``earth``, and a mapping of smooth changes."""
        (band, nodes), arrivals = self._band_of(step, earth), self._arrivals
        basis = Blurred(
            nodes, band.frequency, np.multiply(_SMOOTHING, step.smoothing * arrivals.wavelength), arrivals.depth
        )
        mapping = GridMapping(earth, basis, nodes.along, nodes.down, self._bounds, earth.model.z >= self._water)
        return Descent(band.term(earth, step.comparison), mapping, band.frequency, _LEAST_GAIN)

    def _evidence(self, model: VelocityModel, misfit: float, fit: DataFit) -> tuple[Target, float, dict[str, Any]]:
        arrivals = self._arrivals
        times, coverage = Traveltimes(model, arrivals.picks).with_coverage(model.velocity)
        depth, breaks = depth_of_rays(model, coverage), BreakFit(arrivals.picks, times, coverage, arrivals.shown())
        return Target(depth, depth, tolerance_of(arrivals.picks, arrivals.period)), misfit, {"breaks": breaks}


def early_band(
    arrivals: EarlyArrivals, frequency: float, slowest: float, model: VelocityModel, work: Work, offset: float = np.inf
) -> EarlyBand:
    """The band of early arrivals below ``frequency`` Hz, on cells that suit the mean slowness near the surface.

    A slow top that is much thinner than the shortest wave does not carry that wave, and need not set the cell size.
    """
    down = np.linspace(0, _THIN * slowest / frequency, 8)
    slowest = float(np.quantile(1 / np.mean(1 / model.sample(model.x, down), axis=1), 0.1))
    return EarlyBand(arrivals.groups, arrivals.period, frequency, slowest, offset, work)


class _KeepFirstBreaks(Move):
    """Keeps as much of the change from the start as leaves the picks explained.

    The change's trend along the line is dropped if the picks fit better without it.
    """

    def __init__(self, arrivals: EarlyArrivals) -> None:
        self._picks, self._slack = arrivals.picks, _FINITE_FREQUENCY * arrivals.period

    def take(self, candidate: Candidate, turn: Turn) -> Candidate:
        start, model = candidate.start.model, candidate.earth.model
        traveltimes = Traveltimes(start, self._picks)

        def error(velocity: Array) -> float:
            return float(np.sqrt(np.mean((traveltimes(velocity) - self._picks.time) ** 2)))

        before, errors = error(start.velocity), []
        if not turn.problem.needs_a_step and error(local := self._local(candidate, turn)) < error(model.velocity):
            model = replace(model, velocity=local)
            candidate = replace(candidate, earth=Earth(model)).noting(found("trend_kept"))
        for share in _SHARES:
            errors.append(error(velocity := start.velocity * (model.velocity / start.velocity) ** share))
            if errors[-1] <= np.hypot(before, self._slack):
                kept = replace(candidate, earth=Earth(replace(start, velocity=velocity)))
                return candidate if share == 1 else kept.noting(found("part_of_change", percent=100 * share))
        worse = found("first_breaks_worse", before=1e3 * before, after=1e3 * errors[0])
        return replace(candidate, earth=candidate.start).noting(worse)

    def _local(self, candidate: Candidate, turn: Turn) -> Array:
        """The velocity with only the local part of the change, and less of that if it explains little.

        Elastic effects on the early arrivals are the same at each offset all along the line, and so go into the trend.
        """
        start, (before, after) = candidate.start.model, map(turn.problem.misfit, (candidate.start, candidate.earth))
        change = np.log(candidate.earth.model.velocity / start.velocity)
        change -= gaussian_filter1d(change, _TREND * self._picks.distance.max() / step_of(start.x), axis=0)
        return start.velocity * np.exp(change * np.clip((1 - (after / before) ** 2) / _EXPLAINS, 0, 1))
