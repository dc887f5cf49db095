"""Applying mutes to traces as they are read, to the weights of a misfit, and to picks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import ramp
from pylops_rom.survey import Gathers, GatherSource, Mute, Picks, Traces


def mute_weights(mutes: Sequence[Mute], offset: Array, time: Array, frequency: float) -> Array:
    """Weights ``(..., nt)`` for traces at ``offset``: zero in the mutes, rising to one a period of ``frequency`` away.

    The taper lies outside the mutes, where filters have smeared the edge of what was cut out.
    """
    return ramp(frequency * _clearance(mutes, offset[..., None], time)).astype(np.float32)


def are_clear(mutes: Sequence[Mute], picks: Picks, margin: float = 0.0) -> Array:
    """Which picks lie more than ``margin`` seconds outside every mute."""
    return _clearance(mutes, picks.offset, picks.time + picks.delay) > margin


def muted(source: GatherSource, mutes: Sequence[Mute]) -> GatherSource:
    """The traces with zeros in the mutes, so that no measurement sees the muted samples."""
    cut = _Cut(tuple(mutes), source.time)
    if not isinstance(source, Gathers):
        return Traces.of(source).altered(cut)
    data = np.stack([cut(gather, offset) for gather, offset in zip(source.data, source.offsets, strict=True)])
    place = {name: getattr(source, name) for name in ("line", "notes", "topography", "sea_floor")}
    return Gathers.on(source, data, source.time, **place)


@dataclass(frozen=True, eq=False)
class _Cut:
    mutes: tuple[Mute, ...]
    time: Array

    def __call__(self, samples: Array, offset: Array) -> Array:
        return samples * (_clearance(self.mutes, offset[:, None], self.time) > 0)


def _clearance(mutes: Sequence[Mute], offset: Array, time: Array) -> Array:
    return reduce(np.minimum, (mute.clearance(offset, time) for mute in mutes))
