"""Born modelling, whose adjoint is reverse-time migration."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, even_axis
from pylops_rom.errors import InputError
from pylops_rom.io.tables.wavelets import to_wavelet
from pylops_rom.modelling.across import Sources
from pylops_rom.modelling.parallel import Executor
from pylops_rom.modelling.simulate import plan_for
from pylops_rom.modelling.sweep import require_survey_memory
from pylops_rom.operators.maps import Pair
from pylops_rom.survey import Geometry, Physics, Surface, VelocityModel, Wavelet
from pylops_rom.survey.physics import checked_physics


class Born(Pair):
    r"""Born modelling: the operator that maps a change of velocity to the singly scattered gathers.

    The change is in m/s, of shape ``(nx, nz)``, and the gathers have the shape ``(ns, nr, nt)``. The adjoint is
    reverse-time migration. Each direction takes two wave solves for each shot, and bounded memory.

    Parameters
    ----------
    model
        The background velocity, which need not be smooth. The change is on its grid. Both the background and the change
        continue beyond the edges of that grid.
    geometry, wavelet, time
        The sources and receivers, the source wavelet, and the ``nt`` evenly spaced times of the samples in seconds.
        Traces that are not live are zero.
    surface, physics, spacing, dtype, executor
        As for :func:`simulate`; ``spacing`` is in metres. Density follows its law as the velocity changes.
    thomsen
        Whether ε and δ of an anisotropic ``model`` change too. The change then has the shape ``(3, nx, nz)``, and holds
        the changes of the vertical velocity in m/s, of ε and of δ.
    name
        The operator's symbol.

    Notes
    -----
    If :math:`u` is the wavefield in the background, the traces sample the solution :math:`\delta u` of

    .. math:: \frac{1}{v^2}\,\delta u_{tt} - \Delta\,\delta u = \frac{2\,\delta v}{v^3}\,u_{tt}.

    This is the exact derivative of the discrete solver, and the adjoint is its exact transpose.

    References
    ----------
    Tarantola, A. (1984). Inversion of seismic reflection data in the acoustic approximation. Geophysics, 49, 1259–1266.

    Baysal, E., Kosloff, D. D. and Sherwood, J. W. C. (1983). Reverse time migration. Geophysics, 48, 1514–1524.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> from pylops.utils import dottest
    >>> axis = 20.0 * np.arange(16)
    >>> model = rom.VelocityModel(np.full((16, 16), 1500.0), axis, axis)
    >>> wavelet, time = rom.ricker_wavelet(10, centre=0.15), np.arange(0, 0.6, 0.008)
    >>> operator = rom.Born(model, rom.Geometry([100.0], axis), wavelet, time, dtype=np.float64)
    >>> bool(dottest(operator, rtol=1e-10))
    True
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
        spacing: float | None = None,
        dtype: Any = np.float32,
        executor: Executor | None = None,
        thomsen: bool = False,
        name: str = "B",
    ) -> None:
        if thomsen and not model.thomsen:
            raise InputError(
                "thomsen=True needs a model with epsilon and delta; add them, as zeros if the rock is isotropic"
            )
        times = even_axis("time", time)
        wavelet = to_wavelet(wavelet)
        plan = plan_for(
            model,
            geometry,
            wavelet,
            times[-1],
            surface=surface,
            spacing=spacing,
            dtype=dtype,
            physics=checked_physics(physics),
        )
        require_survey_memory(plan, times.size)
        scattering = Sources(plan, model, plan.clock.filter(wavelet, times), executor=executor)

        def migrated(data: Array) -> Array:
            velocity, _, epsilon, delta = scattering.migrated(data)
            return np.array([velocity, epsilon, delta])

        super().__init__(
            (lambda changes: scattering.forward(*changes)) if thomsen else scattering.forward,
            migrated if thomsen else scattering.adjoint,
            dims=(3,) * thomsen + model.velocity.shape,
            dimsd=(*geometry.live.shape, times.size),
            dtype=dtype,
            name=name,
            # The recipe leaves out the executor, which cannot be sent to another process.
            recipe=(
                partial(Born, surface=surface, physics=physics, spacing=spacing, dtype=dtype, thomsen=thomsen),
                (model, geometry, wavelet, times),
            ),
        )
