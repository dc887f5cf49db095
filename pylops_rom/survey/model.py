"""Velocity models and images on a grid."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, ascending_axis, finite
from pylops_rom.errors import InputError, RomWarning
from pylops_rom.survey.interpolation import interpolation_matrix
from pylops_rom.survey.line import MapLine
from pylops_rom.survey.topography import Topography

_MARGIN = 0.1  # Added at each end of a part of a model, as a fraction of the part's length.
_THOMSEN = (-0.3, 1.0)  # The range of ε and δ in rocks. Values beyond it are usually percentages.


@dataclass(frozen=True, eq=False)
class VelocityModel:
    r"""Velocity on a rectangular grid. Beyond the grid, the values at its edges continue unchanged.

    Parameters
    ----------
    velocity
        ``(nx, nz)`` in m/s. In anisotropic rock it is the vertical velocity.
    x, z
        Ascending position along the line and depth in metres, ``(nx,)`` and ``(nz,)``.
    line
        Where the line lies on the map.
    datum, ground
        Both are None if the ground is level. Otherwise ``z`` is the depth below the elevation ``datum``, and
        ``ground``, ``(nx,)``, is the depth of the surface below the datum, both in metres. The cells above the ground
        repeat the velocity at the surface.
    epsilon, delta
        Thomsen's ε and δ about a vertical axis (VTI), ``(nx, nz)`` or one number each; None in isotropic rock. If only
        one is given, the other is zero. The horizontal velocity is :math:`v \sqrt{1 + 2\varepsilon}`, and the moveout
        velocity is :math:`v \sqrt{1 + 2\delta}`.

    References
    ----------
    Thomsen, L. (1986). Weak elastic anisotropy. Geophysics, 51, 1954-1966.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[1500.0, 2500.0]], x=[0.0], z=[0.0, 100.0])
    >>> model.sample([40.0], [50.0, 500.0]).tolist()
    [[2000.0, 2500.0]]
    """

    velocity: Array = field(repr=False)
    x: Array = field(repr=False)
    z: Array = field(repr=False)
    line: MapLine = field(default_factory=MapLine)
    datum: float | None = field(default=None, kw_only=True)
    ground: Array | None = field(default=None, kw_only=True, repr=False)
    epsilon: Array | None = field(default=None, kw_only=True, repr=False)
    delta: Array | None = field(default=None, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        vars(self).update(on_grid("velocity", self.velocity, self.x, self.z))
        vars(self).update(_thomsen(self.epsilon, self.delta, self.velocity.shape))
        vars(self).update(_ground(self.datum, self.ground, self.x), line=self.line.over(self.x))
        if self.velocity.min() <= 0:
            raise InputError(f"velocity must be positive, but its lowest value is {self.velocity.min():g} m/s")

    def sample(self, x: ArrayLike, z: ArrayLike) -> Array:
        """Velocity in m/s, ``(len(x), len(z))``, at positions and depths in metres, by linear interpolation."""
        return interpolation_matrix(self.x, x) @ self.velocity @ interpolation_matrix(self.z, z).T

    @property
    def thomsen(self) -> dict[str, Any]:
        """A dictionary of ``epsilon`` and ``delta``, which is empty if the model is isotropic."""
        return {} if self.epsilon is None or self.delta is None else {"epsilon": self.epsilon, "delta": self.delta}

    @property
    def horizontal_velocity(self) -> Array:
        r"""The horizontal velocity :math:`v \sqrt{1 + 2\varepsilon}` in m/s, ``(nx, nz)``."""
        return self.velocity if self.epsilon is None else self.velocity * np.sqrt(1 + 2 * self.epsilon)

    def resampled(self, x: ArrayLike, z: ArrayLike) -> "VelocityModel":
        """The model interpolated linearly to other positions and depths in metres, with its anisotropy and ground."""
        along, down = interpolation_matrix(self.x, x), interpolation_matrix(self.z, z)
        ground = None if self.ground is None else along @ self.ground
        return with_each_field(self, lambda values: along @ values @ down.T, x, z, datum=self.datum, ground=ground)

    @property
    def topography(self) -> Topography | None:
        """The ground's elevation, or None if it is level."""
        return None if self.datum is None or self.ground is None else Topography(self.x, self.datum - self.ground)

    def flattened(self) -> "VelocityModel":
        """The model with each column shifted so that the ground is level, and ``z`` is the depth below the ground."""
        if self.ground is None:
            return self
        below = self.z - self.z[0]
        below = below[: max(np.searchsorted(below, self.z[-1] - self.ground.min(), side="right"), 1)]
        depths = self.ground[:, None] + below

        def lowered(values: Array) -> Array:
            return np.array([np.interp(own, self.z, column) for own, column in zip(depths, values, strict=True)])

        return with_each_field(self, lowered, self.x, below)

    def draped(self, topography: Topography | None) -> "VelocityModel":
        """The model with each column shifted to start at the ground of ``topography``. It undoes :meth:`flattened`."""
        flat = self.flattened()
        if topography is None:
            return flat
        flat = flat if flat.x.size > 1 else flat.resampled(topography.x, flat.z)
        _, z, ground = _hung(flat.velocity, flat.z, topography.depth(flat.x))
        place = {"datum": topography.datum, "ground": ground}
        return with_each_field(flat, lambda values: _hung(values, flat.z, ground)[0], flat.x, z, **place)


