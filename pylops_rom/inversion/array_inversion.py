"""The inversion of one array, from its gathers to its result."""

from collections.abc import Callable

import numpy as np

from pylops_rom.conditioning.options import Options
from pylops_rom.inversion.assessment import prepare
from pylops_rom.inversion.diagnosis import result_warnings, trusted_depth
from pylops_rom.inversion.problem import Problem
from pylops_rom.inversion.refinement import COEFFICIENTS, FINISHED, Refinement, State
from pylops_rom.inversion.result import Assessment, Inversion, Sweep
from pylops_rom.memory import require_memory
from pylops_rom.modelling.parallel import Executor, Progress, single_threaded_blas
from pylops_rom.survey import Gathers, MapLine
from pylops_rom.waveform.fit import DataFit, shown_receivers


def invert_array(
    gathers: Gathers,
    options: Options,
    state: State | None = None,
    on_sweep: Callable[[State], None] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> tuple[Inversion, State]:
    """Invert one array, from ``state`` if a run is resumed."""
    # The matrices are small, and the cores are better spent on shots and frequencies.
    with single_threaded_blas():
        problem, assessment = prepare(gathers, options)
        _require_room(problem)
        refinement = Refinement(problem, executor, progress)
        # Another machine or release may round a calibration to a grid one cell larger or smaller.
        if state is None or state.best.shape != problem.start.shape:
            state = refinement.start()
        while not state.done:
            state = refinement.sweep(state)
            if on_sweep is not None:
                on_sweep(state)
        return _result(problem, assessment, state, gathers.line), state


def _require_room(problem: Problem) -> None:
    design, options = problem.design, problem.options
    if options.migrate and options.sweeps != 0:
        frequencies = 1.25 * design.band.highest_frequency * np.ptp(design.band.time)
        require_memory(
            10 * frequencies * design.positions.size * design.x.size * design.z.size,
            f"the wavefields of {design.positions.size} sensors on {design.x.size} by {design.z.size} cells",
            "use a larger sigma or a shorter aperture (--sigma, --aperture)",
        )


def _result(problem: Problem, assessment: Assessment, state: State, line: MapLine) -> Inversion:
    covered, z = problem.output_grid(state.best)
    model = problem.grid.to_depth(state.best, z)
    methods = {FINISHED: "start", COEFFICIENTS: "coefficients"}
    return Inversion(
        model.velocity[covered],
        model.x[covered],
        model.z,
        line,
        trusted_depth=np.minimum(trusted_depth(problem, state)[covered], model.z[-1]),
        history=tuple(
            Sweep(methods.get(stage, "migration"), misfit)
            for stage, misfit in zip(state.stages.tolist(), state.misfits.tolist(), strict=True)
        ),
        misfit=np.nan if problem.options.sweeps == 0 else float(state.misfits[state.best_sweep]),
        warnings=(*assessment.warnings, *result_warnings(problem, state)),
        assessment=assessment,
        fit=_fit(problem, state),
    )


def _fit(problem: Problem, state: State) -> DataFit:
    band, geometry, shot = problem.design.band, problem.geometry, problem.sample_shot
    live = geometry.live[shot]
    spread = shown_receivers(live)
    every = max(1, band.time.size // (4 * band.frequency.size))
    observed, predicted = (
        ((gather * live[:, None])[spread] @ band.basis[:, ::every]).astype(np.float32)
        for gather in (problem.observed[shot], state.best_gather)
    )
    signal = np.sqrt(np.mean(problem.observed[geometry.live] ** 2, axis=0))
    axes = float(geometry.source_x[shot]), geometry.receiver_x[spread], band.time[::every]
    return DataFit(*axes, observed, predicted, band.frequency, signal, np.sqrt(problem.noise))
