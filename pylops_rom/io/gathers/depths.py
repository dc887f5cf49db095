"""Converting the elevations in trace headers to depths below the ground, and to the elevation of the ground."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, finite
from pylops_rom.errors import InputError
from pylops_rom.io.formats.traces import TraceTable
from pylops_rom.io.gathers.holes import depths_from_heights
from pylops_rom.io.gathers.stations import Stations
from pylops_rom.io.reading import Notes, option
from pylops_rom.limits import DEPTH_IN_WATER

_CURE = f"if that is wrong, give {option('source_depth')} and {option('receiver_depth')}"


class Levels(NamedTuple):
    """The depth of each trace's source and receiver in metres, and the ground's elevation there if it is known."""

    source_z: Array
    receiver_z: Array
    source_elevation: Array | None = None
    receiver_elevation: Array | None = None


def header_levels(table: TraceTable, notes: Notes) -> Levels:
    """What the headers' elevations and depths most likely mean."""
    buried, source, receiver = (
        table.metres(name, "elevation_scalar") for name in ("source_depth", "source_elevation", "receiver_elevation")
    )
    if (buried < 0).any():
        notes.add(f"The source depth is negative, so its absolute value was used; {_CURE}.", doubt=True)
        buried = np.abs(buried)
    if not (source.any() or receiver.any()):
        return Levels(buried, np.zeros(len(table)))
    if all(file.states_ground for file in table.files):
        ground = table.metres("receiver_ground", "elevation_scalar")
        return Levels(buried, ground - receiver, *(heights if heights.any() else None for heights in (source, ground)))
    level = not (np.ptp(source) or np.ptp(receiver))
    found = f"sources at {_range(source)}, receivers at {_range(receiver)}"

    if not buried.any() and min(source.min(), receiver.min()) >= 0:
        # Level ground cannot be at two heights.
        two_levels = level and 0 < min(source[0], receiver[0]) < 0.9 * max(source[0], receiver[0])
        if two_levels or _from_judi(table):
            notes.add(f"Elevations were read as depths, as JUDI writes them ({found}); {_CURE}.", doubt=True)
            return Levels(source, receiver)

    at_sea_level = not source.any() or np.array_equal(source, -buried)
    if max(source.max(), receiver.max()) <= 0 and (at_sea_level or not (buried.any() or np.ptp(source))):
        # With no source depth to confirm it, this could also be land below sea level.
        sure = buried.any() or (level and at_sea_level)
        if not sure:
            notes.add(f"Negative elevations were read as depths below the surface; {_CURE}.", doubt=True)
        return Levels(buried if buried.any() else np.abs(source), np.abs(receiver))

    if level and buried.any() and source[0] and receiver[0] and receiver[0] < source[0]:
        notes.add(f"Receiver depths were measured from the surface elevation at the source ({found}).")
        return Levels(buried, source - receiver)

    if not np.ptp(np.concatenate([heights for heights in (source, receiver) if heights.any()])):
        notes.add(f"Elevations were read as level ground, not as depths ({found}); {_CURE}.", doubt=True)
    return Levels(buried, np.zeros(len(table)), *(heights if heights.any() else None for heights in (source, receiver)))


def with_shots_in_holes(read: Levels, stations: Stations, notes: Notes, *, has_ground: bool) -> Levels:
    """Take each shot's elevation as that of the shot itself, so that one below the receivers' ground is in a hole."""
    heights, ground = read.source_elevation, read.receiver_elevation
    # With no heights the receivers are at 0, unless the shots' show that the ground is higher.
    if heights is None or (ground is None and heights.max() > 0):
        return read
    sources = stations.source_x[stations.source] + 1j * heights
    receivers = stations.receiver_x[stations.receiver] + 1j * (0 if ground is None else ground)
    source_z, receiver_z = depths_from_heights(sources, receivers, notes, has_ground=has_ground)
    if np.isnan(source_z).any():
        return read._replace(source_elevation=None)
    return Levels(source_z, receiver_z, (heights + source_z).round(9), (receivers.imag + receiver_z).round(9))


def station_depths(name: str, override: ArrayLike | None, of_traces: Array, stations: Stations, notes: Notes) -> Array:
    """One depth for each ``source`` or ``receiver`` station: the override, or the mean over its traces."""
    station = getattr(stations, name)
    count = getattr(stations, f"{name}_x").size
    if override is not None:
        return given_depths(name, override, count)
    depths = np.zeros(count)
    depths[station] = of_traces
    depths += np.bincount(station, of_traces - depths[station]) / np.bincount(station)
    if (depths < 0).any():
        raise InputError(f"a {name} depth is {depths.min():g} m; give depths as positive numbers below the surface")
    stray = np.abs(of_traces - depths[station]).max()
    if stray:
        notes.add(
            f"A {name} station has different depths in different traces; "
            f"the mean was used, and differs from them by up to {stray:.3g} m.",
            doubt=bool(stray > 0.1 * stations.spacing),
        )
    if depths.any():
        notes.add(f"The {name}s are {_range(depths)} deep.")
    return depths


def given_depths(name: str, override: ArrayLike, count: int) -> Array:
    """The user's depths, checked."""
    keyword = option(f"{name}_depth")
    depths = finite(keyword, override)
    if depths.shape not in ((), (count,)) or (depths < 0).any():
        raise InputError(f"{keyword} must be one depth of 0 m or more, or one for each of the {count} {name}s")
    DEPTH_IN_WATER.check(keyword, depths)
    return np.broadcast_to(depths, count).copy()


def _from_judi(table: TraceTable) -> bool:
    """Whether JUDI wrote the files: it leaves the text header and the trace code blank, and uses millimetres."""
    headers = table.headers
    unmarked = all(file.blank_text for file in table.files) and not headers["kind"].any()
    return bool(unmarked and (headers["elevation_scalar"] == -1000).all())


def _range(values: Array) -> str:
    return f"{values.min():g} to {values.max():g} m" if np.ptp(values) else f"{values[0]:g} m"
