"""A part of every gather that is not to be fitted."""

from dataclasses import dataclass, field

import numpy as np

from pylops_rom.arrays import Array, ascending_axis, finite
from pylops_rom.errors import InputError


@dataclass(frozen=True, eq=False)
class Mute:
    """A window in offset and time that :func:`invert` and :func:`fwi` leave out of every gather.

    First-break picks that lie in the window are left out too.

    Parameters
    ----------
    offset
        Two or more ascending distances from the source in metres, ``(n,)``, which apply on both sides of the source.
        Traces outside this range are not muted.
    start, end
        The times in seconds on the data's axis at which the mute starts and ends: one for each offset, or one for
        all. They are interpolated linearly.

    Examples
    --------
    Ground roll that travels at 200 to 400 m/s:

    >>> import pylops_rom as rom
    >>> cone = rom.Mute([0.0, 400.0], start=[0.0, 1.0], end=[0.1, 2.1])
    >>> cone.clearance(-200.0, [0.25, 0.8]).tolist()
    [0.25, 0.0]
    """

    offset: Array = field(repr=False)
    start: Array = field(repr=False)
    end: Array = field(repr=False)

    def __post_init__(self) -> None:
        offset = ascending_axis("a mute's offset", self.offset)
        if offset.size < 2 or offset[0] < 0:
            raise InputError(
                "a mute needs at least two offsets, and none may be negative, "
                "since it applies to both sides of the source"
            )
        times = {name: finite(f"a mute's {name}", getattr(self, name)) for name in ("start", "end")}
        if any(own.shape not in ((), offset.shape) for own in times.values()):
            raise InputError(
                f"the times of a mute do not match its {offset.size} offsets; "
                "give a start and an end for each offset, or one of each for all"
            )
        if (times["end"] < times["start"]).any():
            raise InputError("a mute ends before it starts; give the earlier time first")
        vars(self).update({name: own + 0 * offset for name, own in times.items()}, offset=offset)

    def clearance(self, offset: Array | float, time: Array | float) -> Array:
        """How far each ``time`` lies from the mute at its ``offset`` in metres, in seconds.

        The result is zero inside the mute, and infinite at offsets that the mute does not cover.
        """
        start, end = (np.interp(np.abs(offset), self.offset, own, np.inf, np.inf) for own in (self.start, self.end))
        return np.maximum(np.maximum(start - time, time - end), 0)
