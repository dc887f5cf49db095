"""Interpolation on grids, as matrices."""

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array


def cubic_matrix(old: Array, new: Array) -> Array:
    """The matrix of cubic convolution from ``old`` to ``new``, constant beyond the ends."""
    nodes, weights = cubic_weights(np.interp(new, old, np.arange(old.size)), old.size)
    matrix = np.zeros((new.size, old.size))
    np.add.at(matrix, (np.arange(new.size), nodes), weights)
    return matrix


def cubic_weights(place: Array, size: int) -> tuple[Array, Array]:
    """The four nodes around each fractional ``place`` on an axis of ``size`` nodes, and their weights."""
    left = np.floor(place)
    part = place - left
    weights = [
        -part * (1 - part) ** 2,
        (1 - part) * (2 + 2 * part - 3 * part**2),
        part * (1 + 4 * part - 3 * part**2),
        -(part**2) * (1 - part),
    ]
    return np.clip([left + shift for shift in (-1, 0, 1, 2)], 0, size - 1).astype(int), np.array(weights) / 2


def interpolation_matrix(old: Array, new: ArrayLike) -> Array:
    """The sparse matrix that interpolates linearly from ``old`` to ``new``, constant beyond the ends."""
    from scipy.sparse import csr_array  # Slow to import, and reading files does not need it.

    place = np.interp(np.atleast_1d(np.asarray(new, dtype=float)), old, np.arange(old.size))
    left = place.astype(int)
    rows = np.tile(np.arange(place.size), 2)
    columns = np.concatenate([left, np.minimum(left + 1, old.size - 1)])
    weights = np.concatenate([1 - (place - left), place - left])
    return csr_array((weights, (rows, columns)), shape=(place.size, old.size))


def bilinear_matrix(axes: tuple[Array, Array], x: Array, z: Array) -> Array:
    """The sparse matrix from values on the grid of ``axes``, flattened, to their means over sets of points.

    ``x`` and ``z`` are ``(points in a set, sets)``. Beyond the grid, values continue as they are at its edge.
    """
    from scipy.sparse import csr_array, get_index_dtype

    sides = []
    for axis, points in zip(axes, (x, z), strict=True):
        place = np.interp(points, axis, np.arange(axis.size))
        left = place.astype(int)
        sides.append([(left, 1 - (place - left)), (np.minimum(left + 1, axis.size - 1), place - left)])
    nodes = np.array([column * axes[1].size + row for column, _ in sides[0] for row, _ in sides[1]])
    weights = np.array([along * down for _, along in sides[0] for _, down in sides[1]]) / len(x)
    shape = (x.shape[1], axes[0].size * axes[1].size)
    index = get_index_dtype(maxval=max(shape))
    sets = np.broadcast_to(np.arange(x.shape[1], dtype=index), nodes.shape)
    matrix = csr_array((weights.ravel(), (sets.ravel(), nodes.ravel().astype(index))), shape)
    matrix.eliminate_zeros()
    return matrix
