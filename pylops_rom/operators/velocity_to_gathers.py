"""The wave equation as a nonlinear map."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator

from pylops_rom.arrays import Array, even_axis
from pylops_rom.modelling.parallel import Executor
from pylops_rom.operators.maps import NonlinearMap
from pylops_rom.survey import Geometry, Physics, Surface, VelocityModel, Wavelet
from pylops_rom.waveform.simulator import Simulator


class VelocityToGathers(NonlinearMap):
    r"""From velocity in m/s, ``(nx, nz)``, to gathers ``(ns, nr, nt)``. The Jacobian is Born modelling.

    Parameters
    ----------
    model
        Its grid is that of the argument, and its least velocity sets the solver's cells.
    geometry, wavelet, time, surface, physics, spacing, dtype, executor
        As for :func:`simulate`.
    max_velocity
        In m/s. The map is exactly smooth up to this; by default up to a tenth above ``model``. A faster argument
        gets a shorter time step from then on, which changes the traces by the solver's small error.

    Notes
    -----
    The traces sample the solution of :math:`u_{tt}/v^2 - \Delta u = s(t)\,\delta(x - x_s)`.

    Examples
    --------
    >>> from pylops_rom import ricker_wavelet
    >>> model = VelocityModel([[1500.0, 2000.0]], x=[0.0], z=[0.0, 200.0])
    >>> forward = VelocityToGathers(model, Geometry([0.0], [90.0, 180.0]), ricker_wavelet(10), np.arange(50) / 125)
    >>> forward(model.velocity).shape, forward.jacobian(model.velocity).shape
    ((1, 2, 50), (100, 2))
    """

    def __init__(
        self,
        model: VelocityModel,
        geometry: Geometry,
        wavelet: Wavelet | str,
        time: ArrayLike,
        *,
        surface: Surface = "rigid",
        physics: Physics | None = None,
        max_velocity: float | None = None,
        spacing: float | None = None,
        dtype: Any = np.float32,
        executor: Executor | None = None,
    ) -> None:
        times, self._dtype = even_axis("time", time), dtype
        super().__init__(model.velocity.shape, (*geometry.live.shape, times.size))
        self._simulator = Simulator(
            model,
            geometry,
            wavelet,
            times,
            surface=surface,
            physics=physics,
            max_velocity=max_velocity,
            spacing=spacing,
            dtype=dtype,
            executor=executor,
        )

    def _apply(self, x: Array) -> Array:
        return self._simulator.traces(x)

    def _jacobian(self, x: Array) -> LinearOperator:
        born = self._simulator.scattering(x)
        return self._pair(x, born.forward, born.adjoint, self._dtype)
