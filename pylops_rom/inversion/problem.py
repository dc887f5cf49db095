"""What each kind of survey supplies to the engine: its starts, steps, unknowns, misfit and appraisal."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from collections.abc import Mapping as Record
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.running import Running
from pylops_rom.conditioning.upscaling import RESOLVED
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.protocols import Start, Update
from pylops_rom.inversion.recipe import Recipe
from pylops_rom.inversion.result import FwiIteration, Inversion, Sweep
from pylops_rom.inversion.starts.given import GivenModel
from pylops_rom.inversion.steering.rules import rules_on
from pylops_rom.inversion.steering.wells import Wells
from pylops_rom.inversion.step import Step
from pylops_rom.mappings.mapping import Mapping
from pylops_rom.mappings.steered import Rule, obeying
from pylops_rom.modelling.simulation import Work
from pylops_rom.objectives.term import Term
from pylops_rom.optimisers.lbfgs import LEAST_GAIN
from pylops_rom.survey import Earth, VelocityModel
from pylops_rom.survey.model import with_velocity

Detail = TypeVar("Detail")


class Proposed(Earth):
    """An earth that remembers the ``given`` model that it was made from, with its topography and any evidence."""

    def __init__(self, given: VelocityModel, model: VelocityModel | None = None) -> None:
        super().__init__(model or given.flattened())
        self.given = given


@dataclass(frozen=True, eq=False)
class Candidate:
    """One competing model: the ``origin``-th start, and the ``earth`` that the steps have made of it so far.

    ``earlier`` is its earth halfway through the schedule. ``history`` has an entry for the start and for each step, and
    ``iterations`` has one for each iteration within the steps.
    """

    name: str
    origin: int
    start: Earth
    earth: Earth
    earlier: Earth
    history: tuple[Sweep, ...] = ()
    iterations: tuple[FwiIteration, ...] = ()
    findings: tuple[Finding, ...] = ()

    def noting(self, *findings: Finding) -> "Candidate":
        """A copy of the candidate with ``findings`` added."""
        return replace(self, findings=(*self.findings, *findings))


class Descent(NamedTuple):
    """What a step minimises: the ``term`` of its data below ``frequency`` Hz, and its default ``mapping``.

    ``stopping`` makes the test that may end one run of the step early, given the earth after each iteration.
    """

    term: Term
    mapping: Mapping
    frequency: float
    least_gain: float = LEAST_GAIN
    stopping: Callable[[], Callable[[Earth], bool]] | None = None


class Problem(ABC, Generic[Detail]):
    """A conditioned survey as the engine sees it.

    ``work`` counts the simulated shots, and ``terms`` are the misfits of any further data, such as picks.
    """

    #: The name of its record in a checkpoint, and the name used by releases that had a loop for each kind of survey.
    name: str
    released_name: str | None = None
    #: Whether it refines a given model. Such a run is long, so it is saved and reported after each iteration.
    refines = False
    #: The kind of data by which starts are ranked.
    ranked_on = "waveforms"
    #: Whether its data come from picks, which another release may pick differently.
    is_picked = False

    def __init__(self, survey: ConditionedSurvey, recipe: Recipe, running: Running) -> None:
        self.survey, self.options, self.recipe, self.running = survey, survey.options, recipe, running
        self.work, self.terms = Work(running.executor, running.progress), list[Term]()
        self._measured: WeakKeyDictionary[Earth, tuple[float, Detail]] = WeakKeyDictionary()

    @property
    @abstractmethod
    def fingerprint(self) -> str:
        """A digest of its data."""

    @property
    @abstractmethod
    def fmax(self) -> float:
        """The highest frequency in Hz that shapes its model."""

    # Steering: wells, horizons, zones and bounds.

    @cached_property
    def wells(self) -> Wells | None:
        """The wells of the options, upscaled to the band, or None if there are none."""
        return Wells(self.options.wells, self.survey.extent, self.fmax) if self.options.wells else None

    def wells_join(self, step: Step, turn: int) -> bool:
        """Whether the wells join the objective at the ``turn``-th step. They then stay, and always join the last step.

        The step that they join is run both with and without them, to test them against the data. By default that waits
        until one start is left, so that a wrong well cannot choose among the starts.
        """
        return step.survivors == 1

    def rules(self, earth: Earth) -> list[Rule]:
        """The horizons, zones and bounds on an earth's grid."""
        if not (self.options.horizons or self.options.confine):
            return []
        return rules_on(earth.model, self.options, earth.physics.sea_floor, self.blur)

    def blur(self, velocity: Array, depth: Array) -> Array:
        """How far the data would smear a jump, in metres to either side, in cells of this velocity and depth."""
        return RESOLVED * velocity / self.fmax

    def steered(self, earth: Earth) -> Earth:
        """The earth changed to obey the horizons, zones and bounds, as nearly as its unknowns allow."""
        return self.changed(earth, obeying(earth.model, rules)) if (rules := self.rules(earth)) else earth

    @property
    def needs_a_step(self) -> list[str]:
        """The names of the given options that only a :class:`Step` can obey."""
        return ["terms"] * bool(self.recipe.terms) + self.options.steering

    # The models.

    def starts(self) -> list[Start]:
        """The starts to try. An initial model comes first, and competes only with starts that the caller names."""
        initial = [] if self.options.initial is None else [GivenModel(self.options.initial)]
        return [*initial, *(self.recipe.starts or ())] if initial or self.recipe.starts is not None else self._starts()

    def _starts(self) -> list[Start]:
        return []

    def earth_of(self, model: VelocityModel) -> Earth:
        """The earth that a start's model stands for."""
        return Proposed(model)

    def changed(self, earth: Earth, model: VelocityModel) -> Earth:
        """An earth whose velocity has been changed to that of ``model``."""
        return self.earth_of(model)

    def model_of(self, earth: Earth) -> VelocityModel:
        """The earth's model as the user receives it, hung from the topography."""
        model = earth.given if isinstance(earth, Proposed) else earth.model
        return model if model.ground is not None or not self.survey.topography else model.draped(self.survey.topography)

    def are_alike(self, one: Earth, other: Earth) -> bool:
        """Whether two earths are so alike that further steps would lead both to the same model."""
        return False

    def between(self, one: Earth, other: Earth) -> Earth | None:
        """The mean of two earths, or None if a mean makes no sense in this problem's unknowns."""
        return None

    # The steps.

    @abstractmethod
    def schedule(self) -> list[Step | Update]:
        """The default steps for this survey, with the caller's updates."""

    def grouped(self, steps: list[Step | Update]) -> list[Any]:
        """The steps, with a :class:`Move` in place of any that this problem takes in a way of its own."""
        return steps

    @abstractmethod
    def descent(self, step: Step, earth: Earth, turn: int) -> Descent:
        """The term and the mapping that the ``turn``-th step uses, starting from ``earth``."""

    def cost(self, step: Step) -> float:
        """The work of a step, relative to that of the other steps."""
        return float(step.iterations)

    # The judge's measure, which is the same for the whole run.

    @abstractmethod
    def _measure(self, earth: Earth) -> tuple[float, Detail]:
        """The misfit of the data, on the scale of a term, and what the appraisal needs of its simulation."""

    def measured(self, earth: Earth) -> tuple[float, Detail]:
        """The result of :meth:`_measure`, which is computed only once for each earth."""
        if earth not in self._measured:
            self._measured[earth] = self._measure(earth)
        return self._measured[earth]

    def rank(self, earth: Earth, step: Step | None, turn: int) -> float:
        """The score by which competing earths are compared before a step, or at the end. Lower is better."""
        return self.measured(earth)[0]

    def relative(self, value: float) -> float:
        """Convert the value of a term to a relative misfit, ``√(2 value)``: the residual's norm over the data's."""
        return float(np.sqrt(2 * max(value, 0)))

    def misfit(self, earth: Earth) -> float:
        """The relative misfit of an earth, on the traces that the judge uses."""
        return self.relative(self.measured(earth)[0])

    def unimproved(self, start: Earth, end: Earth) -> Finding:
        """The finding that the start is returned, because the steps did not improve its fit."""
        if self.refines:
            return found("not_improved", before=self.misfit(start), after=self.misfit(end))
        return found("steps_undone")

    # The end, and the checkpoint.

    @abstractmethod
    def appraise(self, best: Candidate) -> Inversion:
        """The result, with its error bar and its verdict."""

    def record(self, earth: Earth) -> dict[str, Any] | None:
        """An earth's arrays for a checkpoint, or None if they do not describe it fully and it is better recomputed."""
        model = earth.model
        return None if isinstance(earth, Proposed) else {"velocity": model.velocity, "x": model.x, "z": model.z}

    def restored(self, record: Record[str, Any], start: Earth) -> Earth:
        """Rebuild an earth from its :meth:`record`, and from the ``start`` that it came from."""
        x, z = record.get("x", start.model.x), record.get("z", start.model.z)
        return Earth(with_velocity(start.model.resampled(x, z), record["velocity"]))

    @property
    def state(self) -> dict[str, Any]:
        """What the steps have changed in the problem itself, for a checkpoint."""
        return {}

    def resume(self, record: Record[str, Any]) -> None:
        """Restore the :attr:`state` that a record holds."""
