"""The traces of a run."""

from dataclasses import replace

import pylops_rom as rom

#: Of shots by receivers by samples. A larger line stays in its files.
MOST_BYTES = 128e6


def is_short(files: "rom.GatherFiles") -> bool:
    """Whether a line is quickly read whole."""
    return 4 * files.source_x.size * files.receiver_x.size * files.time.size <= MOST_BYTES


def traces_of(files: "rom.GatherFiles") -> "rom.Traces":
    """A short line is read at once, so that all its faults are known before the work begins."""
    return replace(rom.Traces.of(files.read()), name=files.name) if is_short(files) else files.traces()
