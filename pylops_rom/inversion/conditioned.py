"""A survey and the measurements made on it, in the form that starts and updates receive."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

from pylops_rom.conditioning.assessment import Assessment, assess_first_breaks
from pylops_rom.conditioning.calibration import POOR_DIRECT_WAVE
from pylops_rom.conditioning.first_breaks.survey import FirstPass
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.subarrays import subarray_spans
from pylops_rom.conditioning.tiles import middle_of, tiles_of
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found, named_by
from pylops_rom.inversion.array.prediction import Predictor
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.first_breaks.line_breaks import LineBreaks, refusal, unusable_waveforms
from pylops_rom.inversion.sea.calibration import Calibration, calibrate_at_sea
from pylops_rom.inversion.sea.evidence import first_assessment
from pylops_rom.io.gathers.water import as_sea_floor
from pylops_rom.io.tables.wavelets import as_wavelet
from pylops_rom.limits import check_survey
from pylops_rom.modelling.parallel import Executor, Progress, single_threaded_blas
from pylops_rom.progress import stage
from pylops_rom.survey import Gathers, GatherSource, MapLine, Picks, Topography, Wavelet
from pylops_rom.survey.gathers import extent_of, line_of, require_gathers, topography_of


class ConditionedSurvey:
    """A survey with its measurements, as :func:`invert` passes it to each start and update.

    Make one with :func:`condition`. Each measurement is made when it is first asked for. If a measurement cannot be
    made, its value is a :class:`Finding` that says why.

    Attributes
    ----------
    marine : object or None
        The calibration of a marine line, or None for any other survey. Its ``sea.sea_floor`` is the fitted
        :class:`SeaFloor`.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> gathers = rom.Gathers(np.ones((4, 4, 50)), 0.004 * np.arange(50), 25.0 * np.arange(4))
    >>> rom.condition(gathers, iterations=0).extent
    (0.0, 75.0)
    """

    def __init__(
        self,
        gathers: Gathers | None,
        options: Options,
        breaks: LineBreaks,
        *,
        unusable: Finding | None = None,
        marine: Calibration | None = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
        source: GatherSource | None = None,
    ) -> None:
        self.source, self.options, self.breaks, self._unusable = (
            source if gathers is None else gathers,
            options,
            breaks,
            unusable,
        )
        self.executor, self._progress, self.marine = executor, progress, marine
        if gathers is not None or source is None:
            self.gathers = gathers

    @cached_property
    def _place(self) -> tuple[tuple[float, float], MapLine, Topography | None]:
        """The extent, map line and topography. Without traces they come from the picks, which runs the tomography."""
        if self.marine is not None:
            return self.marine.line.traces.extent, self.marine.line.map_line, None
        if self.source is not None:
            return extent_of(self.source), self.source.line, topography_of(self.source)
        picks = self._picks_or_refusal()
        return picks.extent, picks.line, picks.topography

    @property
    def extent(self) -> tuple[float, float]:
        """The positions of the first and the last station along the line, in metres."""
        return self._place[0]

    @property
    def line(self) -> MapLine:
        """Where the line lies on the map."""
        return self._place[1]

    @property
    def topography(self) -> Topography | None:
        """The topography of the ground, or None if the ground is level."""
        return self._place[2]

    @cached_property
    def gathers(self) -> Gathers | None:
        """The traces as they were read, or None if only first breaks can be used.

        On a long line they are the traces of one tile.
        """
        assert self.source is not None
        return self.source.window(*extent_of(self.source))

    @property
    def picks(self) -> Picks | Finding:
        """The first breaks of the whole line, given or picked, or a :class:`Finding` that says why there are none."""
        tomogram = self.breaks.tomogram
        return tomogram if isinstance(tomogram, Finding) else tomogram.picks

    @cached_property
    def waveforms(self) -> Waveforms | Finding:
        """The calibrated traces, or a :class:`Finding` that says why an acoustic model cannot explain them."""
        if self._unusable is not None or self.gathers is None:
            return self._unusable or found("no_gathers")
        return self._waveforms_under(self.options)

    def _waveforms_under(self, options: Options) -> Waveforms | Finding:
        assert self.gathers is not None
        try:
            with single_threaded_blas(), stage("measuring the wavelet and the noise"):
                waveforms = Waveforms.of(self.gathers, options)
        except InputError as error:
            # An option may be the cause, so the error is raised and not turned into a fallback.
            if options.describe_waveforms:
                raise
            if not (options.bounds or options.water_depth):
                return refusal(error)
            if isinstance(reason := self._waveforms_under(replace(options, bounds=None, water_depth=None)), Finding):
                return reason
            raise
        left = waveforms.data.calibration.direct_misfit
        if left > POOR_DIRECT_WAVE and not options.describe_waveforms and isinstance(self.picks, Picks):
            return found("not_acoustic", percent=100 * left)
        return waveforms

    @cached_property
    def predictor(self) -> Predictor:
        """The object that simulates the survey's traces. It exists only if the ``waveforms`` are usable."""
        assert isinstance(self.waveforms, Waveforms)
        return Predictor(self.waveforms.data, self.options.solver, self.executor, self._progress)

    @property
    def assessment(self) -> Assessment | None:
        """The :class:`Assessment` of the traces, or None if there are no traces to measure."""
        if isinstance(self.waveforms, Waveforms):
            return self.waveforms.assessment
        first = self.breaks.first_pass
        return None if isinstance(first, Finding) else assess_first_breaks(first, self.waveforms)

    def require_data(self) -> None:
        """Raise :class:`InputError` if the survey has neither usable traces nor picks."""
        if self.marine is None and self.source is None:
            self._picks_or_refusal()

    def _picks_or_refusal(self) -> Picks:
        if isinstance(picks := self.picks, Finding):
            raise first_refusal([self._unusable, picks])
        return picks


