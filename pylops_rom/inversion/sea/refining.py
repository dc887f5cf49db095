"""Waveform inversion of a marine line, with the conditioning and the physics of its start."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.findings import found, sentences
from pylops_rom.inversion.fit import DataFit
from pylops_rom.inversion.fwi_result import FwiIteration, FwiResult, covering_axis
from pylops_rom.inversion.sea.calibration import Calibration
from pylops_rom.inversion.sea.evidence import assess_sea, doubts_of, relative
from pylops_rom.inversion.sea.schedule import Step, refinement
from pylops_rom.io.checkpoint import Checkpoint
from pylops_rom.mappings.cosines import descend
from pylops_rom.mappings.vertical_time import Subsurface
from pylops_rom.modelling.parallel import Progress
from pylops_rom.progress import counted
from pylops_rom.survey import VelocityModel

MARINE_ITERATIONS = 72


class MarineRun:
    """The bands of one call, with their checkpoint and progress."""

    def __init__(
        self, marine: Calibration, bands: Array | None, iterations: int, checkpoint: Checkpoint, progress: Progress
    ) -> None:
        line = marine.line
        if bands is not None and (bands[0] < 1.2 * line.fmin or bands[-1] > line.fmax * (1 + 1e-9)):
            raise InputError(
                f"frequencies run from {bands[0]:g} to {bands[-1]:g} Hz, but bands of this line can end only from "
                f"{1.2 * line.fmin:.3g} to {line.fmax:.3g} Hz; keep within those"
            )
        self._marine, self._checkpoint, self._progress, self._iterations = marine, checkpoint, progress, iterations
        self._steps, self._history = refinement(line, bands, iterations), list[FwiIteration]()

    def finish(self, initial: VelocityModel) -> FwiResult:
        """The refined model, on the grid of ``initial`` if that can hold it."""
        marine, judge = self._marine, self._marine.judging_stage(self._steps[-1].selection.fmax)
        start = marine.with_best_q(judge, marine.sea)
        subsurface, first, start_fit = start, 0, judge.fit(start)
        if (record := self._checkpoint.load("marine", marine.line.fingerprint)) is not None:
            subsurface, first, marine.work.solves = start.restored(record), record["step"], record["solves"]
            self._history = [FwiIteration(*entry) for entry in record["history"].tolist()]
        costs = [step.cost() for step in self._steps]
        for turn in counted(range(first, len(self._steps)), "frequency bands", done=first, costs=costs):
            subsurface = self._descend(subsurface, self._steps[turn])
            history = np.array([(entry.frequency, entry.misfit) for entry in self._history])
            record = {**subsurface.record(), "step": turn + 1, "solves": marine.work.solves, "history": history}
            self._checkpoint.save("marine", marine.line.fingerprint, record)
        judge.plan_around(subsurface)
        fit, findings = judge.fit(subsurface), []
        if not fit.misfit < start_fit.misfit:
            findings.append(found("not_improved", before=relative(start_fit.misfit), after=relative(fit.misfit)))
            subsurface, fit = start, start_fit
        assessment = assess_sea(marine, subsurface, judge, fit)
        findings += [*assessment.findings, *doubts_of(marine, subsurface, judge, fit)]
        model = _on_grid_of(initial, subsurface)
        return FwiResult(
            model.velocity,
            model.x,
            model.z,
            model.line,
            history=tuple(self._history),
            misfit=relative(fit.misfit),
            initial_misfit=relative(start_fit.misfit),
            wave_solves=marine.work.solves,
            wavelet=assessment.wavelet,
            surface="free",
            surface_velocity=subsurface.water,
            fit=DataFit.of_stage(judge, fit),
            warnings=sentences(findings, warnings=True),
            findings=tuple(findings),
            physics=assessment.physics,
        )

    def _descend(self, start: Subsurface, step: Step) -> Subsurface:
        def on_iteration(misfit: float) -> None:
            self._history.append(FwiIteration(step.selection.fmax, relative(misfit)))
            self._progress("iterations", len(self._history), self._iterations)

        stage = self._marine.stage(step.selection)
        return descend(stage, self._marine.with_best_q(stage, start), step.iterations, step.smooth, on_iteration)


def _on_grid_of(initial: VelocityModel, subsurface: Subsurface) -> VelocityModel:
    """Below what the line sees, the initial model stays."""
    model = subsurface.model
    x = covering_axis(initial.x, model.x[0], model.x[-1], model.x[1] - model.x[0])
    z = covering_axis(initial.z, 0.0, min(model.z[-1], max(initial.z[-1], model.z[-1] / 2)), 2 * model.z[1])
    return VelocityModel(
        np.where(z <= model.z[-1] + model.z[1], model.sample(x, z), initial.sample(x, z)), x, z, initial.line
    )
