"""Rules that the velocity must obey, and the mapping that applies them after any other mapping."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Protocol

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.mappings.mapping import Mapping
from pylops_rom.modelling.cells import Gradient
from pylops_rom.survey import Earth, VelocityModel
from pylops_rom.survey.model import with_velocity


class Rule(Protocol):
    """A constraint on the velocity of one grid. Applying it a second time changes nothing."""

    def __call__(self, velocity: Array) -> Array:
        """The velocity after the rule has been applied."""

    def adjoint(self, velocity: Array, slope: Array) -> Array:
        """The gradient with respect to ``velocity``, given the gradient ``slope`` for the rule's result."""


@dataclass(frozen=True, eq=False)
class Within:
    """The rule that keeps each cell's velocity between ``least`` and ``most``. Where they are equal it is fixed."""

    least: Array
    most: Array

    def __call__(self, velocity: Array) -> Array:
        """The velocity clipped to the bounds."""
        return np.clip(velocity, self.least, self.most)

    def adjoint(self, velocity: Array, slope: Array) -> Array:
        """The gradient, set to zero where a cell is fixed or a descent would push it beyond a bound."""
        stopped = ((velocity <= self.least) & (slope > 0)) | ((velocity >= self.most) & (slope < 0))
        return slope * ~(stopped | (self.least == self.most))


@dataclass(frozen=True, eq=False)
class Copied:
    """The rule that gives each cell the velocity of a cell in the same column. ``rows``, ``(nx, nz)``, says which."""

    rows: Array

    def __call__(self, velocity: Array) -> Array:
        """The velocity with each cell copied from its row."""
        return np.take_along_axis(velocity, self.rows, axis=1)

    def adjoint(self, velocity: Array, slope: Array) -> Array:
        """The gradient of each cell, which is the sum over all its copies."""
        cells = self.rows + self.rows.shape[1] * np.arange(len(self.rows))[:, None]
        return np.bincount(cells.ravel(), slope.ravel(), slope.size).reshape(slope.shape)


def obeying(model: VelocityModel, rules: Sequence[Rule]) -> VelocityModel:
    """The model after each of the rules has been applied in turn."""
    return with_velocity(model, reduce(lambda velocity, rule: rule(velocity), rules, model.velocity))


class Ruled(Earth):
    """An earth that obeys ``rules``. It keeps the unconstrained earth that it was made from as ``free``."""

    def __init__(self, free: Earth, rules: Sequence[Rule]) -> None:
        super().__init__(obeying(free.model, rules), free.physics)
        self.free = free


class Steered(Mapping):
    """A mapping that applies ``rules`` to the earths of an ``inner`` mapping. The rules must be for the same grid."""

    def __init__(self, inner: Mapping, rules: Sequence[Rule]) -> None:
        self._inner, self._rules, self.size = inner, rules, inner.size

    def earth(self, point: Array) -> Ruled:
        """The earth for the unknowns ``point``."""
        return Ruled(self._inner.earth(point), self._rules)

    def gradient(self, point: Array, gradient: Gradient) -> Array:
        """The gradient with respect to the unknowns."""
        velocities, slope = [self._inner.earth(point).model.velocity], gradient.velocity
        for rule in self._rules[:-1]:
            velocities.append(rule(velocities[-1]))
        for rule, velocity in zip(self._rules[::-1], velocities[::-1], strict=True):
            slope = rule.adjoint(velocity, slope)
        return self._inner.gradient(point, gradient._replace(velocity=slope))

    def begin(self, value: float) -> None:
        """Pass the objective's initial value to the inner mapping."""
        self._inner.begin(value)

    def largest_change(self, direction: Array) -> float:
        """The largest change of log velocity that the inner mapping makes along ``direction``."""
        return self._inner.largest_change(direction)
