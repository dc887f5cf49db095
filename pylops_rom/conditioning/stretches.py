"""Cutting a line that is many offsets long into stretches, each of which is a line in its own right."""

from typing import NamedTuple

import numpy as np

from pylops_rom.survey import GatherSource, Traces
from pylops_rom.survey.gathers import extent_of

# In longest offsets. With an overlap of more than one, every trace lies whole in the stretch that has its midpoint.
_LONGEST_WHOLE, _LONGEST_STRETCH, _OVERLAP = 6.0, 5.0, 1.25
_FEWEST_STATIONS = 3  # In what counts as the longest offset.


class Stretch(NamedTuple):
    """The ``traces`` of a line that lie from ``first`` to ``last`` metres, under the whole line's ground or sea."""

    traces: Traces
    first: float
    last: float


def stretches_of(source: GatherSource, least_offset: float = 0.0) -> list[Stretch]:
    """The overlapping stretches of a line, or none if it is short. Its offsets count as ``least_offset`` or more."""
    (first, last), stations = extent_of(source), (source.source_x, source.receiver_x)
    if min(x.size for x in stations) < 2:
        return []
    # Each stretch must have some of both kinds of station, also beside the widest gap.
    offset = max(
        least_offset, *(max(_FEWEST_STATIONS * np.median(gaps), gaps.max() / 2) for gaps in map(np.diff, stations))
    )
    if last - first <= _LONGEST_WHOLE * offset:
        return []
    traces = Traces.of(source)
    if last - first <= _LONGEST_WHOLE * (offset := max(offset, float(traces.longest_offsets.max()))):
        return []
    overlap = _OVERLAP * offset
    count = int(np.ceil((last - first - overlap) / (_LONGEST_STRETCH * offset - overlap)))
    starts, ends = np.linspace(first, last - overlap, count + 1)[:-1], np.linspace(first + overlap, last, count + 1)[1:]
    spans = list(zip(starts.tolist(), ends.tolist(), strict=True))
    if not all(((x >= start) & (x <= end)).any() for x in stations for start, end in spans):
        return []
    return [Stretch(traces.within(*span), *span) for span in spans]
