"""What was known of the earth before a survey."""

from dataclasses import dataclass

from pylops_rom.arrays import Array
from pylops_rom.survey.model import VelocityModel, on_cells_of


@dataclass(frozen=True, eq=False)
class PriorModel:
    """A prior velocity ``model``, and its standard ``deviation`` in m/s, which has a grid of its own."""

    model: VelocityModel
    deviation: VelocityModel

    def on(self, other: VelocityModel) -> tuple[Array, Array]:
        """The prior velocity in m/s in the cells of another model, and its deviation as a fraction of that velocity."""
        velocity = on_cells_of(other, self.model)
        return velocity, on_cells_of(other, self.deviation) / velocity