@dataclass(frozen=True, eq=False)
class Image:
    """A reflectivity image on a rectangular grid, at an arbitrary scale.

    Parameters
    ----------
    image
        The reflectivity, ``(nx, nz)``.
    x, z
        Ascending position along the line and depth in metres, ``(nx,)`` and ``(nz,)``.
    line
        Where the line lies on the map.
    datum, ground
        As for :class:`VelocityModel`. The cells above the ground are zero.
    method
        ``"backprojection"`` or ``"rtm"`` if :func:`image` made the image, and None otherwise.

    Examples
    --------
    A reflector lies 10 m below the ground, and the ground falls by 10 m along the line:

    >>> import pylops_rom as rom
    >>> image = rom.Image([[0.0, 1.0, 0.0], [0.0, 1.0, 0.0]], x=[0.0, 50.0], z=[0.0, 10.0, 20.0])
    >>> draped = image.draped(rom.Topography([0.0, 50.0], [310.0, 300.0]))
    >>> draped.datum, draped.z[draped.image.argmax(axis=1)].tolist()
    (310.0, [10.0, 20.0])
    """

    image: Array = field(repr=False)
    x: Array = field(repr=False)
    z: Array = field(repr=False)
    line: MapLine = field(default_factory=MapLine)
    datum: float | None = field(default=None, kw_only=True)
    ground: Array | None = field(default=None, kw_only=True, repr=False)
    method: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        vars(self).update(on_grid("image", self.image, self.x, self.z))
        vars(self).update(_ground(self.datum, self.ground, self.x), line=self.line.over(self.x))

    def draped(self, topography: Topography | None) -> "Image":
        """The image with each column shifted from level ground to the ground of ``topography``."""
        if topography is None:
            return self
        image, z, ground = _hung(self.image, self.z, topography.depth(self.x))
        return replace(self, image=image * (z >= ground[:, None]), z=z, datum=topography.datum, ground=ground)


def with_each_field(
    model: VelocityModel, change: Callable[[Array], Array], x: Any, z: Any, **place: Any
) -> VelocityModel:
    """A model on the axes ``x`` and ``z``, whose velocity, ε and δ have all been through the same ``change``."""
    place |= {name: change(values) for name, values in model.thomsen.items()}
    return VelocityModel(change(model.velocity), x, z, place.pop("line", model.line), **place)


def with_velocity(model: VelocityModel, velocity: Array) -> VelocityModel:
    """A model with another velocity, and the grid, ground and anisotropy of ``model``, but no error bar or the like."""
    return VelocityModel(
        velocity, model.x, model.z, model.line, datum=model.datum, ground=model.ground, **model.thomsen
    )


def require_isotropic(model: VelocityModel, user: str) -> None:
    """Refuse an anisotropic model. ``user`` names the method that would ignore its ε and δ."""
    if model.thomsen:
        raise InputError(f"{user} is isotropic, but the given model has epsilon and delta; give an isotropic one")


def _thomsen(epsilon: ArrayLike | None, delta: ArrayLike | None, shape: tuple[int, ...]) -> dict[str, Array]:
    if epsilon is None and delta is None:
        return {}
    fields = {}
    for name, given in ("epsilon", epsilon), ("delta", delta):
        values = finite(name, 0.0 if given is None else given)
        if values.size > 1 and values.shape != shape:
            raise InputError(
                f"{name} has shape {values.shape}, but the velocity has shape {shape}; "
                "give an array of the same shape, or one number"
            )
        if values.min() < _THOMSEN[0] or values.max() > _THOMSEN[1]:
            raise InputError(
                f"{name} runs from {values.min():g} to {values.max():g}, but in rock it lies between {_THOMSEN[0]:g} "
                f"and {_THOMSEN[1]:g}; give it as a fraction, not in percent"
            )
        fields[name] = values if values.shape == shape else np.full(shape, values.item())
    return fields


def _hung(values: Array, below: Array, ground: Array) -> tuple[Array, Array, Array]:
    """Shift columns from depths ``below`` the ground to even depths below the datum. Return them, z and the ground."""
    step = float(np.diff(below).min()) if below.size > 1 else float(ground.max()) or 1.0
    z = step * np.arange(np.ceil((max(below[-1], 0) + ground.max()) / step - 1e-9) + 1)
    columns = [np.interp(np.maximum(z - top, 0), below, column) for top, column in zip(ground, values, strict=True)]
    return np.array(columns), z, ground


