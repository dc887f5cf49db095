"""Compiling the time-stepping equations into a library with Devito."""

import os
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any, TypeVar

import numpy as np

from pylops_rom.errors import CompilerError
from pylops_rom.modelling.devito_internals import Build, extracted, vectorise
from pylops_rom.modelling.equations import HALO, Role, Symbols, full_step, plain_step, sensors_and_mirror, vti_step

Result = TypeVar("Result")


@dataclass(frozen=True)
class Recipe:
    """What a kernel is compiled for. ``row_length`` is the length of a row of the field's array, in cells.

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


def build(recipe: Recipe) -> Build | None:
    """Have Devito generate and compile a kernel, whose function is named after its role.

    Return None if Devito's private parts differ from what this package expects.
    """
    try:
        return compiling(lambda: extracted(operator_for(recipe), on_device=_on_device()))
    except (AttributeError, ImportError, KeyError, TypeError, ValueError):
        return None


def compiling(work: Callable[[], Result]) -> Result:
    """Run ``work``, which uses Devito, and turn a failure of the compiler into an error that names the cure."""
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
                f"the wave kernel could not be compiled in {tempfile.gettempdir()}; check that the C compiler works, "
                "and that this folder has room and allows programs to run, or set TMPDIR to another folder. "
                f"{said}"
            ) from error
        raise CompilerError(
            "wave modelling needs a working C compiler, but Devito found none; install gcc or clang "
            f"(Debian: apt install gcc; macOS: xcode-select --install). {said}"
        ) from error


def compilers() -> list[str | None]:
    """The paths of cc, gcc and clang, with None for any that is not installed."""
    return [shutil.which(name) for name in ("cc", "gcc", "clang")]


def _on_device() -> bool:
    import devito

    return isinstance(devito.configuration["platform"], devito.arch.Device)


def _is_compiler_failure(error: Exception) -> bool:
    names = {kind.__name__ for kind in type(error).__mro__}
    return bool(names & {"CompileError", "CompilationError", "ExecError", "OSError"}) or "compiler" in str(error)


def operator_for(recipe: Recipe, *, is_plain: bool = False) -> Any:
    """Devito's operator for a recipe. With ``is_plain`` it uses no private parts, and is compiled at once."""
    import devito

    on_vectors = not (is_plain or _on_device())
    symbols = Symbols(recipe.radius, np.dtype(recipe.dtype).type, is_plain=is_plain, on_vectors=on_vectors)
    full = partial(vti_step if recipe.anisotropic else full_step, lossy=recipe.lossy, windowed=recipe.windowed)
    step = full if recipe.full else plain_step
    equations = [*step(symbols, recipe.role), *sensors_and_mirror(symbols, anisotropic=recipe.anisotropic)]
    # On a CPU each shot has a core to itself, which beats OpenMP within a shot.
    options = {} if _on_device() else {"language": "C", "compiler": _stand_in_compiler()}
    if on_vectors:
        # Devito's rewriting of the sums would take most of the time, and the vectors do not need it.
        operator = devito.Operator(equations, name=recipe.role, opt="denormals", **options)
        vectorise(operator, "float" if recipe.dtype == "float32" else "double", recipe.row_length)
        return operator
    operator = devito.Operator(equations, name=recipe.role, **options)
    if is_plain:
        assert operator.cfunction
    return operator


def _stand_in_compiler() -> str | None:
    """The name of clang if it must stand in for a missing gcc, or else None. By default Devito looks only for gcc."""
    import devito

    compiler = devito.configuration["compiler"]
    is_chosen = compiler.name != "custom" or "CC" in os.environ
    return "clang" if not is_chosen and not shutil.which(compiler.cc) and shutil.which("clang") else None
