"""The time-stepping equations, in Devito's symbols."""

from typing import Any, Literal, TypeAlias

import numpy as np

from pylops_rom.modelling.tuning import field_class

# Cells around the field: room for the widest stencil, and a cache line, so that rows start on one.
HALO = 16

# Beside stepping, a kernel may keep each step's acceleration in `history`, take `image * history` as a
# source, or add `field * history` to `image`.
Role: TypeAlias = Literal["plain", "store", "scatter", "correlate"]


class Symbols:
    """The grid and the field of a kernel, and makers of its other arguments.

    With no ``row_length`` they suit ``Operator.apply``.
    """

    def __init__(self, radius: int, dtype: Any, row_length: int | None) -> None:
        import devito

        self.radius, self.dtype = radius, dtype
        # Lines are wider than deep, so x is the inner, vectorised axis.
        self.z, self.x = z, x = [devito.SpaceDimension(name, spacing=devito.Constant(f"h_{name}")) for name in "zx"]
        self.grid = devito.Grid(shape=(2 * HALO, 2 * HALO), dimensions=(z, x), dtype=dtype)
        self.time, self.now = self.grid.time_dim, self.grid.stepping_dim
        # Two time levels suffice: the new one overwrites the oldest.
        self.is_plain = row_length is None
        self.field = (devito.TimeFunction if row_length is None else field_class(row_length))(
            name="field", grid=self.grid, time_order=1, space_order=HALO
        )
        self.here, self.new = self.field[self.now, z, x], self.field[self.now + 1, z, x]
        self.weights = [self.number(f"weight{k}") for k in range(radius + 1)]
        self.slot, self.origin = devito.Dimension("slot"), self.number("origin", np.int32)

    def number(self, name: str, dtype: Any = None) -> Any:
        """A scalar argument."""
        import devito

        return devito.Constant(name=name, dtype=dtype or self.dtype)

    def array(self, name: str, *axes: Any, dtype: Any = None) -> Any:
        """An array argument along ``axes``."""
        import devito

        shape = (2 * HALO,) * len(axes)
        if self.is_plain:
            # Operator.apply takes the bounds of a loop from each array on its dimension, and ours differ in size.
            axes = tuple(devito.Dimension(f"{name}_{axis.name}") for axis in axes)
        return devito.Function(name=name, dimensions=axes, shape=shape, dtype=dtype or self.dtype, space_order=0)

    def cell(self, name: str) -> Any:
        """The current cell of an array on the grid."""
        return self.array(name, self.z, self.x)[self.z, self.x]

    def pairs(self, down: int, along: int) -> list[Any]:
        """The sums of the two neighbours at each distance in one direction."""
        return [
            sum(self.field[self.now, self.z + side * down, self.x + side * along] for side in (-k, k))
            for k in range(1, self.radius + 1)
        ]

    def rings(self) -> list[Any]:
        """The sums of the four neighbours at each distance."""
        return [down + along for down, along in zip(self.pairs(1, 0), self.pairs(0, 1), strict=True)]


def plain_step(symbols: Symbols, role: Role) -> list[Any]:
    """A step of ``u_tt = v² Δu`` on square cells."""
    from devito import Eq

    here, new, time, z, x = symbols.here, symbols.new, symbols.time, symbols.z, symbols.x
    acceleration = symbols.cell("courant") * _weighted(symbols.weights, [here, *symbols.rings()])
    history, image, equations = symbols.array("history", symbols.slot, z, x), symbols.cell("image"), []
    if role == "store":
        equations.append(Eq(history[time - symbols.origin, z, x], acceleration))
    elif role == "scatter":
        acceleration += image * history[time - symbols.origin, z, x]
    elif role == "correlate":
        equations.append(Eq(image, image + here * history[symbols.origin - time, z, x]))
    return [*equations, Eq(new, 2 * here - new + acceleration)]


