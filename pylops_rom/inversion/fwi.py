"""Full-waveform inversion from a starting model."""

import os
from collections.abc import Sequence
from functools import partial

from pylops_rom.arrays import Array, ascending_axis, whole_number
from pylops_rom.conditioning.assessment import modelled_as_level
from pylops_rom.conditioning.calibration import POOR_DIRECT_WAVE
from pylops_rom.conditioning.first_breaks.early_traces import EarlyTraces
from pylops_rom.conditioning.first_breaks.survey import FirstPass
from pylops_rom.conditioning.first_breaks.thinning import for_waveforms
from pylops_rom.conditioning.muting import muted
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.records import Records
from pylops_rom.conditioning.running import Running
from pylops_rom.conditioning.tile_runs import or_error
from pylops_rom.findings import found, warn_of
from pylops_rom.inversion.checks.conclusion import with_names_of, with_one_warning
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.engine import solve
from pylops_rom.inversion.first_breaks.line_breaks import LineBreaks
from pylops_rom.inversion.joining import joined_tiles
from pylops_rom.inversion.recipe import Recipe, Schedule, Terms
from pylops_rom.inversion.records.early_arrivals import EarlyArrivals
from pylops_rom.inversion.records.early_problem import EarlyProblem
from pylops_rom.inversion.records.problem import GridProblem, RecordsProblem
from pylops_rom.inversion.result import FwiResult, Inversion
from pylops_rom.inversion.sea.refining import SeaRefining
from pylops_rom.inversion.steering.finishing import finished, on_output_grid
from pylops_rom.inversion.steering.given import Some, with_steering
from pylops_rom.inversion.steering.tying import with_ties_of
from pylops_rom.inversion.tiling import Line
from pylops_rom.io.checkpoint import Checkpoint, fingerprint
from pylops_rom.io.gathers.water import as_sea_floor
from pylops_rom.io.models.reader import ModelLike, as_model
from pylops_rom.io.models.uncertainty import UncertaintyLike
from pylops_rom.io.tables.wavelets import as_wavelet
from pylops_rom.io.wells.reader import GivenWells
from pylops_rom.limits import Limits, check_survey
from pylops_rom.modelling.parallel import Executor, Progress, single_threaded_blas
from pylops_rom.survey import GatherSource, Horizon, Mute, SeaFloor, Surface, Traces, Wavelet, Zone
from pylops_rom.survey.gathers import extent_of, line_of, require_gathers
from pylops_rom.survey.model import on_line
from pylops_rom.survey.output_grid import GridLike
from pylops_rom.survey.physics import Density

