"""Writing a loop over cells as C on explicit vectors, which gcc and clang both compile as it stands.

Left to themselves, clang does not vectorise these loops, and gcc takes one row at a time. Here several rows advance
together, term by term. They then share their loads, and no row waits for its own last term.
"""

from collections.abc import Sequence
from itertools import count
from typing import Any

#: The most columns and rows that a kernel takes at once. The size of a box is a multiple of both.
LANES, ROWS = 8, 4

_DECLARATIONS = """
#ifdef __AVX__
typedef real vector __attribute__((vector_size(32), aligned(sizeof(real))));
#else
typedef real vector __attribute__((vector_size(16), aligned(sizeof(real))));
#endif
#define AT(cell) (*(vector *) &(cell))
#define IntDiv(above, below) ((above) / (below))
/* Unless it loses sight of where a value came from, gcc loads it again for each row. */
#if defined(__AVX__) && !defined(__clang__)
#define HOLD(value) __asm__("" : "+x"(value))
#else
#define HOLD(value)
#endif
"""


def declarations(real: str) -> str:
    """The C declarations that must precede the loops, for cells of the C type ``real``."""
    return f"typedef {real} real;{_DECLARATIONS}"


def pair_around(cell: Any, down: int, along: int) -> Any:
    """The sum of the two cells of a stepped field that lie ``down`` and ``along`` from ``cell``, on opposite sides."""
    level, z, x = cell.indices
    return cell.base[level, z - down, x - along] + cell.base[level, z + down, x + along]


def unexpanded_pair() -> Any:
    """A function that stands for :func:`pair_around`. Devito would spend seconds comparing each cell with each."""
    from sympy import Function

    return Function("pair")


def vector_loop(equations: Sequence[Any], z: Any | None, x: Any, row_length: int) -> str:
    """The loop of one step that assigns SymPy ``equations`` in turn, over ``z`` and ``x``, or over ``x`` alone.

    No equation may read what one writes in another cell. Stepped fields have rows of ``row_length`` cells.
    """
    # With several fields, as many rows would walk through more arrays at once than the cache serves well.
    fields = {equation.lhs.name for equation in equations if _has_field(equation.lhs)}
    rows = 1 if z is None else ROWS // 2 if len(fields) > 1 else ROWS
    body = _Body(z, x, rows, row_length)
    for equation in equations:
        body.assign(equation.lhs, _expanded(equation.rhs))
    loops = []
    if z is not None:
        # Down and up by turns, so that a step begins with the rows that are still in the cache.
        first = f"onward = time % 2 ? -{rows} : {rows}, {z} = onward > 0 ? {z}_m : {z}_M + 1 - {rows}"
        loops.append(f"for (long {first}; {z}_m <= {z} && {z} <= {z}_M; {z} += onward)")
    loops.append(f"for (long {x} = {x}_m; {x} <= {x}_M; {x} += sizeof(vector) / sizeof(real))")
    return "\n".join([*loops, "{", *body.opening, *body.statements, "}"])


class _Body:
    """The statements for one vector in each of the rows. An expression becomes a list of C, with an item for each."""

    def __init__(self, z: Any | None, x: Any, rows: int, row_length: int) -> None:
        self._z, self._x, self._row_length = z, x, row_length
        self._rows, self._numbers = range(rows), count()
        self._sums: dict[Any, list[str]] = {}
        self._held: dict[str, str] = {}
        self.opening: dict[str, None] = {}  # An ordered set.
        self.statements: list[str] = []

    def assign(self, target: Any, value: Any) -> None:
        cells = [self._cell(target, row) for row in self._rows]
        self._each("{} = {};", cells, self._in_c(value))
        self._sums = {known: names for known, names in self._sums.items() if not known.has(target)}
        self._held = {cell: name for cell, name in self._held.items() if cell not in cells}

    def _each(self, statement: str, *parts: list[str]) -> None:
        self.statements += map(statement.format, *parts)

    def _in_c(self, expression: Any) -> list[str]:
        if expression.is_Indexed:
            return [self._read(expression, row) for row in self._rows]
        if expression.is_Symbol or expression.is_Integer:
            return [f"({expression})" for _ in self._rows]
        if expression.is_Pow and expression.exp == -1:
            return [f"(1 / {base})" for base in self._in_c(expression.base)]
        if expression.is_Add and _depth(expression) > 1:
            return self._summed(expression)
        if not (expression.is_Add or expression.is_Mul):
            raise TypeError(f"{expression} cannot be written on vectors")
        # Coefficients come before fields, so that the compiler takes their product once.
        parts = map(self._in_c, sorted(expression.args, key=lambda part: (part.has(self._x), _has_field(part))))
        return [f"({(' + ' if expression.is_Add else ' * ').join(row)})" for row in zip(*parts, strict=True)]

    def _summed(self, expression: Any) -> list[str]:
        if expression not in self._sums:
            # Inner sums come first, which frees their registers. A stencil's terms follow from the middle outwards.
            first, *others = sorted(expression.args, key=lambda term: (-_depth(term), str(term)))
            names = self._sums[expression] = [f"sum{next(self._numbers)}" for _ in self._rows]
            self._each("vector {} = {};", names, self._in_c(first))
            for term in others:
                sign, size = ("-", -term) if term.as_coeff_Mul()[0] < 0 else ("+", term)
                self._each(f"{{}} {sign}= {{}};", names, self._in_c(size))
        return self._sums[expression]

    def _read(self, cell: Any, row: int) -> str:
        """The C that reads a cell. A field's cells in the current column are loaded once, and shared by the rows."""
        text = self._cell(cell, row)
        if not _has_field(cell) or (cell.indices[-1] - self._x) % LANES:
            return text
        if text not in self._held:
            name = self._held[text] = f"held{next(self._numbers)}"
            self.statements.append(f"vector {name} = {text}; HOLD({name});")
        return self._held[text]

    def _cell(self, cell: Any, row: int) -> str:
        z, x, name = self._z, self._x, cell.name
        if _has_field(cell):
            # With a row length that the compiler knows, one pointer reaches the whole stencil.
            level, down, along = cell.indices
            corner, top = f"{name}_{level}", 0 if z is None else z
            self.opening[f"real (*{corner})[{self._row_length}] = (void *) &{name}[{level}][{top}][{x}];"] = None
            return f"AT({corner}[{down - top + row}][{along - x}])"

        def element(down: object) -> str:
            return name + "".join(f"[{z} + {down}]" if index == z else f"[{index}]" for index in cell.indices)

        if len(cell.indices) == 3:
            # A history is not in the cache, and its rows are too short for the processor to fetch ahead by itself.
            self.opening[f"__builtin_prefetch(&{element(f'onward + {row}')});"] = None
        return f"AT({element(row)})" if cell.has(x) else element(row)


def _expanded(expression: Any) -> Any:
    """The expression with its pairs written out and merged into the sums that hold them, which Devito would not do."""
    from sympy import Add

    return expression.replace(unexpanded_pair(), pair_around).replace(
        lambda part: part.is_Add, lambda part: Add(*part.args)
    )


def _has_field(expression: Any) -> bool:
    return expression.function.is_TimeFunction if expression.is_Indexed else any(map(_has_field, expression.args))


def _depth(expression: Any) -> int:
    """How deeply sums are nested in an expression."""
    return 0 if expression.is_Indexed else expression.is_Add + max(map(_depth, expression.args), default=0)
