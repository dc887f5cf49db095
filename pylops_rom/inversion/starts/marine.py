"""The starts for marine lines: profiles hung from the sea floor."""

from dataclasses import dataclass

from pylops_rom.findings import Finding, found
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.sea.profiles import mean_profile, moveout_profile, refraction_profile
from pylops_rom.survey import VelocityModel

_PEAK_DELAY = 1.7  # The time from the onset of a wavelet to its peak, in shortest periods.


@dataclass(frozen=True)
class MeanProfile:
    """The start that proposes the smooth mean profile of ``model``, and is called ``name``.

    Nothing else of the model is kept, because its errors would survive wherever the data say little.
    """

    model: VelocityModel
    name: str

    def __call__(self, survey: ConditionedSurvey) -> VelocityModel | Finding:
        """Return the profile hung from the sea floor, or a :class:`Finding` if the line is not marine."""
        if (marine := survey.marine) is None:
            return found("not_marine")
        return marine.sea.with_profile(mean_profile(marine.line, marine.under(self.model))).model


class ProfileSearch:
    """The marine start that models a few shots over a range of linear velocity profiles, and proposes the best.

    Call it with the :class:`ConditionedSurvey` of a marine line, or give it to :func:`invert` among the ``starts``.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> earth = rom.VelocityModel([[1500, 1500, 2000, 2800]], x=[0], z=[0, 100, 101, 800])
    >>> line = rom.Geometry([1500, 1600, 1700], 50 * np.arange(30), source_z=7, receiver_z=9)
    >>> gathers = rom.simulate(earth, line, "airgun:3,8", np.arange(0, 1.6, 0.016), surface="free")
    >>> model = rom.ProfileSearch()(rom.condition(gathers, sea_floor=100, density="constant", point_source=False))
    >>> bool(abs(model.sample([1000], [200]).item() - 2110) < 120)
    True
    """

    name = "profile search"

    def __call__(self, survey: ConditionedSurvey) -> VelocityModel | Finding:
        """Return the best profile hung from the sea floor, or a :class:`Finding` if the line is not marine."""
        return found("not_marine") if survey.marine is None else survey.marine.searched.model


class RefractionProfile:
    """The marine start that fits a velocity profile to the refractions that arrive before the direct wave.

    Call it with the :class:`ConditionedSurvey` of a marine line, or give it to :func:`invert` among the ``starts``. The
    velocity of the profile increases with depth. The start declines if too few first breaks come before the direct
    wave.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> earth = rom.VelocityModel([[1500, 1500, 2000, 2800]], x=[0], z=[0, 100, 101, 800])
    >>> line = rom.Geometry([1500, 1600, 1700], 50 * np.arange(30), source_z=7, receiver_z=9)
    >>> gathers = rom.simulate(earth, line, "airgun:3,8", np.arange(0, 1.6, 0.016), surface="free")
    >>> model = rom.RefractionProfile()(rom.condition(gathers, sea_floor=100, density="constant", point_source=False))
    >>> bool(abs(model.sample([1000], [200]).item() - 2110) < 120)
    True
    """

    name = "refractions"

    def __call__(self, survey: ConditionedSurvey) -> VelocityModel | Finding:
        """Return the profile hung from the sea floor, or a :class:`Finding` that says why there is none."""
        if (marine := survey.marine) is None:
            return found("not_marine")
        profile = refraction_profile(marine.line, marine.sea)
        return profile if isinstance(profile, Finding) else marine.sea.with_profile(profile).model


class ReflectionMoveout:
    """The marine start that finds a velocity profile by semblance analysis of the reflections.

    Call it with the :class:`ConditionedSurvey` of a marine line, or give it to :func:`invert` among the ``starts``.
    The start declines if its midpoint gathers have too low a fold.

    References
    ----------
    Dix, C. H. (1955). Seismic velocities from surface measurements. Geophysics, 20, 68-86.

    Neidell, N. S. and Taner, M. T. (1971). Semblance and other coherency measures for multichannel data. Geophysics,
    36, 482-497.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> earth = rom.VelocityModel([[1500, 1500, 2000, 2800]], x=[0], z=[0, 100, 101, 800])
    >>> line = rom.Geometry([1500, 1600, 1700], 50 * np.arange(30), source_z=7, receiver_z=9)
    >>> gathers = rom.simulate(earth, line, "airgun:3,8", np.arange(0, 1.6, 0.016), surface="free")
    >>> model = rom.ReflectionMoveout()(rom.condition(gathers, sea_floor=100, density="constant", point_source=False))
    >>> bool(abs(model.sample([1000], [200]).item() - 2110) < 120)
    True
    """

    name = "reflection moveout"

    def __call__(self, survey: ConditionedSurvey) -> VelocityModel | Finding:
        """Return the profile hung from the sea floor, or a :class:`Finding` that says why there is none."""
        if (marine := survey.marine) is None:
            return found("not_marine")
        profile = moveout_profile(marine.line, marine.sea, marine.line.onset + _PEAK_DELAY / marine.line.fmax)
        return profile if isinstance(profile, Finding) else marine.sea.with_profile(profile).model
