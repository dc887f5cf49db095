"""Coordinates that only count the stations, as a seismograph writes them when it is given no geometry."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.io.formats.headers import FOOT
from pylops_rom.io.formats.traces import TraceTable
from pylops_rom.io.gathers.stations import Stations
from pylops_rom.io.reading import Notes, option

_MOST = 0.8  # Of the records or the steps. An operator slips now and then.
_FEWEST = 3


def doubt_counters(table: TraceTable, stations: Stations, notes: Notes) -> None:
    """Warn if the receivers are one unit apart, and the headers or the shots suggest that these are station numbers."""
    if any(file.content for file in table.files) or not _counts(stations.receiver_x):
        return
    if np.mean([file.counts_stations for file in table.files]) >= _MOST:
        seen = "The locations in the headers equal the station numbers"
    # A crew that shoots at every geophone goes along the whole spread.
    elif _counts(stations.source_x) and stations.source_x.size < _MOST * stations.receiver_x.size:
        seen = "The locations in the headers go up by 1 from shot to shot and from receiver to receiver"
    else:
        return
    notes.add(
        f"{seen}, so they may not be distances, in which case every offset and velocity is wrong; "
        f"give the surveyed {option('positions')}.",
        doubt=True,
        kind="header",
    )


def _counts(x: Array) -> bool:
    return x.size >= _FEWEST and any(np.mean(np.abs(np.diff(x) - unit) < 1e-3) >= _MOST for unit in (1.0, FOOT))
