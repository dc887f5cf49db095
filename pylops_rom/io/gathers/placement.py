"""Turning a table of trace headers into the index of a line of shot gathers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.columns import HeaderColumns, distinct
from pylops_rom.io.formats.components import is_coded, seismic_traces
from pylops_rom.io.formats.flags import report_flags
from pylops_rom.io.formats.headers import DEAD
from pylops_rom.io.formats.line_facts import stated_line
from pylops_rom.io.formats.line_numbers import numbered, sample_of
from pylops_rom.io.formats.map_fit import across, along, line_at
from pylops_rom.io.formats.traces import TraceTable, align
from pylops_rom.io.formats.words import varying_words
from pylops_rom.io.gathers.coordinates import (
    against_offsets,
    from_offsets,
    regular_shots,
    without_auxiliaries,
    without_depth_as_y,
)
from pylops_rom.io.gathers.counters import doubt_counters
from pylops_rom.io.gathers.depths import header_levels, station_depths, with_shots_in_holes
from pylops_rom.io.gathers.file_samples import TraceIndex
from pylops_rom.io.gathers.ground import given_topography, station_topography
from pylops_rom.io.gathers.on_demand import GatherFiles
from pylops_rom.io.gathers.outliers import check_depths, check_elevations, check_strays
from pylops_rom.io.gathers.pre_trigger import with_signed_delays
from pylops_rom.io.gathers.repeats import one_of_repeats
from pylops_rom.io.gathers.selection import Selection, crew_numbers
from pylops_rom.io.gathers.stations import Stations, find_stations, from_origin, straightened
from pylops_rom.io.gathers.water import depths_under_water, header_floor
from pylops_rom.io.reading import Notes, PathLike, counted, naming, option
from pylops_rom.io.tables.places import Place
from pylops_rom.io.tables.positions import Positions, given_positions
from pylops_rom.limits import FASTEST
from pylops_rom.survey import MapLine, Topography

CONTENT = "shot gathers"
_GIVE_POSITIONS = f"give {option('positions')} as a table, or as a layout such as sources=0:50,receivers=0:25"
_NUMBERING = 16  # The bytes that number the traces.
_IN_A_WELL = 2.0  # Height over width of the receivers. No slope is that steep.
_AS_STRAIGHT = 1.5  # How much wider the receivers' strip may be in the whole file's direction than in their own.
_MOST_PROBED = 10_000
_LONGEST_LINE = 500e3  # Metres. A first trace that is further off has a wrong header.


@dataclass(frozen=True)
class Overrides:
    """The arguments of :func:`read_gathers` that stand in for the headers."""

    interval: float | None
    start_time: float | None
    source_depth: ArrayLike | None
    receiver_depth: ArrayLike | None
    positions: Positions | None
    topography: Topography | PathLike | None
    shot_spacing: float | None
    component: str | int | None
    selection: Selection


def place_traces(name: str, table: TraceTable, notes: Notes, user: Overrides) -> GatherFiles:
    """Index the traces by station."""
    for file in table.files:
        if file.content not in (None, CONTENT):
            with naming(file.path):
                raise FileFormatError(f"the file holds a {file.content}, not shot gathers; give the recorded data")
    number = user.component if isinstance(user.component, int) and not is_coded(table) else None
    table, given, how = _chosen(table, notes, user)
    stations = _numbered(find_stations(given["source"], given["receiver"], notes, **how), table, given)
    if user.positions is None and user.shot_spacing is None:
        doubt_counters(table, stations, notes)
    if number is not None or stations.has_repeats:
        distance = np.abs(given["receiver"] - given["source"])
        kept = one_of_repeats(table, stations, distance, notes, number)
        del distance
        if not kept.all():
            table, given = table.select(kept), _of(given, kept)
            stations = _numbered(find_stations(given["source"], given["receiver"], Notes(), **how), table, given)
    del given["source"], given["receiver"]
    report_flags(table, notes)
    source_z, receiver_z, ground = _levels(
        table, stations, (user.source_depth, user.receiver_depth), user.topography, given, notes
    )
    if user.receiver_depth is None and "receiver_z" not in given:
        receiver_z = depths_under_water(table, stations, source_z, receiver_z, notes)
    floor = header_floor(table, stations, (source_z, receiver_z), notes)

    live = table.headers["kind"] != DEAD
    if not live.all():
        notes.add(f"Masked {counted(np.count_nonzero(~live), 'trace')} marked as dead.")
    recorded = table.select(live)
    if stations.has_repeats:
        _check_repeats(recorded, stations.source[live], stations.receiver[live], notes)
    if user.start_time is None and recorded.headers["delay"].max(initial=0) > 0:
        shot, receiver = stations.source[live], stations.receiver[live]
        distance = np.hypot(
            stations.receiver_x[receiver] - stations.source_x[shot], receiver_z[receiver] - source_z[shot]
        )
        recorded = with_signed_delays(recorded, shot, distance, receiver_z[receiver], user.interval, notes)
    traces = align(recorded, user.interval, user.start_time, notes)
    check_strays(table, stations, max(traces.time[-1], np.ptp(traces.time)))
    _check_reach(stations, traces.time, notes)
    channel = np.zeros(stations.receiver_x.size, np.int32)
    channel[stations.receiver] = table.headers["channel"]
    channel[stations.receiver[channel[stations.receiver] != table.headers["channel"]]] = 0
    scatter = None if stations.scatter is None else stations.scatter[live]
    index = TraceIndex.of(
        traces, stations.source[live], stations.receiver[live], stations.source_x.size, channel, scatter
    )
    return GatherFiles(
        name,
        stations.source_x,
        stations.receiver_x,
        source_z,
        receiver_z,
        traces.time,
        stations.line,
        tuple(notes.lines),
        index,
        ground,
        floor,
    )


def _numbered(stations: Stations, table: TraceTable, given: dict[str, Array]) -> Stations:
    """The stations, with any CDP, station and shot point numbers that increase evenly added to their line."""
    line, some = stations.line, np.zeros(len(table), bool)
    if line.numberings:
        return stations
    some[sample_of(len(table))] = True
    table = table.select(some)
    source_x, receiver_x = stations.source_x[stations.source[some]], stations.receiver_x[stations.receiver[some]]
    midpoints, centres = (source_x + receiver_x) / 2, along(line, table.points("cdp"))
    is_binned = np.median(np.abs(centres - midpoints)) <= stations.spacing
    line = numbered(line, "CDP", table.headers["cdp"], centres if is_binned else midpoints)
    if "receiver_station" in given:
        line = numbered(line, "station", given["receiver_station"][some], receiver_x)
    return replace(stations, line=numbered(line, "SP", table.headers["shot_point"], source_x))


def _chosen(table: TraceTable, notes: Notes, user: Overrides) -> tuple[TraceTable, dict[str, Array], dict[str, Any]]:
    """The seismic traces that the user keeps, their points, and the keywords with which to find their stations."""
    seismic, selection = seismic_traces(table, notes, user.component), user.selection
    # Positions are given for the whole file, and must not shift to other traces when some are left out.
    given = {} if user.positions is None else given_positions(user.positions, table, seismic, notes)
    table = table.select(seismic)
    if user.shot_spacing is not None:
        given["shots"] = regular_shots(table, user.shot_spacing)
    whole = None
    if selection.names_numbers:
        sources, receivers = (given[name] if name in given else table.points(name) for name in ("source", "receiver"))
        kept = selection.by_number(*crew_numbers(table, sources), notes)
        if "listed" in given:
            sources, receivers = sources[given["listed"]], receivers[given["listed"]]
        whole = _whole_line(sources, receivers, 0.0 if "source" in given else float(table.metres(None).max()))
        del sources, receivers
        table, given = table.select(kept), _of(given, kept)
    if "listed" in given:
        listed = _listed(table, given.pop("listed"), notes)
        table, given = table.select(listed), _of(given, listed)
    precision, known = 0.0, None
    if user.positions is None:
        table, given, precision, known = _from_headers(table, given.get("shots"), notes)
    how: dict[str, Any] = {"precision": precision, "known": known}
    if selection:
        sources = given["source"]
        receivers, line = straightened(sources, given["receiver"], precision, known)
        line = line if line is known else _as_the_whole(line, whole, receivers, precision, notes)
        ends = along(line, sources), along(line, receivers)
        line = line if line.origin else from_origin(line, None, *ends)
        kept, how["origin"] = selection.by_place(*ends, np.abs(receivers - sources), line, notes), line.origin
        table, given, how["angle"] = table.select(kept), _of(given, kept), line.angle
    return table, given, how


def _listed(table: TraceTable, listed: Array, notes: Notes) -> Array:
    """Return ``listed``, after warning of traces that the geometry lacks. It may be that of another line."""
    if not listed.any():
        raise FileFormatError(f"{option('positions')} lists none of the selected traces; add them to the geometry")
    if not listed.all():
        notes.add(
            f"Left out {counted(np.count_nonzero(~listed), 'trace')} that {option('positions')} does not list, "
            f"the first being {table.named(int(listed.argmin()))}; add them to the geometry, or kill them.",
            doubt=True,
        )
    return listed


def _of(given: dict[str, Array], kept: Array) -> dict[str, Array]:
    return given if kept.all() else {name: values[kept] for name, values in given.items()}


def _whole_line(sources: Array, receivers: Array, precision: float) -> MapLine | None:
    """The line through all traces, if they have coordinates. Auxiliary ones at the map's origin do not count."""
    placed = receivers != 0
    if 0.5 < placed.mean() < 1 and np.abs(receivers[placed]).min() > np.ptp(np.abs(receivers[placed])):
        sources, receivers = sources[placed], receivers[placed]
    if not (sources.any() and placed.any()):
        return None
    receivers, line = straightened(sources, receivers, precision, None)
    return from_origin(line, None, along(line, sources), along(line, receivers))


