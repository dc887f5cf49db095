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
from pylops_rom.modelling.stretch_loop import Shot


def aligned(array: Array, dtype: object) -> Array:
    """A copy of an array with the alignment that a kernel needs."""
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
        self.plan, self.kernel, self._cells = plan, Kernel(recipe), cells
        self.shape = (plan.z.size, plan.frame_width)
        fields = [name for name in ("field", "lateral", "strain") if name in self.kernel.arguments]
        rows = aligned_zeros((len(fields), 2, plan.z.size + 2 * HALO, recipe.row_length), plan.dtype)
        self.levels = rows[..., : plan.frame_width + 2 * HALO]
        self.box: Stretch | None = None
        self.frame = slice(0, 0)
        self.listeners: Footprint
        self._shares = plan.row_shares.astype(plan.dtype)
        self._sensors: dict[str, tuple[Array, Array, Array]] = {}
        names = [name for name in Cells._fields if name != "relaxation" and name in self.kernel.arguments]
        self._framed = {name: aligned_empty(self.shape, plan.dtype) for name in names}
        self._memory = aligned_zeros((len(fields) * recipe.lossy, *self.shape), plan.dtype)
        self.kernel.bind(**dict(zip(fields, rows, strict=True)), **self._framed)
        self.kernel.bind(**{f"{name}_memory": own for name, own in zip(fields, self._memory, strict=False)})
        weights = stencil_weights(plan.space_order).tolist()
        weights[0] *= 2
        self.kernel.set(mirror=plan.mirror, relaxation=cells.relaxation)
        self.kernel.set(**{f"weight{k}": weight for k, weight in enumerate(weights)})
        if plan.sponge is not None:
            self._sides = aligned_empty(self.shape[1:], plan.dtype)
            self.kernel.bind(flatness=aligned(plan.heights**-2.0, plan.dtype))
            bottom = aligned(plan.sponge.bottom(plan.z.size), plan.dtype)
            self.kernel.bind(side_sponge=self._sides, bottom_sponge=bottom)

    def move_to(self, shot: int) -> None:
        """Set the field to zero, and move it to the frame of a shot."""
        if self.box is not None:
            self._clear(0, self.box.bottom, self.box.left, self.box.right)
        self.box, (frame, _, _, sides) = None, self.plan.layout(shot)
        if frame != self.frame:
            self.frame = frame
            for name, array in self._framed.items():
                array[...] = getattr(self._cells, name)[:, frame]
        if sides is not None:
            self._sides[:] = sides

    def saved(self) -> tuple[Array, Array, Stretch | None]:
        """The state, for :meth:`restore`."""
        return self.levels.copy(), self._memory.copy(), self.box

    def restore(self, state: tuple[Array, Array, Stretch | None]) -> None:
        """Go back to a saved state."""
        self.levels[...], self._memory[...], self.box = state

    def start(self, emitters: Footprint, signals: Array, listeners: Footprint) -> None:
        """Place the sensors, with ``signals`` of shape ``(emitters, steps)``."""
        self.emitters, self.listeners = emitters, listeners
        self.injected, self.recorded = self._bound("injected", emitters), self._bound("recorded", listeners)
        self.recorded.fill(0)
        courant = self._cells.courant[emitters.row, emitters.column]
        emitters.spread(signals, courant / self._shares[emitters.row] / self._scale_at(emitters), self.injected)

    def _bound(self, name: str, nodes: Footprint) -> Array:
        """A buffer for a time series at each node. The next shot reuses it, which saves binding and page faults."""
        count = nodes.row.size
        if name not in self._sensors or self._sensors[name][1].size < count:
            room = 16 * (count // 15 + 1)  # Whole cache lines, so that no sum depends on the shots that came before.
            series = aligned_empty((self.plan.clock.count, room), self.plan.dtype)
            row, column = aligned_zeros((2, room), np.int32)
            self._sensors[name] = series, row, column
            self.kernel.bind(**{name: series, f"{name}_row": row, f"{name}_column": column})
        series, row, column = self._sensors[name]
        row[:count], column[:count] = nodes.row, nodes.column - self.frame.start
        return series[:, :count]

    def _scale_at(self, nodes: Footprint) -> Array:
        return np.ones(nodes.row.size) if self._cells.scale is None else self._cells.scale[nodes.row, nodes.column]

    def advance(self, boxes: list[Stretch]) -> None:
        """Take the steps of some stretches in turn."""
        if not self.kernel.can_loop:
            for box in boxes:
                self._enter(box)
                self.kernel.run(box.start, box.stop)
            return
        injected = self._sensors["injected"][2][: self.emitters.row.size]
        recorded = self._sensors["recorded"][2][: self.listeners.row.size]
        self.kernel.run_through(Shot(self.levels, self._memory, injected, recorded, self.box, self.frame.start), boxes)
        self.box = boxes[-1]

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
        bounds, first = self.kernel.arguments, self.frame.start
        bounds["z_m"], bounds["z_M"] = box.top, box.bottom - 1
        bounds["x_m"], bounds["x_M"] = box.left - first, box.right - 1 - first
        bounds["injected_node_m"], bounds["injected_node_M"] = self.emitters.within(box.left, box.right)
        bounds["recorded_node_m"], bounds["recorded_node_M"] = self.listeners.within(box.left, box.right)

    def now(self, step: int) -> Array:
        """A view of the field in its frame, when ``step`` is the next step to take."""
        return self.levels[0, step % 2, HALO:-HALO, HALO:-HALO]

    def traces(self, stride: int = 1, factor: Array | float = 1.0) -> Array:
        """The listeners' traces at every ``stride``-th step, ``(listeners, steps)``, with a factor on each node."""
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
        """Set a box of the field to zero. If the box starts at the top row, its mirror image above is cleared too."""
        left, right = left - self.frame.start, right - self.frame.start
        self.levels[:, :, top and HALO + top : HALO + bottom, HALO + left : HALO + right] = 0
        if self._memory.size:
            self._memory[:, top:bottom, left:right] = 0


def fire(field: Wavefield, shot: int) -> None:
    """Set ``field`` at the start of a shot, listening at its live receivers."""
    layout = field.plan.layout(shot)
    field.move_to(shot)
    field.start(layout.source, field.plan.clock.pulse[None], layout.listeners)
