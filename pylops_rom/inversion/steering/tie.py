"""How a model agrees with a well."""

from dataclasses import dataclass, field

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.upscaling import Intervals


@dataclass(frozen=True, eq=False, kw_only=True)
class Tie:
    """The comparison of a well with the model of an :class:`Inversion`, both averaged over the same depth intervals.

    Attributes
    ----------
    name
        The name of the well.
    x, top, bottom
        The position of each interval along the line, and the depths of its top and bottom below the ground or the sea
        surface, in metres, ``(n,)``. Intervals outside the model are left out.
    log, model, uncertainty
        The velocity of the well, the velocity of the model, and the model's standard deviation in each interval, in
        m/s, ``(n,)``.
    frequency
        The frequency in Hz at which an interval is a quarter of a wavelength thick. Check shots keep their own
        intervals if those are thicker.
    is_used
        False if the well contradicts the data. The well then has no influence on the model.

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
        """The intervals and the velocities of the upscaled well, without the model."""
        return Intervals(self.x, self.top, self.bottom, self.log)

    @property
    def depth(self) -> Array:
        """The depth of the middle of each interval, in metres."""
        return self.intervals.depth

    @property
    def mean(self) -> float:
        """The mean of ``model / log - 1``, with each interval weighted by its vertical traveltime."""
        return float(self.intervals.share @ (self.model / self.log - 1))

    @property
    def rms(self) -> float:
        """The RMS of ``model / log - 1``, with each interval weighted by its vertical traveltime."""
        return float(np.sqrt(self.intervals.share @ (self.model / self.log - 1) ** 2))
