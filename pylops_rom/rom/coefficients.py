"""String coefficients: the masses and compliances of the discrete string that reproduces the data."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from pylops_rom.arrays import Array, positive
from pylops_rom.errors import InputError
from pylops_rom.rom.blocks import as_blocks, indefinite, symmetrise
from pylops_rom.rom.matrices import checked_cholesky, mass_matrix, stiffness_matrix
from pylops_rom.rom.spectral import quadrature, spectral_coefficients
from pylops_rom.rom.stripping import strip_layers


def string_coefficients(
    blocks: ArrayLike,
    tau: float,
    *,
    method: Literal["stripping", "cholesky", "spectral"] = "stripping",
    shift: float = 0.0,
) -> tuple[Array, Array]:
    """Compute the string coefficients, which define the finite-difference scheme that reproduces the data exactly.

    Parameters
    ----------
    blocks
        Data ``F_k`` at times ``k * tau``, of shape ``(2n, m, m)``, or ``(2n,)`` for one sensor. Only
        their symmetric part is used.
    tau
        Time between blocks, in s.
    method
        The algorithm. All three give the same result. ``"stripping"`` is layer stripping, which takes ``O(n² m³)`` time
        and ``O(n m²)`` memory. ``"cholesky"`` and ``"spectral"`` factorise ``mn x mn`` matrices. The paper uses
        ``"spectral"``.
    shift
        Added to the diagonal of ``F_0``, in the units of the data. See :func:`choose_shift`.

    Returns
    -------
    tuple of numpy.ndarray
        ``gamma_hat`` and ``gamma``, each ``(n, m, m)``: the inverse Gram matrices of the orthogonalised primary and
        dual snapshots. ``gamma_hat`` has the inverse of the data's units, and ``gamma`` the data's units times s².

    Raises
    ------
    IndefiniteDataError
        If ``M`` or ``M - S`` is not positive definite to working precision, where ``M`` is the mass matrix and ``S``
        the stiffness matrix.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Stieltjes, T. J. (1894). Recherches sur les fractions continues. Annales de la Faculté des sciences de Toulouse, 8,
    J1–J122.

    Examples
    --------
    A single spike is the response of a uniform string, whose first cell has half the mass of the others.

    >>> import pylops_rom as rom
    >>> gamma_hat, gamma = rom.string_coefficients([1.0, 0, 0, 0, 0, 0], 1.0)
    >>> gamma_hat.ravel().round(12), gamma.ravel().round(12)
    (array([1., 2., 2.]), array([0.5, 0.5, 0.5]))
    """
    routes = {"stripping": _by_stripping, "cholesky": _by_cholesky, "spectral": _by_quadrature}
    if method not in routes:
        raise InputError(f"method must be one of {', '.join(routes)}, not {method!r}")
    tau = positive("tau", tau)
    coefficients = routes[method](as_blocks(blocks, shift))
    coefficients[1::2] *= tau**2
    return coefficients[0::2], coefficients[1::2]


def log_coefficients(blocks: ArrayLike, tau: float, *, shift: float = 0.0) -> Array:
    r"""Compute the logarithms of the string coefficients, which follow the logarithm of velocity.

    This is the transform :math:`T` for which :math:`\ln(v / v^0) \approx T(F) - T(F^0)` at the traveltime nodes. Here
    :math:`F` are the blocks of the medium :math:`v`, and :math:`F^0` those of a reference medium :math:`v^0`.

    Parameters
    ----------
    blocks
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``. Only their symmetric part is used.
    tau
        Time between blocks, in s.
    shift
        Added to the diagonal of ``F_0``, in the units of the data. Give the data and their reference the same shift.

    Returns
    -------
    numpy.ndarray
        Shape ``(m, 2n)``. Column ``2j`` is ``log(diag(inv(gamma_hat[j])))`` and column ``2j + 1`` is
        ``log(diag(gamma[j]))``.

    Raises
    ------
    IndefiniteDataError
        If ``M`` or ``M - S`` is not positive definite to working precision, where ``M`` is the mass matrix and ``S``
        the stiffness matrix.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    The velocity steps from 2000 to 3000 m/s. Its ratio to a constant reference, at the first and the last node, is:

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> data = rom.layered_response([0, 100, 100], [2000, 2000, 3000], 30, tau=0.012, sigma=0.008)
    >>> reference = rom.layered_response([0], [2000], 30, tau=0.012, sigma=0.008)
    >>> ratio = np.exp(rom.log_coefficients(data, 0.012) - rom.log_coefficients(reference, 0.012))
    >>> ratio[0, [0, -1]].round(2)
    array([1. , 1.5])
    """
    tau = positive("tau", tau)
    layers = enumerate(strip_layers(as_blocks(blocks, shift)))
    logarithms = np.log(np.stack([layer.diagonal(step) for step, layer in layers], axis=1))
    logarithms[:, 1::2] += 2 * np.log(tau)
    return logarithms


def _by_stripping(blocks: Array) -> Array:
    coefficients = np.empty_like(blocks)
    for step, layer in enumerate(strip_layers(blocks)):
        coefficients[step] = symmetrise(layer.coefficient)
    return coefficients


def _by_cholesky(blocks: Array) -> Array:
    order, sensors = len(blocks) // 2, blocks.shape[1]
    mass = mass_matrix(blocks)
    primary = checked_cholesky(mass, sensors)
    dual = checked_cholesky(2 * (mass - stiffness_matrix(blocks)), sensors, dual=True)
    roots = np.empty_like(blocks)
    identities = np.tile(np.eye(sensors), (order, 1))
    roots[0::2] = solve_triangular(primary, identities, lower=True).reshape(order, sensors, sensors)
    roots[1::2] = solve_triangular(dual, mass[:, :sensors], lower=True).reshape(order, sensors, sensors)
    return roots.swapaxes(1, 2) @ roots


def _by_quadrature(blocks: Array) -> Array:
    rule = quadrature(blocks)
    if rule.nodes[-1] > 1 - len(rule.nodes) * np.finfo(float).eps:
        # A node at or above one means that M - S is not definite. Its pivots show the sample at which it fails.
        checked_cholesky(mass_matrix(blocks) - stiffness_matrix(blocks), blocks.shape[1], dual=True)
        raise indefinite(len(blocks) - 1, len(blocks))
    return spectral_coefficients(rule)
