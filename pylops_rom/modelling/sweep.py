"""Simulating every shot of a plan."""

from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, TypeVar

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.memory import require_memory
from pylops_rom.modelling.cells import Cells
from pylops_rom.modelling.equations import Role
from pylops_rom.modelling.kernel import compiled
from pylops_rom.modelling.parallel import Executor, Progress, run_each, shot_batches, single_threaded_blas
from pylops_rom.modelling.plan import Plan
from pylops_rom.modelling.wavefield import Wavefield, fire
from pylops_rom.progress import stage

Result = TypeVar("Result")


def over_shots(
    task: Callable[..., Result],
    plan: Plan,
    arguments: Callable[[Array], tuple[Any, ...]],
    *,
    roles: tuple[Role, ...] = ("plain",),
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Iterator[tuple[Array, Result]]:
    """Yield each batch of shots with ``task(plan, shots, *arguments(shots))``, in order."""
    if executor is None:
        for role in roles:
            compiled(plan.recipe(role))
    batches = shot_batches(len(plan.live), plan.z.size * plan.frame_width * plan.clock.count, executor)
    results = run_each(task, ((plan, shots, *arguments(shots)) for shots in batches), executor)
    # The garbage collector could join the threads at any moment, even under a lock that they wait for, so close here.
    with closing(results), single_threaded_blas(), stage("shots", len(plan.live)) as counter:
        for shots, result in zip(batches, results, strict=True):
            counter.advance(len(shots))
            if progress is not None:
                progress("shots", int(shots[-1]) + 1, len(plan.live))
            yield shots, result


def require_survey_memory(plan: Plan, samples: int) -> None:
    """Refuse a survey whose gathers would not fit in memory."""
    shots, receivers = plan.live.shape
    require_memory(
        8.0 * samples * (shots * receivers + 4 * plan.clock.count),
        f"a survey of {shots} shots, {receivers} receivers and {samples} samples",
        "model fewer shots at a time, or use a longer sample interval",
    )


def sweep(
    plan: Plan,
    cells: Cells,
    time_filter: Array,
    *,
    stride: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Array:
    """The traces of all shots through a matrix from :meth:`Clock.filter`: ``(ns, nr, nt)``, zero if not live."""
    require_survey_memory(plan, len(time_filter))
    data = np.zeros((*plan.live.shape, len(time_filter)), plan.dtype)
    shared = (cells, np.ascontiguousarray(time_filter.T, plan.dtype), stride)
    for shots, gathers in over_shots(_record, plan, lambda _: shared, executor=executor, progress=progress):
        for shot, traces in zip(shots, gathers, strict=True):
            data[shot, plan.live[shot]] = traces
    return data


def live_traces(
    plan: Plan,
    cells: Cells,
    time_filter: Array,
    executor: Executor | None,
    stride: int = 1,
    progress: Progress | None = None,
) -> Array:
    """As :func:`sweep`, but only the live traces, one shot after another: ``(traces, nt)``."""
    shared = (cells, np.ascontiguousarray(time_filter.T, plan.dtype), stride)
    batches = over_shots(_record, plan, lambda _: shared, executor=executor, progress=progress)
    return np.concatenate([traces for _, gathers in batches for traces in gathers])


def _record(plan: Plan, shots: Array, cells: Cells, time_filter: Array, stride: int) -> list[Array]:
    field, gathers = Wavefield(plan, cells), []
    for shot in shots:
        fire(field, shot)
        field.advance(plan.stretches(shot))
        gathers.append(field.traces(stride) @ time_filter)
    return gathers
