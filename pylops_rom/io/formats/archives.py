"""NumPy's npz archives, with a format version and never with pickle."""

import math
import tokenize
import zipfile
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from pylops_rom.arrays import Array, finite
from pylops_rom.errors import FileFormatError
from pylops_rom.io.atomic import atomic_output
from pylops_rom.io.formats.headers import FORMAT_VERSION, check_version
from pylops_rom.io.formats.line_facts import NAMING_FACTS, as_key, line_with, naming_facts
from pylops_rom.io.reading import PathLike, existing_file, one_number
from pylops_rom.memory import require_memory
from pylops_rom.survey import MapLine

# What zipfile and NumPy raise between them for a damaged archive.
DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)
_NAMING = {as_key(fact): fact for fact in NAMING_FACTS}


def is_archive(path: PathLike) -> bool:
    """Whether a path is that of an npz file."""
    return Path(path).suffix.lower() == ".npz"


def write_archive(path: PathLike, line: MapLine, **arrays: Any) -> None:
    """Write arrays with the map line and the format version."""
    names = {as_key(fact): value for fact, value in naming_facts(line).items()}
    save_arrays(path, {"format_version": FORMAT_VERSION, "line": [line.angle, line.offset], **names, **arrays})


def save_arrays(path: PathLike, arrays: Mapping[str, Any]) -> None:
    """Save arrays as ``numpy.savez`` does, but atomically.

    On a full disk, the ``savez`` of NumPy 2.0 leaves its archive open and hides the cause.
    """
    with atomic_output(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, values in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asanyarray(values), allow_pickle=False)


def read_archive(path: PathLike, names: Collection[str]) -> tuple[dict[str, Array], MapLine, list[str]]:
    """Read an npz file. Return the requested arrays that it has, its map line, and the names of all its arrays."""
    file, arrays = existing_file(path), {}
    try:
        with zipfile.ZipFile(file) as archive:
            present = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
            wanted = [name for name in present if name in (*names, "line", "format_version", *_NAMING)]
            size = sum(_size(archive, name) for name in wanted)
            require_memory(2 * size, f"{path}: loading it", "store a smaller part, or store gathers as SEG-Y")
            for name in wanted:
                with archive.open(f"{name}.npy") as member:
                    arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
    except DAMAGE as error:
        raise FileFormatError(
            f"the file is not an npz archive of plain arrays, or is damaged ({error}); save it again with numpy.savez"
        ) from None
    check_version(one_number("format_version", arrays.pop("format_version", 0)))
    line = finite("line", arrays.pop("line", (0, 0)))
    if line.shape != (2,):
        raise FileFormatError(
            f"the array 'line' has shape {line.shape}; it must hold two numbers, an angle and an offset"
        )
    facts = {fact: one_number(key, arrays.pop(key)) for key, fact in _NAMING.items() if key in arrays}
    return arrays, line_with(float(line[0]), float(line[1]), facts), present


def require_arrays(arrays: Mapping[str, Array], names: Collection[str], present: list[str], what: str) -> None:
    """Refuse an archive that lacks one of the named arrays."""
    if missing := [name for name in names if name not in arrays]:
        raise FileFormatError(
            f"the file lacks {', '.join(missing)}, and holds {', '.join(present[:12]) or 'nothing'}; "
            f"an npz file of {what} must hold {', '.join(names)}"
        )


def stored_notes(arrays: Mapping[str, Array]) -> tuple[str, ...]:
    """The notes kept in an archive."""
    return tuple(str(note) for note in np.ravel(arrays.get("notes", ())))


def stated_bytes(stream: IO[bytes]) -> int:
    """The size in bytes that the header of an npy array claims. The data that follow may have another size."""
    old = np.lib.format.read_magic(stream) == (1, 0)
    shape, _, kind = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(stream)
    return abs(math.prod(shape)) * max(kind.itemsize, 1)


def _size(archive: zipfile.ZipFile, name: str) -> int:
    with archive.open(f"{name}.npy") as member:
        return stated_bytes(member)
