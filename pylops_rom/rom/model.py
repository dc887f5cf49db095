"""The reduced-order model: the propagator projected on the orthogonalised snapshots."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from pylops_rom.arrays import Array, finite, whole_number
from pylops_rom.errors import InputError
from pylops_rom.rom.blocks import as_blocks, symmetrise
from pylops_rom.rom.matrices import checked_cholesky, mass_matrix, stiffness_matrix
from pylops_rom.rom.spectral import lanczos_propagator, quadrature


@dataclass(frozen=True, eq=False)
class ReducedModel:
    """A model of order ``n`` for which ``F_k = B.T @ T_k(P_n) @ B`` at all ``k < 2n``.

    Attributes
    ----------
    propagator : numpy.ndarray
        The block Jacobi matrix ``P_n``, symmetric and block tridiagonal, of shape ``(mn, mn)``.
    source : numpy.ndarray
        ``B``, of shape ``(mn, m)``: the square root of ``F_0`` above zeros.
    """

    propagator: Array
    source: Array

    @property
    def sensors(self) -> int:
        """The block size ``m``."""
        return self.source.shape[1]

    @property
    def order(self) -> int:
        """The number of block rows, ``n``."""
        return len(self.source) // self.sensors

    def blocks(self, samples: int | None = None) -> Array:
        """The model's own data, of shape ``(samples, m, m)``; by default the ``2n`` that it matches."""
        count = 2 * self.order if samples is None else whole_number("samples", samples, minimum=1)
        data = np.empty((count, self.sensors, self.sensors))
        previous, current = self.propagator @ self.source, self.source
        for k in range(count):
            data[k] = self.source.T @ current
            previous, current = current, 2 * (self.propagator @ current) - previous
        return data


def reduced_model(
    blocks: ArrayLike, *, method: Literal["cholesky", "lanczos"] = "cholesky", shift: float = 0.0
) -> ReducedModel:
    """Build the reduced-order model of the propagator from the data alone.

    Parameters
    ----------
    blocks : array_like
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``. Only their symmetric part is used.
    method : {"cholesky", "lanczos"}
        ``P_n = L⁻¹ S L⁻ᵀ`` with the factor of :func:`mass_factor`, or the paper's block Lanczos recursion
        on the quadrature rule. Both give the same matrix.
    shift : float
        Added to the diagonal of ``F_0``, in the units of the data.

    Raises
    ------
    IndefiniteDataError
        If the mass matrix is not positive definite.

    Examples
    --------
    >>> reduced_model([4.0, 2.0, 1.0, 0.5]).blocks().ravel().round(12)
    array([4. , 2. , 1. , 0.5])
    """
    data = as_blocks(blocks, shift)
    sensors = data.shape[1]
    if method == "cholesky":
        factor = mass_factor(data)
        fields = (len(data) // 2, sensors, len(factor))
        half = orthogonalise(stiffness_matrix(data).reshape(fields), factor).reshape(factor.shape)
        propagator = symmetrise(orthogonalise(half.T.reshape(fields), factor).reshape(factor.shape))
        row = np.arange(len(factor)) // sensors
        propagator[np.abs(np.subtract.outer(row, row)) > 1] = 0
        root = factor[:sensors, :sensors]
    elif method == "lanczos":
        propagator, root = lanczos_propagator(quadrature(data))
    else:
        raise InputError(f"method must be cholesky or lanczos, not {method!r}")
    return ReducedModel(propagator, np.pad(root, ((0, len(propagator) - sensors), (0, 0))))


def mass_factor(blocks: ArrayLike, *, shift: float = 0.0) -> Array:
    """The block Cholesky factor ``L`` of the mass matrix, ``M = L @ L.T``, of shape ``(mn, mn)``.

    ``L`` is block lower triangular, with symmetric positive definite diagonal blocks. Triangular ones
    would make everything built on ``L`` depend on which end of the array is counted first.
    Arguments and errors are those of :func:`reduced_model`.
    """
    data = as_blocks(blocks, shift)
    sensors = data.shape[1]
    factor = checked_cholesky(mass_matrix(data), sensors)
    for start in range(0, len(factor), sensors):
        here = slice(start, start + sensors)
        rotation, _ = linalg.polar(factor[here, here], side="left")
        factor[start:, here] = factor[start:, here] @ rotation.T
    return factor


def orthogonalise(snapshots: ArrayLike, factor: ArrayLike) -> Array:
    """Orthogonalise snapshots causally, ``V = U L⁻ᵀ``, with the factor from their own data.

    Parameters
    ----------
    snapshots : array_like
        Shape ``(n, m, ...)``: time, source, then any axes of space. Each point is treated alone, so a
        large grid may be passed in pieces.
    factor : array_like
        ``L`` from :func:`mass_factor`, of shape ``(mn, mn)``.

    Returns
    -------
    numpy.ndarray
        Of the shape of ``snapshots``, in float64; orthonormal if their Gram matrix is ``L @ L.T``.
    """
    fields, lower = finite("snapshots", snapshots), finite("factor", factor)
    if fields.ndim < 2 or not fields.size or lower.shape != (fields.shape[0] * fields.shape[1],) * 2:
        raise InputError(
            f"snapshots of shape (n, m, ...) need a factor of shape (mn, mn), not {fields.shape} and {lower.shape}"
        )
    order, sensors = fields.shape[:2]
    result = fields.reshape(order * sensors, -1).copy()
    for start in range(0, len(result), sensors):
        here = slice(start, start + sensors)
        result[here] -= lower[here, :start] @ result[:start]
        result[here] = np.linalg.inv(lower[here, here]) @ result[here]
    return result.reshape(fields.shape)
