"""Windows on the early arrivals of a land line.

A vertical force and a geophone on the ground act on P waves nearly as two dipoles do, so the solver has a free top
with both a little below it. Amplitudes are elastic and lossy, and so are not compared.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfilt

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.muting import mute_weights
from pylops_rom.conditioning.weighting import Weighted, at_unit_length
from pylops_rom.survey import Gathers, Geometry, Mute

#: The maximum frequency of the early arrivals, in cycles per period of the first arrivals.
BAND = 1.7
#: The longest window, in periods after the break. Later come surface multiples, whose elastic reflection an acoustic
#: surface gets wrong.
LONGEST_WINDOW = 1.75
#: The shortest window, in periods. A shorter one holds no whole lobe.
SHORTEST_WINDOW = 0.75
_BEFORE_SHEAR = 0.8  # Of a traveltime. With vp/vs of 1.7 or more, a window that fades this long after it has no S wave.
_FILTER_ORDER, _FILTER_DELAY = 4, 0.42  # The delay is in periods of the filter's corner.
_DIPOLE_DEPTH = 0.4  # Cells.


class Windowed(NamedTuple):
    """The ``data`` of the live traces of a ``geometry``, at ``time``."""

    geometry: Geometry
    time: Array
    data: Weighted


@dataclass(frozen=True, eq=False)
class EarlyShots:
    """Shots whose picked traces are live. ``breaks`` are record times, and ``traveltime`` counts from the shot."""

    gathers: Gathers
    breaks: Array
    traveltime: Array
    mutes: tuple[Mute, ...] | None = None

    def windowed(self, period: float, frequency: float, spacing: float, offset: float) -> Windowed | None:
        """The windowed traces below ``frequency`` Hz and within ``offset`` metres; None if no window is left.

        ``spacing`` is the solver's cell size, which sets the least depth of the sources and receivers.
        """
        gathers = self.gathers
        length = np.minimum(LONGEST_WINDOW * period, _BEFORE_SHEAR * self.traveltime)
        start = self.breaks + _FILTER_DELAY / frequency
        live = gathers.live & (length >= SHORTEST_WINDOW * period) & (start + length <= gathers.time[-1])
        if not (live := live & (np.abs(gathers.offsets) <= offset)).any():
            return None
        data, (length, start, breaks) = gathers.data[live], (one[live, None] for one in (length, start, self.breaks))
        every = max(1, int(1 / (3 * frequency * gathers.interval)))
        kept = slice(0, int(np.searchsorted(gathers.time, (start + length).max())) + every, every)
        after = gathers.time[kept] - start
        window = ramp(4 * after / period + 2) * ramp(2 * (length - after) / period)
        if self.mutes:
            filtered_time = gathers.time[kept] - _FILTER_DELAY / frequency
            window *= mute_weights(self.mutes, gathers.offsets[live], filtered_time, 2 / period)
        # The level just before a break is drift, and not part of the wave.
        before = np.abs(gathers.time - breaks + period / 2) < period / 4
        level = (data * before).sum(axis=-1, keepdims=True) / np.maximum(before.sum(axis=-1, keepdims=True), 1)
        low_pass = butter(_FILTER_ORDER, frequency, fs=1 / gathers.interval, output="sos")
        traces = at_unit_length(sosfilt(low_pass, data - level)[:, kept] * window).astype(np.float32)
        depths = [np.maximum(z, _DIPOLE_DEPTH * spacing) for z in (gathers.source_z, gathers.receiver_z)]
        geometry = Geometry(gathers.source_x, gathers.receiver_x, source_z=depths[0], receiver_z=depths[1], live=live)
        return Windowed(geometry, gathers.time[kept], Weighted.under(window, traces, 1 / len(traces)))
