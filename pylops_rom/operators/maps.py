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
    """Raises a helpful error when a PyLops operator mistakes a map on its right for an array and asks its shape."""

    def __get__(self, instance: object, owner: type) -> Any:
        raise AttributeError("a map has no shape; to apply a PyLops operator after it, write map.then(operator)")


class NonlinearMap(ABC):
    """A differentiable function from arrays of shape ``dims`` to arrays of shape ``dimsd``.

    ``f @ g`` applies ``g`` first and then ``f``. The inner function ``g`` may be a map or a PyLops operator. PyLops's
    own operators cannot stand on the left of a map, so write ``f.then(operator)`` instead of ``operator @ f``.

    To write a map of your own, derive from this class and define ``_apply`` and ``_jacobian``. Both take arrays of
    shape ``dims``.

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
    This map of your own is applied after an operator. The Jacobian of the chain follows by the chain rule.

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
        """Return the value at ``x``, in the shape ``dimsd``. It is flat if ``x`` is flat and ``dims`` is not."""
        value = self._apply(shaped("the argument", x, self.dims)).reshape(self.dimsd)
        return value if np.shape(x) == self.dims else value.ravel()

    def jacobian(self, x: ArrayLike) -> LinearOperator:
        """Return the derivative at ``x`` as a PyLops operator. ``x`` has the shape ``dims``, or is flat."""
        return self._jacobian(shaped("the argument", x, self.dims))

    def misfit(self, target: ArrayLike) -> Misfit:
        r"""Return the :class:`Misfit` :math:`\|f(x) - t\|^2 / 2`, for the ``target`` :math:`t`.

        ``target`` has the shape ``dimsd``, or is flat. The misfit's ``relative`` is :math:`\|f(x) - t\| / \|t\|`, or
        :math:`\|f(x)\|` if the target is zero.
        """
        wanted = shaped("target", target, self.dimsd).ravel().astype(float)
        size = float(wanted @ wanted) or 1.0
        return MisfitAfter(partial(_half_square, wanted, size), self, size)

    def __matmul__(self, inner: "NonlinearMap | LinearOperator") -> "NonlinearMap":
        if not isinstance(inner, NonlinearMap | LinearOperator):
            raise InputError(
                f"@ joins a map to another map or to an operator, not to a {type(inner).__name__}; "
                "to apply the map to an array x, write map(x)"
            )
        return _Composition(self, inner if isinstance(inner, NonlinearMap) else AffineMap(inner))

    def then(self, outer: "NonlinearMap | LinearOperator") -> "NonlinearMap":
        """Return the map that applies this one first and then ``outer``, which is a map or any PyLops operator."""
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
        The linear part, which is also the Jacobian at every point. The map has the operator's ``dims`` and ``dimsd``.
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
            raise InputError(
                f"the maps cannot be joined: the inner map gives shape {inner.dimsd}, "
                f"but the outer map takes shape {outer.dims}"
            )
        super().__init__(inner.dims, outer.dimsd)
        self._outer, self._inner = outer, inner

    def _apply(self, x: Array) -> Array:
        return self._outer(self._inner(x).ravel())

    def _jacobian(self, x: Array) -> LinearOperator:
        return self._outer.jacobian(self._inner(x).ravel()) @ self._inner.jacobian(x)


class Pair(LinearOperator):
    """A PyLops operator made from a real linear function and its transpose, which both act on shaped arrays.

    If the two functions cannot be pickled, ``recipe`` holds a function and the arguments that rebuild the operator.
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
        """Multiply as PyLops does. If ``x`` is a :class:`NonlinearMap`, return the chain of it and this operator."""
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
    """Multiply flattened ``values`` by ``matrix``. A ``partial`` of this can be pickled, which a lambda cannot."""
    return matrix @ values.ravel()
