"""The first breaks of a line, and what they tell of its waveforms."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeVar

from pylops_rom.conditioning.first_breaks.checks import picks_on, usable_picks
from pylops_rom.conditioning.first_breaks.early_traces import EarlyTraces
from pylops_rom.conditioning.first_breaks.survey import FirstPass
from pylops_rom.conditioning.first_breaks.thinning import fewer_picks, for_tomography, thinning_findings
from pylops_rom.conditioning.first_breaks.time_zero import GROUND_ROLL
from pylops_rom.conditioning.muting import are_clear
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.processing import processing_of
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.first_breaks.guide import Guide
from pylops_rom.inversion.first_breaks.picking import second_pass
from pylops_rom.inversion.first_breaks.slow_layers import Mended, mended
from pylops_rom.inversion.first_breaks.tomogram import Tomogram, tomogram_of
from pylops_rom.io.checkpoint import NO_CHECKPOINT, Checkpoint
from pylops_rom.modelling.parallel import single_threaded_blas
from pylops_rom.survey import GatherSource, Mute, Picks, Traces
from pylops_rom.survey.traces import shot_groups

Result = TypeVar("Result")

_SAMPLE_SHOTS = 4


def refusal(error: InputError) -> Finding:
    """Turn a stage's error into the finding that says why it was skipped. A damaged file is raised at once.

    The error is raised later after all if no other stage can serve.
    """
    if isinstance(error, FileFormatError):
        raise error
    return found("refused", cause=error)


class LineBreaks:
    """The first breaks of a whole line and their tomogram, each computed when it is first needed.

    Where one cannot be computed, a finding says why. Rays cross the borders of sub-arrays, so all sub-arrays share one
    instance. Automatic picks in or near the ``mutes`` are left out.
    """

    def __init__(
        self,
        source: GatherSource | None,
        picks: Picks | None,
        checkpoint: Checkpoint = NO_CHECKPOINT,
        mutes: tuple[Mute, ...] | None = None,
    ) -> None:
        self._checkpoint, self._mutes = checkpoint, mutes
        if source is not None and picks is not None:
            usable_picks(picks)
            picks = picks_on(picks, source)
        self.source, self.given = source, picks
        self.are_given = picks is not None
        #: Whether the tomogram is the result. As a start, or as a check on options, it needs no blocky rival.
        self.stand_alone = False
        #: The share that is picked, out of the traces that a model needs.
        self.share = 1.0
        self._early: EarlyTraces | None = None
        self.findings: tuple[Finding, ...] = ()
        self._guided: dict[str, Tomogram] = {}

    @classmethod
    def of_first_shots(cls, source: GatherSource) -> "LineBreaks":
        """The first breaks of a line's first few shots, which are enough to show ground roll."""
        return cls(next(shot_groups(source), source), None)

    @classmethod
    def of_tile(
        cls,
        shots: GatherSource | None,
        early: EarlyTraces | None,
        picks: Picks | None,
        checkpoint: Checkpoint,
        mutes: tuple[Mute, ...] | None = None,
    ) -> "LineBreaks":
        """The first breaks of a tile, from ``early`` traces or checked ``picks``, with a few ``shots`` to draw."""
        breaks = cls(shots, None, checkpoint, mutes)
        breaks._early, breaks.given, breaks.are_given = early, picks, picks is not None
        return breaks

    @cached_property
    def _traces(self) -> Traces:
        assert self.source is not None
        return Traces.of(self.source)

    def early(self, traces: Traces) -> EarlyTraces:
        """The early parts of the ``traces`` of a line or a tile, thinned for picking."""
        return EarlyTraces.thinned(traces, partial(for_tomography, times=self.share))

    @cached_property
    def first_pass(self) -> FirstPass | Finding:
        """Picks made with no model."""
        if self.source is None:
            return found("no_gathers")
        return self._attempt(lambda: FirstPass(self._traces, early=self._early or self.early(self._traces)))

    @cached_property
    def ground_roll(self) -> Finding | None:
        """A finding if ground roll outweighs the first arrivals."""
        if self._attempt(self._shows_no_ground_roll) is True:
            return None
        return self.first_pass.ground_roll if isinstance(self.first_pass, FirstPass) else None

    def _shows_no_ground_roll(self) -> bool:
        """Whether a few shots from all along the line rule out ground roll, so that the rest need not be picked."""
        if self.source is None or self.source.source_x.size < 3 * _SAMPLE_SHOTS:
            return False
        return FirstPass(self._traces.some_shots(_SAMPLE_SHOTS), delay=0.0).share > (1 + GROUND_ROLL) / 2

    @cached_property
    def processing(self) -> Finding | None:
        """A finding if the traces are not raw. Traces that no stage can use are refused, unless picks are given."""
        try:
            return None if self.source is None else processing_of(self.source)
        except InputError as error:
            if not self.are_given:
                raise
            return refusal(error)

    @cached_property
    def tomogram(self) -> Tomogram | Finding:
        """The tomogram of the given picks, or else of automatic ones; or a finding that says why there is none."""
        if self.given is not None:
            picks = fewer_picks(self.given)
            self.findings = thinning_findings(len(picks), len(self.given))
            return tomogram_of(picks, self._checkpoint, Guide(is_result=self.stand_alone))
        if isinstance(first := self.first_pass, Finding):
            return first

        def pick_and_invert() -> Tomogram:
            breaks = second_pass(first, self._checkpoint)
            self.findings = breaks.findings
            picks = breaks.picks
            if self._mutes:
                # The edge of a mute passes for a break.
                picks = usable_picks(picks.select(are_clear(self._mutes, picks, first.period)))
            return tomogram_of(picks, self._checkpoint, Guide(is_result=self.stand_alone))

        return self._attempt(pick_and_invert)

    def guided(self, guide: Guide, checkpoint: Checkpoint) -> Tomogram | Finding:
        """The model of the same picks under the caller's options."""
        if isinstance(plain := self.tomogram, Finding) or not guide.changes_the_fit:
            return plain
        name = "guided" if guide.start is None else "from_initial"
        if name not in self._guided:
            self._guided[name] = tomogram_of(plain.picks, checkpoint, guide, name)
        return self._guided[name]

    def mended(self, tomogram: Tomogram, guide: Guide) -> Mended | None:
        """The early arrivals' correction to a land tomogram; None if picks, layers or water were given."""
        if self.are_given or guide.layers or guide.floor or guide.water_depth:
            return None
        if isinstance(first := self.first_pass, Finding) or first.ground_roll is None:
            return None
        with single_threaded_blas():
            return mended(first, tomogram)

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


def unusable_waveforms(breaks: LineBreaks, options: Options) -> Finding | None:
    """A finding if none of a line's waveforms can be used. A request for the direct image skips this check."""
    if options.sweeps == 0:
        return None
    processing = breaks.processing  # It may refuse the traces, whatever else they show.
    return processing if processing and processing.kind == "muted" else breaks.ground_roll or processing
