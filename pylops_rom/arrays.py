"""Array types, and the checks that every layer applies to its arguments."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_rom.errors import InputError

Array: TypeAlias = NDArray[Any]

_ROWS_AT_ONCE = 256


def positive(name: str, value: float) -> float:
    """Return ``value`` as a float, or refuse it if it is not finite and above zero."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = np.nan
    if not 0 < number < np.inf:
        raise InputError(f"{name} must be a positive number, not {value}")
    return number


def whole_number(name: str, value: int, *, minimum: int) -> int:
    """Return ``value`` as an int, or refuse it if it is fractional or below ``minimum``."""
    if not isinstance(value, int | np.integer) or value < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value}")
    return int(value)


def finite(name: str, values: ArrayLike) -> Array:
    """Return ``values`` in float64, or refuse them if any is not a finite real number."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds {np.count_nonzero(~np.isfinite(array))} NaN or infinite values")
    return array


def ascending_axis(name: str, values: ArrayLike) -> Array:
    """Return a one-dimensional, strictly ascending axis in float64."""
    axis = np.atleast_1d(finite(name, values))
    if axis.ndim != 1 or not axis.size:
        raise InputError(f"{name} must be a non-empty vector, not of shape {axis.shape}")
    steps = np.diff(axis)
    if (steps <= 0).any():
        at = int(np.argmax(steps <= 0))
        raise InputError(f"{name} must ascend, but {axis[at]:g} is followed by {axis[at + 1]:g}")
    return axis


def even_axis(name: str, values: ArrayLike) -> Array:
    """Return an ascending, evenly spaced axis of at least two samples, freed of rounding jitter."""
    axis = ascending_axis(name, values)
    if axis.size < 2:
        raise InputError(f"{name} needs at least two samples")
    even = np.linspace(axis[0], axis[-1], axis.size)
    stray = np.abs(axis - even).max() / step_of(axis)
    if stray > 0.02:
        steps = np.diff(axis)
        raise InputError(f"{name} must be evenly spaced; its steps run from {steps.min():g} to {steps.max():g}")
    return axis if stray < 1e-9 else even


def step_of(axis: Array) -> float:
    """The mean step of an axis."""
    return float(axis[-1] - axis[0]) / (axis.size - 1)


def by_rows(function: Callable[..., Array], *arrays: Array) -> Array:
    """Return ``function(*arrays)``, computed a few rows at a time to save memory. The rows must be independent."""
    return np.concatenate([function(*rows) for rows in few_rows(*arrays)])


def few_rows(*arrays: Array) -> list[tuple[Array, ...]]:
    """Cut arrays of the same length into pieces of a few rows each."""
    firsts = range(0, max(len(arrays[0]), 1), _ROWS_AT_ONCE)
    return [tuple(array[first : first + _ROWS_AT_ONCE] for array in arrays) for first in firsts]
