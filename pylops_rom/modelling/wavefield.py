"""One wavefield, stepped through the stretches of a plan."""

from collections.abc import Iterator

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.modelling.cells import Cells
from pylops_rom.modelling.equations import HALO, Role
from pylops_rom.modelling.kernel import Kernel, aligned_empty, aligned_zeros
from pylops_rom.modelling.plan import Plan
from pylops_rom.modelling.reach import Stretch
from pylops_rom.modelling.sensors import Footprint
from pylops_rom.modelling.stencil import stencil_weights


def aligned(array: Array, dtype: object) -> Array:
    """A copy that a kernel can use."""
    copy = aligned_empty(array.shape, dtype)
    copy[...] = array
    return copy


class Wavefield:
    """The field of one shot at a time, in one medium, for use by one thread.

    Outside the current box the field is zero. That makes a run through the boxes in reverse the exact
    adjoint of the run forward.
    """

    def __init__(self, plan: Plan, cells: Cells, role: Role = "plain") -> None:
        recipe = plan.recipe(role)
        self.plan, self.kernel = plan, Kernel(recipe)
        rows = aligned_zeros((2, plan.z.size + 2 * HALO, recipe.row_length), plan.dtype)
        self.levels = rows[..., : plan.x.size + 2 * HALO]
        self.courant, self._scale = aligned(cells.courant, plan.dtype), cells.scale
        self.box: Stretch | None = None
        self.listeners: Footprint
        weights = stencil_weights(plan.space_order).tolist()
        weights[0] *= 2
        self.kernel.bind(field=rows, courant=self.courant)
        self.kernel.set(mirror=plan.mirror, **{f"weight{k}": weight for k, weight in enumerate(weights)})
        self._memory = aligned_zeros(self.courant.shape if plan.is_full else (0, 0), plan.dtype)
        if plan.is_full:
            bottom = np.ones(plan.z.size) if plan.sponge is None else plan.sponge.bottom(plan.z.size)
            arrays = {
                "centre": cells.centre,
                "loss": cells.loss,
                "flatness": plan.heights**-2.0,
                "bottom_sponge": bottom,
            }
            self._sides = aligned(np.ones(plan.x.size), plan.dtype)
            self.kernel.bind(memory=self._memory, side_sponge=self._sides)
            self.kernel.bind(**{name: aligned(np.asarray(array), plan.dtype) for name, array in arrays.items()})
            self.kernel.set(relaxation=cells.relaxation)

    def enter_window(self, shot: int) -> None:
        """Put any sponge around a shot."""
        if self.plan.sponge is not None:
            self._sides[:] = self.plan.sponge.sides(shot, self._sides.size)

    def saved(self) -> tuple[Array, Array, Stretch | None]:
        """The state, for :meth:`restore`."""
        return self.levels.copy(), self._memory.copy(), self.box

    def restore(self, state: tuple[Array, Array, Stretch | None]) -> None:
        """Go back to a saved state."""
        self.levels[...], self._memory[...], self.box = state

    def start(self, emitters: Footprint, signals: Array, listeners: Footprint) -> None:
        """Begin at rest, with ``signals`` of shape ``(emitters, steps)``."""
        if self.box is not None:
            self._clear(0, self.box.bottom, self.box.left, self.box.right)
        if self.box is None or listeners is not self.listeners:
            self.recorded = aligned_zeros((self.plan.clock.count, listeners.row.size), self.plan.dtype)
            self._bind_nodes("recorded", listeners, self.recorded)
        else:
            self.recorded.fill(0)
        self.box, self.emitters, self.listeners = None, emitters, listeners
        strength = self.courant[emitters.row, emitters.column] / self.row_share(emitters.row) / self._scale_at(emitters)
        self.injected = aligned_empty((self.plan.clock.count, emitters.row.size), self.plan.dtype)
        emitters.spread(signals, strength, self.injected)
        self._bind_nodes("injected", emitters, self.injected)

    def _bind_nodes(self, name: str, nodes: Footprint, series: Array) -> None:
        row, column = aligned(nodes.row, np.int32), aligned(nodes.column, np.int32)
        self.kernel.bind(**{name: series, f"{name}_row": row, f"{name}_column": column})

    def row_share(self, row: Array) -> Array:
        """The weight of each row in the inner product that makes the steps symmetric. A mirror halves its row."""
        return np.where((row == 0) & (self.plan.mirror != 0), 0.5, 1.0) * self.plan.heights[row] ** 2

    def _scale_at(self, nodes: Footprint) -> Array:
        return np.ones(1) if self._scale is None else self._scale[nodes.row, nodes.column]

    def advance(self, box: Stretch) -> None:
        """Take the steps of one stretch."""
        self._enter(box)
        self.kernel.run(box.start, box.stop)

    def pausing(self, boxes: list[Stretch], stride: int) -> Iterator[int]:
        """Take the steps of all stretches, and yield before each step that is a multiple of ``stride``."""
        for box in boxes:
            self._enter(box)
            step = box.start
            while step < box.stop:
                if step % stride == 0:
                    yield step
                start, step = step, min(box.stop, (step // stride + 1) * stride)
                self.kernel.run(start, step)

    def _enter(self, box: Stretch) -> None:
        if self.box is not None:
            self._clear_outside(self.box, box)
        self.box = box
        # Set directly: this runs between every two calls of the kernel, while other threads wait for the interpreter.
        bounds = self.kernel.arguments
        bounds["z_m"], bounds["z_M"], bounds["x_m"], bounds["x_M"] = box.top, box.bottom - 1, box.left, box.right - 1
        bounds["injected_node_m"], bounds["injected_node_M"] = self.emitters.within(box.left, box.right)
        bounds["recorded_node_m"], bounds["recorded_node_M"] = self.listeners.within(box.left, box.right)

    def now(self, step: int) -> Array:
        """A view of the field, ``(nz, nx)``, when ``step`` is the next step to take."""
        return self.levels[step % 2, HALO:-HALO, HALO:-HALO]

    def traces(self, stride: int = 1, factor: Array | float = 1.0) -> Array:
        """What the listeners heard at every ``stride``-th step, ``(listeners, steps)``, with a factor on each node."""
        return self.listeners.gather(self.recorded[::stride], factor / self._scale_at(self.listeners))

    def _clear_outside(self, old: Stretch, new: Stretch) -> None:
        if new.top > old.top:
            self._clear(0, new.top, old.left, old.right)
        if new.bottom < old.bottom:
            self._clear(new.bottom, old.bottom, old.left, old.right)
        if new.left > old.left:
            self._clear(0, old.bottom, old.left, new.left)
        if new.right < old.right:
            self._clear(0, old.bottom, new.right, old.right)

    def _clear(self, top: int, bottom: int, left: int, right: int) -> None:
        """From the top row, the mirror's image above it goes too."""
        self.levels[:, top and HALO + top : HALO + bottom, HALO + left : HALO + right] = 0
        self._memory[top:bottom, left:right] = 0


def fire(field: Wavefield, shot: int) -> None:
    """Set ``field`` at the start of a shot, listening at its live receivers."""
    plan = field.plan
    listeners = plan.receivers if plan.live[shot].all() else plan.receivers.pick(np.flatnonzero(plan.live[shot]))
    field.enter_window(shot)
    field.start(plan.sources.only(shot), plan.clock.pulse[None], listeners)
