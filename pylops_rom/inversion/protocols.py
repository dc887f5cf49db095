"""What a start and an update are. Any function with the right arguments is one."""

from typing import Protocol

from pylops_rom.errors import InputError
from pylops_rom.findings import Finding
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.model import on_line


class Start(Protocol):
    """Proposes a model from the survey alone. Its ``name``, or else its ``__name__``, appears in the result."""

    def __call__(self, survey: ConditionedSurvey, /) -> VelocityModel | Finding:
        """A model, or the reason why there is none."""


class Update(Protocol):
    """Proposes a better model from the current one. It is called again while its models fit better."""

    def __call__(self, survey: ConditionedSurvey, model: VelocityModel, /) -> VelocityModel | Finding:
        """A model, or the reason why there is none."""


def name_of(stage: Start | Update) -> str:
    """What a start or an update is called in results."""
    return str(getattr(stage, "name", None) or getattr(stage, "__name__", type(stage).__name__))


def checked(answer: object, stage: Start | Update, survey: ConditionedSurvey) -> VelocityModel | Finding:
    """A stage's answer, with a model in the survey's positions."""
    if isinstance(answer, Finding):
        return answer
    if not isinstance(answer, VelocityModel):
        raise InputError(f"{name_of(stage)} returned a {type(answer).__name__}; return a VelocityModel or a Finding")
    placed = on_line(answer, survey.line, survey.extent, f"model of {name_of(stage)}")
    return answer if answer.line == survey.line else placed
