"""A model's companion files, and the checksum (the seal) that ties them to a model whose format has no header."""

import zlib
from pathlib import Path

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.io.atomic import atomic_output
from pylops_rom.io.reading import PathLike


def side_path(path: PathLike, name: str) -> Path:
    """The path of a companion file: ``velocity.epsilon.sgy`` for ``velocity.sgy`` and ``epsilon``."""
    return Path(path).with_suffix(f".{name}{Path(path).suffix}")


def seal_path(path: PathLike) -> Path:
    """The file that says which velocity the ε and δ beside ``path`` belong to."""
    return Path(f"{path}.vti")


def write_seal(path: PathLike, velocity: Array) -> None:
    """Write the velocity's checksum beside ``path``, since any program may later put another velocity there."""
    with atomic_output(seal_path(path)) as temporary:
        temporary.write_bytes(b"The epsilon and delta beside this file are of the velocity with " + _checksum(velocity))


def is_sealed(path: PathLike, velocity: Array) -> bool:
    """Whether ε and δ were written beside ``path`` together with this velocity."""
    return seal_path(path).is_file() and _checksum(velocity) in seal_path(path).read_bytes()


def _checksum(velocity: Array) -> bytes:
    return b"CRC-32 %08x." % zlib.crc32(np.ascontiguousarray(velocity, "<f4").data)
