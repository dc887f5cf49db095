"""The time-stepping equations, and Devito's compiling of them into a library."""

import ctypes
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np

from pylops_rom.errors import CompilerError

# Cells around the field: room for the widest stencil, and a cache line, so that rows start on one.
HALO = 16
_LANES = 8  # Columns in a block. Boxes are whole numbers of blocks wide.

# Beside stepping, a kernel may keep each step's acceleration in `history`, take `image * history` as a
# source, or add `field * history` to `image`.
Role: TypeAlias = Literal["plain", "store", "scatter", "correlate"]


@dataclass(frozen=True)
class Recipe:
    """What a kernel is compiled for. ``row_length`` is that of the field's array, in cells."""

    role: Role
    radius: int
    dtype: str
    row_length: int

    @classmethod
    def of(cls, role: Role, space_order: int, dtype: Any, columns: int) -> "Recipe":
        """The recipe for a grid of ``columns``. Rows come in few lengths, so that few kernels are compiled."""
        # An odd number of cache lines, or the rows of a stencil would compete for the same places in the cache.
        lengths = (16 * (80 * 2**doublings - 1) for doublings in count())
        row_length = next(length for length in lengths if length >= columns + 2 * HALO)
        return cls(role, space_order // 2, np.dtype(dtype).name, row_length)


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


def build(recipe: Recipe) -> Build:
    """Have Devito generate and compile a kernel, whose function is named after its role."""
    try:
        import devito  # noqa: F401  (It sets signal handlers, which a worker thread may not do.)

        # Devito loads what it has compiled, which turns on flush-to-zero in that thread, so spare the caller's.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(lambda: _compiled(_operator(recipe))).result()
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
    return Build(
        library=library,
        parameters={name: _type_name(kind) for name, kind in kinds.items()},
        defaults={part.name: getattr(part, "default_value", None) or 0 for part in operator.parameters},
        header={name: _type_name(kind) for name, kind in kinds["field"]._type_._fields_},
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


def _operator(recipe: Recipe) -> Any:
    import devito

    role, radius, dtype = recipe.role, recipe.radius, np.dtype(recipe.dtype).type
    # Lines are wider than deep, so x is the inner, vectorised axis.
    z, x = (devito.SpaceDimension(name, spacing=devito.Constant(f"h_{name}")) for name in "zx")
    grid = devito.Grid(shape=(2 * HALO, 2 * HALO), dimensions=(z, x), dtype=dtype)
    time, now = grid.time_dim, grid.stepping_dim
    # Two time levels suffice: the new one overwrites the oldest.
    field = _field_class(recipe.row_length)(name="field", grid=grid, time_order=1, space_order=HALO)
    courant, image = (devito.Function(name=name, grid=grid, space_order=0) for name in ("courant", "image"))
    weights = [devito.Constant(name=f"weight{k}", dtype=dtype) for k in range(radius + 1)]
    mirror = devito.Constant(name="mirror", dtype=dtype)

    def points(name: str) -> tuple[Any, Any, Any]:
        node = devito.Dimension(f"{name}_node")
        row, column = (
            devito.Function(name=f"{name}_{axis}", dimensions=(node,), shape=(1,), dtype=np.int32, space_order=0)
            for axis in ("row", "column")
        )
        series = devito.Function(name=name, dimensions=(time, node), shape=(2, 1), dtype=dtype, space_order=0)
        return row[node], column[node], series[time, node]

    here, new = field[now, z, x], field[now + 1, z, x]
    ring = [
        field[now, z - k, x] + field[now, z + k, x] + field[now, z, x - k] + field[now, z, x + k]
        for k in range(1, radius + 1)
    ]
    acceleration = courant[z, x] * sum(w * term for w, term in zip(weights, [here, *ring], strict=True))

    slot, origin = devito.Dimension("slot"), devito.Constant(name="origin", dtype=np.int32)
    history = devito.Function(
        name="history", dimensions=(slot, z, x), shape=(2, *grid.shape), dtype=dtype, space_order=0
    )
    equations = []
    if role == "store":
        equations.append(devito.Eq(history[time - origin, z, x], acceleration))
    elif role == "scatter":
        acceleration += image[z, x] * history[time - origin, z, x]
    elif role == "correlate":
        equations.append(devito.Eq(image[z, x], image[z, x] + here * history[origin - time, z, x]))

    equations.append(devito.Eq(new, 2 * here - new + acceleration))
    row, column, series = points("injected")
    equations.append(devito.Inc(field[now + 1, row, column], series))
    # After the update: placed before it, Devito moves the mirror into a time loop of its own.
    equations += [devito.Eq(field[now + 1, -k, x], mirror * field[now + 1, k, x]) for k in range(1, radius + 1)]
    row, column, series = points("recorded")
    equations.append(devito.Eq(series, field[now, row, column]))

    if _on_device():
        return devito.Operator(equations, name=role)
    # On a CPU each shot has a core to itself, which beats OpenMP within a shot.
    return devito.Operator(_in_blocks(equations, time, z, x), name=role, language="C")


def _field_class(row_length: int) -> Any:
    """A ``TimeFunction`` whose row length is a constant in the C code.

    With that and with :func:`_in_blocks`, gcc reaches all points of the stencil from one pointer. Without either it
    keeps a pointer for each, runs out of registers, and the kernel is a fifth slower.
    """
    import devito
    from devito.data import FULL
    from sympy import Integer

    class Field(devito.TimeFunction):
        def _C_get_field(self, region: Any, dim: Any, side: Any = None) -> Any:
            found = super()._C_get_field(region, dim, side)
            return found._replace(size=Integer(row_length)) if region is FULL and dim.name == "x" else found

    return Field


def _in_blocks(equations: list[Any], time: Any, z: Any, x: Any) -> list[Any]:
    """The equations with each loop over x split into blocks of a fixed width."""
    import devito
    from devito.symbolics import IntDiv

    block = devito.CustomDimension("block", IntDiv(x.symbolic_min, _LANES), IntDiv(x.symbolic_max, _LANES))
    # Devito vectorises the loop only if its dimension derives from x.
    lane = devito.CustomDimension("lane", _LANES * block, _LANES * block + _LANES - 1, _LANES, parent=x)

    def split(equation: Any) -> Any:
        loops = (time, z, block, lane) if equation.has(z) else (time, block, lane)
        return devito.Eq(equation.lhs.subs(x, lane), equation.rhs.subs(x, lane), implicit_dims=loops)

    return [split(equation) if equation.has(x) else equation for equation in equations]
