"""Misfits for an optimiser of your own, on data that need no weighting: least squares, and the reduced model's."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, ascending_axis, positive
from pylops_rom.conditioning.direct_wave import distances
from pylops_rom.conditioning.records import NEAR_FIELD
from pylops_rom.conditioning.weighting import Weighted
from pylops_rom.errors import InputError
from pylops_rom.findings import found, warn_of
from pylops_rom.io.tables.wavelets import to_wavelet
from pylops_rom.modelling.closed_form import constant_medium_blocks
from pylops_rom.modelling.parallel import Executor
from pylops_rom.modelling.simulate import plan_for
from pylops_rom.modelling.simulation import Simulation
from pylops_rom.objectives.comparisons import least_squares
from pylops_rom.objectives.misfit import Misfit, TermMisfit, earth_on, unit_curvature, with_velocity
from pylops_rom.objectives.waveforms import WaveformTerm
from pylops_rom.rom import choose_shift, is_definite, linearise_log_coefficients, log_coefficients
from pylops_rom.rom.blocks import as_blocks
from pylops_rom.survey import Earth, Gathers, Geometry, Physics, Surface, VelocityModel, Wavelet, gaussian_wavelet
from pylops_rom.survey.model import on_line

_EXACT = 5e-3  # Simulated blocks need a shift below this share of the first block's diagonal, whatever the solver.


class WaveformMisfit(TermMisfit):
    """The least-squares misfit between observed and simulated traces, as a function of velocity.

    ``fun`` returns its value, ``grad`` its gradient, and ``fungrad`` both.

    Parameters
    ----------
    gathers
        The observed traces, at any scale. Traces within three grid cells of their source are left out.
    model
        Defines the grid of the unknowns. Its lowest velocity sets the cell size of the wave solver.
    wavelet, surface, physics, spacing, dtype, executor
        As for :func:`simulate`.
    max_velocity
        The highest velocity in m/s that the optimiser may try. The misfit is exactly smooth up to this velocity.
        The default is 10 % above the highest velocity in ``model``.

    Notes
    -----
    Let :math:`p_s(v)` be the predicted traces of shot :math:`s`, and :math:`d_s` the observed ones. Each shot is
    compared at its best scale :math:`a`, and ``relative`` returns

    .. math:: \\sqrt{\\sum_s \\min_a \\|a\\,p_s(v) - d_s\\|^2 \\Big/ \\sum_s \\|d_s\\|^2} .

    The gradient is exact for the discrete solver. It takes two wave solves for each shot, and bounded memory.

    References
    ----------
    Tarantola, A. (1984). Inversion of seismic reflection data in the acoustic approximation. Geophysics, 49, 1259-1266.

    Plessix, R.-E. (2006). A review of the adjoint-state method for computing the gradient of a functional with
    geophysical applications. Geophysical Journal International, 167, 495-503.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> geometry, time = rom.Geometry([0.0], 40.0 * np.arange(8)), np.arange(0, 0.5, 0.008)
    >>> gathers = rom.simulate(rom.read_model(1500.0), geometry, "ricker:10@0.15", time)
    >>> misfit = rom.WaveformMisfit(gathers, rom.read_model(1600.0), "ricker:10@0.15")
    >>> round(misfit.relative([1600.0]), 1), round(misfit.relative([1500.0]), 1)
    (0.4, 0.0)
    >>> bool(misfit.grad([1600.0])[0] > 0)  # So the velocity should fall.
    True
    """

    def __init__(
        self,
        gathers: Gathers,
        model: VelocityModel,
        wavelet: Wavelet | str,
        *,
        surface: Surface = "rigid",
        physics: Physics | None = None,
        max_velocity: float | None = None,
        spacing: float | None = None,
        dtype: Any = np.float32,
        executor: Executor | None = None,
    ) -> None:
        placed = on_line(model, gathers.line, gathers.extent, "model")
        if not np.allclose(placed.x, model.x, rtol=0, atol=1e-6 * np.ptp(gathers.extent)):
            raise InputError(
                "the model and the gathers count positions from different origins; "
                "give the model's x along the gathers' line"
            )
        wavelet = to_wavelet(wavelet)
        spacing = plan_for(model, gathers, wavelet, gathers.time[-1], surface=surface, spacing=spacing).spacing
        used = gathers.with_live(gathers.live & (distances(gathers) > NEAR_FIELD * spacing))
        if not used.live.any():
            raise InputError(
                f"every live trace is within {NEAR_FIELD * spacing:.4g} m of its source, where the solver is not "
                "accurate; use a finer spacing"
            )
        observed, start = used.data[used.live].astype(float) / np.abs(used.data).max(), earth_on(model, physics)
        simulation = Simulation.on_cells_of(
            start,
            used.geometry,
            Wavelet(wavelet.amplitude / np.abs(wavelet.amplitude).max(), wavelet.time),
            gathers.time,
            surface=surface,
            max_velocity=max_velocity,
            spacing=spacing,
            dtype=dtype,
            executor=executor,
        )
        term = WaveformTerm(simulation, Weighted.under(1.0, observed / np.linalg.norm(observed), 1.0), least_squares)
        weight = unit_curvature(model, float(np.mean(wavelet.band(0.5))), float(np.ptp(gathers.time)))
        super().__init__(term, start, simulation.work, weight)


class RomMisfit(Misfit):
    """The misfit between the string coefficients of observed and simulated data, as a function of velocity.

    ``fun`` returns its value, ``grad`` its gradient, and ``fungrad`` both.

    Parameters
    ----------
    blocks
        The observed data blocks, of shape ``(2n, m, m)``, from :func:`gathers_to_blocks` or :class:`Shaping`.
    positions
        The positions of the m sensors in metres, in ascending order. The sensors lie on a rigid surface.
    model, max_velocity, spacing, dtype, executor
        As for :class:`WaveformMisfit`.
    sigma, tau
        The width of the Gaussian pulse and the time between blocks, in seconds.
    amplitude
        The factor that scales blocks simulated with :func:`gaussian_wavelet` to the observed blocks. By default it is
        estimated from the first block, with the velocity that ``model`` has at the sensors.
    shift
        The stabilising constant that is added to the diagonal of the first block, both observed and simulated. It has
        the units of ``blocks``. By default :func:`choose_shift` chooses it.

    Warns
    -----
    RomWarning
        If no medium can produce exactly these blocks, as happens when they come from noisy or band-limited traces.
        The minimum of the misfit then lies away from the true model. :class:`RomObjective` does not have this bias.

    Notes
    -----
    ``relative`` returns the RMS of :math:`T(F(v)) - T(F)`, where :math:`F` are the observed blocks, :math:`F(v)` the
    simulated ones, and :math:`T` is :func:`log_coefficients`. To first order, this difference is the smoothed error in
    :math:`\\ln v` as a function of traveltime, minus the error at the sensors. Multiplying the whole model by a
    constant therefore hardly changes the misfit.

    The gradient is exact for the discrete solver, and takes bounded memory. It needs three wave solves for each shot
    instead of two, because all shots must be simulated before any adjoint source is known.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences. doi:10.1137/15M1039432.

    Plessix, R.-E. (2006). A review of the adjoint-state method for computing the gradient of a functional with
    geophysical applications. Geophysical Journal International, 167, 495-503.

    Examples
    --------
    The data are those of a constant medium, and the model is 10 % too fast at depth:

    >>> import pylops_rom as rom
    >>> blocks = rom.constant_medium_blocks([0.0, 40.0], 1500.0, sigma=0.02, tau=0.04, order=4)
    >>> model = rom.VelocityModel([[1500.0, 1500.0, 1650.0]], x=[0.0], z=[0.0, 60.0, 100.0])
    >>> misfit = rom.RomMisfit(blocks, [0.0, 40.0], model, sigma=0.02, tau=0.04)
    >>> misfit.relative(model.velocity) > 0.01, misfit.relative([1500.0, 1500.0, 1500.0]) < 0.001
    (True, True)
    """

    def __init__(
        self,
        blocks: ArrayLike,
        positions: ArrayLike,
        model: VelocityModel,
        *,
        sigma: float,
        tau: float,
        amplitude: float | None = None,
        shift: float | None = None,
        max_velocity: float | None = None,
        spacing: float | None = None,
        dtype: Any = np.float32,
        executor: Executor | None = None,
    ) -> None:
        observed, along = as_blocks(blocks), ascending_axis("positions", positions)
        if observed.shape[1] != along.size:
            raise InputError(
                f"the blocks have {observed.shape[1]} sensors, but there are {along.size} positions; "
                "give one position for each sensor"
            )
        if amplitude is None:
            velocity = float(np.median(model.sample(along, 0.0)))
            unit = constant_medium_blocks([0.0], velocity, sigma=sigma, tau=tau, order=1)[0, 0, 0]
            amplitude = float(np.median(observed[0].diagonal()) / unit)
        size = positive("the size of the blocks' amplitude", abs(amplitude))
        observed /= amplitude
        self._tau, self._shift = positive("tau", tau), choose_shift(observed) if shift is None else shift / size
        if not is_definite(observed, shift=_EXACT * observed[0].diagonal().mean()):
            warn_of([found("inexact_blocks")])
        self._observed = log_coefficients(observed, tau, shift=self._shift)
        self._start = Earth(model)
        self._simulation = Simulation.on_cells_of(
            self._start,
            Geometry(along),
            gaussian_wavelet(sigma),
            tau * np.arange(len(observed)),
            surface="rigid",
            max_velocity=max_velocity,
            spacing=spacing,
            dtype=dtype,
            executor=executor,
            fold=True,
        )
        super().__init__(np.sum(model.velocity**2) / len(observed))

    def _blocks(self, x: ArrayLike) -> Array:
        self.wave_solves += len(self._observed)
        return self._simulation.linearise(with_velocity(self._start, x)).traces().transpose(2, 0, 1)

    def _value(self, x: ArrayLike) -> float:
        residual = log_coefficients(self._blocks(x), self._tau, shift=self._shift) - self._observed
        return float(np.mean(residual**2)) / 2

    def _value_and_gradient(self, x: ArrayLike) -> tuple[float, Array]:
        transform = linearise_log_coefficients(self._blocks(x), self._tau, shift=self._shift)
        residual = transform.value - self._observed
        sources = transform.adjoint(residual / residual.size).transpose(1, 2, 0)
        self.wave_solves += 2 * len(self._observed)
        born = self._simulation.linearise(with_velocity(self._start, x))
        return float(np.mean(residual**2)) / 2, born.adjoint(sources)
