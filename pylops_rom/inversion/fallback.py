"""The marine stages as a reserve for an array whose waveforms the reduced model's stages do not explain.

The usual cause is density, which those stages read as velocity.
"""

from dataclasses import dataclass, replace
from functools import cached_property

from pylops_rom.conditioning.first_breaks.survey import FirstPass
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.errors import InputError
from pylops_rom.findings import found
from pylops_rom.inversion.conditioned import ConditionedSurvey, LineBreaks, refusal
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.inversion.judge import beyond_noise
from pylops_rom.inversion.protocols import Start
from pylops_rom.inversion.result import Inversion
from pylops_rom.inversion.sea.calibration import Calibration, is_submerged
from pylops_rom.inversion.sea.problem import Race
from pylops_rom.inversion.sea.readings import SeaFit
from pylops_rom.inversion.sea.stage import Work
from pylops_rom.inversion.starts.first_breaks import FirstBreakTomography
from pylops_rom.inversion.starts.marine import MeanProfile, ProfileSearch
from pylops_rom.io.checkpoint import Checkpoint
from pylops_rom.modelling.parallel import Executor, Progress, single_threaded_blas
from pylops_rom.survey import GatherSource, Surface
from pylops_rom.survey.gathers import topography_of
from pylops_rom.survey.physics import WATER_VELOCITIES

_MUCH_LEFT = 0.13  # A misfit beyond the noise.
_ACOUSTIC = 0.1  # The misfit beyond noise of near traces that are acoustic.


def leaves_much(result: Inversion) -> bool:
    """Whether a model has left waveforms unexplained that a model with density might explain."""
    if result.rests_on == "waveforms":
        assert result.assessment is not None
        left = beyond_noise(result.misfit, result.assessment.noise_level)
        has_cause = any(one.kind == "water_too_deep" for one in result.findings)
        return left > _MUCH_LEFT and not has_cause
    kinds = ("first_breaks_alone", "waveforms_failed")
    reasons = [one.numbers["reason"] for one in result.findings if one.kind in kinds]
    return any(one.kind != "ground_roll" for one in reasons)


@dataclass
class Reserve:
    """The marine stages under an array's own top. They are tried once."""

    source: GatherSource
    options: Options
    breaks: LineBreaks
    checkpoint: Checkpoint
    executor: Executor | None
    progress: Progress
    _tried: bool = False

    def __call__(self, result: Inversion) -> Inversion | None:
        """A model that explains much that ``result`` leaves, or is surer where that is doubtful for no known cause."""
        assert result.verdict is not None
        is_unsure = result.verdict.doubtful and not result.warnings and result.rests_on == "waveforms"
        if self._tried or not self._is_allowed or not (is_unsure or leaves_much(result)):
            return None
        self._tried = True
        with single_threaded_blas():
            if (marine := self._calibration(result)) is None:
                return None
            survey = ConditionedSurvey(None, marine.line.options, self.breaks, marine=marine, executor=self.executor)
            starts: list[Start] = [MeanProfile(result, result.start), ProfileSearch()]
            if result.tomogram is None and isinstance(tomogram := self.breaks.tomogram, Tomogram):
                starts.append(MeanProfile(tomogram, FirstBreakTomography.name))
            raced = Race(survey, self.checkpoint, self.progress, [found("reserve")]).result(starts)
        assert raced.verdict is not None
        has_failed = any(one.kind in ("sea_unexplained", "no_better") for one in raced.findings)
        is_surer = raced.verdict.background_error < result.verdict.background_error
        return raced if not has_failed and (is_surer or leaves_much(result)) else None

    @cached_property
    def _is_allowed(self) -> bool:
        options = self.options
        ruled_out = options.marine is False or options.of_the_reduced_model or options.sweeps or options.initial
        return not (ruled_out or options.surface == "absorbing" or topography_of(self.source))

    def _calibration(self, result: Inversion) -> Calibration | None:
        """None if the near traces are not acoustic."""
        if not isinstance(first := self.breaks.first_pass, FirstPass):
            return None
        options, measured = self.options, result.assessment
        surface: Surface = options.surface or ("free" if is_submerged(self.source) else "rigid")
        if measured is not None and measured.waveforms:
            surface = measured.surface
        if surface == "absorbing":
            return None
        # The first breaks give the top: a loud echo from a shallow floor can pass for the direct wave.
        top = options.surface_velocity or first.surface_velocity
        is_water = surface == "free" or WATER_VELOCITIES[0] <= top <= WATER_VELOCITIES[1]
        options = replace(options, surface=surface, surface_velocity=options.surface_velocity if is_water else top)
        try:
            line, work = MarineLine.measure(self.source, options), Work(self.executor)
            sea = SeaFit(line, work).resumed(self.checkpoint, "reserve")
        except InputError as error:
            refusal(error)
            return None
        return Calibration(line.fired_at(sea.onset), sea, work) if sea.misfit < _ACOUSTIC else None
