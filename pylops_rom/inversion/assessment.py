"""Measuring a survey, and saying plainly what it lacks."""

from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pylops_rom.conditioning.calibration import POOR_DIRECT_WAVE, calibrate, without_clipped
from pylops_rom.conditioning.direct_wave import receiver_interval
from pylops_rom.conditioning.misfires import without_misfires
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.subarrays import subarray_spans
from pylops_rom.errors import InputError
from pylops_rom.inversion.problem import Problem
from pylops_rom.inversion.result import Assessment
from pylops_rom.io.wavelets import as_wavelet
from pylops_rom.survey import Gathers, GatherSource, Wavelet

# With no signal below this many cycles in the record, moveout alone cannot be relied on for the background.
# An unsure wavelet hides frequencies from the coefficients that moveout can still use.
_MOST_CYCLES, _MOST_CYCLES_IF_UNSURE = 2.2, 3.0
_FEWEST_LAYERS = 8


def assess(gathers: GatherSource, *, wavelet: Wavelet | str | None = None, **options: Any) -> Assessment:
    """Measure a survey and say whether it suits the method, without simulating a wave.

    ``wavelet`` and ``options`` are as for :func:`invert`. A long line is judged by its middle.
    """
    chosen = Options(wavelet=as_wavelet(wavelet), **options)
    with threadpool_limits(1, "blas"):
        spans = subarray_spans(gathers, chosen)
        return prepare(gathers.window(*spans[len(spans) // 2]), chosen)[1]


def prepare(gathers: Gathers, options: Options) -> tuple[Problem, Assessment]:
    """Calibrate and measure an array's gathers."""
    if not gathers.live.any():
        raise InputError("every trace is dead or empty, so there is nothing to invert")
    gathers, clipped = without_clipped(gathers)
    known = options.surface, options.wavelet, options.surface_velocity
    calibration = calibrate(gathers, *known)
    gathers, left_out = without_misfires(gathers, calibration)
    if left_out:
        calibration = calibrate(gathers, *known)
    problem = Problem.of(gathers, calibration, options)
    if (options.water_depth or 0) >= (reach := calibration.surface_velocity * problem.design.duration / 2):
        raise InputError(
            f"water_depth is {options.water_depth:g} m and the record sees only {reach:.4g} m deep, so nothing is "
            "left to find; check its unit"
        )
    if calibration.surface == "absorbing" and options.solver is None:
        problem = _without_sponge(problem)
    return problem, _assessment(problem, [f"Left out {clipped} clipped traces."] * bool(clipped) + left_out)


def _without_sponge(problem: Problem) -> Problem:
    """Take out a sponge's echo if there is one. Any data fit some sponge a little, so more is asked."""
    # These import SciPy, which no other assessment needs.
    from pylops_rom.inversion.coefficient_update import CoefficientUpdate
    from pylops_rom.inversion.prediction import Predictor

    cleaned, constant = problem.without_sponge_echo(), Predictor(problem, None, None).constant()
    assert cleaned.sponge is not None
    assert constant.blocks is not None
    image = CoefficientUpdate(problem)(problem.residual(constant.traces), constant.blocks)
    # A sponge above the sensors echoes as a velocity that falls without end below them would.
    falls = image[:, problem.grid.traveltime > 0.2 * problem.design.duration].mean() < -0.2
    return cleaned if falls or cleaned.sponge.explained > 0.5 else problem


def _assessment(problem: Problem, left_out: list[str]) -> Assessment:
    calibration, design = problem.calibration, problem.design
    return Assessment(
        wavelet=calibration.wavelet,
        surface_velocity=calibration.surface_velocity,
        surface=problem.calibration.surface,
        amplitude=float(np.median(np.abs(problem.shot_gains)) * (np.sign(np.median(problem.shot_gains)) or 1)),
        noise_level=problem.noise_level,
        lowest_frequency=problem.lowest_frequency,
        highest_frequency=design.band.highest_frequency,
        sigma=design.sigma,
        tau=design.tau,
        order=design.order,
        sensors=design.positions.size,
        notes=(*left_out, *_gain_notes(problem)),
        warnings=(*calibration.warnings, *_survey_warnings(problem)),
    )


def _gain_notes(problem: Problem) -> list[str]:
    notes, gains = [], np.abs(problem.shot_gains)
    if gains.max() > 1.1 * gains.min():
        notes.append(f"Levelled shot gains that differ by a factor of {gains.max() / gains.min():.3g}.")
    if flipped := min(np.count_nonzero(problem.shot_gains > 0), np.count_nonzero(problem.shot_gains < 0)):
        notes.append(f"Reversed the polarity of {flipped} of the shots.")
    if odd := np.count_nonzero(problem.receiver_gains != 1):
        notes.append(f"Corrected the gain or polarity of {odd} of the receivers.")
    return notes


def _needed_frequency(problem: Problem) -> float:
    return (_MOST_CYCLES_IF_UNSURE if problem.calibration.unsure else _MOST_CYCLES) / problem.design.duration


def lacks_low_frequencies(problem: Problem) -> bool:
    """Whether nothing fixes the background: neither the data nor a given model."""
    return problem.options.initial is None and problem.lowest_frequency > _needed_frequency(problem)


def _survey_warnings(problem: Problem) -> list[str]:
    design, geometry, calibration = problem.design, problem.geometry, problem.calibration
    velocity, found = calibration.surface_velocity, []
    peak = design.band.frequency[1:][np.argmax((problem.wavelet_amplitude * design.band.gain)[1:])]
    wavelength, interval = velocity / peak, receiver_interval(geometry)
    if lacks_low_frequencies(problem):
        found.append(
            f"too little low-frequency signal: it stands above the noise only from {problem.lowest_frequency:.3g} Hz, "
            f"and a {design.duration:.3g} s record needs {_needed_frequency(problem):.3g} Hz to fix the background "
            "velocity; give a background model (initial, --initial)"
        )
    if problem.sponge is not None:
        found.append(
            f"the absorbing top echoes like a damping layer about {problem.sponge.thickness:.3g} m thick; the echo was "
            f"taken out and frequencies below {problem.sponge_frequency:.3g} Hz left unused, so the background rests "
            f"on moveout, no velocity is below {problem.bounds[0]:.4g} m/s, and the line's ends are unreliable"
        )
    if problem.has_rough_top and calibration.direct_misfit <= POOR_DIRECT_WAVE:
        found.append(
            f"the top changes along the line, or the stations' times do: a uniform top layer leaves "
            f"{100 * calibration.direct_misfit:.1f} % of the first arrivals' energy, so the background rests on "
            "moveout and may have false columns below the reflectors"
        )
    if interval > 0.5 * wavelength:
        found.append(
            f"the array is spatially aliased: receivers are {interval:.3g} m apart, more than half of the "
            f"{wavelength:.4g} m wavelength at {peak:.3g} Hz; dips and shallow detail will be wrong"
        )
    shots = geometry.source_x.size
    if shots == 1:
        found.append(
            f"the shots are sparse: there is only one, on a line {np.ptp(geometry.extent):.5g} m long; the model "
            "away from it is extrapolated"
        )
    elif (apart := np.ptp(geometry.extent) / shots) > 2.5 * wavelength or shots < 3:
        found.append(
            f"the shots are sparse: {shots} of them, one to every {apart:.4g} m, against a wavelength of "
            f"{wavelength:.4g} m; the model between them is interpolated"
        )
    elif np.ptp(geometry.source_x) < 0.25 * np.ptp(geometry.extent):
        found.append(
            f"the shots are bunched within {np.ptp(geometry.source_x):.4g} m of a line {np.ptp(geometry.extent):.5g} m "
            "long; each point is lit from one side only, so dip and velocity cannot be told apart"
        )
    if design.order < _FEWEST_LAYERS:
        found.append(
            f"the record is too short: the {design.duration:.3g} s that can be used after the source resolve only "
            f"{design.order} layers, down to about {velocity * design.duration / 2:.4g} m; that takes a longer "
            "record, and a line at least as long as the wave travels in it"
        )
    if (depth := max(geometry.source_z.max(), geometry.receiver_z.max())) > 0.3 * wavelength:
        found.append(
            f"sensors lie up to {depth:.3g} m deep, {depth / wavelength:.2g} of a wavelength; the method takes "
            "them to be near the surface, in a uniform top layer"
        )
    if problem.noise_level > 0.3:
        found.append(
            f"noise, or traces that break reciprocity, make up {100 * min(problem.noise_level, 1) ** 2:.0f} % of the "
            "data's energy"
        )
    return found
