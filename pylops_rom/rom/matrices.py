"""The mass and stiffness matrices of the snapshots, from the data alone, and their adjoint maps."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from pylops_rom.arrays import Array, finite, whole_number
from pylops_rom.errors import InputError
from pylops_rom.memory import require_memory
from pylops_rom.rom.blocks import PIVOT_FLOOR, as_blocks, indefinite, symmetrise

# Products of Chebyshev polynomials: block (i, j) is the mean of F_|i + sign * j + offset| over these.
_MASS = ((1, 0), (-1, 0))
_STIFFNESS = ((1, 1), (1, -1), (-1, 1), (-1, -1))
_Terms = tuple[tuple[int, int], ...]


def mass_matrix(blocks: ArrayLike, *, shift: float = 0.0) -> Array:
    """Compute the mass matrix ``M = U*U``, which holds the inner products of the first ``n`` snapshots ``U``.

    Parameters
    ----------
    blocks
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``. Only their symmetric part is used.
    shift
        Added to the diagonal of ``F_0``, in the units of the data.

    Returns
    -------
    numpy.ndarray
        Shape ``(mn, mn)``, in the units of the data, with blocks ``(F_{i+j} + F_{|i-j|}) / 2``.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> rom.mass_matrix([4.0, 2.0, 1.0, 0.0])
    array([[4. , 2. ],
           [2. , 2.5]])
    """
    return _assemble(as_blocks(blocks, shift), _MASS)


def stiffness_matrix(blocks: ArrayLike, *, shift: float = 0.0) -> Array:
    """Compute the stiffness matrix ``S = U*PU``, for the propagator ``P`` and the first ``n`` snapshots ``U``.

    Parameters
    ----------
    blocks
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``. Only their symmetric part is used.
    shift
        Added to the diagonal of ``F_0``, in the units of the data.

    Returns
    -------
    numpy.ndarray
        Shape ``(mn, mn)``, in the units of the data, with blocks
        ``(F_{i+j+1} + F_{|i+j-1|} + F_{|i-j+1|} + F_{|i-j-1|}) / 4``.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    For a single mode, ``F_k = cos(k θ)``, the propagator multiplies by ``cos(θ)``.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> blocks = np.cos(0.7 * np.arange(6))
    >>> bool(np.allclose(rom.stiffness_matrix(blocks), np.cos(0.7) * rom.mass_matrix(blocks)))
    True
    """
    return _assemble(as_blocks(blocks, shift), _STIFFNESS)


def mass_adjoint(matrix: ArrayLike, sensors: int) -> Array:
    """Apply the adjoint of :func:`mass_matrix`, which without a shift is a linear map of the blocks.

    Parameters
    ----------
    matrix
        Any matrix of shape ``(mn, mn)``. It need not be symmetric.
    sensors
        The number ``m`` of sensors, which is the size of a block.

    Returns
    -------
    numpy.ndarray
        Symmetric blocks ``(2n, m, m)``, in the units of ``matrix``. The last block is zero, because the mass matrix
        does not depend on it.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> random = np.random.default_rng(0)
    >>> blocks, matrix = random.normal(size=(6, 2, 2)), random.normal(size=(6, 6))
    >>> forward, adjoint = rom.mass_matrix(blocks), rom.mass_adjoint(matrix, 2)
    >>> bool(np.isclose(np.vdot(matrix, forward), np.vdot(adjoint, blocks)))
    True
    """
    return _scatter(matrix, sensors, _MASS)


def stiffness_adjoint(matrix: ArrayLike, sensors: int) -> Array:
    """Apply the adjoint of :func:`stiffness_matrix`, which without a shift is a linear map of the blocks.

    Parameters
    ----------
    matrix
        Any matrix of shape ``(mn, mn)``. It need not be symmetric.
    sensors
        The number ``m`` of sensors, which is the size of a block.

    Returns
    -------
    numpy.ndarray
        Symmetric blocks ``(2n, m, m)``, in the units of ``matrix``.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> random = np.random.default_rng(0)
    >>> blocks, matrix = random.normal(size=(6, 2, 2)), random.normal(size=(6, 6))
    >>> forward, adjoint = rom.stiffness_matrix(blocks), rom.stiffness_adjoint(matrix, 2)
    >>> bool(np.isclose(np.vdot(matrix, forward), np.vdot(adjoint, blocks)))
    True
    """
    return _scatter(matrix, sensors, _STIFFNESS)


def condition_number(blocks: ArrayLike, *, shift: float = 0.0) -> float:
    """Compute the condition number of the mass matrix. This forms the whole ``mn x mn`` matrix.

    Parameters
    ----------
    blocks
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``. Only their symmetric part is used.
    shift
        Added to the diagonal of ``F_0``, in the units of the data.

    Returns
    -------
    float
        The ratio of the largest eigenvalue to the smallest. It is infinite if the matrix is not positive definite.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    Snapshots that are closer in time are more alike. Here ``tau`` is first 1.5 pulse widths, and then one.

    >>> import pylops_rom as rom
    >>> for tau in (0.012, 0.008):
    ...     print(round(rom.condition_number(rom.layered_response([0], [2000], 40, tau=tau, sigma=0.008))))
    6
    81
    """
    eigenvalues = linalg.eigvalsh(mass_matrix(blocks, shift=shift), overwrite_a=True)
    return float(eigenvalues[-1] / eigenvalues[0]) if eigenvalues[0] > 0 else np.inf


def checked_cholesky(matrix: Array, sensors: int, *, dual: bool = False) -> Array:
    """The lower Cholesky factor of ``M``, or of ``M - S`` if ``dual``, with its pivots checked."""
    order = len(matrix) // sensors
    factor, failed = linalg.lapack.dpotrf(matrix, lower=True)
    weak = ~(factor.diagonal() ** 2 > PIVOT_FLOOR * np.tile(matrix.diagonal()[:sensors], order))
    if failed:
        weak[failed - 1] = True
    if weak.any():
        raise indefinite(2 * (int(weak.argmax()) // sensors) + dual, 2 * order)
    return factor


def _assemble(blocks: Array, terms: _Terms) -> Array:
    order, sensors = len(blocks) // 2, blocks.shape[1]
    # Every use of these matrices factorises them, which takes several times their size in memory.
    require_memory(
        6 * 8 * (order * sensors) ** 2,
        f"a dense reduced model of order {order} with {sensors} sensors",
        "use fewer sensors or a shorter record",
    )
    matrix = np.empty((order, sensors, order, sensors))
    columns = np.arange(order)
    for i in range(order):
        total = np.sum([blocks[abs(i + sign * columns + offset)] for sign, offset in terms], axis=0)
        matrix[i] = total.swapaxes(0, 1) / len(terms)
    return matrix.reshape(order * sensors, -1)


def _scatter(matrix: ArrayLike, sensors: int, terms: _Terms) -> Array:
    array = finite("matrix", matrix)
    sensors = whole_number("sensors", sensors, minimum=1)
    if array.ndim != 2 or array.shape[0] != array.shape[1] or not array.size or len(array) % sensors:
        raise InputError(f"matrix must have shape (mn, mn) with m = {sensors}, not {array.shape}")
    order = len(array) // sensors
    tiles = array.reshape(order, sensors, order, sensors)
    blocks = np.zeros((2 * order, sensors, sensors))
    for i, j in np.ndindex(order, order):
        for sign, offset in terms:
            blocks[abs(i + sign * j + offset)] += tiles[i, :, j]
    return symmetrise(blocks) / len(terms)
