"""One array's waveforms, made ready for the stages that use them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from pylops_rom.arrays import Array
from pylops_rom.conditioning.array_data import ArrayData
from pylops_rom.conditioning.assessment import (
    Assessment,
    assess_waveforms,
    echo_within_water,
    modelled_as_level,
    wavelength_of,
)
from pylops_rom.conditioning.design import make_design
from pylops_rom.conditioning.editing.misfires import sound_traces
from pylops_rom.conditioning.options import Options, velocity_bounds
from pylops_rom.conditioning.processing import processing_of
from pylops_rom.conditioning.quality import Quality
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.array.band_misfit import BandMisfit
from pylops_rom.inversion.array.coefficient_change import CoefficientChange
from pylops_rom.inversion.array.matching import SourceMatch
from pylops_rom.inversion.array.space import ModelSpace
from pylops_rom.survey import Gathers

# Any data fit some sponge a little. A sponge is accepted if it explains this fraction of the low frequencies, or if the
# direct image shows its echo: a fall of this much in log velocity, below this fraction of the record's length.
_SPONGE_EXPLAINS, _SPONGE_FALL, _SPONGE_BELOW = 0.5, 0.2, 0.2
# What is left of the echo would be imaged as slow rock, so the default lower bound is this fraction of the surface
# velocity.
_SLOWEST_UNDER_SPONGE = 0.95


@dataclass(frozen=True, eq=False)
class Waveforms:
    """The ``quality`` of the data, the ``space`` of models, and the ``findings`` that came up in preparing them."""

    quality: Quality
    space: ModelSpace
    findings: tuple[Finding, ...]
    _band_misfits: dict[float, BandMisfit] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, gathers: Gathers, options: Options) -> "Waveforms":
        """Calibrate and measure an array's gathers."""
        if not gathers.live.any():
            raise InputError("every trace is dead or empty, so there is nothing to invert")
        gathers, calibration, left_out = sound_traces(gathers, options)
        bounds = velocity_bounds(calibration.surface_velocity, options)
        design = make_design(gathers, calibration, options, bounds)
        data = replace(ArrayData.of(gathers, calibration, design, options.amplitude), mutes=options.mutes)
        if (options.water_depth or 0) >= (reach := calibration.surface_velocity * design.duration / 2):
            raise InputError(
                f"water_depth is {options.water_depth:g} m, but the traces are only long enough to reach "
                f"{reach:.4g} m, so nothing is left to find; check that water_depth is in metres"
            )
        # Only the direct image gets this far with processed traces: other runs have turned to first breaks.
        lost = filter(None, [processing_of(gathers)] if options.sweeps == 0 else [])
        hills = modelled_as_level(
            gathers.topography and gathers.topography.within(gathers.extent), wavelength_of(data)[0]
        )
        findings = (
            *left_out,
            *hills,
            *echo_within_water(data, options.water_depth),
        )
        space = ModelSpace(design, calibration, options, bounds, data.geometry.extent)
        waveforms = cls(
            Quality(data, bool(options.water_depth), *lost),
            space,
            findings,
        )
        return waveforms._without_sponge() if calibration.surface == "absorbing" and not options.solver else waveforms

    @property
    def data(self) -> ArrayData:
        """The calibrated traces."""
        return self.quality.data

    @cached_property
    def assessment(self) -> Assessment:
        """Everything that was measured of the survey."""
        return assess_waveforms(self.quality, self.findings, guided=self.space.options.initial is not None)

    @cached_property
    def _source_match(self) -> SourceMatch:
        return SourceMatch(self.data, self.space.options)

    def residual(self, predicted: Array) -> Array:
        """Observed minus predicted traces, after the source has been fitted again to this prediction."""
        return self.data.residual(self._source_match(predicted))

    @cached_property
    def coefficient_change(self) -> CoefficientChange:
        """The paper's formula, set up for these data."""
        return CoefficientChange(self.quality, self.space)

    @cached_property
    def direct_change(self) -> Array:
        """The direct image, as a change of log velocity from the constant medium."""
        return self.coefficient_change(self.data.residual(self.data.direct_wave), self.data.constant_blocks)

    def band_misfit(self, cutoff: float) -> BandMisfit:
        """The misfit of a residual below ``cutoff``, which is built once for each cutoff."""
        if cutoff not in self._band_misfits:
            self._band_misfits[cutoff] = BandMisfit(self.quality, cutoff)
        return self._band_misfits[cutoff]

    def _without_sponge(self) -> "Waveforms":
        data, space, options = self.data, self.space, self.space.options
        cleaned = replace(self.quality, data=data.without_sponge_echo())
        assert cleaned.data.sponge is not None
        deep = space.grid.traveltime > _SPONGE_BELOW * data.design.duration
        falls = self.direct_change[:, deep].mean() < -_SPONGE_FALL
        if not (falls or cleaned.data.sponge.explained > _SPONGE_EXPLAINS):
            return self
        slowest = _SLOWEST_UNDER_SPONGE * data.calibration.surface_velocity
        slowest = min(slowest, options.initial.velocity.min()) if options.initial else slowest
        bounds = options.bounds or (slowest, space.bounds[1])
        echo = {"thickness": cleaned.data.sponge.thickness, "frequency": cleaned.sponge_frequency}
        findings = (*self.findings, found("sponge", **echo, slowest=bounds[0]))
        return Waveforms(cleaned, replace(space, bounds=bounds), findings)
