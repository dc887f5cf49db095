"""One wavefield, stepped through the stretches of a plan."""

from collections.abc import Iterator

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.modelling.kernel import Kernel, aligned_zeros
from pylops_rom.modelling.kernel_build import HALO, Role
from pylops_rom.modelling.plan import Plan
from pylops_rom.modelling.reach import Stretch
from pylops_rom.modelling.sensors import Footprint
from pylops_rom.modelling.stencil import stencil_weights


def aligned(array: Array, dtype: object) -> Array:
    """A copy that a kernel can use."""
    copy = aligned_zeros(array.shape, dtype)
    copy[...] = array
    return copy


class Wavefield:
    """The field of one shot at a time, in one medium, for use by one thread.

    Outside the current box the field is zero. That makes a run through the boxes in reverse the exact
    adjoint of the run forward.
    """

    def __init__(self, plan: Plan, courant: Array, role: Role = "plain") -> None:
        recipe = plan.recipe(role)
        self.plan, self.kernel = plan, Kernel(recipe)
        rows = aligned_zeros((2, plan.z.size + 2 * HALO, recipe.row_length), plan.dtype)
        self.levels = rows[..., : plan.x.size + 2 * HALO]
        self.courant = aligned(courant, plan.dtype)
        self.box: Stretch | None = None
        self.listeners: Footprint
        weights = stencil_weights(plan.space_order).tolist()
        weights[0] *= 2
        self.kernel.bind(field=rows, courant=self.courant)
        self.kernel.set(mirror=plan.mirror, **{f"weight{k}": weight for k, weight in enumerate(weights)})

    def start(self, emitters: Footprint, signals: Array, listeners: Footprint) -> None:
        """Begin at rest, with ``signals`` of shape ``(emitters, steps)``."""
        if self.box is not None:
            self.levels[:, : HALO + self.box.bottom, HALO + self.box.left : HALO + self.box.right] = 0
        if self.box is None or listeners is not self.listeners:
            self._recorded = aligned_zeros((self.plan.clock.count, listeners.row.size), self.plan.dtype)
            self._bind_nodes("recorded", listeners, self._recorded)
        else:
            self._recorded.fill(0)
        self.box, self.emitters, self.listeners = None, emitters, listeners
        # The row on a mirror holds half a cell, so a source there acts twice as strongly.
        strength = self.courant[emitters.row, emitters.column] / self.row_share(emitters.row)
        self.injected = aligned((emitters.weights.T @ signals).T * strength, self.plan.dtype)
        self._bind_nodes("injected", emitters, self.injected)

    def _bind_nodes(self, name: str, nodes: Footprint, series: Array) -> None:
        row, column = aligned(nodes.row, np.int32), aligned(nodes.column, np.int32)
        self.kernel.bind(**{name: series, f"{name}_row": row, f"{name}_column": column})

    def row_share(self, row: Array) -> Array:
        """The part of a cell that each row holds."""
        return np.where((row == 0) & (self.plan.mirror != 0), 0.5, 1.0)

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

    def traces(self, stride: int = 1) -> Array:
        """What the listeners heard at every ``stride``-th step, ``(listeners, steps)``."""
        return self.listeners.weights @ self._recorded[::stride].T

    def _clear_outside(self, old: Stretch, new: Stretch) -> None:
        rows, columns = slice(HALO + old.bottom), slice(HALO + old.left, HALO + old.right)
        if new.top > old.top:
            self.levels[:, : HALO + new.top, columns] = 0
        if new.bottom < old.bottom:
            self.levels[:, HALO + new.bottom : HALO + old.bottom, columns] = 0
        if new.left > old.left:
            self.levels[:, rows, HALO + old.left : HALO + new.left] = 0
        if new.right < old.right:
            self.levels[:, rows, HALO + new.right : HALO + old.right] = 0


def fire(field: Wavefield, shot: int) -> None:
    """Set ``field`` at the start of a shot, listening at its live receivers."""
    plan = field.plan
    listeners = plan.receivers if plan.live[shot].all() else plan.receivers.pick(np.flatnonzero(plan.live[shot]))
    field.start(plan.sources.only(shot), plan.clock.pulse[None], listeners)
