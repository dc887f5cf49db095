"""The misfit that waveform inversion descends, for any optimiser."""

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
    """The misfit that :func:`fwi` descends on a survey of any kind, with ``fun``, ``grad`` and ``fungrad``.

    That is the weighted traces of a marine line, as in :class:`MarineMisfit`; the early arrivals of a land line; and
    else whole records with a gain in time. The wavelet, the weights and the physics are measured once, under ``model``.

    Parameters
    ----------
    gathers
        The observed traces, at any scale.
    model
        Its grid is that of the unknowns. Under relief, give it against depth below the ground, by ``flattened()``.
    frequency
        The maximum frequency in Hz; by default that of the last band of :func:`fwi`, or at sea of :func:`invert`.
    wavelet, options
        As for :func:`fwi`: ``surface``, ``surface_velocity``, ``water_depth`` and the marine options.
    executor
        As for :func:`simulate`.

    Returns
    -------
    Misfit
        A function of the velocity in m/s, ``(nx, nz)``. Its gradient is zero in any water.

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
    """The checked options and frequency, and the sea if there is one."""
    placed = on_line(model, gathers.line, extent_of(gathers), "model")
    if not np.allclose(placed.x, model.x, rtol=0, atol=1e-6 * np.ptp(extent_of(gathers))):
        raise InputError("the model and the gathers count positions from different origins")
    if model.ground is not None:
        raise InputError("a misfit takes depths below the ground; give model.flattened()")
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
    """The weighted misfit of a marine line, with ``fun``, ``grad`` and ``fungrad``.

    The noise, the sea floor, the physics and the wavelet are measured once, under ``model``, as :func:`fwi` does.

    Parameters
    ----------
    gathers
        The observed traces, at any scale.
    model
        Its grid is that of the unknowns. Its water is held: the gradient is zero there.
    frequency
        The top of the band in Hz; by default that of the last band of :func:`invert`.
    wavelet, **options
        As for :func:`invert`: ``sea_floor``, ``density``, ``q``, ``point_source``, ``band`` and ``surface_velocity``.
    executor
        As for :func:`simulate`.

    Attributes
    ----------
    physics : Physics
        What was given or estimated.
    wavelet : Wavelet
        The source within the band.

    Notes
    -----
    ``relative`` is the root of 2 (1 − c), where c is the mean correlation of weighted traces with their predictions.
    The gradient is sampled in time at the band's rate, which makes it right to about 1 %.

    References
    ----------
    Choi, Y. and Alkhalifah, T. (2012). Application of multi-source waveform inversion to marine streamer data using the
    global correlation norm. Geophysical Prospecting, 60, 748-758.

    Examples
    --------
    One shot in plain water, against a model with a fast floor. The gradient is zero in the water:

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
