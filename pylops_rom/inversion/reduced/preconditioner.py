"""The reduced model as a step in an inversion with an outside solver."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.records import OTHER_UNIT
from pylops_rom.conditioning.tiles import covering_axis, weight_in
from pylops_rom.errors import InputError
from pylops_rom.findings import warn_of
from pylops_rom.inversion.array.coefficient_change import CoefficientChange
from pylops_rom.inversion.array.frozen import OF_THE_SURVEY
from pylops_rom.inversion.array.prediction import Predictor
from pylops_rom.inversion.reduced.fit import STAGES, highest_for
from pylops_rom.inversion.reduced.gauss_newton import FactorBand
from pylops_rom.inversion.reduced.media import UnderAnArray
from pylops_rom.inversion.reduced.subarrays import Subarray, Subarrays
from pylops_rom.inversion.updates.coefficients import LARGEST_STEP, in_full
from pylops_rom.io.models.reader import ModelLike, as_model
from pylops_rom.modelling.parallel import Executor, single_threaded_blas
from pylops_rom.survey import Gathers, GatherSource, VelocityModel, Wavelet
from pylops_rom.survey.interpolation import interpolation_matrix
from pylops_rom.survey.model import on_line, require_isotropic

_OPTIONS = (*OF_THE_SURVEY, "aperture", "spacing", "bounds", "water_depth")
_HELD = 0.7  # The top of the model is left unchanged down to this many pulse widths of vertical time.
# A model that leaves less than this share of a constant medium's residual skips no cycle in the lowest band.
_NEAR = 0.8
_STATIONS = 1.5  # A gain that is smooth over this many stations is attributed to the ground.


class Preconditioner:
    r"""A step that improves a velocity model, given the gathers that your own solver predicts in that model.

    Call it as ``step(model, predicted)``. ``predicted`` has the shape ``(ns, nr, nt)`` or is flat. It may have any
    scale, but must have the data's wavelet.

    About four steps from a constant velocity recover the background, if the signal reaches down to the frequency
    :math:`1/T` for a record of length :math:`T`. If the data have a low cut, it takes more steps and may fail, so use
    :class:`RomFit` instead.

    Parameters
    ----------
    gathers
        The observed traces, with their direct wave.
    wavelet
        The source wavelet, at any scale; by default it is estimated from the direct wave.
    executor
        As for :func:`simulate`.
    **options
        ``surface``, ``surface_velocity``, ``sigma``, ``tau``, ``order``, ``amplitude``, ``aperture``, ``spacing``,
        ``bounds`` and ``water_depth``, as for :func:`invert`.

    Attributes
    ----------
    assessment : Assessment
        What was measured from the gathers. Start from its ``surface_velocity``, and use its ``wavelet`` for your
        predictions.

    Warns
    -----
    RomWarning
        If the data lack the low frequencies that the step needs, or are not acoustic.

    Notes
    -----
    A model that is far from the answer takes the paper's step. Let :math:`d` be the observed traces, :math:`d(v)` the
    predicted ones, :math:`S` the operator :class:`Shaping`, and :math:`T` the map :class:`BlocksToCoefficients`. The
    step is

    .. math:: \ln v \leftarrow \ln v + T\big(F(v) + S\,(d - d(v))\big) - T\big(F(v)\big) .

    If this step were repeated many times, it would begin to fit the noise. A model whose residual is under 80 % of that
    of a constant medium therefore takes a damped Gauss-Newton step of :class:`RomFit` instead. So does every model if
    the data have a low cut. Both steps act at equal vertical traveltime, so reflectors move in depth with the velocity
    above them.

    :math:`F(v)` are the blocks of an ideal array with a source at every receiver. They are simulated on a coarse grid,
    with at most one wave solve for each sensor. The real geometry is never simulated, there is no adjoint solve, and
    nothing is kept from one call to the next.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences. doi:10.1137/15M1039432.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> def predict(model):
    ...     return rom.simulate(model, rom.Geometry(40.0 * np.arange(12)), "gaussian:0.02@0.1", np.arange(100) / 125)
    >>> truth = rom.VelocityModel([[1500.0, 1500.0, 1800.0]], x=[0.0], z=[0.0, 150.0, 160.0])
    >>> step, model = rom.Preconditioner(predict(truth)), rom.read_model(1500.0)
    >>> for _ in range(3):
    ...     model = step(model, predict(model).data)
    >>> model.sample([220.0], [80.0, 260.0]).round(-2).tolist()
    [[1500.0, 1800.0]]
    """

    def __init__(
        self,
        gathers: GatherSource,
        wavelet: Wavelet | str | None = None,
        *,
        executor: Executor | None = None,
        **options: Any,
    ) -> None:
        with single_threaded_blas():
            self._line = Subarrays(gathers, type(self).__name__, _OPTIONS, {"wavelet": wavelet, **options})
        self.assessment, self._executor = self._line.assessment, executor
        warn_of(self._line.doubts(type(self).__name__, needs_low_frequencies=True))

    def __call__(self, model: ModelLike, predicted: ArrayLike | Gathers) -> VelocityModel:
        """Return the improved model, on the grid of ``model`` unless that is too small or too coarse for the survey."""
        line, traces = self._line, self._line.checked(predicted)
        given = on_line(as_model(model, line.gathers, None), line.gathers.line, line.gathers.extent, "model")
        require_isotropic(given, "the reduced model's step")
        flat = self._on_a_grid(given.flattened())
        slowness = 1 / flat.velocity
        time = flat.z[0] * slowness[:, :1] + cumulative_trapezoid(slowness, flat.z, initial=0)
        change, total = np.zeros(time.shape), np.zeros((flat.x.size, 1))
        with single_threaded_blas():
            for part in line.parts:
                grid, step = part.traces.space.grid, self._step(part, flat, _residual(part, traces[part.place]))
                columns = zip(time, interpolation_matrix(grid.x, flat.x) @ step, strict=True)
                weight = (weight_in(flat.x, *part.span) / (1 + _outside(flat.x, part.span)) ** 8)[:, None]
                change += weight * [np.interp(at, grid.traveltime, column) for at, column in columns]
                total += weight
        return replace(self._stepped(flat, change / total), line=given.line).draped(given.topography)

    def _step(self, part: Subarray, model: VelocityModel, residual: Array) -> Array:
        """The change of log velocity in the layers of one array."""
        waveforms, data, space = part.traces.waveforms, part.traces.array, part.traces.space
        predictor, medium = Predictor(data, None, self._executor, None), space.medium_of(model)
        media, (cycles, scope) = UnderAnArray(waveforms, predictor), STAGES[-2]
        band = FactorBand(media, media.traces(medium, highest := highest_for(media, cycles)), highest, self._executor)
        left, scattered = (
            one[data.geometry.live] @ data.design.band.basis for one in (residual, data.residual(data.direct_wave))
        )
        is_near = np.linalg.norm(band.blocks(left)) < _NEAR * np.linalg.norm(band.blocks(scattered))
        if is_near or not part.traces.has_low_frequencies:
            return band.step(band.at(medium, left), scope)[0]
        formula = CoefficientChange(waveforms.quality, space, is_top_exact=False)
        step = formula(residual, predictor.blocks(space.for_solver(medium))) * in_full(space)
        # At the sensors a change of velocity cannot be told from one of scale.
        return np.clip(step, -LARGEST_STEP, LARGEST_STEP) * ramp(space.grid.traveltime / space.design.sigma - _HELD)

    def _stepped(self, model: VelocityModel, change: Array) -> VelocityModel:
        """Apply a change of log velocity. Each layer keeps its vertical time, and so moves in depth."""
        space, z = self._line.parts[0].traces.space, model.z
        ratio = np.exp(change * (z >= (space.options.water_depth or 0)))
        columns = zip(z[0] + cumulative_trapezoid(ratio, z, initial=0), model.velocity * ratio, strict=True)
        # The default bounds are widened to include the velocities of the caller's own model.
        widened = min(space.bounds[0], model.velocity.min()), max(space.bounds[1], model.velocity.max())
        velocity = np.clip([np.interp(z, *column) for column in columns], *space.options.bounds or widened)
        return VelocityModel(velocity, model.x, z)

    def _on_a_grid(self, model: VelocityModel) -> VelocityModel:
        gathers, design = self._line.gathers, self._line.parts[0].traces.array.design
        top, velocity = float(np.median(model.sample(gathers.receiver_x, 0.0))), self.assessment.surface_velocity
        if not 1 / OTHER_UNIT < top / velocity < OTHER_UNIT:
            raise InputError(
                f"the model has {top:.4g} m/s at the sensors, but the direct wave moves at {velocity:.4g} m/s; "
                "check the units of the model and of the positions"
            )
        # A model that reaches at least half as deep as the waves do is taken to end there on purpose.
        seen = velocity * design.duration / 2
        x = covering_axis(model.x, *gathers.extent, 2 * design.spacing)
        z = covering_axis(model.z, 0.0, model.z[-1] if model.z[-1] >= seen / 2 else seen, design.spacing)
        return VelocityModel(model.sample(x, z), x, z)


def _residual(part: Subarray, predicted: Array) -> Array:
    """The observed minus the predicted traces, after the prediction is given the gains of the stations.

    The part of the gains that varies smoothly along the line is caused by the ground, so it stays in the residual.
    """
    coefficients = part.traces.compressed(predicted)
    gains = part.levelling(coefficients).gains
    coefficients *= gains / gaussian_filter(np.abs(gains), (_STATIONS, _STATIONS, 0), mode="nearest")
    return part.observed - part.levelling.common_gain(coefficients) * coefficients


def _outside(x: Array, span: tuple[float, float]) -> Array:
    """How far each position lies beyond a span, in tenths of its length."""
    return 10 * np.maximum(np.maximum(span[0] - x, x - span[1]), 0) / (span[1] - span[0])
