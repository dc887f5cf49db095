"""Any mapping, with rules that its velocity must keep to."""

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
    """A change of velocity on one grid, which a second time changes nothing."""

    def __call__(self, velocity: Array) -> Array:
        """The velocity that keeps to it."""

    def adjoint(self, velocity: Array, slope: Array) -> Array:
        """The gradient by ``velocity``, from that by what the rule makes of it."""


@dataclass(frozen=True, eq=False)
class Within:
    """The ``least`` and the ``most`` velocity of each cell. Where they are equal it is held."""

    least: Array
    most: Array

    def __call__(self, velocity: Array) -> Array:
        """The nearest velocity within them."""
        return np.clip(velocity, self.least, self.most)

    def adjoint(self, velocity: Array, slope: Array) -> Array:
        """At a bound, a cell can move only back inside."""
        stopped = ((velocity <= self.least) & (slope > 0)) | ((velocity >= self.most) & (slope < 0))
        return slope * ~(stopped | (self.least == self.most))


@dataclass(frozen=True, eq=False)
class Copied:
    """Each cell has the velocity of one of the ``rows`` in its column, ``(nx, nz)``."""

    rows: Array

    def __call__(self, velocity: Array) -> Array:
        """The copies."""
        return np.take_along_axis(velocity, self.rows, axis=1)

    def adjoint(self, velocity: Array, slope: Array) -> Array:
        """A cell answers for all its copies."""
        cells = self.rows + self.rows.shape[1] * np.arange(len(self.rows))[:, None]
        return np.bincount(cells.ravel(), slope.ravel(), slope.size).reshape(slope.shape)


def obeying(model: VelocityModel, rules: Sequence[Rule]) -> VelocityModel:
    """A model after each of the rules in turn."""
    return with_velocity(model, reduce(lambda velocity, rule: rule(velocity), rules, model.velocity))


class Ruled(Earth):
    """An earth that keeps to some ``rules``, and remembers the ``free`` one that it was made from."""

    def __init__(self, free: Earth, rules: Sequence[Rule]) -> None:
        super().__init__(obeying(free.model, rules), free.physics)
        self.free = free


class Steered(Mapping):
    """The earths of an ``inner`` mapping after some ``rules``, which are for the grid of those earths."""

    def __init__(self, inner: Mapping, rules: Sequence[Rule]) -> None:
        self._inner, self._rules, self.size = inner, rules, inner.size

    def earth(self, point: Array) -> Ruled:
        """The earth of some unknowns."""
        return Ruled(self._inner.earth(point), self._rules)

    def gradient(self, point: Array, gradient: Gradient) -> Array:
        """The gradient by the unknowns."""
        velocities, slope = [self._inner.earth(point).model.velocity], gradient.velocity
        for rule in self._rules[:-1]:
            velocities.append(rule(velocities[-1]))
        for rule, velocity in zip(self._rules[::-1], velocities[::-1], strict=True):
            slope = rule.adjoint(velocity, slope)
        return self._inner.gradient(point, gradient._replace(velocity=slope))

    def begin(self, value: float) -> None:
        """The inner mapping hears it."""
        self._inner.begin(value)

    def largest_change(self, direction: Array) -> float:
        """That of the inner mapping."""
        return self._inner.largest_change(direction)
