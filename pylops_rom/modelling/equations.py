"""The time-stepping equations, in Devito's symbols."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from pylops_rom.modelling.vector_loops import pair_around, unexpanded_pair

# Cells around the field: room for the widest stencil, and a cache line, so that rows start on one.
HALO = 16

# Beside stepping, a kernel may keep each step's acceleration in `history`, take `image * history` as a
# source, or add `field * history` to `image`.
Role: TypeAlias = Literal["plain", "store", "scatter", "correlate"]


class Symbols:
    """The grid and the field of a kernel, with methods that make its other arguments.

    With ``is_plain`` the symbols suit ``Operator.apply``. With ``on_vectors`` they suit only :func:`vector_loop`.
    """

    def __init__(self, radius: int, dtype: Any, *, is_plain: bool, on_vectors: bool) -> None:
        import devito

        self.radius, self.dtype = radius, dtype
        # Lines are wider than deep, so x is the inner, vectorised axis.
        self.z, self.x = z, x = [devito.SpaceDimension(name, spacing=devito.Constant(f"h_{name}")) for name in "zx"]
        self.grid = devito.Grid(shape=(2 * HALO, 2 * HALO), dimensions=(z, x), dtype=dtype)
        self.time, self.now = self.grid.time_dim, self.grid.stepping_dim
        self.is_plain, self._on_vectors = is_plain, on_vectors
        self._made: dict[str, Any] = {}
        self.field = self.stepped("field")
        self.here, self.new = self.levels(self.field)
        self.weights = [self.number(f"weight{k}") for k in range(radius + 1)]
        self.slot, self.origin = devito.Dimension("slot"), self.number("origin", np.int32)

    def stepped(self, name: str) -> Any:
        """A field that is stepped in time."""
        import devito

        if name not in self._made:
            # Two time levels suffice: the new one overwrites the oldest.
            self._made[name] = devito.TimeFunction(name=name, grid=self.grid, time_order=1, space_order=HALO)
        return self._made[name]

    def levels(self, field: Any) -> tuple[Any, Any]:
        """The current cell of a stepped field in both time levels: this step, and the last (which becomes the next)."""
        return field[self.now, self.z, self.x], field[self.now + 1, self.z, self.x]

    def number(self, name: str, dtype: Any = None) -> Any:
        """A scalar argument."""
        import devito

        return devito.Constant(name=name, dtype=dtype or self.dtype)

    def array(self, name: str, *axes: Any, dtype: Any = None) -> Any:
        """An array argument along ``axes``."""
        import devito

        if name in self._made:
            return self._made[name]
        shape = (2 * HALO,) * len(axes)
        if self.is_plain:
            # Operator.apply takes the bounds of a loop from each array on its dimension, and ours differ in size.
            axes = tuple(devito.Dimension(f"{name}_{axis.name}") for axis in axes)
        self._made[name] = devito.Function(
            name=name, dimensions=axes, shape=shape, dtype=dtype or self.dtype, space_order=0
        )
        return self._made[name]

    def cell(self, name: str) -> Any:
        """The current cell of an array on the grid."""
        return self.array(name, self.z, self.x)[self.z, self.x]

    def pairs(self, down: int, along: int, name: str = "field") -> list[Any]:
        """The sums of the two neighbours at each distance in one direction."""
        here, pair = self.levels(self.stepped(name))[0], unexpanded_pair() if self._on_vectors else pair_around
        return [pair(here, k * down, k * along) for k in range(1, self.radius + 1)]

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

    Only every ``stride``-th step is kept or used. Two histories are kept: the acceleration, which a change of
    velocity scatters, and the field itself, which a change of density scatters.
    """
    here, steps = symbols.here, _Steps(symbols, role, lossy=lossy, windowed=windowed)
    if windowed:
        neighbours = steps.along("field") + steps.down("field")
    else:
        neighbours = _weighted(symbols.weights[1:], symbols.rings())
    acceleration = symbols.cell("courant") * (neighbours + symbols.cell("centre") * here)
    step = steps.of("field", acceleration)
    if role == "plain":
        return step
    if role == "store":
        return steps.around(step, before=steps.storing(history=acceleration, field_history=here))
    pushes, fields = steps.history("history"), steps.history("field_history")
    if role == "scatter":
        source = symbols.cell("image") * pushes + symbols.cell("centre_image") * fields
        return steps.around(step, after=steps.pushing(field=source))
    return steps.around(step, before=steps.summing(image=here * pushes, centre_image=here * fields))


