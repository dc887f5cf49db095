"""Derivatives with respect to the data blocks, each with its exact adjoint."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import dct

from pylops_rom.arrays import Array
from pylops_rom.rom.blocks import as_blocks, shaped, symmetrise
from pylops_rom.rom.coefficients import log_coefficients, string_coefficients
from pylops_rom.rom.matrices import mass_adjoint, mass_matrix, stiffness_adjoint, stiffness_matrix
from pylops_rom.rom.model import mass_factor, orthogonalise, reduced_model


@dataclass(frozen=True, eq=False)
class Linearisation:
    """The value of a function of the data blocks at one point, with its derivative there and the adjoint.

    Attributes
    ----------
    value
        The value of the function at that point.
    shape
        The shape of the blocks, as they were given.
    forward
        The derivative: a function from a change of the blocks to the change of ``value``. It uses only the symmetric
        part of the change.
    adjoint
        The adjoint of ``forward``: a function from any array with the shape of ``value`` to symmetric blocks. Both
        ``forward`` and ``adjoint`` also accept flat vectors.

    Examples
    --------
    The dot test of a derivative against its adjoint:

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> derivative = rom.linearise_propagator([4.0, 2.0, 1.0, 0.5])
    >>> change, weights = np.array([1.0, -2.0, 0.5, 3.0]), np.array([[1.0, 2.0], [3.0, 4.0]])
    >>> bool(np.isclose(np.vdot(weights, derivative.forward(change)), np.vdot(derivative.adjoint(weights), change)))
    True
    """

    value: Array
    shape: tuple[int, ...]
    forward: Callable[[ArrayLike], Array]
    adjoint: Callable[[ArrayLike], Array]


def linearise_log_coefficients(blocks: ArrayLike, tau: float, *, shift: float = 0.0) -> Linearisation:
    """Linearise :func:`log_coefficients` about the given blocks, at a fixed shift.

    Parameters
    ----------
    blocks
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``. Only their symmetric part is used.
    tau
        Time between blocks, in s.
    shift
        Added to the diagonal of ``F_0``, in the units of the data.

    Returns
    -------
    Linearisation
        The log coefficients as its ``value``, of shape ``(m, 2n)``, with their derivative. Changes of the blocks are in
        the units of the data.

    Raises
    ------
    IndefiniteDataError
        If ``M`` or ``M - S`` is not positive definite to working precision, where ``M`` is the mass matrix and ``S``
        the stiffness matrix.

    Notes
    -----
    The change of each log coefficient is an integral over frequency of the change in the data's spectrum, weighted by
    orthogonal polynomials. A cosine transform of the ``2n`` blocks evaluates that integral exactly. The polynomials are
    rebuilt from the string coefficients on each call, in ``O(n² m³)`` time and ``O(n m²)`` memory. ``forward`` and
    ``adjoint`` use the same polynomials, so they pass the dot test to rounding error, however ill conditioned the data
    are.

    Examples
    --------
    Data that are 1 % stronger raise every log coefficient by 0.01.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> blocks = np.array([4.0, 2.0, 1.0, 0.5])
    >>> rom.linearise_log_coefficients(blocks, 0.012).forward(0.01 * blocks).round(9)
    array([[0.01, 0.01, 0.01, 0.01]])
    """
    value, shape = log_coefficients(blocks, tau, shift=shift), np.shape(blocks)
    gamma_hat, gamma = string_coefficients(blocks, 1.0, shift=shift)
    sensors, count = value.shape

    def forward(change: ArrayLike) -> Array:
        spectrum = dct(as_blocks(shaped("the change of the blocks", change, shape)), type=3, axis=0) / count
        columns = [np.einsum("lij,lij->j", a, spectrum @ b) for a, b in _kernels(gamma_hat, gamma)]
        return np.stack(columns, axis=1)

    def adjoint(weights: ArrayLike) -> Array:
        seeds = shaped("the weights of the coefficients", weights, value.shape)
        spectrum = np.zeros((count, sensors, sensors))
        for seed, (a, b) in zip(seeds.T, _kernels(gamma_hat, gamma), strict=True):
            spectrum += (a * seed) @ b.swapaxes(1, 2)
        result = dct(symmetrise(spectrum), type=2, axis=0) / count
        result[0] /= 2
        return result.reshape(shape)

    return Linearisation(value, shape, forward, adjoint)


def linearise_propagator(blocks: ArrayLike, *, shift: float = 0.0) -> Linearisation:
    r"""Linearise the propagator of :func:`reduced_model` about the given blocks, at a fixed shift.

    Parameters
    ----------
    blocks
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``. Only their symmetric part is used.
    shift
        Added to the diagonal of ``F_0``, in the units of the data.

    Returns
    -------
    Linearisation
        The propagator ``P_n`` as its ``value``, of shape ``(mn, mn)`` and without units, with its derivative. Changes
        of the blocks are in the units of the data.

    Raises
    ------
    IndefiniteDataError
        If the mass matrix is not positive definite.

    Notes
    -----
    Let :math:`M = L L^T` be the mass matrix and :math:`S` the stiffness matrix. Split :math:`L^{-1}\,dM\,L^{-T}` as
    :math:`\Phi + \Phi^T`, where :math:`\Phi = L^{-1}\,dL` is block lower triangular. Then

    .. math:: dP = L^{-1}\,dS\,L^{-T} - \Phi P - P \Phi^T .

    Examples
    --------
    At order one ``P = F_1 / F_0``, whose gradient is ``(-F_1 / F_0², 1 / F_0)``.

    >>> import pylops_rom as rom
    >>> derivative = rom.linearise_propagator([4.0, 2.0])
    >>> derivative.value.round(12), derivative.adjoint([[1.0]]).round(12)
    (array([[0.5]]), array([-0.125,  0.25 ]))
    """
    data, shape = as_blocks(blocks, shift), np.shape(blocks)
    order, sensors = len(data) // 2, data.shape[1]
    propagator, factor = reduced_model(data).propagator, mass_factor(data)
    size = len(factor)
    inverse = orthogonalise(np.eye(size).reshape(order, sensors, size), factor).reshape(size, size)
    diagonal = [slice(start, start + sensors) for start in range(0, size, sensors)]
    spectra = [np.linalg.eigh(factor[here, here]) for here in diagonal]

    def lower_part(matrix: Array) -> Array:
        """Return ``Φ`` from ``Φ + Φᵀ``, so that the diagonal blocks of ``dL`` are symmetric. It is self-adjoint."""
        part = np.tril(matrix)
        for here, (roots, vectors) in zip(diagonal, spectra, strict=True):
            share = roots / np.add.outer(roots, roots)
            part[here, here] = vectors @ (share * (vectors.T @ matrix[here, here] @ vectors)) @ vectors.T
        return part

    def forward(change: ArrayLike) -> Array:
        step = shaped("the change of the blocks", change, shape)
        turn = lower_part(inverse @ mass_matrix(step) @ inverse.T)
        return symmetrise(inverse @ stiffness_matrix(step) @ inverse.T - 2 * (turn @ propagator))

    def adjoint(weights: ArrayLike) -> Array:
        seed = symmetrise(shaped("the weights of the propagator", weights, propagator.shape))
        direct = stiffness_adjoint(inverse.T @ seed @ inverse, sensors)
        turned = mass_adjoint(inverse.T @ lower_part(seed @ propagator) @ inverse, sensors)
        return (direct - 2 * turned).reshape(shape)

    return Linearisation(propagator, shape, forward, adjoint)


def _kernels(gamma_hat: Array, gamma: Array) -> Iterator[tuple[Array, Array]]:
    """For each column of ``T``, yield the stacks ``A`` and ``B`` over frequency for which ``dT = Σ diag(Aᵀ dW B)``.

    ``dW`` is the change of the data's spectrum. The coefficients are in units of ``tau``. ``primary`` and ``dual`` are
    the matrix polynomials that make the orthogonalised snapshots, at the frequencies of the cosine transform. Running
    sums of either coefficient are stationary with respect to those polynomials, so only ``dW`` enters their
    derivatives.
    """
    count, size = 2 * len(gamma), gamma.shape[1]
    eigenvalues = np.repeat(4 * np.sin(np.pi * (np.arange(count) + 0.5) / (2 * count)) ** 2, size)[:, None]
    primary, dual = np.tile(np.eye(size), (count, 1)), np.zeros((count * size, size))
    stack = (count, size, size)
    for mass, compliance in zip(gamma_hat, gamma, strict=True):
        inverse, step = np.linalg.inv(mass), primary @ mass
        yield primary.reshape(stack), ((2 * dual + step) @ (inverse / inverse.diagonal())).reshape(stack)
        dual = dual + step
        step = dual @ compliance
        following = primary - eigenvalues * step
        yield (primary + following).reshape(stack), (step / compliance.diagonal()).reshape(stack)
        primary = following
