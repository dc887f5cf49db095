"""A surface across which velocity may jump."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, ascending_axis, finite
from pylops_rom.errors import InputError


@dataclass(frozen=True, eq=False)
class Horizon:
    """A boundary between beds, across which the velocity from :func:`invert` or :func:`fwi` may jump.

    Parameters
    ----------
    x
        Ascending positions along the line in metres, ``(n,)``. The horizon ends at the first and the last position. A
        horizon with only one position is level, and runs along the whole line.
    z
        The depth at each position in metres, ``(n,)``, below the ground or the sea surface.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> rom.Horizon([0.0, 1000.0], [400.0, 500.0])([500.0, 2000.0]).tolist()
    [450.0, nan]
    """

    x: Array = field(repr=False)
    z: Array = field(repr=False)

    def __post_init__(self) -> None:
        x, z = ascending_axis("a horizon's x", self.x), finite("a horizon's z", self.z)
        if z.shape != x.shape:
            raise InputError(
                f"a horizon has {x.size} positions, but its depths have shape {z.shape}; "
                "give one depth for each position"
            )
        if z.min() < 0:
            raise InputError(f"a horizon cannot be {z.min():g} m deep; give depths below the surface, not elevations")
        vars(self).update(x=x, z=z)

    def __call__(self, x: ArrayLike) -> Array:
        """The depth in metres at positions ``x`` in metres, or NaN beyond the ends of the horizon."""
        beyond = np.nan if self.x.size > 1 else None
        return np.interp(np.asarray(x, dtype=float), self.x, self.z, left=beyond, right=beyond)
