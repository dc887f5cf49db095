"""Everything that is printed. Results and progress go to stdout; warnings and errors to stderr, a line each."""

import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

import pylops_rom as rom

Progress: TypeAlias = Callable[[str, int, int], None]
Rows: TypeAlias = Iterable[tuple[str, str]]

# The library names an option as Python and as the command line spell it.
_BOTH_SPELLINGS = ((r"\w+= \((--[\w-]+)\)", r"\1"), (r"\(\w+, (--[\w-]+)\)", r"(\1)"))

_held: list[str] = []
_seen: list[str] = []


def one_line(message: object) -> str:
    """A message on one line, with options spelled as flags, and no control characters from a file or its name."""
    text = " ".join(str(message).split())
    for pattern, flag in _BOTH_SPELLINGS:
        text = re.sub(pattern, flag, text)
    return "".join(character if character.isprintable() else "?" for character in text)


def say(text: str = "") -> None:
    """Print a line of results."""
    _print(text, sys.stdout)


def table(rows: Rows) -> None:
    """Print labelled lines."""
    for label, text in rows:
        say(f"{label:18}{one_line(text)}")


def warn(message: object) -> None:
    """Keep a warning, once, until :func:`release_warnings`."""
    text = one_line(message)
    if text not in _seen:
        _seen.append(text)
        _held.append(text)


def retract(start: str) -> None:
    """Drop the warnings not yet shown that begin with ``start``."""
    _held[:] = [text for text in _held if not text.startswith(one_line(start))]


def release_warnings() -> None:
    """Print the warnings so far. They wait until the work is under way, so that a refusal stays one line."""
    while _held:
        _print(f"warning: {_held.pop(0)}", sys.stderr)


def unwarned(notes: Iterable[str]) -> list[str]:
    """The notes, once each, that have not been given as warnings."""
    return [
        note
        for note in dict.fromkeys(map(one_line, notes))
        if not any(seen.endswith(note.rpartition(" m: ")[2]) for seen in _seen)
    ]


def fail(message: str) -> None:
    """Print an error, with the warnings not yet shown, since one of them may be its cause."""
    earlier = f" (warned before: {' '.join(_held)})" if _held else ""
    _held.clear()
    _print(f"error: {one_line(message)}{earlier}", sys.stderr)


def _show(message: object, *_: Any, **__: Any) -> None:
    if not isinstance(message, DeprecationWarning):  # What one library tells another is nothing to the user.
        warn(message)
    if isinstance(message, rom.ClusterWarning):
        release_warnings()


@contextmanager
def collecting_warnings() -> Iterator[None]:
    """Turn Python's warnings into ours."""
    _seen.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("always", rom.RomWarning)
        warnings.showwarning = _show
        try:
            yield
        finally:
            release_warnings()


@contextmanager
def renaming(flag: str, name: str) -> Iterator[None]:
    """Make the errors and warnings of a block name another flag."""
    first = len(_held)
    try:
        yield
    except rom.InputError as error:
        error.args = (str(error).replace(flag, name),)
        raise
    finally:
        _held[first:] = [text.replace(flag, name) for text in _held[first:]]


@contextmanager
def progress(*, quiet: bool, in_shots: bool = False) -> Iterator[Progress]:
    """A callback for the library: bars on a terminal, and a few plain lines in a log.

    Shots would flood a log, so they are shown, a few times a run, only for work that is counted ``in_shots`` alone.
    """
    if quiet:
        yield lambda *_: release_warnings()
    elif sys.stdout.isatty():
        with _bars() as show:
            yield _reworded(show)
    else:
        yield _reworded(_shot_lines() if in_shots else _plain_line)


def _reworded(show: Progress) -> Progress:
    """To the library's callers iterations are 'sweeps', which to a geophysicist are a vibrator's."""
    return lambda label, done, total: show("iterations" if label == "sweeps" else label, done, total)


def _shot_lines() -> Progress:
    quarter = 0

    def show(label: str, done: int, total: int) -> None:
        nonlocal quarter
        _plain_line(label, done, total)
        if label == "shots" and quarter != (quarter := 4 * done // total) > 0:
            say(f"{label}: {done} of {total}")

    return show


def _plain_line(label: str, done: int, total: int) -> None:
    release_warnings()
    if label not in ("shots", "wavenumbers"):
        say(f"{label}: {done} of {'at most ' * (done < total and label == 'iterations')}{total}")


@contextmanager
def _bars() -> Iterator[Progress]:
    from rich import progress as bars

    columns = "{task.description:12}", bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeElapsedColumn()
    with bars.Progress(bars.SpinnerColumn(), *columns, transient=True, redirect_stderr=sys.stderr.isatty()) as display:
        waiting, tasks = display.add_task("preparing", total=None), {}

        def show(label: str, done: int, total: int) -> None:
            release_warnings()
            display.update(waiting, visible=False)
            if label not in tasks:
                tasks[label] = display.add_task(label)
            elif done < display.tasks[tasks[label]].completed:
                display.reset(tasks[label])
            display.update(tasks[label], completed=done, total=total)

        yield show


def _print(text: str, stream: Any) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    # A closed pipe or a full log must not end a long run.
    with suppress(OSError):
        print(text.encode(encoding, "replace").decode(encoding), file=stream, flush=True)
