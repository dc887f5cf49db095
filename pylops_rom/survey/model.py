"""Velocity models and images on a grid."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, ascending_axis, finite
from pylops_rom.errors import InputError
from pylops_rom.survey.interpolation import interpolation_matrix
from pylops_rom.survey.line import MapLine
from pylops_rom.survey.topography import Topography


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
    datum, ground
        None under level ground. Otherwise ``z`` is depth below the elevation ``datum``, and ``ground``, ``(nx,)``,
        is the depth of the surface. The cells above it repeat its velocity.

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
    datum: float | None = field(default=None, kw_only=True)
    ground: Array | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        vars(self).update(_on_grid("velocity", self.velocity, self.x, self.z))
        if (self.datum is None) != (self.ground is None):
            raise InputError("datum and ground describe the surface together; give both or neither")
        if self.datum is not None and self.ground is not None:
            datum, ground = finite("datum", self.datum), finite("ground", self.ground)
            if datum.size != 1 or ground.shape != self.x.shape:
                raise InputError(f"datum must be one elevation, and ground one depth for each of {self.x.size} columns")
            vars(self).update(datum=float(datum.item()), ground=ground)
        if self.velocity.min() <= 0:
            raise InputError(f"velocity must be positive, but its least value is {self.velocity.min():g} m/s")

    def sample(self, x: ArrayLike, z: ArrayLike) -> Array:
        """Velocity in m/s on another grid, by linear interpolation."""
        return interpolation_matrix(self.x, x) @ self.velocity @ interpolation_matrix(self.z, z).T

    @property
    def topography(self) -> Topography | None:
        """The ground's elevation, or None if it is level."""
        return None if self.datum is None or self.ground is None else Topography(self.x, self.datum - self.ground)

    def flattened(self) -> "VelocityModel":
        """The model against depth below the ground, as if that were level."""
        if self.ground is None:
            return self
        below = self.z - self.z[0]
        columns = [
            np.interp(top + below, self.z, column) for top, column in zip(self.ground, self.velocity, strict=True)
        ]
        return VelocityModel(np.array(columns), self.x, below, self.line)

    def draped(self, topography: Topography | None) -> "VelocityModel":
        """The model with each column hung from the ground of ``topography``; the reverse of :meth:`flattened`."""
        flat = self.flattened()
        if topography is None:
            return flat
        x, z = flat.x, flat.z
        if x.size == 1:
            x = topography.x
        ground, step = topography.depth(x), np.diff(z).min() if z.size > 1 else topography.relief
        if step:
            z = step * np.arange(np.ceil((z[-1] + ground.max()) / step - 1e-9) + 1)
        pairs = zip(ground, flat.sample(x, flat.z), strict=True)
        columns = [np.interp(np.maximum(z - top, 0), flat.z, column) for top, column in pairs]
        return VelocityModel(np.array(columns), x, z, self.line, datum=topography.datum, ground=ground)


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
    x, order = model.x, slice(None)
    # A model with no place on the map is in the survey's positions already.
    if model.line not in (line, MapLine()) and abs(np.cos(model.line.angle - line.angle)) > 0.9:
        x = line.position(*model.line.to_map(x))
        order = slice(None, None, 1 if x[-1] >= x[0] else -1)
        x = x[order]
    if x.size > 1 and min(x[-1], extent[1]) - max(x[0], extent[0]) < 0.5 * (extent[1] - extent[0]):
        raise InputError(
            f"the {role} covers {x[0]:.7g} to {x[-1]:.7g} m along the line, under half of the survey's "
            f"{extent[0]:.7g} to {extent[1]:.7g} m; give it in the survey's coordinates"
        )
    ground = None if model.ground is None else model.ground[order]
    return VelocityModel(model.velocity[order], x, model.z, line, datum=model.datum, ground=ground)
