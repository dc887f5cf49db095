"""Wavefields inside the medium, as snapshots or as spectra."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.memory import require_memory
from pylops_rom.modelling.cells import Cells
from pylops_rom.modelling.parallel import Executor, Progress
from pylops_rom.modelling.plan import Plan
from pylops_rom.modelling.sweep import over_shots
from pylops_rom.modelling.wavefield import Wavefield, fire

_FRAME_BYTES = 16e6  # How many bytes of frames are gathered before they are summed.


@dataclass(frozen=True)
class Probe:
    """Weighted sums over time of the field in a window.

    ``weights`` is ``(sums, frames)``, and a frame is taken every ``stride`` steps.
    """

    weights: Array
    stride: int
    rows: slice
    columns: slice

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of sums, rows and columns."""
        return len(self.weights), *(len(range(axis.stop)[axis]) for axis in (self.rows, self.columns))

    def dtype(self, plan: Plan) -> np.dtype[Any]:
        """The type of the sums."""
        return np.result_type(plan.dtype, np.complex64) if np.iscomplexobj(self.weights) else plan.dtype


def sweep_with_fields(
    plan: Plan,
    cells: Cells,
    time_filter: Array,
    probe: Probe,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> tuple[Array, Array]:
    """The traces as from :func:`sweep`, and the probed fields, ``(sums, ns, rows, columns)``."""
    sums, rows, columns = probe.shape
    plan = replace(plan, is_whole=True)
    kind = probe.dtype(plan)
    require_memory(
        float(sums) * len(plan.live) * rows * columns * kind.itemsize,
        f"keeping {sums} wavefields of {columns} by {rows} cells for each of {len(plan.live)} shots",
        "ask for fewer wavefields, or use a coarser grid",
    )
    data = np.zeros((*plan.live.shape, len(time_filter)), plan.dtype)
    fields = np.empty((sums, len(plan.live), rows, columns), kind)
    shared = (cells, np.ascontiguousarray(time_filter.T, plan.dtype), probe)

    def arguments(shots: Array) -> tuple[Any, ...]:
        # Our own threads fill the result in place, which saves a copy of it.
        return *shared, fields[:, shots[0] : shots[-1] + 1] if executor is None else None

    for shots, (gathers, probed) in over_shots(_probe, plan, arguments, executor=executor, progress=progress):
        for shot, traces in zip(shots, gathers, strict=True):
            data[shot, plan.live[shot]] = traces
        if executor is not None:
            fields[:, shots] = probed
    return data, fields


def _probe(
    plan: Plan, shots: Array, cells: Cells, time_filter: Array, probe: Probe, probed: Array | None
) -> tuple[list[Array], Array]:
    field, gathers = Wavefield(plan, cells), []
    if probed is None:
        probed = np.empty((probe.shape[0], shots.size, *probe.shape[1:]), probe.dtype(plan))
    parts = [probe.weights.real, probe.weights.imag] if np.iscomplexobj(probe.weights) else [probe.weights]
    weights = np.vstack(parts).astype(plan.dtype)
    count = weights.shape[1]
    frames = np.empty(
        (int(np.clip(_FRAME_BYTES / 4 / np.prod(probe.shape[1:]), min(16, count), count)), *probe.shape[1:]), plan.dtype
    )
    windows = [field.now(step)[probe.rows, probe.columns] for step in (0, 1)]
    sums = np.empty((len(weights), frames[0].size), plan.dtype)
    for shot, own in zip(shots, probed.swapaxes(0, 1), strict=True):
        fire(field, shot)
        for step in field.pausing(plan.stretches(shot), probe.stride):
            frame, slot = step // probe.stride, step // probe.stride % len(frames)
            frames[slot] = windows[step % 2]
            if frame == len(frames) - 1:
                np.matmul(weights[:, : slot + 1], frames.reshape(slot + 1, -1), out=sums)
            elif slot == len(frames) - 1 or frame == count - 1:
                sums += weights[:, frame - slot : frame + 1] @ frames[: slot + 1].reshape(slot + 1, -1)
        if len(parts) == 2:
            own.real, own.imag = sums.reshape(2, *probe.shape)
        else:
            own[...] = sums.reshape(probe.shape)
        if cells.scale is not None:
            own /= cells.scale[probe.rows, probe.columns]
        gathers.append(field.traces() @ time_filter)
    return gathers, probed
