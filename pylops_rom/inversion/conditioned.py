"""A survey, with all that can be measured of it, as the starts and the updates get it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

from pylops_rom.conditioning.assessment import Assessment, assess_first_breaks
from pylops_rom.conditioning.calibration import POOR_DIRECT_WAVE
from pylops_rom.conditioning.first_breaks.checks import picks_on, usable_picks
from pylops_rom.conditioning.first_breaks.early_traces import EarlyTraces
from pylops_rom.conditioning.first_breaks.survey import FirstPass
from pylops_rom.conditioning.first_breaks.thinning import fewer_picks, thinning_findings
from pylops_rom.conditioning.first_breaks.time_zero import GROUND_ROLL
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.processing import processing_of
from pylops_rom.conditioning.subarrays import subarray_spans
from pylops_rom.conditioning.tiles import middle_of, tiles_of
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.array.prediction import Predictor
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.first_breaks.guide import Guide
from pylops_rom.inversion.first_breaks.picking import second_pass
from pylops_rom.inversion.first_breaks.tomogram import Tomogram, tomogram_of
from pylops_rom.inversion.sea.calibration import Calibration, calibrate_at_sea
from pylops_rom.inversion.sea.evidence import first_assessment
from pylops_rom.io.checkpoint import NO_CHECKPOINT, Checkpoint
from pylops_rom.io.gathers.water import as_sea_floor
from pylops_rom.io.tables.wavelets import as_wavelet
from pylops_rom.limits import check_survey
from pylops_rom.modelling.parallel import Executor, Progress, single_threaded_blas
from pylops_rom.progress import stage
from pylops_rom.survey import Gathers, GatherSource, MapLine, Picks, Topography, Traces, Wavelet
from pylops_rom.survey.gathers import extent_of, topography_of
from pylops_rom.survey.traces import shot_groups

Result = TypeVar("Result")

_SAMPLE_SHOTS = 4


def refusal(error: InputError) -> Finding:
    """A stage's refusal as its reason to stand aside. It is raised after all if no other stage can serve."""
    if isinstance(error, FileFormatError):
        raise error
    return found("refused", cause=error)


