"""Born modelling and its adjoint, exact for the discrete solver, in bounded memory."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.modelling.cells import Averages, Cells, Change, Gradient
from pylops_rom.modelling.kernel import aligned_zeros
from pylops_rom.modelling.parallel import Executor, Progress
from pylops_rom.modelling.plan import Plan
from pylops_rom.modelling.reach import Stretch
from pylops_rom.modelling.sweep import over_shots
from pylops_rom.modelling.wavefield import Wavefield, aligned, fire
from pylops_rom.survey import VelocityModel

#: From one shot's predicted and observed live traces to its misfit and the misfit's derivative by the
#: predicted ones. It must be picklable to run on a cluster.
Comparison: TypeAlias = Callable[[Array, Any], tuple[Any, Array]]

#: Bytes of source wavefield that a thread keeps. Beyond that, parts of it are computed twice.
HISTORY_BYTES = 256e6


class Scattering:
    """The derivative, about ``model``, of the traces that ``plan`` and ``time_filter`` give.

    Changes are of velocity in m/s on the model's own grid, ``(nx, nz)``; traces are ``(ns, nr, nt)``. A full plan may
    scatter only at every ``stride``-th step, which serves the adjoint if the band is narrow enough.
    """

    def __init__(
        self,
        plan: Plan,
        model: VelocityModel,
        time_filter: Array,
        *,
        history_bytes: float = HISTORY_BYTES,
        stride: int = 1,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> None:
        self._plan, self._executor, self._progress = plan, executor, progress
        self._averages = Averages(plan, model)
        self._shared = (self._averages.cells, time_filter.astype(plan.dtype), _Keeping(stride, history_bytes))

    def forward(self, change: Array) -> Array:
        """The singly scattered traces; zero where not live."""
        plan, parts = self._plan, self._averages.forward(change)
        # Scaled to order one, as float32 kernels flush small numbers to zero.
        size = float(np.abs(parts.courant).max()) or 1.0
        arguments = (*self._shared, Change(*((part / size).astype(plan.dtype) for part in parts)))
        data = np.zeros((*plan.live.shape, len(self._shared[1])), plan.dtype)
        for shots, gathers in over_shots(
            _scatter,
            plan,
            lambda _: arguments,
            roles=("store", "scatter"),
            executor=self._executor,
            progress=self._progress,
        ):
            for shot, traces in zip(shots, gathers, strict=True):
                data[shot, plan.live[shot]] = size * traces
        return data

    def adjoint(self, data: Array) -> Array:
        """Reverse-time migration: the transpose of :meth:`forward`."""
        return self.gradient(data, _as_it_is)[1]

    def gradient(self, observed: Array, compare: Comparison) -> tuple[float, Array]:
        """A misfit summed over the shots and its gradient, for one forward and one adjoint run of each."""
        values, gradient = self.gradient_of(lambda shot: observed[shot, self._plan.live[shot]], compare)
        return sum(values), gradient.velocity

    def gradient_of(self, observed: Callable[[int], Any], compare: Comparison) -> tuple[list[Any], Gradient]:
        """As :meth:`gradient`, where ``compare`` takes ``observed(shot)``. Its values come back one for each shot."""
        plan, values = self._plan, []
        images = np.zeros((3, plan.z.size, plan.x.size))

        def arguments(shots: Array) -> tuple[object, ...]:
            return (*self._shared, [observed(shot) for shot in shots], compare)

        for _, (found, columns, part) in over_shots(
            _migrate, plan, arguments, roles=("store", "correlate"), executor=self._executor, progress=self._progress
        ):
            values += found
            images[: len(part), :, columns] += part
        return values, self._averages.adjoint(Change(*images))


def _as_it_is(_: Array, traces: Array) -> tuple[float, Array]:
    return 0.0, traces


class _Keeping(NamedTuple):
    """Every how many steps a source's field is kept, and in how many bytes."""

    stride: int
    room: float


