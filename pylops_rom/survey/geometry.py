"""Where the sources and receivers stand."""

from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, ascending_axis, finite
from pylops_rom.errors import InputError

Surface: TypeAlias = Literal["rigid", "free", "absorbing"]
#: The reflection coefficient of each kind of surface.
MIRROR = {"rigid": 1, "free": -1, "absorbing": 0}


def check_surface(surface: str) -> None:
    """Refuse an unknown kind of top boundary."""
    if surface not in get_args(Surface):
        raise InputError(f"surface must be 'rigid', 'free' or 'absorbing', not {surface!r}")


@dataclass(frozen=True, eq=False, init=False)
class Geometry:
    """The sources and receivers of a 2D line.

    Parameters
    ----------
    source_x, receiver_x
        Ascending positions along the line in metres, ``(ns,)`` and ``(nr,)``. The receivers default to the sources'
        positions.
    source_z, receiver_z
        Depths below the surface in metres: one depth for all, or one for each source or receiver.
    live
        ``(ns, nr)``, False where a receiver does not record a shot. By default every receiver records every shot.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> geometry = rom.Geometry([0.0, 50.0], [100.0, 125.0, 150.0], source_z=6.0, receiver_z=8.0)
    >>> geometry.offsets.tolist()
    [[100.0, 125.0, 150.0], [50.0, 75.0, 100.0]]
    >>> geometry.extent
    (0.0, 150.0)
    """

    source_x: Array
    receiver_x: Array
    source_z: Array
    receiver_z: Array
    live: Array

    def __init__(
        self,
        source_x: ArrayLike,
        receiver_x: ArrayLike | None = None,
        *,
        source_z: ArrayLike = 0.0,
        receiver_z: ArrayLike = 0.0,
        live: ArrayLike | None = None,
    ) -> None:
        sources = ascending_axis("source_x", source_x)
        receivers = sources if receiver_x is None else ascending_axis("receiver_x", receiver_x)
        shape = (sources.size, receivers.size)
        recorded = np.ones(shape, bool) if live is None else np.array(live, dtype=bool)
        if recorded.shape != shape:
            raise InputError(f"live has shape {recorded.shape}, but the sources and receivers make {shape}")
        vars(self).update(
            source_x=sources,
            receiver_x=receivers,
            source_z=sensor_depths("source_z", source_z, sources.size),
            receiver_z=sensor_depths("receiver_z", receiver_z, receivers.size),
            live=recorded,
        )

    @property
    def offsets(self) -> Array:
        """The signed offsets in metres, ``(ns, nr)``: the receiver's position minus the source's."""
        return self.receiver_x - self.source_x[:, None]

    @property
    def extent(self) -> tuple[float, float]:
        """The first and the last position of any source or receiver, in metres."""
        first = min(self.source_x[0], self.receiver_x[0])
        return float(first), float(max(self.source_x[-1], self.receiver_x[-1]))


class Sensors(Protocol):
    """Any object that has the depths of its sources and receivers."""

    @property
    def source_z(self) -> Array:
        """The depths of the sources in metres."""

    @property
    def receiver_z(self) -> Array:
        """The depths of the receivers in metres."""


def check_depths(geometry: Sensors, surface: Surface) -> None:
    """Refuse an unknown surface, and sources or receivers at depth zero on a free surface."""
    check_surface(surface)
    if surface == "free" and not (geometry.source_z.all() and geometry.receiver_z.all()):
        raise InputError(
            "pressure is zero on a free surface, so sources and receivers at depth 0 record nothing; "
            "give their depths (source_z and receiver_z, or --source-depth and --receiver-depth)"
        )


def shown_receivers(live: Array) -> Array:
    """The indices of the receivers to show for a shot, given its mask of live traces.

    A few gaps in the spread are dead traces, and are shown. Many gaps are the positions of a streamer at other shots,
    and are left out.
    """
    heard = np.flatnonzero(live)
    spread = np.arange(heard[0], heard[-1] + 1)
    return spread if 3 * heard.size > 2 * spread.size else heard


def sensor_depths(name: str, values: ArrayLike, count: int) -> Array:
    """One checked depth for each of ``count`` sensors."""
    depths = finite(name, values)
    if depths.shape not in ((), (count,)):
        raise InputError(f"{name} has shape {depths.shape}; give one depth for all, or {count} depths, one for each")
    if (depths < 0).any():
        raise InputError(f"{name} is a depth below the surface and cannot be {depths.min():g} m; give 0 or more")
    return np.broadcast_to(depths, (count,)).copy()
