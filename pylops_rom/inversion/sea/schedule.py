"""The steps from coarse to fine: bands, offsets and shots."""

from dataclasses import replace

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.errors import InputError
from pylops_rom.inversion.step import Step

_FEWEST_SHOTS = 14
_SHOT_INTERVAL = 2.0  # The spacing of a step's shots, in shortest wavelengths in water.
_GOLDEN = 0.618  # Each step's shots lie between those of the steps before.
# The first and the last band end at these multiples of the lowest frequency, or higher if the record would then hold
# fewer than these numbers of cycles.
_FIRST_BAND, _FIRST_CYCLES = 1.7, 25
_LAST_BAND, _LAST_CYCLES = 2.7, 42
# Over fast rock the steps begin this far towards the last band. Waves are longer there, and refractions need the
# stronger frequencies.
_OVER_FAST_ROCK = 0.5
# For each step: how far its band lies from the first to the last, and the fraction of the offsets that it uses. Q is
# estimated late, since earlier it would only hide the model's errors.
_CLIMB = (
    (0.0, 0.5, Step(iterations=10, smoothing=3.0, survivors=None)),
    (0.0, np.inf, Step(iterations=14, smoothing=3.0, survivors=None)),
    (0.0, np.inf, Step(iterations=14, smoothing=2.0, survivors=2)),
    (0.35, np.inf, Step(iterations=18, smoothing=1.1, survivors=2, physics=True)),
    (0.7, np.inf, Step(iterations=20, smoothing=0.8, survivors=2)),
    (1.0, np.inf, Step(iterations=20, smoothing=0.7, physics=True)),
)
_REFINING_WAYS = (0.3, 1.0, 1.3, 1.6)
_REFINING_SHOTS = 1.25  # FWI uses this many times the shots of invert.
_FEWEST_ITERATIONS = 4  # In a band.


def band_of_start(line: MarineLine, way: float) -> float:
    """The maximum frequency in Hz of a band of ``invert``: its first band for ``way`` 0, and its last for 1."""
    first = min(max(_FIRST_BAND * line.fmin, min(_FIRST_CYCLES / line.duration, 0.55 * line.fmax)), line.fmax)
    last = min(max(_LAST_BAND * line.fmin, min(_LAST_CYCLES / line.duration, 0.9 * line.fmax)), line.fmax)
    return float(first * (last / first) ** way)


def climb(line: MarineLine) -> list[Step]:
    """The steps from a laterally constant profile to a start for waveform inversion."""
    nearest, least_way = float(line.traces.offset.min()), _OVER_FAST_ROCK * line.is_over_fast_rock
    return [
        replace(
            step,
            frequency=band_of_start(line, max(way, least_way)),
            offset=nearest + share * max(line.longest_offset - nearest, 1e-9),
        )
        for way, share, step in _CLIMB
    ]


def last_in_lowest_band(line: MarineLine) -> Step:
    """The last default step in the lowest band, where further steps are cheapest."""
    return climb(line)[sum(way == 0 for way, *_ in _CLIMB) - 1]


def refining_bands(line: MarineLine, given: Array | None, iterations: int) -> Array:
    """The maximum frequencies of FWI: those ``given``, or from below the last band of ``invert`` to above it."""
    if given is not None:
        return np.array([check_frequency(line, frequency) for frequency in given])
    ways = _REFINING_WAYS[: max(1, iterations // _FEWEST_ITERATIONS)]
    return np.array([min(band_of_start(line, way), line.fmax) for way in ways])


def refining_shots(line: MarineLine, fmax: float, turn: int) -> tuple[int, ...]:
    """The shots of the ``turn``-th step of waveform inversion."""
    return shots_for(line, fmax, len(_CLIMB) + turn, _REFINING_SHOTS)


def check_frequency(line: MarineLine, frequency: float) -> float:
    """Refuse a maximum frequency that leaves no band, or that the traces do not reach."""
    if not 1.2 * line.fmin <= frequency <= line.fmax * (1 + 1e-9):
        raise InputError(
            f"a band cannot end at {frequency:g} Hz, given the usable frequencies of this line; give a maximum "
            f"frequency between {1.2 * line.fmin:.3g} and {line.fmax:.3g} Hz"
        )
    return float(frequency)


def shots_for(line: MarineLine, fmax: float, turn: int, density: float = 1.0) -> tuple[int, ...]:
    """The fewest shots that illuminate the line evenly below ``fmax`` Hz, or ``density`` times as many."""
    count = np.ptp(line.traces.shot_x) * fmax / (_SHOT_INTERVAL * line.water_velocity)
    return spread_shots(line, round(density * max(count, _FEWEST_SHOTS)), turn)


def spread_shots(line: MarineLine, count: int, turn: int = 0) -> tuple[int, ...]:
    """At most ``count`` shots, spread evenly along the line. Each ``turn`` gets different ones."""
    total = line.traces.shot_x.size
    places = (np.arange(count) + (0.5 + _GOLDEN * turn) % 1) * total / count
    return tuple(np.unique(places.astype(int)).tolist())
