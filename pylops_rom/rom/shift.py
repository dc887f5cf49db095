"""The shift ``F_0 + alpha I``, which makes the data definite by adding a white spectrum to theirs."""

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, positive
from pylops_rom.errors import IndefiniteDataError, InputError
from pylops_rom.rom.blocks import PIVOT_FLOOR, as_blocks, non_negative
from pylops_rom.rom.stripping import strip_layers

FLOOR = 1e-3
SAFETY = 1.5


def is_definite(blocks: ArrayLike, *, shift: float = 0.0) -> bool:
    """Test whether the data blocks are definite, so that their string coefficients exist.

    The blocks are definite if ``M`` and ``M - S`` are positive definite, where ``M`` is the mass matrix and ``S`` the
    stiffness matrix.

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
    """Find the smallest shift that makes the data definite, by bisection on the pivots of layer stripping.

    Parameters
    ----------
    blocks
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``.
    tolerance
        The fraction by which the result may exceed the smallest shift. The result is never too small.

    Returns
    -------
    float
        The shift, in the units of the data. It is zero if the data are definite already.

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
    """Choose a shift that leaves the data safely definite.

    The shift is ``floor * mean(diag(F_0)) + safety * least_shift(blocks)``. Finding it takes one pass of layer
    stripping for definite data, and about ten for others. No ``mn x mn`` matrix is formed.

    Parameters
    ----------
    blocks
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``.
    floor
        The shift that definite data get, as a fraction of the mean diagonal of ``F_0``.
    safety
        The multiple of :func:`least_shift` to add, at least one. A shift ``alpha`` raises the eigenvalues of the mass
        matrix by about ``alpha / 2``, so the default adds about three times the size of the most negative one.

    Returns
    -------
    float
        The shift, in the units of the data. Apply the same shift to the data and to their reference.

    Raises
    ------
    IndefiniteDataError
        If the mean diagonal of ``F_0`` is not positive. A shift would then only hide a wrong polarity.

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
            f"the mean of the zero-offset traces at time zero is {peak:.3g}, but it must be positive; "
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
