"""Cutting a long line into overlapping sub-arrays."""

import numpy as np

from pylops_rom.conditioning.design import natural_aperture
from pylops_rom.conditioning.direct_wave import DirectWave
from pylops_rom.conditioning.options import Options
from pylops_rom.errors import InputError
from pylops_rom.survey import GatherSource
from pylops_rom.survey.gathers import extent_of

_LONGEST_SINGLE = 1.5  # Apertures of line that are still inverted as one array.
_SUBARRAY = 1.25  # Apertures in a sub-array.


def subarray_spans(source: GatherSource, options: Options) -> list[tuple[float, float]]:
    """The first and last position of each sub-array. Neighbours overlap by at least half."""
    first, last = extent_of(source)
    length = options.aperture
    if length is None:
        aperture = _aperture(source, options)
        length = last - first if last - first <= _LONGEST_SINGLE * aperture else _SUBARRAY * aperture
    if length >= last - first:
        return [(first, last)]
    count = int(np.ceil(2 * (last - first - length) / length - 0.2)) + 1
    if count > source.source_x.size:
        raise InputError(
            f"cutting this {last - first:.4g} m line into sub-arrays of {length:.4g} m gives {count} of them, which "
            f"would outnumber the {source.source_x.size} shots; check the units of the positions and of the aperture"
        )
    return [(float(start), float(start + length)) for start in np.linspace(first, last - length, max(count, 2))]


def _aperture(source: GatherSource, options: Options) -> float:
    if options.wavelet is not None and options.surface_velocity is not None:
        fired, frequency, velocity = options.wavelet.centre, options.wavelet.peak_frequency, options.surface_velocity
    else:
        middle = source.source_x[source.source_x.size // 2]
        # Far enough for the nearest receivers, however few the shots or long the gap to the spread.
        apart = np.sort(np.abs(source.receiver_x - middle))
        reach = max(apart[:80][-1], np.sort(np.abs(source.source_x - middle))[:32][-1])
        sample = source.window(middle - reach, middle + reach)
        if not sample.live.any():
            return np.inf
        direct = DirectWave(sample, "rigid")
        fired, frequency = direct.peak_time, direct.dominant_frequency
        velocity = options.surface_velocity or direct.rough_velocity
    aperture = natural_aperture(source.time[-1] - fired, frequency, velocity)
    # A record so short that it spans few stations is no reason to cut up the line.
    return max(aperture, 24 * float(np.median(np.diff(source.receiver_x))) if source.receiver_x.size > 1 else np.inf)
