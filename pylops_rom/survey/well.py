"""A well's velocity log, or its check shots."""

from dataclasses import dataclass, field, replace

import numpy as np

from pylops_rom.arrays import Array, finite
from pylops_rom.errors import InputError
from pylops_rom.survey.topography import Topography

_GAP = 5.0  # An interval of over this many times a log's median interval is a gap, in which nothing is known.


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
        The one-way vertical times of check shots in seconds, ``(n,)``, given instead of ``velocity``. Only their
        differences are used, so they may start from any datum.
    name
        The name of the well in notes and figures.
    datum
        The elevation in metres that ``z`` counts from. If it is None, ``z`` counts from the sea surface or the ground.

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
            raise InputError(
                f"{self.name} needs exactly one of velocity (a log) and time (check shots); to use both, make two wells"
            )
        kind = "velocity" if self.time is None else "time"
        x, z, values = (finite(f"{name} of {self.name}", getattr(self, name)) for name in ("x", "z", kind))
        if z.ndim != 1 or z.size < 2 or values.shape != z.shape or x.size not in (1, z.size):
            raise InputError(
                f"{self.name} needs at least two depths, a {kind} for each depth, "
                "and either one x or an x for each depth"
            )
        if not (np.diff(z) > 0).all():
            raise InputError(
                f"the depths of {self.name} must ascend, but {z[1:][np.diff(z) <= 0][0]:g} m is no deeper than "
                "the depth before it"
            )
        if not ((values if self.time is None else np.diff(values)) > 0).all():
            rule = "be positive" if self.time is None else "grow with depth"
            raise InputError(f"the {kind} of {self.name} must {rule}; remove any null values")
        vars(self).update({"x": np.broadcast_to(x.ravel(), z.shape).copy(), "z": z, kind: values})

    @property
    def interval_velocity(self) -> Array:
        """The velocity in m/s between consecutive depths, ``(n − 1,)``. It is NaN across a gap in a log."""
        thickness = np.diff(self.z)
        if self.velocity is None:
            return thickness / np.diff(np.asarray(self.time))
        mean = 2 / (1 / self.velocity[1:] + 1 / self.velocity[:-1])
        return np.where(thickness > _GAP * np.median(thickness), np.nan, mean)

    def below_ground(self, topography: Topography | None) -> "Well":
        """The same well with its depths counted from the ground, or from elevation zero if ``topography`` is None."""
        if self.datum is None:
            return self
        ground = 0.0 if topography is None else topography.datum - topography.depth(self.x)
        return replace(self, z=self.z - self.datum + ground, datum=None)
