"""Low-frequency noise below the signal's band, as from wind, traffic or a drifting sensor."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import butter, sosfilt

from pylops_rom.arrays import Array, by_rows
from pylops_rom.survey import Gathers

_TRIED = 96  # Traces.
# The factor by which a low cut must make the traces clearer. Without such noise it gains a quarter at most.
_WORTH_IT = 1.4
_QUIET = 0.05  # Of a record. Before the first break it holds noise alone.
_CORNERS = 2.0 ** np.arange(0, 8, 0.5)  # Cycles in the record.
_SLOW = 0.2  # Cycles in a period, below which motion is noise.
_GENTLE, _STEEP = 3, 4  # Poles.
_LEAD = 3.0  # Periods of the corner, over which a trace is led in.


def rumble_corner(gathers: Gathers) -> float:
    """The low cut in Hz that lifts the traces' peaks most above their quiet parts; zero if none plainly does."""
    traces = gathers.data[gathers.live]
    traces = traces[np.random.default_rng(0).permutation(len(traces))[:_TRIED]].astype(float)
    corners = [0.0, *(one / np.ptp(gathers.time) for one in _CORNERS if 16 * one < gathers.time.size)]
    clearness = np.array([_clearness(_low_cut(traces, corner, gathers.interval)) for corner in corners])
    return float(corners[clearness.argmax()]) if clearness.max() > _WORTH_IT * clearness[0] else 0.0


def low_cut(gathers: Gathers, corner: float, order: int = _STEEP) -> Gathers:
    """The gathers after a low cut at ``corner`` Hz. The filter is causal, so that no break moves."""
    data = gathers.data.copy()
    data[gathers.live] = by_rows(lambda rows: _low_cut(rows, corner, gathers.interval, order), data[gathers.live])
    return replace(gathers, data=data)


def without_rumble(gathers: Gathers, period: float) -> Gathers:
    """The gathers after a gentle low cut, well below the frequency of a pulse of this ``period``.

    A higher or steeper cut would weaken the pulse's first lobe, and the second lobe would be picked.
    """
    return low_cut(gathers, _SLOW / period, _GENTLE)


def _clearness(traces: Array) -> float:
    width = max(round(_QUIET * traces.shape[1]), 4)
    swing = maximum_filter1d(traces, width) + maximum_filter1d(-traces, width)
    peak = swing.max(axis=1) + 1e-300
    return float(np.median(peak / (swing[:, width // 2 : -width // 2].min(axis=1) + 1e-4 * peak)))


def _low_cut(traces: Array, corner: float, interval: float, order: int = _STEEP) -> Array:
    if not corner:
        return traces
    # A trace that starts on a slope would make the filter ring, so it is led in along that slope.
    lead, span = round(_LEAD / corner / interval), max(round(0.05 / corner / interval), 2)
    slope, level = np.polyfit(np.arange(span), traces[:, :span].T, 1)
    padded = np.hstack([level[:, None] + np.outer(slope, np.arange(-lead, 0)), traces])
    return sosfilt(butter(order, corner, "high", fs=1 / interval, output="sos"), padded - padded[:, :1])[:, lead:]
