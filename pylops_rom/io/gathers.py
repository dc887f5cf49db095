"""Reading and writing shot gathers."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.archives import is_archive, read_archive, require_arrays, stored_notes, write_archive
from pylops_rom.io.atomic import check_output
from pylops_rom.io.depths import given_depths
from pylops_rom.io.gather_files import GatherFiles, TraceIndex
from pylops_rom.io.ground import given_topography
from pylops_rom.io.headers import DATUM, TEXT_SIZE, decode_text, encode_text, line_facts, read_label, scaled
from pylops_rom.io.placement import CONTENT, place_traces
from pylops_rom.io.positions import Positions
from pylops_rom.io.reading import Notes, PathLike, counted, naming, option, reading, single_precision
from pylops_rom.io.seg2 import is_seg2
from pylops_rom.io.traces import retimed, scan
from pylops_rom.io.writer import OUTPUT_SUFFIXES, USE_NPZ, length_fields, time_fields, write_segy
from pylops_rom.survey import Gathers, SeaFloor, Topography
from pylops_rom.survey.gathers import extent_of

_IN_FOLDERS = (".sgy", ".segy", ".seg", ".su", ".sg2", ".seg2")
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
) -> Gathers:
    """Read the shot gathers of a 2D line, placing each trace by its coordinates.

    Parameters
    ----------
    paths
        A SEG-Y, SEG-2, Seismic Unix or npz file, a folder of any but the last, or several of those.
    interval
        Sample interval in seconds, instead of the headers'.
    start_time
        Time in seconds of the first sample of every trace, instead of the recording delay.
    sample_format
        ``"ieee"``, ``"ibm"``, ``"int32"``, ``"int16"`` and so on, instead of the header's code.
    source_depth, receiver_depth
        Depth below the surface in metres, instead of the headers': one for all, or one for each station
        in ascending position.
    positions
        Positions in metres, instead of the headers' coordinates: the path of a table with the columns
        ``source_x`` and ``receiver_x``, a pair of arrays ``(source_x, receiver_x)``, or a regular layout
        such as ``"sources=0:50,receivers=0:25"`` (first position and step). A table may also give elevations.
    topography
        The ground, instead of the stations' elevations: a :class:`Topography`, or the path of a table of
        position and elevation.

    Returns
    -------
    Gathers
        With float32 data. Its ``notes`` count what was dropped, masked, stacked or converted.

    Raises
    ------
    InputError
        If the files are damaged or are not the shot gathers of one straight line.
    TooLargeError
        If the gathers would not fit in memory; :func:`open_gathers` reads them a stretch at a time.

    Warns
    -----
    RomWarning
        Where the headers leave a real doubt.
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
) -> GatherFiles:
    """Read the headers of a line, and leave its samples in the files until they are asked for.

    The parameters are those of :func:`read_gathers`. An npz file is loaded whole.

    Returns
    -------
    GatherFiles
        Its ``window(first, last)`` reads a stretch of the line, and its ``read()`` all of it.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not given:
        raise InputError("no file was given; name a SEG-Y, SEG-2, SU or npz file, or a folder")
    name = str(given[0]) + (f" and {counted(len(given) - 1, 'other')}" if len(given) > 1 else "")
    with reading(name) as notes:
        files = _listed(given, notes)
        if any(map(is_archive, files)):
            if len(files) > 1:
                raise InputError("an npz file holds a whole line; give it alone")
            if positions is not None or sample_format is not None:
                raise InputError(f"{option('positions')} and {option('sample_format')} do not apply to npz files")
            opened = _open_archive(files[0], interval, start_time, source_depth, receiver_depth)
            ground = opened.topography if topography is None else given_topography(topography, extent_of(opened), notes)
            return replace(opened, topography=ground, notes=(*opened.notes, *notes.lines))
        table = scan(files, sample_format, notes)
        return place_traces(
            name,
            table,
            notes,
            timing=(interval, start_time),
            depths=(source_depth, receiver_depth),
            positions=positions,
            topography=topography,
        )


def gather_paths(folder: PathLike) -> list[Path]:
    """The files that :func:`read_gathers` reads when it is given a folder."""
    with naming(folder):
        return _listed([folder], Notes())


def write_gathers(path: PathLike, gathers: Gathers, *, description: Iterable[str] = ()) -> None:
    """Write shot gathers, atomically.

    Parameters
    ----------
    path
        A ``.sgy`` or ``.segy`` file, which gets the live traces in float32, or a ``.npz`` file, which
        keeps everything exactly.
    gathers
        What to write, with its map coordinates and depths.
    description
        Paragraphs for the SEG-Y text header.

    Raises
    ------
    InputError
        If SEG-Y cannot hold the time axis or the positions. npz can.
    OutputError
        If the file cannot be written.
    """
    check_output(path, OUTPUT_SUFFIXES)
    if is_archive(path):
        names = ("data", "time", "source_x", "receiver_x", "source_z", "receiver_z", "live")
        notes = np.array(gathers.notes, dtype=str)
        arrays = {name: getattr(gathers, name) for name in names}
        if gathers.topography is not None:
            arrays["topography"] = np.array([gathers.topography.x, gathers.topography.elevation])
        if gathers.sea_floor is not None:
            arrays["sea_floor"] = np.array([gathers.sea_floor.x, gathers.sea_floor.depth])
        write_archive(path, gathers.line, notes=notes, **arrays)
        return
    source, receiver = np.nonzero(gathers.live)
    with naming(path):
        if not source.size:
            raise InputError(f"no trace is live, so a SEG-Y file would be empty; {USE_NPZ}")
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
            lambda rows: gathers.data[source[rows], receiver[rows]],
        )


def _geometry_fields(gathers: Gathers, source: Array, receiver: Array) -> dict[str, ArrayLike]:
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
                f"SEG-Y coordinates would move a {name} by {error:.3g} m, too far for stations "
                f"{np.diff(stations).min():.3g} m apart; {USE_NPZ}"
            )
    depths = {"source_depth": gathers.source_z[source], "receiver_elevation": -gathers.receiver_z[receiver]}
    if (ground := gathers.topography) is not None:
        depths["receiver_elevation"] += ground(receiver_x)
        depths |= {"source_elevation": ground(source_x), "receiver_ground": ground(receiver_x)}
    if (floor := gathers.sea_floor) is not None:
        depths |= {"source_water": floor(source_x), "receiver_water": floor(receiver_x)}
    numbers = {"record": source + 1, "channel": receiver + 1, "offset": np.rint(receiver_x - source_x)}
    return {**fields, **length_fields("elevation_scalar", depths), **numbers}


def _listed(given: list[PathLike], notes: Notes) -> list[Path]:
    """The files meant by some paths: each once, and those of a folder in the order of their numbers."""
    files = []
    for path in map(Path, given):
        if not path.is_dir():
            files.append(path)
            continue
        visible = [file for file in path.iterdir() if file.name[0] != "." and file.is_file()]
        # SEG-2 has no ending of its own. An empty file among such records is one whose copy failed.
        records = {file.suffix for file in visible if is_seg2(file)}
        inside = [
            file
            for file in visible
            if file.suffix.lower() in _IN_FOLDERS
            or (file.suffix in records and (is_seg2(file) or not file.stat().st_size))
        ]
        shots = [file for file in inside if not _is_result(file)]
        if len(shots) < len(inside):
            notes.add(f"Skipped {counted(len(inside) - len(shots), 'file')} holding a model, image or section.")
        if not shots:
            with naming(path):
                raise FileFormatError(
                    f"the folder has no gathers in SEG-2 or in files that end in {', '.join(_IN_FOLDERS)}; "
                    "name the files"
                )
        files += sorted(shots, key=lambda f: re.sub(r"\d+", lambda digits: digits[0].zfill(20), f.name))
    distinct = list({os.path.realpath(file): file for file in files}.values())
    if len(distinct) < len(files):
        notes.add(f"Skipped {counted(len(files) - len(distinct), 'file')} named a second time.")
    return distinct


def _is_result(path: Path) -> bool:
    with naming(path), path.open("rb") as stream:
        return read_label(decode_text(stream.read(TEXT_SIZE).ljust(TEXT_SIZE)))[0] not in (None, CONTENT)


@dataclass(frozen=True, eq=False)
class _LoadedTraces:
    data: Array

    @property
    def longest(self) -> int:
        return self.data.shape[1]

    def read(self, traces: Array) -> Array:
        return self.data[traces]


def _open_archive(
    path: Path,
    interval: float | None,
    start_time: float | None,
    source_depth: ArrayLike | None,
    receiver_depth: ArrayLike | None,
) -> GatherFiles:
    needed, optional = ("data", "time", "source_x", "receiver_x"), ("source_z", "receiver_z", "live")
    arrays, line, present = read_archive(path, (*needed, *optional, "notes", "topography", "sea_floor"))
    require_arrays(arrays, needed, present, "shot gathers")
    if arrays.get("live", np.zeros(0)).dtype.kind not in "biuf":
        raise FileFormatError("its live array must hold True and False")
    whole = Gathers(
        *(arrays[name] for name in needed),
        source_z=arrays.get("source_z", 0),
        receiver_z=arrays.get("receiver_z", 0),
        live=arrays.get("live"),
    )
    notes = stored_notes(arrays)
    if masked := np.count_nonzero(arrays.get("live", np.ones_like(whole.live))) - np.count_nonzero(whole.live):
        notes += (f"Masked {counted(masked, 'trace')} of zeros or with NaN.",)
    if (ground := arrays.get("topography")) is not None and (ground.ndim != 2 or len(ground) != 2):
        raise FileFormatError(f"its topography has shape {ground.shape}; it must hold positions above elevations")
    if (floor := arrays.get("sea_floor")) is not None and (floor.ndim != 2 or len(floor) != 2):
        raise FileFormatError(f"its sea_floor has shape {floor.shape}; it must hold positions above depths")
    sources, receivers = whole.live.shape
    store = _LoadedTraces(single_precision(whole.data[whole.live]))
    source, receiver = np.nonzero(whole.live)
    return GatherFiles(
        str(path),
        whole.source_x,
        whole.receiver_x,
        whole.source_z if source_depth is None else given_depths("source", source_depth, sources),
        whole.receiver_z if receiver_depth is None else given_depths("receiver", receiver_depth, receivers),
        retimed(whole.time, interval, start_time),
        line,
        notes,
        TraceIndex.of(store, source, receiver, sources, np.zeros(receivers, int)),
        None if ground is None else Topography(*ground),
        None if floor is None else SeaFloor(*floor),
    )
