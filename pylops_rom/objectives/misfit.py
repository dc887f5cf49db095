"""Misfits as functions of a velocity array, in the form that outside optimisers expect."""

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
    """A smooth misfit as a function of velocity, with its gradient, for an optimiser of your own.

    The velocity is in m/s, of shape ``(nx, nz)`` or flat, and a gradient has the shape of its argument.
    :func:`data_misfit` and :meth:`NonlinearMap.misfit` return a ``Misfit``, and it is the base class of
    :class:`WaveformMisfit`, :class:`RomMisfit` and :class:`MarineMisfit`.

    Misfits on the same grid can be added, and multiplied by a number. You can also add a :class:`Term` to a
    :class:`WaveformMisfit`, a :class:`MarineMisfit` or the result of :func:`data_misfit`, before you scale it or add
    another misfit. The term is then weighed against the data as it is in :func:`fwi`.

    Parameters
    ----------
    weight
        The scale of the function, which is ``weight * relative(x) ** 2 / 2``. It is kept as an attribute. The weight
        gives the function a curvature of order one, so that the default tolerances and first steps of optimisers suit
        it at any scale.

    Attributes
    ----------
    wave_solves
        The number of forward and adjoint simulations of single shots that have been run so far.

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

    hasgrad = True  # PyProximal requires this of a smooth term.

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
        """The misfit and its gradient at the velocity ``x`` in m/s. Both together cost no more than the gradient.

        They are returned as ``scipy.optimize.minimize(..., jac=True)`` expects them.
        """
        if self._last is None or not np.array_equal(self._last[0], np.ravel(x)):
            self._last = (np.array(x).ravel(), *self._value_and_gradient(x))
        return self.weight * self._last[1], self.weight * self._last[2].reshape(np.shape(x))

    def relative(self, x: ArrayLike) -> float:
        r"""The dimensionless size of the residual at the velocity ``x`` in m/s, which is ``sqrt(2 * fun(x) / weight)``.

        Its exact meaning depends on the misfit. For a :class:`WaveformMisfit`, it is the norm of the residual divided
        by the norm of the data. For a :class:`MarineMisfit`, it is :math:`\sqrt{2 (1 - c)}`, where :math:`c` is the
        mean correlation of the weighted observed and predicted traces. That differs from the ``misfit`` of a marine
        :class:`Inversion`, which is :math:`\sqrt{1 - c^2}`. The two agree only when :math:`c` is near 1. Any
        :class:`Term` that was added to the misfit is included.
        """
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
    """A sum of misfits. Each of the ``parts`` is a factor and a misfit, and the weights add with the same factors."""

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
    """The misfit ``measure(inner(x))``. ``measure`` returns a value and its gradient, and ``inner`` is a map."""

    def __init__(self, measure: Callable[[Array], tuple[float, Array]], inner: Any, weight: float) -> None:
        super().__init__(weight)
        self._measure, self._inner = measure, inner

    def _value(self, x: ArrayLike) -> float:
        return self._measure(self._inner(x))[0]

    def _value_and_gradient(self, x: ArrayLike) -> tuple[float, Array]:
        value, slope = self._measure(self._inner(x))
        return value, np.asarray(self._inner.jacobian(x).rmatvec(slope.ravel()), float)


class TermMisfit(Misfit):
    """A ``term`` as a function of the velocity in the ``free`` cells of ``start``. ``work`` counts its wave solves."""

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
    """The earth of a caller's ``model`` and ``physics``. Its sea floor stays fixed when the velocity changes."""
    physics = checked_physics(physics)
    return Earth(model, physics if physics.is_plain else physics.under(model))


def with_velocity(earth: Earth, velocity: ArrayLike) -> Earth:
    """The same earth with another velocity, ``(nx, nz)`` or flat."""
    grid = earth.model
    model = VelocityModel(shaped("velocity", velocity, grid.velocity.shape), grid.x, grid.z, grid.line, **grid.thomsen)
    return Earth(model, earth.physics)


def unit_curvature(model: VelocityModel, frequency: float, duration: float) -> float:
    """The weight that gives a waveform misfit a curvature of about one.

    A relative change of the whole model by 1 / (2π f T) shifts the late arrivals by one radian.
    """
    return float(np.sum(model.velocity**2) / (2 * np.pi * frequency * duration) ** 2)
