"""Cutting a long line into overlapping sub-arrays, and blending their models."""

from dataclasses import replace

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.errors import InputError
from pylops_rom.inversion.design import natural_aperture
from pylops_rom.inversion.direct_wave import DirectWave
from pylops_rom.inversion.options import Options
from pylops_rom.inversion.result import Inversion, Sweep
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
        velocity = options.surface_velocity or direct.rough_velocity()
    aperture = natural_aperture(source.time[-1] - fired, frequency, velocity)
    # A record so short that it spans few stations is no reason to cut up the line.
    return max(aperture, 24 * float(np.median(np.diff(source.receiver_x))) if source.receiver_x.size > 1 else np.inf)


def blend(parts: list[Inversion], extent: tuple[float, float], failures: list[str]) -> Inversion:
    """One model from overlapping ones, each weighted to vanish towards its own ends."""
    spacing = float(np.median([step_of(part.x) for part in parts]))
    x = extent[0] + spacing * np.arange(np.ceil((extent[1] - extent[0]) / spacing - 1e-6) + 1)
    depth = np.median([part.z[-1] for part in parts])
    z = spacing / 2 * np.arange(np.ceil(2 * depth / spacing - 1e-6) + 1)
    slowness, trusted, total = np.zeros((x.size, z.size)), np.zeros(x.size), np.zeros(x.size)
    for part in parts:
        inside = (x > part.x[0] - spacing) & (x < part.x[-1] + spacing)
        weight = _weight(x[inside], part)
        slowness[inside] += weight[:, None] / part.sample(x[inside], z)
        trusted[inside] += weight * np.interp(x[inside], part.x, part.trusted_depth)
        total[inside] += weight
    covered = total > 0
    slowness[covered] /= total[covered, None]
    trusted[covered] /= total[covered]
    for row in slowness.T:
        row[~covered] = np.interp(x[~covered], x[covered], row[covered])

    longest = max((part.history for part in parts), key=len)
    history = tuple(
        Sweep(sweep.method, _rms([p.history[k].misfit if k <= p.sweeps else p.misfit for p in parts]))
        for k, sweep in enumerate(longest)
    )
    middle = parts[len(parts) // 2]
    # Stations are named after a colon, and those are news wherever they stand.
    named = [note for part in parts for note in part.assessment.notes if ":" in note]
    return replace(
        middle,
        assessment=replace(middle.assessment, notes=tuple(dict.fromkeys([*middle.assessment.notes, *named]))),
        velocity=1 / slowness,
        x=x,
        z=z,
        trusted_depth=np.minimum(trusted, z[-1]),
        history=history,
        misfit=_rms([part.misfit for part in parts]),
        warnings=(*failures, *_merged_warnings(parts)),
        subarrays=len(parts),
    )


def _weight(x: Array, part: Inversion) -> Array:
    from_end = np.minimum(x - part.x[0], part.x[-1] - x) / np.ptp(part.x)
    return ramp((from_end - 0.1) / 0.4) + 1e-6 * (0.01 + np.abs(from_end))


def _rms(values: list[float]) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def _merged_warnings(parts: list[Inversion]) -> list[str]:
    """Each kind of warning once, with the numbers of the first sub-array that had it."""
    kinds: dict[str, list[tuple[Inversion, str]]] = {}
    for part in parts:
        for warning in part.warnings:
            kinds.setdefault("".join(filter(str.isalpha, warning))[:24], []).append((part, warning))
    return [
        f"in {len(found)} of {len(parts)} sub-arrays, between {found[0][0].x[0]:.7g} and {found[-1][0].x[-1]:.7g} m: "
        f"{found[0][1]}"
        for found in kinds.values()
    ]
