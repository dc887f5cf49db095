"""Showing the progress of a command: bars on a terminal, and plain lines in a log.

A separate thread shows the progress at fixed intervals, however slow a step or quick a loop may be.
"""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from pylops_rom.cli import terminal
from pylops_rom.cli.time_left import Row, Tracker
from pylops_rom.progress import watching

FIRST_LINE = 3.0  # Seconds. A bad option or header is refused before that, and so stays the only line.
BETWEEN_LINES = 10.0  # Seconds: often enough to show that a run is alive, and only 360 lines an hour.
_BETWEEN_FRAMES = 0.25  # Seconds.
_BAR = 20  # Characters.
_UNNAMED = Row("working", 0, None)


class Lines:
    """Shows progress as a new line each time, for a pipe or a file."""

    def __init__(self, tracker: Tracker, stream: TextIO) -> None:
        self._tracker, self._stream = tracker, stream
        self.first, self.interval = FIRST_LINE, BETWEEN_LINES

    def show(self) -> None:
        """Print the time so far and the open stages."""
        parts = [
            " ".join(filter(None, [row.label, row.pieces, row.left and f"({row.left})"]))
            for row in self._tracker.rows() or [_UNNAMED]
        ]
        terminal.write(f"progress: {_on_a_clock(self._tracker.elapsed)} {', '.join(parts)}", self._stream)

    def erase(self) -> None:
        """Do nothing, since printed lines cannot be erased."""


class Bars:
    """Shows progress as a bar for each open stage, redrawn in place."""

    first = interval = _BETWEEN_FRAMES

    def __init__(self, tracker: Tracker, console: Any) -> None:
        self._tracker, self._console = tracker, console
        self._live: Any = None

    def show(self) -> None:
        """Draw the bars in their current state."""
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        table, elapsed = Table.grid(padding=(0, 1)), _on_a_clock(self._tracker.elapsed)
        for index, row in enumerate(self._tracker.rows() or [_UNNAMED]):
            bar = ProgressBar(row.total, row.done, _BAR)
            table.add_row("" if index else elapsed, row.label, bar, row.pieces, str(row.left or ""))
        with terminal.PRINTING, suppress(OSError):
            if self._live is None:
                plain: dict[str, Any] = {"auto_refresh": False, "redirect_stdout": False, "redirect_stderr": False}
                self._live = Live(console=self._console, transient=True, **plain)
                self._live.start()
            self._live.update(table, refresh=True)

    def erase(self) -> None:
        """Clear the bars off the screen, until they are next shown."""
        live, self._live = self._live, None
        if live is not None:
            with suppress(OSError):
                live.stop()


def view_of(tracker: Tracker, stream: TextIO) -> Lines | Bars:
    """Return bars if the stream is a terminal that can redraw them, and otherwise lines."""
    if stream is not None and stream.isatty():
        from rich.console import Console

        if (console := Console(file=stream, markup=False)).is_interactive:
            return Bars(tracker, console)
    return Lines(tracker, stream)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the stages of a block while it runs."""
    tracker, over = Tracker(time.monotonic), threading.Event()
    view = view_of(tracker, sys.stdout)
    thread = threading.Thread(target=keep_showing, args=(view, over), name="progress", daemon=True)
    with terminal.erasing(view.erase), watching(tracker):
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()


def keep_showing(view: Lines | Bars, over: threading.Event) -> None:
    """Show the view at its own interval, until the event ``over`` is set."""
    wait = view.first
    while not over.wait(wait):
        view.show()
        wait = view.interval


def _on_a_clock(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
