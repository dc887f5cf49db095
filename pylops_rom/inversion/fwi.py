"""Full-waveform inversion from a starting model."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pylops_rom.arrays import Array, ascending_axis, whole_number
from pylops_rom.conditioning.assessment import modelled_as_level
from pylops_rom.conditioning.calibration import POOR_DIRECT_WAVE
from pylops_rom.conditioning.first_breaks.early_traces import EarlyTraces
from pylops_rom.conditioning.first_breaks.survey import FirstPass
from pylops_rom.conditioning.first_breaks.thinning import for_waveforms
from pylops_rom.conditioning.options import Options, velocity_bounds
from pylops_rom.conditioning.records import Line
from pylops_rom.conditioning.running import Running
from pylops_rom.conditioning.tile_runs import or_error, over_tiles
from pylops_rom.conditioning.tiles import Tile, middle_of
from pylops_rom.errors import InputError
from pylops_rom.findings import found, sentences, warn_of
from pylops_rom.inversion.fwi_result import FwiIteration, FwiResult, covering_axis
from pylops_rom.inversion.joining import stitched_fwi
from pylops_rom.inversion.records.early_arrivals import EarlyArrivals
from pylops_rom.inversion.sea.calibration import Calibration
from pylops_rom.inversion.sea.refining import MARINE_ITERATIONS, MarineRun
from pylops_rom.inversion.tiling import line_tiles, on_whole_line, over_marine_stretches
from pylops_rom.io.checkpoint import Checkpoint, fingerprint
from pylops_rom.io.gathers.water import as_sea_floor
from pylops_rom.io.models.reader import ModelLike, as_model
from pylops_rom.io.tables.wavelets import as_wavelet
from pylops_rom.limits import check_survey
from pylops_rom.mappings.grid import Descent, Tape
from pylops_rom.memory import require_memory
from pylops_rom.modelling.parallel import Executor, Progress, single_threaded_blas
from pylops_rom.progress import Stage, stage
from pylops_rom.survey import GatherSource, SeaFloor, Surface, Traces, VelocityModel, Wavelet
from pylops_rom.survey.gathers import extent_of, topography_of
from pylops_rom.survey.model import on_line
from pylops_rom.survey.physics import Density
from pylops_rom.survey.traces import shot_groups

__all__ = ["FwiIteration", "FwiResult", "fwi"]

_ITERATIONS = 30
_OF_A_WHOLE_LINE = ("sea", "marine", "early", "fwi")  # Records of a checkpoint.
_LONGEST_RUN = 25  # Iterations after which L-BFGS starts afresh, which keeps a checkpoint small.
_POOR_FIT = 0.7  # The misfit at which half of the data's energy is left.


def fwi(
    gathers: GatherSource,
    initial: ModelLike,
    *,
    wavelet: Wavelet | str | None = None,
    surface: Surface | None = None,
    surface_velocity: float | None = None,
    iterations: int | None = None,
    bounds: tuple[float, float] | None = None,
    water_depth: float | None = None,
    frequencies: Sequence[float] | None = None,
    marine: bool | None = None,
    sea_floor: SeaFloor | float | str | os.PathLike[str] | None = None,
    density: Density | None = None,
    q: float | None = None,
    point_source: bool | None = None,
    band: tuple[float, float] | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> FwiResult:
    """Refine a velocity model by full-waveform inversion, from low frequencies to high.

    The model returned never fits worse than the start. It is on the start's grid, made finer or larger only
    where that cannot hold what the survey sees.

    Where ground roll, relief or other effects keep an acoustic model from explaining whole records, as on land, only
    the early arrivals are fitted, each trace at its own scale, and the first breaks must stay true.

    Parameters
    ----------
    gathers
        From :func:`read_gathers`, or from :func:`open_gathers` to hold a stretch of the line at a time.
    initial
        The start, for instance from :func:`invert`; or a file, a velocity or ``"TOP:BOTTOM"``.
    wavelet, surface, surface_velocity
        As for :func:`invert`; estimated from the direct wave if None. Each shot has its own scale.
    iterations
        The most L-BFGS iterations, over all bands together; by default 30, and 72 on a marine line.
    bounds
        The least and greatest velocity in m/s; by default half and five times the surface velocity.
    water_depth
        Down to this depth in metres the velocity is held at the surface velocity.
    frequencies
        The ascending upper frequencies of the bands in Hz; by default they span the wavelet's spectrum.
    marine, sea_floor, density, q, point_source, band
        As for :func:`invert`. A marine line is fitted with the weights and the physics that :func:`invert` uses.
    executor
        A ``concurrent.futures`` executor or a Dask ``Client`` for the shots.
    checkpoint, resume
        A file to save the run in after every iteration, or every band of a marine line,
        and whether to go on from it if it exists.
    progress
        Called with a label, the pieces done and their number: ``"shots"`` or ``"iterations"``.

    Returns
    -------
    FwiResult
        The velocity in m/s, ``(nx, nz)``, with the misfits and the wavelet.

    Warns
    -----
    RomWarning
        For each reason to doubt the model.

    References
    ----------
    Bunks, C., Saleck, F. M., Zaleski, S. and Chavent, G. (1995). Multiscale seismic waveform inversion. Geophysics,
    60, 1457–1473.

    Virieux, J. and Operto, S. (2009). An overview of full-waveform inversion in exploration geophysics. Geophysics,
    74, WCC1–WCC26.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> truth = rom.VelocityModel([[1500.0, 1500.0, 1800.0]], x=[0.0], z=[0.0, 150.0, 160.0])
    >>> wavelet, time = rom.gaussian_wavelet(0.04, centre=0.2), np.arange(0, 0.9, 0.016)
    >>> gathers = rom.simulate(truth, rom.Geometry(80.0 * np.arange(8)), wavelet, time)
    >>> result = rom.fwi(gathers, "1500:1600", wavelet=wavelet, iterations=2)
    >>> result.misfit < result.initial_misfit
    True
    """
    initial = on_line(as_model(initial, gathers), gathers.line, extent_of(gathers), "initial model")
    options = Options(
        wavelet=as_wavelet(wavelet),
        surface=surface,
        surface_velocity=surface_velocity,
        initial=initial,
        bounds=bounds,
        water_depth=water_depth,
        marine=marine,
        sea_floor=as_sea_floor(sea_floor),
        density=density,
        q=q,
        point_source=point_source,
        band=band,
    )
    most = _ITERATIONS if iterations is None else whole_number("iterations", iterations, minimum=1)
    bands = None if frequencies is None else ascending_axis("frequencies", frequencies)
    check_survey(gathers, **vars(options), iterations=most, frequencies=bands)
    job = fingerprint("fwi", options, most, bands, gathers.source_x, gathers.receiver_x, gathers.time)
    saved = Checkpoint(checkpoint, job, resume=resume)
    with single_threaded_blas():
        result = _Refining(options, bands, iterations).of_line(gathers, Running.of(saved, executor, progress))
    warn_of(result.findings)
    return result


@dataclass(frozen=True)
class _Refining:
    """What one call asks of a line, or of each of its stretches."""

    options: Options
    bands: Array | None
    iterations: int | None

    def of_line(self, gathers: GatherSource, running: Running) -> FwiResult:
        initial, highest = self.options.initial, None if self.bands is None else float(self.bands[-1])
        assert initial is not None
        at_sea = partial(_at_sea, self.bands, self.iterations)
        # A run that began on the whole line, as those of earlier releases did, goes on so.
        if not any(map(running.checkpoint.has, _OF_A_WHOLE_LINE)) and (stretches := line_tiles(gathers)):
            outcome = over_marine_stretches(stretches, self.options, at_sea, running, highest)
            if outcome is not None:
                return stitched_fwi(outcome[0], initial, None, outcome[1])
            if _has_ground_roll(stretches[middle_of(stretches)].traces):
                spans = [one.span for one in stretches]
                # Early arrivals are cut from the files only once they have been picked, so these stay here.
                pieces, findings = over_tiles(spans, stretches.__getitem__, self._on_land, running, may_travel=False)
                return stitched_fwi(pieces, initial, initial.topography or topography_of(gathers), findings)
        result = on_whole_line(gathers, self.options, at_sea, running, highest)
        return result or self._elsewhere(gathers, self.options, running)

    def _on_land(self, stretch: Tile, running: Running) -> FwiResult:
        return self._elsewhere(stretch.traces, self.options.within(*stretch.span), running)

    def _elsewhere(self, gathers: GatherSource, options: Options, running: Running) -> FwiResult:
        assert options.initial is not None
        line, most = _line(gathers, options, options.initial), self.iterations or _ITERATIONS
        shots = {"executor": running.executor, "progress": running.progress}
        bands = line.bands(self.bands, most)
        return _Run(line, options, options.initial, bands, most, running.checkpoint, shots).finish()


def _at_sea(bands: Array | None, iterations: int | None, marine: Calibration, running: Running) -> FwiResult:
    initial = marine.line.options.initial
    assert initial is not None
    run = MarineRun(marine, bands, iterations or MARINE_ITERATIONS, running.checkpoint, running.progress)
    return run.finish(initial.flattened())


def _has_ground_roll(traces: Traces) -> bool:
    first = or_error(lambda: FirstPass(next(shot_groups(traces), traces)))
    return isinstance(first, FirstPass) and first.ground_roll is not None


def _line(gathers: GatherSource, options: Options, initial: VelocityModel) -> Line | EarlyArrivals:
    """Whole records where an acoustic model can explain them, and else their early arrivals."""
    traces = Traces.of(gathers)
    first = or_error(lambda: FirstPass(traces, early=EarlyTraces.thinned(traces, for_waveforms)))
    if isinstance(first, InputError):
        return Line(gathers, options, initial.flattened())
    reason, ground = first.ground_roll, topography_of(gathers) or initial.topography
    if reason is None and ground and modelled_as_level(ground, first.surface_velocity * first.period):
        reason = found("relief", relief=ground.relief)
    if reason is None:
        line = Line(gathers, options, initial.flattened())
        left = line.calibration.direct_misfit
        if left <= POOR_DIRECT_WAVE or options.wavelet is not None:
            return line
        reason = found("not_acoustic", percent=100 * left)
    return EarlyArrivals(for_waveforms(traces), first, initial, reason)


def _slowest(model: VelocityModel) -> float:
    """The velocity that sets the cell size. A few slow cells do not."""
    return float(np.quantile(model.velocity, 0.1, axis=0).min())


class _Run:
    """The bands of one call, with their checkpoint and progress."""

    def __init__(
        self,
        line: Line | EarlyArrivals,
        options: Options,
        initial: VelocityModel,
        bands: Array,
        iterations: int,
        checkpoint: Checkpoint,
        running: dict[str, Any],
    ) -> None:
        self._line, self._bands, self._iterations, self._checkpoint = line, bands, iterations, checkpoint
        self._running, self._water = running, options.water_depth or 0.0
        # The solver's top is level, so the work is done below the ground.
        self._ground, initial = initial.topography or topography_of(line.source), initial.flattened()
        surface_velocity = line.calibration.surface_velocity
        self._bounds = velocity_bounds(surface_velocity, options)
        self._findings = [*line.findings, *line.check_start(initial, under_water=bool(self._water))]
        slowest = min(surface_velocity, max(_slowest(initial), self._bounds[0]))
        self._judge = line.stage(float(bands[-1]), slowest, initial, running)
        self._start = self._on_working_grid(initial)
        self._model, self._tape = self._start, Tape()
        self._history: list[FwiIteration] = []
        self._band = self._gradients = 0

    def _on_working_grid(self, initial: VelocityModel) -> VelocityModel:
        line, spacing = self._line, self._judge.spacing
        first, last = extent_of(line.source)
        seen = min(np.median(initial.velocity) * line.duration / 2, last - first)
        # A model that reaches half as deep as the waves do is taken to end where its author wants it to.
        depth = initial.z[-1] if initial.z[-1] >= seen / 2 else seen
        if self._judge.restraint is not None:
            depth = max(initial.z[-1], self._judge.restraint.depth)
        x, z = covering_axis(initial.x, first, last, spacing), covering_axis(initial.z, 0.0, depth, spacing)
        if self._water >= z[-1]:
            raise InputError(f"water_depth is {self._water:g} m and the model ends at {z[-1]:.4g} m; check its unit")
        require_memory(
            500.0 * x.size * z.size,
            f"waveform inversion on {x.size} by {z.size} cells",
            "use lower frequencies or a coarser initial model",
        )
        velocity = np.where(z < self._water, line.calibration.surface_velocity, initial.sample(x, z))
        return VelocityModel(np.clip(velocity, *self._bounds), x, z, initial.line)

    def finish(self) -> FwiResult:
        self._load()
        # The sensors' spacing and the wavelet also bound the cells, so the work grows only about as the frequency.
        costs = self._bands[np.arange(self._iterations) * self._bands.size // self._iterations].tolist()
        with stage("iterations", self._iterations, done=len(self._history), costs=costs, at_most=True) as counter:
            while self._band < self._bands.size:
                self._descend(counter)
        line, model = self._line, self._model
        if isinstance(line, EarlyArrivals):
            model, findings = line.true_to_first_breaks(self._start, model)
            self._findings += findings
        (before, start_fit), (misfit, fit) = self._judge.measure(self._start), self._judge.measure(model)
        if not misfit < before:
            self._findings += [found("not_improved", before=before, after=misfit)] * (model is not self._start)
            model, misfit, fit = self._start, before, start_fit
        if misfit > _POOR_FIT:
            self._findings.append(found("poor_fit", explained=max(1 - misfit**2, 0)))
        calibration, model = line.calibration, model.draped(self._ground)
        return FwiResult(
            model.velocity,
            model.x,
            model.z,
            model.line,
            datum=model.datum,
            ground=model.ground,
            history=tuple(self._history),
            misfit=misfit,
            initial_misfit=before,
            wave_solves=2 * (self._gradients + 1) * self._line.shots,
            wavelet=calibration.wavelet,
            surface=calibration.surface,
            surface_velocity=calibration.surface_velocity,
            fit=fit,
            warnings=sentences(self._findings, warnings=True),
            breaks=line.fit_of(model) if isinstance(line, EarlyArrivals) else None,
            findings=tuple(self._findings),
        )

    def _descend(self, counter: Stage) -> None:
        """One run of L-BFGS. Iterations that a band does not use go to the next."""
        frequency, made = float(self._bands[self._band]), list[FwiIteration]()
        due = self._iterations * (self._band + 1) // self._bands.size - len(self._history)
        count = min(due, _LONGEST_RUN)

        def on_iteration(misfit: float) -> None:
            made.append(FwiIteration(frequency, misfit))
            self._save()
            counter.advance()
            if (progress := self._running["progress"]) is not None:
                progress("iterations", len(self._history) + len(made), self._iterations)

        if count:
            objective = self._line.stage(frequency, _slowest(self._model), self._model, self._running)
            descent = Descent(objective, self._model, self._bounds, self._water, self._tape)
            self._model = descent.run(count, self._bands[0], on_iteration)
        self._history += made
        self._gradients += len(self._tape.values)
        self._band += int(count == due or len(made) < count)
        self._tape = Tape()
        self._save()

    def _save(self) -> None:
        record = {
            "velocity": self._model.velocity,
            "band": self._band,
            "evaluations": self._gradients,
            "history": np.array([(entry.frequency, entry.misfit) for entry in self._history]),
            "values": np.array(self._tape.values),
            "gradients": np.array(self._tape.gradients),
        }
        self._checkpoint.save(self._line.kind, self._line.fingerprint, record)

    def _load(self) -> None:
        is_derived = isinstance(self._line, EarlyArrivals)  # They are cut out about their picks.
        record = self._checkpoint.load(self._line.kind, self._line.fingerprint, is_derived=is_derived)
        if record is not None:
            self._model = VelocityModel(record["velocity"], self._start.x, self._start.z, self._start.line)
            self._band, self._gradients = record["band"], record["evaluations"]
            self._history = [FwiIteration(*entry) for entry in record["history"].tolist()]
            self._tape = Tape(record["values"].tolist(), list(record["gradients"]))
