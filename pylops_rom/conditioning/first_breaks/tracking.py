"""Following one lobe from trace to trace of a gather."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.first_breaks.onsets import PERIOD

#: What a jump of one sample between neighbours costs, in units of one trace's best evidence. The cost is linear, so
#: that one large step, as at a fault, is no dearer than many small ones. A whole period costs more than a trace gains.
_JUMP = 1.2 / PERIOD
_STEEP = PERIOD / 8


def likeliest_paths(score: Array, gather: Array, expected: Array, pull: float) -> Array:
    """For each row of ``score``, its column on the best path through its gather: total score minus cost of jumps.

    ``gather`` ascends. The middle column of each row is at sample ``expected`` of its trace, and each period away
    from that costs ``pull``. This is Viterbi's algorithm, on all gathers at once.
    """
    rank, columns = np.arange(gather.size) - np.searchsorted(gather, gather), np.arange(score.shape[1])
    # Where the expected times are steep, a small error in their slope is a large one in time.
    step = np.abs(np.diff(expected, prepend=0)) * (rank > 0)
    price, steepest = _JUMP / (1 + step / _STEEP), np.maximum(step, np.roll(step, -1))
    total = score - np.outer(pull / (1 + steepest / _STEEP / 2), np.abs(columns - columns.size // 2) / PERIOD)
    by_rank = np.split(np.argsort(rank, kind="stable"), np.cumsum(np.bincount(rank))[:-1])
    for rows in by_rank[1:]:
        before, cost = total[rows - 1], np.outer(price[rows], columns)
        down = np.maximum.accumulate(before + cost, axis=1) - cost
        up = np.maximum.accumulate((before - cost)[:, ::-1], axis=1)[:, ::-1] + cost
        total[rows] += np.maximum(down, up)
    path = total.argmax(axis=1)
    for rows in by_rank[:0:-1]:
        path[rows - 1] = (total[rows - 1] - price[rows, None] * np.abs(columns - path[rows, None])).argmax(axis=1)
    return path
