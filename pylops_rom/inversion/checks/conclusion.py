"""From a model and the evidence for it to the result: its error bar, its verdict, and its one warning."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pylops_rom.conditioning.assessment import Assessment
from pylops_rom.conditioning.options import Options
from pylops_rom.findings import Finding, found, named_by, sentences
from pylops_rom.inversion.checks.timing import Timing
from pylops_rom.inversion.checks.uncertainty import ErrorBar
from pylops_rom.inversion.checks.verdict import Target, Verdict, trusted_depth, verdict_on
from pylops_rom.inversion.result import Inversion
from pylops_rom.inversion.starts.given import GivenModel
from pylops_rom.survey import MapLine, VelocityModel
from pylops_rom.survey.model import ground_of

# What a finding adds to the standard deviation of the background, for errors that no fit can show. A grave finding
# means that the data or the options contradict the model, or cannot constrain it. A lesser one leaves the verdict to
# the other evidence.
_RUINOUS, _GRAVE, _LESSER = 0.15, 0.05, 0.025
_WEIGHTS = {
    **dict.fromkeys(("unexplained", "sea_unexplained", "unchecked", "contradicted", "not_a_sea"), _RUINOUS),
    **dict.fromkeys(("odd_velocity", "muted", "impossible"), _RUINOUS),
    "departs": _RUINOUS,  # check() already counts it in its error, and lists it as the first cause.
    "gain_control": _GRAVE,
    **dict.fromkeys(("other_velocity", "other_wavelet", "floor_doubted", "water_too_deep", "at_bounds"), _GRAVE),
    **dict.fromkeys(("low_frequencies", "short_record", "record_in_water", "short_spread", "rough_top"), _GRAVE),
    **dict.fromkeys(("one_shot", "bunched_shots", "picks_misfit", "waveforms_failed", "sea_not_acoustic"), _GRAVE),
    **dict.fromkeys(("poor_fit", "start_skips", "start_far_off"), _GRAVE),
    "shadow": 0.005,  # The error bar already includes it, at the right depth and position.
    **dict.fromkeys(("moved_wavelet", "floor_replaced"), 0.0),  # These faults were corrected.
}


def concluded(
    model: VelocityModel,
    line: MapLine,
    bar: ErrorBar,
    target: Target,
    timing: Timing,
    findings: Sequence[Finding],
    assessment: Assessment | None,
    **evidence: Any,
) -> Inversion:
    """The :class:`Inversion` for a model, with its error bar and verdict. ``evidence`` gives its remaining fields."""
    everything = named_by(line, dict.fromkeys([*(assessment.findings if assessment else ()), *findings]))
    added = np.linalg.norm([_WEIGHTS.get(kind, _LESSER) for kind in {one.kind for one in everything if one.is_warning}])
    is_checked = all(one.kind != "not_simulated" for one in everything)
    background = np.hypot(bar.background, np.hypot(added * target.leniency, 0 if is_checked else _GRAVE))
    verdict = replace(verdict_on(model, background, target, timing), line=line)
    if not is_checked:
        # A user who asks for an unchecked first image knows that it is rough, so only other findings make it doubtful.
        verdict = replace(verdict, doubtful=bool(added > _LESSER), depth=0.0, stretches=())
    return Inversion(
        model.velocity,
        model.x,
        model.z,
        line,
        datum=model.datum,
        ground=model.ground,
        **model.thomsen,
        uncertainty=model.velocity * np.hypot(background, bar.detail),
        trusted_depth=trusted_depth(model, background, target),
        verdict=verdict,
        warnings=sentences(everything, warnings=True),
        findings=everything,
        assessment=assessment,
        **evidence,
    )


def with_names_of(line: MapLine, result: Inversion) -> Inversion:
    """The result with all its positions named as on the whole ``line``, whichever tile they come from."""
    findings, measured = named_by(line, result.findings), result.assessment
    return replace(
        result,
        line=line,
        findings=findings,
        warnings=sentences(findings, warnings=True),
        verdict=result.verdict and replace(result.verdict, line=line),
        assessment=measured and measured.with_findings(named_by(line, measured.findings)),
    )


def with_word_on_options(result: Inversion, options: Options) -> Inversion:
    """The result with notes on what became of an initial model, and on options that were not used."""
    notes = []
    if options.initial is not None and result.start == GivenModel.name:
        flat = result.flattened()
        change = np.log(flat.velocity / options.initial.flattened().sample(flat.x, flat.z))
        trusted = flat.z < (result.trusted_depth - ground_of(result))[:, None]
        size = np.sqrt(np.mean(change[trusted if trusted.any() else ...] ** 2))
        notes.append(found("initial_refined", percent=100 * float(size)))
    elif options.initial is not None:
        notes.append(found("initial_replaced", winner=result.start))
    if result.rests_on != "waveforms" and options.of_the_traces:
        notes.append(found("options_unused", names=" and ".join(options.of_the_traces)))
    return replace(result, findings=(*result.findings, *notes))


def with_one_warning(result: Inversion) -> Inversion:
    """The result with its warnings turned into notes, and with one warning that lists them if it is doubtful."""
    assert result.verdict is not None
    findings = with_verdict_first(result.verdict, result.findings)
    return replace(result, findings=findings, warnings=sentences(findings, warnings=True))


def with_verdict_first(verdict: Verdict, findings: Sequence[Finding]) -> tuple[Finding, ...]:
    """The findings as notes. If the ``verdict`` is doubtful, one warning comes first and lists its causes."""
    causes = [one for one in findings if one.is_warning and _WEIGHTS.get(one.kind) != 0]
    causes.sort(key=lambda one: -_WEIGHTS.get(one.kind, _LESSER))
    doubt = [found("doubtful", verdict=verdict, causes=sentences(causes, warnings=True))] * verdict.doubtful
    return (*doubt, *(replace(one, is_remark=one.is_warning) for one in findings))
