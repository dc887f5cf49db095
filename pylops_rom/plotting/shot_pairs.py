"""The observed and predicted gathers of a check, on even columns for drawing."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import pylops_rom as rom
from pylops_rom.arrays import Array

_MOST_COLUMNS = 600


class Pair(NamedTuple):
    """The gather of the station at ``position``, ``(len(x), len(time))``. It is zero where there is no trace."""

    position: float
    x: Array
    time: Array
    observed: Array
    predicted: Array


def shot_pairs(check: "rom.Check", *, of_receivers: bool = False) -> Iterator[Pair]:
    """Yield the observed and predicted gathers of each shot that was kept, or of each receiver if ``of_receivers``."""
    if (observed := check.observed) is None or (predicted := check.predicted) is None:
        return
    ends = [observed.source_x[observed.shot], observed.receiver_x[observed.receiver]]
    for position in np.unique(ends[of_receivers]):
        rows = np.flatnonzero(ends[of_receivers] == position)
        x = ends[not of_receivers][rows]
        step = max(float(np.median(np.diff(x))), np.ptp(x) / _MOST_COLUMNS) if x.size > 1 else 1.0
        columns = np.rint((x - x[0]) / step).astype(int)
        both = np.zeros((2, columns[-1] + 1, observed.time.size), np.float32)
        both[:, columns] = observed.read(rows), predicted.read(rows)
        yield Pair(float(position), x[0] + step * np.arange(both.shape[1]), observed.time, both[0], both[1])