def _as_the_whole(line: MapLine, whole: MapLine | None, receivers: Array, precision: float, notes: Notes) -> MapLine:
    """The line of a selection, with the whole file's direction and origin if the selection runs the same way.

    In map coordinates, even a slight change of direction would move the positions.
    """
    if whole is None:
        return line
    if np.ptp(across(whole, receivers)) <= _AS_STRAIGHT * np.ptp(across(line, receivers)) + precision:
        is_near = whole.distance(along(whole, receivers[0])) < _LONGEST_LINE
        return replace(line_at(whole.angle, receivers), origin=whole.origin if is_near else None)
    notes.add(
        "The selected traces run in a different direction from the whole file, "
        "so their positions along the line differ from the whole file's."
    )
    return line


def _from_headers(
    table: TraceTable, shots: Array | None, notes: Notes
) -> tuple[TraceTable, dict[str, Array], float, MapLine | None]:
    """The traces that can be placed, their points, the step to which those are rounded, and any line that is stated."""
    if (ends := from_offsets(table, shots, notes)) is not None:
        if shots is None:
            table.check_coordinates("positions", notes)
        return table, {"source": ends[0], "receiver": ends[1]}, 1.0, None
    table = _with_coordinates(table, notes)
    table.check_coordinates("positions", notes)
    lines = {stated_line(file.facts) for file in table.files}
    if (known := lines.pop() if len(lines) == 1 else None) is None:
        table = without_auxiliaries(without_depth_as_y(table, notes), notes)
        _check_shot_gathers(table, table.points("source"), table.points("receiver"))
    sources, receivers = against_offsets(table, notes)
    return table, {"source": sources, "receiver": receivers}, float(table.metres(None).max()), known