_ITERATIONS = 30  # The default, as it enters the fingerprint of a checkpoint.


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
    wells: GivenWells = None,
    hold: Some[Zone] = None,
    min_velocity: ModelLike | None = None,
    max_velocity: ModelLike | None = None,
    horizons: Some[Horizon] = None,
    mutes: Some[Mute] = None,
    prior: ModelLike | None = None,
    prior_uncertainty: UncertaintyLike | None = None,
    grid: GridLike = "native",
    terms: Terms | None = None,
    schedule: Schedule | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> FwiResult:
    """Refine a velocity model by full-waveform inversion, from low frequencies to high.

    The returned model never fits the data worse than the starting model. It is on the grid of the starting model, which
    is refined or extended only if it cannot hold what the survey resolves.

    Ground roll, topography or other effects can keep an acoustic model from explaining whole traces, as on land. Only
    the early arrivals are then fitted, with each trace at its own scale, and the model must still fit the first breaks.

    Parameters
    ----------
    gathers
        The shot gathers, from :func:`read_gathers`, or from :func:`open_gathers` to hold only one tile in memory at a
        time.
    initial
        The starting model: a model such as the result of :func:`invert`, a file, a velocity or ``"TOP:BOTTOM"``.
    wavelet, surface, surface_velocity
        As for :func:`invert`. By default they are estimated from the direct wave. Each shot is fitted with its own
        scale.
    iterations
        The maximum number of L-BFGS iterations, summed over all bands. The default is 30, or 40 on a marine line.
    bounds
        The minimum and maximum velocity in m/s. They default to half and five times the surface velocity, or on a
        marine line to 0.9 and 4.5 times the water velocity.
    water_depth
        The depth in metres down to which the velocity is held at the surface velocity. On a marine line it is the
        minimum depth of the sea floor.
    frequencies
        The maximum frequency of each band in Hz, in ascending order. By default the bands span the spectrum of the
        wavelet.
    marine, sea_floor, density, q, point_source, band
        As for :func:`invert`. A marine line is fitted with the weights and the physics that :func:`invert` uses.
    wells, hold, min_velocity, max_velocity, horizons, mutes, prior, prior_uncertainty
        As for :func:`invert`.
    grid
        The grid of the result, as for :func:`regrid`. The default is the grid of the starting model.
    terms, schedule
        As for :func:`invert`. The default schedule has a :class:`Step` for each band.
    executor
        A ``concurrent.futures`` executor or a Dask ``Client``, which runs the shots in parallel.
    checkpoint, resume
        A file in which the run is saved after every iteration, and whether to resume from that file if it exists.
    progress
        A function that is called as ``progress(label, done, total)``. The label is ``"shots"`` or ``"iterations"``, or
        ``"sub-arrays"`` for the tiles of a long line.

    Returns
    -------
    FwiResult
        The velocity in m/s, ``(nx, nz)``, with its standard deviation, the verdict, the misfits and the wavelet.

    Warns
    -----
    RomWarning
        There is a warning for each reason to doubt the model. If the model is doubtful, one warning lists them all.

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
    require_gathers(gathers)
    initial = on_line(as_model(initial, gathers), gathers.line, extent_of(gathers), "initial model")
    options = Options(
        wavelet=as_wavelet(wavelet),
        surface=surface,
        surface_velocity=surface_velocity,
        initial=initial,
        bounds=bounds,
        water_depth=water_depth,
        marine=marine,
        sea_floor=as_sea_floor(sea_floor, gathers),
        density=density,
        q=q,
        point_source=point_source,
        band=band,
    )
    options = with_steering(
        options,
        gathers,
        wells=wells,
        hold=hold,
        min_velocity=min_velocity,
        max_velocity=max_velocity,
        horizons=horizons,
        mutes=mutes,
        prior=prior,
        prior_uncertainty=prior_uncertainty,
    )
    most = _ITERATIONS if iterations is None else whole_number("iterations", iterations, minimum=1)
    bands = None if frequencies is None else ascending_axis("frequencies", frequencies)
    check_survey(gathers, **vars(options), iterations=most, frequencies=bands)
    Limits.of(gathers).check_grid(grid, gathers.line)
    recipe = Recipe.of(options, terms=terms, schedule=schedule)
    axes, extras = (gathers.source_x, gathers.receiver_x, gathers.time), recipe.for_checkpoint * (recipe != Recipe())
    job = "" if checkpoint is None else fingerprint("fwi", options, most, bands, *axes, *extras)
    running = Running.of(Checkpoint(checkpoint, job, resume=resume), executor, progress)
    gathers = muted(gathers, options.mutes) if options.mutes else gathers
    with single_threaded_blas():
        line = Line(gathers, LineBreaks(gathers, None), options, running, recipe.may_read_traces)
        at_sea = line.at_sea(None if bands is None else float(bands[-1]))
        pieces, findings = (at_sea or line.of_records()).run(partial(_of_tile, recipe, bands, iterations), running)
        ground = None if at_sea else initial.topography or line.topography
        result = with_ties_of(pieces, joined_tiles(pieces, findings, line.extent, ground, initial))
    result = with_names_of(line_of(gathers), result)
    # A model that is not doubtful keeps its lesser warnings, so that the user notices an unchanged starting model.
    result = with_one_warning(result) if result.verdict and result.verdict.doubtful else result
    result = finished(on_output_grid(result, grid, options), options)
    assert isinstance(result, FwiResult)
    warn_of(result.findings)
    return result


def _of_tile(
    recipe: Recipe, bands: Array | None, iterations: int | None, survey: ConditionedSurvey, running: Running
) -> Inversion:
    return solve(refining_problem(survey, recipe, running, bands, iterations))


def refining_problem(
    survey: ConditionedSurvey, recipe: Recipe, running: Running, bands: Array | None, iterations: int | None
) -> SeaRefining | GridProblem:
    """The problem that FWI solves: a marine line, whole traces if they are acoustic, or else the early arrivals."""
    if survey.marine is not None:
        return SeaRefining(survey, recipe, running, bands, iterations)
    source, options, initial = survey.source, survey.options, survey.options.initial
    assert source is not None
    assert initial is not None
    traces, reason = Traces.of(source), None
    first = or_error(lambda: FirstPass(traces, early=EarlyTraces.thinned(traces, for_waveforms)))
    if isinstance(first, FirstPass):
        reason, ground = first.ground_roll, survey.topography or initial.topography
        if reason is None and ground and modelled_as_level(ground, first.surface_velocity * first.period):
            reason = found("relief", relief=ground.relief)
    if reason is None:
        records = Records(source, options, initial.flattened())
        left = records.calibration.direct_misfit
        if left <= POOR_DIRECT_WAVE or options.wavelet is not None or not isinstance(first, FirstPass):
            return RecordsProblem(survey, recipe, running, records, bands, iterations)
        reason = found("not_acoustic", percent=100 * left)
    assert isinstance(first, FirstPass)
    arrivals = EarlyArrivals(for_waveforms(traces), first, initial, reason, options.mutes)
    return EarlyProblem(survey, recipe, running, arrivals, bands, iterations)
