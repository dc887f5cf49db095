"""Reading and writing shot gathers."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.atomic import check_output
from pylops_rom.io.formats.archives import is_archive, write_archive
from pylops_rom.io.formats.components import checked_component
from pylops_rom.io.formats.headers import DATUM, encode_text, scaled
from pylops_rom.io.formats.line_facts import line_facts
from pylops_rom.io.formats.traces import align, glimpse, open_traces, scan
from pylops_rom.io.formats.words import HeaderBytes, varying_words, word_map
from pylops_rom.io.formats.writer import OUTPUT_SUFFIXES, USE_NPZ, length_fields, number_field, time_fields, write_segy
from pylops_rom.io.gathers.archives import open_archive
from pylops_rom.io.gathers.folders import listed_files
from pylops_rom.io.gathers.ground import given_topography
from pylops_rom.io.gathers.number_lists import Numbers, Range
from pylops_rom.io.gathers.on_demand import GatherFiles
from pylops_rom.io.gathers.placement import CONTENT, Overrides, place_traces
from pylops_rom.io.gathers.selection import Selection
from pylops_rom.io.reading import Notes, PathLike, counted, naming, one_number, option, reading, single_precision
from pylops_rom.io.tables.places import Place
from pylops_rom.io.tables.positions import Positions
from pylops_rom.limits import DEPTH_IN_WATER, STATION_STEP
from pylops_rom.survey import Gathers, Topography, Traces

_POSITIONS = "Map X and Y in metres: source in bytes 73 and 77, receiver in 81 and 85."
_LEVEL = "Source depth in byte 49. Receiver depth in byte 41, as a negative elevation."
_WATER = "Water depth: byte 61 at the source, byte 65 at the receiver."
_HILLY = (
    "Elevation of the ground: byte 45 at the source, byte 53 at the receiver.",
    "Source depth in byte 49. Elevation of the receiver itself in byte 41.",
)


def read_gathers(
    paths: PathLike | Iterable[PathLike],
    *,
    interval: float | None = None,
    start_time: float | None = None,
    sample_format: str | None = None,
    source_depth: ArrayLike | None = None,
    receiver_depth: ArrayLike | None = None,
    positions: Positions | None = None,
    topography: Topography | PathLike | None = None,
    shot_spacing: float | None = None,
    header_bytes: HeaderBytes | None = None,
    component: str | int | None = None,
    x_range: Range | None = None,
    offsets: Range | None = None,
    records: Numbers | None = None,
    kill_shots: Numbers | None = None,
    kill_channels: Numbers | None = None,
) -> Gathers:
    """Read the shot gathers of a 2D line, placing each trace by its coordinates.

    Parameters
    ----------
    paths
        A SEG-Y, SEG-2 or Seismic Unix file, a folder of such files, or a list of files and folders; or one npz file.
    interval
        The sample interval in seconds. It overrides the headers.
    start_time
        The time of the first sample of every trace, in seconds. It overrides the recording delay.
    sample_format
        The format of the samples: ``"ieee"``, ``"ibm"``, ``"int32"``, ``"int16"`` and so on. It overrides the header.
    source_depth, receiver_depth
        The depth below the surface in metres, which overrides the headers. Give one depth for all stations, or one for
        each station in order of position.
    positions
        Positions in metres, which override the headers' coordinates. Give the path of a table with the columns
        ``source_x`` and ``receiver_x``, a pair of arrays ``(source_x, receiver_x)``, a regular layout such as
        ``"sources=0:50,receivers=0:25"`` (first position and step), or any one of a line's three SPS files. A table may
        also give elevations. SPS, and a table that has ``record`` and ``channel`` columns, are matched to the traces by
        those numbers.
    topography
        The elevation of the ground, as a :class:`Topography` or the path of a table of position and elevation. It
        overrides the stations' elevations.
    shot_spacing
        The distance in metres from one record's source to the next, for a file that has offsets but no coordinates.
    header_bytes
        The locations and types of trace header words that are not in their standard bytes. Give a mapping, or text such
        as ``"source_x=197,receiver_x=221:ieee"``. Bytes count from 1.
    component
        The component to keep: ``"pressure"``, ``"vertical"``, ``"inline"`` and so on, or a number from 1 if the
        components have no code. The default is pressure, or else vertical motion.
    x_range
        Keep only the traces whose source and receiver both lie in this range of distances or positions along the line,
        in metres. Give a pair, or text such as ``"2000:9000"``. An end that is None or left out is open.
    offsets
        Keep only the traces whose absolute offset lies in this range, which is given in the same way as ``x_range``.
    records, kill_shots
        The field records to keep, and the field records to leave out. Give numbers, or text such as ``"101-180,200"``.
        If the headers do not number the records, they are counted from 1.
    kill_channels
        The channels to leave out, as numbers or text. ``"7,12-14@105"`` means channel 7 of every record, and channels
        12 to 14 of record 105.

    Returns
    -------
    Gathers
        The gathers, with float32 data of shape ``(ns, nr, nt)``. Their ``notes`` say what was dropped, masked, stacked
        or converted.

    Raises
    ------
    InputError
        If the files are damaged or are not the shot gathers of one straight line.
    TooLargeError
        If the gathers would not fit in memory. :func:`open_gathers` reads a part of the line at a time.

    Warns
    -----
    RomWarning
        If the headers are ambiguous, so that the reader had to guess.

    References
    ----------
    Barry, K. M., Cavers, D. A. and Kneale, C. W. (1975). Recommended standards for digital tape formats. Geophysics,
    40, 344-352.

    Pullan, S. E. (1990). Recommended standard for seismic (/radar) data files in the personal computer environment.
    Geophysics, 55, 1260-1271.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> shot = rom.Gathers(np.ones((1, 3, 10)), 0.004 * np.arange(10), [0.0], [25.0, 50.0, 75.0])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rom.write_gathers(f"{folder}/shot.sgy", shot)
    ...     gathers = rom.read_gathers(folder, source_depth=6.0)
    >>> gathers.offsets.tolist(), gathers.source_z.tolist()
    ([[25.0, 50.0, 75.0]], [6.0])
    """
    return open_gathers(
        paths,
        interval=interval,
        start_time=start_time,
        sample_format=sample_format,
        source_depth=source_depth,
        receiver_depth=receiver_depth,
        positions=positions,
        topography=topography,
        shot_spacing=shot_spacing,
        header_bytes=header_bytes,
        component=component,
        x_range=x_range,
        offsets=offsets,
        records=records,
        kill_shots=kill_shots,
        kill_channels=kill_channels,
    ).read()


def open_gathers(
    paths: PathLike | Iterable[PathLike],
    *,
    interval: float | None = None,
    start_time: float | None = None,
    sample_format: str | None = None,
    source_depth: ArrayLike | None = None,
    receiver_depth: ArrayLike | None = None,
    positions: Positions | None = None,
    topography: Topography | PathLike | None = None,
    shot_spacing: float | None = None,
    header_bytes: HeaderBytes | None = None,
    component: str | int | None = None,
    x_range: Range | None = None,
    offsets: Range | None = None,
    records: Numbers | None = None,
    kill_shots: Numbers | None = None,
    kill_channels: Numbers | None = None,
) -> GatherFiles:
    """Read the headers of a line, and leave its samples in the files until they are asked for.

    Parameters
    ----------
    paths
        The files, as for :func:`read_gathers`, which also has the references. An npz file is loaded whole.
    interval, start_time
        The sample interval and the time of the first sample, in seconds. They override the headers.
    source_depth, receiver_depth, positions, topography, shot_spacing
        The geometry in metres, which overrides the headers, as for :func:`read_gathers`.
    sample_format, header_bytes, component
        As for :func:`read_gathers`.
    x_range, offsets, records, kill_shots, kill_channels
        The traces to keep and to leave out, as for :func:`read_gathers`. The samples of the rest are never read.

    Returns
    -------
    GatherFiles
        The opened line. Its ``window(first, last)`` reads a part of the line, and its ``read()`` reads all of it.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> gathers = rom.Gathers(np.ones((4, 4, 10)), 0.004 * np.arange(10), 25.0 * np.arange(4))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rom.write_gathers(f"{folder}/line.sgy", gathers)
    ...     print(rom.open_gathers(f"{folder}/line.sgy").window(40.0, 80.0).source_x.tolist())
    [50.0, 75.0]
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given:
        raise InputError("no file was given; name a SEG-Y, SEG-2, SU or npz file, or a folder")
    name = str(given[0]) + (f" and {counted(len(given) - 1, 'other')}" if len(given) > 1 else "")
    selection = Selection.of(x_range, offsets, records, kill_shots, kill_channels)
    with reading(name) as notes:
        files = listed_files(given, notes)
        if any(map(is_archive, files)):
            if len(files) > 1:
                raise InputError(
                    "an npz file holds a whole line, and cannot be combined with other files; give it alone"
                )
            unfit = {"positions": positions, "sample_format": sample_format, "shot_spacing": shot_spacing}
            for keyword, value in (unfit | {"header_bytes": header_bytes, "component": component}).items():
                if value is not None:
                    raise InputError(
                        f"{option(keyword)} does not apply to npz files, which have no trace headers; "
                        "leave the option out"
                    )
            opened = open_archive(files[0], interval, start_time, (source_depth, receiver_depth), selection, notes)
            ground = opened.topography if topography is None else given_topography(topography, Place.of(opened), notes)
            return replace(opened, topography=ground, notes=(*opened.notes, *notes.lines))
        spacing = None if shot_spacing is None else one_number(option("shot_spacing"), shot_spacing)
        if spacing == 0 or (spacing and positions is not None):
            raise InputError(
                f"{option('shot_spacing')} must not be zero, and cannot be combined with {option('positions')}"
            )
        _check_overrides(files, spacing, (source_depth, receiver_depth), (interval, start_time), sample_format)
        known = interval, start_time, source_depth, receiver_depth, positions, topography, spacing
        user = Overrides(*known, checked_component(component), selection)
        return place_traces(name, scan(files, sample_format, notes, word_map(header_bytes)), notes, user)


