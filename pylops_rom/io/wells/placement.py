"""The position of a well on a survey's line, and the datum of its depths."""

from typing import TypeAlias

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.io.reading import Notes
from pylops_rom.io.tables.places import Place
from pylops_rom.io.wells.curves import Heights
from pylops_rom.survey import GatherSource, Picks

Survey: TypeAlias = GatherSource | Picks

GIVE_X = "give the well's position along the line in metres, as x= or FILE@4500"
_GIVE_DATUM = "give the {} of the well's zero depth in metres, as datum= or FILE@datum=8"
_GIVE_HEIGHT, _GIVE_ELEVATION = _GIVE_DATUM.format("height above the surface"), _GIVE_DATUM.format("elevation")
_PAST_THE_END = 0.01  # Of the line's length.
_LAND_RIG, _SEA_RIG = 15.0, 70.0  # Metres. No rig's floor is higher above the ground, or above the sea.
_TOWED = 2.0  # Metres. Geophones are seldom buried so deep, nor streamers towed shallower.


def projected(points: Array, survey: Survey | None, name: str, notes: Notes) -> Array:
    """Positions along the line of a well's map coordinates, X + iY."""
    if survey is None:
        raise InputError(
            f"{name} has map coordinates, but there is no line to project them on; give the survey, or {GIVE_X}"
        )
    return Place.of(survey).projected(points, name, GIVE_X, notes)


def check_on_line(x: Array, survey: Survey, name: str) -> None:
    """Refuse a well that lies wholly beyond an end of the line."""
    first, last = (place := Place.of(survey)).extent
    margin = _PAST_THE_END * (last - first)
    if x.max() < first - margin or x.min() > last + margin:
        raise InputError(
            f"{name} is at {place.line.name(x[0])}, beyond the line, which runs from {place}; "
            f"leave the well out, or {GIVE_X}"
        )


def zero_depth(heights: Heights, x: float, survey: Survey | None, name: str, notes: Notes) -> tuple[float, bool]:
    """The height of a well's zero depth in metres, and whether it is an elevation (True) or above the surface."""
    reference, ground = 0.0 if heights.from_sea_level else heights.reference, heights.ground
    topography = getattr(survey, "topography", None)
    if reference is None:
        if heights.above_ground is None:
            cure = _GIVE_HEIGHT if topography is None else _GIVE_ELEVATION
            notes.add(
                f"The depths of {name} have no datum, so they were measured from the surface; {cure}.", doubt=True
            )
        return heights.above_ground or 0.0, False
    if topography is not None:
        surface = float(topography(x))
        # A reference of zero is sea level, which says nothing of the ground.
        own = ground if ground is not None else reference or surface
        if abs(own - surface) > _LAND_RIG:
            notes.add(
                f"{name} starts at an elevation of {own:.6g} m, but the survey's ground is at {surface:.6g} m there; "
                f"if the well and the survey use different datums, {_GIVE_ELEVATION}.",
                doubt=True,
            )
        return reference, True
    # A rig stands a few metres above its ground. Offshore, the ground level may be the water's depth, with either sign.
    rig = heights.reference - ground if heights.reference and ground is not None else None
    on_land = ground is not None and (ground > -_LAND_RIG if rig is None else 0 <= rig <= _LAND_RIG)
    if heights.offshore or _is_at_sea(survey):
        if on_land and rig is not None and not heights.offshore:
            text = f"The survey seems to be at sea, but {name} looks like a land well"
            notes.add(
                f"{text}. The well's depths were measured from sea level; if that is wrong, {_GIVE_HEIGHT}.", doubt=True
            )
        return _above_surface(reference, name), False
    if on_land and ground is not None:
        return reference - ground, False
    if survey is None:
        return reference, True
    _above_surface(heights.reference or 0.0, name)  # A rig this high is on land, even if its depths are subsea.
    notes.add(
        "The survey has no elevations, so its surface was taken to be at sea level, "
        f"{reference:.4g} m below the zero depth of {name}; if the survey is on land, {_GIVE_HEIGHT}.",
        doubt=ground is None or ground > -_LAND_RIG,
    )
    return reference, False


def given_zero_depth(datum: float, survey: Survey | None, name: str) -> tuple[float, bool]:
    """As :func:`zero_depth`, for the user's own ``datum``."""
    if survey is None or getattr(survey, "topography", None) is not None:
        return datum, True
    return _above_surface(datum, name), False


def _above_surface(height: float, name: str) -> float:
    if height > _SEA_RIG:
        raise InputError(
            f"the depths of {name} are measured from an elevation of {height:.6g} m, "
            f"but the survey's surface has no known elevation; {_GIVE_HEIGHT}"
        )
    return height


def _is_at_sea(survey: Survey | None) -> bool:
    is_towed = all(np.min(getattr(survey, f"{role}_z", 0.0)) >= _TOWED for role in ("source", "receiver"))
    return is_towed or getattr(survey, "sea_floor", None) is not None
