"""Weights of the second derivative."""

from functools import cache

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError

# For each order, the wavenumber (times the cell size) up to which the weights are fitted.
_FITTED_BAND = {4: 0.6, 6: 1.1, 8: 1.6, 10: 1.9, 12: 2.1, 14: 2.25, 16: 2.35}


@cache
def stencil_weights(space_order: int) -> Array:
    """Centre and one-sided weights of h² d²/dx², fitted to keep phase velocity right over a wide band.

    They are exact in float32 and sum to exactly zero: otherwise a constant field would have a Laplacian,
    and the frequencies near zero, on which the inversion lives, would drift.
    """
    if space_order not in _FITTED_BAND:
        raise InputError(f"space_order must be even and from 4 to 16, not {space_order}")
    reach = np.arange(1, space_order // 2 + 1)
    wavenumber = np.linspace(0.01, _FITTED_BAND[space_order], 200)[:, None]
    ratio = (2 * np.sin(wavenumber * reach / 2) / wavenumber) ** 2
    # The first weight is eliminated so that the longest waves are exact.
    outer = np.linalg.lstsq(ratio[:, 1:] - ratio[:, :1] * reach[1:] ** 2, 1 - ratio[:, 0])[0]
    outer = np.round(outer * 2**20) / 2**20
    sides = np.concatenate([[1 - outer @ reach[1:] ** 2], outer])
    return np.concatenate([[-2 * sides.sum()], sides])


def stable_courant(space_order: int) -> float:
    """The largest v·dt/h that leapfrog steps can take in 2D."""
    weights = np.abs(stencil_weights(space_order))
    return float(np.sqrt(2 / (2 * weights.sum() - weights[0])))


def cells_per_wavelength(space_order: int) -> float:
    """The fewest cells to a wavelength that the weights were fitted for."""
    stencil_weights(space_order)
    return 2 * np.pi / _FITTED_BAND[space_order]


def check_spacing(spacing: float, slowest: float, highest_frequency: float) -> None:
    """Refuse cells longer than half the shortest wave."""
    if spacing * highest_frequency > 0.5 * slowest:
        raise InputError(
            f"cells of {spacing:.4g} m cannot carry {highest_frequency:.3g} Hz at {slowest:.4g} m/s; "
            f"use cells of at most {0.5 * slowest / highest_frequency:.3g} m (spacing, --cell-size)"
        )
