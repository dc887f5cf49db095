"""Reading wells, and placing them on a survey."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.reading import Notes, PathLike, one_number, reading
from pylops_rom.io.tables.places import Place, place_meaning
from pylops_rom.io.wells.curves import Heights, Log, words_of
from pylops_rom.io.wells.las import is_las, las_log
from pylops_rom.io.wells.placement import GIVE_X, Survey, check_on_line, given_zero_depth, projected, zero_depth
from pylops_rom.io.wells.table import table_logs
from pylops_rom.io.wells.values import Samples, samples_of
from pylops_rom.survey import Well
from pylops_rom.survey.numbering import NUMBERED

#: What a function that takes wells accepts.
GivenWells: TypeAlias = Well | PathLike | Iterable[Well | PathLike] | None

_WAYS = ("distance", "position", "cdp", "station", "sp", "x")  # The ways to give a place after a file's name.


def read_wells(
    path_or_paths: PathLike | Iterable[PathLike],
    survey: Survey | None = None,
    *,
    x: float | None = None,
    datum: float | None = None,
) -> tuple[Well, ...]:
    """Read velocity logs and check shots from text tables and LAS files.

    Parameters
    ----------
    path_or_paths
        One file or several. A table may hold several wells. LAS files need the extra ``wells``. You can add a well's
        ``x`` and ``datum`` to its file name, as in ``well.las@4500`` or ``well.las@4500,datum=8``, or place it by CDP,
        station or shot point number, as in ``well.las@cdp=1200``.
    survey
        The gathers or picks of the line. Map coordinates are projected on this line, and depths are measured from its
        surface. A well that is not on the line is refused.
    x
        The distance or position of a single well along the line, in metres. It overrides the file.
    datum
        The elevation of the wells' zero depth in metres. It overrides the files. At sea and on level ground, give the
        height of the zero depth above the surface.

    Returns
    -------
    tuple of Well
        The wells in the order of the files and their rows, in metres, seconds and m/s. Null values are left out.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pylops_rom as rom
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "A-1.csv")
    ...     _ = path.write_text("depth,twt (ms)\\n500,600\\n1000,1100\\n1600,1500\\n")
    ...     (well,) = rom.read_wells(path, x=4500.0)
    >>> well.name, well.interval_velocity.round().tolist()
    ('A-1', [2000.0, 3000.0])
    """
    paths = _listed(path_or_paths)
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("read_wells needs the path of a table or a LAS file, or a list of such paths")
    if x is not None and len(paths) > 1:
        raise InputError(
            f"x= gives the position of one well, but there are {len(paths)} files; "
            "add each well's position to its file name, as in FILE@4500"
        )
    given = {name: one_number(name, value) for name, value in (("x", x), ("datum", datum)) if value is not None}
    wells = []
    for text in paths:
        path, own = path_and_place(text)
        with reading(path) as notes:
            logs, place = [las_log(path)] if is_las(path) else table_logs(path, notes), given | own
            if place.keys() - {"datum"} and len(logs) > 1:
                raise InputError(
                    f"one position was given, but the file holds {len(logs)} wells; "
                    "put their positions in a column named x"
                )
            wells += [_placed(log, survey, place, notes) for log in logs]
    return tuple(wells)


def as_wells(given: GivenWells, survey: Survey | None) -> tuple[Well, ...]:
    """Convert an argument to wells. Given a survey, place them on its line, with depths from its surface."""
    wells: list[Well] = []
    for one in () if given is None else _listed(given):
        if isinstance(one, str | os.PathLike):
            wells += read_wells(one, survey)
        elif not isinstance(one, Well):
            raise InputError(f"wells must be a Well, a path, or a list of wells and paths, not a {type(one).__name__}")
        elif survey is None or one.datum is None:
            wells.append(_on_survey(one, survey, 0.0, is_elevation=False) if survey is not None else one)
        else:
            with reading("wells") as notes:
                height, is_elevation = zero_depth(Heights(one.datum), one.x[0], survey, one.name, notes)
            wells.append(_on_survey(one, survey, height, is_elevation=is_elevation))
    return tuple(wells)


def path_and_place(text: PathLike) -> tuple[Path, dict[str, float]]:
    """Split a name such as ``well.las@4500,datum=8`` into the file, and the place and ``datum`` that follow it."""
    name, at, ending = os.fspath(text).rpartition("@")
    if not at or os.path.exists(text) or re.search(r"[/\\]|\.[A-Za-z]+$", ending):  # noqa: PTH110
        return Path(text), {}
    place: dict[str, float] = {}
    for part in ending.split(","):
        key, _, number = part.replace(" ", "").rpartition("=")
        key = key.lower() or "x"
        is_new = key not in place and (key == "datum" or (key in _WAYS and not place.keys() & _WAYS))
        if not is_new or not re.fullmatch(r"[-+]?\d+\.?\d*(e\+?\d)?", number):
            raise InputError(
                f"{text}: {ending!r} is not a position; "
                "give metres, as in FILE@4500 or FILE@4500.5,datum=8, or a CDP or station number, as in FILE@cdp=1200"
            )
        place[key] = float(number)
    return Path(name), place


def _listed(given: object) -> list[PathLike]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]  # type: ignore[list-item]


def _placed(log: Log, survey: Survey | None, given: dict[str, float], notes: Notes) -> Well:
    samples = samples_of(log, notes)
    if (way := next((way for way in _WAYS if way in given), None)) is None:
        positions = _positions(log, samples, survey, notes)
    else:
        positions = _along(np.array([given[way]]), way, survey, log.name)
    if (datum := given.get("datum")) is not None:
        height, is_elevation = given_zero_depth(datum, survey, log.name)
    elif samples.axis == "depth" and log.heights.reference is None:
        height, is_elevation = 0.0, False
    else:
        heights = replace(log.heights, from_sea_level=samples.axis in ("subsea", "elevation"))
        height, is_elevation = zero_depth(heights, positions[0], survey, log.name, notes)
    well = Well(positions, samples.z, samples.velocity, time=samples.time, name=log.name)
    return _on_survey(well, survey, height, is_elevation=is_elevation)


def _positions(log: Log, samples: Samples, survey: Survey | None, notes: Notes) -> Array:
    def coordinate(kind: str) -> Array | None:
        values = log.curves[kind].metres() if kind in log.curves else np.full(samples.rows.max() + 1, np.nan)
        # A position may stand only on a well's first row, or only at the depths of its deviation survey.
        own, known = values[samples.rows], ~np.isnan(values[samples.rows])
        if known.any():
            return np.interp(samples.z, samples.z[known], own[known])
        return None if np.isnan(values).all() else np.full(own.size, np.nanmean(values))

    east, north = coordinate("x"), coordinate("y")
    if east is not None and north is not None and north.any():
        return projected(east + 1j * north, survey, log.name, notes)
    if east is not None:
        return _along(east, place_meaning(words_of(log.curves["x"].name)[0]) or "x", survey, log.name)
    for kind in NUMBERED:
        if (numbers := coordinate(kind)) is not None:
            return _along(numbers, kind.lower(), survey, log.name)
    raise FileFormatError(f"the file does not say where {log.name} is on the line or on the map; {GIVE_X}")


def _along(values: Array, way: str, survey: Survey | None, name: str) -> Array:
    """Convert distances or positions in metres, or CDP, station or SP numbers, to positions along the line."""
    numbered = next((kind for kind in NUMBERED if kind.lower() == way), None)
    if survey is None and numbered:
        raise InputError(
            f"{name} is placed by its {numbered} number, which only a survey can locate; give the survey, or {GIVE_X}"
        )
    if survey is None:
        return values
    if numbered:
        return Place.of(survey).numbered(numbered, values)
    said: Any = None if way == "x" else way
    return Place.of(survey).positions(
        values, said, "say which is meant, as in FILE@distance=4500 or FILE@position=4500"
    )


def _on_survey(well: Well, survey: Survey | None, height: float, *, is_elevation: bool) -> Well:
    """Place a well on a survey. ``height`` is that of its zero depth: an elevation, or above the surface."""
    well = replace(well, datum=height) if is_elevation else replace(well, z=well.z - height, datum=None)
    if survey is None:
        return well
    check_on_line(well.x, survey, well.name)
    well = well.below_ground(getattr(survey, "topography", None))
    if well.z[-1] <= 0:
        raise InputError(f"all of {well.name} lies above the survey's surface; check its depths and their datum")
    return well