def vti_step(symbols: Symbols, role: Role, *, lossy: bool, windowed: bool) -> list[Any]:
    """As :func:`full_step`, for the vertical stress P in ``field`` and the horizontal stress H in ``lateral``.

    With X = ∂xx H and Z = ∂zz P, it is P_tt = v² (a X + Z) and H_tt = a P_tt + 2 (ε − δ) v² X, for a = √(1 + 2δ). Each
    stress has a stencil in one direction only, so a step takes as many neighbours as an isotropic one. The adjoint
    run also steps the horizontal ``strain``, E_tt = X, which the stresses do not determine where ε = δ.
    """
    steps, vertical = _Steps(symbols, role, lossy=lossy, windowed=windowed), symbols.here
    lateral = symbols.levels(symbols.stepped("lateral"))[0]
    courant, moveout, excess = (symbols.cell(name) for name in ("courant", "moveout", "excess"))
    along = steps.along("lateral") + symbols.cell("side_centre") * lateral
    push = courant * (moveout * along + steps.down("field") + symbols.cell("centre") * vertical)
    step = [*steps.of("field", push), *steps.of("lateral", moveout * push + excess * along)]
    if role == "plain":
        return step
    kept = {"history": push, "field_history": vertical, "along_history": along, "lateral_history": lateral}
    if role == "store":
        return steps.around(step, before=steps.storing(**kept))
    pushes, verticals, alongs, laterals = map(steps.history, kept)
    if role == "scatter":
        by_moveout, by_side = symbols.cell("moveout_image"), symbols.cell("side_centre_image") * laterals
        on_vertical = symbols.cell("image") * pushes + symbols.cell("centre_image") * verticals
        on_vertical += courant * (by_moveout * alongs + moveout * by_side)
        on_lateral = by_moveout * pushes + symbols.cell("excess_image") * alongs + excess * by_side
        return steps.around(step, after=steps.pushing(field=on_vertical, lateral=moveout * on_vertical + on_lateral))
    strain = symbols.levels(symbols.stepped("strain"))[0]
    images = steps.summing(
        image=vertical * pushes,
        centre_image=vertical * verticals,
        side_centre_image=lateral * laterals,
        moveout_image=vertical * alongs + strain * pushes,
        excess_image=strain * alongs,
    )
    return steps.around([*step, *steps.of("strain", along)], before=images)


