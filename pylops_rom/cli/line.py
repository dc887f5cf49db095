"""Choosing whether a command reads a line whole, or leaves it in its files."""

from dataclasses import replace

import pylops_rom as rom

#: The largest array of shots by receivers by samples that is read whole. A larger line stays in its files.
MOST_BYTES = 128e6


def is_short(files: "rom.GatherFiles") -> bool:
    """Whether a line is small enough to be read whole."""
    return 4 * files.source_x.size * files.receiver_x.size * files.time.size <= MOST_BYTES


def traces_of(files: "rom.GatherFiles") -> "rom.Traces":
    """Return a line's traces. A short line is read at once, so that all its faults are known before the work begins."""
    return replace(rom.Traces.of(files.read()), name=files.name) if is_short(files) else files.traces()
