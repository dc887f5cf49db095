"""What every reader shares: errors that name the file, and notes on what was done."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, finite
from pylops_rom.errors import FileFormatError, InputError, OutputError, RomWarning
from pylops_rom.limits import spelled

PathLike: TypeAlias = str | os.PathLike[str]

logger = logging.getLogger(__name__)


class Note(str):
    """A note with a ``kind``. Notes of one kind differ only in what they count.

    Notes of the kind ``"header"`` say that the geometry, the times or the amplitudes may be wrong.
    """

    kind: str


@dataclass
class Notes:
    """What a reader found and did. The doubts among them become warnings once the read has succeeded."""

    lines: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def add(self, text: str, *, doubt: bool = False, kind: str | None = None) -> None:
        """Keep a note, only once even if several files give rise to it. A ``doubt`` will become a warning."""
        if kind is not None:
            text = Note(text)
            text.kind = kind
        if text not in self.lines:
            self.lines.append(text)
            if doubt:
                self.doubts.append(text)


@contextmanager
def naming(name: PathLike) -> Iterator[None]:
    """Put a file's name before the errors raised inside, unless an inner block has named a file."""
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        raise _named(FileFormatError, name, f"cannot be read: {error.strerror or error}") from None
    except InputError as error:
        if hasattr(error, "filename"):
            raise
        raise _named(type(error), name, str(error)) from None


@contextmanager
def reading(name: PathLike) -> Iterator[Notes]:
    """Name the file in errors, and on success log the notes and warn of the doubts."""
    notes = Notes()
    with naming(name):
        yield notes
    for line in notes.lines:
        if line in notes.doubts:
            warnings.warn(f"{name}: {line}", RomWarning, stacklevel=_caller_level())
        else:
            logger.info("%s: %s", name, line)


def existing_file(path: PathLike) -> Path:
    """Return the path of an ordinary file that is not empty, or say what stands there instead."""
    file = Path(path)
    if not file.exists():
        raise FileFormatError("there is no such file; check the name and the folder")
    if not file.is_file():
        raise FileFormatError("this is a folder, a pipe or a device; give an ordinary file")
    if not file.stat().st_size:
        raise FileFormatError("the file is empty (0 bytes); copy or export it again")
    return file


def option(keyword: str) -> str:
    """An option as Python and the command line spell it, such as ``start_time= (--start-time)``."""
    return spelled(keyword)


def counted(number: int | np.integer, noun: str) -> str:
    """A number with its noun: '1 trace', '1,200 traces'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def one_number(name: str, value: ArrayLike) -> float:
    """Return a finite number, or refuse it."""
    number = finite(name, value)
    if number.size != 1:
        raise InputError(f"{name} must be one number, but {number.size} were given")
    return float(number.item())


def single_precision(values: Array) -> Array:
    """Return finite values in float32, or refuse them if their scale is beyond it."""
    largest = max(float(values.max(initial=0)), -float(values.min(initial=0)))
    if largest and not 1e-37 < largest < 3.4e38:
        raise InputError(f"the largest value, {largest:.3g}, is outside the range of 32-bit floats; rescale the values")
    return values.astype(np.float32, copy=False)


def _named(kind: type[InputError], name: PathLike, cause: str) -> InputError:
    error = kind(f"{name}: {cause}")
    vars(error)["filename"] = str(name)
    return error


def _caller_level() -> int:
    """The stack level of the first frame outside this package, so that warnings point at the user's line."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("pylops_rom.io", "contextlib")):
        frame, level = frame.f_back, level + 1
    return level
