"""The unknowns of a marine line: water over rock, with the rock in layers of equal vertical traveltime.

A change of velocity moves the layers below it in depth but not in time, so their reflections stay where they were
recorded. The background can therefore change without cycle skipping. These are the reduced model's own coordinates.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.mappings.salt_body import SALT_DENSITY, SALT_VELOCITY, SaltBody
from pylops_rom.modelling.cells import Gradient
from pylops_rom.survey import DensityModel, Earth, Physics, SeaFloor, VelocityModel, gardner
from pylops_rom.survey.model import with_each_field
from pylops_rom.survey.physics import (
    GARDNER_EXPONENT,
    WATER_DENSITY,
    Density,
    MayBePowerLaw,
    checked_q,
    rock_density,
    water_in,
)
from pylops_rom.survey.sea_floor import cell_edges

#: In an earth that has salt, rock that is faster than this fraction of the salt's velocity counts as salt.
LIKE_SALT = 0.9
_SALT_FROM = 3000.0  # In m/s. A cell that the edge of salt cuts is this fast, and gets part of the density of salt.
_EDGE = 2.5  # Rows over which the edge of a salt body is blurred.
_COLUMNS, _ROWS, _LAYERS = 3, 9, 8  # Columns and rows per shortest wavelength in water, and layers per shortest period.
# The thickness of rock that is modelled, as a fraction of the longest offset, and of the distance that sound travels in
# water during the record.
_BY_OFFSET, _BY_TIME = 0.62, 0.4


@dataclass(frozen=True, eq=False)
class Grid:
    """Columns at ``x`` and rows at ``z`` metres, and ``layers`` of ``step`` seconds of one-way time."""

    x: Array
    z: Array
    step: float
    layers: int

    @classmethod
    def for_line(cls, line: MarineLine, deepest_floor: float) -> "Grid":
        """The grid that covers the region which a line illuminates."""
        top, water = line.fmax, line.water_velocity
        (first, last), spacing = line.traces.extent, water / top / _COLUMNS
        rock = max(min(_BY_OFFSET * line.longest_offset, _BY_TIME * water * line.duration), 2 * water / line.fmin)
        bottom = max(deepest_floor + rock, line.options.depth or 0)
        x = np.linspace(first, last, max(4, round((last - first) / spacing) + 1))
        z = water / top / _ROWS * np.arange(np.ceil(bottom * top * _ROWS / water) + 1)
        step = 1 / (_LAYERS * top)
        return cls(x, z, step, int((bottom - deepest_floor) / (1.15 * water) / step) + 2)

    @property
    def edge(self) -> float:
        """The metres over which the edge of a salt body is blurred."""
        return _EDGE * float(self.z[1])

    @property
    def time(self) -> Array:
        """One-way time from the floor to the middle of each layer."""
        return self.step * (np.arange(self.layers) + 0.5)


@dataclass(frozen=True)
class PartlyGardner(MayBePowerLaw):
    """The density law whose log contrast with water is ``share`` times that of Gardner's rule.

    If the earth ``has_salt``, its fast rock has the low density of salt. Gardner's rule would make the reflection from
    salt too strong.
    """

    share: float
    has_salt: bool = False

    def __call__(self, velocity: Array) -> Array:
        """Density in kg/m³."""
        return WATER_DENSITY * np.exp(self.share * self.contrast(velocity))

    @property
    def exponent(self) -> float | None:
        """The power of velocity that density goes as, unless there is salt."""
        return None if self.has_salt else GARDNER_EXPONENT * self.share

    def contrast(self, velocity: Array) -> Array:
        """The logarithm of the full ratio of the rock's density to that of water, as for a ``share`` of one."""
        if not self.has_salt:
            return GARDNER_EXPONENT * np.log(velocity) + np.log(gardner(1.0) / WATER_DENSITY)
        density = gardner(velocity)
        density += (SALT_DENSITY - density) * ramp((velocity - _SALT_FROM) / (SALT_VELOCITY - _SALT_FROM))
        return np.log(density / WATER_DENSITY)

    def __str__(self) -> str:
        return f"Gardner's rule{' and salt' * self.has_salt}, with {100 * self.share:.0f} % of its contrast to water"


