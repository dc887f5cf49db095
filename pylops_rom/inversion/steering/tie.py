"""How a model agrees with a well."""

from dataclasses import dataclass, field

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.upscaling import Intervals


@dataclass(frozen=True, eq=False, kw_only=True)
class Tie:
    """A well beside the model of an :class:`Inversion`, in the intervals that both were upscaled to.

    Attributes
    ----------
    name
        The well's.
    x, top, bottom
        The position of each interval along the line, and its depths below the ground or the sea's surface, in
        metres, ``(n,)``. What lies outside the model is left out.
    log, model, uncertainty
        The velocity of the well and of the model in each, and the model's standard deviation, in m/s, ``(n,)``.
    frequency
        The intervals are a quarter of a wavelength at this many Hz, or those of check shots if they are longer.
    is_used
        False if the well contradicts the data. The model then owes nothing to it.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> time = 0.1 * np.arcsinh(np.abs(receiver - source) / 50)  # 500 m/s at the top, and 20 m/s more each metre
    >>> depth = np.arange(2.0, 25.0)
    >>> well = rom.Well(50.0, depth, 500 + 20 * depth, name="B-2")
    >>> (tie,) = rom.invert(picks=rom.Picks(source, receiver, time), wells=well).ties
    >>> tie.name, tie.is_used, tie.rms < 0.02
    ('B-2', True, True)
    """

    name: str
    x: Array = field(repr=False)
    top: Array = field(repr=False)
    bottom: Array = field(repr=False)
    log: Array = field(repr=False)
    model: Array = field(repr=False)
    uncertainty: Array = field(repr=False)
    frequency: float
    is_used: bool

    @property
    def intervals(self) -> Intervals:
        """The upscaled well alone."""
        return Intervals(self.x, self.top, self.bottom, self.log)

    @property
    def depth(self) -> Array:
        """Of the middle of each interval, in metres."""
        return self.intervals.depth

    @property
    def mean(self) -> float:
        """The mean of model less well, as a fraction of the well. Each interval counts by its vertical time."""
        return float(self.intervals.share @ (self.model / self.log - 1))

    @property
    def rms(self) -> float:
        """The root mean square of the same difference."""
        return float(np.sqrt(self.intervals.share @ (self.model / self.log - 1) ** 2))
