"""The marine stages as a reserve for an array whose waveforms the reduced model's stages have not explained.

The usual cause is density, which those stages read as velocity.
"""

from dataclasses import replace

import numpy as np

from pylops_rom.arrays import step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.first_breaks.survey import FirstPass
from pylops_rom.conditioning.options import Options
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.inversion.conditioned import LineBreaks
from pylops_rom.inversion.result import Inversion
from pylops_rom.marine.calibration import Calibration, is_submerged
from pylops_rom.marine.line import MarineLine
from pylops_rom.marine.sea import SeaFit
from pylops_rom.marine.stage import Work
from pylops_rom.marine.traces import envelope
from pylops_rom.modelling.parallel import Executor
from pylops_rom.survey import GatherSource, Surface
from pylops_rom.survey.gathers import topography_of
from pylops_rom.survey.physics import WATER_VELOCITIES

_MUCH_LEFT, _NOISE_MARGIN = 0.13, 1.5  # A misfit beyond the noise, and how far the noise may be underrated.
_PLAIN_GROUND_ROLL = 50.0  # Per cent of the near traces' peak. Stronger first arrivals may only have a long wake.
_NEAR_WATER = 1600.0  # In m/s. A faster top is not water.
_ACOUSTIC = 0.1  # The misfit beyond noise of near traces that are acoustic.


def leaves_much(result: Inversion) -> bool:
    """Whether a model has left waveforms unexplained that a model with density might explain."""
    if result.rests_on == "waveforms":
        assert result.assessment is not None
        left = result.misfit**2 - _NOISE_MARGIN * result.assessment.noise_level**2
        return result.assessment.surface != "absorbing" and left > _MUCH_LEFT**2
    reasons = [
        one.numbers["reason"] for one in result.findings if one.kind in ("first_breaks_alone", "waveforms_failed")
    ]
    return any(one.kind != "ground_roll" or one.numbers["percent"] > _PLAIN_GROUND_ROLL for one in reasons)


def calibrate_reserve(
    source: GatherSource, options: Options, breaks: LineBreaks, result: Inversion, executor: Executor | None
) -> Calibration | None:
    """The calibration for the marine stages under the array's own top, if they are allowed and suit its near traces."""
    ruled_out = options.marine is False or options.of_the_reduced_model or options.sweeps or options.initial
    if (
        ruled_out
        or options.surface == "absorbing"
        or topography_of(source)
        or not isinstance(breaks.first_pass, FirstPass)
    ):
        return None
    surface: Surface = options.surface or ("free" if is_submerged(source) else "rigid")
    if result.assessment is not None and result.assessment.waveforms:
        surface = result.assessment.surface
    try:
        line, work = MarineLine.measure(source, replace(options, surface=surface)), Work(executor)
        lines = [line]
        if surface == "rigid" and options.surface_velocity is None:
            # A loud echo from a shallow floor can pass for the direct wave, so water is tried too.
            top = _direct_velocity(line, breaks.first_pass.surface_velocity)
            if not WATER_VELOCITIES[0] <= top <= WATER_VELOCITIES[1]:
                lines = [
                    replace(line, options=replace(line.options, surface_velocity=top)),
                    *lines[: top < _NEAR_WATER],
                ]
        sea, line = min(
            ((SeaFit(one, work).best(), one) for one in lines), key=lambda pair: _rank(pair[0].misfit, pair[1])
        )
    except InputError as error:
        if isinstance(error, FileFormatError):
            raise
        return None
    return Calibration(line, sea, work) if sea.misfit < _ACOUSTIC else None


def _rank(misfit: float, line: MarineLine) -> tuple[bool, bool, float]:
    """Few near traces fit many tops, so one that is slower than water counts only if water does not fit."""
    return misfit >= _ACOUSTIC, line.water_velocity < WATER_VELOCITIES[0], misfit


def _direct_velocity(line: MarineLine, rough: float) -> float:
    """The velocity, within a factor of four of ``rough``, at which the first strong event stacks best."""
    traces = line.traces
    near = (traces.offset > 0) & (traces.offset <= 4.5 * traces.offset[traces.offset > 0].min())
    data, distance = line.clear[near], traces.distance[near]
    size = envelope(data)
    peak = traces.time[np.argmax(size > 0.7 * size.max(axis=1, keepdims=True), axis=1)]
    spectra = np.fft.rfft(data * ramp((peak[:, None] - traces.time) * line.top + 1.5))
    frequency = np.fft.rfftfreq(traces.time.size, step_of(traces.time))
    # Nearer than a wavelength, the phase of a line source's wave is not yet that of its path.
    spectra *= ramp(3 * frequency / line.top - 1) / (np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-30)
    speeds = rough * np.geomspace(0.25, 4, 280)
    stacks = [np.sum(spectra * np.exp(2j * np.pi * np.outer(distance, frequency) / speed), axis=0) for speed in speeds]
    return float(speeds[np.argmax(np.linalg.norm(stacks, axis=1))])
