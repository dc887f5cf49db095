"""Minima in one or a few unknowns."""

from collections.abc import Callable

import numpy as np

from pylops_rom.arrays import Array

_GOLDEN = (3 - 5**0.5) / 2


def minimum_between(function: Callable[[float], float], low: float, high: float, *, tolerance: float) -> float:
    """Where ``function`` is least, by parabolas through its three best points, or golden sections if those stray."""
    best = low + _GOLDEN * (high - low)
    tried, widths = [(function(best), best)], [np.inf, np.inf]
    while abs(far := max(low - best, high - best, key=abs)) > tolerance:
        step = _vertex(tried[:3]) - best if len(tried) >= 3 else np.nan
        if not (low < best + step < high and abs(step) < widths[-2] / 2):
            step = _GOLDEN * far
        widths.append(abs(step))
        # A shorter step would tell nothing; this one closes the wider side.
        trial = best + (step if abs(step) > tolerance / 2 else np.sign(far) * tolerance / 2)
        tried = sorted([*tried, (function(trial), trial)], key=lambda point: point[0])
        best, beaten = (trial, best) if tried[0][1] == trial else (best, trial)
        low, high = (beaten, high) if beaten < best else (low, beaten)
    return float(best)


def _vertex(points: list[tuple[float, float]]) -> float:
    """Where the parabola through three pairs of a value and a place is least; NaN if it has no minimum."""
    (value, place), *others = points
    first, second = ((other - value) / (at - place) for other, at in others)
    curvature = (first - second) / (others[0][1] - others[1][1])
    return (place + others[0][1] - first / curvature) / 2 if curvature > 0 else np.nan


def least_squares_near_zero(residual: Callable[[Array], Array], count: int, *, reach: float) -> tuple[Array, float]:
    """The ``count`` unknowns, each within ``reach`` of zero, that Gauss-Newton steps lead to, and the norm left."""
    unknowns, nudge = np.zeros(count), 1e-6 * reach
    left = residual(unknowns)
    for _ in range(12):
        slopes = np.stack([(residual(unknowns + nudge * axis) - left) / nudge for axis in np.eye(count)], axis=1)
        step = np.linalg.lstsq(slopes, left)[0]
        trials = (np.clip(unknowns - share * step, -reach, reach) for share in (1, 0.3, 0.1))
        before = np.linalg.norm(left)
        better = ((trial, gap) for trial in trials if np.linalg.norm(gap := residual(trial)) < before)
        unknowns, left = next(better, (unknowns, left))
        if np.linalg.norm(left) >= (1 - 1e-6) * before:
            break
    return unknowns, float(np.linalg.norm(left))
