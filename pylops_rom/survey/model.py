"""Velocity models and images on a grid."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, ascending_axis, finite
from pylops_rom.errors import InputError
from pylops_rom.survey.interpolation import interpolation_matrix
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


def _on_grid(name: str, values: ArrayLike, x: ArrayLike, z: ArrayLike) -> dict[str, Array]:
    grid, along, down = finite(name, values), ascending_axis("x", x), ascending_axis("z", z)
    if grid.shape != (along.size, down.size):
        raise InputError(f"{name} has shape {grid.shape}, but x and z make {(along.size, down.size)}")
    return {name: grid, "x": along, "z": down}


def on_line(model: VelocityModel, line: MapLine, extent: tuple[float, float], role: str) -> VelocityModel:
    """The model in a survey's positions. One that lies beside the survey is refused."""
    if not isinstance(model, VelocityModel):
        raise InputError(f"the {role} must be a VelocityModel, not a {type(model).__name__}")
    x, velocity = model.x, model.velocity
    # A model with no place on the map is in the survey's positions already.
    if model.line not in (line, MapLine()) and abs(np.cos(model.line.angle - line.angle)) > 0.9:
        x = line.position(*model.line.to_map(x))
        x, velocity = (x, velocity) if x[-1] >= x[0] else (x[::-1], velocity[::-1])
    if x.size > 1 and min(x[-1], extent[1]) - max(x[0], extent[0]) < 0.5 * (extent[1] - extent[0]):
        raise InputError(
            f"the {role} covers {x[0]:.7g} to {x[-1]:.7g} m along the line, under half of the survey's "
            f"{extent[0]:.7g} to {extent[1]:.7g} m; give it in the survey's coordinates"
        )
    return VelocityModel(velocity, x, model.z, line)
