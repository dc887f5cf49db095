"""The misfit that waveform inversion minimises, for use with any optimiser."""

from typing import Any

import numpy as np

from pylops_rom.arrays import positive
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.running import Running
from pylops_rom.conditioning.sea.weights import Selection
from pylops_rom.errors import InputError
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.first_breaks.line_breaks import LineBreaks
from pylops_rom.inversion.fwi import refining_problem
from pylops_rom.inversion.recipe import Recipe
from pylops_rom.inversion.records.problem import GridProblem
from pylops_rom.inversion.sea.calibration import Calibration, calibrate_at_sea
from pylops_rom.inversion.sea.schedule import band_of_start, check_frequency
from pylops_rom.io.gathers.water import as_sea_floor
from pylops_rom.io.tables.wavelets import as_wavelet
from pylops_rom.limits import check_survey
from pylops_rom.modelling.parallel import Executor, single_threaded_blas
from pylops_rom.objectives.misfit import Misfit, TermMisfit, unit_curvature
from pylops_rom.survey import Earth, GatherSource, VelocityModel, Wavelet
from pylops_rom.survey.gathers import extent_of
from pylops_rom.survey.model import on_line

_OPTIONS = "surface surface_velocity water_depth bounds depth marine sea_floor density q point_source band".split()  # noqa: SIM905