class _Background:
    """A shot's field, with the history of a segment of its steps."""

    def __init__(self, plan: Plan, cells: Cells, keeping: _Keeping, shots: Array) -> None:
        self.field, self.stride = Wavefield(plan, cells, "store"), keeping.stride
        boxes, names = plan.boxes[shots], ["history", "field_history"][: 1 + plan.is_full]
        self.columns = slice(boxes[..., 4].min(), boxes[..., 5].max()) if plan.is_full else slice(0, plan.x.size)
        frame, length = (plan.z.size, self.columns.stop - self.columns.start), boxes[0, 0, 1]
        self._stretches = max(
            1, int(keeping.room * self.stride / (len(names) * length * np.prod(frame) * plan.dtype.itemsize))
        )
        slots = min(self._stretches * length, plan.clock.count) // self.stride + 2
        self._histories = {name: aligned_zeros((slots, *frame), plan.dtype) for name in names}
        self.share_with(self.field)

    def share_with(self, field: Wavefield) -> None:
        field.kernel.bind(**self._histories)
        field.kernel.set(stride=self.stride, first=self.columns.start)

    def segments(self, shot: int) -> list[list[Stretch]]:
        boxes = self.field.plan.stretches(shot)
        return [boxes[first : first + self._stretches] for first in range(0, len(boxes), self._stretches)]

    def origin(self, segment: list[Stretch]) -> int:
        """The step that the first slot holds."""
        return segment[0].start // self.stride * self.stride

    def run(self, segment: list[Stretch]) -> None:
        field, origin = self.field, self.origin(segment)
        field.kernel.set(origin=origin)
        for box in segment:
            field.advance(box)
        injected, nodes = field.injected[origin : segment[-1].stop : self.stride], field.emitters
        inside = (nodes.column >= self.columns.start) & (nodes.column < self.columns.stop)
        rows, columns = nodes.row[inside], nodes.column[inside] - self.columns.start
        self._histories["history"][: len(injected), rows, columns] += injected[:, inside]


def _scatter(
    plan: Plan, shots: Array, cells: Cells, time_filter: Array, keeping: _Keeping, change: Change
) -> list[Array]:
    background, scattered, gathers = _Background(plan, cells, keeping, shots), Wavefield(plan, cells, "scatter"), []
    source, images = background.field, {"image": change.courant, "centre_image": cells.courant * change.centre}
    background.share_with(scattered)
    scattered.kernel.bind(
        **{
            name: aligned(keeping.stride * image, plan.dtype)
            for name, image in images.items()
            if name in scattered.kernel.arguments
        }
    )
    for shot in shots:
        fire(source, shot)
        fire(scattered, shot)
        # A change of density under a sensor changes the sensor's own strength.
        scattered.injected *= -change.scale[source.emitters.row, source.emitters.column]
        for segment in background.segments(shot):
            background.run(segment)
            scattered.kernel.set(origin=background.origin(segment))
            for box in segment:
                scattered.advance(box)
        own = source.traces(factor=change.scale[source.listeners.row, source.listeners.column]) if plan.is_full else 0
        gathers.append((scattered.traces() - own) @ time_filter.T)
    return gathers


def _migrate(
    plan: Plan,
    shots: Array,
    cells: Cells,
    time_filter: Array,
    keeping: _Keeping,
    observed: list[Any],
    compare: Comparison,
) -> tuple[list[Any], slice, Array]:
    background, adjoint = _Background(plan, cells, keeping, shots), Wavefield(plan, cells, "correlate")
    source, count, columns, values = background.field, plan.clock.count, background.columns, []
    images = {
        name: aligned_zeros(cells.courant.shape, plan.dtype) for name in ("image", "centre_image")[: 1 + plan.is_full]
    }
    total = np.zeros((3 if plan.is_full else 1, plan.z.size, columns.stop - columns.start))
    background.share_with(adjoint)
    adjoint.kernel.bind(**images)
    for shot, traces in zip(shots, observed, strict=True):
        if not plan.live[shot].any():
            continue
        fire(source, shot)
        segments, restarts = background.segments(shot), []
        for segment in segments:
            restarts.append(source.saved() if segment is not segments[-1] else None)
            background.run(segment)
        value, weights = compare(source.traces() @ time_filter.T, traces)
        signals = (weights @ time_filter)[:, ::-1]
        size = float(np.abs(signals).max()) or 1.0
        adjoint.enter_window(shot)
        adjoint.start(source.listeners, signals / size, source.emitters)
        for segment, restart in zip(segments[::-1], restarts[::-1], strict=True):
            if restart is not None:
                source.restore(restart)
                background.run(segment)
            adjoint.kernel.set(origin=count - 1 - background.origin(segment))
            for box in segment[::-1]:
                adjoint.advance(box._replace(start=count - box.stop, stop=count - box.start))
        values.append(value)
        for sums, image in zip(total, images.values(), strict=False):
            sums += size * keeping.stride * image[:, columns].astype(float)
            image[:, columns] = 0
        for own, other in ((source, adjoint), (adjoint, source)) if plan.is_full else ():
            nodes, heard = own.emitters, np.einsum("ij,ij->j", own.injected[::-1], other.recorded)
            inside = (nodes.column >= columns.start) & (nodes.column < columns.stop)
            total[2, nodes.row[inside], nodes.column[inside] - columns.start] -= size * heard[inside].astype(float)
    total *= source.row_share(np.arange(plan.z.size))[:, None]
    total[::2] /= cells.courant[:, columns]
    return values, columns, total