def _ground(datum: ArrayLike | None, ground: ArrayLike | None, x: Array) -> dict[str, Any]:
    if datum is None or ground is None:
        if datum is not None or ground is not None:
            raise InputError("datum and ground describe the surface together; give both or neither")
        return {}
    height, depths = finite("datum", datum), finite("ground", ground)
    if height.size != 1 or depths.shape != x.shape:
        raise InputError(
            f"datum must be one elevation, and ground must have one depth for each of the {x.size} columns"
        )
    return {"datum": float(height.item()), "ground": depths}


def on_grid(name: str, values: ArrayLike, x: ArrayLike, z: ArrayLike) -> dict[str, Array]:
    """Check values against their axes, and return all three in a dictionary under ``name``, ``x`` and ``z``."""
    grid, along, down = finite(name, values), ascending_axis("x", x), ascending_axis("z", z)
    if grid.shape != (along.size, down.size):
        raise InputError(f"{name} has shape {grid.shape}, but x and z make {(along.size, down.size)}")
    return {name: grid, "x": along, "z": down}


def ground_of(model: VelocityModel) -> Array:
    """The depth in metres of the ground below the datum at each column; zeros if the ground is level."""
    return np.zeros(model.x.size) if model.ground is None else model.ground


def below_ground(model: VelocityModel) -> Array:
    """The depth in metres of each cell below the ground, ``(nx, nz)``; zero above it."""
    return np.maximum(model.z - ground_of(model)[:, None], 0)


def on_cells_of(model: VelocityModel, other: VelocityModel) -> Array:
    """The velocity of ``other`` at the position and the depth below the ground of each cell of ``model``."""
    depths = below_ground(model) + np.interp(model.x, other.x, ground_of(other))[:, None]
    columns = interpolation_matrix(other.x, model.x) @ other.velocity
    return np.array([np.interp(own, other.z, column) for own, column in zip(depths, columns, strict=True)])


def part_of(model: VelocityModel, first: float, last: float) -> VelocityModel:
    """The columns from ``first`` to ``last`` metres, and a margin for the waves that pass those ends."""
    start, stop = np.searchsorted(model.x, np.array([first, last]) + _MARGIN * np.array([first - last, last - first]))
    own = slice(max(start - 1, 0), stop + 1)
    ground = None if model.ground is None else model.ground[own]
    return with_each_field(model, lambda values: values[own], model.x[own], model.z, datum=model.datum, ground=ground)


def _positions_or_distances(x: Array, line: MapLine, extent: tuple[float, float], role: str) -> Array:
    """The positions of a model that has no place on the map, whose ``x`` may be positions or distances.

    The reading that covers more of the survey is used. If both cover half of it, ``x`` is taken as positions, with a
    warning.
    """
    readings = x, x + (line.origin or 0.0)
    overlaps = [min(one[-1], extent[1]) - max(one[0], extent[0]) for one in readings]
    if min(overlaps) < 0.5 * (extent[1] - extent[0]):
        return readings[int(np.argmax(overlaps))]
    warn(
        f"the x of the {role} could be either the position or the distance along the line, and was taken as the "
        f"position; if it is the distance, add {line.origin:.10g} m to x",
        RomWarning,
        stacklevel=4,
    )
    return x


def on_line(model: VelocityModel, line: MapLine, extent: tuple[float, float], role: str) -> VelocityModel:
    """The model with its ``x`` in a survey's positions. A model that covers under half of the survey is refused."""
    if not isinstance(model, VelocityModel):
        raise InputError(f"the {role} must be a VelocityModel, not a {type(model).__name__}")
    x, order = model.x, slice(None)
    # A model with no place on the map is in the survey's positions already.
    if model.line not in (line, MapLine()) and abs(np.cos(model.line.angle - line.angle)) > 0.9:
        x = line.position(*model.line.to_map(x))
        order = slice(None, None, 1 if x[-1] >= x[0] else -1)
        x = x[order]
    line = line.over(extent)
    if model.line == MapLine() and line.origin and x.size > 1:
        x = _positions_or_distances(x, line, extent, role)
    if x.size > 1 and min(x[-1], extent[1]) - max(x[0], extent[0]) < 0.5 * (extent[1] - extent[0]):
        raise InputError(
            f"the {role} covers {line.name_range(x[0], x[-1], '.7g')} along the line, which is under half of the "
            f"survey's {line.name_range(*extent, '.7g')}; give it in the survey's coordinates"
        )
    ground = None if model.ground is None else model.ground[order]
    return with_each_field(model, lambda values: values[order], x, model.z, line=line, datum=model.datum, ground=ground)
