"""Conversion between velocity and impedance, which is what a trace measures."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.survey.physics import WATER_DENSITY, WATER_VELOCITIES, Density, rock_density

_VELOCITIES = np.geomspace(30.0, 30_000.0, 2000)


def impedance_of(law: Density, velocity: Array, top: Array) -> Array:
    """Impedance in kg/(m² s). If the surface velocity ``top`` is that of water, any layer as slow counts as water."""
    return velocity * np.where(_is_water(top) & (velocity <= 1.01 * top), WATER_DENSITY, rock_density(law, velocity))


def velocity_of(law: Density, impedance: Array, top: Array) -> Array:
    """The reverse of :func:`impedance_of`. An impedance between water's and the slowest rock's is a mix of the two."""
    if law == "constant":
        return impedance / WATER_DENSITY
    table = np.log(_VELOCITIES * rock_density(law, _VELOCITIES))
    if (np.diff(table) <= 0).any():
        raise InputError(
            "under this density law, impedance does not rise with velocity everywhere, so it cannot be converted to "
            "velocity; give a law for which density times velocity always increases"
        )
    velocity = np.exp(np.interp(np.log(impedance), table, np.log(_VELOCITIES)))
    return np.where(_is_water(top), np.maximum(velocity, top), velocity)


def _is_water(top: Array) -> Array:
    return (top >= WATER_VELOCITIES[0]) & (top <= WATER_VELOCITIES[1])
