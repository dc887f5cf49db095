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
    """A reduced-order model: a small propagator and a source that reproduce the data blocks.

    A model of order :math:`n` satisfies :math:`F_k = B^T T_k(P_n) B` for all :math:`k < 2n`, where :math:`T_k` is the
    Chebyshev polynomial of degree :math:`k`.

    Attributes
    ----------
    propagator
        The block Jacobi matrix ``P_n``, symmetric and block tridiagonal, of shape ``(mn, mn)``. It has no units.
    source
        ``B``, of shape ``(mn, m)``, in the square root of the data's units. Its first block is the square root of
        ``F_0``, and the others are zero.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    Four samples determine a signal of two modes, so their reduced model predicts all later samples.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> data = 3 * np.cos(0.5 * np.arange(20)) + np.cos(2.0 * np.arange(20))
    >>> model = rom.reduced_model(data[:4])
    >>> model.order, model.sensors, bool(np.allclose(model.blocks(20).ravel(), data))
    (2, 1, True)
    """

    propagator: Array
    source: Array

    @property
    def sensors(self) -> int:
        """The number ``m`` of sensors, which is the size of a block."""
        return self.source.shape[1]

    @property
    def order(self) -> int:
        """The order ``n`` of the model, which is its number of block rows."""
        return len(self.source) // self.sensors

    def blocks(self, samples: int | None = None) -> Array:
        """Compute the data blocks that the model predicts.

        Parameters
        ----------
        samples
            The number of blocks; by default the ``2n`` that the model matches.

        Returns
        -------
        numpy.ndarray
            The blocks, of shape ``(samples, m, m)``, in the units of the data.
        """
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
    blocks
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``. Only their symmetric part is used.
    method
        ``"cholesky"`` forms ``P_n = L⁻¹ S L⁻ᵀ`` with the factor of :func:`mass_factor`. ``"lanczos"`` is the paper's
        block Lanczos recursion on the quadrature rule. Both give the same matrix.
    shift
        Added to the diagonal of ``F_0``, in the units of the data.

    Returns
    -------
    ReducedModel
        The propagator, ``(mn, mn)``, and the source, ``(mn, m)``, that reproduce all ``2n`` blocks.

    Raises
    ------
    IndefiniteDataError
        If the mass matrix is not positive definite.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Golub, G. H. and Underwood, R. (1977). The block Lanczos method for computing eigenvalues. In Mathematical Software
    III, Academic Press.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> rom.reduced_model([4.0, 2.0, 1.0, 0.5]).blocks().ravel().round(12)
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
    """Compute the block Cholesky factor ``L`` of the mass matrix, for which ``M = L @ L.T``.

    ``L`` is block lower triangular, and its diagonal blocks are symmetric and positive definite. Triangular diagonal
    blocks would make every result that uses ``L`` depend on which end of the array is counted first.

    Parameters
    ----------
    blocks
        Data ``F_k``, of shape ``(2n, m, m)`` or ``(2n,)``. Only their symmetric part is used.
    shift
        Added to the diagonal of ``F_0``, in the units of the data.

    Returns
    -------
    numpy.ndarray
        Shape ``(mn, mn)``, in the square root of the data's units.

    Raises
    ------
    IndefiniteDataError
        If the mass matrix is not positive definite.

    References
    ----------
    Druskin, V., Mamonov, A. V. and Zaslavsky, M. (2017). A nonlinear method for imaging with acoustic waves via reduced
    order model backprojection. arXiv:1704.06974.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> blocks = rom.constant_medium_blocks([0.0, 30.0], 2000.0, sigma=0.01, tau=0.015, order=3)
    >>> factor = rom.mass_factor(blocks)
    >>> bool(np.allclose(factor @ factor.T, rom.mass_matrix(blocks)))
    True
    >>> bool(np.allclose(factor[:2, :2], factor[:2, :2].T))
    True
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
    """Orthogonalise snapshots in order of time, as ``V = U L⁻ᵀ``, with the factor ``L`` from their own data.

    Parameters
    ----------
    snapshots
        The snapshots ``U``, of shape ``(n, m, ...)``: time, source, then any axes of space. Each point is treated
        separately, so a large grid may be passed in pieces.
    factor
        ``L`` from :func:`mass_factor`, of shape ``(mn, mn)``.

    Returns
    -------
    numpy.ndarray
        The orthogonalised snapshots ``V``, in float64 and in the shape of ``snapshots``. They are orthonormal if the
        Gram matrix of ``snapshots`` is ``L @ L.T``.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Druskin, V., Mamonov, A. V. and Zaslavsky, M. (2017). A nonlinear method for imaging with acoustic waves via reduced
    order model backprojection. arXiv:1704.06974.

    Examples
    --------
    The trace at the surface is enough to make the snapshots inside the medium orthonormal.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> depth, velocity = [0, 100, 100], [2000, 2000, 3000]
    >>> primary, _ = rom.snapshots_1d(depth, velocity, 8, tau=0.012, sigma=0.008)
    >>> factor = rom.mass_factor(rom.layered_response(depth, velocity, 16, tau=0.012, sigma=0.008))
    >>> basis = rom.orthogonalise(primary.raw[:, None], factor)[:, 0]
    >>> bool(np.allclose(basis * primary.weights @ basis.T, np.eye(8), atol=0.01))
    True
    """
    fields, lower = finite("snapshots", snapshots), finite("factor", factor)
    if fields.ndim < 2 or not fields.size or lower.shape != (fields.shape[0] * fields.shape[1],) * 2:
        raise InputError(
            "snapshots and factor must have the shapes (n, m, ...) and (mn, mn), "
            f"not {fields.shape} and {lower.shape}; use the mass_factor of the snapshots' own blocks"
        )
    order, sensors = fields.shape[:2]
    result = fields.reshape(order * sensors, -1).copy()
    for start in range(0, len(result), sensors):
        here = slice(start, start + sensors)
        result[here] -= lower[here, :start] @ result[:start]
        result[here] = np.linalg.inv(lower[here, here]) @ result[here]
    return result.reshape(fields.shape)
