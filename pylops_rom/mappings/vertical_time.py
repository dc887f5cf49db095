"""The unknowns of a marine line: water over rock, with the rock in layers of equal vertical traveltime.

A change of velocity moves the layers below it in depth and leaves them in time, where the reflections hold them. So the
background can change without the reflections skipping a cycle. These are the reduced model's own coordinates.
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
from pylops_rom.survey.physics import WATER_DENSITY, Density, checked_q, rock_density, water_in
from pylops_rom.survey.sea_floor import cell_edges

#: Of the velocity of salt. In an earth that has any, faster rock is salt.
LIKE_SALT = 0.9
_SALT_FROM = 3000.0  # In m/s. A cell that its edge cuts is this fast, and has a part of its density.
_EDGE = 2.5  # Rows over which the edge of a salt body is blurred.
_COLUMNS, _ROWS, _LAYERS = 3, 9, 8  # In the shortest wavelength in water, and in the shortest period.
_BY_OFFSET, _BY_TIME = 0.62, 0.4  # The rock that is modelled, in longest offsets and in the water's travel.


@dataclass(frozen=True, eq=False)
class Grid:
    """Columns at ``x`` and rows at ``z`` metres, and ``layers`` of ``step`` seconds of one-way time."""

    x: Array
    z: Array
    step: float
    layers: int

    @classmethod
    def for_line(cls, line: MarineLine, deepest_floor: float) -> "Grid":
        """The grid that holds what a line sees."""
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
class PartlyGardner:
    """The density law that has ``share`` of the logarithm of Gardner's contrast with water.

    If the earth ``has_salt``, its fast rock is as light as salt, whose echo Gardner's rule would make too loud.
    """

    share: float
    has_salt: bool = False

    def __call__(self, velocity: Array) -> Array:
        """Density in kg/m³."""
        return WATER_DENSITY * np.exp(self.share * self.contrast(velocity))

    def contrast(self, velocity: Array) -> Array:
        """The logarithm of the whole contrast."""
        density = gardner(velocity)
        if self.has_salt:
            density += (SALT_DENSITY - density) * ramp((velocity - _SALT_FROM) / (SALT_VELOCITY - _SALT_FROM))
        return np.log(density / WATER_DENSITY)

    def __str__(self) -> str:
        return f"Gardner's rule{' and salt' * self.has_salt}, with {100 * self.share:.0f} % of its contrast to water"


class Slopes(NamedTuple):
    """A gradient by the fields of a :class:`Subsurface`, or a change of them."""

    rock: Array
    floor: Array
    water: float
    contrast: float
    eta: Array | float = 0.0
    inside: Array | float = 0.0
    salt: float = 0.0


class _Borders(NamedTuple):
    """The borders between rows, ``(nx, nz + 1)``: the ``layer`` of each, and that layer's ``cell`` in the flat rock.

    A border lies ``below`` the top of its layer by so many metres, in rock of that ``velocity``, unless it ``is_wet``.
    """

    layer: Array
    cell: Array
    below: Array
    velocity: Array
    is_wet: Array


@dataclass(frozen=True, eq=False)
class Subsurface(Earth):
    """``rock`` is log velocity, ``(nx, layers)``, below a ``floor`` of ``(nx,)`` metres, under ``water`` of that speed.

    The rock's density follows ``law``; or, with none, has the share ``contrast`` of Gardner's. If it is anisotropic,
    it has an ``eta`` and a ``delta`` in depth, ``(nx, nz)``, and its velocity is the vertical one. Where ``inside`` is
    positive, a :class:`SaltBody` of the velocity ``salt`` takes the rock's place.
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
        """For a line source, which is what the solver fires."""
        return Physics(self.law or PartlyGardner(self.contrast, self.has_salt), self.q, sea_floor=self.sea_floor)

    @cached_property
    def body(self) -> SaltBody | None:
        """That of any salt."""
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
        """Of each cell, if there is salt: that of its body, or else of the layers that are as fast."""
        if self.body is not None:
            return self.body.share
        return ramp((self.model.velocity / self.salt - LIKE_SALT) / (1 - LIKE_SALT) + 1) if self.has_salt else None

    def merged(self) -> "Subsurface":
        """With any salt body as a part of the layers."""
        return self if self.inside is None else self.with_rock_of(self.model)

    @cached_property
    def layer_depths(self) -> Array:
        """Of the middle of each layer, in metres."""
        return self.floor[:, None] + (np.cumsum(self._velocity, axis=1) - self._velocity / 2) * self.grid.step

    def in_layers(self, values: Array) -> Array:
        """From the rows of the model to the layers."""
        return np.array([np.interp(z, self.grid.z, own) for z, own in zip(self.layer_depths, values, strict=True)])

    def in_rows(self, values: Array) -> Array:
        """From the layers to the rows of the model; zero in the water."""
        rows = [np.interp(self.grid.z, z, own) for z, own in zip(self.layer_depths, values, strict=True)]
        return np.array(rows) * (self.grid.z > self.floor[:, None])

    def with_delta(self, delta: Array) -> "Subsurface":
        """Another δ in each layer, with the same moveout velocity and η there. So the traces hardly change."""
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
        """The same sea over rock of ``velocity``: one for each layer, or for each column and layer."""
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
        """What a run changes, for a checkpoint."""
        own = {name: getattr(self, name) for name in (*Slopes._fields, "delta", "has_salt")}
        return {name: value for name, value in own.items() if value is not None} | {"q": self.q or np.inf}

    def restored(self, record: Mapping[str, Any]) -> "Subsurface":
        """This one with the values of a :meth:`record`."""
        numbers: dict[str, Any] = {"water": float(record["water"]), "contrast": float(record["contrast"])}
        numbers |= {name: record.get(name) for name in ("eta", "delta", "inside")}
        numbers |= {"has_salt": bool(record.get("has_salt")), "salt": float(record.get("salt", SALT_VELOCITY))}
        return replace(self, rock=record["rock"], floor=record["floor"], q=checked_q(float(record["q"])), **numbers)

    def slopes(self, gradient: Gradient) -> Slopes:
        """From the gradient by :attr:`model` and its density to that by the unknowns."""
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
        # The rows are even, so the first border under each top needs no search. A border's layer is a count of those.
        columns, places = np.arange(len(tops))[:, None], edges.size + 1
        first = np.clip(np.ceil((tops[:, 1:] - edges[0]) / self.grid.z[1]), 0, edges.size).astype(int)
        begun = np.bincount((first + places * columns).ravel(), minlength=places * len(tops))
        layer = np.cumsum(begun.reshape(-1, places)[:, :-1], axis=1)
        cell = layer + self.grid.layers * columns
        return _Borders(layer, cell, edges - tops.take(cell), self._velocity.take(cell), edges < self.floor[:, None])


def under_sea(earth: Earth) -> Subsurface:
    """An earth of a marine problem, as the subsurface that it is."""
    assert isinstance(earth, Subsurface)
    return earth
