"""The start that needs neither low frequencies nor amplitudes."""

from pylops_rom.findings import Finding
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.first_breaks.tomogram import Tomogram


class FirstBreakTomography:
    """The start that inverts the survey's first breaks, given or picked, by :func:`tomography`.

    Call it with a :class:`ConditionedSurvey`.

    References
    ----------
    Moser, T. J. (1991). Shortest path calculation of seismic rays. Geophysics, 56, 59-67.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> time = 0.1 * np.arcsinh(np.abs(receiver - source) / 50)  # 500 m/s at the top, and 20 m/s more each metre
    >>> picks = rom.Picks(source, receiver, time)
    >>> rom.FirstBreakTomography()(rom.condition(None, picks=picks)).sample([50.0], [15.0]).round(-2).tolist()
    [[800.0]]
    """

    name = "first breaks"

    def __call__(self, survey: ConditionedSurvey) -> Tomogram | Finding:
        """Return the tomogram of the whole line, or a :class:`Finding` that says why there is none."""
        return survey.breaks.tomogram
