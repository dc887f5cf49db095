"""A velocity model as a function of vertical traveltime.

An update in these coordinates leaves the reflections at their recorded times, whatever it does to the velocity above
them. That keeps the iterations clear of cycle skipping at near offsets.
"""

from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.interpolation import cubic_weights


@dataclass(frozen=True, eq=False)
class TraveltimeGrid:
    """Columns at ``x`` of ``count`` layers, each ``step`` seconds thick. A medium is its log velocity there."""

    x: Array
    step: float
    count: int

    @property
    def traveltime(self) -> Array:
        """One-way traveltime to the middle of each layer."""
        return (np.arange(self.count) + 0.5) * self.step

    def depth(self, medium: Array) -> Array:
        """Depth of the middle of each layer, ``(nx, count)``."""
        thickness = np.exp(medium) * self.step
        return np.cumsum(thickness, axis=1) - thickness / 2

    def to_depth(self, medium: Array, z: Array) -> VelocityModel:
        """The model on even depths from zero, as cell averages of 1/v²."""
        half = (z[1] - z[0]) / 2
        edges = np.maximum(np.append(z - half, z[-1] + half), 0)
        velocity = np.exp(np.pad(medium, ((0, 0), (0, 1)), mode="edge"))
        times = np.append(np.full(self.count, self.step), edges[-1] / velocity.min())
        depth, mass = (np.pad(np.cumsum(times * part, axis=1), ((0, 0), (1, 0))) for part in (velocity, 1 / velocity))
        within = np.array([np.interp(edges, *column) for column in zip(depth, mass, strict=True)])
        return VelocityModel((np.diff(within) / np.diff(edges)) ** -0.5, self.x, z)

    def from_depth(self, model: VelocityModel) -> Array:
        """The medium (log velocity on this grid) of a model that is given in depth."""
        thinnest = self.step * model.velocity.min() / 2
        deepest = min(max(model.z[-1], thinnest), self.step * self.count * model.velocity.max())
        z = np.arange(0.5, deepest / thinnest + 2) * thinnest
        velocity = model.sample(self.x, z)
        arrival = np.cumsum(thinnest / velocity, axis=1) - thinnest / velocity / 2
        return np.log([np.interp(self.traveltime, *column) for column in zip(arrival, velocity, strict=True)])

    def sample(self, medium: Array, values: Array, spacing: float) -> Array:
        """Interpolate ``values``, ``(nx, nz)`` on depths ``spacing`` apart, to the layers of ``medium``."""
        nodes, weights = cubic_weights(np.minimum(self.depth(medium) / spacing, values.shape[1] - 1), values.shape[1])
        return (values[np.arange(self.x.size)[:, None], nodes] * weights).sum(axis=0)
