"""Derivatives with respect to the data blocks, each with its exact adjoint."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import blas

from pylops_rom.arrays import Array
from pylops_rom.rom.blocks import as_blocks, shaped, symmetrise
from pylops_rom.rom.coefficients import log_coefficients
from pylops_rom.rom.matrices import mass_adjoint, mass_matrix, stiffness_adjoint, stiffness_matrix
from pylops_rom.rom.model import mass_factor, orthogonalise, reduced_model
from pylops_rom.rom.stripping import Layer, add_product, product, strip_layers


@dataclass(frozen=True, eq=False)
class Linearisation:
    """A map of the data blocks and its derivative at one point.

    Attributes
    ----------
    value : numpy.ndarray
        The map's value there.
    shape : tuple of int
        The shape of the blocks, as they were given.
    forward : callable
        Takes a change of the blocks, of which it uses the symmetric part, to the change of ``value``.
    adjoint : callable
        Takes any array of the shape of ``value`` to symmetric blocks. Both also accept flat vectors.
    """

    value: Array
    shape: tuple[int, ...]
    forward: Callable[[ArrayLike], Array]
    adjoint: Callable[[ArrayLike], Array]


def linearise_log_coefficients(blocks: ArrayLike, tau: float, *, shift: float = 0.0) -> Linearisation:
    """Linearise :func:`log_coefficients`, whose arguments these are, at a fixed shift.

    The derivative runs through the layer-stripping recursion, in ``O(n m²)`` memory. ``forward`` has the
    matrix products of three strippings, and ``adjoint`` of four.
    """
    value = log_coefficients(blocks, tau, shift=shift)
    data, shape = as_blocks(blocks, shift), np.shape(blocks)

    def forward(change: ArrayLike) -> Array:
        return _strip_tangent(data.copy(), as_blocks(shaped("the change of the blocks", change, shape)))

    def adjoint(weights: ArrayLike) -> Array:
        seeds = shaped("the weights of the coefficients", weights, value.shape)
        return symmetrise(_strip_adjoint(data.copy(), seeds)).reshape(shape)

    return Linearisation(value, shape, forward, adjoint)


def linearise_propagator(blocks: ArrayLike, *, shift: float = 0.0) -> Linearisation:
    """Linearise the propagator of :func:`reduced_model`, whose arguments these are, at a fixed shift.

    Notes
    -----
    With ``X = L⁻¹ dM L⁻ᵀ`` split as ``Φ + Φᵀ``, where ``Φ = L⁻¹ dL`` is block lower triangular,
    ``dP = L⁻¹ dS L⁻ᵀ - Φ P - P Φᵀ``.
    """
    data, shape = as_blocks(blocks, shift), np.shape(blocks)
    order, sensors = len(data) // 2, data.shape[1]
    propagator, factor = reduced_model(data).propagator, mass_factor(data)
    size = len(factor)
    inverse = orthogonalise(np.eye(size).reshape(order, sensors, size), factor).reshape(size, size)
    diagonal = [slice(start, start + sensors) for start in range(0, size, sensors)]
    spectra = [np.linalg.eigh(factor[here, here]) for here in diagonal]

    def lower_part(matrix: Array) -> Array:
        """``X`` to ``Φ``, a self-adjoint map. Its diagonal blocks keep those of ``dL`` symmetric."""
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


def _readout(layer: Layer, step: int) -> tuple[Array, Array]:
    """``K`` and ``s`` such that a change ``dG`` of the coefficient changes ``T`` by ``s diag(K dG K)``."""
    if step % 2:
        return np.eye(len(layer.coefficient)), 1 / layer.diagonal(step)
    return product(layer.above_inverse, layer.row[0]), -1 / layer.diagonal(step)


def _strip_tangent(blocks: Array, change: Array) -> Array:
    """Carry a change of the blocks through the recursion. Both arguments are overwritten."""
    result = np.empty((blocks.shape[1], len(blocks)))
    row, above = change, np.zeros((len(blocks) + 1, *blocks.shape[1:]))
    for step, layer in enumerate(strip_layers(blocks)):
        head = 0.5 * above[0] if step == 1 else above[0]
        coefficient = product(layer.row_inverse, head - product(row[0], layer.coefficient))
        sandwich, scale = _readout(layer, step)
        result[:, step] = scale * np.einsum("ij,ji->i", product(sandwich, coefficient), sandwich)
        below = above[1 : len(row)]
        if len(below):
            add_product(below, -1.0, np.diff(row, axis=0), layer.coefficient)
            add_product(below, -1.0, np.diff(layer.row, axis=0), coefficient)
        above, row = row, below
    return result


def _strip_adjoint(blocks: Array, seeds: Array) -> Array:
    """Transpose :func:`_strip_tangent`, undoing the recursion on the way back rather than storing it."""
    samples, size, _ = blocks.shape
    layers = list(strip_layers(blocks))
    # As in the recursion, row i + 1 is row i - 1 without its ends, in the same memory.
    rows = [np.zeros((samples + 1, size, size)), np.zeros_like(blocks)]
    for _ in range(samples):
        rows.append(rows[-2][1:-1])
    for step, layer in reversed(list(enumerate(layers))):
        above, row, below = rows[step : step + 3]
        sandwich, scale = _readout(layer, step)
        coefficient = product(sandwich.T * (scale * seeds[:, step]), sandwich.T)
        if len(below):
            difference, tall = np.diff(layer.row, axis=0), below.reshape(-1, size)
            coefficient -= blas.dgemm(1.0, difference.reshape(-1, size).T, tall.T, trans_b=True)
            add_product(layers[step + 1].row, 1.0, difference, layer.coefficient)
            spread = product(tall, layer.coefficient.T).reshape(below.shape)
            row[1:] -= spread
            row[:-1] += spread
        head = product(layer.row_inverse.T, coefficient)
        row[0] -= product(head, layer.coefficient.T)
        above[0] += 0.5 * head if step == 1 else head
    return rows[1]
