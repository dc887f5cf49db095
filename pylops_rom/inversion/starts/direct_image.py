"""The paper's algorithm: velocity from the data's string coefficients, with no simulation."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.findings import Finding
from pylops_rom.inversion.array.depth_conversion import SmoothDepth
from pylops_rom.inversion.array.space import ModelSpace
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.updates.coefficients import LARGEST_STEP
from pylops_rom.survey import VelocityModel

# Clipping is rounded off within this much log velocity of a bound, which moves the velocity by 0.5 % at most.
_ROUNDED = 0.03


class DirectImage:
    """The start that computes the velocity directly from the reduced model, with no wave simulation.

    This is the algorithm of the paper. It compares the string coefficients of the data with those of a constant medium.
    It needs acoustic waveforms, and its accuracy depends on their lowest frequencies. Call it with a
    :class:`ConditionedSurvey`.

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
        """Return the direct image, or a :class:`Finding` that says why the waveforms cannot be used."""
        if isinstance(waveforms := survey.waveforms, Finding):
            return waveforms
        space = waveforms.space
        medium = bounded_medium(space, waveforms.direct_change)[0]
        covered, z = space.output_grid(medium)
        velocity = SmoothDepth(space.grid, medium, z).velocity[covered]
        return VelocityModel(velocity, space.grid.x[covered], z, survey.line).draped(survey.topography)


def bounded_medium(space: ModelSpace, change: Array) -> tuple[Array, Array]:
    """The constant medium plus ``change``, clipped to the bounds with cubic corners; and the clip's slope."""
    values = space.constant + change
    low, high = (space.constrain(space.constant + step) for step in (-LARGEST_STEP, LARGEST_STEP))
    medium, slope = np.clip(values, low, high), np.zeros(values.shape)
    for bound, inward in (low, 1), (high, -1):
        # No corner reaches the surface velocity, so the constant medium stays as it is.
        width = np.clip(inward * (space.constant - bound), np.finfo(float).eps, _ROUNDED)
        nearness = np.maximum(1 - np.abs(values - bound) / width, 0)
        medium += inward * width / 6 * nearness**3
        slope += inward * np.where(values > bound, 1 - nearness**2 / 2, nearness**2 / 2)
    return medium, slope