class LineBreaks:
    """The first breaks of a whole line and their tomography, each found when it is first needed, or why it cannot be.

    Rays cross the borders of sub-arrays, so all of those share one of these.
    """

    def __init__(
        self, source: GatherSource | None, picks: Picks | None, checkpoint: Checkpoint = NO_CHECKPOINT
    ) -> None:
        self._checkpoint = checkpoint
        if source is not None and picks is not None:
            usable_picks(picks)
            picks = picks_on(picks, source)
        self._source, self.given = source, picks
        self.are_given = picks is not None
        self._early: EarlyTraces | None = None
        self.findings: tuple[Finding, ...] = ()
        self._guided: dict[str, Tomogram] = {}

    @classmethod
    def of_first_shots(cls, source: GatherSource) -> "LineBreaks":
        """Those of a few shots, which are enough to show ground roll."""
        return cls(next(shot_groups(source), source), None)

    @classmethod
    def of_tile(
        cls, shots: GatherSource | None, early: EarlyTraces | None, picks: Picks | None, checkpoint: Checkpoint
    ) -> "LineBreaks":
        """Those of ``early`` traces, or of ``picks`` that have been checked, with a few ``shots`` to draw."""
        breaks = cls(shots, None, checkpoint)
        breaks._early, breaks.given, breaks.are_given = early, picks, picks is not None
        return breaks

    @cached_property
    def _traces(self) -> Traces:
        assert self._source is not None
        return Traces.of(self._source)

    @cached_property
    def first_pass(self) -> FirstPass | Finding:
        """Picks made with no model."""
        if self._source is None:
            return found("no_gathers")
        return self._attempt(lambda: FirstPass(self._traces, early=self._early or EarlyTraces.thinned(self._traces)))

    @cached_property
    def ground_roll(self) -> Finding | None:
        """Says so if that outweighs the first arrivals."""
        if self._attempt(self._shows_no_ground_roll) is True:
            return None
        return self.first_pass.ground_roll if isinstance(self.first_pass, FirstPass) else None

    def _shows_no_ground_roll(self) -> bool:
        """Whether a few shots from all along a line settle it, so that the others need not be picked."""
        if self._source is None or self._source.source_x.size < 3 * _SAMPLE_SHOTS:
            return False
        return FirstPass(self._traces.some_shots(_SAMPLE_SHOTS), delay=0.0).share > (1 + GROUND_ROLL) / 2

    @cached_property
    def processing(self) -> Finding | None:
        """Says so if the traces are not raw. Those that no stage can use are refused, unless picks come with them."""
        try:
            return None if self._source is None else processing_of(self._source)
        except InputError as error:
            if not self.are_given:
                raise
            return refusal(error)

    @cached_property
    def tomogram(self) -> Tomogram | Finding:
        """The model of the given picks, or else of those that are found."""
        if self.given is not None:
            picks = fewer_picks(self.given)
            self.findings = thinning_findings(len(picks), len(self.given))
            return tomogram_of(picks, self._checkpoint)
        if isinstance(first := self.first_pass, Finding):
            return first

        def pick_and_invert() -> Tomogram:
            breaks = second_pass(first, self._checkpoint)
            self.findings = breaks.findings
            return tomogram_of(breaks.picks, self._checkpoint)

        return self._attempt(pick_and_invert)

    def guided(self, guide: Guide, checkpoint: Checkpoint) -> Tomogram | Finding:
        """The model of the same picks under the caller's options."""
        if isinstance(plain := self.tomogram, Finding) or not guide.changes_the_fit:
            return plain
        name = "guided" if guide.start is None else "from_initial"
        if name not in self._guided:
            self._guided[name] = tomogram_of(plain.picks, checkpoint, guide, name)
        return self._guided[name]

    @staticmethod
    def _attempt(work: Callable[[], Result]) -> Result | Finding:
        try:
            with single_threaded_blas():
                return work()
        except InputError as error:
            return refusal(error)

    def __getstate__(self) -> dict[str, Any]:
        """A worker gets the results, and not the line's traces."""
        results = {"tomogram": self.tomogram, "ground_roll": self.ground_roll, "first_pass": found("no_gathers")}
        return {**results, "findings": self.findings, "are_given": self.are_given, "_guided": {}}


class ConditionedSurvey:
    """What :func:`invert` gives each start and update. Make one with :func:`condition`.

    Each measurement is made when it is first asked for. One that cannot be made is a :class:`Finding` that says why.

    Attributes
    ----------
    extent : tuple of float
        The first and the last position of a station, in metres.
    line : MapLine
        Where the line lies on the map.
    topography : Topography or None
        The ground's shape.
    marine : object or None
        Not None if the line is marine. Its ``sea.sea_floor`` is the fitted :class:`SeaFloor`.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> gathers = rom.Gathers(np.ones((4, 4, 50)), 0.004 * np.arange(50), 25.0 * np.arange(4))
    >>> rom.condition(gathers, iterations=0).extent
    (0.0, 75.0)
    """

    extent: tuple[float, float]
    line: MapLine
    topography: Topography | None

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
        self._executor, self._progress, self.marine = executor, progress, marine
        if gathers is not None or source is None:
            self.gathers = gathers
        if marine is not None:
            self.extent, self.line, self.topography = marine.line.traces.extent, marine.line.map_line, None
        elif self.source is not None:
            self.extent, self.line, self.topography = (
                extent_of(self.source),
                self.source.line,
                topography_of(self.source),
            )
        else:
            picks = self._picks_or_refusal()
            self.extent, self.line, self.topography = picks.extent, picks.line, picks.topography

    @cached_property
    def gathers(self) -> Gathers | None:
        """The traces as they were read; of one tile, if the line is long. None if only first breaks can be used."""
        assert self.source is not None
        return self.source.window(*extent_of(self.source))

    @property
    def picks(self) -> Picks | Finding:
        """The first breaks of the whole line, given or picked."""
        tomogram = self.breaks.tomogram
        return tomogram if isinstance(tomogram, Finding) else tomogram.picks

    @cached_property
    def waveforms(self) -> Waveforms | Finding:
        """The calibrated traces, if an acoustic model can be expected to explain them."""
        if self._unusable is not None or self.gathers is None:
            return self._unusable or found("no_gathers")
        return self._waveforms_under(self.options)

    def _waveforms_under(self, options: Options) -> Waveforms | Finding:
        assert self.gathers is not None
        try:
            with single_threaded_blas(), stage("measuring the wavelet and the noise"):
                waveforms = Waveforms.of(self.gathers, options)
        except InputError as error:
            # An option may be the cause, and then the caller must hear of it.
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
        """What simulates the waveforms, which must be usable."""
        assert isinstance(self.waveforms, Waveforms)
        return Predictor(self.waveforms.data, self.options.solver, self._executor, self._progress)

    @property
    def assessment(self) -> Assessment | None:
        """What was measured of the traces, if there are any."""
        if isinstance(self.waveforms, Waveforms):
            return self.waveforms.assessment
        first = self.breaks.first_pass
        return None if isinstance(first, Finding) else assess_first_breaks(first, self.waveforms)

    def _picks_or_refusal(self) -> Picks:
        if isinstance(picks := self.picks, Finding):
            raise first_refusal([self._unusable, picks])
        return picks


