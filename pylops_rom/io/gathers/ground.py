"""The ground's shape, from the stations' elevations or from a table."""

import os
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.gathers.stations import Stations
from pylops_rom.io.reading import Notes, PathLike, naming, option
from pylops_rom.io.tables.column_names import AXES
from pylops_rom.io.tables.places import Place, profile_in
from pylops_rom.io.tables.text import read_table
from pylops_rom.limits import STEEPEST
from pylops_rom.survey import MapLine, Topography

_NEARLY_ALL = 0.9  # Of a line. A shot just off its end is often not levelled.


def station_topography(
    source: Array | None, receiver: Array | None, stations: Stations, notes: Notes
) -> Topography | None:
    """The topography from the elevations of each trace's ``source`` and ``receiver``. Either may be None."""
    groups = [
        (x, np.bincount(which, heights) / np.bincount(which))
        for x, which, heights in (
            (stations.receiver_x, stations.receiver, receiver),
            (stations.source_x, stations.source, source),
        )
        if heights is not None
    ]
    if len(groups) == 2:
        # Beside a receiver a shot adds nothing, and any difference between the two would be a cliff.
        (x, heights), (shot_x, shot_heights) = groups
        nearest = np.searchsorted((x[:-1] + x[1:]) / 2, shot_x)
        beside = np.abs(shot_x - x[nearest]) < 0.75 * stations.spacing
        gap = np.abs(shot_heights - np.interp(shot_x, x, heights))[beside]
        groups[1] = shot_x[~beside], shot_heights[~beside]
        if gap.size and np.median(gap) > stations.spacing > 0:
            notes.add(
                f"The shots' elevations differ by {np.median(gap):.4g} m from those of the receivers beside them, "
                f"and were not used; if that is wrong, give {option('topography')}.",
                doubt=True,
            )
            del groups[1]
    ground = Topography.through(*map(np.concatenate, zip(*groups, strict=True))) if groups else None
    return noted_ground(ground, stations.line, notes)


def given_topography(given: Topography | PathLike, place: Place, notes: Notes) -> Topography | None:
    """Check the user's topography, and cut it to the line. None if it is level."""
    if isinstance(given, str | os.PathLike):
        with naming(given):
            return given_topography(_from_table(Path(given), place, notes), place, notes)
    if not isinstance(given, Topography):
        raise InputError(f"{option('topography')} must be a Topography or a table's path, not a {type(given).__name__}")
    extent, covers = place.extent, place.line.name_range(given.x[0], given.x[-1])
    covered, length = min(given.x[-1], extent[1]) - max(given.x[0], extent[0]), extent[1] - extent[0]
    if covered < 0.5 * length:
        raise InputError(
            f"the topography covers {covers}, which is under half of the line from {place}; "
            "give it as distances or positions along this line"
        )
    if covered < _NEARLY_ALL * length:
        notes.add(
            f"The topography covers {covers} of a line from {place}, and the ground beyond was taken as level; "
            "check that it is given as distances or positions along this line.",
            doubt=True,
        )
    ground = given.within(extent)
    return noted_ground(ground if ground.relief else None, place.line, notes)


def _from_table(path: Path, place: Place, notes: Notes) -> Topography:
    if (profile := profile_in(read_table(path), f"(station)?({AXES['elevation']})|z", place, notes)) is None:
        raise FileFormatError(
            "a topography table needs two columns, position and elevation, or columns named x and elevation; "
            "in place of x it may have distance, easting and northing, or station"
        )
    x, heights = profile
    return Topography.through(x, heights) or Topography(np.unique(x), np.full(np.unique(x).size, heights[0]))


def noted_ground(ground: Topography | None, line: MapLine, notes: Notes) -> Topography | None:
    """Return the ground, after noting its range of elevations and warning of any sudden jump."""
    if ground is not None:
        notes.add(f"The elevation of the ground varies by {ground.relief:.4g} m, and reaches {ground.datum:.6g} m.")
        rise, run = np.abs(np.diff(ground.elevation)), np.diff(ground.x)
        if run.size and (steep := rise > STEEPEST * np.maximum(run, np.median(run))).any():
            notes.add(
                f"The ground jumps by {rise[steep][0]:.4g} m at {line.name(ground.x[1:][steep][0])}; if an "
                f"elevation is wrong or missing there, give {option('topography')}.",
                doubt=True,
            )
    return ground
