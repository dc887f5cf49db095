"""Maps and misfits as functions that PyTorch can differentiate. PyTorch is imported only when this is used."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pylops import LinearOperator

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.inversion.reduced.objective import RomObjective
from pylops_rom.objectives.misfit import Misfit
from pylops_rom.operators.maps import AffineMap, NonlinearMap


def to_torch(function: NonlinearMap | LinearOperator | Misfit | RomObjective) -> Callable[[Any], Any]:
    """Wrap a map, an operator or a misfit as a function of a tensor, which works under PyTorch's autograd.

    Parameters
    ----------
    function
        A :class:`NonlinearMap`, a real PyLops operator, a :class:`Misfit` or a :class:`RomObjective`.

    Returns
    -------
    callable
        A function from a tensor to a tensor of the same type, on the same device. For a misfit the result is a scalar.
        NumPy does the work on the CPU, and only first derivatives are available.

    Examples
    --------
    With ``shots`` from a differentiable solver such as Deepwave, in the shape of ``gathers.data``:

    >>> import pylops_rom as rom
    >>> loss = rom.to_torch(rom.RomObjective(gathers))(shots)  # doctest: +SKIP
    >>> loss.backward()  # doctest: +SKIP
    """
    if not isinstance(function, NonlinearMap | LinearOperator | Misfit | RomObjective):
        raise InputError(f"to_torch takes a map, an operator, a misfit or a RomObjective, not {function!r}")
    try:
        import torch
    except ImportError:
        raise InputError("to_torch needs PyTorch, which is not installed; run pip install torch") from None

    class Wrapped(torch.autograd.Function):
        @staticmethod
        def forward(context: Any, tensor: Any, is_watched: bool) -> Any:
            # The caller may change the tensor in place before the backward pass.
            point = np.array(tensor.detach().cpu().numpy(), float)
            value, context.pull_back = _evaluated(function, point, is_watched)
            context.shape = point.shape
            return tensor.new_tensor(value)

        @staticmethod
        @torch.autograd.function.once_differentiable
        def backward(context: Any, weights: Any) -> tuple[Any, None]:
            return weights.new_tensor(context.pull_back(weights.cpu().numpy()).reshape(context.shape)), None

    def call(tensor: Any) -> Any:
        if not (isinstance(tensor, torch.Tensor) and tensor.is_floating_point()):
            raise InputError("the argument must be a tensor of real floating-point numbers")
        return Wrapped.apply(tensor, tensor.requires_grad and torch.is_grad_enabled())

    return call


def _evaluated(function: Any, point: Array, is_watched: bool) -> tuple[Any, Callable[[Array], Array]]:
    """The value of ``function`` at ``point``, and a function that applies the transpose of its derivative."""
    if isinstance(function, Misfit) and not is_watched:
        return function.fun(point), np.zeros_like
    if isinstance(function, Misfit | RomObjective):
        value, gradient = function.fungrad(point) if isinstance(function, Misfit) else function(point)
        return value, lambda weight: weight * gradient
    mapped = function if isinstance(function, NonlinearMap) else AffineMap(function)
    return mapped(point), lambda weights: mapped.jacobian(point).rmatvec(weights.ravel())
