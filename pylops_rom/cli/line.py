"""The gathers of a run, with what the reader found in their samples."""

import pylops_rom as rom

#: Of samples. A larger line is read a window at a time.
MOST_BYTES = 128e6


class Line:
    """A :class:`GatherSource` that keeps the reader's notes, such as those on dead receivers, for the summary."""

    def __init__(self, files: "rom.GatherFiles") -> None:
        self.name, self.line, self.time = files.name, files.line, files.time
        self.source_x, self.receiver_x = files.source_x, files.receiver_x
        self.source_z, self.receiver_z, self.topography = files.source_z, files.receiver_z, files.topography
        self.sea_floor, self.longest_offsets = files.sea_floor, files.longest_offsets
        # Read at once, a short line gets exact counts instead of one for each overlapping window.
        short = 4 * self.source_x.size * self.receiver_x.size * self.time.size <= MOST_BYTES
        self._source = files.read() if short else files
        self._found: dict[str, str] = {}

    @property
    def notes(self) -> list[str]:
        """Those on the whole line, then each kind that a window added, with the first window that had it."""
        return [*self._source.notes, *self._found.values()]

    def window(self, first: float, last: float) -> "rom.Gathers":
        """The traces whose source and receiver both lie from ``first`` to ``last`` metres."""
        return self._noted(self._source.window(first, last))

    def window_of_shots(self, shots: tuple[float, float], first: float, last: float) -> "rom.Gathers":
        """That window, from which the sources outside the two positions ``shots`` may be missing."""
        if isinstance(self._source, rom.Gathers):
            return self.window(first, last)
        return self._noted(self._source.window_of_shots(shots, first, last))

    def _noted(self, gathers: "rom.Gathers") -> "rom.Gathers":
        for note in gathers.notes:
            if note not in self._source.notes:
                # Each station that is named is news; mere counts are not.
                kind = getattr(note, "kind", note)
                start, end = gathers.extent
                self._found.setdefault(kind, f"From {start:.8g} to {end:.8g} m: {note}")
        return gathers
