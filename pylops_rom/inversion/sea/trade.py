"""How velocity can stand in for η, from a few simulations in smoothly changed earths."""

from dataclasses import replace

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.inversion.sea.band import SeaBand
from pylops_rom.mappings.anellipticity import SmoothEta, eta_shapes
from pylops_rom.mappings.vertical_time import Subsurface

_PROFILES, _CROWDING = 8, 1.4  # Changes of velocity with depth, and the power by which they crowd towards the floor.
_NUDGE = 1e-3  # Of log velocity or η. It shifts no trace by more than a small part of a period.
_DAMPING = 0.01  # The misfit of a unit of log velocity, where the traces say nothing of it.


class Trade:
    """The traces of a ``band`` about an anisotropic ``earth``, and their derivative by its velocity profile."""

    def __init__(self, band: SeaBand, earth: Subsurface) -> None:
        self._band, self._earth, self._weights = band, earth, band.fit_afresh(earth).weights
        below = (earth.layer_depths - earth.floor[:, None]).mean(axis=0)
        knots = (earth.grid.z[-1] - earth.floor.mean()) * np.linspace(0, 1, _PROFILES) ** _CROWDING
        self._profiles = np.array([np.interp(below, knots, unit) for unit in np.eye(_PROFILES)])
        self.residual = self.residual_of(earth)
        self._slopes = np.array([self._slope(rock=earth.rock + _NUDGE * one) for one in self._profiles])
        self._inverse = np.linalg.inv(self._slopes @ self._slopes.T + _DAMPING * np.eye(_PROFILES))

    def residual_of(self, earth: Subsurface) -> Array:
        """Flat. Half of its square is the misfit."""
        return self._band.residual(earth, self._weights).ravel()

    def undoing(self, change: Array) -> tuple[Array, Array]:
        """The change of log velocity in each layer that best undoes a change of the residual, and what it leaves."""
        amounts = -self._inverse @ (self._slopes @ change)
        return amounts @ self._profiles, change + amounts @ self._slopes

    def unknowns(self, count: int | None = None) -> SmoothEta:
        """Those of the first ``count`` shapes of η."""
        earth, shapes = self._earth, eta_shapes(self._earth)[:count]
        assert earth.eta is not None
        trade = [self.undoing(self._slope(eta=np.maximum(earth.eta + _NUDGE * one, 0)))[0] for one in shapes]
        return SmoothEta(shapes, np.array(trade), earth.grid.x, self._band.line.longest_offset)

    def _slope(self, **fields: Array) -> Array:
        return (self.residual_of(replace(self._earth, **fields)) - self.residual) / _NUDGE  # type: ignore[arg-type]
