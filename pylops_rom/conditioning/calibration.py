"""Measuring a survey's wavelet, surface velocity and gains from its direct wave."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

import numpy as np
from scipy.optimize import least_squares

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import Band
from pylops_rom.conditioning.direct_wave import DirectWave, distances, dominant_period, far_shots, near_traces
from pylops_rom.conditioning.faults import clipped_traces, surface_gains
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.limits import FASTEST, SLOWEST
from pylops_rom.modelling.clock import BAND_LEVEL
from pylops_rom.modelling.closed_form import constant_medium_traces
from pylops_rom.survey import Gathers, Geometry, Surface, Wavelet, gaussian_wavelet, ricker_wavelet
from pylops_rom.survey.geometry import check_depths

# Differences between two spectra at low frequency that are ignored: relative to the level there, and to the peak.
_SAME_LOWS, _SAME_LOWS_IF_GIVEN = 0.15, 0.02
#: First arrivals are not a direct wave if one leaves more of their energy unexplained. Real land lines leave half.
POOR_DIRECT_WAVE = 0.15
_MOST_CLIPPED = 0.8  # Of the traces. The rest would be too few to calibrate on.
_OTHER_UNIT = 300.0  # Velocities this many times apart differ in their unit, and not in their rock.
_SAME_VELOCITY = 0.05  # A gradient near the surface biases the direct wave's velocity by this much.
# What a rough top may do to a wavelet: the least correlation, then two allowances for its delay in periods.
_SAME_WAVELET, _SAME_TIME, _MOST_DOUBT = 0.9, 0.04, 0.2
_ABSORBING_HANDICAP = 1.5  # No real top absorbs, so the data must plainly prefer it.
_TEXTBOOK_GAP = 0.04  # A formula may differ from the estimated wavelet by this fraction, about the estimate's error.
_LEAST_LIKENESS = 0.7  # A trace must be this like the direct wave for its correlation to measure its gain.


@dataclass(frozen=True, eq=False)
class Calibration:
    """The source and the top of the medium, with what was noticed in finding them.

    ``unsure`` says that the wavelet's lowest frequencies may differ from the data's. ``direct_misfit`` is the part
    of the first arrivals' energy that a direct wave does not explain.
    """

    wavelet: Wavelet
    surface_velocity: float
    surface: Surface
    unsure: bool = False
    findings: tuple[Finding, ...] = ()
    direct_misfit: float = 0.0


def without_clipped(gathers: Gathers) -> tuple[Gathers, int]:
    """The gathers with their clipped traces marked dead, and the number of clipped traces."""
    clipped = clipped_traces(gathers.data) & gathers.live
    if clipped.sum() > _MOST_CLIPPED * gathers.live.sum():
        raise InputError(
            f"{clipped.sum()} of {gathers.live.sum()} traces are clipped, but the inversion needs true amplitudes; "
            "give records that are not clipped"
        )
    return (gathers.with_live(gathers.live & ~clipped) if clipped.any() else gathers), int(clipped.sum())


def calibrate(
    gathers: Gathers, surface: Surface | None, wavelet: Wavelet | None, surface_velocity: float | None
) -> Calibration:
    """Estimate whichever of the surface, the wavelet and the surface velocity is None, and check the rest."""
    findings = []
    direct = DirectWave(gathers, "rigid")
    rough = direct.rough_velocity if surface_velocity is None or direct.has_moveout else surface_velocity
    if surface_velocity is not None and not 1 / _OTHER_UNIT < surface_velocity / rough < _OTHER_UNIT:
        raise InputError(
            f"the direct wave travels at about {rough:.4g} m/s, nowhere near the given surface velocity of "
            f"{surface_velocity:g} m/s; check the units of that velocity, the positions and the times"
        )
    wavelength = (surface_velocity or rough) / direct.dominant_frequency
    if surface is None:
        surface = _likeliest_surface(gathers, surface_velocity, wavelength)
    check_depths(gathers, surface)
    direct = DirectWave(gathers, surface, wavelength)
    direct.drop_outliers(surface_velocity or direct.rough_velocity)
    velocity = surface_velocity or direct.velocity()
    if surface_velocity is not None and _differ(rough, velocity) and _differ(measured := direct.velocity(), velocity):
        findings.append(found("other_velocity", measured=measured, given=velocity))
    if not SLOWEST < velocity < FASTEST:
        findings.append(found("odd_velocity", velocity=velocity))
    misfit = direct.unexplained(velocity)
    if misfit > POOR_DIRECT_WAVE:
        findings.append(found("poor_direct_wave", velocity=velocity, percent=100 * misfit))
    seen = direct.wavelet(velocity)
    if wavelet is None:
        textbook = _textbook_form(seen, misfit)
        return Calibration(textbook or seen, velocity, surface, textbook is None, tuple(findings), misfit)

    # A top that is not uniform distorts the wavelet that is seen, so the given one has the benefit of the doubt.
    match, doubt = _Match.of(wavelet, seen), 3 * np.sqrt(max(misfit, 0))
    if match.likeness < _SAME_WAVELET:
        peaks = {"given": wavelet.peak_frequency, "measured": seen.peak_frequency}
        findings.append(found("other_wavelet", likeness=match.likeness, **peaks))
    elif abs(match.delay) * seen.peak_frequency > _SAME_TIME + min(doubt, _MOST_DOUBT):
        findings.append(found("moved_wavelet", delay=match.delay))
        wavelet = wavelet.shifted(match.delay)
    # The estimate cannot show a long tail, and a wavelet that has one already allows for the recording filter.
    short = wavelet.span(1e-3)[1] < wavelet.centre + 2 / max(seen.peak_frequency, direct.dominant_frequency)
    unsure = bool(short and match.low_difference > _SAME_LOWS_IF_GIVEN + doubt)
    return Calibration(wavelet, velocity, surface, unsure, tuple(findings), misfit)


def _differ(one: float, other: float) -> bool:
    return abs(one / other - 1) > _SAME_VELOCITY


def _likeliest_surface(gathers: Gathers, velocity: float | None, wavelength: float) -> Surface:
    """The surface whose ghost best explains how the direct wave fades with offset; rigid if that is not clear."""
    if not (gathers.source_z.all() and gathers.receiver_z.all()):
        return "rigid"
    left: dict[Surface, float] = {}
    for surface in get_args(Surface):
        direct = DirectWave(gathers, surface, wavelength)
        misfit = direct.unexplained(velocity or direct.velocity(tolerance=1e-3))
        left[surface] = misfit * (_ABSORBING_HANDICAP if surface == "absorbing" else 1)
    return min(left, key=left.__getitem__)


@dataclass(frozen=True)
class _Match:
    """How a wavelet, at its best delay and scale, compares with the one seen in the data.

    ``low_difference`` is the largest gap between the spectra well below their peak, relative to the peak.
    """

    delay: float
    likeness: float
    low_difference: float

    @classmethod
    def of(cls, wavelet: Wavelet, seen: Wavelet) -> "_Match":
        highest = seen.band(BAND_LEVEL)[1]
        frequency = np.linspace(0, max(highest, wavelet.band(BAND_LEVEL)[1]), 200)
        one, other = wavelet.spectrum(frequency), seen.spectrum(frequency)
        delay = seen.centre - wavelet.centre
        for reach in (3, 0.03):
            delays = delay + np.linspace(-reach, reach, 201) / highest
            correlation = (np.exp(2j * np.pi * np.outer(delays, frequency)) @ (other * one.conj())).real
            best = np.argmax(np.abs(correlation))
            delay = float(delays[best])
        fitted = one * np.exp(-2j * np.pi * frequency * delay) * correlation[best] / np.linalg.norm(one) ** 2
        gap = np.abs(fitted - other)[frequency <= 0.4 * seen.peak_frequency].max() / np.abs(other).max()
        return cls(delay, float(np.linalg.norm(fitted) / np.linalg.norm(other)), float(gap))


def _textbook_form(seen: Wavelet, direct_misfit: float) -> Wavelet | None:
    """The Ricker wavelet or Gaussian derivative that ``seen`` cannot be told from, if there is one.

    A formula pins down the lowest frequencies, which the direct wave alone shows only roughly.
    """
    noise = min(np.sqrt(max(direct_misfit, 0)), 0.01)
    peak, size = seen.peak_frequency, np.linalg.norm(seen.amplitude)
    for form in (ricker_wavelet, _gaussian_peaking_at) if peak else ():

        def candidate(unknowns: Array, form: Callable[..., Wavelet] = form) -> Wavelet:
            return form(peak * np.exp(unknowns[0]), centre=seen.centre + unknowns[1] / peak)

        def gap(unknowns: Array) -> Array:
            samples = candidate(unknowns)(seen.time)
            return (seen.amplitude - samples * (samples @ seen.amplitude) / (samples @ samples)) / size

        best = least_squares(gap, np.zeros(2), bounds=(-0.3, 0.3), ftol=1e-4)
        nearest, left = candidate(best.x), np.linalg.norm(best.fun)
        # The less a wavelet has of the lowest frequencies, the more a small difference there matters.
        lows = abs(nearest.spectrum(0.1 * peak) / nearest.spectrum(peak))
        if left < _TEXTBOOK_GAP and _Match.of(nearest, seen).low_difference < _SAME_LOWS * lows + noise:
            return nearest
    return None


def _gaussian_peaking_at(frequency: float, *, centre: float) -> Wavelet:
    return gaussian_wavelet(1 / (2 * np.pi * frequency), centre=centre)


def direct_wave_products(gathers: Gathers, calibration: Calibration, band: Band) -> tuple[Array, Array]:
    """The mask of near traces, and for each the sums of observed × predicted, predicted² and observed².

    The sums run over the trace's direct wave.
    """
    wavelet, velocity, surface = calibration.wavelet, calibration.surface_velocity, calibration.surface
    period = dominant_period(wavelet)
    near, distance = near_traces(gathers, velocity * period), distances(gathers)
    geometry = Geometry(
        gathers.source_x,
        gathers.receiver_x,
        source_z=gathers.source_z,
        receiver_z=gathers.receiver_z,
        live=near,
    )
    nearest = 1e-3 * distance[near].min()
    predicted = constant_medium_traces(velocity, geometry, wavelet, band.time, surface, nearest, band.matrix)[near]
    predicted = predicted @ band.basis
    observed = gathers.data[..., : band.time.size][near] @ band.matrix.T @ band.basis
    predicted *= band.time <= (wavelet.centre + 0.35 * period + distance[near] / velocity)[:, None]
    return near, np.sum([observed * predicted, predicted**2, observed**2 * (predicted != 0)], axis=-1)


def trace_gains(gathers: Gathers, calibration: Calibration, band: Band) -> tuple[Array, Array]:
    """The gain of each shot and of each receiver, against the direct wave of the calibration's wavelet."""
    near, (product, predicted, observed) = direct_wave_products(gathers, calibration, band)
    correlation, energy = np.zeros((2, *near.shape))
    energy[near] = predicted
    # A trace that hardly resembles the direct wave is levelled by its size; its correlation would blow it up.
    least = _LEAST_LIKENESS * np.sqrt(predicted * observed)
    correlation[near] = np.sign(product) * np.maximum(np.abs(product), least)
    shots, receivers = surface_gains(correlation, energy)
    if not (np.abs(shots) > 0).any():
        raise InputError(
            f"the record from {band.time[0]:.4g} to {band.time[-1]:.4g} s holds no direct wave from a source fired at "
            f"{calibration.wavelet.centre:.4g} s; check the wavelet's time, which is in seconds on the data's time "
            "axis"
        )
    typical = np.nanmedian(np.abs(shots))
    # A shot whose near traces are missing or far away takes the typical gain of the other shots.
    blind = ~(np.abs(shots) > 0) | far_shots(gathers, near, 3)
    shots[blind] = typical * np.sign(np.nanmedian(shots) or 1)
    return shots, receivers
