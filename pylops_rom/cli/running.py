"""What surrounds a computation: checked outputs, the checkpoint, the cluster and the report."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import pylops_rom as rom
from pylops_rom.cli import terminal
from pylops_rom.io import GRID_SUFFIXES, check_output, gather_paths
from pylops_rom.modelling.cluster import Watch
from pylops_rom.plotting import FIGURE_SUFFIXES, REPORT_SUFFIXES
from pylops_rom.progress import stage

_CONNECT = 5  # Seconds.


def check_paths(
    inputs: Iterable[Path | str | None],
    output: Path | None = None,
    report: Path | None = None,
    checkpoint: Path | None = None,
    suffixes: tuple[str, ...] = GRID_SUFFIXES,
    outputs: Iterable[Path] = (),
    *,
    with_html: bool = False,
) -> None:
    """Refuse, before the work starts, a file that could not be written or that would replace another of the run."""
    taken = [(Path(path), "an input") for path in inputs if path is not None]
    taken += [(path, "another output") for path in outputs]
    reports = FIGURE_SUFFIXES + REPORT_SUFFIXES * with_html
    planned = (output, suffixes, "output"), (report, reports, "report"), (checkpoint, None, "checkpoint")
    for path, endings, role in planned:
        if path is not None:
            for other, its_role in taken:
                if _same_file(path, other) or _read_from_folder(path, other):
                    raise rom.InputError(f"{path}: it is both {its_role} and the {role}; give the {role} another name")
            check_output(path, endings)
            taken.append((path, f"the {role}"))


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def _read_from_folder(path: Path, folder: Path) -> bool:
    return os.path.isdir(folder) and any(_same_file(path, file) for file in gather_paths(folder))  # noqa: PTH112


@contextmanager
def about(name: object) -> Iterator[None]:
    """Put the input's ``name`` before the errors of a block, since the library sees arrays and not their files."""
    try:
        yield
    except (rom.InputError, rom.IndefiniteDataError, rom.TooLargeError) as error:
        if not hasattr(error, "filename") and not isinstance(error, rom.FileFormatError):
            error.args = (f"{name}: {str(error).removeprefix(f'{name}: ')}",)
        raise
    except MemoryError as error:
        detail = f" ({error})" if str(error) else ""
        raise rom.TooLargeError(
            f"{name}: the memory ran out{detail}; free some memory, or run a smaller job"
        ) from error


@contextmanager
def checkpointed(path: Path, *, resume: bool) -> Iterator[None]:
    """Remove the checkpoint after success, and otherwise say how to resume. An earlier run's checkpoint is kept."""
    aside = None
    if resume and not path.exists():
        terminal.warn(f"{path}: there is no checkpoint, so the run starts from the beginning")
    elif not resume and path.exists():
        aside = next(old for n in count(1) if not (old := Path(f"{path}.{n}")).exists())
        path.rename(aside)
        terminal.warn(
            f"{path}: starting afresh; the checkpoint of the interrupted run is kept as {aside} "
            f"(to continue that run, give --resume --checkpoint {aside})"
        )
    try:
        yield
    except BaseException as error:
        if aside is not None and not path.exists():
            aside.rename(path)
            terminal.retract(f"{path}: starting afresh")
        advice = f"the work so far is in {path}: repeat the command with --resume to continue"
        if isinstance(error, KeyboardInterrupt):
            terminal.fail(f"interrupted; {advice if path.exists() else 'no step had finished, so nothing was saved'}")
        elif path.exists() and not isinstance(error, rom.InputError):
            error.add_note(advice)
        raise
    path.unlink(missing_ok=True)


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A Dask client of the scheduler at ``address``, or None for this machine's threads."""
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise rom.InputError("--scheduler needs Dask; install it with: pip install 'pylops-rom[cluster]'") from None
    if not address.strip():
        raise rom.InputError("--scheduler is empty; give the address that `dask scheduler` prints")
    for name in "distributed", "distributed.client":
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, set_as_default=False, timeout=_CONNECT)
    except (OSError, ValueError, RuntimeError) as error:
        raise rom.InputError(
            f"{address}: no Dask scheduler answers ({error}); start one with `dask scheduler`, and give its address"
        ) from None
    with client:
        Watch(client).slots()  # Refuse a cluster that cannot work before time is spent on the data.
        yield client


def draw(report: Path | None, figure: Callable[[], Any], saved: Path) -> None:
    """Draw a report after the result has been saved, so that a failure in drawing cannot lose the result."""
    terminal.release_warnings()
    if report is not None:
        with reporting(report, saved):
            rom.save_figure(report, figure())


@contextmanager
def reporting(report: Path, saved: Path) -> Iterator[None]:
    """Turn any failure in a block into an error that says that the report failed, but the result is saved."""
    terminal.release_warnings()
    try:
        with stage("drawing the report"):
            yield
    except Exception as error:
        cause = str(error).removeprefix(f"{report}: ")
        raise rom.RomError(f"{report}: the report failed, but {saved} is saved: {cause}") from error
