"""What the two imaging methods share: the background, the band and the grid."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.correlation import Correlation
from pylops_rom.imaging.reflections import Source
from pylops_rom.survey import VelocityModel

#: The solver cells in one step of the image along the line. Images vary more slowly sideways than with depth.
COLUMN_STRIDE = 2


@dataclass(frozen=True, eq=False)
class Scene:
    """The set-up of an image on the axes ``x`` and ``z``, for sensors ``step`` metres apart and ``memory`` bytes."""

    background: VelocityModel
    source: Source
    pulse: Correlation
    step: float
    x: Array
    z: Array
    memory: float

    @property
    def spacing(self) -> float:
        """The solver's cell size in metres."""
        return step_of(self.z)


def vertical_times(velocity: Array, z: Array) -> Array:
    """One-way times from the surface to the evenly spaced depths ``z``, which are the last axis of ``velocity``."""
    slowness = 1 / velocity
    return step_of(z) * (np.cumsum(slowness, axis=-1) - (slowness + slowness[..., :1]) / 2)
