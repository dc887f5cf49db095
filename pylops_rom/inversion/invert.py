"""From shot gathers to a velocity model."""

import os
from collections.abc import Callable, Sequence
from functools import partial

from pylops_rom.arrays import whole_number
from pylops_rom.conditioning.assessment import Assessment
from pylops_rom.conditioning.muting import are_clear, muted
from pylops_rom.conditioning.options import Options, Solver
from pylops_rom.conditioning.running import Running
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, warn_of
from pylops_rom.inversion.array.problem import ArrayProblem
from pylops_rom.inversion.checks.conclusion import with_names_of, with_one_warning, with_word_on_options
from pylops_rom.inversion.conditioned import ConditionedSurvey, reason_for_first_breaks, require_data
from pylops_rom.inversion.engine import solve
from pylops_rom.inversion.fallback import WithDensity
from pylops_rom.inversion.first_breaks.line_breaks import LineBreaks
from pylops_rom.inversion.first_breaks.problem import FirstBreakProblem
from pylops_rom.inversion.joining import joined_tiles
from pylops_rom.inversion.protocols import Start
from pylops_rom.inversion.recipe import Recipe, Schedule, Steps, Terms
from pylops_rom.inversion.result import Inversion
from pylops_rom.inversion.sea.problem import SeaProblem
from pylops_rom.inversion.steering.finishing import finished, on_output_grid
from pylops_rom.inversion.steering.given import Some, with_steering
from pylops_rom.inversion.steering.tying import with_ties_of
from pylops_rom.inversion.tiling import Line
from pylops_rom.io.checkpoint import Checkpoint, fingerprint
from pylops_rom.io.gathers.water import as_sea_floor
from pylops_rom.io.models.reader import ModelLike, as_model
from pylops_rom.io.models.uncertainty import UncertaintyLike
from pylops_rom.io.tables.places import Place
from pylops_rom.io.tables.wavelets import as_wavelet
from pylops_rom.io.wells.reader import GivenWells
from pylops_rom.limits import Limits, check_survey
from pylops_rom.modelling.parallel import Executor, Progress, single_threaded_blas
from pylops_rom.survey import GatherSource, Horizon, Mute, Picks, SeaFloor, Surface, Wavelet, Zone
from pylops_rom.survey.model import on_line, require_isotropic
from pylops_rom.survey.output_grid import GridLike
from pylops_rom.survey.physics import Density


