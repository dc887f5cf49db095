"""The start that needs neither low frequencies nor amplitudes."""

from pylops_rom.findings import Finding
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.first_breaks.tomogram import Tomogram


class FirstBreakTomography:
    """The start that inverts the survey's first breaks, given or picked, by :func:`tomography`.

    Call it with a :class:`ConditionedSurvey`.
    """

    name = "first breaks"

    def __call__(self, survey: ConditionedSurvey) -> Tomogram | Finding:
        """The model of the whole line, or why its first breaks give none."""
        return survey.breaks.tomogram
