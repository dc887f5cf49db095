"""Putting a model together with the evidence for it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.array_data import ArrayData
from pylops_rom.conditioning.assessment import Assessment, assess_first_breaks, first_breaks_alone
from pylops_rom.conditioning.options import Options
from pylops_rom.findings import Finding, found, sentences
from pylops_rom.inversion import trust
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.inversion.judge import Proposal, contradiction, explains
from pylops_rom.inversion.refinement import Refinement, State
from pylops_rom.inversion.result import Inversion, Sweep
from pylops_rom.inversion.starts.direct_image import DirectImage
from pylops_rom.inversion.starts.first_breaks import FirstBreakTomography
from pylops_rom.inversion.waveforms import Waveforms
from pylops_rom.modelling.traveltimes import Traveltimes
from pylops_rom.survey import VelocityModel
from pylops_rom.waveform.fit import BreakFit, DataFit, shown_receivers

#: The kinds of finding whose ``reason`` says why a model does not rest on the waveforms.
WITHOUT_WAVEFORMS = ("first_breaks_alone", "waveforms_failed", "unchecked")
_SWEEPS_FOR_STRUCTURE = 6  # With fewer, the migration has not climbed through its bands.


def of_refinement(
    survey: ConditionedSurvey, refinement: Refinement, state: State, findings: Sequence[Finding]
) -> tuple[Inversion, Finding | None]:
    """The best model of the sweeps, and a finding if it does not explain the waveforms."""
    waveforms, misfit = survey.waveforms, float(state.misfits[state.best_sweep])
    assert isinstance(waveforms, Waveforms)
    with_structure = refinement.adds_structure and (survey.options.sweeps or np.inf) >= _SWEEPS_FOR_STRUCTURE
    explained = explains(waveforms, misfit, with_structure=with_structure)
    doubts = [*trust.stuck_at_start(waveforms, state), *trust.at_bounds(waveforms, state.best)]
    tomogram = survey.breaks.tomogram if state.start == FirstBreakTomography.name else None
    result = _result(
        survey,
        waveforms.space.for_user(state.best, survey.line).draped(survey.topography),
        (waveforms.space.grid.x, trust.trusted_depth(waveforms, state.best) * explained),
        [*findings, *[trust.unexplained(waveforms, misfit)] * (not explained), *doubts],
        waveforms.assessment,
        history=tuple(map(Sweep, refinement.methods(state), state.misfits.tolist())),
        misfit=misfit,
        fit=_fit(waveforms.data, state.best_gather),
        start=state.start,
        tomogram=tomogram,
    )
    return result, None if explained else found("waveforms_unexplained", misfit=misfit)


def of_proposal(
    survey: ConditionedSurvey, best: Proposal, findings: Sequence[Finding], failure: Finding | None = None
) -> Inversion:
    """A model that no sweep has refined. ``failure`` says why the sweeps' own was given up."""
    waveforms = survey.waveforms
    if isinstance(waveforms, Waveforms) and not best.is_tomogram:
        data, medium = waveforms.data, waveforms.space.medium_of(best.model)
        return _result(
            survey,
            _on_ground(best.model, survey),
            (waveforms.space.grid.x, trust.trusted_depth(waveforms, medium)),
            [*findings, *trust.at_bounds(waveforms, medium)],
            waveforms.assessment,
            history=(Sweep("start", data.scattered_level if best.name == DirectImage.name else np.nan),),
            misfit=np.nan,
            fit=_fit(data, data.direct_wave[data.sample_shot]),
            start=best.name,
        )

    reason = failure or (waveforms if isinstance(waveforms, Finding) else found("not_updated"))
    tomogram, first = survey.breaks.tomogram, survey.breaks.first_pass
    model = _within_options(_on_ground(best.model, survey), survey.options)
    shots = (
        None if isinstance(first, Finding) else first.shots(None if isinstance(tomogram, Finding) else tomogram.picks)
    )
    breaks = None
    if isinstance(tomogram, Finding):
        trusted, findings = (np.zeros(1), np.zeros(1)), [*findings, found("unchecked", reason=reason)]
    else:
        trusted = tomogram.x, tomogram.trusted_depth - (0 if tomogram.ground is None else tomogram.ground)
        findings = [first_breaks_alone(reason), *survey.breaks.findings, *tomogram.findings, *findings]
        times, coverage = tomogram.predicted, tomogram.coverage
        if model is not tomogram:
            times, coverage = Traveltimes(model, tomogram.picks).with_coverage(model.velocity)
            findings += (doubts := contradiction(tomogram, times))
            trusted = trusted[0], trusted[1] * (not doubts)
        breaks = BreakFit(tomogram.picks, times + tomogram.statics, coverage, shots)
    return _result(
        survey,
        model,
        trusted,
        findings,
        None if isinstance(first, Finding) else assess_first_breaks(first, reason),
        history=(Sweep("start", np.nan),),
        misfit=np.nan,
        fit=shots and DataFit.unmodelled(shots),
        start=best.name,
        rests_on="first breaks",
        tomogram=tomogram if isinstance(tomogram, Tomogram) else None,
        breaks=breaks,
    )


def _on_ground(model: VelocityModel, survey: ConditionedSurvey) -> VelocityModel:
    return model if model.ground is not None else model.draped(survey.topography)


def _result(
    survey: ConditionedSurvey,
    model: VelocityModel,
    trusted: tuple[Array, Array],
    findings: Sequence[Finding],
    assessment: Assessment | None,
    **evidence: Any,
) -> Inversion:
    """``trusted`` is positions, and the depth below the ground that is trusted there."""
    everything = tuple(dict.fromkeys([*(assessment.findings if assessment else ()), *findings]))
    depth = np.interp(model.x, *trusted) + (0 if model.ground is None else model.ground)
    return Inversion(
        model.velocity,
        model.x,
        model.z,
        survey.line,
        datum=model.datum,
        ground=model.ground,
        trusted_depth=np.minimum(depth, model.z[-1]),
        warnings=sentences(everything, warnings=True),
        findings=everything,
        assessment=assessment,
        **evidence,
    )


def _within_options(model: VelocityModel, options: Options) -> VelocityModel:
    """A model of first breaks at the depth, within the bounds and under the water that were asked for."""
    if not (options.depth or options.water_depth or options.bounds):
        return model
    z = model.z
    if options.depth is not None:
        step = np.diff(z).min() if z.size > 1 else options.depth
        z = step * np.arange(max(2, np.ceil(options.depth / step - 1e-9) + 1))
    velocity = model.sample(model.x, z)
    if options.water_depth:
        velocity[:, z < options.water_depth] = options.surface_velocity or np.median(velocity[:, 0])
    velocity = np.clip(velocity, *options.bounds) if options.bounds else velocity
    return VelocityModel(velocity, model.x, z, model.line, datum=model.datum, ground=model.ground)


def _fit(data: ArrayData, gather: Array) -> DataFit:
    band, geometry, shot = data.design.band, data.geometry, data.sample_shot
    live = geometry.live[shot]
    spread = shown_receivers(live)
    every = max(1, band.time.size // (4 * band.frequency.size))
    observed, predicted = (
        ((traces * live[:, None])[spread] @ band.basis[:, ::every]).astype(np.float32)
        for traces in (data.observed[shot], gather)
    )
    signal = np.sqrt(np.mean(data.observed[geometry.live] ** 2, axis=0))
    axes = float(geometry.source_x[shot]), geometry.receiver_x[spread], band.time[::every]
    return DataFit(*axes, observed, predicted, band.frequency, signal, np.sqrt(data.noise))