def reason_for_first_breaks(findings: Iterable[Finding]) -> Finding:
    """Why the model that has these findings does not rest on the waveforms."""
    kinds = "first_breaks_alone", "waveforms_failed", "unchecked"
    return next(one.numbers["reason"] for one in findings if one.kind in kinds)


def first_refusal(reasons: list[Finding | None]) -> InputError:
    """The error that stands behind the first refusal among ``reasons``, or else one that lists them."""
    given = [reason for reason in reasons if reason is not None]
    errors = [reason.numbers["cause"] for reason in given if reason.kind == "refused"]
    return errors[0] if errors else InputError(f"no start could propose a model: {'; '.join(map(str, given))}")


def condition(
    gathers: Gathers | None, *, picks: Picks | None = None, wavelet: Wavelet | str | None = None, **options: Any
) -> ConditionedSurvey:
    """Make a survey ready for a start or an update that is to be used alone.

    Parameters
    ----------
    gathers
        One array's traces. It may be None if ``picks`` are given.
    picks, wavelet, **options
        As for :func:`invert`.

    Returns
    -------
    ConditionedSurvey
        What each :class:`Start` and :class:`Update` is called with.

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
    return ConditionedSurvey(gathers, chosen, breaks, unusable=unusable_waveforms(breaks, chosen), marine=marine)


def _options(survey: Any, wavelet: Wavelet | str | None, options: dict[str, Any]) -> Options:
    if "iterations" in options:
        options["sweeps"] = options.pop("iterations")
    floor = as_sea_floor(options.pop("sea_floor", None))
    chosen = Options(wavelet=as_wavelet(wavelet), sea_floor=floor, **options)
    check_survey(survey, **vars(chosen))
    return chosen


def require_data(gathers: GatherSource | None, picks: Picks | None) -> None:
    """Refuse a call with nothing to invert."""
    if gathers is None and picks is None:
        raise InputError("there is nothing to invert; give gathers, or picks (picks, --picks)")


def unusable_waveforms(breaks: LineBreaks, options: Options) -> Finding | None:
    """Why no part of a line's waveforms can be used, if that is so. Who asks for the direct image gets it."""
    if options.sweeps == 0:
        return None
    processing = breaks.processing  # It may refuse the traces, whatever else they show.
    return processing if processing and processing.kind == "muted" else breaks.ground_roll or processing


def assess(gathers: GatherSource, *, wavelet: Wavelet | str | None = None, **options: Any) -> Assessment:
    """Measure a survey and say whether it suits the method.

    A long line is judged by its middle. No wave is simulated, except on a marine line: there a few shots give first
    estimates of the sea floor and the physics.

    Parameters
    ----------
    gathers
        From :func:`read_gathers` or :func:`open_gathers`.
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
    chosen = _options(gathers, wavelet, options)
    if not chosen.of_the_reduced_model and (tiles := tiles_of(gathers)):
        gathers = tiles[middle_of(tiles)].traces
    with single_threaded_blas():
        if (marine := calibrate_at_sea(gathers, chosen, None)) is not None:
            return first_assessment(marine)
    # Ground roll would mislead the cutting of the line.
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
