"""Functions of a velocity array, as other people's optimisers want them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from numbers import Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array
from pylops_rom.modelling.simulation import Work
from pylops_rom.objectives.term import Term, checked_factor
from pylops_rom.rom.blocks import shaped
from pylops_rom.survey import Earth, Physics, VelocityModel
from pylops_rom.survey.physics import checked_physics

Answer = TypeVar("Answer")


class Misfit(ABC):
    """A smooth function of velocity in m/s, ``(nx, nz)`` or flat. Gradients have their argument's shape.

    It is what :func:`data_misfit` and :meth:`NonlinearMap.misfit` return,
    and the base of :class:`WaveformMisfit`, :class:`RomMisfit` and
    :class:`MarineMisfit`. Misfits on one grid add, and scale by a number. Except to a :class:`RomMisfit`, a
    :class:`Term` can be added too, and then counts against the data as it does in :func:`fwi`.

    Parameters
    ----------
    weight
        Kept as an attribute. The function is ``weight * relative(x) ** 2 / 2``. The weight gives it a curvature of
        order one, so that the default tolerances and first steps of optimisers suit it at any scale.

    Attributes
    ----------
    wave_solves
        The forward and adjoint simulations of single shots so far.

    Examples
    --------
    Find the velocity of a constant medium with SciPy:

    >>> import numpy as np
    >>> from scipy.optimize import minimize
    >>> import pylops_rom as rom
    >>> geometry, time = rom.Geometry([0.0], 40.0 * np.arange(8)), np.arange(0, 0.5, 0.008)
    >>> gathers = rom.simulate(rom.read_model(1500.0), geometry, "ricker:10@0.15", time)
    >>> misfit = rom.WaveformMisfit(gathers, rom.read_model(1550.0), "ricker:10@0.15")
    >>> minimize(misfit.fungrad, [1550.0], jac=True, method="L-BFGS-B", options={"maxiter": 4}).x.round(-1).tolist()
    [1500.0]
    """

    hasgrad = True  # What PyProximal asks of a smooth term.

    def __init__(self, weight: float) -> None:
        self.weight, self.wave_solves = float(weight), 0
        self._last: tuple[Array, float, Array] | None = None

    def fun(self, x: ArrayLike) -> float:
        """The misfit of the velocity ``x`` in m/s, ``(nx, nz)`` or flat."""
        if self._last is not None and np.array_equal(self._last[0], np.ravel(x)):
            return self.weight * self._last[1]
        return self.weight * self._value(x)

    def grad(self, x: ArrayLike) -> Array:
        """The gradient of :meth:`fun` at the velocity ``x`` in m/s, in the shape of ``x``."""
        return self.fungrad(x)[1]

    def fungrad(self, x: ArrayLike) -> tuple[float, Array]:
        """The misfit and its gradient at the velocity ``x`` in m/s, for the cost of the gradient.

        They are returned as ``scipy.optimize.minimize(..., jac=True)`` wants them.
        """
        if self._last is None or not np.array_equal(self._last[0], np.ravel(x)):
            self._last = (np.array(x).ravel(), *self._value_and_gradient(x))
        return self.weight * self._last[1], self.weight * self._last[2].reshape(np.shape(x))

    def relative(self, x: ArrayLike) -> float:
        """The size of the residual, without units, at the velocity ``x`` in m/s."""
        return float(np.sqrt(2 * self.fun(x) / self.weight))

    def __call__(self, x: ArrayLike) -> float:
        """The misfit of the velocity ``x`` in m/s, as :meth:`fun` gives it."""
        return self.fun(x)

    def __add__(self, other: "Misfit") -> "Misfit":
        return _Sum([(1.0, self), (1.0, other)]) if isinstance(other, Misfit) else NotImplemented

    def __mul__(self, factor: float) -> "Misfit":
        return _Sum([(checked_factor(factor), self)]) if isinstance(factor, Real) else NotImplemented

    __rmul__ = __mul__

    @abstractmethod
    def _value(self, x: ArrayLike) -> float: ...

    @abstractmethod
    def _value_and_gradient(self, x: ArrayLike) -> tuple[float, Array]: ...


class _Sum(Misfit):
    """Of ``parts``, each a factor and a misfit. Its weight is the sum of theirs."""

    def __init__(self, parts: list[tuple[float, Misfit]]) -> None:
        super().__init__(sum(factor * part.weight for factor, part in parts) or 1.0)
        self._parts = [(factor / self.weight, part) for factor, part in parts]

    def _value(self, x: ArrayLike) -> float:
        return sum(share * self._counted(part, part.fun, x) for share, part in self._parts)

    def _value_and_gradient(self, x: ArrayLike) -> tuple[float, Array]:
        answers = [(share, *self._counted(part, part.fungrad, x)) for share, part in self._parts]
        return sum(share * value for share, value, _ in answers), np.sum([s * slope for s, _, slope in answers], axis=0)

    def _counted(self, part: Misfit, method: Callable[[ArrayLike], Answer], x: ArrayLike) -> Answer:
        before, answer = part.wave_solves, method(x)
        self.wave_solves += part.wave_solves - before
        return answer


class MisfitAfter(Misfit):
    """A function that returns a value and its gradient, after a map that has a ``jacobian``."""

    def __init__(self, measure: Callable[[Array], tuple[float, Array]], inner: Any, weight: float) -> None:
        super().__init__(weight)
        self._measure, self._inner = measure, inner

    def _value(self, x: ArrayLike) -> float:
        return self._measure(self._inner(x))[0]

    def _value_and_gradient(self, x: ArrayLike) -> tuple[float, Array]:
        value, slope = self._measure(self._inner(x))
        return value, np.asarray(self._inner.jacobian(x).rmatvec(slope.ravel()), float)


class TermMisfit(Misfit):
    """A ``term`` as a function of the velocity of ``start``, where that is ``free``. Its shots count in ``work``."""

    def __init__(self, term: Term, start: Earth, work: Work, weight: float, free: Array | bool = True) -> None:
        super().__init__(weight)
        self._term, self._start, self._work, self._free = term, start, work, free

    def __add__(self, other: Misfit | Term) -> Misfit:
        if isinstance(other, Term):
            return TermMisfit(self._term + other, self._start, self._work, self.weight, self._free)
        return super().__add__(other)

    def _value(self, x: ArrayLike) -> float:
        return self._counted(self._term, x)

    def _value_and_gradient(self, x: ArrayLike) -> tuple[float, Array]:
        value, gradient = self._counted(self._term.gradient, x)
        return value, gradient.velocity * self._free

    def _counted(self, method: Callable[[Earth], Answer], x: ArrayLike) -> Answer:
        held, before = self._start.model.velocity, self._work.solves
        answer = method(with_velocity(self._start, np.where(self._free, shaped("velocity", x, held.shape), held)))
        self.wave_solves += self._work.solves - before
        return answer


def earth_on(model: VelocityModel, physics: Physics | None) -> Earth:
    """The earth of a caller's arguments. Its sea floor stays put when the velocity changes."""
    physics = checked_physics(physics)
    return Earth(model, physics if physics.is_plain else physics.under(model))


def with_velocity(earth: Earth, velocity: ArrayLike) -> Earth:
    """The same earth with another velocity, ``(nx, nz)`` or flat."""
    grid = earth.model
    model = VelocityModel(shaped("velocity", velocity, grid.velocity.shape), grid.x, grid.z, **grid.thomsen)
    return Earth(model, earth.physics)


def unit_curvature(model: VelocityModel, frequency: float, duration: float) -> float:
    """The weight of a waveform misfit: a change of the whole model by 1 / (2π f T) shifts late arrivals by a radian."""
    return float(np.sum(model.velocity**2) / (2 * np.pi * frequency * duration) ** 2)
