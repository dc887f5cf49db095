"""An update as a list of stages, so that the simulation that tests one step also serves to compute the next."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.findings import Finding
from pylops_rom.inversion.array.prediction import Prediction, Predictor
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.protocols import Update, checked, name_of
from pylops_rom.modelling.parallel import single_threaded_blas
from pylops_rom.survey import VelocityModel

#: RMS change of the background's log velocity below which no arrival moves by enough to skip a cycle of the next band.
BACKGROUND_SETTLED = 0.012


@dataclass(frozen=True, eq=False)
class Current:
    """The medium of the ``iteration``-th iteration, with its prediction and its residual."""

    medium: Array
    prediction: Prediction
    residual: Array
    iteration: int


@dataclass(frozen=True, eq=False)
class Turn:
    """How a stage is doing: its new ``step`` in the constrained layers, and the ``misfits`` of all models so far.

    ``repeated`` says that the previous step came from this stage too, and ``stalled`` that it gained almost nothing.
    """

    step: Array
    misfits: Array
    budget: int
    repeated: bool
    stalled: bool
    is_last: bool


class Stage(ABC):
    """One kind of step on one array's waveforms. The defaults suit a descent of the whole misfit."""

    #: Whether it changes only the background. Such a stage is not cut short, and is not judged by the reflections.
    sets_background = False
    #: The largest change of log velocity. Beyond this, a step that is linear in the residual cannot be trusted.
    largest_step = 0.3

    def __init__(self, name: str, waveforms: Waveforms) -> None:
        self.name, self.waveforms = name, waveforms

    @property
    def suits(self) -> bool:
        """Whether it can improve on a model that already has a background."""
        return True

    @property
    def slack(self) -> float:
        """By what factor a step may raise the misfit and still be kept."""
        return 1.0

    def simulate(self, predictor: Predictor, model: VelocityModel) -> Prediction:
        """The predicted traces, and whatever else :meth:`change` needs."""
        return predictor.traces(model)

    def misfit(self, residual: Array) -> float:
        """The misfit that this stage's steps must lower."""
        return float(np.linalg.norm(residual))

    @abstractmethod
    def change(self, current: Current) -> Array:
        """The step, in log velocity on the traveltime grid."""

    def goes_on(self, turn: Turn) -> bool:
        """Whether it should take the next step too."""
        return bool(turn.step.any()) and not turn.stalled

    def went_smoothly(self, turn: Turn) -> bool:
        """Whether it leaves so reliable a background that one iteration in each later stage is enough."""
        return False

    def step(self, current: Current) -> Array:
        """The result of :meth:`change`, clipped to ``largest_step`` and to the bounds."""
        change = np.clip(self.change(current), -self.largest_step, self.largest_step)
        return self.waveforms.space.constrain(current.medium + change) - current.medium


class SweptUpdate(ABC):
    """An :class:`Update` that works on the waveforms, in one :class:`Stage` or more."""

    name: str

    @abstractmethod
    def stages(self, waveforms: Waveforms) -> list[Stage]:
        """Its stages, coarse to fine."""

    def __call__(self, survey: ConditionedSurvey, model: VelocityModel) -> VelocityModel | Finding:
        """Return the model after one step, or a :class:`Finding` that says why the waveforms cannot be used."""
        if isinstance(waveforms := survey.waveforms, Finding):
            return waveforms
        stage, space = self.stages(waveforms)[0], waveforms.space
        medium = space.medium_of(model)
        with single_threaded_blas():
            prediction = stage.simulate(survey.predictor, space.for_solver(medium))
            step = stage.step(Current(medium, prediction, waveforms.residual(prediction.traces), 0))
        return space.for_user(medium + step, survey.line).draped(survey.topography)


class PlainStage(Stage):
    """The stage for a caller's own update, which is any function from a survey and a model to a better model."""

    largest_step = np.inf

    def __init__(self, update: Update, survey: ConditionedSurvey, waveforms: Waveforms) -> None:
        super().__init__(name_of(update), waveforms)
        self._update, self._survey = update, survey

    def change(self, current: Current) -> Array:
        """The change that the update makes, without the blur that converting to depth and back would add."""
        survey, space = self._survey, self.waveforms.space
        model = space.for_user(current.medium, survey.line).draped(survey.topography)
        answer = checked(self._update(survey, model), self._update, survey)
        return space.medium_of(model if isinstance(answer, Finding) else answer) - space.medium_of(model)
