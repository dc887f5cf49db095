"""The physics of the waves apart from velocity: density, attenuation and the kind of source."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, positive
from pylops_rom.errors import InputError
from pylops_rom.survey.interpolation import interpolation_matrix
from pylops_rom.survey.model import VelocityModel, on_grid
from pylops_rom.survey.sea_floor import SeaFloor, cell_edges

WATER_DENSITY = 1000.0
GARDNER_EXPONENT = 0.25
#: The range of the velocity of water in m/s, from cold fresh water to warm brine.
WATER_VELOCITIES = (1400.0, 1570.0)
_LEAST_Q = 5.0
_SAME_WATER = 0.01  # The water ends where the velocity differs from that at the surface by this fraction.


def gardner(velocity: ArrayLike) -> Array:
    r"""The density of sedimentary rock, from its velocity by Gardner's relation.

    Parameters
    ----------
    velocity
        The velocity in m/s, of any shape.

    Returns
    -------
    numpy.ndarray
        The density :math:`310\,v^{1/4}` in kg/m³, of the same shape.

    References
    ----------
    Gardner, G. H. F., Gardner, L. W. and Gregory, A. R. (1974). Formation velocity and density: the diagnostic basics
    for stratigraphic traps. Geophysics, 39, 770-780.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> round(float(rom.gardner(2500.0)))
    2192
    """
    return 310.0 * np.sqrt(np.sqrt(velocity))


@dataclass(frozen=True, eq=False)
class DensityModel:
    """Density on a rectangular grid, water included. Beyond the grid, the values at its edges continue unchanged.

    Parameters
    ----------
    density
        ``(nx, nz)`` in kg/m³. Every value must be at least 100.
    x, z
        Ascending position along the line and depth in metres, ``(nx,)`` and ``(nz,)``.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> density = rom.DensityModel([[1000.0, 2200.0]], x=[0.0], z=[0.0, 100.0])
    >>> model = rom.VelocityModel([[1500.0, 2000.0, 2500.0]], x=[0.0], z=[0.0, 50.0, 200.0])
    >>> rom.Physics(density).density_of(model).tolist()
    [[1000.0, 1600.0, 2200.0]]
    """

    density: Array = field(repr=False)
    x: Array = field(repr=False)
    z: Array = field(repr=False)

    def __post_init__(self) -> None:
        vars(self).update(on_grid("density", self.density, self.x, self.z))
        _check_density(self.density)

    def sample(self, x: ArrayLike, z: ArrayLike) -> Array:
        """Density in kg/m³, ``(len(x), len(z))``, at positions and depths in metres, by linear interpolation."""
        return interpolation_matrix(self.x, x) @ self.density @ interpolation_matrix(self.z, z).T


class MayBePowerLaw:
    """A density law that knows whether density goes as a power of velocity. That spares differencing it."""

    @property
    def exponent(self) -> float | None:
        """The power, or None if the law is no power law."""
        return None


#: A name, a function from the rock's velocity in m/s to its density in kg/m³, or a model.
Density: TypeAlias = Literal["constant", "gardner"] | Callable[[Array], Array] | DensityModel


@dataclass(frozen=True)
class Physics:
    """The physics of the waves apart from velocity: density, attenuation, the kind of source and the sea floor.

    Parameters
    ----------
    density
        ``"gardner"``, ``"constant"``, a function from velocity in m/s to density in kg/m³, or a :class:`DensityModel`.
        Gardner's relation or a function applies only to the rock, and water has 1000 kg/m³.
    q
        The rock's quality factor at the wavelet's peak frequency, which must be 5 or more. None or ``inf`` means no
        attenuation. Water never attenuates.
    point_source
        Whether the source is a point in three dimensions, and not a line across the section.
    sea_floor
        The depth at which the water ends. By default, a model with the velocity of water at its surface is taken to be
        water down to where its velocity first changes by 1 %.

    References
    ----------
    Gardner, G. H. F., Gardner, L. W. and Gregory, A. R. (1974). Formation velocity and density: the diagnostic basics
    for stratigraphic traps. Geophysics, 39, 770-780.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[1500.0, 1500.0, 2500.0]], x=[0.0], z=[0.0, 100.0, 200.0])
    >>> rom.Physics().density_of(model).round().tolist()
    [[1000.0, 1000.0, 2192.0]]
    """

    density: Density = "gardner"
    q: float | None = None
    point_source: bool = False
    sea_floor: SeaFloor | None = None

    def __post_init__(self) -> None:
        check_density(self.density)
        vars(self).update(q=checked_q(self.q))

    @property
    def is_plain(self) -> bool:
        """Whether the density is constant and there is no attenuation, so that only velocity shapes the waves."""
        return self.density == "constant" and self.q is None

    def under(self, model: VelocityModel) -> "Physics":
        """The same physics with the sea floor taken from ``model``, unless it has a sea floor already.

        The sea floor then stays in place when the model changes.
        """
        return self if self.sea_floor is not None else replace(self, sea_floor=water_in(model))

    def rock_share(self, model: VelocityModel) -> Array:
        """The fraction of each cell of a model that is rock and not water, from 0 to 1, ``(nx, nz)``."""
        return 1 - (self.sea_floor or water_in(model)).wet_share(model.x, model.z)

    def density_of(self, model: VelocityModel) -> Array:
        """Density in kg/m³ on a model's grid, ``(nx, nz)``."""
        if isinstance(self.density, DensityModel):
            return self.density.sample(model.x, model.z)
        rock = self.rock_share(model)
        return rock * rock_density(self.density, model.velocity) + (1 - rock) * WATER_DENSITY

    def density_slope(self, model: VelocityModel) -> Array:
        """The derivative of each cell's density with respect to its velocity, in kg/m³ per m/s, ``(nx, nz)``."""
        if isinstance(self.density, DensityModel):
            return np.zeros(model.velocity.shape)
        above, below = (rock_density(self.density, model.velocity * (1 + step)) for step in (1e-5, -1e-5))
        return self.rock_share(model) * (above - below) / (2e-5 * model.velocity)


