"""First breaks against offset alone: the curve of a layered medium, and that medium."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from pylops_rom.arrays import Array

_KNOTS = 24
_REWEIGHTINGS = 8
_MOST_FITTED = 4000
#: The least slope of a curve, against its mean slope. A flat stretch is a bad pick, not an infinite velocity.
_FLATTEST = 0.1


@dataclass(frozen=True, eq=False)
class Moveout:
    """A curve that rises ever more slowly, as first breaks do over any layers: ``time`` at ``distance``, from zero."""

    distance: Array
    time: Array

    @classmethod
    def fit(
        cls, distance: Array, time: Array, scatter: float, *, weight: Array | None = None, intercept: bool
    ) -> "Moveout":
        """A robust fit: the curve that most of the times lie within ``scatter`` of. The rest may lie anywhere."""
        every = slice(None, None, -(-time.size // _MOST_FITTED))
        order = np.argsort(distance)[every]
        distance, time, weight = distance[order], time[order], np.ones(order.size) if weight is None else weight[order]
        # No bend lies before the nearest two offsets, where it could not be told from a delay.
        far, nearest = distance[-1], distance[distance > 0][0]
        first = distance[distance > 1.4 * nearest].min(initial=far) if intercept else nearest
        knots = np.unique(np.append(np.geomspace(first, far, _KNOTS)[:-1], far).round(12))
        basis = np.column_stack(
            [np.minimum(distance[:, None], knots) / far, *[np.outer(distance * 0 + 1, [1, -1])] * intercept]
        )
        group = np.minimum(np.searchsorted(knots, distance * (1 - 1e-9)), knots.size - 1)
        fitted = np.array([np.median(time[group == k]) if (group == k).any() else 0 for k in range(knots.size)])[group]
        for _ in range(_REWEIGHTINGS):
            gap = np.abs(time - fitted)
            root = np.sqrt(weight / (1 + (gap / max(scatter, 1.5 * np.median(gap))) ** 2))
            slopes = nnls(basis * root[:, None], time * root, maxiter=50 * basis.shape[1])[0]
            fitted = basis @ slopes
        axis = np.append(0, knots)
        zero = slopes[-2] - slopes[-1] if intercept else 0.0
        return cls(axis, zero + np.minimum(axis[:, None], knots) / far @ slopes[: knots.size])

    def __call__(self, distance: Array) -> Array:
        """The curve's times."""
        return np.interp(distance, self.distance, self.time)

    def profile(self) -> tuple[Array, Array]:
        """Depths and velocities that give the curve, by the formula of Herglotz and Wiechert."""
        slope = np.diff(self.time) / np.diff(self.distance)
        slope = np.maximum(slope, _FLATTEST * np.ptp(self.time) / self.distance[-1])
        spread = np.arccosh(np.maximum(slope[None] / slope[:, None], 1))
        return spread @ np.diff(self.distance) / np.pi, 1 / slope


def next_thickness(slowness: Array, above: Array, delay: float) -> float:
    """The thickness of the next layer down, from the one-way ``delay`` of the head wave along its base.

    ``above`` holds the thicknesses of the layers above it, and ``slowness`` the slowness of every layer from the top
    down.
    """
    rates = np.sqrt(slowness[: above.size + 1] ** 2 - slowness[above.size + 1] ** 2)
    return float((delay - above @ rates[:-1]) / rates[-1])


def head_waves(offset: Array, thickness: Array, velocity: Array) -> Array:
    """The head-wave times along the top of each flat layer, ``(offsets, layers)``. The least is the first arrival.

    A layer that is slower than one above it repeats that layer's head wave, later.
    """
    slowness = 1 / velocity
    along = np.minimum.accumulate(slowness)
    delays = 2 * np.tril(np.sqrt(np.maximum(slowness**2 - along[:, None] ** 2, 0)), -1) @ thickness
    return offset[:, None] * along + delays
