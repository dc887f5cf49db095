"""From shot gathers to a velocity model."""

import os
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pylops_rom.conditioning.options import Options, Solver
from pylops_rom.conditioning.subarrays import subarray_spans
from pylops_rom.errors import FileFormatError, InputError, RomWarning
from pylops_rom.inversion.array_inversion import invert_array
from pylops_rom.inversion.blending import blend
from pylops_rom.inversion.refinement import State
from pylops_rom.inversion.result import Inversion
from pylops_rom.io.checkpoint import Checkpoint, fingerprint
from pylops_rom.io.wavelets import as_wavelet
from pylops_rom.modelling.parallel import Executor, Progress, run_each
from pylops_rom.survey import Gathers, GatherSource, Surface, VelocityModel, Wavelet
from pylops_rom.survey.gathers import extent_of
from pylops_rom.survey.model import on_line


def invert(
    gathers: GatherSource,
    *,
    wavelet: Wavelet | str | None = None,
    surface_velocity: float | None = None,
    surface: Surface | None = None,
    sweeps: int | None = None,
    initial: VelocityModel | None = None,
    bounds: tuple[float, float] | None = None,
    water_depth: float | None = None,
    sigma: float | None = None,
    tau: float | None = None,
    order: int | None = None,
    spacing: float | None = None,
    depth: float | None = None,
    amplitude: float | None = None,
    aperture: float | None = None,
    migrate: bool = True,
    solver: Solver | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Inversion:
    """Find a velocity model from shot gathers, with no starting guess.

    Whatever is left as None follows from the data. The model returned never fits worse than the start.

    Parameters
    ----------
    gathers
        From :func:`read_gathers`, or from :func:`open_gathers` to hold one sub-array in memory at a time.
    wavelet
        The source, on the data's time axis, at any scale: a :class:`Wavelet`, or text for :func:`parse_wavelet`.
    surface_velocity
        The velocity at the sensors in m/s.
    surface
        The top boundary: ``"rigid"``, ``"free"`` (marine) or ``"absorbing"``. Sensors at depth zero are
        taken to be on a rigid one; under buried sensors the direct wave decides.
    sweeps
        The most sweeps to run. Zero gives the paper's direct image, with no simulation.
    initial
        A background to refine, instead of the constant surface velocity.
    bounds
        The least and greatest velocity in m/s; by default half and five times the surface velocity.
    water_depth
        Down to this depth in metres the velocity is held at the surface velocity.
    sigma, tau, order
        The width of the Gaussian pulse that the data are shaped to and the time between blocks, in seconds,
        and the order n of the reduced model.
    spacing, depth
        The solver's cell size and the depth of the model, in metres.
    amplitude
        The factor from the wavelet's response to the data, for all shots alike.
    aperture
        The length of a sub-array in metres. A longer line is inverted in overlapping parts.
    migrate
        Whether to add structure by migrating the residual once the background is found. Without it the
        model is smooth, and comes from the string coefficients alone.
    solver
        ``solver(model, geometry, wavelet, time, surface)``, returning ``(ns, nr, nt)`` as :func:`simulate`
        does, to predict the data instead of it.
    executor
        A ``concurrent.futures`` executor or a Dask ``Client`` for the shots, or a long line's sub-arrays.
    checkpoint, resume
        A file to save the run in after every sweep, and whether to go on from it if it exists.
    progress
        Called with a label, the pieces done and their number: ``"shots"``, ``"sweeps"`` or ``"sub-arrays"``.

    Warns
    -----
    RomWarning
        For each reason to doubt the model.
    """
    options = Options(
        wavelet=as_wavelet(wavelet),
        surface_velocity=surface_velocity,
        surface=surface,
        sweeps=sweeps,
        initial=None if initial is None else on_line(initial, gathers.line, extent_of(gathers), "initial model"),
        bounds=bounds,
        water_depth=water_depth,
        sigma=sigma,
        tau=tau,
        order=order,
        spacing=spacing,
        depth=depth,
        amplitude=amplitude,
        aperture=aperture,
        migrate=migrate,
        solver=solver,
    )
    job = fingerprint("invert", options, gathers.source_x, gathers.receiver_x, gathers.time)
    run = _Run(gathers, options, Checkpoint(checkpoint, job, resume=resume), executor, progress)
    spans = subarray_spans(gathers, options)
    result = run.one(0, gathers.window(*spans[0]), executor) if len(spans) == 1 else run.many(spans)
    for warning in result.warnings:
        warnings.warn(warning, RomWarning, stacklevel=2)
    return result


class _Run:
    """The arrays of one call, with their checkpoint and progress."""

    def __init__(
        self,
        source: GatherSource,
        options: Options,
        checkpoint: Checkpoint,
        executor: Executor | None,
        progress: Progress | None,
    ) -> None:
        self._source, self._options, self._checkpoint = source, options, checkpoint
        self._executor, self._progress = executor, progress or (lambda *_: None)

    def one(self, index: int, gathers: Gathers, executor: Executor | None) -> Inversion:
        data = fingerprint(gathers)

        def on_sweep(state: State) -> None:
            self._save(index, data, state)
            sweeps = len(state.misfits) - 1
            self._progress("sweeps", sweeps, sweeps if state.done else state.budget)

        return invert_array(gathers, self._options, self._load(index, data), on_sweep, executor, self._progress)[0]

    def many(self, spans: list[tuple[float, float]]) -> Inversion:
        parts, failures = [], []
        outcomes = self._here(spans) if self._executor is None else self._elsewhere(spans)
        for index, outcome in enumerate(outcomes):
            if isinstance(outcome, Inversion):
                parts.append(outcome)
            else:
                failures.append(outcome)
            self._progress("sub-arrays", index + 1, len(spans))
        if len(failures) > len(spans) / 2:
            raise InputError(failures[0])
        if failures:
            failures = [f"{len(failures)} of {len(spans)} sub-arrays were left out; {failures[0]}"]
        return blend(parts, extent_of(self._source), failures)

    def _here(self, spans: list[tuple[float, float]]) -> Iterator[Inversion | str]:
        for index, span in enumerate(spans):
            try:
                yield self.one(index, self._source.window(*span), None)
            except FileFormatError:
                raise
            except InputError as error:
                yield _failure(span, error)

    def _elsewhere(self, spans: list[tuple[float, float]]) -> Iterator[Inversion | str]:
        prints: dict[int, str] = {}

        def jobs() -> Iterator[tuple[Any, ...]]:
            for index, span in enumerate(spans):
                try:
                    gathers = self._source.window(*span)
                except FileFormatError:
                    raise
                except InputError as error:
                    yield _failure(span, error), span, self._options, None
                else:
                    prints[index] = fingerprint(gathers)
                    yield gathers, span, self._options, self._load(index, prints[index])

        for index, (outcome, state) in enumerate(run_each(_invert_part, jobs(), self._executor)):
            if state is not None:
                self._save(index, prints[index], state)
            yield outcome

    def _load(self, index: int, data: str) -> State | None:
        record = self._checkpoint.load(f"array{index}", data)
        return None if record is None else State(**record)

    def _save(self, index: int, data: str, state: State) -> None:
        if state.done:
            state = replace(state, medium=np.zeros(0), step=np.zeros(0))
        self._checkpoint.save(f"array{index}", data, vars(state))


def _invert_part(
    gathers: Gathers | str, span: tuple[float, float], options: Options, state: State | None
) -> tuple[Inversion | str, State | None]:
    """A worker's task. One stretch of a line that cannot be inverted does not sink the rest."""
    if isinstance(gathers, str):
        return gathers, None
    try:
        return invert_array(gathers, options, state)
    except InputError as error:
        return _failure(span, error), None


def _failure(span: tuple[float, float], error: InputError) -> str:
    return f"from {span[0]:.7g} to {span[1]:.7g} m, {error}"
