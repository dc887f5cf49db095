"""The shift ``F_0 + alpha I``, which restores definiteness by adding a white spectrum to the data's."""

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, positive
from pylops_rom.errors import IndefiniteDataError, InputError
from pylops_rom.rom.blocks import PIVOT_FLOOR, as_blocks, non_negative
from pylops_rom.rom.stripping import strip_layers

FLOOR = 1e-3
SAFETY = 1.5


def is_definite(blocks: ArrayLike, *, shift: float = 0.0) -> bool:
    """Whether ``M`` and ``M - S`` are positive definite, so that the string coefficients exist."""
    try:
        for _ in strip_layers(as_blocks(blocks, shift)):
            pass
    except IndefiniteDataError:
        return False
    return True


def least_shift(blocks: ArrayLike, *, tolerance: float = 0.02) -> float:
    """The least shift that makes the data definite, by bisection on the pivots of layer stripping.

    Parameters
    ----------
    blocks : array_like
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``.
    tolerance : float
        The fraction by which the result may exceed the least shift. It never falls short of it.

    Returns
    -------
    float
        In the units of the data; zero if they are definite already.

    Examples
    --------
    >>> round(least_shift([1.0, 1.5], tolerance=1e-6), 4)
    0.5
    """
    return _bisect(as_blocks(blocks), positive("tolerance", tolerance), 0.0)


def choose_shift(blocks: ArrayLike, *, floor: float = FLOOR, safety: float = SAFETY) -> float:
    """A shift that leaves the data safely definite: ``floor * mean(diag(F_0)) + safety * least_shift``.

    Definite data cost one layer stripping and others about ten. No ``mn x mn`` matrix is formed.

    Parameters
    ----------
    blocks : array_like
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``.
    floor : float
        The shift that definite data get, as a fraction of the mean diagonal of ``F_0``.
    safety : float
        Multiple of :func:`least_shift`, at least one. A shift ``alpha`` lifts the mass matrix by about
        ``alpha / 2``, so the default is about three times its most negative eigenvalue.

    Returns
    -------
    float
        In the units of the data. Apply the same shift to the data and to their reference.

    Raises
    ------
    IndefiniteDataError
        If the mean diagonal of ``F_0`` is not positive: a shift would only hide a wrong polarity.
    """
    data = as_blocks(blocks)
    if positive("safety", safety) < 1:
        raise InputError(f"safety must be at least 1, not {safety}")
    peak = float(data[0].diagonal().mean())
    if peak <= 0:
        raise IndefiniteDataError(
            f"the zero-offset data at time zero average {peak:.3g} and must be positive; "
            "check the polarity and time zero"
        )
    base = non_negative("floor", floor) * peak
    return base + safety * _bisect(data, 0.02, 0.02 * base)


def _bisect(blocks: Array, tolerance: float, negligible: float) -> float:
    if is_definite(blocks):
        return 0.0
    scale = float(np.abs(blocks).max())
    if not scale:
        raise IndefiniteDataError("the blocks are all zero; check the time window and the traces' gains")
    # Gershgorin's bound: from here on the data's block Toeplitz matrix is diagonally dominant.
    high = 2 * float(np.abs(blocks).sum(axis=(0, 2)).max())
    low = max(negligible, PIVOT_FLOOR * scale)
    while high > (1 + max(tolerance, 1e-12)) * low:
        middle = float(np.sqrt(low) * np.sqrt(high))
        if is_definite(blocks, shift=middle):
            high = middle
        else:
            low = middle
    return high
