"""Saying plainly how far a model can be trusted."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import blur_matrix
from pylops_rom.inversion.assessment import lacks_low_frequencies
from pylops_rom.inversion.problem import Problem
from pylops_rom.inversion.refinement import State


def _unexplained(problem: Problem, state: State) -> bool:
    """Whether the model leaves much of what is neither noise nor direct wave."""
    misfit = state.misfits[state.best_sweep]
    if not problem.options.migrate or (problem.options.sweeps is not None and problem.options.sweeps < 6):
        # Such a model is not meant to hold the reflectors yet.
        return len(state.misfits) > 1 and misfit > 0.8
    noise = min(problem.noise_level, 0.3) ** 2
    return bool(misfit**2 - 1.5 * noise > np.clip(0.15 * (problem.scattered_level**2 - noise), 0.05**2, 0.3**2))


def result_warnings(problem: Problem, state: State) -> list[str]:
    """What the finished sweeps add to the survey's warnings."""
    found, misfit = [], state.misfits[state.best_sweep]
    if _unexplained(problem, state):
        found.append(
            f"the acoustic model explains {100 * max(1 - misfit**2, 0):.0f} % of the data's energy, and only "
            f"{100 * max(1 - (misfit / problem.scattered_level) ** 2, 0):.0f} % of what is not direct wave (misfit "
            f"{misfit:.2f}, noise {problem.noise_level:.2f}), so do not trust it; likely causes are surface or shear "
            f"waves, 3D spreading, a gain applied in processing, a wrong wavelet, or a top that is not "
            f"{problem.calibration.surface} (surface, --surface)"
            + "; water_depth= (--water-depth) must not reach below the sea floor"
            * bool(problem.options.water_depth)
        )
    if len(state.misfits) > 1 and state.best_sweep == 0 and misfit > max(0.02, 1.5 * problem.noise_level):
        found.append(f"no sweep fitted the data better than the start (misfit {misfit:.2f}), so the start is returned")
    seen = state.best[:, problem.grid.traveltime < 0.4 * problem.design.duration]
    pinned = np.mean((seen <= np.log(problem.bounds[0]) + 1e-9) | (seen >= np.log(problem.bounds[1]) - 1e-9))
    if problem.options.bounds is None and problem.sponge is None and pinned > 0.02:
        found.append(
            f"{100 * pinned:.0f} % of the model sits at the default bounds of {problem.bounds[0]:.4g} to "
            f"{problem.bounds[1]:.4g} m/s; if such velocities are real, widen them (bounds, --bounds)"
        )
    return found


def _last_reflector(problem: Problem, medium: Array) -> float:
    """One-way time to the deepest contrast. Where the background rests on moveout, it is a guess below that."""
    grid, third = problem.grid, len(medium) // 3
    smoothing = blur_matrix(grid.count, 2 * problem.design.sigma / grid.step)
    detail = np.sqrt(smoothing @ ((medium - medium @ smoothing.T)[third:-third] ** 2).mean(axis=0))
    return float(grid.traveltime[detail >= 0.25 * detail.max()][-1])


def trusted_depth(problem: Problem, state: State) -> Array:
    """For each column, the depth in metres that the record, the offsets and the line's ends allow."""
    geometry, grid = problem.geometry, problem.grid
    if _unexplained(problem, state):
        return np.zeros(grid.x.size)
    # A reflector needs some offset, and so some time beyond its own, to be told from a change of velocity.
    deepest = 0.4 * problem.design.duration
    if not problem.shows_background and problem.options.initial is None:
        deepest = min(0.8 * deepest, _last_reflector(problem, state.best))
    by_time = grid.depth(state.best)[:, np.searchsorted(grid.traveltime, deepest)]
    longest = np.abs(geometry.offsets[geometry.live]).max()
    by_offset = longest * (1 / 6 if lacks_low_frequencies(problem) else 0.6)
    midpoints = ((geometry.source_x[:, None] + geometry.receiver_x) / 2)[geometry.live]
    by_ends = 3 * np.minimum(grid.x - midpoints.min(), midpoints.max() - grid.x)
    return np.clip(np.minimum(by_time, by_ends), 0, by_offset)
