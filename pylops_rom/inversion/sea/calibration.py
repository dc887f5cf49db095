"""The calibration of a marine line: its water and sea floor, its physics and its source."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.conditioning.sea.weights import Selection
from pylops_rom.conditioning.trace_list import is_submerged
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.findings import Finding
from pylops_rom.inversion.sea.band import SeaBand
from pylops_rom.inversion.sea.floor import under_the_sensors
from pylops_rom.inversion.sea.near_fit import Sea
from pylops_rom.inversion.sea.profiles import linear_profile
from pylops_rom.inversion.sea.readings import SeaFit
from pylops_rom.inversion.sea.schedule import band_of_start, spread_shots
from pylops_rom.inversion.sea.spreading import amplitudes_are_of_a_point
from pylops_rom.io.checkpoint import NO_CHECKPOINT, Checkpoint
from pylops_rom.mappings.cosines import rock_bounds
from pylops_rom.mappings.vertical_time import Subsurface
from pylops_rom.modelling.parallel import Executor
from pylops_rom.modelling.simulation import Work
from pylops_rom.survey import GatherSource, Physics, VelocityModel
from pylops_rom.survey.gathers import sea_floor_of

_SEARCH_SHOTS, _JUDGE_SHOTS = 6, 10
_FIRST_VELOCITIES = np.geomspace(1.03, 3.0, 16)  # The velocity of the rock at the sea floor, relative to the water's.
# The rise of velocity from the sea floor to the model's bottom, relative to the water's velocity. A weaker gradient
# would win by predicting no arrivals.
_RISES = (0.7, 1.0, 1.35, 1.8)
_QS = (None, 200.0, 100.0, 50.0, 25.0)
# Another Q is accepted only if it removes this fraction of the misfit beyond noise. At least the second fraction of the
# misfit counts as beyond the noise, which is known no better.
_WORTH_IT, _LEAST_LEFT = 0.01, 0.25
_LOW_CUT = 6.5  # Cycles of the lowest frequency in the record. With more, the reduced model cannot find the background.
_NOT_WATER = 0.25  # Above this misfit beyond noise, the near traces are not those of water over rock.


@dataclass(frozen=True, eq=False)
class Calibration:
    """A marine line with its fitted sea."""

    line: MarineLine
    fitted: Sea
    work: Work

    @property
    def sea(self) -> Subsurface:
        """The water and the floor, over rock that is right only at its top unless a model was given."""
        return self.fitted.subsurface

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The findings of the fit, such as where the sea floor came from."""
        return self.fitted.findings

    def band(self, selection: Selection) -> SeaBand:
        """The weighted traces of a selection, ready to be modelled."""
        return SeaBand(self.line, selection, self.sea.sea_floor, point_source=self.fitted.point_source, work=self.work)

    def judging_band(self, fmax: float) -> SeaBand:
        """A few shots, below ``fmax`` Hz, on which all the models of a run are measured alike."""
        count = _JUDGE_SHOTS * max(1, np.ptp(self.line.traces.shot_x) / (2 * self.line.longest_offset))
        return self.band(Selection(fmax, spread_shots(self.line, round(count), -1)))

    @cached_property
    def noise_misfit(self) -> float:
        """The misfit that noise alone would leave in the last band of ``invert``. Every command reports this one."""
        return self.judging_band(band_of_start(self.line, 1)).data.noise_misfit

    def with_source(self, point_source: bool) -> "Calibration":
        """A copy with another kind of source."""
        return replace(self, fitted=replace(self.fitted, point_source=point_source))

    def checked_under(self, subsurface: Subsurface) -> "Calibration":
        """A copy with the kind of source that the amplitudes show in a good model, unless the direct wave showed it."""
        if self.fitted.source_is_sure:
            return self
        band = self.judging_band(band_of_start(self.line, 0.35))
        point = amplitudes_are_of_a_point(band, band.fit(subsurface), subsurface.sea_floor)
        return self if point is None else self.with_source(point)

    def physics_of(self, subsurface: Subsurface) -> Physics:
        """The physics of a subsurface, in the form that the user gets and that :func:`simulate` takes."""
        density = "constant" if subsurface.law is None and not subsurface.contrast else subsurface.physics.density
        return replace(subsurface.physics, density=density, point_source=self.fitted.point_source)

    def under(self, model: VelocityModel) -> Subsurface:
        """The sea over the rock of a model, within the bounds."""
        return self.bounded(self.sea.with_rock_of(model))

    def bounded(self, earth: Subsurface) -> Subsurface:
        """A subsurface with its rock within the bounds."""
        bounds = rock_bounds(self.line.options, earth.water)
        return replace(earth, rock=np.clip(earth.rock, *np.log(bounds)), salt=float(np.clip(earth.salt, *bounds)))

    @cached_property
    def searched(self) -> Subsurface:
        """The sea over the linear profile whose waveforms fit best."""
        line, sea = self.line, self.sea
        band = self.band(Selection(band_of_start(line, 0.2), spread_shots(line, _SEARCH_SHOTS), refractions=False))
        firsts, bounds, misfits = sea.water * _FIRST_VELOCITIES, rock_bounds(line.options, sea.water), {}
        band.simulation.grid.around(sea)

        def candidate(place: tuple[int, float]) -> Subsurface:
            return sea.with_profile(np.clip(linear_profile(sea, firsts[place[0]], place[1]), *bounds))

        def misfit(place: tuple[int, float]) -> float:
            if place not in misfits:
                misfits[place] = band.fit(candidate(place)).misfit
            return misfits[place]

        best, before = (int(np.argmin(np.abs(np.log(firsts) - sea.rock[:, 0].mean()))), _RISES[0]), None
        while best != before:
            before, nearby = best, range(max(best[0] - 2, 0), min(best[0] + 3, firsts.size))
            best = min(((first, best[1]) for first in nearby), key=misfit)
            best = min(((best[0], rise) for rise in _RISES), key=misfit)
        return candidate(best)

    def with_best_q(self, band: SeaBand, subsurface: Subsurface) -> Subsurface:
        """The subsurface with the Q that fits a band best, unless one is given."""
        if self.line.options.q is not None:
            return subsurface
        place, misfit = _QS.index(subsurface.q), band.fit(subsurface).misfit
        for direction in 1, -1:
            moved = place
            while 0 <= moved + direction < len(_QS):
                trial = band.fit(replace(subsurface, q=_QS[moved + direction])).misfit
                if misfit - trial <= _WORTH_IT * max(misfit - band.data.noise_misfit, _LEAST_LEFT * misfit):
                    break
                moved, misfit = moved + direction, trial
            if moved != place:
                return replace(subsurface, q=_QS[moved])
        return subsurface


