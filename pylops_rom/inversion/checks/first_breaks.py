"""The error bar of a model that rests on first breaks. docs/uncertainty.md has the method."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.findings import Finding
from pylops_rom.inversion.checks.uncertainty import DEEPEST, ErrorBar, Fields, unseen
from pylops_rom.inversion.first_breaks.shadow import Shadows
from pylops_rom.inversion.first_breaks.slow_layers import Mended
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.interpolation import interpolation_matrix
from pylops_rom.survey.model import ground_of


@dataclass(frozen=True, kw_only=True)
class FirstBreakWeights:
    """The standard deviation of log velocity per unit of each field of :class:`FirstBreakEvidence`."""

    # Fitted, for the background
    least: float = 0.018
    slow_layers: float = 0.021
    # and for the detail.
    thin_beds: float = 0.04
    # Set, not fitted. The spread is already a standard deviation, so the squares of its two weights add up to one.
    spread: float = 0.6
    spread_detail: float = 0.8
    apart: float = 0.5
    rival: float = 0.6
    shadow: float = 0.07
    mended: float = 0.2
    refused: float = 1.0
    unseen: float = 0.2


FIRST_BREAK_WEIGHTS = FirstBreakWeights()


@dataclass(frozen=True, eq=False)
class FirstBreakEvidence:
    """The evidence of error in a ``model`` from the picks of ``tomogram``, whose rays go down to ``illuminated``.

    ``mended`` holds any correction that the early arrivals made to the model.
    """

    model: VelocityModel
    tomogram: Tomogram
    illuminated: Array
    mended: Mended | None = None

    def findings(self) -> list[Finding]:
        """The findings on what the early arrivals corrected, and on the shadow zones that remain."""
        return [
            *(self.mended.findings if self.mended else ()),
            *self._shadows.findings(self.tomogram.x, self._measured),
        ]

    def error_bar(self, weights: FirstBreakWeights = FIRST_BREAK_WEIGHTS) -> ErrorBar:
        """The error bar, with the fitted weights unless others are given."""
        return self.fields().weighed(weights)

    def fields(self) -> Fields:
        """The fields of evidence: the tomogram's spread, and the errors that its rays cannot show."""
        model, tomogram, ground = self.model, self.tomogram, ground_of(self.model)
        spread, everywhere = self._on_model(tomogram.spread / tomogram.velocity), np.ones_like(model.velocity)
        below, reach = np.maximum(model.z - ground[:, None], 0), np.maximum(self.illuminated - ground, 0)
        # Rays go round slow layers, so the spread knows nothing of them.
        depth = np.minimum(below / (np.quantile(reach, 0.9) or np.inf), DEEPEST)
        # Another model that fits the picks as well shows how much they leave open.
        apart = np.log(model.velocity / tomogram.sample(model.x, model.z))
        rival = tomogram.rival.sample(model.x, model.z) / model.velocity - 1 if tomogram.rival else 0 * apart
        for one in tomogram.refractors:
            z, deviation, jump = (
                np.interp(model.x, one.x, own)[:, None]
                for own in (one.z, one.uncertainty, one.velocity_below - one.velocity_above)
            )
            rival = np.maximum(
                np.abs(rival), np.abs(jump) / model.velocity * np.exp(-(((model.z - z) / deviation) ** 2) / 4)
            )
        shadow = self._on_model(self._shadows.field() * (1 - self._measured[:, None]))
        # Flat layers recover most but not all of what the rays missed, so a fraction of their change counts as error.
        mended = refused = 0 * apart
        if self.mended:
            mended, refused = self._on_model(self.mended.change), self._on_model(self.mended.refused)
        return Fields(
            {"least": everywhere, "slow_layers": depth, "spread": spread, "unseen": unseen(below, reach)}
            | {"shadow": shadow, "mended": mended, "refused": refused},
            {"thin_beds": everywhere, "spread_detail": spread, "apart": apart, "rival": rival},
        )

    @cached_property
    def _shadows(self) -> Shadows:
        return Shadows(self.tomogram)

    @property
    def _measured(self) -> Array:
        return self.mended.measured if self.mended else np.zeros(self.tomogram.x.size)

    def _on_model(self, field: Array) -> Array:
        """Interpolate a field from the tomogram's grid to the model's."""
        along, down = (interpolation_matrix(getattr(self.tomogram, axis), getattr(self.model, axis)) for axis in "xz")
        return along @ field @ down.T
