"""The misfit that the marine stages descend, for any optimiser."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, positive
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.sea.weights import Selection
from pylops_rom.errors import InputError
from pylops_rom.inversion.sea.calibration import calibrate_at_sea
from pylops_rom.inversion.sea.schedule import band_of_start
from pylops_rom.io.gathers.water import as_sea_floor
from pylops_rom.io.tables.wavelets import as_wavelet
from pylops_rom.limits import check_survey
from pylops_rom.modelling.parallel import Executor, single_threaded_blas
from pylops_rom.objectives.misfits import Misfit
from pylops_rom.rom.blocks import shaped
from pylops_rom.survey import GatherSource, Physics, VelocityModel, Wavelet
from pylops_rom.survey.gathers import extent_of
from pylops_rom.survey.model import on_line


class _Medium(NamedTuple):
    model: VelocityModel
    physics: Physics


class MarineMisfit(Misfit):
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
        placed = on_line(model, gathers.line, extent_of(gathers), "model")
        if not np.allclose(placed.x, model.x, rtol=0, atol=1e-6 * np.ptp(extent_of(gathers))):
            raise InputError("the model and the gathers count positions from different origins")
        options |= {"marine": True, "initial": model, "sea_floor": as_sea_floor(options.get("sea_floor"))}
        fmax = None if frequency is None else positive("frequency", frequency)
        chosen = Options(wavelet=as_wavelet(wavelet), **options)
        check_survey(gathers, **vars(chosen))
        with single_threaded_blas():
            marine = calibrate_at_sea(gathers, chosen, executor, fmax)
            assert marine is not None
            line, fmax = marine.line, fmax or band_of_start(marine.line, 1)
            if not 1.2 * line.fmin <= fmax <= line.fmax:
                raise InputError(
                    f"frequency must lie from {1.2 * line.fmin:.3g} to {line.fmax:.3g} Hz, not at {fmax:g} Hz"
                )
            self._stage = marine.stage(Selection(fmax, tuple(range(line.traces.shot_x.size))))
            sea = marine.with_best_q(marine.judging_stage(fmax), marine.sea)
            self._start, self._rock = _Medium(model, sea.physics), sea.physics.rock_share(model) > 0
            self._weights = self._stage.fit(self._start).weights
        self.physics, self.wavelet = marine.physics_of(sea), self._stage.source.wavelet(self._weights)
        super().__init__(np.sum(model.velocity**2) / (2 * np.pi * self._stage.frequency * line.duration) ** 2)

    def _medium(self, x: ArrayLike) -> _Medium:
        start = self._start.model
        velocity = np.where(self._rock, shaped("velocity", x, start.velocity.shape), start.velocity)
        return self._start._replace(model=VelocityModel(velocity, start.x, start.z))

    def _value(self, x: ArrayLike) -> float:
        self.wave_solves += len(self._stage.data.selection.shots)
        return self._stage.misfit(self._medium(x), self._weights)

    def _value_and_gradient(self, x: ArrayLike) -> tuple[float, Array]:
        self.wave_solves += 2 * len(self._stage.data.selection.shots)
        value, gradient = self._stage.gradient(self._medium(x), self._weights)
        return value, gradient.velocity * self._rock
