"""The Bessel function behind the 2D Green's function."""

import math

import numpy as np

from pylops_rom.arrays import Array

_SERIES_RADIUS = 4.0
_ORDERS = np.arange(18)
_SERIES = 1 / np.array([float(math.factorial(order)) for order in _ORDERS]) ** 2
_HARMONIC = np.append(0, np.cumsum(1 / _ORDERS[1:]))
# The positive half of a Gauss-Hermite rule, for an even integrand.
_NODES, _WEIGHTS = (part[12:] for part in np.polynomial.hermite.hermgauss(24))


def bessel_k0(argument: Array) -> Array:
    """K₀ of complex numbers with no negative real part, to a relative error of 1e-11."""
    values, small = np.empty(argument.shape, complex), np.abs(argument) < _SERIES_RADIUS
    values[small], values[~small] = _by_series(argument[small]), _by_quadrature(argument[~small])
    return values


def _by_series(argument: Array) -> Array:
    plain, weighted = (np.polyval(terms[::-1], argument**2 / 4) for terms in (_SERIES, _SERIES * _HARMONIC))
    return weighted - (np.log(argument / 2) + np.euler_gamma) * plain


def _by_quadrature(argument: Array) -> Array:
    """K₀(z) = exp(−z) ∫ exp(−t²) / √(t² + 2z) dt over all t."""
    integral = sum(weight / np.sqrt(node**2 + 2 * argument) for node, weight in zip(_NODES, _WEIGHTS, strict=True))
    return 2 * np.exp(-argument) * integral
