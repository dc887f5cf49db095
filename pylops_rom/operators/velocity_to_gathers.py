"""The wave equation as a nonlinear map."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator

from pylops_rom.arrays import Array, even_axis
from pylops_rom.io.tables.wavelets import to_wavelet
from pylops_rom.modelling.parallel import Executor
from pylops_rom.modelling.simulation import Simulation
from pylops_rom.objectives.misfit import earth_on, with_velocity
from pylops_rom.operators.maps import NonlinearMap
from pylops_rom.survey import Geometry, Physics, Surface, VelocityModel, Wavelet


class VelocityToGathers(NonlinearMap):
    r"""The nonlinear map from velocity in m/s, ``(nx, nz)``, to gathers, ``(ns, nr, nt)``, by the wave equation.

    Its Jacobian is Born modelling.

    Parameters
    ----------
    model
        Defines the grid of the argument. Its lowest velocity sets the cell size of the wave solver.
    geometry, wavelet, time
        The sources and receivers, the source wavelet, and the ``nt`` evenly spaced times of the samples in seconds.
    surface, physics, spacing, dtype, executor
        As for :func:`simulate`; ``spacing`` is in metres.
    max_velocity
        The velocity in m/s up to which the map is exactly smooth. The default is 10 % above the highest velocity in
        ``model``. A faster argument shortens the solver's time step from then on, which changes the traces by the
        solver's small numerical error.

    Notes
    -----
    The traces sample the solution of :math:`u_{tt}/v^2 - \Delta u = s(t)\,\delta(x - x_s)`.

    References
    ----------
    Tarantola, A. (1984). Inversion of seismic reflection data in the acoustic approximation. Geophysics, 49, 1259–1266.

    Louboutin, M., Lange, M., Luporini, F., Kukreja, N., Witte, P. A., Herrmann, F. J., Velesko, P. and Gorman, G. J.
    (2019). Devito (v3.1.0): an embedded domain-specific language for finite differences and geophysical exploration.
    Geoscientific Model Development, 12, 1165–1187.

    Examples
    --------
    At 1500 m/s the direct wave takes 0.1 s between two receivers that are 150 m apart.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[1500.0, 1500.0]], x=[0.0], z=[0.0, 200.0])
    >>> wavelet, time = rom.ricker_wavelet(10, centre=0.15), np.arange(50) / 100
    >>> forward = rom.VelocityToGathers(model, rom.Geometry([0.0], [150.0, 300.0]), wavelet, time)
    >>> np.diff(time[forward(model.velocity)[0].argmax(axis=1)]).round(3)
    array([0.1])
    >>> forward.jacobian(model.velocity).shape
    (100, 2)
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
        self._start = earth_on(model, physics)
        self._simulation = Simulation.on_cells_of(
            self._start,
            geometry,
            to_wavelet(wavelet),
            times,
            surface=surface,
            max_velocity=max_velocity,
            spacing=spacing,
            dtype=dtype,
            executor=executor,
        )

    def _apply(self, x: Array) -> Array:
        return self._simulation.linearise(with_velocity(self._start, x)).traces()

    def _jacobian(self, x: Array) -> LinearOperator:
        born = self._simulation.linearise(with_velocity(self._start, x))
        return self._pair(x, born.forward, born.adjoint, self._dtype)
