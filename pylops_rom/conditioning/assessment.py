"""What was measured of a survey, and what it lacks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pylops_rom.conditioning.array_data import ArrayData
from pylops_rom.conditioning.calibration import POOR_DIRECT_WAVE
from pylops_rom.conditioning.direct_wave import (
    distances,
    dominant_period,
    first_arrival_window,
    near_traces,
    receiver_interval,
)
from pylops_rom.conditioning.first_breaks.survey import FirstPass
from pylops_rom.conditioning.quality import Quality
from pylops_rom.findings import Finding, found, sentences
from pylops_rom.survey import Physics, Surface, Topography, Wavelet

# With no signal below this many cycles in the record, moveout alone cannot be relied on for the background.
# An unsure wavelet hides frequencies from the coefficients that moveout can still use.
_MOST_CYCLES, _MOST_CYCLES_IF_UNSURE = 2.2, 3.0
_FEWEST_LAYERS = 8  # Fewer show a trend and no structure.
_UNEVEN_GAINS = 1.1  # Shot gains that differ by a smaller factor are within the calibration's own scatter.
_SPARSE, _FEWEST_SHOTS = 2.5, 3  # Wavelengths between shots beyond which the residual cannot be carried to the array.
_BUNCHED = 0.25  # If the shots span less of the line than this, each point is seen at only one angle.
_DEEP = 0.3  # Wavelengths, near the depth at which a ghost cancels its wave.
#: The noise level above which noise dominates the misfit, so that a good fit cannot be told from a poor one.
NOISY = 0.3
_LEVEL = 0.25  # Wavelengths of topography. Less moves no arrival by half a cycle.
# The share of the echoes' energy that may come from the water. An error in the wavelet leaves less.
_MOST_IN_WATER = 0.1
_PULSE_BAND = 0.1  # Of the spectrum's peak.
_AS_EXPECTED = ("ground_roll", "no_gathers", "not_updated")


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """The measured properties of a survey, with notes and warnings, as :func:`assess` returns them.

    Attributes
    ----------
    wavelet, surface_velocity, surface
        The source wavelet, the velocity at the sensors in m/s and the top boundary condition, given or estimated.
    amplitude
        The typical factor, with its sign, that scales the traces simulated with the wavelet to the recorded ones.
    noise_level
        The misfit that noise alone would leave.
    lowest_frequency, highest_frequency
        The usable band in Hz.
    sigma, tau, order, sensors
        The pulse width and the time between blocks in seconds, and the reduced model's order n and number of sensors m.
    notes
        What was done to the data, one sentence each.
    warnings
        Reasons to doubt the model, one sentence each. If there are none, the survey suits the method.
    findings
        The notes and the warnings as :class:`Finding` values.
    waveforms
        Whether the waveforms can be used. If not, the wavelet is the pulse of the first arrivals, the surface velocity
        comes from the nearest first breaks, and the attributes that need waveforms are NaN or zero.
    physics
        The density, Q, kind of source and sea floor of a marine line, given or estimated; None for other surveys. A
        marine line has no reduced model and no common amplitude, so the attributes that describe them are NaN or zero.
    polarity
        1 if the data have the same sign as traces simulated with the ``wavelet``, and -1 if they have the opposite
        sign. It is 0 if the wavelet is not a source term, as when only first breaks are used.

    Examples
    --------
    Six sensors are enough to measure the velocity and the kind of surface, but the line is too short for the method.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[1500.0, 1500.0, 1800.0]], x=[0.0], z=[0.0, 150.0, 160.0])
    >>> wavelet = rom.gaussian_wavelet(0.02)
    >>> gathers = rom.simulate(model, rom.Geometry(60.0 * np.arange(6)), wavelet, np.arange(-0.1, 0.6, 0.008))
    >>> assessment = rom.assess(gathers, wavelet=wavelet)
    >>> round(float(assessment.surface_velocity), -1), assessment.surface
    (1500.0, 'rigid')
    >>> [finding.kind for finding in assessment.findings]
    ['short_record']
    """

    wavelet: Wavelet
    surface_velocity: float
    surface: Surface
    amplitude: float
    noise_level: float
    lowest_frequency: float
    highest_frequency: float
    sigma: float
    tau: float
    order: int
    sensors: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    findings: tuple[Finding, ...] = field(default=(), repr=False)
    waveforms: bool = True
    physics: Physics | None = None
    polarity: int = 0

    @property
    def source_wavelet(self) -> Wavelet | None:
        """The ``wavelet`` with the polarity of the data, or None if the wavelet is not a source term.

        Its ``notes`` say how to use it in another wave solver.
        """
        if not self.polarity:
            return None
        kind = "point source in 3D" if self.physics and self.physics.point_source else "line source in 2D"
        notes = [
            f"The wavelet is s(t) in u_tt / v^2 - laplacian(u) = s(t) delta(x - x_s), for a {kind}.",
            "It has the polarity and the time axis of the data, and its scale is arbitrary.",
            f"It contains no ghosts, so make the solver's top boundary {self.surface} and put the sources and "
            "receivers at their true depths.",
        ]
        notes += [note for note in self.wavelet.notes if note not in notes]
        # A wavelet with a sigma stands for the Gaussian's formula, which a reversed wavelet no longer follows.
        sigma = self.wavelet.sigma if self.polarity > 0 else None
        return replace(self.wavelet, amplitude=self.polarity * self.wavelet.amplitude, sigma=sigma, notes=tuple(notes))

    def with_findings(self, findings: Iterable[Finding]) -> "Assessment":
        """A copy with these ``findings``, and with the ``notes`` and ``warnings`` that follow from them."""
        kept = tuple(findings)
        notes, doubts = sentences(kept, warnings=False), sentences(kept, warnings=True)
        return replace(self, findings=kept, notes=notes, warnings=doubts)


def echo_within_water(data: ArrayData, depth: float | None) -> list[Finding]:
    """A finding if much of the near traces' echoes comes from within the given ``depth`` of water."""
    if not depth:
        return []
    wavelet, velocity, band = data.calibration.wavelet, data.calibration.surface_velocity, data.design.band
    period = dominant_period(wavelet)
    near = near_traces(data.geometry, velocity * period)
    distance = distances(data.geometry)[near][:, None]
    after_direct = 1 - first_arrival_window(wavelet.centre + distance[:, 0] / velocity, period, band.time)
    power = (data.residual(data.direct_wave)[near] @ band.basis * after_direct) ** 2
    path = velocity * (band.time - wavelet.centre)
    within = power * (path < np.hypot(2 * depth, distance) - velocity * period / 2)
    noise = data.noise.sum() / band.time.size * np.count_nonzero(within)
    if within.sum() - 2 * noise <= _MOST_IN_WATER * power.sum():
        return []
    seen = np.sqrt(np.maximum(path[within.argmax(axis=1)] ** 2 - distance[:, 0] ** 2, 0)) / 2
    return [found("water_too_deep", seen=float(np.median(seen)), given=depth)]


