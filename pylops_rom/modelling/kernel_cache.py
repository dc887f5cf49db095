"""Remembering a kernel between processes, since importing Devito and building one again takes two seconds.

Each kernel is one file in a private temporary folder: a zip archive of the library and of how to call it.
If the file is missing, damaged or out of date, Devito builds the kernel again.
"""

import hashlib
import json
import os
import pkgutil
import platform
import sys
import tempfile
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from zipfile import ZipFile

from pylops_rom.io.atomic import atomic_output
from pylops_rom.modelling import devito_internals, equations, kernel_build, stretch_loop, vector_loops
from pylops_rom.modelling.devito_internals import Build
from pylops_rom.modelling.kernel_build import Recipe

_SETTINGS = ("DEVITO_", "CC", "CXX", "CFLAGS", "LDFLAGS")
# Read now: after an upgrade, the file would no longer be the code that runs.
_CODE = [
    pkgutil.get_data(module.__name__, Path(str(module.__file__)).name)
    for module in (equations, kernel_build, devito_internals, stretch_loop, vector_loops)
]
_own_settings: list[str] = []  # Devito's settings just after this module imported it. Empty until then.


def recall_or_build(recipe: Recipe) -> Build | None:
    """The kernel that an earlier process built under the same conditions, or else a new one, if one can be built."""
    # A program that has imported Devito may have configured it too, in ways that no cache should keep or override.
    configured = "devito" in sys.modules and _own_settings != [_settings()]
    if configured or (path := _path(recipe)) is None:
        return kernel_build.build(recipe)
    # Damage to an archive can raise nearly anything.
    with suppress(Exception), ZipFile(path) as archive:
        return Build(archive.read("library"), **json.loads(archive.read("call")))
    if not _own_settings:
        kernel_build.compiling(lambda: None)
        _own_settings.append(_settings())
    built = kernel_build.build(recipe)
    if built is not None and not built.on_device:
        call = asdict(built)
        with suppress(OSError), atomic_output(path) as temporary, ZipFile(temporary, "w") as archive:
            archive.writestr("library", call.pop("library"))
            archive.writestr("call", json.dumps(call))
    return built


def _settings() -> str:
    settings = sys.modules["devito"].configuration
    return repr([sorted(settings.items(), key=str), getattr(settings["compiler"], "cflags", None)])


def _path(recipe: Recipe) -> Path | None:
    """The cache file of a recipe, or None if there is no folder private to the user. The file holds code that runs."""
    if not hasattr(os, "getuid"):
        return None
    with suppress(OSError, ImportError):
        folder = Path(tempfile.gettempdir(), f"pylops-rom-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder / f"{hashlib.sha256(repr([recipe, *_conditions()]).encode()).hexdigest()}.zip"
    return None


def _conditions() -> list[object]:
    """Everything that a library depends on, including the processor, since a cluster may share the cache folder."""
    processor = ""
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        processor = next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return [
        _CODE,
        version("devito"),
        platform.machine(),
        processor or platform.node(),
        kernel_build.compilers(),
        sorted(setting for setting in os.environ.items() if setting[0].startswith(_SETTINGS)),
    ]