class _Steps:
    """The parts that the steps of all full kernels share."""

    def __init__(self, symbols: Symbols, role: Role, *, lossy: bool, windowed: bool) -> None:
        import devito
        from devito.symbolics import IntDiv
        from sympy import Mod

        self._symbols, self._lossy, z, x = symbols, lossy, symbols.z, symbols.x
        self._flatness = symbols.array("flatness", z)[z] if windowed else 1
        self._sponge = symbols.array("side_sponge", x)[x] * symbols.array("bottom_sponge", z)[z] if windowed else 1
        self._relaxation, stride = symbols.number("relaxation"), symbols.number("stride", np.int32)
        since = symbols.origin - symbols.time if role == "correlate" else symbols.time - symbols.origin
        self._kept = devito.ConditionalDimension("kept", symbols.time, condition=devito.CondEq(Mod(since, stride), 0))
        self._others = devito.ConditionalDimension(
            "other", symbols.time, condition=devito.CondNe(Mod(since, stride), 0)
        )
        self._slot = IntDiv(since, stride)

    def along(self, name: str) -> Any:
        """A field's stencil along the line, without its middle."""
        return _weighted(self._symbols.weights[1:], self._symbols.pairs(0, 1, name))

    def down(self, name: str) -> Any:
        """A field's stencil in depth, without its middle."""
        return self._flatness * _weighted(self._symbols.weights[1:], self._symbols.pairs(1, 0, name))

    def of(self, name: str, acceleration: Any) -> list[Any]:
        """The equations that step a field."""
        from devito import Eq

        (here, new), sponge = self._symbols.levels(self._symbols.stepped(name)), self._sponge
        memory, friction = self._friction(name, here - new) if self._lossy else ([], 0)
        return [*memory, Eq(new, sponge * (2 * here + acceleration - friction - sponge * new))]

    def history(self, name: str) -> Any:
        """The current cell of a history, at a step that is kept."""
        symbols = self._symbols
        return symbols.array(name, symbols.slot, symbols.z, symbols.x)[self._slot, symbols.z, symbols.x]

    def storing(self, **values: Any) -> list[Any]:
        """The equations that keep values in the histories of those names."""
        return [_equal(self.history(name), value) for name, value in values.items()]

    def summing(self, **products: Any) -> list[Any]:
        """The equations that add products to the images of those names."""
        cell = self._symbols.cell
        return [_equal(cell(name), cell(name) + product) for name, product in products.items()]

    def pushing(self, **sources: Any) -> list[Any]:
        """The equations that add sources to the fields of those names, after their step."""
        news = (self._symbols.levels(self._symbols.stepped(name))[1] for name in sources)
        return [_equal(new, new + self._sponge * one) for new, one in zip(news, sources.values(), strict=True)]

    def around(self, step: list[Any], *, before: Sequence[Any] = (), after: Sequence[Any] = ()) -> list[Any]:
        """The equations of a ``step``, with ``before`` and ``after`` added at the steps that are kept.

        They all share one loop, so the histories pass through memory while the stencil keeps the processor busy.
        """
        loops = (self._kept, [*before, *step, *after]), (self._others, step)
        return [_equal(one.lhs, one.rhs, when) for when, equations in loops for one in equations]

    def _friction(self, name: str, rate: Any) -> tuple[list[Any], Any]:
        """The equations of a field's memory, and what attenuation takes from its new value."""
        import devito

        symbols, relaxation = self._symbols, self._relaxation
        memory, loss = symbols.cell(f"{name}_memory"), symbols.cell("loss")
        slip = rate - memory
        # The slip is recovered from the memory that it has changed.
        return [devito.Eq(memory, memory + relaxation * slip)], loss * slip / (1 - relaxation)


def sensors_and_mirror(symbols: Symbols, *, anisotropic: bool) -> list[Any]:
    """The equations that follow each step: inject the sources, mirror the field at the surface, and record.

    A source strains the rock vertically, and a receiver reads the vertical stress.
    """
    import devito

    field, now, x, mirror = symbols.field, symbols.now, symbols.x, symbols.number("mirror")

    def points(name: str) -> tuple[Any, Any, Any]:
        node = devito.Dimension(f"{name}_node")
        row, column = (symbols.array(f"{name}_{axis}", node, dtype=np.int32)[node] for axis in ("row", "column"))
        return row, column, symbols.array(name, symbols.time, node)[symbols.time, node]

    row, column, series = points("injected")
    equations = [devito.Inc(field[now + 1, row, column], series)]
    if anisotropic:
        moveout = symbols.array("moveout", symbols.z, x)[row, column]
        equations.append(devito.Inc(symbols.stepped("lateral")[now + 1, row, column], moveout * series))
    # After the update: placed before it, Devito moves the mirror into a time loop of its own.
    rows = range(1, symbols.radius + 1)
    equations += [devito.Eq(field[now + 1, -k, x], mirror * field[now + 1, k, x]) for k in rows]
    row, column, series = points("recorded")
    return [*equations, devito.Eq(series, field[now, row, column])]


def _equal(target: Any, value: Any, when: Any = None) -> Any:
    from devito import Eq

    return Eq(target, value, implicit_dims=when)


def _weighted(weights: list[Any], terms: list[Any]) -> Any:
    return sum(weight * term for weight, term in zip(weights, terms, strict=True))
