"""The paper's algorithm: velocity from the data's string coefficients, with no simulation."""

import numpy as np

from pylops_rom.findings import Finding
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.updates.coefficients import LARGEST_STEP
from pylops_rom.survey import VelocityModel


class DirectImage:
    """The start that reads the velocity off the reduced model's coefficients, against those of a constant medium.

    It needs acoustic waveforms, and is as good as their lowest frequencies. Call it with a :class:`ConditionedSurvey`.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences. doi:10.1137/15M1039432.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> geometry, time = rom.Geometry(40.0 * np.arange(6)), np.arange(0, 0.6, 0.008)
    >>> gathers = rom.simulate(rom.read_model(1500.0), geometry, "gaussian:0.02@0.1", time)
    >>> survey = rom.condition(gathers, wavelet="gaussian:0.02@0.1")
    >>> rom.DirectImage()(survey).sample([100.0], [50.0]).round(-1).tolist()
    [[1500.0]]
    """

    name = "direct image"

    def __call__(self, survey: ConditionedSurvey) -> VelocityModel | Finding:
        """The direct image, or why the waveforms give none."""
        if isinstance(waveforms := survey.waveforms, Finding):
            return waveforms
        space, change = waveforms.space, waveforms.direct_change
        medium = space.constrain(space.constant + np.clip(change, -LARGEST_STEP, LARGEST_STEP))
        return space.for_user(medium, survey.line).draped(survey.topography)
