"""What was known of the earth before a survey."""

from dataclasses import dataclass

from pylops_rom.arrays import Array
from pylops_rom.survey.model import VelocityModel, on_cells_of


@dataclass(frozen=True, eq=False)
class PriorModel:
    """A ``model`` with one standard ``deviation`` of it in m/s, on a grid of its own."""

    model: VelocityModel
    deviation: VelocityModel

    def on(self, other: VelocityModel) -> tuple[Array, Array]:
        """The velocity in m/s, and its deviation as a fraction of that, in the cells of another model."""
        velocity = on_cells_of(other, self.model)
        return velocity, on_cells_of(other, self.deviation) / velocity
