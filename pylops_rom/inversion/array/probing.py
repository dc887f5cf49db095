"""The probes of an array's background, on a few of its shots."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.inversion.array.prediction import Predictor
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.checks.probes import NUDGE, Probed, Probes
from pylops_rom.modelling.parallel import Executor

_SHOTS = 10


def probed(waveforms: Waveforms, medium: Array, executor: Executor | None) -> Probed:
    """Probe the background of ``medium``. This costs about three simulations of the survey."""
    data, space, geometry = waveforms.data, waveforms.space, waveforms.data.geometry
    shots, predictor = data.spread_shots(_SHOTS), Predictor(data, None, executor, None)
    live, depths = geometry.live[shots], space.grid.depth(medium)
    left = waveforms.residual(predictor.traces(space.for_solver(medium)).traces)[shots][live]
    traces = predictor.of_shots(shots, space.for_solver(medium + NUDGE))
    own, size = traces(space.for_solver(medium)), np.linalg.norm(data.observed[shots][live])

    def residual_of(change: Array) -> Array:
        return ((traces(space.for_solver(medium + change)) - own if change.any() else 0) - left) / size

    below = depths.mean(axis=0)
    midpoints = (geometry.source_x[shots, None] + geometry.receiver_x)[live] / 2
    return Probes(residual_of, below, below[space.seen].max(initial=below[0])).along(
        midpoints, data.noise_level**2, space.grid.x, depths
    )
