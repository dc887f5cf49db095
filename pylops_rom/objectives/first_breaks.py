"""The misfit of first breaks."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.modelling.cells import Gradient
from pylops_rom.modelling.traveltimes import Traveltimes
from pylops_rom.objectives.term import Term
from pylops_rom.survey import Earth, Picks, VelocityModel

#: With this weight, picks that are all off by one uncertainty cost 0.02, as a waveform residual of 20 % does.
PICK_WEIGHT = 0.05


class FirstBreakTerm(Term):
    """The misfit of picks: the weighted mean of √(1 + r²) − 1, where r is a pick's error divided by its uncertainty.

    A few bad picks cannot dominate this mean. Uncertainties are raised to at least ``least_uncertainty`` seconds.
    ``spacing`` is that of the ray mesh.
    """

    def __init__(self, picks: Picks, least_uncertainty: float = 0.0, spacing: float | None = None) -> None:
        self._picks, self._spacing = picks, spacing
        self._uncertainty = np.maximum(picks.uncertainty, least_uncertainty)
        self._last: tuple[VelocityModel, Traveltimes] | None = None

    def gradient(self, earth: Earth) -> tuple[float, Gradient]:
        """The value and its gradient, from one tracing of the rays."""
        model = earth.model
        times, adjoint = self._traveltimes(model).with_adjoint(model.velocity, model.thomsen)
        off = (times - self._picks.time) / self._uncertainty
        slope = PICK_WEIGHT * off / np.hypot(1, off) / self._uncertainty / off.size
        return self.of_errors(times - self._picks.time), adjoint(slope)

    def __call__(self, earth: Earth) -> float:
        """The value alone, which needs only the traveltimes."""
        model = earth.model
        return self.of_errors(self._traveltimes(model)(model.velocity, model.thomsen) - self._picks.time)

    def of_errors(self, errors: Array) -> float:
        """The value for the given traveltime ``errors``, in seconds."""
        return PICK_WEIGHT * float(np.mean(np.hypot(1, errors / self._uncertainty)) - 1)

    def _traveltimes(self, model: VelocityModel) -> Traveltimes:
        last = self._last
        if last is None or not (np.array_equal(last[0].x, model.x) and np.array_equal(last[0].z, model.z)):
            last = self._last = model, Traveltimes(model, self._picks, self._spacing)
        return last[1]
