"""Saving a long run after every step, so that it can be resumed."""

import hashlib
import os
import zipfile
import zlib
from collections.abc import Mapping
from copy import copy
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.io.archives import save_arrays
from pylops_rom.io.atomic import check_output

FORMAT_VERSION = 2
#: It opens the digest of thinned traces. Earlier releases thinned none, so theirs cannot be checked against one.
THINNED = "thinned "
_LEFT_OUT = ("name", "notes", "topography")
# Format 1 knew no elevations, and its digests must still match. Those of a survey do not change a flattened model.
# Nor did it know the sea or its physics.
_ADDED = ("datum", "ground", "sea_floor", "density", "q", "point_source", "band", "marine")


def fingerprint(*things: Any) -> str:
    """A digest of arrays, numbers, strings and dataclasses of them. A function counts by its name."""
    digest = hashlib.sha256()
    pending = list(things)
    while pending:
        thing = pending.pop()
        if is_dataclass(thing):
            values = {field.name: getattr(thing, field.name) for field in fields(thing) if field.name not in _LEFT_OUT}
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
            raise InputError("resume needs the path of a checkpoint")
        self._path, self._part = None if path is None else Path(path), ""
        self._arrays: dict[str, Any] = {"checkpoint_version": FORMAT_VERSION, "job": job}
        if self._path is not None:
            check_output(self._path)
            if resume and self._path.exists():
                self._arrays = self._read(self._path, job) | {"checkpoint_version": FORMAT_VERSION}

    @property
    def is_kept(self) -> bool:
        """Whether there is a file to save to."""
        return self._path is not None

    def part(self, name: str) -> "Checkpoint":
        """A view of the same file whose records are apart from all others."""
        view = copy(self)
        view._part = f"{self._part}{name}_"
        return view

    def has(self, name: str) -> bool:
        """Whether there is a record of that name."""
        return f"{self._part}{name}.data" in self._arrays

    def load(self, name: str, data: str) -> dict[str, Any] | None:
        """The record saved under ``name``, if any. ``data`` is the fingerprint of the traces behind it."""
        prefix = f"{self._part}{name}."
        record = {key.removeprefix(prefix): value for key, value in self._arrays.items() if key.startswith(prefix)}
        if not record:
            return None
        stored = str(record.pop("data"))
        if stored != data and (stored.startswith(THINNED) or not data.startswith(THINNED)):
            raise FileFormatError(f"{self._path}: this checkpoint comes from other data; delete it, or do not resume")
        return {key: np.asarray(value).item() if np.ndim(value) == 0 else value for key, value in record.items()}

    def save(self, name: str, data: str, record: Mapping[str, Any]) -> None:
        """Replace the record ``name``, and write the file."""
        if self._path is not None:
            self._arrays.update({f"{self._part}{name}.{key}": value for key, value in {**record, "data": data}.items()})
            save_arrays(self._path, self._arrays)

    @staticmethod
    def _read(path: Path, job: str) -> dict[str, Array]:
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                arrays = dict(stored)
            version, stored_job = int(arrays["checkpoint_version"]), str(arrays["job"])
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
            raise FileFormatError(
                f"{path}: this is no checkpoint, or a damaged one; delete it, or do not resume"
            ) from None
        if version > FORMAT_VERSION:
            raise FileFormatError(
                f"{path}: this checkpoint has format {version} and this release reads up to {FORMAT_VERSION}; "
                "upgrade pylops-rom"
            )
        if stored_job != job:
            raise FileFormatError(
                f"{path}: this checkpoint comes from other options or another survey; repeat the first run's "
                "options, or do not resume"
            )
        return arrays


#: It keeps nothing.
NO_CHECKPOINT = Checkpoint(None, "", resume=False)
