"""The CDP, station and shot point numbers of a line, from those of its traces."""

from dataclasses import replace

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.survey import MapLine, Numbering

_MOST_FITTED = 20_000  # Traces.
# The largest misfit, in steps. Midpoints scatter in their bins, a shot may be skidded, and a geophone is at its peg.
_FURTHEST = {"CDP": 1.0, "SP": 0.6, "station": 0.3}
_SHARE = 0.95  # Of the traces. A few headers may be wrong.
_FEWEST = 3


def sample_of(count: int) -> Array:
    """The indices of enough traces to fit a numbering. They are random, since a stride could hit one channel only."""
    return np.arange(count) if count <= _MOST_FITTED else np.random.default_rng(0).integers(count, size=_MOST_FITTED)


def numbered(line: MapLine, name: str, numbers: Array, x: Array) -> MapLine:
    """The line with the numbering that traces at positions ``x`` have, if their ``numbers`` go up evenly along it."""
    if (numbering := _fitted(name, numbers.astype(float), x)) is None:
        return line
    return replace(line, numberings=(*(one for one in line.numberings if one.name != name), numbering))


def _fitted(name: str, numbers: Array, x: Array) -> Numbering | None:
    values, which = np.unique(numbers, return_inverse=True)
    if values.size < _FEWEST:
        return None
    centres = x.mean() + np.bincount(which, x - x.mean()) / np.bincount(which)
    # Medians first, so that a stray header cannot tilt the fit.
    half = values.size // 2
    step = np.median((centres[-half:] - centres[:half]) / (values[-half:] - values[:half]))
    left = x - step * numbers
    near = np.abs(left - np.median(left)) <= _FURTHEST[name] * abs(step)
    if not step or near.mean() < _SHARE or not np.ptp(numbers[near]):
        return None
    numbers, x = numbers[near], x[near]
    step = np.polyfit(numbers - numbers.mean(), x - x.mean(), 1)[0]
    # A step of 12.49998 m is 12.5 m, unless that would move the ends of the line.
    steps = (float(f"{step:.{digits}g}") for digits in range(1, 18))
    step = next(one for one in steps if abs(one - step) * np.ptp(numbers) <= 0.05 * abs(step))
    return Numbering(name, round(float(np.mean(x - step * numbers)), 6), step) if step else None
