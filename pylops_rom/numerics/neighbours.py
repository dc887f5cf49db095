"""Nearest neighbours in the plane."""

import numpy as np

from pylops_rom.arrays import Array


def nearest_points(known: Array, wanted: Array, count: int) -> tuple[Array, Array]:
    """The distances and indices of the ``count`` rows of ``known`` nearest to each row of ``wanted``, nearest first.

    Of points that are equally far, to within rounding, the earlier ones are taken.
    """
    points, places = (rows[:, 0] + 1j * rows[:, 1] for rows in (known, wanted))
    index = np.empty((places.size, count), int)
    for tile in _tiles(wanted):
        centre = places[tile].mean()
        away = np.abs(points - centre)
        # By the triangle inequality, no neighbour of any place in the tile lies farther from its centre.
        reach = np.partition(away, count - 1)[count - 1] + 2 * np.abs(places[tile] - centre).max()
        near = np.flatnonzero(away <= reach * (1 + 1e-6))
        apart = np.abs(points[near] - places[tile, None])
        ranks = np.rint(apart * (1e8 / (reach or 1))).astype(np.int64) * near.size + np.arange(near.size)
        index[tile] = near[np.sort(np.partition(ranks, count - 1)[:, :count]) % near.size]
    return np.abs(points[index] - places[:, None]), index


def _tiles(wanted: Array) -> list[Array]:
    """The rows in compact groups, by halving the longer side."""
    tiles, waiting = [], [np.arange(len(wanted))]
    while waiting:
        tile = waiting.pop()
        if tile.size**2 <= 4 * len(wanted) or tile.size <= 16:
            tiles.append(tile)
        else:
            along = wanted[tile, np.argmax(np.ptp(wanted[tile], axis=0))]
            waiting += np.array_split(tile[np.argsort(along)], 2)
    return tiles
