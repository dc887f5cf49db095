"""The reflections of a land line, as far as simple processing can free them from the waves along the ground."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pylops_rom.arrays import step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.early_arrivals import BAND
from pylops_rom.conditioning.first_breaks.moveout import Moveout
from pylops_rom.conditioning.first_breaks.survey import FirstPass
from pylops_rom.conditioning.trace_list import TraceList, cosine_frequencies, filtered
from pylops_rom.survey import Traces

_LOW_CUT = 0.8  # Of the first arrivals' frequency. Most ground roll lies below it.
_AFTER_THE_BREAK = 1.0  # Periods that are muted.
_LATEST = 2.0  # Times the last first break. No reflection from the depths that its rays reach comes later.
_GAIN_WINDOW = 1.5  # Periods.
_SHOTS_AT_A_TIME = 16


def land_reflections(traces: Traces, first: FirstPass) -> TraceList:
    """The live traces with a low cut, a mute over the first arrivals, and an automatic gain."""
    picks, period = first.picks.select(first.usable), first.period
    curve, delay = Moveout.fit(picks.distance, picks.time, period / 8, intercept=False), float(np.median(picks.delay))
    samples = max(8, int(np.searchsorted(traces.time, delay + _LATEST * picks.time.max() + 2 * period)))
    parts = []
    for start in range(0, traces.source_x.size, _SHOTS_AT_A_TIME):
        if not len(own := traces.of_shots(start, _SHOTS_AT_A_TIME)):
            continue
        data, source = own.read()[:, :samples], (own.source_x[own.shot], own.source_z[own.shot])
        receiver = own.receiver_x[own.receiver], own.receiver_z[own.receiver]
        part = TraceList(data, own.time[:samples], *source, *receiver).only(data.any(axis=1)).below(1.5 * BAND / period)
        data = filtered(part.data, ramp(2 * cosine_frequencies(part.time) * period / _LOW_CUT - 1))
        power = gaussian_filter1d(data**2, _GAIN_WINDOW * period / step_of(part.time), axis=1)
        data /= np.sqrt(power + 1e-6 * power.max(axis=1, keepdims=True) + 1e-30)
        data *= ramp((part.time - delay - curve(part.distance)[:, None]) / period - _AFTER_THE_BREAK)
        parts.append(TraceList(data, part.time, part.source_x, part.source_z, part.receiver_x, part.receiver_z))
    return TraceList.joined(parts)
