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
    """Find a velocity model from shot gathers, with no starting guess.

    Each start proposes a model, the one that fits best is updated from coarse to fine, and the result says how far
    it can be trusted. Where no acoustic model can explain the waveforms, as on land, the model rests on first breaks.
    On a marine line the starts compete through the lowest band, and the waveforms update the winner.
    Whatever is left as None follows from the data, and an option that the survey cannot obey is refused by name.
    The model returned never fits worse than its start.

    Parameters
    ----------
    gathers
        From :func:`read_gathers`, or from :func:`open_gathers` to hold one tile in memory at a time.
        With ``picks`` it may be left out.
    picks
        First breaks from :func:`pick` or :func:`read_picks`, to use instead of those that would be picked. On a marine
        line they are fitted together with the waveforms.
    wavelet
        The source, on the data's time axis, at any scale: a :class:`Wavelet`, or text for :func:`parse_wavelet`.
    surface_velocity
        The velocity at the sensors in m/s.
    surface
        The top boundary: ``"rigid"``, ``"free"`` (marine) or ``"absorbing"``. Sensors at depth zero are
        taken to be on a rigid one; under buried sensors the direct wave decides.
    iterations, sweeps
        Two names for the most iterations to run. Each simulates every shot once, or on a marine line is one step of
        the climb through the bands, or on first breaks one of the tomography. Zero gives the paper's direct image,
        with no simulation.
    initial
        A background to refine, instead of the usual starts: a model, a file, a velocity or ``"TOP:BOTTOM"``. On
        first breaks the tomography starts from it. A note says what became of it.
    bounds
        The least and greatest velocity in m/s; by default half and five times the surface velocity, or for first
        breaks those of rocks.
    layers
        For a model of first breaks: 1 asks for a smooth one, and 2 to 4 for a blocky one. By default they compete.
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
    marine
        Whether to treat the line as marine. By default it is if its sensors are under water, and its headers
        give the water's depth, or it has a low cut or sensors on the floor. The next five options imply it.
    sea_floor
        A :class:`SeaFloor`, one depth in metres, or the path of a table of position and depth. It is then not moved.
        First breaks obey it too.
    density
        As for :class:`Physics`. By default Gardner's rule, with its contrast to water scaled to fit the data.
    q
        The rock's quality factor; ``inf`` for no attenuation.
    point_source
        Whether the source is a point in three dimensions, as real ones are, and not a line.
    band
        The lowest and the highest frequency of the signal, in Hz.
    wells
        Logs and check shots that the model is tied to: each a :class:`Well`, or a file for :func:`read_wells`. The
        result has their ``ties``. One that contradicts the data is left out, and named in a warning.
    hold
        Where the velocity is held: each a :class:`Zone`, or a table of x, z and velocity.
    min_velocity, max_velocity
        Bounds in m/s that vary with depth or position, in any form that ``initial`` takes. They spare the water.
    horizons
        Where the model may jump: each a :class:`Horizon`, or a table of x and z.
    mutes
        What is left out of the traces and the picks: each a :class:`Mute`, or a table of offset, start and end.
    prior, prior_uncertainty
        A model to keep near where the data say little, in any form that ``initial`` takes, and one standard deviation
        of it: m/s, a percentage such as ``"5%"``, or a grid or its file. By default that is the prior's own error bar.
    anisotropy
        By default a marine line gets a smooth η if its traces call for one. True keeps it in any case. False gives the
        best isotropic model, as an isotropic FWI code needs, whose depths are too great if the rock is anisotropic.
    delta, delta_ratio
        Thomsen's δ in the rock, or its ratio to η. By default it comes from the wells, or else is 0.7 η.
    grid
        The grid of the result, as for :func:`regrid`: by default round steps, no longer than the solver's; or
        ``(dx, dz)`` in metres, ``"cdp"``, or ``"native"`` for the solver's own. It does not change what is found.
    starts
        The :class:`Start` functions that compete; by default :class:`DirectImage` and :class:`FirstBreakTomography`,
        with :class:`RomFit` where neither low frequencies nor refractions show the background,
        and on a marine line :class:`ProfileSearch`, :class:`RefractionProfile` and :class:`ReflectionMoveout`.
    updates
        The :class:`Update` functions that follow, in order; by default :class:`StringCoefficients` and
        :class:`Migration`. On a marine line they follow the climb through the bands, and on land the tomography.
        Each is kept only if it fits the data better, and a note says if it is not. With ``[]`` the best start is
        returned.
    terms
        More to minimise beside the data's misfit, such as a well or a :class:`Smoothness`: each a :class:`Term`, or a
        function for a :class:`Penalty`. They count in every :class:`Step` and in the choice among models. On an array
        and on land, one step is added for them.
    schedule
        What follows the starts: a list of :class:`Step` and :class:`Update`, or a function from the usual list to that.
    executor
        A ``concurrent.futures`` executor or a Dask ``Client`` for the shots, or a long line's tiles.
    checkpoint, resume
        A file to save the run in after every step, and whether to go on from it if it exists.
    progress
        Called with a label, the pieces done and their number: ``"shots"``, ``"sweeps"`` (the iterations) or
        ``"sub-arrays"``.

    Returns
    -------
    Inversion
        The velocity and its standard deviation in m/s, ``(nx, nz)``, with the verdict and what was measured.

    Warns
    -----
    RomWarning
        Once, with its causes, if the model is doubtful; and for each well that the model does not honour.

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
        raise InputError(f"iterations={iterations} and sweeps={sweeps} are two names for one number; give one")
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
    """Cut the line, solve each tile, and join them. What leaves much unexplained may do better with density."""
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
            "layers shapes a model of first breaks, and this one rests on waveforms; leave it out, or invert the "
            "line's picks alone"
        )
    if survey.marine is not None:
        return solve(SeaProblem(survey, recipe, running))
    if survey.options.initial is not None:
        require_isotropic(survey.options.initial, "except on a marine line, invert (but not fwi)")
    if isinstance(survey.waveforms, Finding):
        return solve(FirstBreakProblem(survey, recipe, running, survey.waveforms))
    return solve(ArrayProblem(survey, recipe, running, survey.waveforms, can_take_over))