def rock_density(law: Density, velocity: Array) -> Array:
    """The density in kg/m³ that a law gives rock of ``velocity``."""
    if law == "constant":
        return np.full(velocity.shape, WATER_DENSITY)
    if isinstance(law, DensityModel):
        raise InputError(
            "density must follow from velocity here, so a DensityModel cannot be used; "
            "give 'gardner', 'constant' or a function of velocity"
        )
    density = np.broadcast_to(np.asarray(gardner(velocity) if isinstance(law, str) else law(velocity)), velocity.shape)
    _check_density(density)
    return density


def exponent_of(law: Density) -> float | None:
    """The power of velocity that the rock's density goes as, if the law is known to be a power law."""
    if isinstance(law, str):
        return GARDNER_EXPONENT if law == "gardner" else 0.0
    return law.exponent if isinstance(law, MayBePowerLaw) else None


def check_density(density: object) -> None:
    """Refuse a density that is not a known name, a function or a :class:`DensityModel`."""
    if not (callable(density) or isinstance(density, DensityModel) or str(density) in ("constant", "gardner")):
        raise InputError(
            f"density must be 'gardner', 'constant', a function of velocity or a DensityModel, not {density!r:.60}"
        )


def checked_q(q: float | None) -> float | None:
    """Return the quality factor, or None if it is infinite. Refuse one that is too low to model."""
    if q is None or q == np.inf:
        return None
    if positive("q", q) < _LEAST_Q:
        raise InputError(f"q is {q:g}, but a quality factor under {_LEAST_Q:g} cannot be modelled; give Q, not 1/Q")
    return float(q)


def water_in(model: VelocityModel) -> SeaFloor:
    """The sea floor under the water at the top of a model. Its depth is zero where there is no water."""
    top = model.velocity[:, :1]
    wet = np.logical_and.accumulate(np.abs(model.velocity / top - 1) < _SAME_WATER, axis=1)
    wet &= (top >= WATER_VELOCITIES[0]) & (top <= WATER_VELOCITIES[1])
    rows = wet.sum(axis=1)
    return SeaFloor(model.x, np.where(rows > 0, np.maximum(cell_edges(model.z)[rows], 0), 0))


def _check_density(density: Array) -> None:
    if not (np.isfinite(density).all() and density.min() >= 100):
        raise InputError(
            f"density must be finite and at least 100 kg/m³, but it runs from {density.min():g} to {density.max():g}; "
            "give it in kg/m³, not g/cm³"
        )


#: Constant density, no attenuation, and line sources.
PLAIN = Physics("constant")


def checked_physics(physics: Physics | None) -> Physics:
    """Check a ``physics`` argument. None stands for constant density, no attenuation and line sources."""
    if physics is not None and not isinstance(physics, Physics):
        raise InputError(f"physics must be a Physics, such as Physics('gardner', q=80), not a {type(physics).__name__}")
    return physics or PLAIN
