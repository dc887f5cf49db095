"""Checking a model on one tile of a line."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.checking.array import ArrayExaminer
from pylops_rom.checking.departures import excess_of
from pylops_rom.checking.examiner import Examiner, Opinion
from pylops_rom.checking.first_breaks import FirstBreakExaminer
from pylops_rom.checking.sea import SeaExaminer
from pylops_rom.checking.trace_fit import Compared, TraceFit, odd_shots
from pylops_rom.conditioning.assessment import Assessment
from pylops_rom.conditioning.running import Running
from pylops_rom.findings import Finding
from pylops_rom.imaging.image_gathers import ImageGathers, image_gathers, stacked
from pylops_rom.imaging.kirchhoff import Reflections, migrated
from pylops_rom.inversion.checks.conclusion import concluded
from pylops_rom.inversion.checks.uncertainty import WAVEFORM_WEIGHTS, ErrorBar, unseen
from pylops_rom.inversion.checks.verdict import FEWEST_IN_CYCLE, Target, Verdict
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.survey import Image, VelocityModel
from pylops_rom.survey.model import require_isotropic

_OWN_ERROR = 0.01  # The accuracy of a check, in log velocity.
_CLASSES = 16
_IMAGE_DEPTH = 1.25  # Times the illuminated depth.


@dataclass(frozen=True, eq=False)
class Wishes:
    """The positions of the ``shots`` to keep, and those of the image ``gathers`` if the line is to be migrated.

    ``offsets`` are the line's shortest and longest, in metres. Shots that fit badly are kept too if ``odd_shots``.
    """

    shots: Array
    odd_shots: bool
    gathers: Array | None
    offsets: tuple[float, float]

    @property
    def need_traces(self) -> bool:
        """Whether a tile on land needs more of its records than their first breaks."""
        return bool(self.shots.size)


class Checked(NamedTuple):
    """What a tile adds to a :class:`Check`. ``excess`` is a logarithm, on the grid of the ``opinion``."""

    opinion: Opinion
    excess: Array
    verdict: Verdict
    findings: tuple[Finding, ...]
    assessment: Assessment | None
    fmax: float
    traces: TraceFit
    shots: list[Compared]
    image: Image | None
    gathers: ImageGathers | None


def checked(wishes: Wishes, survey: ConditionedSurvey, running: Running) -> Checked:
    """Check the survey's initial model on one tile."""
    model = survey.options.initial
    assert model is not None
    examiner = _examiner(survey, model)
    opinion = examiner.opinion()
    running.progress("trial steps", 1, 1)
    traces, timing, waveforms = examiner.measured(with_waveforms=bool(wishes.shots.size))
    # Where many cycles are skipped, the lags jump from shot to shot in any case.
    odd = [] if timing.share < FEWEST_IN_CYCLE else odd_shots(traces, examiner.fmax)
    shots: list[Compared] = []
    if waveforms is not None and wishes.shots.size:
        more = odd[0].numbers["positions"] if odd and wishes.odd_shots else ()
        shots = list(waveforms.shots(np.append(wishes.shots, more)))
    reflections = None if wishes.gathers is None else examiner.reflections()
    excess = excess_of(model.flattened(), opinion)
    judged = concluded(
        opinion.model,
        model.line,
        ErrorBar(_deviation(excess, opinion), np.zeros(excess.shape)),
        Target(opinion.illuminated, opinion.illuminated, opinion.tolerance),
        timing,
        [*opinion.findings, *odd, *([reflections] if isinstance(reflections, Finding) else [])],
        opinion.assessment,
        history=(),
        misfit=np.nan,
        fit=None,
    )
    assert judged.verdict is not None
    known = opinion, excess, judged.verdict, judged.findings, opinion.assessment, examiner.fmax, traces, shots
    if not isinstance(reflections, Reflections):
        return Checked(*known, None, None)
    return Checked(*known, *_images(reflections, model, opinion, wishes))


def _examiner(survey: ConditionedSurvey, model: VelocityModel) -> Examiner:
    if survey.marine is not None:
        return SeaExaminer(survey.marine)
    require_isotropic(model, "except on a marine line, check")
    if isinstance(survey.waveforms, Finding):
        return FirstBreakExaminer(survey, survey.waveforms, model)
    return ArrayExaminer(survey, survey.waveforms, model)


def _deviation(excess: Array, opinion: Opinion) -> Array:
    """Return the standard deviation of the background, in log velocity.

    Deep water is right in any model, so it is given the error of the rock below it, which it would otherwise dilute.
    """
    below = opinion.model.z - opinion.top[:, None]
    deviation = np.sqrt(excess**2 + _OWN_ERROR**2 + (WAVEFORM_WEIGHTS.freedom * opinion.freedom) ** 2)
    seen = (below >= 0) & (opinion.model.z <= opinion.illuminated[:, None])
    of_rock = np.sqrt((deviation**2 * seen).sum(axis=1) / np.maximum(seen.sum(axis=1), 1))
    deviation = np.where(below < 0, np.maximum(deviation, of_rock[:, None]), deviation)
    return np.hypot(
        deviation, WAVEFORM_WEIGHTS.unseen * unseen(np.maximum(below, 0), opinion.illuminated - opinion.top)
    )


def _images(
    reflections: Reflections, model: VelocityModel, opinion: Opinion, wishes: Wishes
) -> tuple[Image, ImageGathers]:
    assert wishes.gathers is not None
    depth = min(_IMAGE_DEPTH * float(opinion.illuminated.max()), float(opinion.model.z[-1]))
    found = migrated(reflections, model, depth, np.linspace(*wishes.offsets, _CLASSES + 1))
    midpoints = reflections.traces.midpoint
    inside = wishes.gathers[(wishes.gathers >= midpoints.min()) & (wishes.gathers <= midpoints.max())]
    # Below the illuminated depth the events are mostly multiples.
    deepest = np.interp(inside, opinion.model.x, opinion.illuminated)
    return stacked(found), image_gathers(found, inside, reflections.floor, deepest)
