"""Converting the coordinates of picks to positions along a line, a topography, and depths below the ground."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.map_fit import across, along, describe, fit_line
from pylops_rom.io.gathers.holes import depths_from_heights
from pylops_rom.io.reading import Notes
from pylops_rom.survey import MapLine, Topography

_ENDS = ("source", "receiver")
# The RMS crossline offset divided by the RMS inline offset, with the same limits as for gathers.
_SKEW_DOUBTED, _SKEW_REFUSED = 0.05, 0.2
_ROUNDING = 1e-3  # Of the line's length.
#: Metres. No ground is higher, and no sea much deeper, so a larger y is a northing.
HIGHEST = 11_000.0


def on_a_line(columns: dict[str, Array], notes: Notes) -> MapLine:
    """Replace the ``_x`` and ``_y`` of the columns by positions along the line that fits them."""
    northings = [columns.pop(f"{role}_y") for role in _ENDS if f"{role}_y" in columns]
    if not northings or not np.ptp(np.concatenate(northings)):
        return MapLine()
    if len(northings) == 1:
        raise FileFormatError(
            "the file has a y coordinate for only one end of each pick; give both source_y and receiver_y, or neither"
        )
    sources, receivers = (columns[f"{role}_x"] + 1j * y for role, y in zip(_ENDS, northings, strict=True))
    line, offsets = fit_line(sources, receivers, precision=0.0), receivers - sources
    inline, crossline = along(line, offsets), across(MapLine(line.angle), offsets)
    skew = np.linalg.norm(crossline) / (np.linalg.norm(inline) or np.inf)
    points = np.append(sources, receivers)
    stray, length = np.abs(across(line, points)).max(), np.ptp(along(line, points))
    may_be_height = np.abs(points.imag).max() < HIGHEST and not any(f"{role}_elevation" in columns for role in _ENDS)
    cure = "; if y is the height, call it elevation" * bool(may_be_height)
    if skew > _SKEW_REFUSED:
        raise FileFormatError(
            f"this is a 3D survey or a very crooked line: receivers lie up to {np.abs(crossline).max():.6g} m to the "
            f"side of their source, at offsets up to {np.abs(inline).max():.6g} m; extract one straight line{cure}"
        )
    notes.add(describe(line))
    if stray > _ROUNDING * length:
        notes.add(
            f"With y read as the northing, stations lie up to {stray:.3g} m off a straight line, and projecting them "
            f"on it shortens offsets by up to {(np.abs(offsets) - np.abs(inline)).max():.3g} m{cure}.",
            doubt=bool(skew > _SKEW_DOUBTED or may_be_height),
        )
    columns["source_x"], columns["receiver_x"] = along(line, sources), along(line, receivers)
    return line


def under_the_ground(columns: dict[str, Array], notes: Notes, *, has_ground: bool) -> Topography | None:
    """Replace the ``_elevation`` columns by the ground, and by depths for the points that are below it."""
    heights = {role: columns.pop(f"{role}_elevation") for role in _ENDS if f"{role}_elevation" in columns}
    if not heights:
        return None
    # Beside a depth, an elevation is that of the ground.
    if len(heights) == 2 and not any(f"{role}_z" in columns for role in _ENDS):
        sources, receivers = (columns[f"{role}_x"] + 1j * heights[role] for role in _ENDS)
        depths = depths_from_heights(sources, receivers, notes, has_ground=has_ground)
        for role, depth in zip(_ENDS, depths, strict=True):
            heights[role], columns[f"{role}_z"] = heights[role] + depth, np.nan_to_num(depth)
    x, ground = np.concatenate([columns[f"{role}_x"] for role in heights]), np.concatenate(list(heights.values()))
    known = ~np.isnan(ground)
    # Adding a depth to a height leaves rounding errors, which must not count as topography.
    return Topography.through(x[known], ground[known].round(9))
