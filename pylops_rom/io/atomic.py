"""Writing a file so that it is either whole or untouched."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from pylops_rom.errors import InputError, OutputError
from pylops_rom.io.reading import PathLike

#: Inside :func:`all_or_nothing`: each finished temporary file, and its target.
_waiting: ContextVar[list[tuple[Path, Path]] | None] = ContextVar("waiting", default=None)


def check_output(path: PathLike, suffixes: Sequence[str] | None = None) -> Path:
    """Check that an output file can be written, before the work that produces it starts.

    Parameters
    ----------
    path
        The file to be written. It is neither created nor changed.
    suffixes
        The allowed extensions, such as ``(".sgy", ".npz")``, in upper or lower case. By default any is allowed.

    Returns
    -------
    pathlib.Path
        ``path``.

    Raises
    ------
    InputError
        If the suffix is not among ``suffixes``.
    OutputError
        If the folder is missing or cannot be written to, or the path is not that of a writable file.
    """
    file = Path(path)
    if suffixes is not None and file.suffix.lower() not in [suffix.lower() for suffix in suffixes]:
        raise InputError(
            f"{file}: the ending chooses the format, and this ending is not supported; "
            f"end the name in {' or '.join(suffixes)}"
        )
    with _explained(file):
        _reserve(_target(file)).unlink()
    return file


@contextmanager
def atomic_output(path: PathLike) -> Iterator[Path]:
    """Give a temporary path beside ``path``, which replaces ``path`` when the block ends without an error.

    The temporary file has the same suffix, is flushed to the disk before it is renamed, and is removed
    after any failure, Ctrl-C included. A file that is replaced keeps its permissions.

    Raises
    ------
    OutputError
        If the file cannot be written, as on a full disk, or the block left it empty.
    """
    with all_or_nothing() as waiting, _explained(path):
        target = _target(Path(path))
        temporary = _reserve(target)
        try:
            yield temporary
            if not temporary.stat().st_size:
                raise OSError("nothing reached the disk")
            _flush(temporary, os.O_RDWR)
            if target.exists():
                with suppress(OSError):  # Some shared drives have no permissions to copy.
                    shutil.copymode(target, temporary)
            waiting.append((temporary, target))
        except BaseException:
            temporary.unlink(missing_ok=True)
            raise


@contextmanager
def all_or_nothing() -> Iterator[list[tuple[Path, Path]]]:
    """Delay the renaming of every :func:`atomic_output` in the block until all the files have been written."""
    if (waiting := _waiting.get()) is not None:
        yield waiting
        return
    waiting = []
    token = _waiting.set(waiting)
    try:
        yield waiting
        for temporary, target in waiting:
            with _explained(target):
                temporary.replace(target)
    finally:
        _waiting.reset(token)
        for temporary, _ in waiting:
            temporary.unlink(missing_ok=True)
    for folder in {target.parent for _, target in waiting}:
        with suppress(OSError):  # Windows cannot open a folder.
            _flush(folder, os.O_RDONLY)


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(
            f"{path}: cannot be written: {error.strerror or error}; "
            "choose a file in a folder that exists, is writable and has room"
        ) from error


def _target(path: Path) -> Path:
    target = Path(os.path.realpath(path))  # Write through a link instead of replacing it.
    if not target.parent.is_dir():
        raise OSError(f"there is no folder {target.parent}")
    if target.exists() and not target.is_file():
        raise OSError("it is a folder, a pipe or a device")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError("it is read-only")
    return target


def _reserve(target: Path) -> Path:
    # The tempfile module would make the file private to its owner.
    temporary = target.with_name(f".{target.stem[:40]}.{os.urandom(6).hex()}{target.suffix}")
    temporary.touch(exist_ok=False)
    return temporary


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
