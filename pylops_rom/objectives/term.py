"""Terms: functions of an earth that have a gradient, and can be added and scaled."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.modelling.cells import Gradient
from pylops_rom.survey import Earth, VelocityModel


class Term(ABC):
    """One part of the sum that an inversion minimises. Terms can be added, and multiplied by a number.

    To write your own, derive from this class and define ``gradient``. Give it to :func:`invert` or :func:`fwi` among
    the ``terms``. The data's own terms are :math:`r^2 / 2` for a relative misfit :math:`r`, so a term of 0.005 counts
    as much as a residual of 10 %. For a function of velocity alone, see :class:`Penalty`.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> class MeanVelocity(rom.Term):
    ...     def gradient(self, earth):
    ...         velocity = earth.model.velocity
    ...         return velocity.mean(), rom.Gradient(np.full(velocity.shape, 1 / velocity.size))
    >>> (MeanVelocity() + 0.5 * MeanVelocity())(rom.Earth(rom.read_model(2000.0)))
    3000.0
    """

    @abstractmethod
    def gradient(self, earth: Earth) -> tuple[float, Gradient]:
        """Return the value of the term for ``earth``, and its gradient on the grid of ``earth.model``."""

    def __call__(self, earth: Earth) -> float:
        """Return the value of the term for ``earth``."""
        return float(self.gradient(earth)[0])

    def __add__(self, other: "Term") -> "Term":
        return Sum(((1.0, self), (1.0, other))) if isinstance(other, Term) else NotImplemented

    def __mul__(self, factor: float) -> "Term":
        return Sum(((checked_factor(factor), self),)) if isinstance(factor, Real) else NotImplemented

    __rmul__ = __mul__


@dataclass(frozen=True, eq=False)
class Sum(Term):
    """A weighted sum of terms. Each of the ``parts`` is a factor and a term."""

    parts: tuple[tuple[float, Term], ...]

    @classmethod
    def of(cls, terms: Iterable[Term]) -> "Sum":
        """The sum of ``terms``, each with a factor of one."""
        return cls(tuple((1.0, term) for term in terms))

    def gradient(self, earth: Earth) -> tuple[float, Gradient]:
        """The value at an earth, and its gradient."""
        return summed(((factor, *term.gradient(earth)) for factor, term in self.parts), earth)

    def __call__(self, earth: Earth) -> float:
        """The value at an earth."""
        return float(sum(factor * term(earth) for factor, term in self.parts))


@dataclass(frozen=True, eq=False)
class Penalty(Term):
    """A :class:`Term` that is made from your own function of the velocity model.

    Parameters
    ----------
    function
        A function that takes a :class:`VelocityModel`. It returns a value, and the gradient of that value with respect
        to the model's velocity, ``(nx, nz)``. The model is on the inversion's own grid, and its ``z`` is the depth
        below the ground.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> def near_2000(model):
    ...     off = np.log(model.velocity / 2000)
    ...     return np.mean(off**2) / 2, off / model.velocity / off.size
    >>> round((10 * rom.Penalty(near_2000))(rom.Earth(rom.read_model(2200.0))), 3)
    0.045
    """

    function: Callable[[VelocityModel], tuple[float, Array]]

    def gradient(self, earth: Earth) -> tuple[float, Gradient]:
        """Return the value of the term for ``earth``, and its gradient."""
        answer, shape = self.function(earth.model), earth.model.velocity.shape
        name = getattr(self.function, "__name__", type(self.function).__name__)
        if not (isinstance(answer, tuple) and len(answer) == 2 and np.shape(answer[1]) == shape):
            raise InputError(f"the term {name} must return a value and a gradient of the model's shape, {shape}")
        if not (np.isfinite(answer[0]) and np.isfinite(answer[1]).all()):
            raise InputError(f"the term {name} returned NaN or infinity")
        return float(answer[0]), Gradient(np.asarray(answer[1], float))


def summed(parts: Iterable[tuple[float, float, Gradient]], earth: Earth) -> tuple[float, Gradient]:
    """The weighted sums of values and of gradients. Each of the ``parts`` is a factor, a value and a gradient."""
    total, sums = 0.0, [np.zeros(earth.model.velocity.shape), *Gradient._field_defaults.values()]
    for factor, value, gradient in parts:
        total += factor * value
        sums = [before + factor * part for before, part in zip(sums, gradient, strict=True)]
    return total, Gradient(*sums)


def checked_factor(factor: Any) -> float:
    """Return ``factor`` as a float. A negative one is refused, because the term would then have no minimum."""
    if not 0 <= factor < np.inf:
        raise InputError(f"a misfit or a term can be scaled only by zero or a positive number, not by {factor}")
    return float(factor)
