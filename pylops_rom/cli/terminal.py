"""Everything that is printed. Progress and results go to stdout; warnings and errors to stderr, a line each."""

import re
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

import pylops_rom as rom

Rows: TypeAlias = Iterable[tuple[str, str]]

# The library names an option as Python and as the command line spell it.
_BOTH_SPELLINGS = ((r"\w+= \((--[\w-]+)\)", r"\1"), (r"\(\w+, (--[\w-]+)\)", r"(\1)"))

_held: list[str] = []
_seen: list[str] = []
_erasers: list[Callable[[], None]] = []
#: Held by the thread that writes to the screen.
PRINTING = threading.RLock()


def one_line(message: object) -> str:
    """A message on one line, with options spelled as flags, and no control characters from a file or its name."""
    text = " ".join(str(message).split())
    for pattern, flag in _BOTH_SPELLINGS:
        text = re.sub(pattern, flag, text)
    return "".join(character if character.isprintable() else "?" for character in text)


def say(text: str = "") -> None:
    """Print a line of results."""
    write(text, sys.stdout)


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
    """Print the warnings so far. They are held until the work is under way, so that a refusal stays one line."""
    while _held:
        write(f"warning: {_held.pop(0)}", sys.stderr)


def unwarned(notes: Iterable[str]) -> list[str]:
    """The notes, once each, that have not been given as warnings."""
    return [
        note
        for note in dict.fromkeys(map(one_line, notes))
        if not any(seen.endswith(re.split(r" m(?: \([^()]*\))?: ", note)[-1]) for seen in _seen)
    ]


def fail(message: str) -> None:
    """Print an error, with the warnings not yet shown, since one of them may be its cause."""
    earlier = f" (warned before: {' '.join(_held)})" if _held else ""
    _held.clear()
    write(f"error: {one_line(message)}{earlier}", sys.stderr)


def _show(message: object, *_: Any, **__: Any) -> None:
    if not isinstance(message, DeprecationWarning):  # A dependency's deprecations do not concern the user.
        warn(message)
    if isinstance(message, rom.ClusterWarning):
        release_warnings()


@contextmanager
def collecting_warnings() -> Iterator[None]:
    """Pass the Python warnings of a block to :func:`warn`, and print any that are still held at its end."""
    _seen.clear()
    with warnings.catch_warnings():
        warnings.simplefilter("always", rom.RomWarning)
        warnings.showwarning = _show
        try:
            yield
        finally:
            release_warnings()


@contextmanager
def unheard() -> Iterator[list[str]]:
    """Collect the warnings of a block in the list that is yielded, instead of printing them."""
    heard: list[str] = []
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *more, **named: (
            _show(message)
            if isinstance(message, rom.ClusterWarning | DeprecationWarning)
            else heard.append(str(message))
        )
        yield heard


@contextmanager
def renaming(flag: str, name: str) -> Iterator[None]:
    """Replace ``flag`` by ``name`` in the errors and warnings of a block."""
    first = len(_held)
    try:
        yield
    except rom.InputError as error:
        error.args = (str(error).replace(flag, name),)
        raise
    finally:
        _held[first:] = [text.replace(flag, name) for text in _held[first:]]


def under_way(*_: object) -> None:
    """Print the held warnings. This is the ``progress`` callback, whose first call means that the input is accepted."""
    release_warnings()


@contextmanager
def erasing(erase: Callable[[], None]) -> Iterator[None]:
    """Call ``erase`` before each line that is printed in a block, and at its end."""
    _erasers.append(erase)
    try:
        yield
    finally:
        with PRINTING:
            _erasers.pop()()


def write(text: str, stream: Any) -> None:
    """Print a line without letting another thread's output break into it."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    # A closed pipe or a full log must not end a long run.
    with PRINTING, suppress(OSError):
        for erase in _erasers:
            erase()
        print(text.encode(encoding, "replace").decode(encoding), file=stream, flush=True)
