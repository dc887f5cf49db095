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

#: From one shot's predicted and observed live traces to its misfit and the misfit's derivative with respect to the
#: predicted traces. It must be picklable to run on a cluster.
AdjointSource: TypeAlias = Callable[[Array, Any], tuple[float, Array]]

#: Bytes of source wavefield that a thread keeps. Beyond that, parts of it are computed twice.
HISTORY_BYTES = 256e6

_SILENT = 1e-20  # The pulse has ended where it falls below this fraction of its peak.
_HISTORIES = "history", "field_history", "along_history", "lateral_history"
# The kernel's name for each part of a :class:`Change`. The image of the scale is summed only at the sensors.
_IMAGES = "image", "centre_image", "scale_image", "side_centre_image", "moveout_image", "excess_image"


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

    def forward(self, change: Array, epsilon: Array | float = 0.0, delta: Array | float = 0.0) -> Array:
        """The singly scattered traces; zero where not live. In an anisotropic model ε and δ may change too."""
        plan, parts = self._plan, self._averages.forward(change, epsilon, delta)[: _image_count(self._plan)]
        # Scaled to order one, as float32 kernels flush small numbers to zero.
        size = max(float(np.abs(part).max()) for part in parts) or 1.0
        arguments = (*self._shared, [np.asarray(part / size, plan.dtype) for part in parts])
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
        """Reverse-time migration: the transpose of :meth:`forward` for velocity."""
        return self.migrated(data).velocity

    def migrated(self, data: Array) -> Gradient:
        """As :meth:`adjoint`, but for every field: velocity, density, ε and δ."""
        return self.gradient(lambda shot: data[shot, self._plan.live[shot]], _as_it_is)[1]

    def gradient(self, observed: Callable[[int], Any], compare: AdjointSource) -> tuple[float, Gradient]:
        """The sum over shots of ``compare(predicted, observed(shot))`` and its gradient, at two solves a shot."""
        plan, values = self._plan, []
        images = np.zeros((_image_count(plan), plan.z.size, plan.x.size))

        def arguments(shots: Array) -> tuple[object, ...]:
            return (*self._shared, [observed(shot) for shot in shots], compare)

        for _, migrated in over_shots(
            _migrate, plan, arguments, roles=("store", "correlate"), executor=self._executor, progress=self._progress
        ):
            # Shot by shot, so that the sum is the same however the shots were shared out.
            for value, frame, part in migrated:
                values.append(value)
                images[: len(part), :, frame] += part
        images *= plan.row_shares[:, None]
        images[:3:2] /= self._averages.cells.courant
        return sum(values), self._averages.adjoint(Change(*images))


def _image_count(plan: Plan) -> int:
    return len(_IMAGES) if plan.is_anisotropic else 3


def _as_it_is(_: Array, traces: Array) -> tuple[float, Array]:
    return 0.0, traces


class _Keeping(NamedTuple):
    """The number of steps between kept copies of a source's field, and the bytes that they may take."""

    stride: int
    room: float


class _Background:
    """A shot's field, with the history of a segment of its steps."""

    def __init__(self, plan: Plan, cells: Cells, keeping: _Keeping) -> None:
        self.field, self.stride = Wavefield(plan, cells, "store"), keeping.stride
        names = [name for name in _HISTORIES if name in self.field.kernel.arguments]
        frame, length = self.field.shape, plan.boxes[0, 0, 1]
        self._stretches = max(
            1, int(keeping.room * self.stride / (len(names) * length * np.prod(frame) * plan.dtype.itemsize))
        )
        slots = min(self._stretches * length, plan.clock.count) // self.stride + 2
        self._histories = {name: aligned_zeros((slots, *frame), plan.dtype) for name in names}
        self._silent_from = int(np.flatnonzero(plan.clock.pulse > _SILENT * plan.clock.pulse.max())[-1]) + 1
        self.share_with(self.field)

    def share_with(self, field: Wavefield) -> None:
        field.kernel.bind(**self._histories)
        field.kernel.set(stride=self.stride)

    def segments(self, shot: int) -> list[list[Stretch]]:
        boxes = self.field.plan.stretches(shot)
        return [boxes[first : first + self._stretches] for first in range(0, len(boxes), self._stretches)]

    def origin(self, segment: list[Stretch]) -> int:
        """The step that the first slot holds."""
        return segment[0].start // self.stride * self.stride

    def run(self, segment: list[Stretch]) -> None:
        field, origin = self.field, self.origin(segment)
        field.kernel.set(origin=origin)
        field.advance(segment)
        last, nodes = min(segment[-1].stop, self._silent_from), field.emitters
        injected = field.injected[origin : last : self.stride]
        self._histories["history"][: len(injected), nodes.row, nodes.column - field.frame.start] += injected