class Slopes(NamedTuple):
    """A gradient with respect to the fields of a :class:`Subsurface`, or a change of those fields."""

    rock: Array
    floor: Array
    water: float
    contrast: float
    eta: Array | float = 0.0
    inside: Array | float = 0.0
    salt: float = 0.0


class _Borders(NamedTuple):
    """Where the borders between rows, ``(nx, nz + 1)``, lie among the layers.

    ``layer`` is the layer of each border, and ``cell`` is that layer's index in the flattened rock. A border lies
    ``below`` metres under the top of its layer, in rock of the given ``velocity``, unless it ``is_wet``: in the water.
    """

    layer: Array
    cell: Array
    below: Array
    velocity: Array
    is_wet: Array


@dataclass(frozen=True, eq=False)
class Subsurface(Earth):
    """A marine earth: water of one velocity, over rock in layers of equal vertical traveltime.

    ``rock`` is log velocity, ``(nx, layers)``. ``floor`` is the depth of the sea floor in metres, ``(nx,)``, and
    ``water`` is the water's velocity. The rock's density follows ``law``. Without a law, it has the fraction
    ``contrast`` of Gardner's contrast with water. Anisotropic rock has an ``eta`` and a ``delta`` in depth,
    ``(nx, nz)``, and its velocity is the vertical one. Where ``inside`` is positive, a :class:`SaltBody` of the
    velocity ``salt`` replaces the rock.
    """

    grid: Grid
    rock: Array
    floor: Array
    water: float
    contrast: float = 1.0
    q: float | None = None
    law: Density | None = None
    eta: Array | None = None
    delta: Array | None = None
    has_salt: bool = False
    inside: Array | None = None
    salt: float = SALT_VELOCITY

    @property
    def sea_floor(self) -> SeaFloor:
        """The floor along the line."""
        return SeaFloor(self.grid.x, self.floor)

    @cached_property
    def physics(self) -> Physics:
        """The density law, Q and sea floor. The source is a line source, which is what the solver fires."""
        return Physics(self.law or PartlyGardner(self.contrast, self.has_salt), self.q, sea_floor=self.sea_floor)

    @cached_property
    def body(self) -> SaltBody | None:
        """The salt body, or None if there is none."""
        return None if self.inside is None else SaltBody(self.inside, self.salt)

    @cached_property
    def model(self) -> VelocityModel:
        """Velocity in depth, with any anisotropy."""
        velocity = self._layered if self.body is None else self.body.over(self._layered)
        if self.eta is None or self.delta is None:
            return VelocityModel(velocity, self.grid.x, self.grid.z)
        epsilon = self.delta + self.eta * (1 + 2 * self.delta)
        return VelocityModel(velocity, self.grid.x, self.grid.z, epsilon=epsilon, delta=self.delta)

    @cached_property
    def _layered(self) -> Array:
        """The layers' velocity in depth. Each cell keeps the vertical time that its layers take."""
        borders, edges = self._borders, cell_edges(self.grid.z)
        time = borders.layer * self.grid.step + borders.below / borders.velocity + self.floor[:, None] / self.water
        np.copyto(time, edges / self.water, where=borders.is_wet)
        return np.where(borders.is_wet[:, 1:], self.water, np.diff(edges) / np.diff(time, axis=1))

    @property
    def salt_share(self) -> Array | None:
        """The fraction of each cell that is salt, from the salt body or else from the velocity. None without salt."""
        if self.body is not None:
            return self.body.share
        return ramp((self.model.velocity / self.salt - LIKE_SALT) / (1 - LIKE_SALT) + 1) if self.has_salt else None

    def merged(self) -> "Subsurface":
        """This subsurface with any salt body merged into its layers."""
        return self if self.inside is None else self.with_rock_of(self.model)

    @cached_property
    def layer_depths(self) -> Array:
        """The depth of the middle of each layer, in metres."""
        return self.floor[:, None] + (np.cumsum(self._velocity, axis=1) - self._velocity / 2) * self.grid.step

    def in_layers(self, values: Array) -> Array:
        """Interpolate ``values`` from the rows of the model to the layers."""
        return np.array([np.interp(z, self.grid.z, own) for z, own in zip(self.layer_depths, values, strict=True)])

    def in_rows(self, values: Array) -> Array:
        """Interpolate ``values`` from the layers to the rows of the model. The result is zero in the water."""
        rows = [np.interp(self.grid.z, z, own) for z, own in zip(self.layer_depths, values, strict=True)]
        return np.array(rows) * (self.grid.z > self.floor[:, None])

    def with_delta(self, delta: Array) -> "Subsurface":
        """A copy with a new δ in each layer. Moveout velocity and η are kept, so the traces hardly change."""
        if self.inside is not None:
            return self.merged().with_delta(delta)
        eta, before = (np.zeros(delta.shape) if own is None else self.in_layers(own) for own in (self.eta, self.delta))
        moved = replace(self, rock=self.rock + np.log((1 + 2 * before) / (1 + 2 * delta)) / 2)
        return replace(moved, eta=moved.in_rows(eta), delta=moved.in_rows(delta))

    def down_to(self, depth: float | None) -> VelocityModel:
        """The model, cut off at the first row below ``depth`` metres."""
        rows = max(2, int(np.searchsorted(self.grid.z, depth or np.inf)) + 1)
        return with_each_field(self.model, lambda values: values[:, :rows], self.grid.x, self.grid.z[:rows])

    def with_profile(self, velocity: Array) -> "Subsurface":
        """The same sea over rock of the given ``velocity``, which has a value for each layer, or column and layer."""
        return replace(self, rock=np.broadcast_to(np.log(velocity), self.rock.shape))

    def with_rock_of(self, model: VelocityModel) -> "Subsurface":
        """The same sea over the rock of a model in depth."""
        grid, edges = self.grid, self.grid.step * np.arange(self.grid.layers + 1)
        z, velocity = np.arange(0, 4 * grid.z[-1], grid.z[1] / 2), np.empty(self.rock.shape)
        # The cell that a floor cuts is part water, and the model's own floor may lie below this one.
        cell = float(np.diff(cell_edges(model.z)).min())
        clear = np.maximum(
            self.floor + cell, np.minimum(water_in(model)(grid.x), self.floor + 4 * grid.z[1]) + 1.5 * cell
        )
        for row, column, floor, top in zip(velocity, model.sample(grid.x, model.z), self.floor, clear, strict=True):
            slowness = 1 / np.interp(np.maximum(floor + z + z[1] / 2, top), model.z, column)
            row[:] = np.diff(np.interp(edges, np.append(0, np.cumsum(slowness[:-1] * z[1])), z)) / grid.step
        rock = replace(self, rock=np.log(np.maximum(velocity, model.velocity.min())), inside=None)
        if not model.thomsen:
            return rock
        epsilon, delta = model.resampled(grid.x, grid.z).thomsen.values()
        return replace(rock, eta=(epsilon - delta) / (1 + 2 * delta), delta=delta)

    def distance_to(self, other: "Subsurface") -> float:
        """The RMS difference of smoothed log velocity, away from the line's ends and the model's bottom."""
        grid, thickness = self.grid, self._velocity.mean(axis=0) * self.grid.step
        layers = max(2, int(np.searchsorted(np.cumsum(thickness), 0.7 * (grid.z[-1] - self.floor.mean()))))
        difference = gaussian_filter1d(self.rock - other.rock, layers / 10, mode="nearest")
        return float(np.sqrt(np.mean(difference[grid.x.size // 4 : -(grid.x.size // 4), :layers] ** 2)))

    def record(self) -> dict[str, Any]:
        """The fields that a run changes, to be saved in a checkpoint."""
        own = {name: getattr(self, name) for name in (*Slopes._fields, "delta", "has_salt")}
        return {name: value for name, value in own.items() if value is not None} | {"q": self.q or np.inf}

    def restored(self, record: Mapping[str, Any]) -> "Subsurface":
        """A copy of this subsurface with the values of a :meth:`record`."""
        numbers: dict[str, Any] = {"water": float(record["water"]), "contrast": float(record["contrast"])}
        numbers |= {name: record.get(name) for name in ("eta", "delta", "inside")}
        numbers |= {"has_salt": bool(record.get("has_salt")), "salt": float(record.get("salt", SALT_VELOCITY))}
        return replace(self, rock=record["rock"], floor=record["floor"], q=checked_q(float(record["q"])), **numbers)

    def slopes(self, gradient: Gradient) -> Slopes:
        """Convert the gradient for :attr:`model` and its density into the gradient for this subsurface's fields."""
        borders, model, edges = self._borders, self.model, cell_edges(self.grid.z)
        by_layered, *of_salt = self.body.slopes(gradient.velocity, self._layered) if self.body else [gradient.velocity]
        by_slowness = by_layered * self._layered**2 / np.diff(edges)
        by_time = np.diff(by_slowness, axis=1, prepend=0, append=0)
        in_rock = by_time * ~borders.is_wet
        by_depth = in_rock / borders.velocity

        def by_layer(values: Array) -> Array:
            return np.bincount(borders.cell.ravel(), values.ravel(), self.rock.size).reshape(self.rock.shape)

        within = by_layer(by_depth)
        deeper = np.cumsum(within[:, ::-1], axis=1)[:, ::-1] - within
        rock = -by_layer(by_depth * borders.below) - deeper * self._velocity * self.grid.step
        floor = in_rock.sum(axis=1) / self.water - by_depth.sum(axis=1)
        water = -(np.sum((by_time - in_rock) @ edges) + in_rock.sum(axis=1) @ self.floor) / self.water**2
        eta = 0.0 if self.delta is None else gradient.epsilon * (1 + 2 * self.delta)
        if isinstance(self.law, DensityModel):
            return Slopes(rock, floor, float(water), 0.0, eta, *of_salt)
        share = self.physics.rock_share(model)
        cut = np.nonzero((share > 0) & (share < 1))
        heavier = rock_density(self.physics.density, model.velocity[cut]) - WATER_DENSITY if cut[0].size else 0.0
        floor -= (
            np.bincount(cut[0], np.broadcast_to(gradient.density, share.shape)[cut] * heavier, floor.size)
            / self.grid.z[1]
        )
        contrast = 0.0
        if self.law is None:
            whole = PartlyGardner(1, self.has_salt).contrast(model.velocity)
            contrast = WATER_DENSITY * np.vdot(gradient.density * share * whole, np.exp(self.contrast * whole))
        return Slopes(rock, floor, float(water), float(contrast), eta, *of_salt)

    @cached_property
    def _velocity(self) -> Array:
        return np.exp(self.rock)

    @cached_property
    def _borders(self) -> _Borders:
        thickness, edges = self._velocity * self.grid.step, cell_edges(self.grid.z)
        tops = self.floor[:, None] + np.cumsum(thickness, axis=1) - thickness
        # The rows are evenly spaced, so the first border below each layer's top needs no search. A border's layer is
        # the number of such first borders at or above it.
        columns, places = np.arange(len(tops))[:, None], edges.size + 1
        first = np.clip(np.ceil((tops[:, 1:] - edges[0]) / self.grid.z[1]), 0, edges.size).astype(int)
        begun = np.bincount((first + places * columns).ravel(), minlength=places * len(tops))
        layer = np.cumsum(begun.reshape(-1, places)[:, :-1], axis=1)
        cell = layer + self.grid.layers * columns
        return _Borders(layer, cell, edges - tops.take(cell), self._velocity.take(cell), edges < self.floor[:, None])


def under_sea(earth: Earth) -> Subsurface:
    """Return the earth of a marine problem, typed as the :class:`Subsurface` that it is."""
    assert isinstance(earth, Subsurface)
    return earth