def assess_waveforms(quality: Quality, earlier: Iterable[Finding], *, guided: bool) -> Assessment:
    """The assessment of one array. ``guided`` says that a model is given, which fixes the background."""
    data = quality.data
    calibration, design = data.calibration, data.design
    lacking = [] if guided else lacking_low_frequencies(quality)
    return Assessment(
        wavelet=calibration.wavelet,
        surface_velocity=calibration.surface_velocity,
        surface=calibration.surface,
        amplitude=float(np.median(np.abs(data.shot_gains)) * (np.sign(np.median(data.shot_gains)) or 1)),
        polarity=-1 if np.median(data.shot_gains) < 0 else 1,
        noise_level=data.noise_level,
        lowest_frequency=quality.lowest_frequency,
        highest_frequency=design.band.highest_frequency,
        sigma=design.sigma,
        tau=design.tau,
        order=design.order,
        sensors=design.positions.size,
        notes=(),
        warnings=(),
    ).with_findings([*calibration.findings, *lacking, *earlier, *_gains(data), *_top(quality), *_layout(data)])


def assess_first_breaks(first: FirstPass, reason: Finding) -> Assessment:
    """The assessment of a survey whose waveforms cannot be used, for ``reason``."""
    known = first.pulse, first.surface_velocity
    return plain_assessment(
        *known, "free", first.pulse.band(_PULSE_BAND), [first_breaks_alone(reason)], waveforms=False
    )


