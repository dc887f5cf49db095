"""The paper's route: Gaussian quadrature, then Lanczos recursions on its nodes and weights."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from pylops_rom.arrays import Array
from pylops_rom.rom.blocks import as_blocks, symmetrise
from pylops_rom.rom.matrices import checked_cholesky, mass_matrix, stiffness_matrix


@dataclass(frozen=True, eq=False)
class Quadrature:
    """The Gaussian quadrature rule for which ``F_k = Y.T @ diag(T_k(nodes)) @ Y``.

    Attributes
    ----------
    nodes : numpy.ndarray
        The ``mn`` ascending nodes, ``cos(tau * angular frequency)``.
    amplitudes : numpy.ndarray
        ``Y``, of shape ``(mn, m)``, in the square root of the data's units.
    """

    nodes: Array
    amplitudes: Array

    @property
    def weights(self) -> Array:
        """The rank-one weight of each node, of shape ``(mn, m, m)``."""
        return self.amplitudes[:, :, None] * self.amplitudes[:, None, :]


def quadrature(blocks: ArrayLike, *, shift: float = 0.0) -> Quadrature:
    """Solve the Chebyshev moment problem, by the generalised eigenproblem of ``S`` and ``M``.

    Parameters
    ----------
    blocks : array_like
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``.
    shift : float
        Added to the diagonal of ``F_0``, in the units of the data.

    Raises
    ------
    IndefiniteDataError
        If the mass matrix is not positive definite.
    """
    data = as_blocks(blocks, shift)
    sensors = data.shape[1]
    factor = checked_cholesky(mass_matrix(data), sensors)
    # The steps of LAPACK's generalised solver, less the back-substitution, which the weights would undo.
    reduced, _ = linalg.lapack.dsygst(stiffness_matrix(data).T, factor, lower=True, overwrite_a=True)
    nodes, vectors = linalg.eigh(reduced, lower=True, driver="evd", overwrite_a=True)
    return Quadrature(nodes, vectors[:sensors].T @ factor[:sensors, :sensors].T)


def spectral_coefficients(rule: Quadrature) -> Array:
    """Interleaved string coefficients in units of ``tau``, for nodes below one.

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
        # Twice, and against every earlier block: three terms alone lose orthogonality.
        for _ in range(2):
            moved -= basis[:, :stop] @ (basis[:, :stop].T @ moved)
        basis[:, below], pivot = linalg.polar(2 * moved @ pivot)
        jacobi[below, here] = basis[:, below].T @ moved
        jacobi[here, below] = jacobi[below, here].T
    return jacobi, source
