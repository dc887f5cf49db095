"""Choosing among the traces of a dense land line, since a smooth model needs far fewer than were recorded."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.findings import Finding, found
from pylops_rom.survey import Picks, Traces

#: The most traces that are picked, or whose rays are held, at a time. Each takes up to 15 kB.
MOST_TRACES = 40_000
_LENGTH = 6.0  # In longest offsets. A longer line may have more traces, in proportion.
_NEAREST = 0.25  # This share of the traces that a shot keeps are its nearest, which alone show the near surface.
_GOLDEN = 0.618  # Each shot's traces lie between those of the shots before.


def _staggered(shot: Array, offset: Array, length: float, times: float = 1.0) -> Array:
    """Which traces to keep, of a line that is ``length`` metres long: every shot's nearest, and a share of its others.

    The traces are sorted by ``shot`` and then by signed ``offset``. The share moves on from shot to shot, so that
    every station keeps some.
    """
    if (share := _share(offset, length, times)) >= 1:
        return np.ones(shot.size, bool)
    firsts, counts = np.searchsorted(shot, shot), np.bincount(shot)[shot]
    nearness = np.empty(shot.size, int)
    nearness[np.lexsort((np.abs(offset), shot))] = np.arange(shot.size) - firsts
    every = round((1 - _NEAREST * share) / ((1 - _NEAREST) * share))
    turn = (every * (_GOLDEN * shot % 1)).astype(int)
    return (nearness < _NEAREST * share * counts) | ((np.arange(shot.size) - firsts + turn) % every == 0)


def for_tomography(traces: Traces, times: float = 1.0) -> Traces:
    """Every shot's nearest traces and a share of its others, in all ``times`` as many as a model needs."""
    kept = _staggered(traces.shot, traces.offset, _length(traces), times)
    return traces if kept.all() else traces.select(kept)


def fewer_picks(picks: Picks) -> Picks:
    """The picks, thinned as :func:`for_tomography` thins traces."""
    order = np.lexsort((picks.receiver_x, picks.source_x))
    kept = _staggered(picks.shot[order], picks.offset[order], float(np.ptp(picks.extent))) if len(picks) else order
    return picks if kept.all() else picks.select(order[kept])


def thinning_findings(used: int, recorded: int) -> tuple[Finding, ...]:
    """A note if some traces were not used."""
    return (found("thinned_on_land", percent=100 * used / recorded),) if used < recorded else ()


def for_waveforms(traces: Traces) -> Traces:
    """Fewer shots with all their traces, since each shot costs a simulation."""
    every = int(np.ceil(1 / _share(traces.offset, _length(traces))))
    return traces if every == 1 else traces.select(traces.shot % every == every // 2)


def blocks_of(traces: Traces) -> list[tuple[int, int]]:
    """The first shot and the number of shots in each group that is small enough to pick at once."""
    count = max(1, min(-(-len(traces) // MOST_TRACES), traces.source_x.size))
    edges = np.unique([0, *traces.shot[len(traces) * np.arange(1, count) // count], traces.source_x.size])
    return list(zip(edges[:-1].tolist(), np.diff(edges).tolist(), strict=True))


def _length(traces: Traces) -> float:
    return float(np.ptp(np.append(traces.source_x, traces.receiver_x)))


def _share(offset: Array, length: float, times: float = 1.0) -> float:
    if offset.size <= (most := times * MOST_TRACES):
        return 1.0
    return min(1.0, most * max(1.0, length / (_LENGTH * (np.abs(offset).max() or np.inf))) / offset.size)
