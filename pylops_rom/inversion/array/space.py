"""The models that one array's inversion may choose among."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.calibration import Calibration
from pylops_rom.conditioning.design import Design
from pylops_rom.conditioning.options import Options
from pylops_rom.inversion.array.medium import TraveltimeGrid
from pylops_rom.inversion.checks.reach import SEEN
from pylops_rom.memory import require_memory
from pylops_rom.survey import MapLine, VelocityModel

_LAYERS_PER_TAU = 8
_REACHED = 0.47  # One-way time, as a fraction of the record's length. The very end of the record is tapered.


@dataclass(frozen=True, eq=False)
class ModelSpace:
    """Media on a traveltime grid, within ``bounds`` and under any water, for a survey that covers ``extent``."""

    design: Design
    calibration: Calibration
    options: Options
    bounds: tuple[float, float]
    extent: tuple[float, float]

    @cached_property
    def grid(self) -> TraveltimeGrid:
        """The layers on which the medium is held."""
        design, initial = self.design, self.options.initial
        deepest = design.duration / 2
        if initial is not None:
            deepest = max(deepest, min(np.trapezoid(1 / initial.velocity, initial.z).max(), 4 * deepest))
        step = design.tau / _LAYERS_PER_TAU
        return TraveltimeGrid(design.x, step, int(deepest / step) + 1)

    @cached_property
    def seen(self) -> Array:
        """Which layers the record constrains."""
        return self.grid.traveltime < SEEN * self.design.duration

    @cached_property
    def constant(self) -> Array:
        """The constant medium that has the surface velocity everywhere."""
        return np.full((self.grid.x.size, self.grid.count), np.log(self.calibration.surface_velocity))

    def medium_of(self, model: VelocityModel) -> Array:
        """The medium that is nearest to a model, within the bounds and under any water."""
        return self.constrain(self.grid.from_depth(model.flattened()))

    def for_solver(self, medium: Array) -> VelocityModel:
        """The model on the solver's cells."""
        return self.grid.to_depth(medium, self.design.z)

    def for_user(self, medium: Array, line: MapLine) -> VelocityModel:
        """The model on :meth:`output_grid`."""
        covered, z = self.output_grid(medium)
        return VelocityModel(self.grid.to_depth(medium, z).velocity[covered], self.grid.x[covered], z, line)

    def output_grid(self, medium: Array) -> tuple[Array, Array]:
        """Which columns the survey covers, and the depths at which ``medium`` is returned."""
        design, options, (first, last) = self.design, self.options, self.extent
        reached = self.grid.depth(medium)[:, self.grid.traveltime < _REACHED * design.duration][:, -1]
        depth = options.depth or max(float(np.median(reached)), options.initial.z[-1] if options.initial else 0)
        # Traveltime layers place an interface more finely than the solver's cells do.
        step = design.spacing / 2
        require_memory(
            40 * design.x.size * depth / step, f"a model {depth:.4g} m deep", "check that the depth is in metres"
        )
        covered = (design.x > first - 0.99 * design.spacing) & (design.x < last + 0.99 * design.spacing)
        return covered, step * np.arange(max(2, np.ceil(depth / step - 1e-9) + 1))

    def constrain(self, medium: Array) -> Array:
        """The medium within the bounds, under its water layer if one is known."""
        velocity = self.calibration.surface_velocity
        in_water = self.grid.traveltime * velocity < (self.options.water_depth or 0)
        return np.where(in_water, np.log(velocity), np.clip(medium, *np.log(self.bounds)))

    def freedom(self, traveltime: Array) -> Array:
        """The fraction of an update that applies at each traveltime.

        It is zero in water, whether that was given or is implied by a free surface, and is reduced near the sensors.
        """
        water = (self.options.water_depth or 0) / self.calibration.surface_velocity
        depth = traveltime / self.design.sigma
        share = ramp((depth - 1) / 2) if self.calibration.surface == "free" else ramp((depth + 2) / 3)
        return share * (traveltime >= water)
