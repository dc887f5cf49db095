"""The import path under which :mod:`pylops_rom.zero_offset.traces` was released, kept for compatibility."""

from pylops_rom.zero_offset.traces import VelocityProfile, invert_1d

__all__ = ["VelocityProfile", "invert_1d"]