def full_step(symbols: Symbols, role: Role, *, lossy: bool, windowed: bool) -> list[Any]:
    """A step with the coefficients of :class:`Cells`. A ``windowed`` one has a sponge, and rows of any height.

    Only each ``stride``-th step is kept or used. Beside the acceleration, which velocity scatters, the field itself
    is kept, which density scatters.
    """
    import devito
    from devito import Eq
    from devito.symbolics import IntDiv
    from sympy import Mod

    here, new, time, z, x = symbols.here, symbols.new, symbols.time, symbols.z, symbols.x
    if windowed:
        along, down = (_weighted(symbols.weights[1:], symbols.pairs(*way)) for way in ((0, 1), (1, 0)))
        neighbours = along + symbols.array("flatness", z)[z] * down
        sponge = symbols.array("side_sponge", x)[x] * symbols.array("bottom_sponge", z)[z]
    else:
        neighbours, sponge = _weighted(symbols.weights[1:], symbols.rings()), 1
    acceleration = symbols.cell("courant") * (neighbours + symbols.cell("centre") * here)
    step, friction = _friction(symbols) if lossy else ([], 0)
    step.append(Eq(new, sponge * (2 * here + acceleration - friction - sponge * new)))
    if role == "plain":
        return step

    stride = symbols.number("stride", np.int32)
    since = symbols.origin - time if role == "correlate" else time - symbols.origin
    kept = devito.ConditionalDimension("kept", time, condition=devito.CondEq(Mod(since, stride), 0))
    pushes, fields = (
        symbols.array(name, symbols.slot, z, x)[IntDiv(since, stride), z, x] for name in ("history", "field_history")
    )
    image, second_image = symbols.cell("image"), symbols.cell("centre_image")
    if role == "scatter":
        return [*step, Eq(new, new + sponge * (image * pushes + second_image * fields), implicit_dims=kept)]
    if role == "store":
        sides = [(pushes, acceleration), (fields, here)]
    else:
        sides = [(image, image + here * pushes), (second_image, second_image + here * fields)]
    return [*(Eq(*pair, implicit_dims=kept) for pair in sides), *step]


def _friction(symbols: Symbols) -> tuple[list[Any], Any]:
    """The equations of the memory, and what attenuation takes from the new field."""
    import devito

    memory, relaxation, loss = symbols.cell("memory"), symbols.number("relaxation"), symbols.cell("loss")
    slip = symbols.here - symbols.new - memory
    if symbols.is_plain:
        # With no temporary, the slip is recovered from the memory that it has changed.
        return [devito.Eq(memory, memory + relaxation * slip)], loss * slip / (1 - relaxation)
    kept = devito.types.Temp(name="slip", dtype=symbols.dtype)
    return [devito.Eq(kept, slip), devito.Eq(memory, memory + relaxation * kept)], loss * kept


def sensors_and_mirror(symbols: Symbols) -> list[Any]:
    """What follows each step."""
    import devito

    field, now, x, mirror = symbols.field, symbols.now, symbols.x, symbols.number("mirror")

    def points(name: str) -> tuple[Any, Any, Any]:
        node = devito.Dimension(f"{name}_node")
        row, column = (symbols.array(f"{name}_{axis}", node, dtype=np.int32)[node] for axis in ("row", "column"))
        return row, column, symbols.array(name, symbols.time, node)[symbols.time, node]

    row, column, series = points("injected")
    equations = [devito.Inc(field[now + 1, row, column], series)]
    # After the update: placed before it, Devito moves the mirror into a time loop of its own.
    rows = range(1, symbols.radius + 1)
    equations += [devito.Eq(field[now + 1, -k, x], mirror * field[now + 1, k, x]) for k in rows]
    row, column, series = points("recorded")
    return [*equations, devito.Eq(series, field[now, row, column])]


def _weighted(weights: list[Any], terms: list[Any]) -> Any:
    return sum(weight * term for weight, term in zip(weights, terms, strict=True))
