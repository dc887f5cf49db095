"""When the source of a marine line fires."""

from typing import TYPE_CHECKING

import numpy as np

from pylops_rom.marine.arrivals import FIRST_RISE
from pylops_rom.marine.traces import envelope

if TYPE_CHECKING:
    from pylops_rom.marine.line import MarineLine

_NEAREST = 0.03  # Of the traces, which time the source.


def first_rise(line: "MarineLine") -> float:
    """When the envelope of the direct wave first rises, less its time of travel."""
    traces = line.traces
    near = np.argsort(traces.distance, kind="stable")[: max(8, int(_NEAREST * traces.distance.size))]
    delays = traces.distance[near] / line.water_velocity
    lag = np.arange(traces.time[0] - np.median(delays), traces.time[-1], 0.1 / line.top)
    envelopes = envelope(line.clear[near])
    aligned = [
        np.interp(lag + delay, traces.time, size / (size.max() or 1), left=0, right=0)
        for delay, size in zip(delays, envelopes, strict=True)
    ]
    typical = np.median(aligned, axis=0)
    return float(lag[np.argmax(typical > FIRST_RISE * typical.max())])
