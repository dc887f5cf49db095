"""How well the data constrain the background, from a few simulations with smoothly perturbed velocities.

Each perturbation keeps the reflectors at their vertical times, so only moveout and refractions respond to it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.survey.interpolation import interpolation_matrix

#: The perturbation of log velocity or η. It shifts no trace by more than a small fraction of a period.
NUDGE = 1e-3
# The number of depth profiles that are perturbed, and the power that crowds them towards the top.
_PROFILES, _CROWDING = 8, 1.4
_DAMPING = 0.01  # Damps the log velocity where the traces do not constrain it.
_PRIOR = 0.1  # The standard deviation of log velocity where the traces do not constrain it.
_COHERENT = 0.01  # The share of a residual that could mimic one change of the background.
# At least this fraction of the squared residual counts as beyond the noise, which is known no better.
_LEAST_LEFT = 0.05


class Probes:
    """The Gauss-Newton problem for a profile of log velocity, in layers at depths ``below`` the top of the rock.

    ``residual_of`` takes a change in each layer and returns the residual, ``(traces, samples)``. The misfit is half its
    squared norm. The profiles reach down to ``thickness`` metres.
    """

    def __init__(self, residual_of: Callable[[Array], Array], below: Array, thickness: float) -> None:
        knots = thickness * np.linspace(0, 1, _PROFILES) ** _CROWDING
        self._profiles = np.array([np.interp(below, knots, unit) for unit in np.eye(_PROFILES)])
        self.residual = residual_of(np.zeros(below.size))
        self._slopes = np.array([(residual_of(NUDGE * one) - self.residual) / NUDGE for one in self._profiles])

    def undoing(self, change: Array) -> tuple[Array, Array]:
        """The change of log velocity in each layer that best cancels a change of the residual, and the remainder."""
        normal = self._curvatures.sum(axis=0) + _DAMPING * np.eye(_PROFILES)
        amounts = -np.linalg.solve(normal, np.tensordot(self._slopes, change))
        return amounts @ self._profiles, change + np.tensordot(amounts, self._slopes, 1)

    def along(self, midpoints: Array, noise: float, x: Array, depths: Array) -> "Probed":
        """The probes' results for each trace, at its ``midpoints``.

        ``noise`` is the part of the squared residual that is due to noise. The layers lie at ``depths`` in the columns
        at ``x``.
        """
        slopes = np.einsum("kts,ts->tk", self._slopes, self.residual)
        squares = np.einsum("ts,ts->t", self.residual, self.residual)
        return Probed(midpoints, self._curvatures, slopes, squares, noise / squares.size, self._profiles, x, depths)

    @cached_property
    def _curvatures(self) -> Array:
        """Each trace's part of the Hessian."""
        by_trace = self._slopes.transpose(1, 0, 2).astype(float)
        return by_trace @ by_trace.transpose(0, 2, 1)


@dataclass(frozen=True, eq=False)
class Probed:
    """For each trace at ``midpoints``: its part of the Hessian, of the gradient, and of the squared residual."""

    midpoints: Array
    curvatures: Array
    slopes: Array
    squares: Array
    noise: float
    profiles: Array
    x: Array
    depths: Array

    def on_grid(self, x: Array, z: Array, width: float) -> tuple[Array, Array]:
        """Two fields of log velocity, from the traces within about ``width`` metres of each column.

        The first is the change that would remove the residual moveout. The second is how far the background could
        change before the fit suffers, assuming that the residual beyond the noise is as coherent as that of a model
        error.
        """
        weights = np.exp(-(((x[:, None] - self.midpoints) / width) ** 2) / 2)
        weights /= weights.sum(axis=1, keepdims=True) + 1e-9
        squares = weights @ self.squares
        left = np.maximum(squares - min(self.noise, np.median(squares)), _LEAST_LEFT * squares) + 1e-30
        hessian = np.tensordot(weights, self.curvatures, 1) / (_COHERENT * left[:, None, None])
        covariance = np.linalg.inv(hessian + np.eye(_PROFILES) / _PRIOR**2)
        change = -np.einsum("xij,xj->xi", covariance, weights @ self.slopes / (_COHERENT * left[:, None]))
        freedom = np.sqrt(np.einsum("il,xij,jl->xl", self.profiles, covariance, self.profiles, optimize=True))
        depths = interpolation_matrix(self.x, x) @ self.depths
        moveout, freedom = (
            np.array([np.interp(z, own, column) for own, column in zip(depths, values, strict=True)])
            for values in (change @ self.profiles, freedom)
        )
        return moveout, freedom