def calibrate_at_sea(
    source: GatherSource,
    options: Options,
    executor: Executor | None,
    highest_frequency: float | None = None,
    checkpoint: Checkpoint = NO_CHECKPOINT,
) -> Calibration | None:
    """The calibration of a marine line, using any initial model; None for other lines.

    A line is marine if an option or the water depths in its headers say so. It is also marine if its sensors are
    submerged, it has a low cut or sensors on the floor, and a model of water over rock explains its near traces.
    """
    if (certain := is_said_marine(source, options)) is False:
        return None
    try:
        line = MarineLine.measure(source, options, highest_frequency or 0.0)
        if not (certain or line.fmin * line.duration > _LOW_CUT or under_the_sensors(line)):
            return None
        calibration = calibrated(line, executor, checkpoint)
    except InputError as error:
        if certain or isinstance(error, FileFormatError):
            raise
        return None
    return calibration if certain or calibration.fitted.misfit < _NOT_WATER else None


def calibrated(line: MarineLine, executor: Executor | None, checkpoint: Checkpoint, record: str = "sea") -> Calibration:
    """Fit the water and the sea floor of a line, over the rock of any initial model."""
    work, initial = Work(executor), line.options.initial
    sea = SeaFit(line, work, initial and initial.flattened()).resumed(checkpoint, record)
    calibration = Calibration(line.fired_at(sea.onset), sea, work)
    return calibration if initial is None else calibration.checked_under(sea.subsurface)


def is_said_marine(source: GatherSource, options: Options) -> bool | None:
    """Whether the options and the headers say that the line is marine, or None if only the traces can tell."""
    told = ["marine=True"] * bool(options.marine) + options.of_the_sea
    against = ["marine=False"] * (options.marine is False) + options.of_the_reduced_model
    against += [f"surface={options.surface!r}"] * (options.surface not in (None, "free"))
    if told and against:
        raise InputError(
            f"{told[0]} is for a marine line, but {against[0]} rules out the marine method; give one or the other"
        )
    if against or not (told or is_submerged(source)):
        return False
    return True if told or sea_floor_of(source) is not None else None
