"""The interfaces of a start and an update. Any function with the right arguments satisfies them."""

from typing import Protocol

from pylops_rom.errors import InputError
from pylops_rom.findings import Finding
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.model import on_line


class Start(Protocol):
    """A function that proposes a starting model from the survey alone.

    It takes a :class:`ConditionedSurvey`. It returns a :class:`VelocityModel`, or a :class:`Finding` that says why it
    has no model. Give it to :func:`invert` among the ``starts``. The result calls it by its ``name`` attribute, or else
    by its ``__name__``.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> time = 0.1 * np.arcsinh(np.abs(receiver - source) / 50)  # 500 m/s at the top, and 20 m/s more each metre
    >>> picks = rom.Picks(source, receiver, time)
    >>> def well_log(survey):
    ...     return rom.VelocityModel([[500.0, 1500.0]], x=[0.0], z=[0.0, 50.0])
    >>> rom.invert(picks=picks, starts=[well_log]).start
    'well_log'
    """

    def __call__(self, survey: ConditionedSurvey, /) -> VelocityModel | Finding:
        """Return a starting model, or a :class:`Finding` that says why there is none."""


class Update(Protocol):
    """A function that proposes a better model from the current one.

    It takes a :class:`ConditionedSurvey` and a :class:`VelocityModel`. It returns another model, or a :class:`Finding`
    that says why it has none. Give it to :func:`invert` among the ``updates``. It is called repeatedly, for as long as
    its models improve the fit and iterations remain.

    Examples
    --------
    This one raises a slow start in steps of 100 m/s, until the first breaks fit no better:

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> time = 0.1 * np.arcsinh(np.abs(receiver - source) / 50)  # 500 m/s at the top, and 20 m/s more each metre
    >>> picks = rom.Picks(source, receiver, time)
    >>> def faster(survey, model):
    ...     return rom.VelocityModel(model.velocity + 100, model.x, model.z)
    >>> slow = rom.GivenModel(rom.read_model("300:1300@50"))
    >>> rom.invert(picks=picks, starts=[slow], updates=[faster]).sample([50.0], [0.0]).round().tolist()
    [[500.0]]
    """

    def __call__(self, survey: ConditionedSurvey, model: VelocityModel, /) -> VelocityModel | Finding:
        """Return a better model, or a :class:`Finding` that says why there is none."""


def name_of(stage: Start | Update) -> str:
    """What a start or an update is called in results."""
    return str(getattr(stage, "name", None) or getattr(stage, "__name__", type(stage).__name__))


def checked(answer: object, stage: Start | Update, survey: ConditionedSurvey) -> VelocityModel | Finding:
    """Check what a start or an update returned, and put its model in the survey's positions."""
    if isinstance(answer, Finding):
        return answer
    if not isinstance(answer, VelocityModel):
        raise InputError(f"{name_of(stage)} returned a {type(answer).__name__}; return a VelocityModel or a Finding")
    placed = on_line(answer, survey.line, survey.extent, f"model of {name_of(stage)}")
    return answer if answer.line == survey.line else placed
