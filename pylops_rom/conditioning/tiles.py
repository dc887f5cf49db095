"""Cutting a line that is many offsets long into tiles, each of which is a line in its own right."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.trace_list import SEA_WATER, is_submerged
from pylops_rom.survey import GatherSource, Picks, Traces
from pylops_rom.survey.gathers import extent_of
from pylops_rom.survey.interpolation import interpolation_matrix

#: The first and the last position of a part of a line, in metres.
Span: TypeAlias = tuple[float, float]

# In longest offsets. With an overlap of more than one, every trace lies whole in the tile that has its midpoint.
_LONGEST_WHOLE, _LONGEST_TILE, _OVERLAP = 6.0, 5.0, 1.25
_FEWEST_STATIONS = 3  # The longest offset counts as at least this many station intervals.


@dataclass(frozen=True, eq=False)
class Tile:
    """The part of a ``whole`` line from ``first`` to ``last`` metres."""

    whole: Traces
    first: float
    last: float

    @property
    def span(self) -> Span:
        """The first and the last position of the tile, in metres."""
        return self.first, self.last

    @property
    def traces(self) -> Traces:
        """The traces whose source and receiver both lie in the tile, with the whole line's topography or sea floor."""
        return self.whole.within(self.first, self.last)


def tiles_of(source: GatherSource) -> list[Tile]:
    """The overlapping tiles of a line, or none if it is short."""
    # At sea a wave is of use as far as it goes and returns in the record, whatever the spread.
    least_offset = SEA_WATER * np.ptp(source.time) / 2 * is_submerged(source)
    stations = source.source_x, source.receiver_x
    if np.ptp(extent_of(source)) / _LONGEST_WHOLE <= least_offset:
        return []
    traces = Traces.of(source)
    return [Tile(traces, *span) for span in spans_of(stations, max(least_offset, traces.longest_offsets.max()))]


def middle_of(tiles: list[Tile]) -> int:
    """The number of the tile nearest the middle that has traces."""
    inwards = sorted(range(len(tiles)), key=lambda index: abs(index - len(tiles) // 2))
    return next((index for index in inwards if len(tiles[index].traces)), inwards[0])


def spans_of(stations: tuple[Array, Array], offset: float) -> list[Span]:
    """The spans of the tiles for these source and receiver positions and longest ``offset``; none if not tiled."""
    if min(x.size for x in stations) < 2:
        return []
    first, last = min(x[0] for x in stations), max(x[-1] for x in stations)
    # Each tile must have some of both kinds of station, also beside the widest gap.
    offset = max(offset, *(max(_FEWEST_STATIONS * np.median(gaps), gaps.max() / 2) for gaps in map(np.diff, stations)))
    if last - first <= _LONGEST_WHOLE * offset:
        return []
    overlap = _OVERLAP * offset
    count = int(np.ceil((last - first - overlap) / (_LONGEST_TILE * offset - overlap)))
    starts, ends = np.linspace(first, last - overlap, count + 1)[:-1], np.linspace(first + overlap, last, count + 1)[1:]
    has_both = all((np.searchsorted(x, ends, "right") > np.searchsorted(x, starts)).all() for x in stations)
    return list(zip(starts.tolist(), ends.tolist(), strict=True)) * has_both


def axis_over(extent: Span, step: float) -> Array:
    """Even positions from the first of ``extent`` to its last, or just beyond."""
    return extent[0] + step * np.arange(np.ceil((extent[1] - extent[0]) / step - 1e-6) + 1)


def covering_axis(old: Array, first: float, last: float, spacing: float) -> Array:
    """The axis ``old`` if it covers ``first`` to ``last`` in cells of about ``spacing``, else a new axis that does."""
    if old.size > 1 and old[0] <= first + spacing and old[-1] >= last - spacing and np.diff(old).max() < 1.5 * spacing:
        return old
    if old.size > 1:
        first, last, spacing = min(first, old[0]), max(last, old[-1]), min(spacing, np.median(np.diff(old)))
    return first + spacing * np.arange(max(2, np.ceil((last - first) / spacing - 1e-6) + 1))


def weight_in(x: Array, first: float, last: float) -> Array:
    """The blending weight at ``x`` of a tile from ``first`` to ``last``.

    It is never zero, since no other tile covers the ends of the line.
    """
    from_end = np.minimum(x - first, last - x) / (last - first)
    return ramp((from_end - 0.1) / 0.4) + 1e-6 * (0.01 + np.abs(from_end))


class Seams:
    """Blends the results of overlapping ``spans`` into one, at the positions ``x``."""

    def __init__(self, spans: Sequence[Span], x: Array) -> None:
        self.x, self._ends = x, np.array(spans)
        weights = np.array([weight_in(x, *span) * (x >= span[0]) * (x <= span[1]) for span in spans])
        # A tile that was left out takes the values of its neighbours' ends.
        weights += 1e-30 / (1 + (x - self._ends.mean(axis=1, keepdims=True)) ** 2) ** 2
        self._weights = weights / weights.sum(axis=0)

    def along(self, profiles: Sequence[Array]) -> Array:
        """The blend of one profile from each tile, each given at every position."""
        return (self._weights * profiles).sum(axis=0)

    def on_grid(self, grids: Sequence[tuple[Array, Array, Array]], z: Array) -> Array:
        """The blend at depths ``z`` of each tile's values, which come with their own positions and depths."""
        total = np.zeros((self.x.size, z.size))
        for (values, x, depth), weight in zip(grids, self._weights, strict=True):
            inside = weight > 1e-9
            along, down = interpolation_matrix(x, self.x[inside]), interpolation_matrix(depth, z)
            total[inside] += weight[inside, None] * (along @ values @ down.T)
        return total

    def owner(self, x: Array) -> Array:
        """The number of the tile that each position is most central in."""
        return np.searchsorted((self._ends[1:, 0] + self._ends[:-1, 1]) / 2, x)

    def own_picks(self, picks: Sequence[Picks]) -> Array:
        """An index that sorts the tiles' concatenated picks, keeping each only from the tile that owns its midpoint."""
        own = [self.owner((one.source_x + one.receiver_x) / 2) == k for k, one in enumerate(picks)]
        order = np.lexsort(np.hstack([[one.receiver_x, one.source_x] for one in picks]))
        return order[np.concatenate(own)[order]]