def _cure(table: TraceTable) -> str:
    """The advice for gathers that have no coordinates."""
    if np.ptp(table.headers["offset"]):
        return f"the headers have offsets, so give {option('shot_spacing')}, or give {option('positions')}"
    words = [word for word in varying_words(table.files) if int(word.split()[1].rstrip(":")) > _NUMBERING]
    elsewhere = (
        f"; or, if they are in a header word that varies ({', '.join(words[:6])}), give {option('header_bytes')}"
    )
    return _GIVE_POSITIONS + f"{elsewhere} such as source_x=197,receiver_x=221" * bool(words)


def _with_coordinates(table: TraceTable, notes: Notes) -> TraceTable:
    """Drop the empty traces with blank headers that pad some files: they are not at the map's origin."""
    headers = table.headers
    blank = ~np.any([headers[f"{name}_{axis}"] for name in ("source", "receiver") for axis in "xy"], axis=0)
    if table.files[0].content and len(table) == 1:
        return table
    placed = np.bincount(table.file[~blank], minlength=len(table.files))
    for number in np.unique(table.file[blank & (headers["kind"] != DEAD)]):
        file = table.files[number]
        if not placed[number]:
            with naming(file.path):
                hint = " (it has CDP coordinates, as a stacked section does)" * bool(headers["cdp_x"].any())
                raise FileFormatError(f"the file has no source or receiver coordinates{hint}; {_cure(table)}")
    padding = blank & (headers["kind"] == DEAD)
    for trace in np.flatnonzero(blank & ~padding)[:_MOST_PROBED]:
        padding[trace] = not table.read(trace).any()
    # One such trace can be real: a dead receiver at the origin, under a shot there.
    if not padding.any() or all(_stands_at_origin(headers.select(~blank), name) for name in ("source", "receiver")):
        return table
    notes.add(f"Dropped {counted(padding.sum(), 'dead trace')} without coordinates.")
    return table.select(~padding)


def _stands_at_origin(headers: HeaderColumns, name: str) -> bool:
    return bool(((headers[f"{name}_x"] == 0) & (headers[f"{name}_y"] == 0)).any())


