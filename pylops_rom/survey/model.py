"""Velocity models and images on a grid."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, ascending_axis, finite
from pylops_rom.errors import InputError
from pylops_rom.survey.line import MapLine


@dataclass(frozen=True, eq=False)
class VelocityModel:
    """Velocity on a rectangular grid. Beyond the grid the model continues as it is at its edge.

    Attributes
    ----------
    velocity
        ``(nx, nz)`` in m/s.
    x, z
        Ascending position along the line and depth, in metres.
    line
        Where the line lies on the map.

    Examples
    --------
    >>> model = VelocityModel([[1500.0, 2500.0]], x=[0.0], z=[0.0, 100.0])
    >>> model.sample([40.0], [50.0, 500.0]).tolist()
    [[2000.0, 2500.0]]
    """

    velocity: Array = field(repr=False)
    x: Array = field(repr=False)
    z: Array = field(repr=False)
    line: MapLine = field(default_factory=MapLine)

    def __post_init__(self) -> None:
        vars(self).update(_on_grid("velocity", self.velocity, self.x, self.z))
        if self.velocity.min() <= 0:
            raise InputError(f"velocity must be positive, but its least value is {self.velocity.min():g} m/s")

    def sample(self, x: ArrayLike, z: ArrayLike) -> Array:
        """Velocity in m/s on another grid, by linear interpolation."""
        return interpolation_matrix(self.x, x) @ self.velocity @ interpolation_matrix(self.z, z).T


@dataclass(frozen=True, eq=False)
class Image:
    """A reflectivity image on a rectangular grid, at an arbitrary scale.

    Attributes
    ----------
    image
        ``(nx, nz)``.
    x, z
        Ascending position along the line and depth, in metres.
    line
        Where the line lies on the map.
    """

    image: Array = field(repr=False)
    x: Array = field(repr=False)
    z: Array = field(repr=False)
    line: MapLine = field(default_factory=MapLine)

    def __post_init__(self) -> None:
        vars(self).update(_on_grid("image", self.image, self.x, self.z))


def interpolation_matrix(old: Array, new: ArrayLike) -> Array:
    """The sparse matrix that interpolates linearly from ``old`` to ``new``, constant beyond the ends."""
    from scipy.sparse import csr_array  # Slow to import, and reading files does not need it.

    place = np.interp(np.atleast_1d(np.asarray(new, dtype=float)), old, np.arange(old.size))
    left = place.astype(int)
    rows = np.tile(np.arange(place.size), 2)
    columns = np.concatenate([left, np.minimum(left + 1, old.size - 1)])
    weights = np.concatenate([1 - (place - left), place - left])
    return csr_array((weights, (rows, columns)), shape=(place.size, old.size))


def _on_grid(name: str, values: ArrayLike, x: ArrayLike, z: ArrayLike) -> dict[str, Array]:
    grid, along, down = finite(name, values), ascending_axis("x", x), ascending_axis("z", z)
    if grid.shape != (along.size, down.size):
        raise InputError(f"{name} has shape {grid.shape}, but x and z make {(along.size, down.size)}")
    return {name: grid, "x": along, "z": down}
