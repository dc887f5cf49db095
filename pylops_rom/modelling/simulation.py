"""The solver as a function of velocity alone, on grids that stay fixed so that it is smooth."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, positive
from pylops_rom.io.tables.wavelets import to_wavelet
from pylops_rom.modelling.across import Sources
from pylops_rom.modelling.parallel import Executor
from pylops_rom.modelling.simulate import plan_for
from pylops_rom.rom.blocks import shaped
from pylops_rom.survey import Geometry, Physics, Surface, VelocityModel, Wavelet
from pylops_rom.survey.physics import checked_physics

_HEADROOM = 1.1


class Simulator:
    """Traces and their derivative for any velocity on the grid of ``model``.

    The cells suit ``model``. The step and the padding suit ``max_velocity``, or else a little more than
    ``model``, and are planned again if a velocity outgrows them. With ``fold`` a trace is d(t) + d(−t).
    """

    def __init__(
        self,
        model: VelocityModel,
        geometry: Geometry,
        wavelet: Wavelet | str,
        time: Array,
        *,
        surface: Surface,
        max_velocity: float | None,
        spacing: float | None,
        dtype: Any,
        executor: Executor | None,
        physics: Physics | None = None,
        fold: bool = False,
    ) -> None:
        wavelet = to_wavelet(wavelet)
        self.grid, self.time, self._executor = model, time, executor
        self._geometry, self._wavelet, self._fold = geometry, wavelet, fold
        # The floor stays put when the velocity changes.
        physics = checked_physics(physics)
        physics = physics if physics.is_plain else physics.under(model)
        self._options = {"surface": surface, "dtype": dtype, "physics": physics, "slowest": model.velocity.min()}
        self.spacing = plan_for(model, geometry, wavelet, time[-1], spacing=spacing, **self._options).spacing
        self._ceiling = np.full(model.z.size, 0.0 if max_velocity is None else positive("max_velocity", max_velocity))
        self._plan_up_to(np.maximum(self._ceiling, _HEADROOM * _fastest(model)))

    def __getstate__(self) -> dict[str, Any]:
        """An executor belongs to its process."""
        return vars(self) | {"_executor": None}

    def traces(self, velocity: ArrayLike) -> Array:
        """``(ns, nr, nt)``, zero where not live."""
        return self.scattering(velocity).traces()

    def scattering(self, velocity: ArrayLike) -> Sources:
        """The derivative of :meth:`traces` at ``velocity``."""
        model = self._model(velocity)
        return Sources(self._plan, model, self._filter, self._fastest, executor=self._executor)

    def _model(self, velocity: ArrayLike) -> VelocityModel:
        grid = self.grid
        model = VelocityModel(shaped("velocity", velocity, grid.velocity.shape), grid.x, grid.z)
        if (_fastest(model) > self._ceiling).any():
            self._plan_up_to(np.maximum(self._ceiling, _HEADROOM * _fastest(model)))
        return model

    def _plan_up_to(self, ceiling: Array) -> None:
        self._fastest = VelocityModel(ceiling[None], self.grid.x[:1], self.grid.z)
        plan = plan_for(
            self._fastest, self._geometry, self._wavelet, self.time[-1], spacing=self.spacing, **self._options
        )
        self._plan, self._ceiling, self._filter = plan, ceiling, plan.clock.filter(self._wavelet, self.time)
        if self._fold:
            self._filter += plan.clock.filter(self._wavelet, -self.time)


def _fastest(model: VelocityModel) -> Array:
    return np.maximum.accumulate(model.velocity.max(axis=0))
