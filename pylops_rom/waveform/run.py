"""Full-waveform inversion from a starting model."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pylops_rom.arrays import Array, ascending_axis, step_of, whole_number
from pylops_rom.conditioning.options import Options
from pylops_rom.errors import InputError, RomWarning
from pylops_rom.io.checkpoint import Checkpoint, fingerprint
from pylops_rom.io.wavelets import as_wavelet
from pylops_rom.memory import require_memory
from pylops_rom.modelling.parallel import Executor, Progress
from pylops_rom.survey import GatherSource, Surface, VelocityModel, Wavelet
from pylops_rom.survey.gathers import extent_of
from pylops_rom.survey.model import on_line
from pylops_rom.waveform.data import Line, Stage
from pylops_rom.waveform.descent import Descent, Tape
from pylops_rom.waveform.fit import DataFit

_BAND_RATIO = 1.5  # At most this from one default band to the next.
_FEWEST_ITERATIONS = 5  # In a default band.
_LONGEST_RUN = 25  # Iterations after which L-BFGS starts afresh, which keeps a checkpoint small.
_FEWEST_PERIODS, _MOST_PERIODS = 4, 48  # In the record, for the lowest and the highest default band.
_POOR_FIT = 0.7


@dataclass(frozen=True)
class FwiIteration:
    """One iteration: the upper ``frequency`` of its band in Hz, and the relative ``misfit`` within that band."""

    frequency: float
    misfit: float


@dataclass(frozen=True, eq=False, kw_only=True)
class FwiResult(VelocityModel):
    """A :class:`VelocityModel` from :func:`fwi`, with the evidence for it.

    Attributes
    ----------
    history
        One entry for each iteration.
    misfit, initial_misfit
        The norm of observed less predicted traces over that of the observed, in the highest band and with
        a gain in time, for this model and for the start.
    wave_solves
        The forward and adjoint simulations of single shots that the model took.
    wavelet, surface, surface_velocity
        The source, the top boundary and the velocity at the sensors in m/s, given or estimated.
    fit
        A sample of the fit, from the middle of the line.
    warnings
        Reasons to doubt the model. Each was also issued as a :class:`RomWarning`.
    """

    history: tuple[FwiIteration, ...] = field(repr=False)
    misfit: float
    initial_misfit: float
    wave_solves: int
    wavelet: Wavelet
    surface: Surface
    surface_velocity: float
    fit: DataFit = field(repr=False)
    warnings: tuple[str, ...]


def fwi(
    gathers: GatherSource,
    initial: VelocityModel,
    *,
    wavelet: Wavelet | str | None = None,
    surface: Surface | None = None,
    surface_velocity: float | None = None,
    iterations: int = 30,
    bounds: tuple[float, float] | None = None,
    water_depth: float | None = None,
    frequencies: Sequence[float] | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> FwiResult:
    """Refine a velocity model by full-waveform inversion, from low frequencies to high.

    The model returned never fits worse than the start. It is on the start's grid, made finer or larger only
    where that cannot hold what the survey sees.

    Parameters
    ----------
    gathers
        From :func:`read_gathers`, or from :func:`open_gathers` to hold a stretch of the line at a time.
    initial
        The start, for instance from :func:`invert`.
    wavelet, surface, surface_velocity
        As for :func:`invert`; estimated from the direct wave if None. Each shot has its own scale.
    iterations
        The most L-BFGS iterations, over all bands together.
    bounds
        The least and greatest velocity in m/s; by default half and five times the surface velocity.
    water_depth
        Down to this depth in metres the velocity is held at the surface velocity.
    frequencies
        The ascending upper frequencies of the bands in Hz; by default they span the wavelet's spectrum.
    executor
        A ``concurrent.futures`` executor or a Dask ``Client`` for the shots.
    checkpoint, resume
        A file to save the run in after every iteration, and whether to go on from it if it exists.
    progress
        Called with a label, the pieces done and their number: ``"shots"`` or ``"iterations"``.

    Warns
    -----
    RomWarning
        For each reason to doubt the model.
    """
    initial = on_line(initial, gathers.line, extent_of(gathers), "initial model")
    options = Options(
        wavelet=as_wavelet(wavelet),
        surface=surface,
        surface_velocity=surface_velocity,
        initial=initial,
        bounds=bounds,
        water_depth=water_depth,
    )
    iterations = whole_number("iterations", iterations, minimum=1)
    bands = None if frequencies is None else ascending_axis("frequencies", frequencies)
    job = fingerprint("fwi", options, iterations, bands, gathers.source_x, gathers.receiver_x, gathers.time)
    saved = Checkpoint(checkpoint, job, resume=resume)
    line = Line(gathers, options, initial)
    result = _Run(
        line, options, initial, _bands(line, bands, iterations), iterations, saved, executor, progress
    ).finish()
    for warning in result.warnings:
        warnings.warn(warning, RomWarning, stacklevel=2)
    return result


def _bands(line: Line, given: Array | None, iterations: int) -> Array:
    wavelet, limit = line.calibration.wavelet, 0.4 / step_of(line.time)
    if line.duration <= 0:
        raise InputError(
            f"the source fires at {wavelet.centre:.4g} s, after the record's end at {line.time[-1]:.4g} s; "
            "the wavelet's times are seconds on the data's axis"
        )
    if given is not None:
        least = max(1 / line.duration, wavelet.band(1e-3)[0])
        if given[0] < least or given[-1] > limit:
            raise InputError(
                f"frequencies run from {given[0]:g} to {given[-1]:g} Hz, but this record and wavelet hold only "
                f"{least:.3g} to {limit:.3g} Hz; keep within those"
            )
        return given
    highest = min(wavelet.band(0.1)[1], max(_MOST_PERIODS / line.duration, wavelet.peak_frequency), limit)
    lowest = min(max(wavelet.band(0.3)[0], _FEWEST_PERIODS / line.duration), highest)
    count = 1 + int(np.ceil(np.log(highest / lowest) / np.log(_BAND_RATIO)))
    return np.geomspace(highest, lowest, max(1, min(count, iterations // _FEWEST_ITERATIONS)))[::-1]


def _axis(old: Array, first: float, last: float, spacing: float) -> Array:
    """``old`` if it reaches from ``first`` to ``last`` in cells of ``spacing``, else one that does."""
    if old.size > 1 and old[0] <= first + spacing and old[-1] >= last - spacing and np.diff(old).max() < 1.5 * spacing:
        return old
    if old.size > 1:
        first, last, spacing = min(first, old[0]), max(last, old[-1]), min(spacing, np.median(np.diff(old)))
    return first + spacing * np.arange(max(2, np.ceil((last - first) / spacing - 1e-6) + 1))


def _slowest(model: VelocityModel) -> float:
    """The velocity that sets the cell size. A few slow cells do not."""
    return float(np.quantile(model.velocity, 0.1, axis=0).min())


class _Run:
    """The bands of one call, with their checkpoint and progress."""

    def __init__(
        self,
        line: Line,
        options: Options,
        initial: VelocityModel,
        bands: Array,
        iterations: int,
        checkpoint: Checkpoint,
        executor: Executor | None,
        progress: Progress | None,
    ) -> None:
        self._line, self._bands, self._iterations, self._checkpoint = line, bands, iterations, checkpoint
        self._executor, self._progress, self._water = executor, progress, options.water_depth or 0.0
        self._warnings = list(line.calibration.warnings)
        surface_velocity, velocity = line.calibration.surface_velocity, initial.velocity
        default = min(0.5 * surface_velocity, velocity.min()), max(5 * surface_velocity, velocity.max())
        self._bounds = options.bounds or default
        if not self._bounds[0] * 0.99 <= surface_velocity <= self._bounds[1] * 1.01:
            raise InputError(
                f"the surface velocity, {surface_velocity:.5g} m/s, lies outside the bounds of {self._bounds[0]:g} "
                f"to {self._bounds[1]:g} m/s; widen them, or give the surface velocity"
            )
        top = float(np.median(initial.sample(line.geometry.receiver_x, np.median(line.geometry.receiver_z))))
        if not self._water and abs(np.log(top / surface_velocity)) > 0.15:
            if abs(np.log(top / surface_velocity)) > np.log(3):
                raise InputError(
                    f"the initial model has {top:.4g} m/s at the sensors, but the direct wave moves at "
                    f"{surface_velocity:.4g} m/s; check the units of the model and of the positions"
                )
            self._warnings.append(
                f"the initial model has {top:.4g} m/s at the sensors, but the direct wave moves at "
                f"{surface_velocity:.4g} m/s; so far off, waveform inversion may skip cycles"
            )
        self._judge = self._stage(bands[-1], min(surface_velocity, max(_slowest(initial), self._bounds[0])))
        self._start = self._on_working_grid(initial)
        self._model, self._tape = self._start, Tape()
        self._history: list[FwiIteration] = []
        self._band = self._gradients = 0

    def _stage(self, frequency: float, slowest: float) -> Stage:
        return Stage(self._line, float(frequency), slowest, self._executor, self._progress)

    def _on_working_grid(self, initial: VelocityModel) -> VelocityModel:
        line, spacing = self._line, self._judge.spacing
        first, last = extent_of(line.source)
        seen = min(np.median(initial.velocity) * line.duration / 2, last - first)
        # A model that reaches half as deep as the waves do is taken to end where its author wants it to.
        depth = initial.z[-1] if initial.z[-1] >= seen / 2 else seen
        x, z = _axis(initial.x, first, last, spacing), _axis(initial.z, 0.0, depth, spacing)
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
        while self._band < self._bands.size:
            self._descend()
        before, start_fit = self._judge.measure(self._start)
        model, (misfit, fit) = self._model, self._judge.measure(self._model)
        if not misfit < before:
            self._warnings.append(
                f"waveform inversion did not improve the fit (misfit {before:.3g} before, {misfit:.3g} after), so "
                "the start is returned; try more iterations, lower frequencies or a better start"
            )
            model, misfit, fit = self._start, before, start_fit
        if misfit > _POOR_FIT:
            self._warnings.append(
                f"the model explains only {1 - misfit**2:.0%} of the data's energy: the data are noisy or not "
                "acoustic, or cycles were skipped; check the wavelet, or start from the model that invert gives"
            )
        calibration = self._line.calibration
        return FwiResult(
            model.velocity,
            model.x,
            model.z,
            model.line,
            history=tuple(self._history),
            misfit=misfit,
            initial_misfit=before,
            wave_solves=2 * (self._gradients + 1) * self._line.shots,
            wavelet=calibration.wavelet,
            surface=calibration.surface,
            surface_velocity=calibration.surface_velocity,
            fit=fit,
            warnings=tuple(self._warnings),
        )

    def _descend(self) -> None:
        """One run of L-BFGS. Iterations that a band does not use go to the next."""
        frequency, found = float(self._bands[self._band]), list[FwiIteration]()
        due = self._iterations * (self._band + 1) // self._bands.size - len(self._history)
        count = min(due, _LONGEST_RUN)

        def on_iteration(misfit: float) -> None:
            found.append(FwiIteration(frequency, misfit))
            self._save()
            if self._progress is not None:
                self._progress("iterations", len(self._history) + len(found), self._iterations)

        if count:
            stage = self._stage(frequency, _slowest(self._model))
            descent = Descent(stage, self._model, self._bounds, self._water, self._tape)
            self._model = descent.run(count, self._bands[0], on_iteration)
        self._history += found
        self._gradients += len(self._tape.values)
        self._band += int(count == due or len(found) < count)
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
        self._checkpoint.save("fwi", self._line.fingerprint, record)

    def _load(self) -> None:
        record = self._checkpoint.load("fwi", self._line.fingerprint)
        if record is not None:
            self._model = VelocityModel(record["velocity"], self._start.x, self._start.z, self._start.line)
            self._band, self._gradients = record["band"], record["evaluations"]
            self._history = [FwiIteration(*entry) for entry in record["history"].tolist()]
            self._tape = Tape(record["values"].tolist(), list(record["gradients"]))
