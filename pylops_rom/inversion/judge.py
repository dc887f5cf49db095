"""The one judge of models, whatever proposed them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.assessment import NOISY
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.inversion.sea.stage import Stage
from pylops_rom.mappings.vertical_time import Subsurface
from pylops_rom.modelling.traveltimes import first_arrivals
from pylops_rom.survey import Picks, VelocityModel

# A model explains the waveforms if it leaves under this part of the reflections' energy, beyond the noise. The noise
# is measured only roughly, so it counts half again, and the part is kept within these misfits.
_LEFT_OF_REFLECTIONS, _NOISE_MARGIN, _MISFIT_RANGE = 0.15, 1.5, (0.05, 0.3)
_CONTRADICTS = 2.0  # Uncertainties. Rays and waves differ by up to this in a true model.
_STILL_CLOSE = 1.15  # Times the best misfit. Models far apart in velocity are often this close in a low band.
_ALIKE = 0.04  # Backgrounds this near end in the same model.
_BACKGROUND_FAILS = 0.8  # The misfit at which even a model without reflectors has not explained the direct wave.


@dataclass(frozen=True, eq=False)
class Proposal:
    """A model, and the name of the stage that it came from."""

    model: VelocityModel
    name: str

    @property
    def is_tomogram(self) -> bool:
        """Whether the model is one of first breaks."""
        return isinstance(self.model, Tomogram)


@dataclass
class Judge:
    """Compares models on the waveforms if those are acoustic and show the background, and else on the first breaks.

    ``findings`` say who lost to whom.
    """

    survey: ConditionedSurvey
    findings: list[Finding] = field(default_factory=list)

    def best(self, proposals: Sequence[Proposal]) -> Proposal:
        """The proposal that fits best; the first, if nothing can tell them apart."""
        if len(proposals) == 1:
            return proposals[0]
        waveforms, picks = self.survey.waveforms, self.survey.picks
        # Without low frequencies the waveforms reward reflectors in time, however wrong the background under them.
        if isinstance(waveforms, Waveforms) and (waveforms.quality.shows_background or not isinstance(picks, Picks)):
            data, misfits = "waveforms", [self._waveform_misfit(waveforms, one.model) for one in proposals]
        elif isinstance(picks, Picks):
            data, misfits = "first breaks", [first_break_misfit(picks, one.model) for one in proposals]
        else:
            return proposals[0]
        winner = proposals[int(np.argmin(misfits))]
        losers = [one.name for one in proposals if one.name != winner.name]
        self.findings += [found("outdone", stage=name, winner=winner.name, data=data) for name in losers]
        return winner

    def surviving(self, racers: Sequence[Subsurface], stage: Stage, most: int) -> list[int]:
        """Up to ``most`` models of a marine line that go on: those that differ, and fit nearly as the best does."""
        misfits = []
        for subsurface in racers:
            stage.plan_around(subsurface)
            misfits.append(max(stage.fit(subsurface).misfit - stage.data.noise_misfit, 0))
        kept: list[int] = []
        for one in np.argsort(misfits, kind="stable").tolist():
            differs = all(racers[one].distance_to(racers[other]) > _ALIKE for other in kept)
            kept += [one] * (differs and misfits[one] <= _STILL_CLOSE * min(misfits))
        return kept[:most]

    def overruling(self, model: VelocityModel, proposals: Sequence[Proposal]) -> Proposal | None:
        """The model of first breaks, if those contradict ``model``, which has failed to explain the waveforms.

        While they do not, it may still be the better one: it holds the reflectors.
        """
        rival = next((one for one in proposals if one.is_tomogram), None)
        if rival is None or not isinstance(picks := self.survey.picks, Picks):
            return None
        return (
            rival if first_break_misfit(picks, model) > first_break_misfit(picks, rival.model) + _CONTRADICTS else None
        )

    def _waveform_misfit(self, waveforms: Waveforms, model: VelocityModel) -> float:
        traces = self.survey.predictor.traces(waveforms.space.for_solver(waveforms.space.medium_of(model))).traces
        return waveforms.data.misfit(waveforms.residual(traces))


def first_break_misfit(picks: Picks, model: VelocityModel) -> float:
    """The mean size of a model's errors, in uncertainties. A few bad picks do not rule that."""
    return float(np.mean(np.abs(first_arrivals(model, picks) - picks.time) / picks.uncertainty))


def contradiction(tomogram: Tomogram, times: Array) -> list[Finding]:
    """A warning if another model's ``times`` fit the picks of ``tomogram`` plainly worse than its own do."""
    picks = tomogram.picks
    own, other = (np.abs(picks.time - tomogram.statics - values) for values in (tomogram.predicted, times))
    if np.mean((other - own) / picks.uncertainty) <= _CONTRADICTS:
        return []
    return [
        found("contradicted", ms=1e3 * float(np.sqrt(np.mean(other**2))), best=1e3 * float(np.sqrt(np.mean(own**2))))
    ]


def explains(waveforms: Waveforms, misfit: float, *, with_structure: bool) -> bool:
    """Whether a model with this misfit leaves little of what is neither noise nor direct wave."""
    if not with_structure:
        return misfit <= _BACKGROUND_FAILS
    noise = min(waveforms.data.noise_level, NOISY)
    allowed = np.clip(_LEFT_OF_REFLECTIONS * (waveforms.data.scattered_level**2 - noise**2), *np.square(_MISFIT_RANGE))
    return bool(beyond_noise(misfit, noise) ** 2 <= allowed)


def beyond_noise(misfit: float, noise: float) -> float:
    """The part of a misfit that a noise level cannot account for."""
    return float(np.sqrt(np.maximum(misfit**2 - _NOISE_MARGIN * noise**2, 0)))
