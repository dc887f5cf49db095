"""The distance of a model from a prior one."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.modelling.cells import Gradient
from pylops_rom.objectives.term import Term
from pylops_rom.survey import Earth
from pylops_rom.survey.prior import PriorModel

#: With this weight, a model that is one standard deviation off everywhere costs as much as a waveform residual of 3 %.
#: With ten times the weight, a prior that is off by 1.5 deviations spoils what a noisy streamer line resolves.
PRIOR_WEIGHT = 0.001


@dataclass(frozen=True, eq=False)
class PriorTerm(Term):
    """Half the weighted mean square of ``ln(v / v_prior)``, in the prior's standard deviations. Water is left out."""

    prior: PriorModel

    def gradient(self, earth: Earth) -> tuple[float, Gradient]:
        """The value at an earth, and its gradient."""
        model, physics = earth.model, earth.physics
        velocity, deviation = self.prior.on(model)
        is_rock = True if physics.sea_floor is None else physics.rock_share(model) >= 1
        off = is_rock * np.log(model.velocity / velocity) / deviation
        slope = PRIOR_WEIGHT * off / deviation / model.velocity / off.size
        return PRIOR_WEIGHT * float(np.mean(off**2)) / 2, Gradient(slope)
