"""Checks on data blocks, and the error that every method raises for indefinite data."""

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, finite
from pylops_rom.errors import IndefiniteDataError, InputError

#: A Cholesky pivot below this fraction of its sensor's ``F_0`` is rounding error, whatever its sign.
PIVOT_FLOOR = 1e-13


def symmetrise(matrices: Array) -> Array:
    """The symmetric part of a matrix, or of each in a stack."""
    result = matrices + matrices.swapaxes(-1, -2)
    result *= 0.5
    return result


def non_negative(name: str, value: float) -> float:
    """Return ``value`` as a float, or refuse it if it is not one finite number of at least zero."""
    number = finite(name, value)
    if number.ndim or number < 0:
        raise InputError(f"{name} must be zero or a positive number, not {value}")
    return float(number)


def as_blocks(blocks: ArrayLike, shift: float = 0.0) -> Array:
    """Return a symmetrised float64 copy of shape ``(2n, m, m)``, with ``shift`` added to ``F_0``."""
    array = finite("blocks", blocks)
    shape = array.shape
    if array.ndim == 1:
        array = array[:, None, None]
    if array.ndim != 3 or array.shape[1] != array.shape[2] or not array.size:
        raise InputError(f"blocks must have shape (2n, m, m) or (2n,), not {shape}")
    if len(array) % 2:
        raise InputError(f"the number of blocks must be even (2n for order n), not {len(array)}; drop the last block")
    array = np.ascontiguousarray(symmetrise(array))
    array[0] += non_negative("shift", shift) * np.eye(array.shape[1])
    return array


def shaped(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Return ``values`` as a finite array of ``shape``. They must have that shape already, or be a flat vector."""
    array = finite(name, values)
    if array.shape not in (shape, (np.prod(shape),)):
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    return array.reshape(shape)


def indefinite(sample: int, samples: int) -> IndefiniteDataError:
    """The error for data whose pivot fails at block ``sample`` of ``samples``."""
    if sample == 0:
        return IndefiniteDataError(
            "the first data block is not positive definite; check the polarity and time zero, and look for dead "
            "sensors, or pass shift=choose_shift(blocks)"
        )
    return IndefiniteDataError(
        f"the data are not positive definite from sample {sample} of {samples} on, so no medium can produce "
        "them; pass shift=choose_shift(blocks), or sample the data more coarsely in time or along the array"
    )
