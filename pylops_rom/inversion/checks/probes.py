"""What the fit says of the background, from a few simulations with smoothly changed velocities.

Each change keeps the reflectors at their vertical times, so only moveout and refractions object to it.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array

#: Of log velocity or η. It shifts no trace by more than a small part of a period.
NUDGE = 1e-3
_PROFILES, _CROWDING = 8, 1.4  # Changes of velocity with depth, and the power by which they crowd towards the top.
_DAMPING = 0.01  # The misfit of a unit of log velocity, where the traces say nothing of it.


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
        normal = self.curvatures.sum(axis=0) + _DAMPING * np.eye(_PROFILES)
        amounts = -np.linalg.solve(normal, np.tensordot(self._slopes, change))
        return amounts @ self._profiles, change + np.tensordot(amounts, self._slopes, 1)

    @cached_property
    def curvatures(self) -> Array:
        """Each trace's part of the Hessian."""
        by_trace = self._slopes.transpose(1, 0, 2).astype(float)
        return by_trace @ by_trace.transpose(0, 2, 1)
