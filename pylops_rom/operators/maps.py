"""Nonlinear maps that compose, and whose Jacobians are PyLops operators."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import ArrayLike
from pylops import LinearOperator
from pylops.utils.decorators import reshaped

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.objectives.misfit import Misfit, MisfitAfter
from pylops_rom.rom.blocks import shaped


class _NoShape:
    """A PyLops operator takes what stands on its right for an array, and asks for its shape."""

    def __get__(self, instance: object, owner: type) -> Any:
        raise AttributeError("a map has no shape; to apply a PyLops operator after it, write map.then(operator)")


class NonlinearMap(ABC):
    """A differentiable function from arrays of shape ``dims`` to arrays of shape ``dimsd``.

    ``f @ g`` is ``f`` after ``g``, which may be a map or a PyLops operator. PyLops's own operators cannot stand
    on the left of a map: write ``f.then(operator)``.
    A subclass defines ``_apply`` and ``_jacobian``, on arrays of shape ``dims``.

    Parameters
    ----------
    dims, dimsd
        The shapes of the argument and of the value, as for a PyLops operator.

    References
    ----------
    Ravasi, M. and Vasconcelos, I. (2020). PyLops—A linear-operator Python library for scalable algebra and
    optimization. SoftwareX, 11, 100361.

    Examples
    --------
    A map of your own, after an operator. Its Jacobian follows by the chain rule.

    >>> import numpy as np
    >>> import pylops
    >>> import pylops_rom as rom
    >>> class Square(rom.NonlinearMap):
    ...     def _apply(self, x):
    ...         return x**2
    ...
    ...     def _jacobian(self, x):
    ...         return pylops.Diagonal(2 * x)
    >>> chain = Square((2,), (2,)) @ pylops.Diagonal(np.full(2, 3.0))
    >>> chain([1.0, 2.0]), chain.jacobian([1.0, 2.0]) @ np.ones(2)
    (array([ 9., 36.]), array([18., 36.]))
    """

    shape = _NoShape()

    def __init__(self, dims: tuple[int, ...], dimsd: tuple[int, ...]) -> None:
        self.dims, self.dimsd = tuple(dims), tuple(dimsd)

    def __call__(self, x: ArrayLike) -> Array:
        """The value at ``x``, in the shape ``dimsd``; flat if ``x`` is flat and ``dims`` is not."""
        value = self._apply(shaped("the argument", x, self.dims)).reshape(self.dimsd)
        return value if np.shape(x) == self.dims else value.ravel()

    def jacobian(self, x: ArrayLike) -> LinearOperator:
        """The derivative at ``x``, which has the shape ``dims`` or is flat, as a PyLops operator to ``dimsd``."""
        return self._jacobian(shaped("the argument", x, self.dims))

    def misfit(self, target: ArrayLike) -> Misfit:
        """The :class:`Misfit` ``‖f(x) − target‖² / 2``, for a ``target`` that has the shape ``dimsd`` or is flat."""
        wanted = shaped("target", target, self.dimsd).ravel().astype(float)
        size = float(wanted @ wanted) or 1.0
        return MisfitAfter(partial(_half_square, wanted, size), self, size)

    def __matmul__(self, inner: "NonlinearMap | LinearOperator") -> "NonlinearMap":
        if not isinstance(inner, NonlinearMap | LinearOperator):
            raise InputError(f"@ composes maps and operators; to apply a map to a {type(inner).__name__}, call it")
        return _Composition(self, inner if isinstance(inner, NonlinearMap) else AffineMap(inner))

    def then(self, outer: "NonlinearMap | LinearOperator") -> "NonlinearMap":
        """The map that applies this one and then ``outer``, which may be any PyLops operator."""
        return (outer if isinstance(outer, NonlinearMap) else AffineMap(outer)) @ self

    def __repr__(self) -> str:
        return f"<{type(self).__name__} from {self.dims} to {self.dimsd}>"

    def _pair(
        self, x: Array, forward: Callable[[Array], Array], adjoint: Callable[[Array], Array], dtype: Any = np.float64
    ) -> LinearOperator:
        """The Jacobian at ``x``, which pickles as this map and that point."""
        recipe = NonlinearMap.jacobian, (self, x.copy())
        return Pair(forward, adjoint, dims=self.dims, dimsd=self.dimsd, dtype=dtype, recipe=recipe)

    @abstractmethod
    def _apply(self, x: Array) -> Array: ...

    @abstractmethod
    def _jacobian(self, x: Array) -> LinearOperator: ...


def _half_square(target: Array, size: float, value: Array) -> tuple[float, Array]:
    residual = value.ravel() - target
    return float(residual @ residual) / size / 2, residual / size


class AffineMap(NonlinearMap):
    """The map ``operator @ x + offset``, for a PyLops operator.

    Parameters
    ----------
    operator
        The linear part, which is also the Jacobian everywhere. The map has its ``dims`` and ``dimsd``.
    offset
        One number, or an array of shape ``dimsd`` or flat, in the units of the operator's output.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops
    >>> import pylops_rom as rom
    >>> double = pylops.Diagonal(np.full(2, 2.0))
    >>> (rom.AffineMap(double, offset=1.0) @ double)([1.0, 2.0])
    array([5., 9.])
    """

    def __init__(self, operator: LinearOperator, *, offset: ArrayLike = 0.0) -> None:
        super().__init__(operator.dims, operator.dimsd)
        values = np.asarray(offset)
        self._operator = operator
        self._offset = shaped("offset", values if values.ndim else np.full(self.dimsd, values), self.dimsd)

    def _apply(self, x: Array) -> Array:
        return self._operator.matvec(x.ravel()).reshape(self.dimsd) + self._offset

    def _jacobian(self, x: Array) -> LinearOperator:
        return self._operator


class _Composition(NonlinearMap):
    def __init__(self, outer: NonlinearMap, inner: NonlinearMap) -> None:
        flat = 1 in (len(outer.dims), len(inner.dimsd)) and np.prod(outer.dims) == np.prod(inner.dimsd)
        if outer.dims != inner.dimsd and not flat:
            raise InputError(f"the inner map gives shape {inner.dimsd}, but the outer one takes {outer.dims}")
        super().__init__(inner.dims, outer.dimsd)
        self._outer, self._inner = outer, inner

    def _apply(self, x: Array) -> Array:
        return self._outer(self._inner(x).ravel())

    def _jacobian(self, x: Array) -> LinearOperator:
        return self._outer.jacobian(self._inner(x).ravel()) @ self._inner.jacobian(x)


class Pair(LinearOperator):
    """The operator of a real linear function and its transpose, both on shaped arrays.

    If those cannot be pickled, ``recipe`` is a function and its arguments that make the operator again.
    """

    def __init__(
        self,
        forward: Callable[[Array], Array],
        adjoint: Callable[[Array], Array],
        *,
        dims: tuple[int, ...],
        dimsd: tuple[int, ...],
        dtype: Any = np.float64,
        name: str = "J",
        recipe: tuple[Callable[..., Any], tuple[Any, ...]] | None = None,
    ) -> None:
        self._forward, self._backward, self._recipe = forward, adjoint, recipe
        super().__init__(dtype=np.dtype(dtype), dims=dims, dimsd=dimsd, name=name)

    def dot(self, x: Any) -> Any:
        """As in PyLops; and with a :class:`NonlinearMap`, this operator after it."""
        return x.then(self) if isinstance(x, NonlinearMap) else super().dot(x)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if self._recipe is None:
            return super().__reduce_ex__(protocol)
        return *self._recipe, {key: value for key, value in vars(self).items() if key in ("_name", "_forceflat")}

    @reshaped
    def _matvec(self, x: Array) -> Array:
        return self._by_parts(self._forward, x)

    @reshaped
    def _rmatvec(self, y: Array) -> Array:
        return self._by_parts(self._backward, y)

    def _by_parts(self, function: Callable[[Array], Array], values: Array) -> Array:
        if np.iscomplexobj(values):
            return self._by_parts(function, values.real) + 1j * self._by_parts(function, values.imag)
        return np.asarray(function(np.asarray(values, self.dtype if values.dtype == self.dtype else float)), self.dtype)


def times_flat(matrix: Any, values: Array) -> Array:
    """A matrix times values of any shape. With ``partial`` it pickles, as a lambda does not."""
    return matrix @ values.ravel()