def data_misfit(
    gathers: GatherSource,
    model: VelocityModel,
    *,
    frequency: float | None = None,
    wavelet: Wavelet | str | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Misfit:
    """The misfit that :func:`fwi` minimises on a survey, for use with an optimiser of your own.

    On a marine line it compares weighted traces, as :class:`MarineMisfit` does. On a land line it compares the early
    arrivals. On any other survey it compares whole traces, after a gain that increases with time. The wavelet, the
    weights and the physics are estimated once, using ``model``.

    Parameters
    ----------
    gathers
        The observed traces, at any scale.
    model
        The model whose grid holds the unknowns. If it has topography, give ``model.flattened()``, whose depths count
        from the ground.
    frequency
        The maximum frequency in Hz. The default is that of the last band of :func:`fwi`, or on a marine line that of
        the last band of :func:`invert`.
    wavelet, options
        As for :func:`fwi`: ``surface``, ``surface_velocity``, ``water_depth`` and the marine options.
    executor
        As for :func:`simulate`.

    Returns
    -------
    Misfit
        A function of the velocity in m/s, ``(nx, nz)``, with the methods ``fun``, ``grad`` and ``fungrad``. Its
        gradient is zero in any water.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> geometry, time = rom.Geometry([0.0], 40.0 * np.arange(8)), np.arange(0, 0.5, 0.008)
    >>> gathers = rom.simulate(rom.read_model(1500.0), geometry, "ricker:10@0.15", time)
    >>> misfit = rom.data_misfit(gathers, rom.read_model(1550.0), wavelet="ricker:10@0.15")
    >>> misfit.relative([1550.0]) > 0.1, misfit.relative([1500.0]) < 0.03
    (True, True)
    """
    chosen, fmax, marine = _measured(gathers, model, frequency, wavelet, executor, options)
    with single_threaded_blas():
        if marine is not None:
            return _AtSea(marine, model, fmax)
        survey = ConditionedSurvey(None, chosen, LineBreaks(gathers, None), source=gathers)
        bands = None if fmax is None else np.array([fmax])
        problem = refining_problem(survey, Recipe(), Running(executor=executor), bands, None)
        assert isinstance(problem, GridProblem)
        band, free = problem.judged, model.z >= (chosen.water_depth or 0)
        weight = unit_curvature(model, band.frequency / 2, problem.duration)
        return TermMisfit(band.term(Earth(model)), Earth(model), problem.work, weight, free)


def _measured(
    gathers: GatherSource,
    model: VelocityModel,
    frequency: float | None,
    wavelet: Wavelet | str | None,
    executor: Executor | None,
    options: dict[str, Any],
) -> tuple[Options, float | None, Calibration | None]:
    """The checked options, the checked frequency, and the calibration if the line is marine."""
    placed = on_line(model, gathers.line, extent_of(gathers), "model")
    if not np.allclose(placed.x, model.x, rtol=0, atol=1e-6 * np.ptp(extent_of(gathers))):
        raise InputError(
            f"the model and the gathers count positions from different origins: the model's x of {model.x[0]:.7g} to "
            f"{model.x[-1]:.7g} m is {placed.x[0]:.7g} to {placed.x[-1]:.7g} m in the gathers; give the model in the "
            "positions of the gathers"
        )
    if model.ground is not None:
        raise InputError("the model has topography, but a misfit needs depths below the ground; give model.flattened()")
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise InputError(f"{unknown[0]} is not an option of a misfit, which takes {', '.join(_OPTIONS)}")
    options = options | {"initial": model, "sea_floor": as_sea_floor(options.get("sea_floor"), gathers)}
    chosen, fmax = (
        Options(wavelet=as_wavelet(wavelet), **options),
        None if frequency is None else positive("frequency", frequency),
    )
    check_survey(gathers, **vars(chosen))
    with single_threaded_blas():
        return chosen, fmax, calibrate_at_sea(gathers, chosen, executor, fmax)


class _AtSea(TermMisfit):
    def __init__(self, marine: Calibration, model: VelocityModel, fmax: float | None) -> None:
        line = marine.line
        fmax = check_frequency(line, fmax or band_of_start(line, 1))
        band = marine.band(Selection(fmax, tuple(range(line.traces.shot_x.size))))
        sea = marine.with_best_q(marine.judging_band(fmax), marine.sea)
        start, rock = Earth(model, sea.physics), sea.physics.rock_share(model) > 0
        weights = band.fit(start).weights
        self.physics, self.wavelet = marine.physics_of(sea), band.source.wavelet(weights)
        weight = unit_curvature(model, band.frequency, line.duration)
        super().__init__(band.term(weights), start, marine.work, weight, rock)


class MarineMisfit(_AtSea):
    r"""The misfit of the weighted traces of a marine line, for use with an optimiser of your own.

    It has the methods ``fun``, ``grad`` and ``fungrad`` of every :class:`Misfit`. The noise, the sea floor, the physics
    and the wavelet are estimated once, using ``model``, in the same way as in :func:`fwi`.

    Parameters
    ----------
    gathers
        The observed traces, at any scale.
    model
        The model whose grid holds the unknowns. Its water is held fixed, so the gradient is zero there.
    frequency
        The maximum frequency in Hz. The default is that of the last band of :func:`invert`.
    wavelet, **options
        As for :func:`invert`: ``sea_floor``, ``density``, ``q``, ``point_source``, ``band`` and ``surface_velocity``.
    executor
        As for :func:`simulate`.

    Attributes
    ----------
    physics : Physics
        The density, Q, kind of source and sea floor, as given or estimated.
    wavelet : Wavelet
        The source wavelet, within the band.

    Notes
    -----
    Let :math:`c` be the mean correlation of the weighted observed traces with their predictions, over all shots.
    ``fun`` is proportional to :math:`1 - c`, and ``relative`` returns :math:`\sqrt{2 (1 - c)}`. That is the relative
    norm of the residual when every observed and predicted trace is scaled to unit norm.

    The ``misfit`` of an :class:`Inversion` or an :class:`FwiResult` of a marine line is defined differently. It is
    :math:`\sqrt{1 - c^2}`, and is measured on a subset of the shots. For the same :math:`c`, ``relative`` is larger by
    the factor :math:`\sqrt{2 / (1 + c)}`, which is 1.03 at :math:`c = 0.9`.

    The gradient is accurate to about 1 %, because the wavefields are sampled in time only as finely as the band needs.

    References
    ----------
    Choi, Y. and Alkhalifah, T. (2012). Application of multi-source waveform inversion to marine streamer data using the
    global correlation norm. Geophysical Prospecting, 60, 748-758.

    Examples
    --------
    The data are one shot in plain water, and the trial model has a fast sea floor. The gradient is zero in the water:

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> streamer = rom.Geometry([0.0], np.arange(100.0, 601.0, 50.0), source_z=8.0, receiver_z=10.0)
    >>> model = rom.VelocityModel([[1500.0, 1500.0, 1500.0]], x=[0.0], z=[0.0, 100.0, 200.0])
    >>> gathers = rom.simulate(model, streamer, "airgun:4,10", np.arange(0, 1, 0.016), surface="free")
    >>> known = dict(sea_floor=150.0, density="constant", q=np.inf, point_source=False, surface_velocity=1500.0)
    >>> misfit = rom.MarineMisfit(gathers, model, wavelet="airgun:4,10", **known)
    >>> np.sign(misfit.grad([1500.0, 1500.0, 1800.0])).astype(int).tolist()
    [0, 0, 1]
    """

    def __init__(
        self,
        gathers: GatherSource,
        model: VelocityModel,
        *,
        frequency: float | None = None,
        wavelet: Wavelet | str | None = None,
        executor: Executor | None = None,
        **options: Any,
    ) -> None:
        _, fmax, marine = _measured(gathers, model, frequency, wavelet, executor, options | {"marine": True})
        assert marine is not None
        with single_threaded_blas():
            super().__init__(marine, model, fmax)
