"""Turning a table of trace headers into the index of a line of shot gathers."""

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.depths import header_levels, station_depths
from pylops_rom.io.gather_files import GatherFiles, TraceIndex
from pylops_rom.io.ground import given_topography, station_topography
from pylops_rom.io.headers import DEAD, stated_line
from pylops_rom.io.positions import Positions, given_positions
from pylops_rom.io.reading import Notes, PathLike, counted, naming, option
from pylops_rom.io.stations import Stations, find_stations
from pylops_rom.io.traces import TraceTable, align, seismic_traces
from pylops_rom.io.water import header_floor
from pylops_rom.survey import Topography

CONTENT = "shot gathers"
_GIVE_POSITIONS = f"give {option('positions')}, a table or a layout such as sources=0:50,receivers=0:25"
_MOST_PROBED = 10_000
_FASTEST_WAVE = 20_000.0  # m/s


def place_traces(
    name: str,
    table: TraceTable,
    notes: Notes,
    *,
    timing: tuple[float | None, float | None],
    depths: tuple[ArrayLike | None, ArrayLike | None],
    positions: Positions | None,
    topography: Topography | PathLike | None,
) -> GatherFiles:
    """Index the traces by station. ``timing`` is (interval, start) and ``depths`` (source, receiver)."""
    for file in table.files:
        if file.content not in (None, CONTENT):
            with naming(file.path):
                raise FileFormatError(f"it holds a {file.content}, not shot gathers; give the recorded data")
    seismic, given = seismic_traces(table, notes), {}
    if positions is None:
        table = _with_coordinates(table.select(seismic), notes)
        table.check_coordinates("positions", notes)
        lines = {stated_line(file.facts) for file in table.files}
        known = lines.pop() if len(lines) == 1 else None
        sources, receivers = table.points("source"), table.points("receiver")
        if known is None:
            _check_shot_gathers(table, sources, receivers)
        precision = float(table.metres(None).max())
        stations = find_stations(sources, receivers, notes, precision=precision, known=known)
    else:
        given = given_positions(positions, table, seismic, notes)
        table = table.select(seismic)
        stations = find_stations(given["source"], given["receiver"], notes, precision=0.0, known=None)
    source_z, receiver_z, ground = _levels(table, stations, depths, topography, given, notes)
    floor = header_floor(table, stations, (source_z, receiver_z), notes)

    live = table.headers["kind"] != DEAD
    if not live.all():
        notes.add(f"Masked {counted(np.count_nonzero(~live), 'trace')} marked as dead.")
    _check_repeats(table.select(live), stations.source[live], stations.receiver[live], notes)
    traces = align(table.select(live), *timing, notes)
    _check_reach(stations, traces.time, notes)
    channel = np.zeros(stations.receiver_x.size, np.int32)
    channel[stations.receiver] = table.headers["channel"]
    channel[stations.receiver[channel[stations.receiver] != table.headers["channel"]]] = 0
    index = TraceIndex.of(traces, stations.source[live], stations.receiver[live], stations.source_x.size, channel)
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
                raise FileFormatError(f"it has no source or receiver coordinates{hint}; {_GIVE_POSITIONS}")
    padding = blank & (headers["kind"] == DEAD)
    for trace in np.flatnonzero(blank & ~padding)[:_MOST_PROBED]:
        padding[trace] = not table.files[table.file[trace]].read(table.row[[trace]]).any()
    # One such trace can be real: a dead receiver at the origin, under a shot there.
    if not padding.any() or all(_stands_at_origin(headers[~blank], name) for name in ("source", "receiver")):
        return table
    notes.add(f"Dropped {counted(padding.sum(), 'dead trace')} without coordinates.")
    return table.select(~padding)


def _stands_at_origin(headers: Array, name: str) -> bool:
    return bool(((headers[f"{name}_x"] == 0) & (headers[f"{name}_y"] == 0)).any())


def _check_shot_gathers(table: TraceTable, sources: Array, receivers: Array) -> None:
    """Refuse stacked data, and headers that place only one end of each trace."""
    count, stacked = len(table), "a stacked or zero-offset section is read by read_section"
    if count > 1 and np.array_equal(sources, receivers):
        raise FileFormatError(f"every trace has its receiver at its source, so these are not shot gathers; {stacked}")
    if count > 1 and (receivers == receivers[0]).all() and (not receivers[0] or np.unique(sources).size < count):
        raise FileFormatError(
            f"all its {count:,} traces have the same receiver coordinates, or none; {stacked}, and for "
            f"shot gathers {_GIVE_POSITIONS}"
        )
    records = np.unique(table.file.astype(np.int64) << 32 | table.headers["record"].astype(np.uint32)).size
    if not sources.any() and (records > 1 or np.unique(receivers).size <= count / 2):
        raise FileFormatError(f"it holds several shots but no source coordinates; {_GIVE_POSITIONS}")


def _check_repeats(table: TraceTable, source: Array, receiver: Array, notes: Notes) -> None:
    """Doubt repeats that look like different channels, or different shots, with too few coordinates."""
    cell = source * (receiver.max(initial=0) + 1) + receiver
    order = np.argsort(cell, kind="stable")
    repeated = np.diff(cell[order]) == 0
    if not repeated.any():
        return
    same_record = (np.diff(table.file[order]) == 0) & (np.diff(table.headers["record"][order]) == 0)
    clashes = np.count_nonzero(repeated & same_record & (np.diff(table.headers["channel"][order]) != 0))
    if clashes or (not source.any() and (repeated & ~same_record).any()):
        what = (
            f"{counted(clashes, 'channel')} lie where another of the same record does"
            if clashes
            else "All records have one source position"
        )
        notes.add(f"{what} and were stacked; if the coordinates are wrong, give {option('positions')}.", doubt=True)


def _check_reach(stations: Stations, time: Array, notes: Notes) -> None:
    """Doubt offsets that no wave can cover, which mean a wrong unit somewhere."""
    offset = np.median(np.abs(stations.receiver_x[stations.receiver] - stations.source_x[stations.source]))
    if offset > _FASTEST_WAVE * max(time[-1], np.ptp(time)):
        notes.add(
            f"No wave covers the median offset of {offset:.6g} m by the end of the record at {time[-1]:g} s, "
            f"so a unit or a scalar is wrong; give {option('positions')} or {option('interval')}.",
            doubt=True,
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
    source_z, receiver_z = (
        station_depths(name, override, given.get(f"{name}_z", in_headers), stations, notes)
        for name, override, in_headers in zip(names, overrides, read[:2], strict=True)
    )
    if topography is not None:
        ends = np.append(stations.source_x, stations.receiver_x)
        return source_z, receiver_z, given_topography(topography, (ends.min(), ends.max()), notes)
    heights = given.get("source_elevation"), given.get("receiver_elevation")
    if heights[0] is None and heights[1] is None:
        heights = read.source_elevation, read.receiver_elevation
    return source_z, receiver_z, station_topography(*heights, stations, notes)
