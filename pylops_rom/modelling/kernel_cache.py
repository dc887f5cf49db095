"""Remembering a kernel between processes, since importing Devito and building one again takes two seconds.

The library stays in Devito's own cache. A note in a private temporary folder says where it is and how to call it.
A note that is missing, damaged or out of date only means that Devito is asked again.
"""

import hashlib
import json
import os
import pkgutil
import platform
import shutil
import sys
import tempfile
import threading
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

from pylops_rom.io.atomic import atomic_output
from pylops_rom.modelling import kernel_build
from pylops_rom.modelling.kernel_build import Build, Recipe

_COMPILERS = ("cc", "gcc", "clang")
_SETTINGS = ("DEVITO_", "CC", "CXX", "CFLAGS", "LDFLAGS")
# Read now: after an upgrade, the file would no longer be the code that runs.
_CODE = pkgutil.get_data(kernel_build.__name__, Path(kernel_build.__file__).name)
_devito_imported_here = threading.Event()


def recall_or_build(recipe: Recipe) -> Build:
    """The kernel that an earlier process built under the same conditions, or else a new one."""
    # A program that has imported Devito may have configured it too, in ways that no note should hold or override.
    configured = "devito" in sys.modules and not _devito_imported_here.is_set()
    if configured or (note := _note_path(recipe)) is None:
        return kernel_build.build(recipe)
    with suppress(OSError, ValueError, TypeError, KeyError):
        saved = json.loads(note.read_bytes())
        if saved["digest"] == _digest(known := Build(**saved["build"])):
            return known
    _devito_imported_here.set()
    built = kernel_build.build(recipe)
    if not built.on_device:
        with suppress(OSError), atomic_output(note) as temporary:
            temporary.write_text(json.dumps({"build": asdict(built), "digest": _digest(built)}))
    return built


def _digest(build: Build) -> str:
    return hashlib.sha256(repr(build).encode() + Path(build.library).read_bytes()).hexdigest()


def _note_path(recipe: Recipe) -> Path | None:
    """None if there is no folder of the user's alone: a note decides what code is run."""
    with suppress(OSError, ImportError):
        folder = Path(tempfile.gettempdir(), f"pylops-rom-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder / f"{hashlib.sha256(repr([recipe, *_conditions()]).encode()).hexdigest()}.json"
    return None


def _conditions() -> list[object]:
    """What a library depends on. It is compiled for this very processor, and a cluster may share the folder."""
    processor = ""
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        processor = next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return [
        _CODE,
        version("devito"),
        platform.machine(),
        processor or platform.node(),
        [shutil.which(compiler) for compiler in _COMPILERS],
        sorted(setting for setting in os.environ.items() if setting[0].startswith(_SETTINGS)),
    ]
