"""Shot gathers from an npz file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.archives import read_archive, require_arrays, stored_notes
from pylops_rom.io.formats.traces import retimed
from pylops_rom.io.gathers.depths import given_depths
from pylops_rom.io.gathers.file_samples import TraceIndex
from pylops_rom.io.gathers.on_demand import GatherFiles
from pylops_rom.io.gathers.selection import Selection
from pylops_rom.io.reading import Notes, counted, option, single_precision
from pylops_rom.survey import Gathers, SeaFloor, Topography

_LONGEST_INTERVAL = 0.1  # Seconds. A longer sample interval would hold nothing above 5 Hz.


@dataclass(frozen=True, eq=False)
class _LoadedTraces:
    data: Array

    @property
    def longest(self) -> int:
        return self.data.shape[1]

    def read(self, traces: Array) -> Array:
        return self.data[traces]


def open_archive(
    path: Path,
    interval: float | None,
    start_time: float | None,
    depths: tuple[ArrayLike | None, ...],
    selection: Selection,
    doubts: Notes,
) -> GatherFiles:
    """Open the gathers in an npz file, applying the user's times, ``depths`` and selection."""
    source_depth, receiver_depth = depths
    needed, optional = ("data", "time", "source_x", "receiver_x"), ("source_z", "receiver_z", "live")
    arrays, line, present = read_archive(path, (*needed, *optional, "notes", "topography", "sea_floor"))
    require_arrays(arrays, needed, present, "shot gathers")
    if arrays.get("live", np.zeros(0)).dtype.kind not in "biuf":
        raise FileFormatError("the array 'live' must hold True and False")
    whole = Gathers(
        *(arrays[name] for name in needed),
        source_z=arrays.get("source_z", 0),
        receiver_z=arrays.get("receiver_z", 0),
        live=arrays.get("live"),
        line=line,
    )
    if interval is None and whole.interval >= _LONGEST_INTERVAL and "format_version" not in present:
        doubts.add(
            f"The time step is {whole.interval:g}, and was read as seconds; "
            f"if the times are in milliseconds, give {option('interval')} and {option('start_time')} in seconds.",
            doubt=True,
            kind="header",
        )
    notes = stored_notes(arrays)
    if masked := np.count_nonzero(arrays.get("live", np.ones_like(whole.live))) - np.count_nonzero(whole.live):
        notes += (f"Masked {counted(masked, 'trace')} of zeros or with NaN.",)
    if (ground := arrays.get("topography")) is not None and (ground.ndim != 2 or len(ground) != 2):
        raise FileFormatError(
            f"the array 'topography' has shape {ground.shape}; it must have two rows, the positions and the elevations"
        )
    if (floor := arrays.get("sea_floor")) is not None and (floor.ndim != 2 or len(floor) != 2):
        raise FileFormatError(
            f"the array 'sea_floor' has shape {floor.shape}; it must have two rows, the positions and the water depths"
        )
    if selection:
        whole = _selected(whole, selection, doubts)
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
        whole.line,
        notes,
        TraceIndex.of(store, source, receiver, sources, np.zeros(receivers, int)),
        None if ground is None else Topography(*ground),
        None if floor is None else SeaFloor(*floor),
    )


def _selected(whole: Gathers, selection: Selection, notes: Notes) -> Gathers:
    """Apply a selection. An npz file has no headers, so its shots and receivers count from 1 along the line."""
    # A dead station may be named too.
    dead = ~whole.live.any(axis=1, keepdims=True) | ~whole.live.any(axis=0)
    source, receiver = np.nonzero(whole.live | dead)
    kept = selection.by_number(source + 1, receiver + 1, notes)
    source, receiver = source[kept], receiver[kept]
    ends = whole.source_x[source], whole.receiver_x[receiver]
    kept, live = selection.by_place(*ends, np.abs(ends[1] - ends[0]), whole.line, notes), np.zeros_like(whole.live)
    live[source[kept], receiver[kept]] = True
    return whole.with_live(live).select(np.flatnonzero(live.any(axis=1)), np.flatnonzero(live.any(axis=0)))
