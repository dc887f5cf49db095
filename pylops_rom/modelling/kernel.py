"""The Devito time-stepping kernels: built once a process, then called on plain arrays."""

import ctypes
import math
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, Literal, TypeAlias

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import CompilerError

# Cells around the field: room for the widest stencil, and a cache line, so that rows start on one.
HALO = 16

# Beside stepping, a kernel may keep each step's acceleration in `history`, take `image * history` as a
# source, or add `field * history` to `image`.
Role: TypeAlias = Literal["plain", "store", "scatter", "correlate"]

_building = threading.Lock()


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """Zeros on the 64-byte boundary that the generated code assumes."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


class Kernel:
    """A compiled kernel with its own arguments, for use by one thread.

    ``Operator.apply`` spends milliseconds checking arguments, longer than a stretch of steps takes, so
    the compiled function is called directly. The caller answers for the bounds.
    """

    def __init__(self, role: Role, space_order: int, dtype: Any) -> None:
        operator, defaults = compiled(role, space_order, dtype)
        self._function = operator.cfunction
        self._defaults = defaults
        self._bound: dict[str, Array] = {}
        self._arguments = {parameter.name: defaults[parameter.name] for parameter in operator.parameters}
        # Threads that share Devito's timers would fight over one cache line.
        self._arguments["timers"] = ctypes.byref(type(defaults["timers"]._obj)())

    def bind(self, **arrays: Array) -> None:
        """Point the kernel at C-contiguous arrays from :func:`aligned_zeros`."""
        for name, array in arrays.items():
            template = self._defaults[name]._obj
            header = type(template).from_buffer_copy(template)
            header.data, header.nbytes = array.ctypes.data, array.nbytes
            header.size = (ctypes.c_int * array.ndim)(*array.shape)
            self._arguments[name] = ctypes.byref(header)
        self._bound.update(arrays)

    def set(self, **scalars: float) -> None:
        """Set scalar arguments; those that this kernel does not take are ignored."""
        self._arguments.update({name: value for name, value in scalars.items() if name in self._arguments})

    def run(self, start: int, stop: int) -> None:
        """Take the steps ``start:stop``. The interpreter lock is released meanwhile."""
        self._arguments["time_m"], self._arguments["time_M"] = start, stop - 1
        self._function(*self._arguments.values())


def compiled(role: Role, space_order: int, dtype: Any) -> tuple[Any, dict[str, Any]]:
    """The operator for a role, and its default arguments."""
    with _building:
        return _compile(role, space_order // 2, np.dtype(dtype).type)


@cache
def _compile(role: Role, radius: int, dtype: Any) -> tuple[Any, dict[str, Any]]:
    def load() -> tuple[Any, dict[str, Any]]:
        operator = _operator(role, radius, dtype)
        _ = operator.cfunction
        return operator, dict(operator.arguments(time_m=0, time_M=0))

    try:
        import devito  # noqa: F401  (It sets signal handlers, which a worker thread may not do.)

        # Loading a kernel turns on flush-to-zero in the thread that loads it, so spare the caller's.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(load).result()
    except Exception as error:
        if not _is_compiler_failure(error):
            raise
        said = " ".join(str(error).split())[:200]
        raise CompilerError(
            "wave modelling needs a working C compiler and Devito found none; install gcc or clang "
            f"(Debian: apt install gcc; macOS: xcode-select --install). Devito said: {said}"
        ) from error


def _is_compiler_failure(error: Exception) -> bool:
    names = {kind.__name__ for kind in type(error).__mro__}
    return bool(names & {"CompileError", "CompilationError", "ExecError", "OSError"}) or "compiler" in str(error)


def _operator(role: Role, radius: int, dtype: Any) -> Any:
    import devito

    # Lines are wider than deep, so x is the inner, vectorised axis.
    z, x = (devito.SpaceDimension(name, spacing=devito.Constant(f"h_{name}")) for name in "zx")
    grid = devito.Grid(shape=(2 * HALO, 2 * HALO), dimensions=(z, x), dtype=dtype)
    time, now = grid.time_dim, grid.stepping_dim
    # Two time levels suffice: the new one overwrites the oldest.
    field = devito.TimeFunction(name="field", grid=grid, time_order=1, space_order=HALO)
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
        acceleration = history[time - origin, z, x]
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

    # On a CPU each shot has a core to itself, which beats OpenMP within a shot.
    on_device = isinstance(devito.configuration["platform"], devito.arch.Device)
    return devito.Operator(equations, name=role, **({} if on_device else {"language": "C"}))