def _check_overrides(
    files: list[Path],
    shot_spacing: float | None,
    depths: tuple[ArrayLike | None, ArrayLike | None],
    timing: tuple[float | None, float | None],
    sample_format: str | None,
) -> None:
    """Refuse absurd overrides before the headers are indexed, which takes long in a large file."""
    if shot_spacing is not None:
        STATION_STEP.check(f"the size of {option('shot_spacing')}", abs(shot_spacing))
    for role, depth in zip(("source", "receiver"), depths, strict=True):
        if depth is not None:
            DEPTH_IN_WATER.check(option(f"{role}_depth"), depth)
    if timing != (None, None):
        record_time(files, *timing, sample_format)


def header_words(paths: Iterable[PathLike], *, sample_format: str | None = None) -> list[str]:
    """The range of each trace header word that varies, which helps to find where another program put the geometry."""
    files = [file for file in listed_files(list(paths), Notes()) if not is_archive(file)]
    return (
        varying_words([open_traces(file, sample_format, Notes()) for file in files[:: len(files) // 8 + 1]])
        if files
        else []
    )


def record_time(
    paths: Iterable[PathLike], interval: float | None, start_time: float | None, sample_format: str | None
) -> Array | None:
    """The time axis that a few headers show, without indexing the rest. None if they do not tell."""
    # Any fault in a file is reported later, when the file is opened.
    with suppress(FileFormatError, OSError):
        files = listed_files(list(paths), Notes())
        if not any(map(is_archive, files)):
            table = glimpse(files, sample_format)
            return align(table, interval, start_time, Notes()).time
    return None


def gather_paths(folder: PathLike) -> list[Path]:
    """The files that :func:`read_gathers` reads when it is given a folder."""
    with naming(folder):
        return listed_files([folder], Notes())


def write_gathers(path: PathLike, gathers: Gathers | Traces, *, description: Iterable[str] = ()) -> None:
    """Write shot gathers to a SEG-Y or npz file, atomically.

    Parameters
    ----------
    path
        A ``.sgy`` or ``.segy`` file, which gets the live traces in float32, or a ``.npz`` file, which
        keeps everything exactly.
    gathers
        The :class:`Gathers` or :class:`Traces` to write, with their map coordinates and depths.
    description
        Paragraphs for the SEG-Y text header.

    Raises
    ------
    InputError
        If SEG-Y cannot hold the time axis or the positions. An npz file always can.
    OutputError
        If the file cannot be written.

    References
    ----------
    Barry, K. M., Cavers, D. A. and Kneale, C. W. (1975). Recommended standards for digital tape formats. Geophysics,
    40, 344-352.

    Examples
    --------
    Dead traces are not written to SEG-Y, so the receiver at 50 m is lost:

    >>> import tempfile
    >>> import pylops_rom as rom
    >>> gathers = rom.Gathers([[[0, 1], [0, 0], [1, 0]]], [0.0, 0.004], [0.0], [25.0, 50.0, 75.0])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name in "shot.sgy", "shot.npz":
    ...         rom.write_gathers(f"{folder}/{name}", gathers)
    ...         print(name, rom.read_gathers(f"{folder}/{name}").receiver_x.tolist())
    shot.sgy [25.0, 75.0]
    shot.npz [25.0, 50.0, 75.0]
    """
    check_output(path, OUTPUT_SUFFIXES)
    if is_archive(path):
        gathers = gathers.gathers() if isinstance(gathers, Traces) else gathers
        names = ("data", "time", "source_x", "receiver_x", "source_z", "receiver_z", "live")
        notes = np.array(gathers.notes, dtype=str)
        arrays = {name: getattr(gathers, name) for name in names}
        if gathers.topography is not None:
            arrays["topography"] = np.array([gathers.topography.x, gathers.topography.elevation])
        if gathers.sea_floor is not None:
            arrays["sea_floor"] = np.array([gathers.sea_floor.x, gathers.sea_floor.depth])
        write_archive(path, gathers.line, notes=notes, **arrays)
        return
    traces = Traces.of(gathers)
    source, receiver = traces.shot, traces.receiver
    with reading(path) as doubts:
        if not source.size:
            raise InputError(f"no trace is live, so a SEG-Y file would be empty; {USE_NPZ}")
        if isinstance(gathers, Gathers):
            single_precision(np.array([gathers.data.min(), gathers.data.max()]))
        fields = {**time_fields(gathers.time), **_geometry_fields(gathers, source, receiver)}
        facts, legend = line_facts(gathers.line), [_POSITIONS, _LEVEL]
        if gathers.topography is not None:
            facts[DATUM], legend[1:] = gathers.topography.datum, _HILLY
        legend += [_WATER] * (gathers.sea_floor is not None)
        write_segy(
            path,
            encode_text(CONTENT, facts, legend, description),
            fields,
            (source.size, gathers.time.size),
            traces.read,
            doubts,
        )


def _geometry_fields(gathers: Gathers | Traces, source: Array, receiver: Array) -> dict[str, ArrayLike]:
    line, source_x, receiver_x = gathers.line, gathers.source_x[source], gathers.receiver_x[receiver]
    positions = {"source": source_x, "receiver": receiver_x, "cdp": (source_x + receiver_x) / 2}
    points = {
        f"{name}_{axis}": v for name, x in positions.items() for axis, v in zip("xy", line.to_map(x), strict=True)
    }
    fields = length_fields("coordinate_scalar", points)
    for name in "source", "receiver":
        kept = line.position(
            *(scaled(np.asarray(fields[f"{name}_{a}"]), np.asarray(fields["coordinate_scalar"])) for a in "xy")
        )
        stations, error = np.unique(positions[name]), np.abs(kept - positions[name]).max()
        if np.unique(kept).size < stations.size or (stations.size > 1 and error > 0.02 * np.median(np.diff(stations))):
            raise InputError(
                f"rounding to SEG-Y coordinates would move a {name} by {error:.3g} m, "
                f"which is too far for stations {np.diff(stations).min():.3g} m apart; {USE_NPZ}"
            )
    depths = {"source_depth": gathers.source_z[source], "receiver_elevation": -gathers.receiver_z[receiver]}
    if (ground := gathers.topography) is not None:
        depths["receiver_elevation"] += ground(receiver_x)
        depths |= {"source_elevation": ground(source_x), "receiver_ground": ground(receiver_x)}
    if (floor := gathers.sea_floor) is not None:
        depths |= {"source_water": floor(source_x), "receiver_water": floor(receiver_x)}
    numbers = {"record": source + 1, "channel": receiver + 1, "offset": np.rint(receiver_x - source_x)}
    fields |= number_field("cdp", line.numbering("CDP"), positions["cdp"])
    fields |= number_field("shot_point", line.numbering("SP", "station"), source_x)
    return {**fields, **length_fields("elevation_scalar", depths), **numbers}