def _scatter(
    plan: Plan, shots: Array, cells: Cells, time_filter: Array, keeping: _Keeping, change: list[Array]
) -> list[Array]:
    background, scattered, gathers = _Background(plan, cells, keeping), Wavefield(plan, cells, "scatter"), []
    source, images = background.field, dict(zip(_IMAGES, change, strict=False))
    images["centre_image"], scale = cells.courant * images["centre_image"], images.pop("scale_image")
    background.share_with(scattered)
    for shot in shots:
        fire(source, shot)
        fire(scattered, shot)
        framed = {name: keeping.stride * image[:, source.frame] for name, image in images.items()}
        scattered.kernel.bind(**{name: aligned(image, plan.dtype) for name, image in framed.items()})
        # A change of density under a sensor changes the sensor's own strength.
        scattered.injected *= -scale[source.emitters.row, source.emitters.column]
        for segment in background.segments(shot):
            background.run(segment)
            scattered.kernel.set(origin=background.origin(segment))
            scattered.advance(segment)
        own = source.traces(factor=scale[source.listeners.row, source.listeners.column]) if plan.is_full else 0
        gathers.append((scattered.traces() - own) @ time_filter.T)
    return gathers


def _migrate(
    plan: Plan,
    shots: Array,
    cells: Cells,
    time_filter: Array,
    keeping: _Keeping,
    observed: list[Any],
    compare: AdjointSource,
) -> list[tuple[Any, slice, Array]]:
    """For each shot that has traces: the value of ``compare``, the shot's frame, and the images in that frame."""
    background, adjoint = _Background(plan, cells, keeping), Wavefield(plan, cells, "correlate")
    source, count, migrated = background.field, plan.clock.count, []
    images = aligned_zeros((_image_count(plan) if plan.is_full else 1, *source.shape), plan.dtype)
    gain = float(np.abs(time_filter).max()) or 1.0
    backwards = np.ascontiguousarray(time_filter[:, ::-1] / gain)
    # The pulse's band is narrow, so where the fields may be sampled sparsely, their traces may be too.
    every = min(keeping.stride, plan.clock.stride)
    forwards = np.ascontiguousarray(every * time_filter[:, ::every].T)
    background.share_with(adjoint)
    adjoint.kernel.bind(**dict(zip(_IMAGES, images, strict=False)))
    for shot, traces in zip(shots, observed, strict=True):
        if not plan.live[shot].any():
            continue
        fire(source, shot)
        segments, restarts = background.segments(shot), []
        for segment in segments:
            restarts.append(source.saved() if segment is not segments[-1] else None)
            background.run(segment)
        value, weights = compare(source.traces(every) @ forwards, traces)
        # Scaled to order one, as float32 kernels flush small numbers to zero.
        peak = float(np.abs(weights).max()) or 1.0
        size = peak * gain
        adjoint.move_to(shot)
        adjoint.start(source.listeners, (weights / peak) @ backwards, source.emitters)
        for segment, restart in zip(segments[::-1], restarts[::-1], strict=True):
            if restart is not None:
                source.restore(restart)
                background.run(segment)
            adjoint.kernel.set(origin=count - 1 - background.origin(segment))
            adjoint.advance([Stretch(count - box.stop, count - box.start, *box[2:]) for box in segment[::-1]])
        part = np.multiply(images, size * keeping.stride, dtype=float)
        images.fill(0)
        for own, other in ((source, adjoint), (adjoint, source)) if plan.is_full else ():
            nodes, heard = own.emitters, np.einsum("ij,ij->j", own.injected[::-every], other.recorded[::every])
            part[2, nodes.row, nodes.column - source.frame.start] -= size * every * heard.astype(float)
        migrated.append((value, source.frame, part))
    return migrated