def invert(
    gathers: GatherSource | None = None,
    *,
    picks: Picks | None = None,
    wavelet: Wavelet | str | None = None,
    surface_velocity: float | None = None,
    surface: Surface | None = None,
    iterations: int | None = None,
    sweeps: int | None = None,
    initial: ModelLike | None = None,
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
    marine: bool | None = None,
    sea_floor: SeaFloor | float | str | os.PathLike[str] | None = None,
    density: Density | None = None,
    q: float | None = None,
    point_source: bool | None = None,
    band: tuple[float, float] | None = None,
    layers: int | None = None,
    anisotropy: bool | None = None,
    delta: float | None = None,
    delta_ratio: float | None = None,
    wells: GivenWells = None,
    hold: Some[Zone] = None,
    min_velocity: ModelLike | None = None,
    max_velocity: ModelLike | None = None,
    horizons: Some[Horizon] = None,
    mutes: Some[Mute] = None,
    prior: ModelLike | None = None,
    prior_uncertainty: UncertaintyLike | None = None,
    grid: GridLike = "round",
    starts: Sequence[Start] | None = None,
    updates: Steps | None = None,
    terms: Terms | None = None,
    schedule: Schedule | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Inversion:
    """Find a velocity model from shot gathers, with no starting model.

    Several methods, called starts, each propose a model. The model that fits best is updated from low frequencies to
    high, and the result says how far it can be trusted. On a marine line, all the starts are updated in the lowest band
    before any is dropped. If no acoustic model can explain the waveforms, as on land, the model is based on first
    breaks.

    An option that is left as None is estimated from the data. An option that the survey cannot obey raises an error
    that names it. The returned model never fits the data worse than its starting model.

    Parameters
    ----------
    gathers
        The shot gathers, from :func:`read_gathers`, or from :func:`open_gathers` to hold only one tile in memory at a
        time. They may be left out if ``picks`` are given.
    picks
        First breaks from :func:`pick` or :func:`read_picks`, to use instead of automatic picks. On a marine line they
        are fitted together with the waveforms.
    wavelet
        The source wavelet, on the time axis of the data and at any scale. Give a :class:`Wavelet`, or text for
        :func:`parse_wavelet`.
    surface_velocity
        The velocity at the sources and receivers, in m/s.
    surface
        The boundary condition at depth zero: ``"rigid"``, ``"free"`` (marine) or ``"absorbing"``. By default it is
        rigid if the sensors are at depth zero. If they are buried, it is the surface that best explains the direct
        wave.
    iterations, sweeps
        The maximum number of iterations, under either name. On an array, an iteration simulates every shot once. On a
        marine line it is one of the six steps through the frequency bands, and on first breaks it is one iteration of
        the tomography. Zero gives the direct image of the paper, with no simulation.
    initial
        A starting model to refine, instead of the default starts: a model, a file, a velocity or ``"TOP:BOTTOM"``. On
        first breaks, the tomography starts from it. A note says how much it was changed, or which start replaced it.
    bounds
        The minimum and maximum velocity in m/s. On an array they default to half and five times the surface velocity.
        At sea they default to 0.9 and 4.5 times the water velocity, and on first breaks to the velocities of rocks.
    layers
        The kind of model to fit to first breaks: 1 for a smooth model, or 2 to 4 for a blocky model with that many
        layers. By default both kinds are tried.
    water_depth
        The depth in metres down to which the velocity is held at the surface velocity. On a marine line it is the
        minimum depth of the sea floor.
    sigma, tau, order
        The scales of the reduced model. ``sigma`` is the width of the Gaussian pulse to which the data are shaped, and
        ``tau`` is the time between blocks, both in seconds. ``order`` is the order :math:`n` of the model.
    spacing, depth
        The cell size of the wave solver and the depth of the model, in metres.
    amplitude
        The factor that scales the traces simulated with the wavelet to the recorded ones. It applies to all shots.
    aperture
        The length of a sub-array in metres. A longer line is inverted in overlapping parts.
    migrate
        Whether to add structure by migrating the residual, once the background is found. If False, the model is smooth
        and comes from the string coefficients alone.
    solver
        Your own wave solver, to predict the data in place of :func:`simulate`. It is called as
        ``solver(model, geometry, wavelet, time, surface)``, and must return traces of shape ``(ns, nr, nt)``.
    marine
        Whether to treat the line as marine. By default a line is marine if its sensors are under water and one of these
        holds: its headers give the water depth, it has a low cut, or it has sensors on the sea floor. Giving
        ``sea_floor``, ``density``, ``q``, ``point_source`` or ``band`` also makes it marine.
    sea_floor
        The depth of the sea floor, which is then held fixed: a :class:`SeaFloor`, one depth in metres, or the path of a
        table of position and depth. A model from first breaks also keeps the water above it.
    density
        The density, as for :class:`Physics`. By default the rock follows Gardner's rule, and its contrast with the
        water is scaled to fit the data.
    q
        The quality factor of the rock, or ``inf`` for no attenuation.
    point_source
        True for a point source in three dimensions, as real sources are, or False for a line source.
    band
        The lowest and the highest frequency of the signal, in Hz.
    wells
        Velocity logs and check shots to tie the model to. Each is a :class:`Well`, or a file for :func:`read_wells`.
        The ``ties`` of the result compare them with the model. A well that contradicts the data is left out, and a
        warning names it.
    hold
        Zones in which the velocity is held fixed. Each is a :class:`Zone`, or a table of x, z and velocity.
    min_velocity, max_velocity
        Bounds in m/s that vary with depth or position, in any form that ``initial`` takes. They do not apply to the
        water.
    horizons
        Horizons across which the velocity may jump. Each is a :class:`Horizon`, or a table of x and z.
    mutes
        Time windows to leave out of the traces and the picks. Each is a :class:`Mute`, or a table of offset, start time
        and end time.
    prior, prior_uncertainty
        A model that the result should stay near wherever the data say little, and its standard deviation. Give
        ``prior`` in any form that ``initial`` takes. Give ``prior_uncertainty`` in m/s, as a percentage such as
        ``"5%"``, or as a grid or its file. It defaults to the prior's own error bar.
    anisotropy
        Whether to invert for the anellipticity η. By default a marine line gets a smooth η only if its traces call for
        one. True keeps η in any case. False gives the best isotropic model, which is what an isotropic FWI code needs,
        but its depths are too great if the rock is anisotropic.
    delta, delta_ratio
        Thomsen's δ in the rock, or the ratio δ / η. By default δ comes from the wells, or else is 0.7 η.
    grid
        The grid of the result, as for :func:`regrid`. The default has round steps that are no longer than the solver's.
        You can also give ``(dx, dz)`` in metres, ``"cdp"``, or ``"native"`` for the solver's own grid. The choice does
        not affect the inversion.
    starts
        The :class:`Start` functions that compete to give the starting model. On an array the default is
        :class:`DirectImage`, with :class:`FirstBreakTomography` if the low frequencies do not show the background.
        :class:`RomFit` replaces the direct image if refractions do not show it either. On a marine line the default is
        :class:`ProfileSearch`, :class:`RefractionProfile` and :class:`ReflectionMoveout`.
    updates
        The :class:`Update` functions to apply, in order. On an array they replace the default, which is
        :class:`StringCoefficients` and then :class:`Migration`. On a marine line they follow the steps through the
        frequency bands, and on land they follow the tomography. An update is kept only if it improves the fit, and a
        note says if it does not. With ``[]``, the best starting model is returned.
    terms
        Further terms to minimise together with the data misfit, such as a :class:`Smoothness` or the mismatch with a
        well. Each is a :class:`Term`, or a function from which a :class:`Penalty` is made. They count in every
        :class:`Step`, and whenever models are compared. On an array and on land, one step is added for them.
    schedule
        The steps that follow the starts. Give a list of :class:`Step` and :class:`Update`, or a function that takes the
        default list and returns yours.
    executor
        A ``concurrent.futures`` executor or a Dask ``Client``, which runs the shots, or the tiles of a long line, in
        parallel.
    checkpoint, resume
        A file in which the run is saved after every step, and whether to resume from that file if it exists.
    progress
        A function that is called as ``progress(label, done, total)``. The label is ``"shots"``, ``"sweeps"`` (which
        counts the iterations) or ``"sub-arrays"``.

    Returns
    -------
    Inversion
        The velocity and its standard deviation in m/s, ``(nx, nz)``, with the verdict and the measurements of the
        survey.

    Warns
    -----
    RomWarning
        If the model is doubtful, one warning lists the causes. There is also a warning for each well that the model
        does not honour.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences. doi:10.1137/15M1039432.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> truth = rom.VelocityModel([[1500.0, 1500.0, 1800.0]], x=[0.0], z=[0.0, 150.0, 160.0])
    >>> wavelet, time = rom.gaussian_wavelet(0.04, centre=0.2), np.arange(0, 0.9, 0.016)
    >>> gathers = rom.simulate(truth, rom.Geometry(80.0 * np.arange(8)), wavelet, time)
    >>> model = rom.invert(gathers)
    >>> above, below = model.sample([280.0], [50.0, 220.0])[0]
    >>> bool(abs(above - 1500) < 50), bool(abs(below - 1800) < 150)
    (True, True)
    """
    if None not in (iterations, sweeps) and iterations != sweeps:
        raise InputError(f"iterations={iterations} and sweeps={sweeps} are two names for one number; give only one")
    if iterations is not None:
        sweeps = whole_number("iterations", iterations, minimum=0)
    require_data(gathers, picks)
    survey, start = gathers or picks, None
    assert survey is not None
    if initial is not None:
        start = on_line(as_model(initial, survey, depth), survey.line, Place.of(survey).extent, "initial model")
    options = Options(
        wavelet=as_wavelet(wavelet),
        surface_velocity=surface_velocity,
        surface=surface,
        sweeps=sweeps,
        initial=start,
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
        marine=marine,
        sea_floor=as_sea_floor(sea_floor, survey),
        density=density,
        q=q,
        point_source=point_source,
        band=band,
        layers=layers,
        anisotropy=anisotropy,
        delta=delta,
        delta_ratio=delta_ratio,
    )
    options = with_steering(
        options,
        survey,
        wells=wells,
        hold=hold,
        min_velocity=min_velocity,
        max_velocity=max_velocity,
        horizons=horizons,
        mutes=mutes,
        prior=prior,
        prior_uncertainty=prior_uncertainty,
    )
    check_survey(survey, **vars(options))
    Limits.of(survey).check_grid(grid, survey.line)
    recipe = Recipe.of(options, starts, updates, terms, schedule)
    axes = () if gathers is None else (gathers.source_x, gathers.receiver_x, gathers.time)
    extras = [] if picks is None and recipe == Recipe() else [picks, *recipe.for_checkpoint]
    job = "" if checkpoint is None else fingerprint("invert", options, *axes, *extras)
    running = Running.of(Checkpoint(checkpoint, job, resume=resume), executor, progress)
    if options.mutes:
        gathers = None if gathers is None else muted(gathers, options.mutes)
        picks = None if picks is None else picks.select(are_clear(options.mutes, picks))
    with single_threaded_blas():
        breaks = LineBreaks(gathers, picks, running.checkpoint, options.mutes)
        line = Line(gathers, breaks, options, running, recipe.may_read_traces)
        result = with_names_of(Place.of(survey).line, _of_line(line, recipe))
    result = with_one_warning(with_word_on_options(result, options))
    result = finished(on_output_grid(result, grid, options), options)
    warn_of(result.findings)
    return result


def _of_line(line: Line, recipe: Recipe) -> Inversion:
    """Cut the line into tiles, invert each and join the results. Then try the fallback with density, if needed."""
    tiles, with_density = line.tiles(), WithDensity(line, recipe)
    work = partial(_of_tile, recipe, with_density.can_take_over if tiles.travel == "never" else None)
    pieces, findings = tiles.run(work, line.running)
    middle = pieces[len(pieces) // 2][0]
    if tiles.travel == "executor" and all(part.rests_on == "first breaks" for part, _ in pieces):
        # No sub-array has anything to add to the first breaks that they share.
        pieces, findings = line.without_waveforms(reason_for_first_breaks(middle.findings)).run(work, line.running)
    result = with_ties_of(pieces, joined_tiles(pieces, findings, line.extent, line.topography))
    return with_density.better_than(result) or result


def _of_tile(
    recipe: Recipe, can_take_over: Callable[[Assessment], bool] | None, survey: ConditionedSurvey, running: Running
) -> Inversion:
    survey.require_data()
    if survey.options.layers and (survey.marine is not None or not isinstance(survey.waveforms, Finding)):
        raise InputError(
            "layers applies only to a model from first breaks, but this line is inverted from its waveforms; leave out "
            "layers, or give the line's picks without its gathers"
        )
    if survey.marine is not None:
        return solve(SeaProblem(survey, recipe, running))
    if survey.options.initial is not None:
        require_isotropic(survey.options.initial, "on land or on an array, invert (unlike fwi)")
    if isinstance(survey.waveforms, Finding):
        return solve(FirstBreakProblem(survey, recipe, running, survey.waveforms))
    return solve(ArrayProblem(survey, recipe, running, survey.waveforms, can_take_over))
