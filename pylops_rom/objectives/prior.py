"""The distance of a model from a prior one."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.modelling.cells import Gradient
from pylops_rom.objectives.term import Term
from pylops_rom.survey import Earth
from pylops_rom.survey.prior import PriorModel

#: A model that is one deviation off everywhere then costs as much as a residual of 3 % in the waveforms. With
#: ten times that, a prior that is off by one and a half deviations spoils what a noisy streamer line resolves.
PRIOR_WEIGHT = 0.001


@dataclass(frozen=True, eq=False)
class PriorTerm(Term):
    """Half the mean square of the log of a model over a ``prior``, in that one's deviations. Water does not count."""

    prior: PriorModel

    def gradient(self, earth: Earth) -> tuple[float, Gradient]:
        """The value at an earth, and its gradient."""
        model, physics = earth.model, earth.physics
        velocity, deviation = self.prior.on(model)
        is_rock = True if physics.sea_floor is None else physics.rock_share(model) >= 1
        off = is_rock * np.log(model.velocity / velocity) / deviation
        slope = PRIOR_WEIGHT * off / deviation / model.velocity / off.size
        return PRIOR_WEIGHT * float(np.mean(off**2)) / 2, Gradient(slope)
