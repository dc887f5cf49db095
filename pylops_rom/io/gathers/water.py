"""The depth of the water, from trace headers or from the user."""

import os
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.formats.traces import TraceTable
from pylops_rom.io.gathers.stations import Stations
from pylops_rom.io.reading import Notes, PathLike, counted, option, reading
from pylops_rom.io.tables.places import Place, profile_in
from pylops_rom.io.tables.text import read_table
from pylops_rom.limits import DEEPEST_SEA, DEPTH_IN_WATER
from pylops_rom.survey import GatherSource, Picks, SeaFloor

_DEPTH = "(water|sea(floor|bed)|floor)?(depth|elevation|z)|sea(floor|bed)|floor|bathymetry"
_SHARE_UNDER = 0.1  # Of the stations. If more lie below the sea floor, the header word is not a water depth.


def header_floor(table: TraceTable, stations: Stations, depths: tuple[Array, Array], notes: Notes) -> SeaFloor | None:
    """The floor that the water depths at sources and receivers describe. Zero means that none was recorded."""
    columns = []
    for name, sensors in zip(("source", "receiver"), depths, strict=True):
        water, station = _water_depths(table, name, notes), getattr(stations, name)
        known = np.bincount(station, water > 0)
        mean = np.bincount(station, water)[known > 0] / known[known > 0]
        columns.append([getattr(stations, f"{name}_x")[known > 0], mean, sensors[known > 0]])
    x, water, sensors = np.concatenate(columns, axis=1)
    if not x.size:
        return None
    if water.max() > DEEPEST_SEA or np.mean(sensors > 1.1 * water + 5) > _SHARE_UNDER:
        notes.add(f"The water depths of {water.min():g} to {water.max():g} m cannot be right, and were not used.")
        return None
    return _through(x, water)


def _water_depths(table: TraceTable, role: str, notes: Notes) -> Array:
    """The water depth of each trace. A few absurd ones are set to 0; if most are absurd, all are returned."""
    water = np.abs(table.metres(f"{role}_water", "elevation_scalar"))
    absurd = water > DEEPEST_SEA
    if 0 < 2 * np.count_nonzero(absurd) < np.count_nonzero(water):
        what = f"In {table.named(int(water.argmax()))}, the water depth at the {role}"
        left = f"the reader ignored {counted(np.count_nonzero(absurd), 'such depth')}."
        notes.add(DEPTH_IN_WATER.refusal(what, water.max(), left), doubt=True)
        water[absurd] = 0
    return water


def depths_under_water(
    table: TraceTable, stations: Stations, source_z: Array, receiver_z: Array, notes: Notes
) -> Array:
    """The receivers' depths. If the headers give only a water depth, receivers that are not towed go on the floor."""
    water = np.abs(table.metres("receiver_water", "elevation_scalar"))
    sound = water <= DEEPEST_SEA
    counts = np.bincount(stations.receiver, sound)
    if receiver_z.any() or not (source_z.all() and water.all() and counts.all()) or table.files[0].content:
        return receiver_z
    offsets, cure = (
        stations.receiver_x[stations.receiver] - stations.source_x[stations.source],
        option("receiver_depth"),
    )
    if offsets.min() >= 0 or offsets.max() <= 0:
        notes.add(
            f"The receivers seem to be towed in water, but the headers give them no depth; give {cure}.",
            doubt=True,
            kind="header",
        )
        return receiver_z
    notes.add(
        "The headers give the receivers no depth, so they were taken to lie on the sea floor, "
        f"under up to {water[sound].max():g} m of water (byte 65); if that is wrong, give {cure}.",
        doubt=True,
    )
    return np.bincount(stations.receiver, water * sound) / counts


def as_sea_floor(
    given: SeaFloor | float | PathLike | None, survey: GatherSource | Picks | None = None
) -> SeaFloor | None:
    """Convert an argument to a sea floor: one depth in metres, or the path of a table of depths along a ``survey``."""
    if given is None or isinstance(given, SeaFloor):
        return given
    if isinstance(given, str | os.PathLike):
        try:
            return SeaFloor.level(float(str(given)))
        except InputError:
            raise
        except ValueError:
            with reading(given) as notes:
                return _from_table(Path(given), None if survey is None else Place.of(survey), notes)
    if not isinstance(given, int | float | np.number):
        raise InputError(f"{option('sea_floor')} must be a SeaFloor, a depth or a table's path, not {given!r:.60}")
    return SeaFloor.level(float(given))


def _from_table(path: Path, place: Place | None, notes: Notes) -> SeaFloor:
    if (profile := profile_in(read_table(path), _DEPTH, place, notes)) is None:
        raise FileFormatError(
            "a sea-floor table needs two columns, position and water depth, or named columns: depth, "
            "with distance, cdp, or easting and northing"
        )
    x, depth = profile
    if place is not None and np.ptp(x) and (x.max() < place.extent[0] or x.min() > place.extent[1]):
        raise FileFormatError(
            f"the table runs from {place.line.name_range(x.min(), x.max())}, but the line runs from {place}; "
            "give the sea floor against distance along the line, or in map coordinates"
        )
    # Charts give elevations, which are negative.
    return _through(x, -depth if depth.max() <= 0 else depth)


def _through(x: Array, depth: Array) -> SeaFloor:
    places, which = np.unique(x, return_inverse=True)
    return SeaFloor(places, np.bincount(which, depth) / np.bincount(which))
