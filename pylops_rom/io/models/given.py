"""Models that are given as a constant velocity, or as a gradient between a top and a bottom velocity."""

import os
import re
from numbers import Real

import numpy as np

from pylops_rom.arrays import positive
from pylops_rom.errors import InputError
from pylops_rom.limits import SLOWEST, VELOCITY
from pylops_rom.survey import GatherSource, Picks, Section, VelocityModel
from pylops_rom.survey.gathers import extent_of

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*"
_BY_OFFSET = 0.5  # The depth that a line illuminates, as a fraction of its length.


def is_formula(text: object) -> bool:
    """Whether some text is ``VELOCITY`` or ``TOP:BOTTOM[@DEPTH]``, and not the name of a file."""
    return _parts(text) is not None


def from_formula(
    text: object, depth: float | None, survey: GatherSource | Picks | Section | None = None
) -> VelocityModel:
    """The constant or gradient model. A gradient ends at its own depth, at ``depth``, or at the survey's reach."""
    top, bottom, own = _parts(text) or ()
    speeds = [positive("a model's velocity", value) for value in (top, bottom) if value is not None]
    if min(speeds) < SLOWEST:
        raise InputError(f"the model {text} is too slow for m/s; give velocities in m/s, such as 1500 or 1500:3000")
    VELOCITY.check(f"a velocity of the model {text}", speeds)
    if bottom is None:
        return VelocityModel(np.array([speeds]), np.zeros(1), np.zeros(1))
    depth = depth if own is None else positive("the gradient's depth", own)
    if depth is None and isinstance(survey, Picks):
        depth = _BY_OFFSET * float(survey.distance.max()) / 2
    elif depth is None and survey is not None and not isinstance(survey, Picks):
        echo = (
            float(max(survey.time[-1], np.ptp(survey.time) / 2))
            / 2
            / np.mean(1 / np.linspace(speeds[0], speeds[1], 50))
        )
        depth = (
            echo if isinstance(survey, Section) else min(echo, _BY_OFFSET * float(np.ptp(extent_of(survey))) or echo)
        )
    if depth is None:
        raise InputError(f"the gradient {text} has no depth at which to end; add one in metres, as in {text}@2000")
    z = np.linspace(0, depth, 101)
    return VelocityModel(np.interp(z, [0, depth], speeds)[None], np.zeros(1), z)


def _parts(text: object) -> tuple[float | None, ...] | None:
    if isinstance(text, Real | np.number):
        return float(text), None, None
    if not isinstance(text, str | os.PathLike) or os.path.exists(text):  # noqa: PTH110
        return None
    match = re.fullmatch(f"{_NUMBER}(?::{_NUMBER}(?:@{_NUMBER})?)?", str(text), re.IGNORECASE)
    return match and tuple(None if part is None else float(part) for part in match.groups())
