"""Born modelling and its adjoint, exact for the discrete solver, in bounded memory."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.modelling.kernel import aligned_zeros
from pylops_rom.modelling.parallel import Executor, Progress
from pylops_rom.modelling.plan import Plan
from pylops_rom.modelling.reach import STRETCH, Stretch
from pylops_rom.modelling.sweep import over_shots
from pylops_rom.modelling.wavefield import Wavefield, aligned, fire
from pylops_rom.survey import VelocityModel

#: From one shot's predicted and observed live traces to its misfit and the misfit's derivative by the
#: predicted ones. It must be picklable to run on a cluster.
Comparison: TypeAlias = Callable[[Array, Array], tuple[float, Array]]

#: Bytes of source wavefield that a thread keeps. Beyond that, parts of it are computed twice.
HISTORY_BYTES = 256e6


class Scattering:
    """The derivative, about ``model``, of the traces that ``plan`` and ``time_filter`` give.

    Changes are of velocity in m/s on the model's own grid, ``(nx, nz)``; traces are ``(ns, nr, nt)``.
    """

    def __init__(
        self,
        plan: Plan,
        model: VelocityModel,
        time_filter: Array,
        *,
        history_bytes: float = HISTORY_BYTES,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> None:
        self._plan, self._executor, self._progress = plan, executor, progress
        self._along, self._down = plan.resampling(model)
        courant = plan.courant(model)
        self._by_velocity = 2 / model.velocity**3
        self._by_slowness = courant * (plan.spacing / plan.clock.step) ** 2
        stretches = max(1, int(history_bytes / (STRETCH * courant.size * plan.dtype.itemsize)))
        self._shared = (courant.astype(plan.dtype), time_filter.astype(plan.dtype), stretches)

    def forward(self, change: Array) -> Array:
        """The singly scattered traces; zero where not live."""
        plan = self._plan
        relative = self._by_slowness * (self._down @ (self._along @ (self._by_velocity * change)).T)
        # Scaled to order one, as float32 kernels flush small numbers to zero.
        size = float(np.abs(relative).max()) or 1.0
        arguments = (*self._shared, (relative / size).astype(plan.dtype))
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
        plan, misfit, image = self._plan, 0.0, np.zeros(self._by_slowness.shape)

        def arguments(shots: Array) -> tuple[object, ...]:
            return (*self._shared, [observed[shot, plan.live[shot]] for shot in shots], compare)

        for _, (value, part) in over_shots(
            _migrate, plan, arguments, roles=("store", "correlate"), executor=self._executor, progress=self._progress
        ):
            misfit, image = misfit + value, image + part
        return misfit, self._by_velocity * (self._along.T @ (self._down.T @ (self._by_slowness * image)).T)


def _as_it_is(_: Array, traces: Array) -> tuple[float, Array]:
    return 0.0, traces


class _Background:
    """A shot's field, with the accelerations of a segment of its steps."""

    def __init__(self, plan: Plan, courant: Array, stretches: int) -> None:
        self.field, self._stretches = Wavefield(plan, courant, "store"), stretches
        self.history = aligned_zeros((min(stretches * STRETCH, plan.clock.count), *courant.shape), plan.dtype)
        self.field.kernel.bind(history=self.history)

    def segments(self, shot: int) -> list[list[Stretch]]:
        boxes = self.field.plan.stretches(shot)
        return [boxes[first : first + self._stretches] for first in range(0, len(boxes), self._stretches)]

    def run(self, segment: list[Stretch]) -> None:
        field, start, stop = self.field, segment[0].start, segment[-1].stop
        field.kernel.set(origin=start)
        for box in segment:
            field.advance(box)
        self.history[: stop - start, field.emitters.row, field.emitters.column] += field.injected[start:stop]


def _scatter(
    plan: Plan, shots: Array, courant: Array, time_filter: Array, stretches: int, change: Array
) -> list[Array]:
    background, scattered, gathers = _Background(plan, courant, stretches), Wavefield(plan, courant, "scatter"), []
    scattered.kernel.bind(history=background.history, image=aligned(change, plan.dtype))
    for shot in shots:
        fire(background.field, shot)
        scattered.start(background.field.emitters, np.zeros((1, plan.clock.count)), background.field.listeners)
        for segment in background.segments(shot):
            background.run(segment)
            scattered.kernel.set(origin=segment[0].start)
            for box in segment:
                scattered.advance(box)
        gathers.append(scattered.traces() @ time_filter.T)
    return gathers


def _migrate(
    plan: Plan,
    shots: Array,
    courant: Array,
    time_filter: Array,
    stretches: int,
    observed: list[Array],
    compare: Comparison,
) -> tuple[float, Array]:
    background, adjoint = _Background(plan, courant, stretches), Wavefield(plan, courant, "correlate")
    source, count = background.field, plan.clock.count
    image, total, misfit = aligned_zeros(courant.shape, plan.dtype), np.zeros(courant.shape), 0.0
    adjoint.kernel.bind(history=background.history, image=image)
    for shot, traces in zip(shots, observed, strict=True):
        if not len(traces):
            continue
        fire(source, shot)
        segments, restarts = background.segments(shot), []
        for segment in segments:
            restarts.append((source.levels.copy(), source.box) if segment is not segments[-1] else None)
            background.run(segment)
        value, weights = compare(source.traces() @ time_filter.T, traces)
        signals = (weights @ time_filter)[:, ::-1]
        size = float(np.abs(signals).max()) or 1.0
        adjoint.start(source.listeners, signals / size, source.emitters)
        image[...] = 0
        for segment, restart in zip(segments[::-1], restarts[::-1], strict=True):
            if restart is not None:
                source.levels[...], source.box = restart
                background.run(segment)
            adjoint.kernel.set(origin=count - 1 - segment[0].start)
            for box in segment[::-1]:
                adjoint.advance(box._replace(start=count - box.stop, stop=count - box.start))
        misfit += value
        total += size * image.astype(float)
    return misfit, total * source.row_share(np.arange(len(total)))[:, None] / courant
