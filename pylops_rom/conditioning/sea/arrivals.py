"""The first breaks of a marine line, against offset."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.sea.spectra import FASTEST, Spectra
from pylops_rom.conditioning.trace_list import TraceList, cosine_frequencies, envelope, filtered, low_pass
from pylops_rom.survey import SeaFloor

#: The share of its peak at which the envelope of an arrival is timed.
FIRST_RISE = 0.25
#: Ranges of offset that must show a refraction for it to be believed.
FEWEST_PICKS = 4
_OFFSET_RANGES, _MOST_IN_RANGE = 48, 100
_SMEAR = 0.3  # An event's precursor falls by this many nepers in the shortest period.
_CLEAR, _FAINTEST = 2.2, 0.01  # A first break exceeds the noise by this factor, and this share of its trace's peak.


def first_breaks(
    traces: TraceList, spectra: Spectra, fmax: float, water: float, onset: float, floor: SeaFloor
) -> Array:
    """Rows of offset, metres of water on the way, and the traveltime of the first event, for each range of offsets.

    A refraction may be as faint as the noise of one trace, so it is picked on the median envelope of many.
    """
    frequency = cosine_frequencies(traces.time)
    signal, noise = spectra.at(frequency)
    gain = low_pass(frequency, fmax) * signal / (signal + 10 * noise + 1e-30)
    time, legs, places, sizes = np.arange(0, traces.time[-1] - onset, 0.1 / fmax), traces.water_path(floor), [], []
    for rows in np.array_split(np.argsort(traces.offset, kind="stable"), min(_OFFSET_RANGES, legs.size)):
        rows = rows[:: -(-rows.size // _MOST_IN_RANGE)]
        offset, path = traces.offset[rows].mean(), legs[rows].mean()
        shifts = ((traces.offset[rows] - offset) * 0.6 + (legs[rows] - path) * 0.7) / water + onset
        each = envelope(filtered(traces.data[rows], gain))
        sizes.append(
            np.median([np.interp(time + by, traces.time, one) for by, one in zip(shifts, each, strict=True)], 0)
        )
        places.append((offset, path))
    size, offsets = np.array(sizes), np.array(places)[:, :1]
    # Filters smear an event into the time before it. It is timed as the source was, by a share of its peak.
    fading = np.exp(-np.minimum(_SMEAR * fmax * time, 600))
    smeared = np.maximum.accumulate((size * fading)[:, ::-1], axis=1)[:, ::-1] / fading
    quiet = np.quantile(np.quantile(size, 0.15, axis=1), 0.2)
    least = np.maximum(_CLEAR * quiet, _FAINTEST * size.max(axis=1, keepdims=True))
    above = (size > np.maximum(least, FIRST_RISE * smeared)) & (time > offsets / FASTEST)
    return np.column_stack([places, time[above.argmax(axis=1)]])[above.any(axis=1)]
