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
    """Whether ``M`` and ``M - S`` are positive definite, so that the string coefficients exist.

    Parameters
    ----------
    blocks
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``. Only their symmetric part is used.
    shift
        Added to the diagonal of ``F_0``, in the units of the data.

    Returns
    -------
    bool
        True if every pivot of layer stripping is positive to working precision. No ``mn x mn`` matrix is formed.

    Examples
    --------
    No medium returns an echo that is stronger than the pulse.

    >>> import pylops_rom as rom
    >>> rom.is_definite([1.0, 0.5]), rom.is_definite([1.0, 1.5]), rom.is_definite([1.0, 1.5], shift=1.0)
    (True, False, True)
    """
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
    blocks
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``.
    tolerance
        The fraction by which the result may exceed the least shift. It never falls short of it.

    Returns
    -------
    float
        In the units of the data; zero if they are definite already.

    Raises
    ------
    IndefiniteDataError
        If the blocks are all zero.

    Examples
    --------
    At order one the data are definite once ``F_0`` is positive and exceeds ``F_1``.

    >>> import pylops_rom as rom
    >>> round(rom.least_shift([1.0, 1.5], tolerance=1e-6), 4)
    0.5
    """
    return _bisect(as_blocks(blocks), positive("tolerance", tolerance), 0.0)


def choose_shift(blocks: ArrayLike, *, floor: float = FLOOR, safety: float = SAFETY) -> float:
    """A shift that leaves the data safely definite: ``floor * mean(diag(F_0)) + safety * least_shift``.

    Definite data cost one layer stripping and others about ten. No ``mn x mn`` matrix is formed.

    Parameters
    ----------
    blocks
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``.
    floor
        The shift that definite data get, as a fraction of the mean diagonal of ``F_0``.
    safety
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

    Examples
    --------
    Definite data get only the floor, and others enough to become definite.

    >>> import pylops_rom as rom
    >>> round(rom.choose_shift([4.0, 2.0]), 6)
    0.004
    >>> rom.is_definite([1.0, 1.5], shift=rom.choose_shift([1.0, 1.5]))
    True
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
