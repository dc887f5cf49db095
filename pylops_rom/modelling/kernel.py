"""Calling a compiled time-stepping kernel on plain arrays."""

import ctypes
import math
import tempfile
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import RomWarning
from pylops_rom.modelling import stretch_loop
from pylops_rom.modelling.applied import Applied
from pylops_rom.modelling.devito_internals import Build
from pylops_rom.modelling.kernel_build import Recipe
from pylops_rom.modelling.kernel_cache import recall_or_build
from pylops_rom.modelling.reach import Stretch
from pylops_rom.progress import stage

_building = threading.Lock()


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """Zeros on the 64-byte boundary that the generated code assumes."""
    return _aligned(np.zeros, shape, dtype)


def aligned_empty(shape: tuple[int, ...], dtype: Any) -> Array:
    """As :func:`aligned_zeros`, for an array that is written before it is read."""
    return _aligned(np.empty, shape, dtype)


def _aligned(allocate: Any, shape: tuple[int, ...], dtype: Any) -> Array:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = allocate(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


class Kernel:
    """A compiled kernel with its own arguments, for use by one thread.

    ``Operator.apply`` spends milliseconds checking arguments, longer than a stretch of steps takes, so
    the compiled function is called directly. The caller must keep the loops within the arrays.
    """

    def __init__(self, recipe: Recipe) -> None:
        self._loaded = loaded = compiled(recipe)
        self.arguments: dict[str, Any] = dict(loaded.defaults if isinstance(loaded, Applied) else loaded.build.defaults)
        if isinstance(loaded, Library):
            self.arguments["timers"] = ctypes.create_string_buffer(loaded.build.timer_bytes)
        # The kernel holds only addresses, so the arrays are kept alive here.
        self._in_use: dict[str, tuple[Array, Any]] = {}

    def bind(self, **arrays: Array) -> None:
        """Point the kernel at C-contiguous arrays from :func:`aligned_zeros`; those it does not take are ignored."""
        arrays = {name: array for name, array in arrays.items() if name in self.arguments}
        if isinstance(self._loaded, Applied):
            self.arguments.update(arrays)
            return
        for name, array in arrays.items():
            shape = (ctypes.c_int * array.ndim)(*array.shape)
            header = self._loaded.header(data=array.ctypes.data, size=ctypes.addressof(shape), nbytes=array.nbytes)
            self.arguments[name], self._in_use[name] = ctypes.byref(header), (array, shape)

    def set(self, **scalars: float) -> None:
        """Set scalar arguments; those that this kernel does not take are ignored."""
        self.arguments.update({name: value for name, value in scalars.items() if name in self.arguments})

    def run(self, start: int, stop: int) -> None:
        """Take the steps ``start:stop``. The interpreter lock is released meanwhile."""
        self.arguments["time_m"], self.arguments["time_M"] = start, stop - 1
        if isinstance(self._loaded, Applied):
            self._loaded(self.arguments)
        else:
            self._loaded.function(*self.arguments.values())

    @property
    def can_loop(self) -> bool:
        """Whether the kernel offers :meth:`run_through`."""
        return isinstance(self._loaded, Library)

    def run_through(self, shot: stretch_loop.Shot, boxes: list[Stretch]) -> None:
        """Take the steps of several stretches in one call. The interpreter lock is released meanwhile."""
        loaded = self._loaded
        assert isinstance(loaded, Library)
        packed, table = shot.packed(), np.array(boxes, np.int64)
        loaded.loop(loaded.function, packed.ctypes.data, table.ctypes.data, len(table), *self.arguments.values())


class Library(NamedTuple):
    """The ``build`` of a recipe, its C ``function``, the ``loop`` that calls it, and the structure for an array."""

    build: Build
    function: Any
    loop: Any
    header: Any


def compiled(recipe: Recipe) -> Library | Applied:
    """The compiled library of a recipe, or Devito's slower operator if the library cannot be extracted."""
    with _building:
        return _load(recipe)


@cache
@stage("preparing the wave solver")
def _load(recipe: Recipe) -> Library | Applied:
    if (build := recall_or_build(recipe)) is None:
        warnings.warn(
            f"Devito {version('devito')} has changed internals that the fast wave kernel depends on, so waves will be "
            "modelled many times more slowly; upgrade pylops-rom, or install Devito 4.8",
            RomWarning,
            stacklevel=1,
        )
        return Applied(recipe)
    # Loading a kernel turns on flush-to-zero in the thread that loads it, so spare the caller's.
    with ThreadPoolExecutor(1) as thread, tempfile.TemporaryDirectory(prefix="pylops-rom-") as folder:
        (library := Path(folder, "kernel.so")).write_bytes(build.library)
        loaded = thread.submit(ctypes.CDLL, str(library)).result()
    function, loop = loaded[recipe.role], loaded[stretch_loop.NAME]
    function.argtypes = [getattr(ctypes, kind) for kind in build.parameters.values()]
    loop.argtypes, loop.restype = [*[ctypes.c_void_p] * 3, ctypes.c_int, *function.argtypes], None

    fields = [(name, getattr(ctypes, kind)) for name, kind in build.header.items()]

    class Header(ctypes.Structure):
        _fields_ = fields

    return Library(build, function, loop, Header)
