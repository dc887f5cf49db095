"""The steps from coarse to fine: bands, offsets and shots."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.conditioning.sea.weights import Selection

_FEWEST_SHOTS = 14
_SHOT_INTERVAL = 2.0  # Shortest wavelengths in water.
_GOLDEN = 0.618  # Each step's shots lie between those of the steps before.
_FIRST_BAND, _FIRST_CYCLES = 1.7, 25  # The top of the first band is this times the lowest frequency,
_LAST_BAND, _LAST_CYCLES = 2.7, 42  # or more, if the record then holds fewer cycles than these.
_OVER_FAST_ROCK = 0.5  # The least way there: waves are longer, and refractions need the stronger frequencies.
# The way from the first band to the last, the share of the offsets, iterations, smoothness, and the most starts.
_CLIMB = (
    (0.0, 0.5, 10, 3.0, None),
    (0.0, np.inf, 14, 3.0, None),
    (0.0, np.inf, 14, 2.0, 2),
    (0.35, np.inf, 18, 1.5, 2),
    (0.7, np.inf, 20, 1.2, 2),
    (1.0, np.inf, 20, 1.0, 1),
)
_REFINING_WAYS = (0.3, 1.0, 1.3, 1.6)
_REFINING_SHOTS = 1.5  # Times those of a start.
_FEWEST_ITERATIONS = 4  # In a band.


@dataclass(frozen=True)
class Step:
    """``iterations`` on a ``selection``, with changes ``smooth`` times as long as the waves could resolve.

    No more than ``most_starts`` take the step.
    """

    selection: Selection
    iterations: int
    smooth: float
    most_starts: int | None = None

    def cost(self, starts: int = 1) -> float:
        """Its work against other steps'. The absorbing rims keep it below the cube of the frequency."""
        runs = min(starts, self.most_starts or starts) * self.iterations
        return runs * len(self.selection.shots) * self.selection.fmax**2


def band_of_start(line: MarineLine, way: float) -> float:
    """The top in Hz of the band that lies ``way``, from 0 to 1, between a start's first and its last."""
    first = min(max(_FIRST_BAND * line.fmin, min(_FIRST_CYCLES / line.duration, 0.55 * line.fmax)), line.fmax)
    last = min(max(_LAST_BAND * line.fmin, min(_LAST_CYCLES / line.duration, 0.9 * line.fmax)), line.fmax)
    return float(first * (last / first) ** way)


def climb(line: MarineLine) -> list[Step]:
    """The steps from a laterally constant profile to a start for waveform inversion."""
    steps, nearest = [], float(line.traces.offset.min())
    for turn, (way, share, iterations, smooth, most) in enumerate(_CLIMB):
        way = max(way, _OVER_FAST_ROCK * line.is_over_fast_rock)
        fmax, reach = band_of_start(line, way), nearest + share * (line.longest_offset - nearest)
        steps.append(Step(Selection(fmax, shots_for(line, fmax, turn), reach), iterations, smooth, most))
    return steps


def refinement(line: MarineLine, bands: Array | None, iterations: int) -> list[Step]:
    """The steps of waveform inversion: in the given ``bands``, or from below a start's last band to above it."""
    if bands is None:
        ways = _REFINING_WAYS[: max(1, iterations // _FEWEST_ITERATIONS)]
        bands = np.array([min(band_of_start(line, way), line.fmax) for way in ways])
    counts, steps = np.diff(iterations * np.arange(bands.size + 1) // bands.size).tolist(), []
    for turn, (fmax, count) in enumerate(zip(bands.tolist(), counts, strict=True)):
        selection = Selection(fmax, shots_for(line, fmax, len(_CLIMB) + turn, _REFINING_SHOTS))
        steps += [Step(selection, count, 1.0 if turn else 1.5)] * bool(count)
    return steps


def shots_for(line: MarineLine, fmax: float, turn: int, density: float = 1.0) -> tuple[int, ...]:
    """As few shots as light the line evenly below ``fmax`` Hz, or ``density`` times as many."""
    count = np.ptp(line.traces.shot_x) * fmax / (_SHOT_INTERVAL * line.water_velocity)
    return spread_shots(line, round(density * max(count, _FEWEST_SHOTS)), turn)


def spread_shots(line: MarineLine, count: int, turn: int = 0) -> tuple[int, ...]:
    """At most ``count`` shots from all along the line. Each ``turn`` has others."""
    total = line.traces.shot_x.size
    places = (np.arange(count) + (0.5 + _GOLDEN * turn) % 1) * total / count
    return tuple(np.unique(places.astype(int)).tolist())
