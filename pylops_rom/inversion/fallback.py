"""The fallback with density: the marine method, for an array whose waveforms the reduced model does not explain.

The usual cause is density contrasts, which the reduced model mistakes for velocity contrasts.
"""

from dataclasses import replace

from pylops_rom.conditioning.assessment import Assessment
from pylops_rom.conditioning.first_breaks.survey import FirstPass
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.conditioning.trace_list import is_submerged
from pylops_rom.errors import InputError
from pylops_rom.findings import found
from pylops_rom.inversion.array.refinement import USUAL_ITERATIONS
from pylops_rom.inversion.checks.reach import beyond_noise
from pylops_rom.inversion.conditioned import ConditionedSurvey, reason_for_first_breaks
from pylops_rom.inversion.engine import solve
from pylops_rom.inversion.first_breaks.line_breaks import refusal
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.inversion.protocols import Start
from pylops_rom.inversion.recipe import Recipe
from pylops_rom.inversion.result import Inversion
from pylops_rom.inversion.sea.calibration import Calibration, calibrated
from pylops_rom.inversion.sea.problem import SeaProblem
from pylops_rom.inversion.starts.first_breaks import FirstBreakTomography
from pylops_rom.inversion.starts.marine import MeanProfile, ProfileSearch
from pylops_rom.inversion.tiling import Line
from pylops_rom.survey import Surface
from pylops_rom.survey.gathers import topography_of
from pylops_rom.survey.physics import WATER_VELOCITIES

_MUCH_LEFT = 0.13  # The misfit beyond noise above which the fallback is tried.
_ACOUSTIC = 0.1  # Near traces count as acoustic if their misfit beyond noise is below this.


class WithDensity:
    """Inverts a line again as a :class:`SeaProblem`, under the line's own kind of surface.

    It does nothing if the caller has asked for the reduced model, or has chosen the steps.
    """

    def __init__(self, line: Line, recipe: Recipe) -> None:
        self._line, self._recipe, options = line, recipe, line.options
        self._calibrations: list[Calibration | None] = []
        # With so few iterations the misfit is large on any data, and says nothing about density.
        is_hurried = (options.sweeps or USUAL_ITERATIONS) < USUAL_ITERATIONS
        ruled_out = options.marine is False or options.of_the_reduced_model or recipe.has_own_steps or is_hurried
        if ruled_out or line.source is None or topography_of(line.source):
            self._calibrations.append(None)

    def can_take_over(self, measured: Assessment | None) -> bool:
        """Whether the fallback can run: nothing rules it out, and the near traces are acoustic."""
        if not self._calibrations:
            self._calibrations.append(self._calibrated(measured))
        return self._calibrations[0] is not None

    def better_than(self, result: Inversion) -> Inversion | None:
        """The fallback's result if it improves on ``result``, and else None.

        It improves on a result that leaves much of the data unexplained if it explains them. It improves on one that is
        doubtful for no known cause if its background is more certain.
        """
        assert result.verdict is not None
        if result.assessment is not None and result.assessment.physics is not None:
            return None
        is_unsure = result.verdict.doubtful and not result.warnings and result.rests_on == "waveforms"
        if not ((is_unsure or _leaves_much(result)) and self.can_take_over(result.assessment)):
            return None
        line, marine = self._line, self._calibrations[0]
        assert marine is not None
        starts: list[Start] = [MeanProfile(result, result.start)]
        if self._recipe.starts is None and line.options.initial is None:
            starts.append(ProfileSearch())
            if result.tomogram is None and isinstance(tomogram := line.breaks.tomogram, Tomogram):
                starts.append(MeanProfile(tomogram, FirstBreakTomography.name))
        survey = ConditionedSurvey(None, marine.line.options, line.breaks, marine=marine, source=line.source)
        recipe = replace(self._recipe, starts=(*starts, *(self._recipe.starts or ())))
        other = solve(SeaProblem(survey, recipe, line.running))
        assert other.verdict is not None
        has_failed = any(one.kind in ("sea_unexplained", "no_better") for one in other.findings)
        is_surer = other.verdict.background_error < result.verdict.background_error
        if has_failed or not (is_surer or _leaves_much(result)):
            return None
        return replace(other, findings=(found("reserve"), *other.findings))

    def _calibrated(self, measured: Assessment | None) -> Calibration | None:
        source, options, running = self._line.source, self._line.options, self._line.running
        assert source is not None
        surface: Surface = options.surface or ("free" if is_submerged(source) else "rigid")
        if measured is not None and measured.waveforms:
            surface = measured.surface
        if surface == "absorbing" or not isinstance(first := self._line.breaks.first_pass, FirstPass):
            return None
        # Take the surface velocity from the first breaks: a strong shallow reflection can pass for the direct wave.
        top = options.surface_velocity or first.surface_velocity
        is_water = surface == "free" or WATER_VELOCITIES[0] <= top <= WATER_VELOCITIES[1]
        options = replace(options, surface=surface, surface_velocity=options.surface_velocity if is_water else top)
        # What the reduced model has left unexplained would be taken for η.
        options = replace(options, anisotropy=False)
        try:
            marine = calibrated(MarineLine.measure(source, options), running.executor, running.checkpoint, "reserve")
        except InputError as error:
            refusal(error)
            return None
        return marine if marine.fitted.misfit < _ACOUSTIC else None


def _leaves_much(result: Inversion) -> bool:
    """Whether a model has left waveforms unexplained that a model with density might explain."""
    if result.rests_on != "waveforms":
        return reason_for_first_breaks(result.findings).kind not in ("ground_roll", "not_updated")
    assert result.assessment is not None
    has_cause = any(one.kind == "water_too_deep" for one in result.findings)
    return beyond_noise(result.misfit, result.assessment.noise_level) > _MUCH_LEFT and not has_cause
