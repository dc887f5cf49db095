"""Devito's compiling of the time-stepping equations into a library."""

import ctypes
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pylops_rom.errors import CompilerError
from pylops_rom.modelling.equations import HALO, Role, Symbols, full_step, plain_step, sensors_and_mirror, vti_step
from pylops_rom.modelling.tuning import in_blocks, tune

Result = TypeVar("Result")


@dataclass(frozen=True)
class Recipe:
    """What a kernel is compiled for. ``row_length`` is that of the field's array, in cells.

    A ``full`` kernel has density, and keeps only some of its steps. It may also be ``lossy``, ``anisotropic``, and
    ``windowed``: with a sponge, and rows of any height.
    """

    role: Role
    radius: int
    dtype: str
    row_length: int
    full: bool = False
    lossy: bool = False
    windowed: bool = False
    anisotropic: bool = False

    @classmethod
    def of(cls, role: Role, space_order: int, dtype: Any, columns: int, **kind: bool) -> "Recipe":
        """The recipe for a grid of ``columns``. Rows come in few lengths, so that few kernels are compiled."""
        # An odd number of cache lines, or the rows of a stencil would compete for the same places in the cache.
        lengths = (16 * (80 * 2**doublings - 1) for doublings in count())
        row_length = next(length for length in lengths if length >= columns + 2 * HALO)
        return cls(role, space_order // 2, np.dtype(dtype).name, row_length, **kind)


@dataclass(frozen=True)
class Build:
    """A compiled kernel, and all that calling it takes. Types are names in ``ctypes``; any pointer is ``c_void_p``.

    ``parameters`` are in the order of the call, and ``header`` lists the fields of the structure that stands for an
    array. ``defaults`` holds a first value for each parameter, which only Devito's own keep.
    """

    library: bytes
    parameters: dict[str, str]
    defaults: dict[str, float]
    header: dict[str, str]
    timer_bytes: int
    on_device: bool


def build(recipe: Recipe) -> Build | None:
    """Have Devito generate and compile a kernel, whose function is named after its role.

    None if Devito's private parts are not as they are known here.
    """
    try:
        return compiling(lambda: _compiled(operator_for(recipe)))
    except (AttributeError, ImportError, KeyError, TypeError, ValueError):
        return None


def compiling(work: Callable[[], Result]) -> Result:
    """The result of some work with Devito, or an error that says what the compiler lacks."""
    try:
        import devito  # noqa: F401  (It sets signal handlers, which a worker thread may not do.)

        # Devito loads what it has compiled, which turns on flush-to-zero in that thread, so spare the caller's.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(work).result()
    except Exception as error:
        if not _is_compiler_failure(error):
            raise
        said = f"Devito said: {' '.join(str(error).split())[:200]}"
        if any(compilers()):
            raise CompilerError(
                f"the wave kernel could not be compiled in {tempfile.gettempdir()}; check the compiler, and that this "
                f"folder has room and may hold programs, or name another in TMPDIR. {said}"
            ) from error
        raise CompilerError(
            "wave modelling needs a working C compiler and Devito found none; install gcc or clang "
            f"(Debian: apt install gcc; macOS: xcode-select --install). {said}"
        ) from error


def compilers() -> list[str | None]:
    """Where the usual C compilers are."""
    return [shutil.which(name) for name in ("cc", "gcc", "clang")]


def _compiled(operator: Any) -> Build:
    # In Devito's shared folders, a run that is killed leaves a lock for which all later ones wait for ever.
    with tempfile.TemporaryDirectory(prefix="pylops-rom-") as folder:
        operator._compiler.get_jit_dir = operator._compiler.get_codepy_dir = lambda: Path(folder)
        argument_types = operator.cfunction.argtypes
        library = Path(operator._lib._name).read_bytes()
    kinds = {part.name: kind for part, kind in zip(operator.parameters, argument_types, strict=True)}
    fields = dict(kinds["field"]._type_._fields_)
    if not {"data", "nbytes"} <= fields.keys() or fields["size"] is not ctypes.POINTER(ctypes.c_int):
        raise TypeError("Devito describes an array in another way")
    return Build(
        library=library,
        parameters={name: _type_name(kind) for name, kind in kinds.items()},
        defaults={part.name: getattr(part, "default_value", None) or 0 for part in operator.parameters},
        header={name: _type_name(kind) for name, kind in fields.items()},
        timer_bytes=ctypes.sizeof(kinds["timers"]._type_),
        on_device=_on_device(),
    )


def _type_name(kind: Any) -> str:
    return "c_void_p" if issubclass(kind, (ctypes.c_void_p, ctypes._Pointer)) else kind.__name__


def _on_device() -> bool:
    import devito

    return isinstance(devito.configuration["platform"], devito.arch.Device)


def _is_compiler_failure(error: Exception) -> bool:
    names = {kind.__name__ for kind in type(error).__mro__}
    return bool(names & {"CompileError", "CompilationError", "ExecError", "OSError"}) or "compiler" in str(error)


def operator_for(recipe: Recipe, *, is_plain: bool = False) -> Any:
    """Devito's operator. One that ``is_plain`` goes without the tuning that rests on private parts, and is compiled."""
    import devito

    symbols = Symbols(recipe.radius, np.dtype(recipe.dtype).type, None if is_plain else recipe.row_length)
    full = partial(vti_step if recipe.anisotropic else full_step, lossy=recipe.lossy, windowed=recipe.windowed)
    step = full if recipe.full else plain_step
    equations = [*step(symbols, recipe.role), *sensors_and_mirror(symbols, anisotropic=recipe.anisotropic)]
    if is_plain:
        operator = devito.Operator(equations, name=recipe.role, **({} if _on_device() else {"language": "C"}))
        assert operator.cfunction
        return operator
    if _on_device():
        return devito.Operator(equations, name=recipe.role)
    # On a CPU each shot has a core to itself, which beats OpenMP within a shot.
    blocks = in_blocks(equations, symbols.time, symbols.z, symbols.x)
    operator = devito.Operator(blocks, name=recipe.role, language="C")
    tune(operator, recipe.radius)
    return operator
