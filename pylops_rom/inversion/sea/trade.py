"""The trade-off between velocity and η: the change of velocity that imitates a change of η."""

from dataclasses import replace

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.inversion.checks.probes import NUDGE, Probes
from pylops_rom.inversion.sea.band import SeaBand
from pylops_rom.mappings.anellipticity import SmoothEta, eta_shapes
from pylops_rom.mappings.vertical_time import Subsurface


class Trade(Probes):
    """The probes of an ``earth`` on the traces of a ``band``."""

    def __init__(self, band: SeaBand, earth: Subsurface) -> None:
        self._band, self._earth, self._weights = band, earth, band.fit_afresh(earth).weights
        below, thickness = earth.layer_depths - earth.floor[:, None], earth.grid.z[-1] - earth.floor.mean()
        super().__init__(lambda by: self.residual_of(replace(earth, rock=earth.rock + by)), below.mean(0), thickness)

    def residual_of(self, earth: Subsurface) -> Array:
        """The residual of another earth, with the wavelet that was fitted to the probed one."""
        return self._band.residual(earth, self._weights)

    def unknowns(self, count: int | None = None) -> SmoothEta:
        """The unknowns for the first ``count`` shapes of η, each with the change of velocity that compensates it."""
        earth, shapes = self._earth, eta_shapes(self._earth)[:count]
        eta, delta = (np.zeros(shapes[0].shape) if own is None else own for own in (earth.eta, earth.delta))
        nudged = (replace(earth, eta=np.maximum(eta + NUDGE * one, 0), delta=delta) for one in shapes)
        trade = [self.undoing((self.residual_of(one) - self.residual) / NUDGE)[0] for one in nudged]
        return SmoothEta(shapes, np.array(trade), earth.grid.x, self._band.line.longest_offset)
