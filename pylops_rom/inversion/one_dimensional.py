"""The released home of :mod:`pylops_rom.zero_offset.traces`."""

from pylops_rom.zero_offset.traces import VelocityProfile, invert_1d

__all__ = ["VelocityProfile", "invert_1d"]
