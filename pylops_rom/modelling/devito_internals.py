"""All the code that uses Devito's private parts, to speed up an operator's loops and to extract its library."""

import ctypes
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pylops_rom.modelling import stretch_loop
from pylops_rom.modelling.vector_loops import declarations, vector_loop


@dataclass(frozen=True)
class Build:
    """A compiled kernel, with what is needed to call it. Types are names in ``ctypes``; any pointer is ``c_void_p``.

    ``parameters`` are in the order of the call, and ``header`` lists the fields of the structure that stands for an
    array. ``defaults`` holds an initial value for each parameter. The caller overwrites all but Devito's own
    parameters.
    """

    library: bytes
    parameters: dict[str, str]
    defaults: dict[str, float]
    header: dict[str, str]
    timer_bytes: int
    on_device: bool


def vectorise(operator: Any, real: str, row_length: int) -> None:
    """Rewrite an operator's loops over cells with explicit vectors. The operator must not be compiled yet."""
    from cgen import Line
    from devito.ir.iet import Expression, FindNodes, List, Transformer, retrieve_iteration_tree

    replaced = {}
    for nest in retrieve_iteration_tree(operator.body):
        loops = {loop.dim.name: loop for loop in nest}
        if "x" in loops:
            outer = loops.get("z", loops["x"])
            statements = FindNodes(Expression).visit(outer)
            if statements != FindNodes(Expression).visit(loops["x"]) or not all(
                one.write.is_AbstractFunction for one in statements
            ):
                raise TypeError("Devito nests the loops in another way")
            z = loops["z"].dim if "z" in loops else None
            code = vector_loop([one.expr for one in statements], z, loops["x"].dim, row_length)
            replaced[outer] = List(header=Line(code))
    body = Transformer(replaced).visit(operator.body)
    operator.body = body._rebuild(body=(List(header=Line(declarations(real))), *body.body))
    # Devito's timers are read ten times a step, which noticeably slows a small window.
    operator._headers = [(name, "" if name.startswith(("START", "STOP")) else text) for name, text in operator._headers]
    flags = [flag for flag in operator._compiler.cflags if flag != "-g"]
    # Reordered sums would hold all terms at once, in more registers than there are.
    operator._compiler.cflags = flags + ["-fno-associative-math", "-ffp-contract=fast"] * ("-ffast-math" in flags)


def extracted(operator: Any, *, on_device: bool) -> Build:
    """Compile an operator with its loop over stretches, and return the library with a description of its call."""
    kinds = {part.name: part._C_ctype for part in operator.parameters}
    parameters = {name: _type_name(kind) for name, kind in kinds.items()}
    compile_alone = operator._compiler.jit_compile
    operator._compiler.jit_compile = lambda name, code: compile_alone(name, code + stretch_loop.source(parameters))
    # In Devito's shared folders, a run that is killed leaves a lock for which all later ones wait for ever.
    with tempfile.TemporaryDirectory(prefix="pylops-rom-") as folder:
        operator._compiler.get_jit_dir = operator._compiler.get_codepy_dir = lambda: Path(folder)
        _ = operator.cfunction  # Asking for it compiles it.
        library = Path(operator._lib._name).read_bytes()
    fields = dict(kinds["field"]._type_._fields_)
    if not {"data", "nbytes"} <= fields.keys() or fields["size"] is not ctypes.POINTER(ctypes.c_int):
        raise TypeError("Devito describes an array in another way")
    return Build(
        library=library,
        parameters=parameters,
        defaults={part.name: getattr(part, "default_value", None) or 0 for part in operator.parameters},
        header={name: _type_name(kind) for name, kind in fields.items()},
        timer_bytes=ctypes.sizeof(kinds["timers"]._type_),
        on_device=on_device,
    )


def _type_name(kind: Any) -> str:
    return "c_void_p" if issubclass(kind, (ctypes.c_void_p, ctypes._Pointer)) else kind.__name__
