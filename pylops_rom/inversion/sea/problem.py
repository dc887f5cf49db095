"""The inversion of a marine line: several starts climb through the cheap bands, and the best goes on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pylops_rom.findings import Finding, found
from pylops_rom.inversion.checks.conclusion import concluded
from pylops_rom.inversion.checks.timing import Timing
from pylops_rom.inversion.checks.uncertainty import WaveformEvidence
from pylops_rom.inversion.checks.verdict import Target
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.engine import proposals_of
from pylops_rom.inversion.fit import DataFit
from pylops_rom.inversion.judge import Judge
from pylops_rom.inversion.protocols import Start
from pylops_rom.inversion.result import Inversion, Sweep
from pylops_rom.inversion.sea.calibration import Calibration
from pylops_rom.inversion.sea.evidence import assess_sea, doubts_of, illuminated_depth, relative
from pylops_rom.inversion.sea.schedule import Step, band_of_start, climb
from pylops_rom.io.checkpoint import Checkpoint
from pylops_rom.mappings.cosines import descend
from pylops_rom.mappings.vertical_time import Subsurface
from pylops_rom.modelling.parallel import Progress
from pylops_rom.progress import counted

_UPDATE = "waveforms"
_EARLIER = ("rock", "floor")
_Q_TURNS = (3, 5)  # The steps before which Q is estimated. Earlier, it would only hide what a model gets wrong.


@dataclass(frozen=True, eq=False)
class _Runner:
    """A start, as far as it has come. ``misfits`` are the judge's, of the start and after each step.

    ``earlier`` is the subsurface that it had halfway.
    """

    name: str
    subsurface: Subsurface
    misfits: tuple[float, ...]
    earlier: Subsurface


class Race:
    """One call of :func:`invert` on a marine line."""

    def __init__(
        self, survey: ConditionedSurvey, checkpoint: Checkpoint, progress: Progress, findings: Sequence[Finding] = ()
    ) -> None:
        assert survey.marine is not None
        self._judge, self._checkpoint, self._progress = Judge(survey, [*findings]), checkpoint, progress
        self._options, self._steps = survey.options, climb(survey.marine.line)[: survey.options.sweeps]
        self._use(survey.marine)

    def _use(self, marine: Calibration) -> None:
        self._marine, self._yardstick = marine, marine.judging_stage(band_of_start(marine.line, 1))

    def result(self, starts: Sequence[Start]) -> Inversion:
        """The model of the start that wins. It never fits worse than that start."""
        proposals = proposals_of(self._judge.survey, starts, self._judge)
        first = [(one.name, self._marine.under(one.model)) for one in proposals]
        runners = self._load() or [_Runner(name, one, (self._misfit(one),), one) for name, one in first]
        done, self._costs = len(runners[0].misfits) - 1, [step.cost(len(runners)) for step in self._steps]
        for turn in counted(range(done, len(self._steps)), "frequency bands", done=done, costs=self._costs):
            runners = self._advanced(runners, self._steps[turn], turn)
            self._save(runners)
            self._progress("sweeps", turn + 1, len(self._steps))
        best = min(runners, key=lambda one: one.misfits[-1])
        losers = dict.fromkeys(name for name, _ in first if name != best.name)
        findings = [*self._judge.findings, *(found("outdone", stage=n, winner=best.name, data=_UPDATE) for n in losers)]
        if best.misfits[-1] < best.misfits[0]:
            return self._with_evidence(best, best.subsurface, findings)
        start = next(one for name, one in first if name == best.name)
        return self._with_evidence(best, start, [*findings, found("no_better", misfit=relative(best.misfits[0]))])

    def _misfit(self, subsurface: Subsurface) -> float:
        self._yardstick.plan_around(subsurface)
        return self._yardstick.fit(subsurface).misfit

    def _advanced(self, runners: list[_Runner], step: Step, turn: int) -> list[_Runner]:
        if turn == _Q_TURNS[0]:
            self._use(self._marine.checked_under(min(runners, key=lambda one: one.misfits[-1]).subsurface))
        stage = self._marine.stage(step.selection)
        if len(runners) > 1 and step.most_starts is not None:
            kept = self._judge.surviving([one.subsurface for one in runners], stage, step.most_starts)
            runners = [runners[index] for index in kept]
            self._costs[turn:] = [later.cost(len(runners)) for later in self._steps[turn:]]
        advanced = []
        for done, runner in enumerate(counted(runners, "starting models")):
            start = self._marine.with_best_q(stage, runner.subsurface) if turn in _Q_TURNS else runner.subsurface
            subsurface = descend(stage, start, step.iterations, step.smooth)
            earlier = subsurface if turn < len(self._steps) // 2 else runner.earlier
            advanced.append(_Runner(runner.name, subsurface, (*runner.misfits, self._misfit(subsurface)), earlier))
            self._progress("shots", (done + 1) * len(step.selection.shots), len(runners) * len(step.selection.shots))
        return advanced

    def _with_evidence(self, runner: _Runner, subsurface: Subsurface, findings: list[Finding]) -> Inversion:
        marine, stage, depth = self._marine, self._yardstick, self._options.depth
        stage.plan_around(subsurface)
        fit, model, illuminated = (
            stage.fit(subsurface),
            subsurface.down_to(depth),
            illuminated_depth(marine, subsurface),
        )
        evidence = WaveformEvidence(
            model,
            illuminated,
            frequency=self._steps[-1].selection.fmax,
            left=relative(max(fit.misfit - stage.data.noise_misfit, 0)),
            # Its water would differ from a restored one's, and is no evidence.
            earlier=replace(runner.earlier, water=subsurface.water).down_to(depth),
            floor=subsurface.floor if marine.line.has_water else None,
        )
        return concluded(
            model,
            marine.line.map_line,
            evidence.error_bar(),
            Target(illuminated, illuminated),
            Timing.of_stage(stage, fit),
            [*findings, *doubts_of(marine, subsurface, stage, fit)],
            assess_sea(marine, subsurface, stage, fit),
            history=tuple(Sweep(_UPDATE if k else "start", relative(one)) for k, one in enumerate(runner.misfits)),
            misfit=relative(fit.misfit),
            fit=DataFit.of_stage(stage, fit),
            start=runner.name,
        )

    def _save(self, runners: list[_Runner]) -> None:
        record: dict[str, Any] = {"names": [one.name for one in runners], "misfits": [one.misfits for one in runners]}
        saved = [one.subsurface.record() for one in runners]
        record |= {key: [one[key] for one in saved] for key in saved[0]}
        record |= {f"earlier_{key}": [getattr(one.earlier, key) for one in runners] for key in _EARLIER}
        record["point_source"] = self._marine.fitted.point_source
        self._checkpoint.save("race", self._marine.line.fingerprint, record)

    def _load(self) -> list[_Runner] | None:
        if (record := self._checkpoint.load("race", self._marine.line.fingerprint)) is None:
            return None
        self._use(self._marine.with_source(record.pop("point_source")))
        rows = [{key: values[index] for key, values in record.items()} for index in range(len(record["names"]))]
        return [self._restored(row) for row in rows]

    def _restored(self, row: dict[str, Any]) -> _Runner:
        subsurface = self._marine.sea.restored(row)
        earlier = replace(subsurface, **{key: row.get(f"earlier_{key}", row[key]) for key in _EARLIER})
        return _Runner(str(row["names"]), subsurface, tuple(row["misfits"].tolist()), earlier)
