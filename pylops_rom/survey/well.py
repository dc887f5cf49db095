"""A well's velocity log, or its check shots."""

from dataclasses import dataclass, field, replace

import numpy as np

from pylops_rom.arrays import Array, finite
from pylops_rom.errors import InputError
from pylops_rom.survey.topography import Topography

_GAP = 5.0  # Times a log's usual interval. Nothing is known across a longer one.


@dataclass(frozen=True, eq=False)
class Well:
    """A velocity log, or check shots, in a well on the line.

    Parameters
    ----------
    x
        The position along the line in metres: one number, or one for each depth if the well is deviated.
    z
        Ascending true vertical depths in metres, ``(n,)``. A log may have gaps.
    velocity
        The log's vertical velocity at those depths in m/s, ``(n,)``.
    time
        In place of a log: the check shots' one-way vertical times in seconds, ``(n,)``. Only their differences count,
        so they may start from any datum.
    name
        What notes and figures call it.
    datum
        The elevation in metres that ``z`` counts from. With None it counts from the sea's surface or the ground.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> well = rom.Well(4500.0, [500.0, 1000.0, 1600.0], time=[0.3, 0.55, 0.75], name="A-1")
    >>> well.interval_velocity.round().tolist()
    [2000.0, 3000.0]
    """

    x: Array = field(repr=False)
    z: Array = field(repr=False)
    velocity: Array | None = field(default=None, repr=False)
    time: Array | None = field(default=None, kw_only=True, repr=False)
    name: str = field(default="well", kw_only=True)
    datum: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if (self.velocity is None) == (self.time is None):
            raise InputError(f"{self.name}: give a log's velocity or check shots' time, and make two wells for both")
        kind = "velocity" if self.time is None else "time"
        x, z, values = (finite(f"{name} of {self.name}", getattr(self, name)) for name in ("x", "z", kind))
        if z.ndim != 1 or z.size < 2 or values.shape != z.shape or x.size not in (1, z.size):
            raise InputError(f"{self.name} needs two depths or more, a {kind} for each, and one x or one for each")
        if not (np.diff(z) > 0).all():
            raise InputError(f"the depths of {self.name} must ascend, but do not at {z[1:][np.diff(z) <= 0][0]:g} m")
        if not ((values if self.time is None else np.diff(values)) > 0).all():
            rule = "be positive" if self.time is None else "grow with depth"
            raise InputError(f"the {kind} of {self.name} must {rule}; leave out its null values")
        vars(self).update({"x": np.broadcast_to(x.ravel(), z.shape).copy(), "z": z, kind: values})

    @property
    def interval_velocity(self) -> Array:
        """Between each two depths in m/s, ``(n − 1,)``; NaN across a gap in a log."""
        thickness = np.diff(self.z)
        if self.velocity is None:
            return thickness / np.diff(np.asarray(self.time))
        mean = 2 / (1 / self.velocity[1:] + 1 / self.velocity[:-1])
        return np.where(thickness > _GAP * np.median(thickness), np.nan, mean)

    def below_ground(self, topography: Topography | None) -> "Well":
        """The same with depths from the ground of ``topography``; or with None, from an elevation of zero."""
        if self.datum is None:
            return self
        ground = 0.0 if topography is None else topography.datum - topography.depth(self.x)
        return replace(self, z=self.z - self.datum + ground, datum=None)
