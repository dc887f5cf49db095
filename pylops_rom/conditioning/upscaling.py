"""A well as waves see it: its mean slowness over intervals that the band resolves."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.survey import Well

#: Wavelengths. Reflections do not tell thinner beds apart.
RESOLVED = 0.25


class Intervals(NamedTuple):
    """Depth intervals of a well at ``x``, each with the ``velocity`` in m/s that keeps its vertical traveltime."""

    x: Array
    top: Array
    bottom: Array
    velocity: Array

    @property
    def depth(self) -> Array:
        """The depth of the middle of each interval, in metres."""
        return (self.top + self.bottom) / 2

    @property
    def share(self) -> Array:
        """Each interval's share of the total vertical traveltime."""
        time = (self.bottom - self.top) / self.velocity
        return time / time.sum()

    def only(self, kept: Array) -> "Intervals":
        """The intervals that ``kept`` selects."""
        return Intervals(*(values[kept] for values in self))

    def within(self, extent: tuple[float, float], depth: float) -> "Intervals":
        """The intervals whose middle lies within ``extent``, below the ground and above ``depth``."""
        return self.only((self.x >= extent[0]) & (self.x <= extent[1]) & (self.depth > 0) & (self.depth < depth))


def upscaled(well: Well, frequency: float) -> Intervals:
    """A log or check shots, averaged over intervals of about a quarter of a wavelength at ``frequency`` Hz.

    Each interval runs from one of the well's depths to another, so coarser samples stay as they are. None spans a gap.
    """
    is_known = np.isfinite(velocity := well.interval_velocity)
    time = np.append(0, np.cumsum(np.where(is_known, np.diff(well.z) / velocity, 0)))
    pairs: list[tuple[int, int]] = []
    for first, last in np.flatnonzero(np.diff(is_known, prepend=False, append=False)).reshape(-1, 2):
        own = time[first : last + 1]
        even = np.linspace(own[0], own[-1], max(1, round(np.ptp(own) * frequency / RESOLVED)) + 1)
        pairs += pairwise(np.unique(np.interp(even, own, np.arange(first, last + 1)).round().astype(int)))
    top, bottom = np.transpose(pairs)
    thickness = well.z[bottom] - well.z[top]
    x = np.interp(well.z[top] + thickness / 2, well.z, well.x)
    return Intervals(x, well.z[top], well.z[bottom], thickness / (time[bottom] - time[top]))
