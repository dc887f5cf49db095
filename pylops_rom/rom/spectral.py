"""The paper's algorithm: Gaussian quadrature, then Lanczos recursions on its nodes and weights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from pylops_rom.arrays import Array
from pylops_rom.rom.blocks import as_blocks, symmetrise
from pylops_rom.rom.matrices import checked_cholesky, mass_matrix, stiffness_matrix


@dataclass(frozen=True, eq=False)
class Quadrature:
    r"""The Gaussian quadrature rule that reproduces the data blocks, as :func:`quadrature` returns it.

    With the nodes :math:`\lambda` and the Chebyshev polynomials :math:`T_k`, the blocks are
    :math:`F_k = Y^T \operatorname{diag}(T_k(\lambda))\,Y`.

    Attributes
    ----------
    nodes
        The ascending nodes, ``cos(tau * angular frequency)``, of shape ``(mn,)``.
    amplitudes
        ``Y``, of shape ``(mn, m)``, in the square root of the data's units.

    References
    ----------
    Gautschi, W. (2004). Orthogonal Polynomials: Computation and Approximation. Oxford University Press.

    Examples
    --------
    The rule gives back the data, since ``T_k(cos(θ)) = cos(k θ)``.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> rule = rom.quadrature([4.0, 2.0, 1.0, 0.5])
    >>> (np.cos(np.outer(np.arange(4), np.arccos(rule.nodes))) @ rule.weights.ravel()).round(9)
    array([4. , 2. , 1. , 0.5])
    """

    nodes: Array
    amplitudes: Array

    @property
    def weights(self) -> Array:
        """The rank-one weight of each node, of shape ``(mn, m, m)``, in the units of the data."""
        return self.amplitudes[:, :, None] * self.amplitudes[:, None, :]


def quadrature(blocks: ArrayLike, *, shift: float = 0.0) -> Quadrature:
    """Compute the Gaussian quadrature rule that reproduces the data blocks.

    This solves the Chebyshev moment problem, as the generalised eigenproblem of the stiffness and mass matrices.

    Parameters
    ----------
    blocks
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``. Only their symmetric part is used.
    shift
        Added to the diagonal of ``F_0``, in the units of the data.

    Returns
    -------
    Quadrature
        The ``mn`` nodes and their amplitudes, ``(mn, m)``, which reproduce all ``2n`` blocks.

    Raises
    ------
    IndefiniteDataError
        If the mass matrix is not positive definite.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Golub, G. H. and Welsch, J. H. (1969). Calculation of Gauss quadrature rules. Mathematics of Computation, 23,
    221–230.

    Examples
    --------
    Four samples of a sum of two cosines give their frequencies, in radians per sample, and their amplitudes.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> rule = rom.quadrature(3 * np.cos(0.5 * np.arange(4)) + np.cos(2.0 * np.arange(4)))
    >>> np.arccos(rule.nodes).round(9), rule.weights.ravel().round(9)
    (array([2. , 0.5]), array([1., 3.]))
    """
    data = as_blocks(blocks, shift)
    sensors = data.shape[1]
    factor = checked_cholesky(mass_matrix(data), sensors)
    # These are the steps of LAPACK's generalised solver, without the back-substitution that the weights would undo.
    reduced, _ = linalg.lapack.dsygst(stiffness_matrix(data).T, factor, lower=True, overwrite_a=True)
    nodes, vectors = linalg.eigh(reduced, lower=True, driver="evd", overwrite_a=True)
    return Quadrature(nodes, vectors[:sensors].T @ factor[:sensors, :sensors].T)


def spectral_coefficients(rule: Quadrature) -> Array:
    """The primary and dual string coefficients in turn, in units of ``tau``. All nodes must be below one.

    The paper's vectors list every node twice, with both signs of its frequency. One copy is enough.
    """
    frequency = np.sqrt(2 * (1 - rule.nodes))[:, None]
    current, previous = rule.amplitudes, np.zeros_like(rule.amplitudes)
    coefficients = []
    for step in range(2 * len(current) // current.shape[1]):
        coefficient = symmetrise(np.linalg.inv(current.T @ current))
        coefficients.append(coefficient)
        previous, current = current, previous + (-1) ** step * frequency * (current @ coefficient)
    return np.array(coefficients)


def lanczos_propagator(rule: Quadrature) -> tuple[Array, Array]:
    """The block Jacobi matrix with the rule's spectrum, and the square root of ``F_0``.

    Each Lanczos block is free up to a rotation. The one taken here gives the same matrix as the block
    Cholesky factor with symmetric diagonal blocks.
    """
    size, sensors = rule.amplitudes.shape
    basis, jacobi = np.empty((size, size)), np.zeros((size, size))
    basis[:, :sensors], source = linalg.polar(rule.amplitudes)
    pivot = source
    for start in range(0, size, sensors):
        stop = start + sensors
        here, below = slice(start, stop), slice(stop, stop + sensors)
        moved = rule.nodes[:, None] * basis[:, here]
        jacobi[here, here] = symmetrise(basis[:, here].T @ moved)
        if stop == size:
            break
        # Orthogonalise twice, and against every earlier block: the three-term recurrence alone loses orthogonality.
        for _ in range(2):
            moved -= basis[:, :stop] @ (basis[:, :stop].T @ moved)
        basis[:, below], pivot = linalg.polar(2 * moved @ pivot)
        jacobi[below, here] = basis[:, below].T @ moved
        jacobi[here, below] = jacobi[below, here].T
    return jacobi, source
