"""Waveform inversion on a grid in depth: of whole records where they are acoustic, and else of their early arrivals."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.assessment import plain_assessment
from pylops_rom.conditioning.calibration import Calibration
from pylops_rom.conditioning.options import velocity_bounds
from pylops_rom.conditioning.records import Records
from pylops_rom.conditioning.running import Running
from pylops_rom.conditioning.tiles import covering_axis
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.checks.conclusion import concluded
from pylops_rom.inversion.checks.reach import BY_REFLECTIONS, SEEN, beyond_noise, depth_at_time, within_the_spread
from pylops_rom.inversion.checks.timing import Timing
from pylops_rom.inversion.checks.uncertainty import WaveformEvidence
from pylops_rom.inversion.checks.verdict import Target
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.fit import DataFit
from pylops_rom.inversion.problem import Candidate, Descent, Problem
from pylops_rom.inversion.protocols import Update
from pylops_rom.inversion.recipe import Recipe
from pylops_rom.inversion.records.whole import WholeBand
from pylops_rom.inversion.result import FwiResult, refined
from pylops_rom.inversion.step import Step, refuse_fields, steps_through
from pylops_rom.mappings.grid import BandMapping, Nodes
from pylops_rom.memory import require_memory
from pylops_rom.objectives.comparisons import Comparison
from pylops_rom.objectives.term import Term
from pylops_rom.survey import Earth, VelocityModel
from pylops_rom.survey.model import ground_of

_ITERATIONS = 30
_POOR_FIT = 0.7  # The misfit at which half of the data's energy is left.


class Band(Protocol):
    """Traces below ``frequency`` Hz, modelled on cells of ``spacing`` metres."""

    frequency: float
    spacing: float

    def term(self, start: Earth, comparison: Comparison | None = None) -> Term:
        """The misfit of these traces as a term, set up around the earth ``start``."""

    def measure(self, earth: Earth) -> tuple[float, DataFit]:
        """The misfit of an earth, and a sample of its fit."""


class Data(Protocol):
    """Traces that have been calibrated, and that last ``duration`` seconds after their source."""

    calibration: Calibration
    fingerprint: str

    @property
    def duration(self) -> float:
        """Seconds of record after the source."""

    def bands(self, given: Array | None, iterations: int) -> Array:
        """The maximum frequency of each band in Hz: those given, checked, or the usual ones."""


class GridProblem(Problem[DataFit]):
    """Waveform inversion of ``data`` on a grid, with ``iterations`` shared among the ``bands``.

    The solver's surface is level, so the work is done in depth below the ground.
    """

    refines = True

    def __init__(
        self,
        survey: ConditionedSurvey,
        recipe: Recipe,
        running: Running,
        data: Data,
        bands: Array | None,
        iterations: int | None,
    ) -> None:
        super().__init__(survey, recipe, running)
        assert self.options.initial is not None
        self._data, self._iterations, self._initial = data, iterations or _ITERATIONS, self.options.initial.flattened()
        self._bands, self._water = data.bands(bands, self._iterations), self.options.water_depth or 0.0
        self._bounds = velocity_bounds(data.calibration.surface_velocity, self.options)
        self._findings: list[Finding] = []

    @property
    def fingerprint(self) -> str:
        """A digest of the traces."""
        return self._data.fingerprint

    @property
    def fmax(self) -> float:
        """The maximum frequency of the last band, in Hz."""
        return float(self._bands[-1])

    @property
    def duration(self) -> float:
        """Seconds of record after the source."""
        return self._data.duration

    @property
    def _surface_velocity(self) -> float:
        """The surface velocity that the data show, in m/s."""
        return self._data.calibration.surface_velocity

    @abstractmethod
    def band(self, frequency: float, slowest: float, model: VelocityModel, offset: float = np.inf) -> Band:
        """The traces of a step, on cells that suit ``model`` down to the velocity ``slowest``."""

    @abstractmethod
    def _depth(self) -> float:
        """The depth of the working model, in metres."""

    @abstractmethod
    def _evidence(self, model: VelocityModel, misfit: float, fit: DataFit) -> tuple[Target, float, dict[str, Any]]:
        """The illuminated depth, the misfit that the model's errors may account for, and more fields of the result."""

    @cached_property
    def judged(self) -> Band:
        """The highest band, on which models are compared."""
        slowest = min(self._data.calibration.surface_velocity, max(_slowest(self._initial), self._bounds[0]))
        return self.band(self.fmax, slowest, self._initial)

    def earth_of(self, model: VelocityModel) -> Earth:
        """The earth of a model, on the model's own grid if that can hold what the survey sees, else on a new one."""
        model, spacing = model.flattened(), self.judged.spacing
        x, z = covering_axis(model.x, *self.survey.extent, spacing), covering_axis(model.z, 0.0, self._depth(), spacing)
        if self._water >= z[-1]:
            raise InputError(
                f"water_depth is {self._water:g} m, but the model ends at {z[-1]:.4g} m; check its unit: water_depth "
                "is in metres"
            )
        require_memory(
            500.0 * x.size * z.size,
            f"waveform inversion on {x.size} by {z.size} cells",
            "use lower frequencies or a coarser initial model",
        )
        return self.changed(Earth(VelocityModel(np.ones((x.size, z.size)), x, z, model.line)), model)

    def changed(self, earth: Earth, model: VelocityModel) -> Earth:
        """The earth with ``model`` resampled to its grid, clipped to the bounds, and with any water layer restored."""
        x, z = earth.model.x, earth.model.z
        own = model.flattened().resampled(x, z)
        velocity = np.clip(
            np.where(z < self._water, self._data.calibration.surface_velocity, own.velocity), *self._bounds
        )
        return Earth(VelocityModel(velocity, x, z, earth.model.line, **(own.thomsen or earth.model.thomsen)))

    def model_of(self, earth: Earth) -> VelocityModel:
        """The earth's model, draped under the topography of the initial model, or else of the survey."""
        assert self.options.initial is not None
        return earth.model.draped(self.options.initial.topography or self.survey.topography)

    def schedule(self) -> list[Step | Update]:
        """The steps through the bands, from low frequencies to high."""
        return [*steps_through(self._bands, self._iterations)]

    def cost(self, step: Step) -> float:
        """The relative cost of a step: its iterations times its frequency.

        The sensors' spacing and the wavelet also bound the cells, so the work grows only about as the frequency.
        """
        return step.iterations * (step.frequency or self.fmax)

    def descent(self, step: Step, earth: Earth, turn: int) -> Descent:
        """The misfit of the step's band, and a mapping of detail and background on that band's cells."""
        band, nodes = self._band_of(step, earth)
        mapping = BandMapping(earth, nodes, band.frequency, self._bands[0], self._bounds, earth.model.z >= self._water)
        return Descent(band.term(earth, step.comparison), mapping, band.frequency)

    def _band_of(self, step: Step, earth: Earth) -> tuple[Band, Nodes]:
        refuse_fields(step, ("physics",), "land or on an array")
        if (frequency := step.frequency or self.fmax) not in self._bands:
            self._data.bands(np.array([frequency]), step.iterations)
        band = self.band(frequency, _slowest(earth.model), earth.model, step.offset)
        return band, Nodes(earth.model, step.smoothing * band.spacing)

    @property
    def _polarity(self) -> int:
        """The sign of the data against the calibration's wavelet; 0 if that wavelet is not a source term."""
        return 0

    def _measure(self, earth: Earth) -> tuple[float, DataFit]:
        return self.judged.measure(earth)

    def appraise(self, best: Candidate) -> FwiResult:
        """The result, with an error bar from the highest band's fit and from what the last steps still changed."""
        before, misfit, fit = self.misfit(best.start), self.misfit(best.earth), self.measured(best.earth)[1]
        model, calibration, fmax = self.model_of(best.earth), self._data.calibration, self.judged.frequency
        target, left, more = self._evidence(model, misfit, fit)
        evidence = WaveformEvidence(
            model,
            target.illuminated,
            fmax,
            left,
            earlier=self.model_of(best.earlier),
            is_refined=True,
            is_early=self.is_picked,
        )
        poor = [found("poor_fit", explained=max(1 - misfit**2, 0))] * (misfit > _POOR_FIT)
        band = min(calibration.wavelet.band(0.1)[0], fmax), fmax
        known = calibration.wavelet, self._surface_velocity, calibration.surface
        result = concluded(
            model,
            model.line,
            evidence.error_bar(),
            target,
            Timing.of_traces(
                fit.observed, fit.predicted, np.abs(fit.observed).max(axis=1) > 0, step_of(fit.time), fmax
            ),
            [*best.findings, *poor],
            plain_assessment(*known, band, self._findings, polarity=self._polarity),
            history=(),
            misfit=misfit,
            fit=fit,
            start=best.name,
            **more,
        )
        return refined(result, best.iterations, before, self.work.solves)


