"""The start that the user already has."""

from dataclasses import dataclass

from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.survey import VelocityModel


@dataclass(frozen=True)
class GivenModel:
    """The start that proposes ``model`` under ``name``, so that it can compete with others."""

    model: VelocityModel
    name: str = "initial model"

    def __call__(self, survey: ConditionedSurvey) -> VelocityModel:
        """The model, whatever the survey."""
        return self.model
