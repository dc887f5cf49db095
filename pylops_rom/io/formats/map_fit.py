"""Fitting a straight line to map coordinates. Points are complex numbers, X + iY."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.columns import distinct
from pylops_rom.io.reading import option
from pylops_rom.survey import MapLine

_WIDEST = 0.1  # Of the line's length.


def fit_line(*groups: Array, precision: float) -> MapLine:
    """The line that best fits some groups of points, whose coordinates are rounded to ``precision``.

    Each group is centred on its own for the direction, so that shots beside the spread do not tilt it.
    """
    centred = np.concatenate([_centred(distinct(group)) for group in groups])
    if np.abs(centred).max() <= precision:
        centred = _centred(np.concatenate([distinct(group) for group in groups]))
    # Squaring doubles the angles, so opposite directions add up: this is the principal axis.
    angle = float(np.angle(np.sum(centred**2))) / 2
    scatter = np.ptp(across(MapLine(angle), centred))
    # Far from the map's origin a tilt that is only noise would move every position by a long way.
    for axis in sorted((0.0, np.pi / 2), key=lambda axis: abs(np.sin(angle - axis)))[:1]:
        if np.ptp(across(MapLine(axis), centred)) <= 1.5 * scatter + 1e-9 * np.abs(centred).max():
            angle = axis
    del centred
    return line_at(angle, *groups)


def _centred(points: Array) -> Array:
    points -= points.mean()
    return points


def line_at(angle: float, *groups: Array) -> MapLine:
    """The line through some groups of points at a given ``angle``."""
    return MapLine(angle, float(np.median(np.concatenate([across(MapLine(angle), distinct(g)) for g in groups]))))


def along(line: MapLine, points: Array) -> Array:
    """Position along the line in metres."""
    return line.position(points.real, points.imag)


def across(line: MapLine, points: Array) -> Array:
    """Signed distance from the line in metres."""
    return points.imag * np.cos(line.angle) - points.real * np.sin(line.angle) - line.offset


def lies_on(line: MapLine, points: Array, precision: float) -> bool:
    """Whether points lie on the line to within the rounding of their coordinates."""
    return bool(np.abs(across(line, points)).max() <= precision)


def check_narrow(line: MapLine, points: Array, what: str, precision: float, cure: str | None) -> None:
    """Refuse points that cover an area and not a line. ``cure`` is an option to suggest."""
    width, length = np.ptp(across(line, points)), np.ptp(along(line, points))
    if width > _WIDEST * length + precision:
        raise FileFormatError(
            f"this is a 3D survey or a very crooked line: the {what} cover {length:.6g} m by {width:.6g} m; "
            "extract one straight line" + (f", or give {option(cure)}" if cure else "")
        )


def describe(line: MapLine) -> str:
    """A note that gives the azimuth of a line."""
    return f"The line runs at azimuth {90 - np.degrees(line.angle):.1f}°; positions are projected on it."
