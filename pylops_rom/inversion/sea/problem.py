"""A marine line for the engine: several starts take the cheap low bands, and the best goes on to the higher ones."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.first_breaks.checks import usable_picks
from pylops_rom.conditioning.first_breaks.thinning import fewer_picks
from pylops_rom.conditioning.running import Running
from pylops_rom.conditioning.sea.weights import Selection
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.checks.conclusion import concluded
from pylops_rom.inversion.checks.timing import Timing
from pylops_rom.inversion.checks.uncertainty import WaveformEvidence
from pylops_rom.inversion.checks.verdict import Target
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.problem import Candidate, Descent, Problem
from pylops_rom.inversion.protocols import Start, Update
from pylops_rom.inversion.recipe import Recipe
from pylops_rom.inversion.result import Inversion, Sweep
from pylops_rom.inversion.sea.anisotropy import SeekEta, SetDelta
from pylops_rom.inversion.sea.band import SeaBand
from pylops_rom.inversion.sea.calibration import Calibration
from pylops_rom.inversion.sea.depthing import doubt_of_delta
from pylops_rom.inversion.sea.evidence import assess_sea, doubts_of, illuminated_depth, relative, with_whole_wavelet
from pylops_rom.inversion.sea.flooding import FloodAndDescend
from pylops_rom.inversion.sea.schedule import band_of_start, check_frequency, climb, last_in_lowest_band, shots_for
from pylops_rom.inversion.sea.settling import Settling
from pylops_rom.inversion.sea.trade import Trade
from pylops_rom.inversion.starts.first_breaks import FirstBreakTomography
from pylops_rom.inversion.starts.marine import ProfileSearch, ReflectionMoveout, RefractionProfile
from pylops_rom.inversion.step import Step
from pylops_rom.mappings.vertical_time import Subsurface, under_sea
from pylops_rom.objectives.comparisons import correlation
from pylops_rom.objectives.first_breaks import FirstBreakTerm
from pylops_rom.objectives.waveforms import Fit
from pylops_rom.survey import Earth, VelocityModel
from pylops_rom.survey.interpolation import interpolation_matrix

_ALIKE = 0.04  # Backgrounds that differ by less than this, in RMS log velocity, end in the same model.
_RAYS_AND_WAVES = 1 / 8  # In shortest periods. Even in the true model, the times of rays and waves differ by this much.


class SeaProblem(Problem[Fit]):
    """The inversion of weighted waveforms with a fitted wavelet, for rock in layers of vertical traveltime.

    Picks that the caller gave are fitted too.
    """

    name, released_name = "sea", "race"
    #: The weight of the total variation, as a multiple of the misfit beyond noise.
    blockiness = 0.0

    def __init__(self, survey: ConditionedSurvey, recipe: Recipe, running: Running) -> None:
        super().__init__(survey, recipe, running)
        assert survey.marine is not None
        self.marine, self.line, self.work = survey.marine, survey.marine.line, survey.marine.work
        self._last_band: tuple[tuple[int, Selection], SeaBand] | None = None
        if survey.breaks.given is not None:
            picks, spacing = (
                usable_picks(fewer_picks(survey.breaks.given)),
                self.line.water_velocity / self.line.fmax / 3,
            )
            self.terms.append(FirstBreakTerm(picks, _RAYS_AND_WAVES / self.line.fmax, spacing))

    @property
    def fingerprint(self) -> str:
        """A digest of the traces."""
        return self.line.fingerprint

    @property
    def fmax(self) -> float:
        """The maximum frequency of the last usual step, and of the judge, in Hz."""
        return band_of_start(self.line, 1)

    def _starts(self) -> list[Start]:
        profiles: list[Start] = [ProfileSearch(), RefractionProfile(), ReflectionMoveout()]
        return profiles + [FirstBreakTomography()] * self.survey.breaks.are_given

    def earth_of(self, model: VelocityModel) -> Subsurface:
        """The fitted sea over the rock of a model."""
        return self.marine.under(model)

    def changed(self, earth: Earth, model: VelocityModel) -> Subsurface:
        """The earth with the rock of ``model`` and its own water, without the blur of converting to depth and back."""
        assert isinstance(earth, Subsurface)
        other, earth = earth.with_rock_of(model), earth.merged()
        rock = earth.rock + other.rock - earth.with_rock_of(earth.model).rock
        return self.marine.bounded(replace(other, rock=rock))

    def are_alike(self, one: Earth, other: Earth) -> bool:
        """Whether the backgrounds of two earths are so close that both would end in the same model."""
        assert isinstance(one, Subsurface)
        assert isinstance(other, Subsurface)
        return one.distance_to(other) <= _ALIKE

    def between(self, one: Earth, other: Earth) -> Subsurface | None:
        """The mean of two earths in vertical time, where their reflectors coincide. None if either has a salt body."""
        one, other = under_sea(one), under_sea(other)
        if one.body or other.body:
            return None
        names = "rock", "floor", "water", "contrast"
        return replace(one, **{name: (getattr(one, name) + getattr(other, name)) / 2 for name in names})

    def schedule(self) -> list[Step | Update]:
        """The steps through the bands, and then the caller's updates. With ``updates=[]`` there are no steps at all."""
        updates = self.recipe.updates
        return [] if updates == () else [*climb(self.line)[: self.options.sweeps], *(updates or ())]

    def grouped(self, steps: list[Step | Update]) -> list[Any]:
        """The steps, with the search for salt after the lowest band, and that for anisotropy round the last step."""
        last = max((index for index, one in enumerate(steps) if isinstance(one, Step)), default=None)
        if last is None:
            if asked := self.options.of_anisotropy:
                raise InputError(
                    f"a Step is needed for {asked[0]}, but the schedule has none; add a Step, or leave out {asked[0]}"
                )
            return list(steps)
        moves: list[Any] = steps[:last]
        lowest, final = last_in_lowest_band(self.line), steps[last]
        for index, (before, step) in enumerate(pairwise(steps[:last]), 1):
            if before == lowest and isinstance(step, Step):
                moves[index] = FloodAndDescend(self.marine, lowest, step)
        assert isinstance(final, Step)
        return [*moves, *self._with_anisotropy(final), *steps[last + 1 :]]

    def _with_anisotropy(self, step: Step) -> list[Any]:
        """The last ``step``, with η sought before it and δ set after it. One more step then ties any wells."""
        if self.options.anisotropy is False:
            return [step]
        # With a lower band, fewer offsets or the caller's own mapping, the fit could not show η.
        is_full = (step.frequency or self.fmax) >= self.fmax and step.offset == np.inf and step.mapping is None
        seeks_eta = self._finds_eta and bool(is_full or self.options.anisotropy)
        seek, delta = SeekEta(self._probes, self.marine, step), SetDelta(step, reports_eta=seeks_eta)
        return [*[seek] * seeks_eta, step, delta, *[delta.correction] * bool(self.wells)]

    def wells_join(self, step: Step, turn: int) -> bool:
        """Whether wells join this step. Unless δ is known, they wait for the last step.

        Until δ is set, a well measures the vertical velocity and the traces measure the moveout velocity.
        """
        return super().wells_join(step, turn) and (self.refines or self.options.anisotropy is False)

    @property
    def _finds_eta(self) -> bool:
        """Whether η is an unknown. It is held fixed in FWI, and if an anisotropic initial model was given."""
        return not (self.refines or (self.options.initial is not None and self.options.initial.thomsen))

    def cost(self, step: Step) -> float:
        """The work of a step. The absorbing layers make it grow as the square of the frequency, and not the cube."""
        selection = self.selection(step, 0)
        return step.iterations * len(selection.shots) * selection.fmax**2

    def selection(self, step: Step, turn: int) -> Selection:
        """The traces of the ``turn``-th step."""
        fmax = check_frequency(self.line, step.frequency or self.fmax)
        return Selection(fmax, shots_for(self.line, fmax, turn), step.offset)

    def descent(self, step: Step, earth: Earth, turn: int) -> Descent:
        """The term and the mapping of the ``turn``-th step, with the wavelet that best fits ``earth``."""
        assert isinstance(earth, Subsurface)
        band = self._band(step, earth, turn)
        start = self.marine.with_best_q(band, earth) if step.physics else earth
        eta = None
        if start.eta is not None and self._finds_eta:
            # The trade-off between η and velocity hardly depends on the band, and a low one is cheap.
            eta = Trade(self.marine.judging_band(band_of_start(self.line, 0.35)), start).unknowns()
        term, mapping = band.descent(start, step.smoothing, step.comparison or correlation, self.blockiness, eta=eta)
        # FWI is after the detail. The outline of salt, or the rock at a well, moves although the background does not.
        may_settle = not (self.refines or start.body or self.needs_a_step)
        stopping = partial(Settling, start, step.smoothing) if may_settle else None
        return Descent(term, mapping, band.fmax, stopping=stopping)

    def _band(self, step: Step, earth: Subsurface, turn: int) -> SeaBand:
        """The traces of a step, which all candidates share.

        The leading candidate asks first, so its earth is the one that decides the kind of source.
        """
        selection = self.selection(step, turn)
        if self._last_band is None or self._last_band[0] != (turn, selection):
            self._last_band = None
            if step.physics and not self.refines:
                self._use(self.marine.checked_under(earth))
            self._last_band = (turn, selection), self.marine.band(selection)
        return self._last_band[1]

    def _use(self, marine: Calibration) -> None:
        if marine.fitted.point_source != self.marine.fitted.point_source:
            self.marine = marine
            self._measured.clear()
            vars(self).pop("judged", None)

    @cached_property
    def judged(self) -> SeaBand:
        """The traces that the judge measures on."""
        return self.marine.judging_band(self.fmax)

    def _probes(self, earth: Subsurface) -> Trade:
        """The earth's response to smooth changes of velocity, on the judge's traces."""
        return Trade(self.judged, earth)

    def _measure(self, earth: Earth) -> tuple[float, Fit]:
        fit = self.judged.fit_afresh(earth)
        return fit.misfit, fit

    def rank(self, earth: Earth, step: Step | None, turn: int) -> float:
        """The misfit beyond noise, in the band of the step. A higher band would reward luck."""
        assert isinstance(earth, Subsurface)
        band = self.judged if step is None else self._band(step, earth, turn)
        misfit = self.measured(earth)[0] if step is None else band.fit_afresh(earth).misfit
        return max(misfit - band.data.noise_misfit, 0) + 1e-6 * misfit

    def relative(self, value: float) -> float:
        """Convert the term ``1 − c`` to ``√(1 − c²)``: the relative residual with each trace at its best scale."""
        return relative(value)

    def unimproved(self, start: Earth, end: Earth) -> Finding:
        """The finding that the start is returned. A marine start is only a profile, so this is a reason for doubt."""
        return super().unimproved(start, end) if self.refines else found("no_better", misfit=self.misfit(start))

    def for_user(self, subsurface: Subsurface) -> VelocityModel:
        """The model on the result's grid."""
        return subsurface.down_to(self.options.depth)

    def appraise(self, best: Candidate) -> Inversion:
        """The result, with an error bar from the judge's traces and from how much the last steps changed the model."""
        earth, earlier, band, marine = best.earth, best.earlier, self.judged, self.marine
        assert isinstance(earth, Subsurface)
        assert isinstance(earlier, Subsurface)
        fit, model = self.measured(earth)[1], self.for_user(earth)
        illuminated = np.interp(model.x, earth.grid.x, illuminated_depth(marine, earth), left=0, right=0)
        along, down = interpolation_matrix(earth.grid.x, model.x), interpolation_matrix(earth.grid.z, model.z)

        def on_model(values: Array | None) -> Array | None:
            return None if values is None else along @ values @ down.T

        evidence = WaveformEvidence(
            model,
            illuminated,
            frequency=best.iterations[-1].frequency if best.iterations else self.fmax,
            left=relative(max(fit.misfit - band.data.noise_misfit, 0)),
            # A change in the water's velocity is no evidence of error in the rock.
            earlier=self.for_user(replace(earlier, water=earth.water)),
            floor=earth.sea_floor(model.x) if self.line.has_water else None,
            is_refined=self.refines,
            delta=on_model(doubt_of_delta(earth, best.findings)),
            salt=on_model(earth.salt_share),
            probed=self._probes(earth).along(
                band.data.traces.midpoint, 2 * band.data.noise_misfit, earth.grid.x, earth.layer_depths
            ),
        )
        return concluded(
            model,
            self.line.map_line,
            evidence.error_bar(),
            Target(illuminated, illuminated),
            Timing.of_traces(*band.compared(fit), band.fmax),
            [*best.findings, *doubts_of(marine, earth, band, fit)],
            with_whole_wavelet(assess_sea(marine, earth, band, fit), marine, earth),
            history=best.history or (Sweep("start", relative(fit.misfit)),),
            misfit=relative(fit.misfit),
            fit=band.sample(fit),
            start=best.name,
        )

    def record(self, earth: Earth) -> dict[str, Any]:
        """The parts of an earth that a run changes, for a checkpoint."""
        assert isinstance(earth, Subsurface)
        return earth.record()

    def restored(self, record: Mapping[str, Any], start: Earth) -> Subsurface:
        """Rebuild an earth from its :meth:`record`, on the grid of the calibrated sea."""
        return self.marine.sea.restored(record)

    @property
    def state(self) -> dict[str, Any]:
        """The kind of source, which the steps may have changed, for a checkpoint."""
        return {"point_source": self.marine.fitted.point_source}

    def resume(self, record: Mapping[str, Any]) -> None:
        """Restore the kind of source from a record."""
        self._use(self.marine.with_source(bool(record.get("point_source", self.marine.fitted.point_source))))
