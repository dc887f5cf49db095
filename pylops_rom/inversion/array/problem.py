"""Putting a model together with the evidence for it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.array_data import ArrayData
from pylops_rom.conditioning.assessment import assess_first_breaks, first_breaks_alone
from pylops_rom.conditioning.options import Options
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.array import trust
from pylops_rom.inversion.array.refinement import Refinement, State
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.checks.conclusion import concluded
from pylops_rom.inversion.checks.timing import Timing
from pylops_rom.inversion.checks.uncertainty import ErrorBar, WaveformEvidence, of_first_breaks
from pylops_rom.inversion.checks.verdict import Target
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.inversion.fit import BreakFit, DataFit
from pylops_rom.inversion.judge import Proposal, beyond_noise, contradiction, explains
from pylops_rom.inversion.result import Inversion, Sweep
from pylops_rom.inversion.starts.direct_image import DirectImage
from pylops_rom.inversion.starts.first_breaks import FirstBreakTomography
from pylops_rom.modelling.traveltimes import Traveltimes
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.geometry import shown_receivers
from pylops_rom.survey.model import ground_of

#: The kinds of finding whose ``reason`` says why a model does not rest on the waveforms.
WITHOUT_WAVEFORMS = ("first_breaks_alone", "waveforms_failed", "unchecked")
_SWEEPS_FOR_STRUCTURE = 6  # With fewer, the migration has not climbed through its bands.
_RESOLVED = 2 / 3  # Of the highest frequency. Above it the wavelet is too weak to shape a model.
_PULSE_TOP = 1.5  # Times the first arrivals' dominant frequency.
_PICKS_A_PERIOD = 16  # A period, in the usual uncertainty of a pick.
_CLEAR = 2.0  # The energy of a trace that can be timed, over that of the noise.


def of_refinement(
    survey: ConditionedSurvey, refinement: Refinement, state: State, findings: Sequence[Finding]
) -> tuple[Inversion, Finding | None]:
    """The best model of the sweeps, and a finding if it does not explain the waveforms."""
    waveforms, misfit = survey.waveforms, float(state.misfits[state.best_sweep])
    assert isinstance(waveforms, Waveforms)
    with_structure = refinement.adds_structure and (survey.options.sweeps or np.inf) >= _SWEEPS_FOR_STRUCTURE
    explained = explains(waveforms, misfit, with_structure=with_structure)
    tomogram = survey.breaks.tomogram if state.start == FirstBreakTomography.name else None
    result = _of_waveforms(
        survey,
        waveforms.space.for_user(state.best, survey.line).draped(survey.topography),
        state.best,
        _timing(waveforms.data, state),
        [*findings, *[trust.unexplained(waveforms, misfit)] * (not explained), *trust.stuck_at_start(waveforms, state)],
        is_smooth=not with_structure,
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
        return _of_waveforms(
            survey,
            _on_ground(best.model, survey),
            medium,
            Timing(),
            [*findings, found("not_simulated")],
            is_smooth=True,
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
    breaks, timing, tolerance = None, Timing(), 0.0
    if isinstance(tomogram, Finding):
        illuminated, findings = (
            _illuminated(model, np.zeros(1), np.zeros(1)),
            [*findings, found("unchecked", reason=reason)],
        )
        bar = ErrorBar(*np.zeros((2, *model.velocity.shape)))
    else:
        illuminated = _illuminated(model, tomogram.x, tomogram.trusted_depth - ground_of(tomogram))
        bar = of_first_breaks(model, tomogram, illuminated)
        findings = [first_breaks_alone(reason), *survey.breaks.findings, *tomogram.findings, *findings]
        times, coverage = tomogram.predicted, tomogram.coverage
        if model is not tomogram:
            times, coverage = Traveltimes(model, tomogram.picks).with_coverage(model.velocity)
            findings += contradiction(tomogram, times)
        breaks = BreakFit(tomogram.picks, times + tomogram.statics, coverage, shots)
        period = np.nan if isinstance(first, Finding) else first.period
        cycle = _PICKS_A_PERIOD * float(np.median(breaks.picks.uncertainty)) if np.isnan(period) else period
        timing = Timing.of_lags(breaks.picks.time - breaks.predicted, np.ones(times.size), period, _PULSE_TOP / cycle)
        # One deviation of the background then moves a late break by a third of a cycle at most.
        tolerance = cycle / 3 / float(np.quantile(breaks.picks.time, 0.9))
    return concluded(
        model,
        survey.line,
        bar,
        Target(illuminated, illuminated, tolerance),
        timing,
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


def _illuminated(model: VelocityModel, x: Array, depth: Array) -> Array:
    """From ``depth`` below the ground at ``x``, to ``z`` at the model's columns."""
    return np.interp(model.x, x, depth) + ground_of(model)


def _of_waveforms(
    survey: ConditionedSurvey,
    model: VelocityModel,
    medium: Array,
    timing: Timing,
    findings: Sequence[Finding],
    *,
    misfit: float,
    is_smooth: bool,
    **evidence: Any,
) -> Inversion:
    waveforms = survey.waveforms
    assert isinstance(waveforms, Waveforms)
    data = waveforms.data
    illuminated, wanted = (
        _illuminated(model, waveforms.space.grid.x, trust.illuminated_depth(waveforms, medium, guided=guided))
        for guided in (survey.options.initial is not None, True)
    )
    bar = WaveformEvidence(
        model,
        illuminated,
        frequency=_RESOLVED * data.design.band.highest_frequency,
        left=beyond_noise(data.scattered_level if np.isnan(misfit) else misfit, data.noise_level),
        is_smooth=is_smooth,
    ).error_bar()
    findings = [*findings, *trust.at_bounds(waveforms, medium)]
    return concluded(
        model,
        survey.line,
        bar,
        Target(illuminated, wanted),
        timing,
        findings,
        waveforms.assessment,
        misfit=misfit,
        **evidence,
    )


def _timing(data: ArrayData, state: State) -> Timing:
    """A checkpoint of an earlier release holds only one shot."""
    observed, predicted = data.observed[data.sample_traces], state.best_traces
    if not predicted.size:
        live = data.geometry.live[data.sample_shot]
        observed, predicted = data.observed[data.sample_shot][live], state.best_gather[live]
    band = data.design.band
    clear = (observed**2).sum(axis=1) > _CLEAR * data.noise.sum()
    return Timing.of_traces(
        observed @ band.basis, predicted @ band.basis, clear, step_of(band.time), _RESOLVED * band.highest_frequency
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
