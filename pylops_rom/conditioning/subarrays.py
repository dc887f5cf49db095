"""Cutting a long line into overlapping sub-arrays."""

from collections.abc import Iterator

import numpy as np

from pylops_rom.conditioning.design import natural_aperture
from pylops_rom.conditioning.direct_wave import DirectWave
from pylops_rom.conditioning.options import Options
from pylops_rom.errors import InputError
from pylops_rom.survey import Gathers, GatherSource
from pylops_rom.survey.gathers import extent_of, longest_offsets_of, window_of_shots

_LONGEST_SINGLE = 1.5  # Apertures of line that are still inverted as one array.
_SUBARRAY = 1.25  # Apertures in a sub-array.
_FIRST_REACH = 24  # Receivers, as the smallest spreads have.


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
            f"sub-arrays of {length:.4g} m would outnumber the {source.source_x.size} shots on this "
            f"{last - first:.4g} m line; check the units of the positions and of the aperture"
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


def shot_groups(source: GatherSource) -> Iterator[Gathers]:
    """Every shot once, with all its traces, a few neighbours at a time; so a long line is never held whole."""
    first, last = extent_of(source)
    shots, apart = source.source_x, np.abs(source.receiver_x - source.source_x[0])
    reach = float(np.sort(apart)[:_FIRST_REACH][-1]) or last - first
    longest = longest_offsets_of(source)
    while shots.size:
        own = shots[shots <= shots[0] + reach]
        low, high = own[0] - reach, own[-1] + reach
        whole = low <= first and high >= last
        # A gap in a spread would pass for its end.
        covers = whole or longest is None or longest[-shots.size :][: own.size].max() <= reach
        if covers and ((source.receiver_x >= low) & (source.receiver_x <= high)).any():
            gathers = window_of_shots(source, (low, high) if whole else (own[0], own[-1]), low, high)
            kept = np.flatnonzero(np.isin(gathers.source_x, shots if whole else own))
            offsets = np.abs(gathers.offsets[kept])[gathers.live[kept]]
            # Offsets that stop well short of the window's end have none beyond it.
            if whole or (offsets.size and offsets.max() < 0.8 * reach):
                shots = shots[kept.size :]
                if offsets.size:
                    heard = np.flatnonzero(gathers.live[kept].any(axis=0))
                    if (kept.size, heard.size) != gathers.live.shape:
                        gathers = gathers.select(kept, heard)
                    yield gathers
                continue
        reach *= 2
