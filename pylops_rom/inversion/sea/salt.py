"""A fast body: its top, a flood of salt below that, and the base that iterations in the flood reveal."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter, gaussian_filter1d, label

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.mappings.salt_body import SALT_VELOCITY
from pylops_rom.mappings.vertical_time import Subsurface

_TOP = 0.5  # Log velocity above the sediments' trend. No bed of sediment comes out this fast in the lowest band.
# Fractions of the greatest excess over the trend. Between these, a column changes from sediment to salt.
_FLANK = 0.25, 0.55
_SEDIMENT = 0.3  # The quantile along the line that is taken for the sediments.
_SEEN = 0.7  # The fraction of the rock's vertical time that is searched.
_THINNEST = 0.6  # The thinnest body, in periods of two-way time. The top's own side lobe lies within this.
_SLOPE = 0.25  # The periods of two-way time over which a smooth model begins to rise towards the top.
# The cost of a base that moves by one layer from a column to the next, relative to the base's greatest strength.
_BENDING = 0.04


@dataclass(frozen=True, eq=False)
class Body:
    """A fast body in ``earth``: each column's ``top`` layer and ``share`` of salt, and the sediments' ``trend``."""

    earth: Subsurface
    top: Array
    share: Array
    trend: Array

    @classmethod
    def in_earth(cls, earth: Subsurface) -> "Body | None":
        """The body that stands out from the sediments as only salt, carbonate or basalt does; None if there is none."""
        time, seen = earth.grid.time, slice(max(2, int(_SEEN * earth.grid.layers)))
        trend = np.polyval(np.polyfit(time[seen], np.quantile(earth.rock[:, seen], _SEDIMENT, axis=0), 1), time)
        excess = (earth.rock - trend)[:, seen]
        if excess.max() < _TOP:
            return None
        parts = label(excess > _FLANK[0] * excess.max())[0]
        excess = excess * np.isin(parts, parts[excess >= _TOP])
        peak = excess.max(axis=1)
        share = ramp((peak / peak.max() - _FLANK[0]) / np.ptp(_FLANK))
        return cls(earth, np.maximum(np.argmax(excess > peak[:, None] / 2, axis=1), 1), share, trend)

    def flooded(self) -> Subsurface:
        """The earth with salt from the body's top down. The salt is in the layers, so that iterations can change it."""
        return replace(self._towards(np.log(SALT_VELOCITY), self.top, self.share), has_salt=True)

    def closed(self, flood: Subsurface, frequency: float) -> Subsurface:
        """The earth with a salt body in sediment, down to the base that ``flood`` shows at ``frequency`` Hz."""
        start, grid, columns = self.flooded(), flood.grid, np.arange(self.top.size)
        period = 1 / (2 * frequency * grid.step)
        top = (self.earth.layer_depths[columns, self.top] + self.earth.layer_depths[columns, self.top - 1]) / 2
        base = start.layer_depths[columns, self._base(flood.rock - start.rock, period)]
        # Its flanks are not seen yet, and are taken to be round.
        base = top + (base - top) * np.sqrt(np.maximum(2 * self.share - 1, 0))
        is_salt, steps = (grid.z > top[:, None]) & (grid.z < base[:, None]), (step_of(grid.x), step_of(grid.z))
        inside = distance_transform_edt(is_salt, steps) - distance_transform_edt(~is_salt, steps)
        sediment = self._towards(self.trend, self.top - _SLOPE * period, np.minimum(2 * self.share, 1))
        return replace(sediment, inside=gaussian_filter(inside, 1.0, mode="nearest") / grid.edge, has_salt=True)

    def _towards(self, rock: Array, top: Array, share: Array) -> Subsurface:
        """The earth with a ``share`` of ``rock`` in each column, from the layer ``top`` down."""
        change = share[:, None] * (np.arange(self.trend.size) >= top[:, None]) * (rock - self.earth.rock)
        return replace(self.earth, rock=self.earth.rock + gaussian_filter(change, (1.0, 0.5), mode="nearest"))

    def _base(self, change: Array, period: float) -> Array:
        """The layer of each column along the unbroken path on which ``change`` falls most steeply.

        The waves' ``period`` is in layers.
        """
        grid, layers = self.earth.grid, np.arange(self.trend.size)
        fall = -gaussian_filter1d(change, period / 8, order=1, mode="nearest")
        fall = gaussian_filter1d(fall, self.earth.water * period * grid.step / step_of(grid.x), axis=0)
        gain = fall * self.share[:, None] * (layers > self.top[:, None] + _THINNEST * period)
        bending = _BENDING * gain.max() * (layers[:, None] - layers) ** 2
        choices = np.zeros(gain.shape, int)
        for column in range(1, len(gain)):
            options = gain[column - 1] - bending
            choices[column], gain[column] = options.argmax(axis=1), gain[column] + options.max(axis=1)
        path = [int(gain[-1].argmax())]
        for choice in choices[:0:-1]:
            path.append(choice[path[-1]])
        return np.array(path[::-1])
