"""A velocity model with the rest of its physics."""

from pylops_rom.survey.model import VelocityModel
from pylops_rom.survey.physics import Physics, checked_physics


class Earth:
    """A velocity model together with its density, attenuation and sea floor.

    A :class:`Mapping` makes an earth, and a :class:`Term` is evaluated on one.

    Parameters
    ----------
    model
        The velocity in m/s. During an inversion its ``z`` is the depth below the ground or the sea surface.
    physics
        Density, attenuation and the sea floor; by default constant density and no attenuation.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> earth = rom.Earth(rom.read_model(2000.0), rom.Physics(q=80))
    >>> earth.model.velocity.tolist(), earth.physics.q
    ([[2000.0]], 80.0)
    """

    def __init__(self, model: VelocityModel, physics: Physics | None = None) -> None:
        self._given = model, checked_physics(physics)

    @property
    def model(self) -> VelocityModel:
        """The velocity model, in depth."""
        return self._given[0]

    @property
    def physics(self) -> Physics:
        """The density, the attenuation and the sea floor."""
        return self._given[1]
