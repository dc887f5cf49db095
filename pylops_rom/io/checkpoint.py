"""Saving a long run after every step, so that it can be resumed."""

import hashlib
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.atomic import check_output
from pylops_rom.io.formats.archives import save_arrays

FORMAT_VERSION = 3
#: The prefix of a digest of thinned traces. Earlier releases did not thin, so their digests cannot be compared.
THINNED = "thinned "
_EARLIER = "of_an_earlier_release"
_LEFT_OUT = ("name", "notes", "topography")
# Fields that format 1 did not have are skipped while they are None, so that its digests still match.
# A survey's topography is left out altogether, since it does not change a flattened model.
_ADDED = (
    *("layers", "datum", "ground", "sea_floor", "density", "q", "point_source", "band", "marine"),
    *("epsilon", "delta", "anisotropy", "delta_ratio"),
    *("wells", "hold", "min_velocity", "max_velocity", "horizons", "mutes", "prior"),
)


def fingerprint(*things: Any) -> str:
    """A digest of arrays, numbers, strings and dataclasses of them. A function is identified by its name."""
    digest = hashlib.sha256()
    pending = list(things)
    while pending:
        thing = pending.pop()
        if is_dataclass(thing):
            counted = [field.name for field in fields(thing) if field.compare and field.name not in _LEFT_OUT]
            values = {name: getattr(thing, name) for name in counted}
            pending += [value for name, value in values.items() if value is not None or name not in _ADDED]
        elif isinstance(thing, tuple | list):
            pending += [*thing, len(thing)]
        elif callable(thing):
            digest.update(getattr(thing, "__qualname__", type(thing).__qualname__).encode())
        elif thing is None or isinstance(thing, str):
            digest.update(repr(thing).encode())
        else:
            digest.update(repr(np.shape(thing)).encode())
            digest.update(np.ascontiguousarray(thing, dtype=float).data)
    return digest.hexdigest()


class Checkpoint:
    """Named records of arrays in one npz file, which is replaced atomically and holds no pickle.

    Parameters
    ----------
    path
        The file, or None to keep nothing.
    job
        A :func:`fingerprint` of the options. A file from another job is refused.
    resume
        Whether to load the file, if it is there.
    """

    def __init__(self, path: str | os.PathLike[str] | None, job: str, *, resume: bool) -> None:
        if resume and path is None:
            raise InputError("resume needs the path of a checkpoint; give the checkpoint file of the interrupted run")
        self._path, self._part = None if path is None else Path(path), ""
        self._arrays: dict[str, Any] = {"checkpoint_version": FORMAT_VERSION, "job": job}
        self._send: Callable[..., None] | None = None
        if self._path is not None:
            check_output(self._path)
            if resume and self._path.exists():
                self._arrays = _migrated(self._read(self._path, job))

    @property
    def is_kept(self) -> bool:
        """Whether there is a file to save to."""
        return self._path is not None

    def part(self, name: str) -> "Checkpoint":
        """A view of the same file, whose records are kept apart from all others by the prefix ``name``."""
        view = copy(self)
        view._part = f"{self._part}{name}_"
        return view

    def detached(self) -> "Checkpoint":
        """A copy with only this part's records, for a worker that cannot reach the file. See :meth:`send_to`."""
        view = copy(self)
        view._arrays = {key: value for key, value in self._arrays.items() if key.startswith(self._part)}
        return view

    def send_to(self, send: Callable[..., None]) -> None:
        """Make a detached part pass the arguments of each :meth:`save` to ``send``, instead of writing the file."""
        self._send = send

    def has(self, name: str) -> bool:
        """Whether there is a record of that name."""
        return f"{self._part}{name}.data" in self._arrays

    def load(self, name: str, data: str, *, is_derived: bool = False) -> dict[str, Any] | None:
        """The record saved under ``name``, if any. ``data`` is the fingerprint of the traces that it came from.

        ``is_derived`` says that the fingerprint depends on picks. An earlier release may have picked differently, so a
        record of that release which does not match is ignored instead of refused.
        """
        prefix = f"{self._part}{name}."
        record = {key.removeprefix(prefix): value for key, value in self._arrays.items() if key.startswith(prefix)}
        if not record:
            return None
        stored, is_earlier = str(record.pop("data")), record.pop(_EARLIER, False)
        if stored != data and is_earlier and is_derived:
            return None
        if stored != data and not (is_earlier and data.startswith(THINNED)):
            raise FileFormatError(
                f"{self._path}: this checkpoint was made from other data; delete it, or run without resuming"
            )
        return {key: np.asarray(value).item() if np.ndim(value) == 0 else value for key, value in record.items()}

    def save(self, name: str, data: str, record: Mapping[str, Any]) -> None:
        """Replace the record ``name``, and write the file."""
        if self._path is None:
            return
        self._arrays.pop(f"{self._part}{name}.{_EARLIER}", None)
        self._arrays.update({f"{self._part}{name}.{key}": value for key, value in {**record, "data": data}.items()})
        if self._send is None:
            save_arrays(self._path, self._arrays)
        else:
            self._send(name, data, record)

    @staticmethod
    def _read(path: Path, job: str) -> dict[str, Array]:
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                arrays = dict(stored)
            version, stored_job = int(arrays["checkpoint_version"]), str(arrays["job"])
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
            raise FileFormatError(
                f"{path}: the file is damaged, or holds no checkpoint; delete it, or run without resuming"
            ) from None
        if version > FORMAT_VERSION:
            raise FileFormatError(
                f"{path}: this checkpoint has format version {version}, "
                f"but this release reads only up to version {FORMAT_VERSION}; upgrade pylops-rom"
            )
        if stored_job != job:
            raise FileFormatError(
                f"{path}: this checkpoint comes from other options or another survey; "
                "give the same options as in the first run, or run without resuming"
            )
        return arrays


def _migrated(arrays: dict[str, Any]) -> dict[str, Any]:
    """The arrays of a checkpoint, converted to the current format.

    Before format 3, traces were never thinned, so the records of such a file are marked until they are replaced. Its
    sub-arrays had numbered records, which now become tiles. The first record may also be that of a whole line.
    """
    if arrays["checkpoint_version"] < FORMAT_VERSION:
        numbered = filter(None, (re.fullmatch(r"array(\d+)\.(\w+)", key) for key in arrays))
        arrays |= {f"stretch{match[1]}_array0.{match[2]}": arrays[match[0]] for match in numbered}
        arrays |= {key.removesuffix("data") + _EARLIER: True for key in arrays if key.endswith(".data")}
    return arrays | {"checkpoint_version": FORMAT_VERSION}


#: A checkpoint that saves nothing.
NO_CHECKPOINT = Checkpoint(None, "", resume=False)