class RecordsProblem(GridProblem):
    """Waveform inversion of whole records, with each shot at its own scale."""

    name = released_name = "fwi"

    def __init__(
        self,
        survey: ConditionedSurvey,
        recipe: Recipe,
        running: Running,
        records: Records,
        bands: Array | None = None,
        iterations: int | None = None,
    ) -> None:
        super().__init__(survey, recipe, running, records, bands, iterations)
        self._records = records
        self._findings += [*records.findings, *records.check_start(self._initial, under_water=bool(self._water))]

    def band(self, frequency: float, slowest: float, model: VelocityModel, offset: float = np.inf) -> Band:
        """The whole records below ``frequency`` Hz, with the wavelet that was calibrated on the direct wave."""
        return WholeBand(self._records, frequency, slowest, offset, self.work)

    @property
    def _polarity(self) -> int:
        return self._records.polarity

    def _depth(self) -> float:
        initial = self._initial
        seen = min(float(np.median(initial.velocity)) * self.duration / 2, float(np.ptp(self.survey.extent)))
        # A model that reaches half as deep as the waves do is taken to end where its author wants it to.
        return initial.z[-1] if initial.z[-1] >= seen / 2 else seen

    def _evidence(self, model: VelocityModel, misfit: float, fit: DataFit) -> tuple[Target, float, dict[str, Any]]:
        records, flat = self._records, model.flattened()
        by_spread = within_the_spread(model.x, records.midpoints, BY_REFLECTIONS * records.longest_offset)
        depth = np.minimum(depth_at_time(flat, SEEN * self.duration), by_spread) + ground_of(model)
        noise = float(np.linalg.norm(fit.noise) / np.linalg.norm(fit.signal))
        return Target(depth, depth), beyond_noise(misfit, noise), {}


def _slowest(model: VelocityModel) -> float:
    """The velocity that sets the cell size. A few slow cells do not."""
    return float(np.quantile(model.velocity, 0.1, axis=0).min())
