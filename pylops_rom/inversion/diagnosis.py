"""Saying plainly what a survey lacks, and how far its model can be trusted."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import blur_matrix
from pylops_rom.inversion.direct_wave import receiver_interval
from pylops_rom.inversion.problem import Problem
from pylops_rom.inversion.refinement import State
from pylops_rom.inversion.result import Assessment

# With no signal below this many cycles in the record, moveout alone cannot be relied on for the background.
# An unsure wavelet hides frequencies from the coefficients that moveout can still use.
_MOST_CYCLES, _MOST_CYCLES_IF_UNSURE = 2.2, 3.0
_FEWEST_LAYERS = 8


def assess_problem(problem: Problem, clipped: int) -> Assessment:
    """What is known of a survey once it is prepared."""
    calibration, design = problem.calibration, problem.design
    return Assessment(
        wavelet=calibration.wavelet,
        surface_velocity=calibration.surface_velocity,
        surface=problem.calibration.surface,
        amplitude=float(np.median(np.abs(problem.shot_gains)) * (np.sign(np.median(problem.shot_gains)) or 1)),
        noise_level=problem.noise_level,
        lowest_frequency=problem.lowest_frequency,
        highest_frequency=design.band.highest_frequency,
        sigma=design.sigma,
        tau=design.tau,
        order=design.order,
        sensors=design.positions.size,
        notes=tuple(_notes(problem, clipped)),
        warnings=(*calibration.warnings, *_survey_warnings(problem)),
    )


def _notes(problem: Problem, clipped: int) -> list[str]:
    notes = [f"Left out {clipped} clipped traces."] if clipped else []
    gains = np.abs(problem.shot_gains)
    if gains.max() > 1.1 * gains.min():
        notes.append(f"Levelled shot gains that differ by a factor of {gains.max() / gains.min():.3g}.")
    if flipped := min(np.count_nonzero(problem.shot_gains > 0), np.count_nonzero(problem.shot_gains < 0)):
        notes.append(f"Reversed the polarity of {flipped} of the shots.")
    if odd := np.count_nonzero(problem.receiver_gains != 1):
        notes.append(f"Corrected the gain or polarity of {odd} of the receivers.")
    return notes


def _needed_frequency(problem: Problem) -> float:
    return (_MOST_CYCLES_IF_UNSURE if problem.calibration.unsure else _MOST_CYCLES) / problem.design.duration


def _lacks_low_frequencies(problem: Problem) -> bool:
    return problem.options.initial is None and problem.lowest_frequency > _needed_frequency(problem)


def _survey_warnings(problem: Problem) -> list[str]:
    design, geometry, calibration = problem.design, problem.geometry, problem.calibration
    velocity, found = calibration.surface_velocity, []
    peak = design.band.frequency[1:][np.argmax((problem.wavelet_amplitude * design.band.gain)[1:])]
    wavelength, interval = velocity / peak, receiver_interval(geometry)
    if _lacks_low_frequencies(problem):
        found.append(
            f"too little low-frequency signal: it stands above the noise only from {problem.lowest_frequency:.3g} Hz, "
            f"and a {design.duration:.3g} s record needs {_needed_frequency(problem):.3g} Hz to fix the background "
            "velocity; give a background model (initial, --initial)"
        )
    if problem.sponge is not None:
        found.append(
            f"the absorbing top echoes like a damping layer about {problem.sponge.thickness:.3g} m thick; the echo was "
            f"taken out and frequencies below {problem.sponge_frequency:.3g} Hz left unused, so the background rests "
            f"on moveout, no velocity is below {problem.bounds[0]:.4g} m/s, and the line's ends are unreliable"
        )
    if interval > 0.5 * wavelength:
        found.append(
            f"the array is spatially aliased: receivers are {interval:.3g} m apart, more than half of the "
            f"{wavelength:.4g} m wavelength at {peak:.3g} Hz; dips and shallow detail will be wrong"
        )
    shots = geometry.source_x.size
    if shots == 1:
        found.append(
            f"the shots are sparse: there is only one, on a line {np.ptp(geometry.extent):.5g} m long; the model "
            "away from it is extrapolated"
        )
    elif (apart := np.ptp(geometry.extent) / shots) > 2.5 * wavelength or shots < 3:
        found.append(
            f"the shots are sparse: {shots} of them, one to every {apart:.4g} m, against a wavelength of "
            f"{wavelength:.4g} m; the model between them is interpolated"
        )
    elif np.ptp(geometry.source_x) < 0.25 * np.ptp(geometry.extent):
        found.append(
            f"the shots are bunched within {np.ptp(geometry.source_x):.4g} m of a line {np.ptp(geometry.extent):.5g} m "
            "long; each point is lit from one side only, so dip and velocity cannot be told apart"
        )
    if design.order < _FEWEST_LAYERS:
        found.append(
            f"the record is too short: the {design.duration:.3g} s that can be used after the source resolve only "
            f"{design.order} layers, down to about {velocity * design.duration / 2:.4g} m; that takes a longer "
            "record, and a line at least as long as the wave travels in it"
        )
    if (depth := max(geometry.source_z.max(), geometry.receiver_z.max())) > 0.3 * wavelength:
        found.append(
            f"sensors lie up to {depth:.3g} m deep, {depth / wavelength:.2g} of a wavelength; the method takes "
            "them to be near the surface, in a uniform top layer"
        )
    if problem.noise_level > 0.3:
        found.append(
            f"noise, or traces that break reciprocity, make up {100 * min(problem.noise_level, 1) ** 2:.0f} % of the "
            "data's energy"
        )
    return found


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
    by_offset = longest * (1 / 6 if _lacks_low_frequencies(problem) else 0.6)
    midpoints = ((geometry.source_x[:, None] + geometry.receiver_x) / 2)[geometry.live]
    by_ends = 3 * np.minimum(grid.x - midpoints.min(), midpoints.max() - grid.x)
    return np.clip(np.minimum(by_time, by_ends), 0, by_offset)
