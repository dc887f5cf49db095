"""The start that the user already has."""

from dataclasses import dataclass

from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.survey import VelocityModel


@dataclass(frozen=True)
class GivenModel:
    """The start that proposes a model of yours, so that it can compete with others.

    Parameters
    ----------
    model
        The model to propose. It must be in the survey's positions, or have map coordinates of its own.
    name
        The name of the start in the result and its notes.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> time = 0.1 * np.arcsinh(np.abs(receiver - source) / 50)  # 500 m/s at the top, and 20 m/s more each metre
    >>> picks = rom.Picks(source, receiver, time)
    >>> starts = [rom.GivenModel(rom.read_model(800.0), "guess"), rom.GivenModel(rom.read_model("500:1500@50"), "well")]
    >>> rom.invert(picks=picks, starts=starts).start
    'well'
    """

    model: VelocityModel
    name: str = "initial model"

    def __call__(self, survey: ConditionedSurvey) -> VelocityModel:
        """Return the model, whatever the survey is."""
        return self.model
