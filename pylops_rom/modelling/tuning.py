"""What makes Devito's loops fast on a CPU. It rests on private parts of Devito, and changes no result."""

from itertools import count
from typing import Any

#: Columns and rows that a kernel takes at once. Boxes are whole numbers of both.
LANES, ROWS = 8, 4
_NARROW = 4  # The radius up to which the rows' shared terms fit in the registers.


def field_class(row_length: int) -> Any:
    """A ``TimeFunction`` whose row length is a constant in the C code.

    With that and with :func:`in_blocks`, gcc reaches all points of the stencil from one pointer. Without either it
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


def in_blocks(equations: list[Any], time: Any, z: Any, x: Any) -> list[Any]:
    """The equations with each loop over x split into blocks of a fixed width."""
    import devito
    from devito.symbolics import IntDiv

    block = devito.CustomDimension("block", IntDiv(x.symbolic_min, LANES), IntDiv(x.symbolic_max, LANES))
    # Devito vectorises the loop only if its dimension derives from x.
    lane = devito.CustomDimension("lane", LANES * block, LANES * block + LANES - 1, LANES, parent=x)

    def split(equation: Any) -> Any:
        loops = (time, *equation.implicit_dims, *[z] * equation.has(z), block, lane)
        return devito.Eq(equation.lhs.subs(x, lane), equation.rhs.subs(x, lane), implicit_dims=loops)

    return [split(equation) if equation.has(x) else equation for equation in equations]


def tune(operator: Any, radius: int) -> None:
    """Change an operator that has not been compiled yet."""
    from devito.ir.iet import FindNodes, Iteration, Transformer

    # Its clocks are read ten times a step, which a small window feels.
    operator._headers = [(name, "" if name.startswith(("START", "STOP")) else text) for name, text in operator._headers]
    if "-ffast-math" in (flags := operator._compiler.cflags):
        # Reordered sums would hold all terms at once, in more registers than there are.
        operator._compiler.cflags = [*flags, "-fno-associative-math"]
    if radius <= _NARROW:
        loops = [loop for loop in FindNodes(Iteration).visit(operator.body) if loop.dim.name == "z"]
        operator.body = Transformer({loop: _several_rows(loop) for loop in loops}).visit(operator.body)


def _several_rows(loop: Any) -> Any:
    """A loop over z that takes ``ROWS`` rows at once. Written as equations, they would take Devito ten seconds.

    Loads bound the speed, and neighbouring rows share most of theirs. They do so only if nothing is written until all
    is read, so each value waits in a temporary.
    """
    from devito.ir.iet import DummyExpr, Expression, FindNodes, Iteration, Transformer
    from devito.symbolics import uxreplace
    from devito.types import Temp

    inner = FindNodes(Iteration).visit(loop)[-1]
    statements = FindNodes(Expression).visit(inner)
    if statements != FindNodes(Expression).visit(loop) or any(one.is_reduction for one in statements):
        raise TypeError("Devito nests the loops in another way")
    numbers, reads, writes = count(), [], []
    for row in range(ROWS):
        moved = {loop.dim: loop.dim + row}
        for statement in statements:
            target, value = statement.expr.lhs, Temp(name=f"value{next(numbers)}", dtype=statement.dtype)
            reads.append(DummyExpr(value, uxreplace(statement.expr.rhs, moved), init=True))
            if target.is_Indexed:
                writes.append(DummyExpr(uxreplace(target, moved), value))
            else:
                moved[target] = value
    unrolled = Transformer({inner: inner._rebuild(nodes=[*reads, *writes])}).visit(loop)
    return unrolled._rebuild(limits=(*loop.limits[:2], ROWS))
