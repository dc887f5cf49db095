"""The inversion of a marine line: several starts climb through the cheap bands, and the best goes on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pylops_rom.findings import Finding, found, sentences
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.judge import Judge, Proposal
from pylops_rom.inversion.result import Inversion, Sweep
from pylops_rom.io.checkpoint import Checkpoint
from pylops_rom.marine.calibration import Calibration
from pylops_rom.marine.descent import descend
from pylops_rom.marine.evidence import assess_sea, doubts_of, relative, trusted_depth
from pylops_rom.marine.schedule import Step, band_of_start, climb
from pylops_rom.marine.subsurface import Subsurface
from pylops_rom.modelling.parallel import Progress
from pylops_rom.survey import VelocityModel
from pylops_rom.waveform.fit import DataFit

_UPDATE = "waveforms"
_Q_TURNS = (3, 5)  # The steps before which Q is estimated. Earlier, it would only hide what a model gets wrong.


@dataclass(frozen=True, eq=False)
class _Runner:
    """A start, as far as it has come. ``misfits`` are the judge's, of the start and after each step."""

    name: str
    subsurface: Subsurface
    misfits: tuple[float, ...]


class Race:
    """One call of :func:`invert` on a marine line."""

    def __init__(self, survey: ConditionedSurvey, judge: Judge, checkpoint: Checkpoint, progress: Progress) -> None:
        assert survey.marine is not None
        self._judge, self._checkpoint, self._progress = judge, checkpoint, progress
        self._options, self._steps = survey.options, climb(survey.marine.line)[: survey.options.sweeps]
        self._use(survey.marine)

    def _use(self, marine: Calibration) -> None:
        self._marine, self._yardstick = marine, marine.judging_stage(band_of_start(marine.line, 1))

    def result(self, proposals: Sequence[Proposal]) -> Inversion:
        """The model of the start that wins. It never fits worse than that start."""
        starts = [self._runner(one.name, self._marine.under(one.model)) for one in proposals]
        runners = self._load() or starts
        for turn in range(len(runners[0].misfits) - 1, len(self._steps)):
            runners = self._advanced(runners, self._steps[turn], turn)
            self._save(runners)
            self._progress("sweeps", turn + 1, len(self._steps))
        best = min(runners, key=lambda one: one.misfits[-1])
        losers = dict.fromkeys(one.name for one in starts if one.name != best.name)
        findings = [*self._judge.findings, *(found("outdone", stage=n, winner=best.name, data=_UPDATE) for n in losers)]
        if best.misfits[-1] < best.misfits[0]:
            return self._with_evidence(best, best.subsurface, findings)
        start = next(one for one in starts if one.name == best.name).subsurface
        return self._with_evidence(best, start, [*findings, found("no_better", misfit=relative(best.misfits[0]))])

    def _runner(self, name: str, subsurface: Subsurface, earlier: tuple[float, ...] = ()) -> _Runner:
        self._yardstick.plan_around(subsurface)
        return _Runner(name, subsurface, (*earlier, self._yardstick.fit(subsurface).misfit))

    def _advanced(self, runners: list[_Runner], step: Step, turn: int) -> list[_Runner]:
        if turn == _Q_TURNS[0]:
            self._use(self._marine.checked_under(min(runners, key=lambda one: one.misfits[-1]).subsurface))
        stage = self._marine.stage(step.selection)
        if len(runners) > 1 and step.most_starts is not None:
            kept = self._judge.surviving([one.subsurface for one in runners], stage, step.most_starts)
            runners = [runners[index] for index in kept]
        advanced = []
        for done, runner in enumerate(runners):
            start = self._marine.with_best_q(stage, runner.subsurface) if turn in _Q_TURNS else runner.subsurface
            subsurface = descend(stage, start, step.iterations, step.smooth)
            advanced.append(self._runner(runner.name, subsurface, runner.misfits))
            self._progress("shots", (done + 1) * len(step.selection.shots), len(runners) * len(step.selection.shots))
        return advanced

    def _with_evidence(self, runner: _Runner, subsurface: Subsurface, findings: list[Finding]) -> Inversion:
        marine, stage = self._marine, self._yardstick
        stage.plan_around(subsurface)
        fit, model = stage.fit(subsurface), self._to_depth(subsurface.model)
        assessment, doubts = assess_sea(marine, subsurface, stage, fit), list(doubts_of(marine, subsurface, stage, fit))
        everything = (*assessment.findings, *findings, *doubts)
        explained = all(one.kind != "sea_unexplained" for one in doubts)
        return Inversion(
            model.velocity,
            model.x,
            model.z,
            marine.line.map_line,
            trusted_depth=np.minimum(trusted_depth(marine, subsurface) * explained, model.z[-1]),
            history=tuple(Sweep(_UPDATE if k else "start", relative(one)) for k, one in enumerate(runner.misfits)),
            misfit=relative(fit.misfit),
            warnings=sentences(everything, warnings=True),
            assessment=assessment,
            fit=DataFit.of_stage(stage, fit),
            start=runner.name,
            findings=everything,
        )

    def _to_depth(self, model: VelocityModel) -> VelocityModel:
        rows = max(2, int(np.searchsorted(model.z, self._options.depth or np.inf)) + 1)
        return VelocityModel(model.velocity[:, :rows], model.x, model.z[:rows])

    def _save(self, runners: list[_Runner]) -> None:
        record: dict[str, Any] = {"names": [one.name for one in runners], "misfits": [one.misfits for one in runners]}
        saved = [one.subsurface.record() for one in runners]
        record |= {key: [one[key] for one in saved] for key in saved[0]}
        record["point_source"] = self._marine.fitted.point_source
        self._checkpoint.save("race", self._marine.line.fingerprint, record)

    def _load(self) -> list[_Runner] | None:
        if (record := self._checkpoint.load("race", self._marine.line.fingerprint)) is None:
            return None
        self._use(self._marine.with_source(record.pop("point_source")))
        rows = [{key: values[index] for key, values in record.items()} for index in range(len(record["names"]))]
        return [
            _Runner(str(row["names"]), self._marine.sea.restored(row), tuple(row["misfits"].tolist())) for row in rows
        ]