def plain_assessment(
    wavelet: Wavelet,
    surface_velocity: float,
    surface: Surface,
    band: tuple[float, float],
    findings: Iterable[Finding],
    **more: Any,
) -> Assessment:
    """The assessment of a survey with no reduced model and no common amplitude. ``more`` sets other fields."""
    known: dict[str, Any] = {"wavelet": wavelet, "surface_velocity": surface_velocity, "surface": surface}
    known |= {"lowest_frequency": band[0], "highest_frequency": band[1], "notes": (), "warnings": ()}
    unknown: dict[str, Any] = dict.fromkeys(("amplitude", "noise_level", "sigma", "tau"), np.nan) | {
        "order": 0,
        "sensors": 0,
    }
    return Assessment(**unknown | known | more).with_findings(findings)


def first_breaks_alone(reason: Finding) -> Finding:
    """The finding that only first breaks were used: as expected on land, or else because the waveforms failed."""
    return found("first_breaks_alone" if reason.kind in _AS_EXPECTED else "waveforms_failed", reason=reason)


def lacking_low_frequencies(quality: Quality) -> list[Finding]:
    """A finding if nothing in the waveforms fixes the background."""
    duration, unsure = quality.data.design.duration, quality.data.calibration.unsure
    needed = (_MOST_CYCLES_IF_UNSURE if unsure else _MOST_CYCLES) / duration
    lowest = quality.lowest_frequency
    return [found("low_frequencies", lowest=lowest, duration=duration, needed=needed)] if lowest > needed else []


def modelled_as_level(topography: Topography | None, wavelength: float) -> list[Finding]:
    """A finding if the topography is too great for the wave solver's level surface."""
    relief = topography.relief if topography else 0.0
    return [found("flattened", relief=relief, wavelengths=relief / wavelength)] * (relief > _LEVEL * wavelength)


def wavelength_of(data: ArrayData) -> tuple[float, float]:
    """The dominant wavelength at the top in metres, and its frequency in Hz."""
    band = data.design.band
    peak = float(band.frequency[1:][np.argmax((data.wavelet_amplitude * band.gain)[1:])])
    return data.calibration.surface_velocity / peak, peak


def _gains(data: ArrayData) -> Iterator[Finding]:
    gains = np.abs(data.shot_gains)
    if gains.max() > _UNEVEN_GAINS * gains.min():
        yield found("shot_gains", factor=float(gains.max() / gains.min()))
    if flipped := min(np.count_nonzero(data.shot_gains > 0), np.count_nonzero(data.shot_gains < 0)):
        yield found("reversed_shots", count=int(flipped))
    if odd := np.count_nonzero(data.receiver_gains != 1):
        yield found("receiver_gains", count=int(odd))


def _top(quality: Quality) -> Iterator[Finding]:
    left = quality.data.calibration.direct_misfit
    if quality.has_rough_top and left <= POOR_DIRECT_WAVE:
        yield found("rough_top", percent=100 * left)


def _layout(data: ArrayData) -> Iterator[Finding]:
    design, geometry, (wavelength, peak) = data.design, data.geometry, wavelength_of(data)
    shots, length, spread = geometry.source_x.size, float(np.ptp(geometry.extent)), float(np.ptp(geometry.source_x))
    if (interval := receiver_interval(geometry)) > wavelength / 2:
        yield found("aliased", interval=interval, wavelength=wavelength, frequency=peak)
    if shots == 1:
        yield found("one_shot", length=length)
    elif length / shots > _SPARSE * wavelength or shots < _FEWEST_SHOTS:
        yield found("sparse_shots", count=shots, apart=length / shots, wavelength=wavelength)
    elif spread < _BUNCHED * length:
        yield found("bunched_shots", spread=spread, length=length)
    if design.order < _FEWEST_LAYERS:
        depth = data.calibration.surface_velocity * design.duration / 2
        yield found("short_record", duration=design.duration, layers=design.order, depth=depth)
    if (depth := float(max(geometry.source_z.max(), geometry.receiver_z.max()))) > _DEEP * wavelength:
        yield found("deep_sensors", depth=depth, wavelengths=depth / wavelength)
    if data.noise_level > NOISY:
        yield found("noisy", percent=100 * min(data.noise_level, 1) ** 2)
