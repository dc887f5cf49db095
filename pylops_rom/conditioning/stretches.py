"""Cutting a line that is many offsets long into stretches, each of which is a line in its own right."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.subarrays import shot_groups
from pylops_rom.survey import Gathers, GatherSource, MapLine, SeaFloor, Topography
from pylops_rom.survey.gathers import extent_of, longest_offsets_of, sea_floor_of, topography_of, window_of_shots

# In longest offsets. With an overlap of more than one, every trace lies whole in the stretch that has its midpoint.
_LONGEST_WHOLE, _LONGEST_STRETCH, _OVERLAP = 6.0, 5.0, 1.25
_FEWEST_STATIONS = 3  # In what counts as the longest offset.


@dataclass(frozen=True, eq=False)
class Stretch:
    """The :class:`GatherSource` of the traces of ``whole`` that lie from ``first`` to ``last`` metres."""

    whole: GatherSource
    first: float
    last: float

    @property
    def source_x(self) -> Array:
        """Ascending source positions in metres."""
        return self._within(self.whole.source_x)

    @property
    def receiver_x(self) -> Array:
        """Ascending receiver positions in metres."""
        return self._within(self.whole.receiver_x)

    @property
    def time(self) -> Array:
        """Times of the samples in seconds."""
        return self.whole.time

    @property
    def line(self) -> MapLine:
        """Where the line lies on the map."""
        return self.whole.line

    @property
    def topography(self) -> Topography | None:
        """That of the whole line, so that all stretches have one datum."""
        return topography_of(self.whole)

    @property
    def sea_floor(self) -> SeaFloor | None:
        """That of the whole line."""
        return sea_floor_of(self.whole)

    @property
    def longest_offsets(self) -> Array | None:
        """No trace of each shot has a longer one, if ``whole`` can tell."""
        longest, x = longest_offsets_of(self.whole), self.whole.source_x
        return None if longest is None else longest[(x >= self.first) & (x <= self.last)]

    def window(self, first: float, last: float) -> Gathers:
        """The traces whose source and receiver both lie from ``first`` to ``last`` metres."""
        return self.whole.window(max(first, self.first), min(last, self.last))

    def window_of_shots(self, shots: tuple[float, float], first: float, last: float) -> Gathers:
        """That window, from which the sources outside the two positions ``shots`` may be missing."""
        shots = max(shots[0], self.first), min(shots[1], self.last)
        return window_of_shots(self.whole, shots, max(first, self.first), min(last, self.last))

    def _within(self, x: Array) -> Array:
        return x[(x >= self.first) & (x <= self.last)]


def stretches_of(source: GatherSource, least_offset: float = 0.0) -> list[Stretch]:
    """The overlapping stretches of a line, or none if it is short. Its offsets count as ``least_offset`` or more."""
    (first, last), stations = extent_of(source), (source.source_x, source.receiver_x)
    if min(x.size for x in stations) < 2:
        return []
    # Each stretch must have some of both kinds of station, also beside the widest gap.
    offset = max(
        least_offset, *(max(_FEWEST_STATIONS * np.median(gaps), gaps.max() / 2) for gaps in map(np.diff, stations))
    )
    known = longest_offsets_of(source)
    for longest in [known] if known is not None else (np.abs(one.offsets[one.live]) for one in shot_groups(source)):
        if last - first <= _LONGEST_WHOLE * (offset := max(offset, float(longest.max()))):
            return []
    overlap = _OVERLAP * offset
    count = int(np.ceil((last - first - overlap) / (_LONGEST_STRETCH * offset - overlap)))
    starts, ends = np.linspace(first, last - overlap, count + 1)[:-1], np.linspace(first + overlap, last, count + 1)[1:]
    stretches = [Stretch(source, *span) for span in zip(starts.tolist(), ends.tolist(), strict=True)]
    return stretches if all(one.source_x.size and one.receiver_x.size for one in stretches) else []
