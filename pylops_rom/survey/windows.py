"""Reading a user's own gather source, which supplies windows of a line but no list of its traces."""

from collections.abc import Iterator

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.survey.gathers import Gathers, GatherSource, extent_of

#: If all offsets are below this fraction of a window's reach, the window is taken to hold the whole spread.
FILLED = 0.8
_FIRST_REACH = 24  # The number of receivers in the smallest spreads.


def first_reach(source: GatherSource) -> float:
    """A first guess in metres at the longest offset: the distance from the first shot that takes in a small spread."""
    apart = np.sort(np.abs(source.receiver_x - source.source_x[0]))
    return float(apart[:_FIRST_REACH][-1]) or float(np.ptp(extent_of(source)))


def scanned_groups(source: GatherSource) -> Iterator[tuple[Gathers, tuple[float, float]]]:
    """Yield every shot once, a few neighbours at a time, with their window. The window grows to fit the spread."""
    (first, last), shots, reach = extent_of(source), source.source_x, first_reach(source)
    longest = getattr(source, "longest_offsets", None)
    while shots.size:
        own = shots[shots <= shots[0] + reach]
        low, high = own[0] - reach, own[-1] + reach
        whole = low <= first and high >= last
        # A gap in a spread could be mistaken for its end, so the longest offsets are used where they are known.
        covers = whole or longest is None or longest[-shots.size :][: own.size].max() <= reach
        if covers and ((source.receiver_x >= low) & (source.receiver_x <= high)).any():
            gathers = source.window(low, high)
            kept = np.flatnonzero(np.isin(gathers.source_x, shots if whole else own))
            offsets = np.abs(gathers.offsets[kept])[gathers.live[kept]]
            if whole or (offsets.size and offsets.max() < FILLED * reach):
                shots = shots[kept.size :]
                if offsets.size:
                    heard = np.flatnonzero(gathers.live[kept].any(axis=0))
                    if (kept.size, heard.size) != gathers.live.shape:
                        gathers = gathers.select(kept, heard)
                    yield gathers, (low, high)
                continue
        reach *= 2


class WindowSamples:
    """The live traces of a source, found by reading it once. Each is read again from the window that it was in."""

    def __init__(self, source: GatherSource) -> None:
        self._source, self.notes = source, tuple(getattr(source, "notes", ()))
        self.source_z, self.receiver_z = np.zeros(source.source_x.size), np.zeros(source.receiver_x.size)
        self._spans: list[tuple[float, float]] = []
        columns = [np.zeros((3, 0), np.int32)]
        for gathers, span in scanned_groups(source):
            shots = np.searchsorted(source.source_x, gathers.source_x)
            receivers = np.searchsorted(source.receiver_x, gathers.receiver_x)
            self.source_z[shots], self.receiver_z[receivers] = gathers.source_z, gathers.receiver_z
            shot, receiver = np.nonzero(gathers.live)
            columns.append(np.array([shots[shot], receivers[receiver], np.full(shot.size, len(self._spans))], np.int32))
            self._spans.append(span)
        self.shot, self.receiver, self._span = np.concatenate(columns, axis=1)
        # A station without a live trace is as deep as its neighbours.
        for depth, used in (self.source_z, np.unique(self.shot)), (self.receiver_z, np.unique(self.receiver)):
            if used.size:
                depth[:] = np.interp(np.arange(depth.size), used, depth[used])

    def faults(self) -> tuple[str, ...]:
        """No faults are reported, since the source masks its own bad traces."""
        return ()

    def read(self, rows: Array) -> Array:
        """The samples of the traces with these row numbers."""
        data = np.zeros((rows.size, self._source.time.size), np.float32)
        for span in np.unique(self._span[rows]):
            here, gathers = self._span[rows] == span, self._source.window(*self._spans[span])
            shot = np.searchsorted(gathers.source_x, self._source.source_x[self.shot[rows[here]]])
            receiver = np.searchsorted(gathers.receiver_x, self._source.receiver_x[self.receiver[rows[here]]])
            data = data.astype(np.result_type(data, gathers.data), copy=False)
            data[here] = gathers.data[shot, receiver]
        return data
