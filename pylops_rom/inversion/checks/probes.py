"""What the fit says of the background, from a few simulations with smoothly changed velocities.

Each change keeps the reflectors at their vertical times, so only moveout and refractions object to it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.survey.interpolation import interpolation_matrix

#: Of log velocity or η. It shifts no trace by more than a small part of a period.
NUDGE = 1e-3
_PROFILES, _CROWDING = 8, 1.4  # Changes of velocity with depth, and the power by which they crowd towards the top.
_DAMPING = 0.01  # The misfit of a unit of log velocity, where the traces say nothing of it.
_PRIOR = 0.1  # The deviation of log velocity where they say nothing.
_COHERENT = 0.01  # The share of a residual that could mimic one change of the background.
_LEAST_LEFT = 0.05  # Of the residual's square. The noise is known no better.


class Probes:
    """The Gauss-Newton problem of a profile of log velocity, in layers that lie ``below`` the top of the rock.

    ``residual_of`` takes a change in each layer, and gives ``(traces, samples)``, half of whose square is the misfit.
    The profiles reach down to ``thickness`` metres.
    """

    def __init__(self, residual_of: Callable[[Array], Array], below: Array, thickness: float) -> None:
        knots = thickness * np.linspace(0, 1, _PROFILES) ** _CROWDING
        self._profiles = np.array([np.interp(below, knots, unit) for unit in np.eye(_PROFILES)])
        self.residual = residual_of(np.zeros(below.size))
        self._slopes = np.array([(residual_of(NUDGE * one) - self.residual) / NUDGE for one in self._profiles])

    def undoing(self, change: Array) -> tuple[Array, Array]:
        """The change of log velocity in each layer that best undoes a change of the residual, and what it leaves."""
        normal = self._curvatures.sum(axis=0) + _DAMPING * np.eye(_PROFILES)
        amounts = -np.linalg.solve(normal, np.tensordot(self._slopes, change))
        return amounts @ self._profiles, change + np.tensordot(amounts, self._slopes, 1)

    def along(self, midpoints: Array, noise: float, x: Array, depths: Array) -> "Probed":
        """What traces at these ``midpoints`` say. ``noise`` is its part of the residual's square.

        The layers lie at ``depths`` in the columns at ``x``.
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
    """For each trace at ``midpoints``: its part of the Hessian, of the gradient, and of the residual's square."""

    midpoints: Array
    curvatures: Array
    slopes: Array
    squares: Array
    noise: float
    profiles: Array
    x: Array
    depths: Array

    def on_grid(self, x: Array, z: Array, width: float) -> tuple[Array, Array]:
        """From the traces within about ``width`` metres of each column, two fields of log velocity.

        The first is the change that would remove the residual moveout. The second is how far the background could move
        before the traces object, if what they leave beyond the noise is as coherent as an error of the model's is.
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