def reason_for_first_breaks(findings: Iterable[Finding]) -> Finding:
    """The finding that says why a model is based on first breaks and not on the waveforms."""
    kinds = "first_breaks_alone", "waveforms_failed", "unchecked"
    return next(one.numbers["reason"] for one in findings if one.kind in kinds)


def first_refusal(reasons: list[Finding | None]) -> InputError:
    """The error behind the first refusal among ``reasons``, or else a new error that lists all the reasons."""
    given = [reason for reason in reasons if reason is not None]
    errors = [reason.numbers["cause"] for reason in given if reason.kind == "refused"]
    return errors[0] if errors else InputError(f"no start could propose a model: {'; '.join(map(str, given))}")


def condition(
    gathers: Gathers | None, *, picks: Picks | None = None, wavelet: Wavelet | str | None = None, **options: Any
) -> ConditionedSurvey:
    """Prepare a survey, so that you can call a start or an update on it without running :func:`invert`.

    Parameters
    ----------
    gathers
        The shot gathers, which are treated as one survey and not cut into tiles. They may be None if ``picks`` are
        given.
    picks, wavelet, **options
        As for :func:`invert`.

    Returns
    -------
    ConditionedSurvey
        The survey in the form that every :class:`Start` and :class:`Update` takes as its first argument.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> truth = rom.VelocityModel([[1500.0, 1500.0, 1800.0]], x=[0.0], z=[0.0, 150.0, 160.0])
    >>> wavelet, time = rom.gaussian_wavelet(0.04, centre=0.2), np.arange(0, 0.9, 0.016)
    >>> gathers = rom.simulate(truth, rom.Geometry(80.0 * np.arange(8)), wavelet, time)
    >>> rom.DirectImage()(rom.condition(gathers)).sample([280.0], [50.0]).round(-2).tolist()
    [[1500.0]]
    """
    require_data(gathers, picks)
    chosen, breaks = _options(gathers or picks, wavelet, options), LineBreaks(gathers, picks)
    with single_threaded_blas():
        marine = None if gathers is None else calibrate_at_sea(gathers, chosen, None)
    survey = ConditionedSurvey(gathers, chosen, breaks, unusable=unusable_waveforms(breaks, chosen), marine=marine)
    survey.require_data()
    return survey


def _options(survey: Any, wavelet: Wavelet | str | None, options: dict[str, Any]) -> Options:
    if "iterations" in options:
        options["sweeps"] = options.pop("iterations")
    floor = as_sea_floor(options.pop("sea_floor", None), survey)
    chosen = Options(wavelet=as_wavelet(wavelet), sea_floor=floor, **options)
    check_survey(survey, **vars(chosen))
    return chosen


def require_data(gathers: GatherSource | None, picks: Picks | None, purpose: str = "invert") -> None:
    """Refuse a call with no data, or with something else in place of the gathers."""
    if gathers is not None:
        require_gathers(gathers)
    elif picks is None:
        raise InputError(f"there is nothing to {purpose}; give shot gathers, or first breaks as picks= (--picks)")


def assess(gathers: GatherSource, *, wavelet: Wavelet | str | None = None, **options: Any) -> Assessment:
    """Measure a survey and say whether it suits the method.

    On a long line, only the middle part is measured. No waves are simulated, except on a marine line, where a few shots
    are modelled to give first estimates of the sea floor and the physics.

    Parameters
    ----------
    gathers
        The shot gathers, from :func:`read_gathers` or :func:`open_gathers`.
    wavelet, **options
        As for :func:`invert`.

    Returns
    -------
    Assessment
        The wavelet, the surface velocity in m/s, the band in Hz, the noise, and every shortcoming of the survey.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> truth = rom.VelocityModel([[1500.0, 1500.0, 1800.0]], x=[0.0], z=[0.0, 150.0, 160.0])
    >>> wavelet, time = rom.gaussian_wavelet(0.04, centre=0.2), np.arange(0, 0.9, 0.016)
    >>> gathers = rom.simulate(truth, rom.Geometry(80.0 * np.arange(8)), wavelet, time)
    >>> round(rom.assess(gathers).surface_velocity, -2)
    1500.0
    """
    require_gathers(gathers)
    measured = _assessed(gathers, _options(gathers, wavelet, options))
    return measured.with_findings(named_by(line_of(gathers), measured.findings))


def _assessed(gathers: GatherSource, chosen: Options) -> Assessment:
    if not chosen.of_the_reduced_model and (tiles := tiles_of(gathers)):
        gathers = tiles[middle_of(tiles)].traces
    with single_threaded_blas():
        if (marine := calibrate_at_sea(gathers, chosen, None)) is not None:
            return first_assessment(marine)
    # Test for ground roll first, since it would mislead the choice of sub-arrays.
    breaks = LineBreaks.of_first_shots(gathers)
    if reason := unusable_waveforms(breaks, chosen):
        if not isinstance(breaks.first_pass, FirstPass):
            raise InputError(f"{reason}, and {breaks.first_pass}")
        return assess_first_breaks(breaks.first_pass, reason)
    spans = subarray_spans(gathers, chosen)
    middle = gathers.window(*spans[len(spans) // 2])
    survey = ConditionedSurvey(middle, chosen, LineBreaks(middle, None))
    if (assessment := survey.assessment) is None:
        assert isinstance(survey.waveforms, Finding)
        raise first_refusal([survey.waveforms])
    return assessment
