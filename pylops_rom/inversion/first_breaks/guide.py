"""What the caller knows about the ground, in the form that a tomography uses."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.first_breaks.checks import MATERIALS
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.trace_list import SEA_WATER
from pylops_rom.memory import require_memory
from pylops_rom.survey import Picks, SeaFloor, VelocityModel
from pylops_rom.survey.model import ground_of
from pylops_rom.survey.physics import WATER_VELOCITIES

#: Depths in metres, and the greatest velocity there: that of gabbro at the surface, and of the mantle below the crust.
_FASTEST_ROCK = (1000.0, 8000.0, 100e3), (6900.0, 8400.0, 8700.0)
_BELOW_THE_GUN = 3.0  # Ocean-bottom stations lie at least this many times deeper than the gun.


@dataclass(frozen=True, eq=False)
class Guide:
    """The starting model, the iteration limit and the constraints of a tomography.

    Down to the ``floor`` or the ``water_depth``, or else in the top row, the velocity is held at ``surface_velocity``.
    A tomogram that ``is_result`` fits the picks to their scatter, and has a blocky rival. Any other is a start for
    waveform inversion, and is kept smoother, since waveforms can add detail but cannot undo false detail.
    """

    start: VelocityModel | None = None
    iterations: int | None = None
    bounds: tuple[float, float] | None = None
    floor: SeaFloor | None = None
    water_depth: float = 0.0
    surface_velocity: float | None = None
    depth: float | None = None
    layers: int | None = None
    is_result: bool = True

    @classmethod
    def of(cls, options: Options) -> "Guide":
        """The guide made of the ``options`` that a tomography can use."""
        known = options.bounds, options.sea_floor, options.water_depth or 0.0, options.surface_velocity, options.depth
        return cls(options.initial, options.sweeps, *known, options.layers)

    @property
    def changes_the_fit(self) -> bool:
        """Whether a tomography with this guide differs from one with none."""
        return bool(self.start or self.iterations or self.layers or self._holds_velocity)

    @property
    def _holds_velocity(self) -> bool:
        return bool(self.bounds or self.floor or self.water_depth or self.surface_velocity)

    def water(self, x: Array) -> Array:
        """The water depth in metres at each ``x``."""
        return np.maximum(self.floor(x) if self.floor else np.zeros(x.size), self.water_depth)

    def limits(self, z: Array) -> tuple[Array, Array]:
        """The least and the greatest velocity at some depths: the bounds, or else those of rocks."""
        if self.bounds is not None:
            return np.full(z.size, float(self.bounds[0])), np.full(z.size, float(self.bounds[1]))
        return np.full(z.size, MATERIALS[0]), np.interp(z, *_FASTEST_ROCK)

    def wet_share(self, x: Array, z: Array) -> Array:
        """The share of each cell, at depths below the ground, that is held at the velocity of the top."""
        depth = self.water(x)
        share = SeaFloor(x, depth).wet_share(x, z) if depth.any() else np.zeros((x.size, z.size))
        if self.surface_velocity:
            share[:, 0] = 1
        return share

    def top_velocity(self, measured: float) -> float:
        """The velocity that is held, in m/s, where the nearest picks show ``measured``."""
        is_odd_water = self.floor is not None and not WATER_VELOCITIES[0] <= measured <= WATER_VELOCITIES[1]
        return self.surface_velocity or (SEA_WATER if is_odd_water else measured)

    def imposed_on(self, model: VelocityModel, *, with_depth: bool = True) -> VelocityModel:
        """The ``model`` with the depth, the bounds and the water layer that were asked for.

        Below its own bottom, the model blends into a ``start`` that is deeper.
        """
        below = (self.start.flattened().z[-1] if self.start else 0.0) + ground_of(model).max()
        depth = self.depth or (below if below > 1.01 * model.z[-1] and model.z.size > 1 else None)
        if not (self._holds_velocity or (depth and with_depth)):
            return model
        z = model.z
        if depth and with_depth:
            step = np.diff(z).min() if z.size > 1 else depth
            require_memory(100.0 * model.x.size * depth / step, f"a model {depth:.4g} m deep", "give a lesser depth")
            z = step * np.arange(max(2, np.ceil(depth / step - 1e-9) + 1))
        velocity, under = model.sample(model.x, z), z - ground_of(model)[:, None]
        if self.start is not None and z[-1] > model.z[-1] > 0:
            start = self.start.flattened()
            columns = zip(under, start.sample(model.x, start.z), strict=True)
            share = np.clip(4 * (z / model.z[-1] - 1), 0, 1)
            velocity += share * ([np.interp(own, start.z, column) for own, column in columns] - velocity)
        floor = self.water(model.x)[:, None]
        held = ((under < floor) & (floor > 0)) | ((under <= 0) & bool(self.surface_velocity))
        velocity[held] = self.top_velocity(float(np.median(velocity[:, 0])))
        velocity = np.clip(velocity, *self.bounds) if self.bounds else velocity
        return VelocityModel(velocity, model.x, z, model.line, datum=model.datum, ground=model.ground)


def floor_under(picks: Picks) -> SeaFloor | None:
    """The sea floor through ocean-bottom stations, if the nearest picks travelled through water; else None."""
    ends = [(picks.source_x, picks.source_z), (picks.receiver_x, picks.receiver_z)]
    (_, shallow), (x, deep) = sorted(ends, key=lambda end: float(np.median(end[1])))
    steep = np.abs(picks.offset) < deep
    if not (steep.any() and deep.min() > _BELOW_THE_GUN * shallow.max()):
        return None
    stations, first = np.unique(x, return_index=True)
    low, high = np.quantile((picks.distance / picks.time)[steep], [0.1, 0.75])
    is_water = WATER_VELOCITIES[0] <= low and high <= WATER_VELOCITIES[1]
    # Geophones in a well share their position.
    return (
        SeaFloor(stations, deep[first])
        if is_water and np.allclose(deep, deep[first][np.searchsorted(stations, x)], rtol=0.05)
        else None
    )


#: The guide of a tomography with no start and no constraints.
NO_GUIDE = Guide()