def _check_shot_gathers(table: TraceTable, sources: Array, receivers: Array) -> None:
    """Refuse stacked data, and headers that place only one end of each trace."""
    count, stacked = len(table), "use read_section for a stacked or zero-offset section"
    heights = table.metres("receiver_elevation", "elevation_scalar")
    # One wrong elevation is no well.
    levels = distinct(heights)
    if (
        levels.size > 2
        and np.median(np.diff(levels)) * levels.size > _IN_A_WELL * np.abs(receivers - receivers[0]).max()
    ):
        raise FileFormatError(
            f"the receivers lie one below another over {np.ptp(heights):.6g} m, "
            "so this is a well survey (VSP or crosswell); only lines along the surface or the sea floor can be read"
        )
    if count > 1 and np.array_equal(sources, receivers):
        raise FileFormatError(f"every trace has its receiver at its source, so these are not shot gathers; {stacked}")
    if count > 1 and (receivers == receivers[0]).all() and (not receivers[0] or np.unique(sources).size < count):
        raise FileFormatError(
            f"all {count:,} traces have the same receiver coordinates, or none; "
            f"{stacked}, or for shot gathers {_GIVE_POSITIONS}"
        )
    if not sources.any() and (table.records().any() or np.unique(receivers).size <= count / 2):
        raise FileFormatError(f"the data hold several shots but no source coordinates; {_cure(table)}")


def _check_repeats(table: TraceTable, source: Array, receiver: Array, notes: Notes) -> None:
    """Warn if traces that will be stacked seem to be different channels or shots whose coordinates are missing."""
    cell = source.astype(np.int64) * (receiver.max(initial=0) + 1) + receiver
    order = np.argsort(cell, kind="stable")
    repeated = np.diff(cell[order]) == 0
    if not repeated.any():
        return
    same_record = (np.diff(table.file[order]) == 0) & (np.diff(table.headers["record"][order]) == 0)
    clashes = np.count_nonzero(repeated & same_record & (np.diff(table.headers["channel"][order]) != 0))
    if clashes or (not source.any() and (repeated & ~same_record).any()):
        what = (
            f"{counted(clashes, 'channel')} had the same position as another channel of the same record"
            if clashes
            else "All records have one source position"
        )
        notes.add(
            f"{what}, so their traces were stacked; if the coordinates are wrong, give {option('positions')}.",
            doubt=True,
        )


def _check_reach(stations: Stations, time: Array, notes: Notes) -> None:
    """Warn of offsets that no wave can cover within the record, which mean a wrong unit somewhere."""
    offset = np.median(np.abs(stations.receiver_x[stations.receiver] - stations.source_x[stations.source]))
    if offset > FASTEST * max(time[-1], np.ptp(time)):
        notes.add(
            f"No wave can travel the median offset of {offset:.6g} m before the record ends at {time[-1]:g} s, "
            f"so a unit or a scalar is wrong; give {option('positions')} or {option('interval')}.",
            doubt=True,
            kind="header",
        )


def _levels(
    table: TraceTable,
    stations: Stations,
    overrides: tuple[ArrayLike | None, ArrayLike | None],
    topography: Topography | PathLike | None,
    given: dict[str, Array],
    notes: Notes,
) -> tuple[Array, Array, Topography | None]:
    """Station depths and the ground: the user's if there are any, then the position table's, then the headers'."""
    names = ("source", "receiver")
    settled = [depth is not None or f"{name}_z" in given for name, depth in zip(names, overrides, strict=True)]
    read = header_levels(table, Notes() if all(settled) else notes)
    if all(file.own_heights for file in table.files) and not {"source_elevation", "receiver_elevation"} & given.keys():
        read = with_shots_in_holes(
            read, stations, Notes() if all(settled) else notes, has_ground=topography is not None
        )
    for name, depths, is_settled in zip(names, read[:2], settled, strict=True):
        if not is_settled:
            check_depths(table, name, depths)
    source_z, receiver_z = (
        station_depths(name, override, given.get(f"{name}_z", in_headers), stations, notes)
        for name, override, in_headers in zip(names, overrides, read[:2], strict=True)
    )
    if topography is not None:
        ends = np.append(stations.source_x, stations.receiver_x)
        return source_z, receiver_z, given_topography(topography, Place(stations.line, (ends.min(), ends.max())), notes)
    heights = given.get("source_elevation"), given.get("receiver_elevation")
    if heights[0] is None and heights[1] is None:
        heights = read.source_elevation, read.receiver_elevation
    for name, elevations in zip(names, heights, strict=True):
        if elevations is not None:
            check_elevations(table, name, elevations, stations)
    return source_z, receiver_z, station_topography(*heights, stations, notes)
