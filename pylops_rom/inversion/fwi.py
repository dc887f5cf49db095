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
from pylops_rom.survey.gathers import extent_of, line_of
from pylops_rom.survey.model import on_line
from pylops_rom.survey.output_grid import GridLike
from pylops_rom.survey.physics import Density

_ITERATIONS = 30  # As a checkpoint's job counts the default.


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

    The model returned never fits worse than the start. It is on the start's grid, made finer or larger only
    where that cannot hold what the survey sees.

    Where ground roll, relief or other effects keep an acoustic model from explaining whole records, as on land, only
    the early arrivals are fitted, each trace at its own scale, and the first breaks must stay true.

    Parameters
    ----------
    gathers
        From :func:`read_gathers`, or from :func:`open_gathers` to hold a tile of the line at a time.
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
    wells, hold, min_velocity, max_velocity, horizons, mutes, prior, prior_uncertainty
        As for :func:`invert`.
    grid
        Another grid for the result than the start's, as for :func:`regrid`.
    terms, schedule
        As for :func:`invert`. The usual schedule has a :class:`Step` for each band.
    executor
        A ``concurrent.futures`` executor or a Dask ``Client`` for the shots.
    checkpoint, resume
        A file to save the run in after every iteration, and whether to go on from it if it exists.
    progress
        Called with a label, the pieces done and their number: ``"shots"`` or ``"iterations"``.

    Returns
    -------
    FwiResult
        The velocity in m/s, ``(nx, nz)``, with its standard deviation, the verdict, the misfits and the wavelet.

    Warns
    -----
    RomWarning
        For each reason to doubt the model; if it is doubtful, once with them all.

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
    # Short of doubt, the lesser warnings stay: a start that comes back unchanged must not pass unseen.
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
    """A marine line; whole records where an acoustic model can explain them; and else their early arrivals."""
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
