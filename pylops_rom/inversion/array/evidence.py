"""The result of an array's inversion: its model, with the error bar, the verdict and a sample of the fit."""

from typing import Any, NamedTuple

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.array_data import ArrayData
from pylops_rom.findings import found
from pylops_rom.inversion.array import trust
from pylops_rom.inversion.array.probing import probed
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.checks.conclusion import concluded
from pylops_rom.inversion.checks.reach import beyond_noise
from pylops_rom.inversion.checks.timing import Timing
from pylops_rom.inversion.checks.uncertainty import WaveformEvidence
from pylops_rom.inversion.checks.verdict import Target
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.fit import DataFit
from pylops_rom.inversion.problem import Candidate
from pylops_rom.inversion.result import Inversion, Sweep
from pylops_rom.inversion.starts.direct_image import DirectImage
from pylops_rom.inversion.starts.first_breaks import FirstBreakTomography
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.geometry import shown_receivers
from pylops_rom.survey.model import ground_of

_RESOLVED = 2 / 3  # A fraction of the band's highest frequency. Above it the wavelet is too weak to shape a model.


class Simulated(NamedTuple):
    """A ``medium``, its ``misfit``, and its prediction of one ``gather`` and of ``traces`` from all over the survey."""

    medium: Array
    misfit: float
    gather: Array
    traces: Array


def resolving_frequency(data: ArrayData) -> float:
    """The highest frequency in Hz that shapes a model."""
    return _RESOLVED * data.design.band.highest_frequency


def checked(
    survey: ConditionedSurvey,
    waveforms: Waveforms,
    model: VelocityModel,
    best: Candidate,
    simulated: Simulated,
    *,
    is_smooth: bool,
) -> Inversion:
    """The result for a model that has been simulated. One that ``is_smooth`` was not meant to hold the reflectors."""
    tomogram = survey.breaks.tomogram if best.name == FirstBreakTomography.name else None
    timing = _timing(waveforms.data, simulated)
    return _result(survey, waveforms, model, best, simulated, timing, is_smooth=is_smooth, tomogram=tomogram)


def unchecked(survey: ConditionedSurvey, waveforms: Waveforms, model: VelocityModel, best: Candidate) -> Inversion:
    """The result for a start that has taken no step."""
    data = waveforms.data
    simulated = Simulated(waveforms.space.medium_of(model), np.nan, data.direct_wave[data.sample_shot], np.zeros(0))
    history = (Sweep("start", data.scattered_level if best.name == DirectImage.name else np.nan),)
    best = best.noting(found("not_simulated"))
    return _result(survey, waveforms, model, best, simulated, Timing(), is_smooth=True, history=history)


def _result(
    survey: ConditionedSurvey,
    waveforms: Waveforms,
    model: VelocityModel,
    best: Candidate,
    simulated: Simulated,
    timing: Timing,
    *,
    is_smooth: bool,
    **more: Any,
) -> Inversion:
    data, medium, misfit = waveforms.data, simulated.medium, float(simulated.misfit)
    depths = (trust.illuminated_depth(waveforms, medium, guided=one) for one in (bool(survey.options.initial), True))
    illuminated, wanted = (np.interp(model.x, waveforms.space.grid.x, depth) + ground_of(model) for depth in depths)
    evidence = WaveformEvidence(
        model,
        illuminated,
        frequency=resolving_frequency(data),
        left=beyond_noise(data.scattered_level if np.isnan(misfit) else misfit, data.noise_level),
        is_smooth=is_smooth,
        # Without reflectors there is no moveout, and a solver of the caller's is not run for evidence.
        probed=None if is_smooth or survey.options.solver else probed(waveforms, medium, survey.executor),
    )
    return concluded(
        model,
        survey.line,
        evidence.error_bar(),
        Target(illuminated, wanted),
        timing,
        [*best.findings, *trust.at_bounds(waveforms, medium)],
        waveforms.assessment,
        **{"history": best.history, "misfit": misfit, "fit": _fit(data, simulated.gather), "start": best.name} | more,
    )


def _timing(data: ArrayData, simulated: Simulated) -> Timing:
    """The time shifts of the sampled traces, or of one shot if a checkpoint of an earlier release has no more."""
    observed, predicted = data.observed[data.sample_traces], simulated.traces
    if not predicted.size:
        live = data.geometry.live[data.sample_shot]
        observed, predicted = data.observed[data.sample_shot][live], simulated.gather[live]
    band = data.design.band
    clear = data.can_be_timed(observed)
    return Timing.of_traces(
        observed @ band.basis, predicted @ band.basis, clear, step_of(band.time), resolving_frequency(data)
    )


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
