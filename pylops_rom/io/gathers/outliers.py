"""Refusing impossible values in single trace headers, with the record and channel so that they can be found."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.traces import TraceTable
from pylops_rom.io.gathers.stations import Stations
from pylops_rom.io.reading import option
from pylops_rom.limits import DEPTH_IN_WATER, FASTEST, Limit, relief_limit

_HIGHEST_PEAK = 6000.0  # Metres above a line's median. The Himalaya stand less above the plain or the plateau.
_ALOOF = 10.0  # A gap between stations over the length of the rest of the line.
_FEW = 0.1  # Of the traces.


def check_depths(table: TraceTable, role: str, depths: Array) -> None:
    """Refuse a source or receiver depth that is greater than the depth of any sea."""
    _check(table, f"{role}'s depth", np.abs(depths), DEPTH_IN_WATER, f"{role}_depth")


def check_elevations(table: TraceTable, role: str, heights: Array, stations: Stations) -> None:
    """Refuse an elevation that no slope along the line could reach."""
    length = np.ptp(np.append(stations.source_x, stations.receiver_x))
    highest = Limit("m", most=_HIGHEST_PEAK, why_most="no mountain is so high")
    limit = min(relief_limit(length), highest, key=lambda one: one.most)
    if heights.any():  # A zero is a missing elevation. The jump that it makes in the ground gets its own warning.
        apart = np.abs(heights - np.median(heights[heights != 0])) * (heights != 0)
        _check(table, f"difference of the {role}'s elevation from the line's median", apart, limit, "topography")


def check_strays(table: TraceTable, stations: Stations, duration: float) -> None:
    """Refuse a few traces that lie far from the rest of the line, and out of any wave's reach in ``duration`` s."""
    for role in "source", "receiver":
        x, counts = getattr(stations, f"{role}_x"), np.bincount(getattr(stations, role))
        share = np.cumsum(counts) / counts.sum()
        first, last = x[np.searchsorted(share, [_FEW, 1 - _FEW])]
        others = stations.receiver_x if role == "source" else stations.source_x
        # A shot off the end of a spread is no stray, and nor is a node far from the shots.
        most = max(FASTEST * duration, _ALOOF * max(last - first, np.ptp(others)))
        beyond = np.maximum(first - x, x - last)
        if beyond.max() > most:
            limit = Limit("m", most=most, why_most="ten times the line's length, and out of any wave's reach")
            what = f"{role}'s distance from the rest of the line"
            _check(table, what, beyond[getattr(stations, role)], limit, "positions")


def _check(table: TraceTable, what: str, values: Array, limit: Limit, override: str) -> None:
    worst = int(np.argmax(values))
    if values[worst] > limit.most:
        cure = (
            f"leave the trace out with {option('kill_channels')} or {option('kill_shots')}, or give {option(override)}"
        )
        raise FileFormatError(limit.refusal(f"in {table.named(worst)}, the {what}", values[worst], cure))
