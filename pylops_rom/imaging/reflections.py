"""The source of a survey, and the residual that is left once the background's traces are subtracted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import Band, ramp
from pylops_rom.conditioning.calibration import Calibration, calibrate, trace_gains
from pylops_rom.conditioning.direct_wave import DirectWave, distances, dominant_period, near_traces, recorded_frequency
from pylops_rom.conditioning.faults import clipped_traces
from pylops_rom.conditioning.options import Options
from pylops_rom.errors import InputError
from pylops_rom.modelling.simulate import simulate
from pylops_rom.progress import stage
from pylops_rom.survey import Gathers, Surface, VelocityModel, Wavelet
from pylops_rom.survey.geometry import check_depths

_MOST_UNEXPLAINED = 0.25  # First arrivals count as an acoustic direct wave if it leaves at most this share of them.
_NEAR_FIELD = 0.1  # Within this many wavelengths of a source, no two grids agree.
_SILENCE = 0.03
_MOST_TRACES = 2000


@dataclass(frozen=True, eq=False)
class Source:
    """The wavelet of a survey, with the kind of surface and the velocity there.

    ``calibrated`` says that the data's scale is known. ``slowness`` is that of the slowest wave along the line, and
    ``ringing`` is the time in seconds for which the sensors still ring after that wave.
    """

    wavelet: Wavelet
    surface: Surface
    velocity: float
    slowness: float
    calibrated: bool
    warnings: tuple[str, ...] = ()
    ringing: float = 0.0

    @property
    def calibration(self) -> Calibration:
        """The source as the inversion describes it."""
        return Calibration(self.wavelet, self.velocity, self.surface)


@stage("measuring the wavelet")
def find_source(gathers: Gathers, options: Options, velocity: float) -> Source:
    """Estimate the source from the direct wave if that is usable, and otherwise from the reflections.

    ``velocity`` is that of the background at the sensors.
    """
    check_depths(gathers, options.surface or "rigid")
    expected = options.surface_velocity or velocity
    if options.amplitude is not None:
        if options.wavelet is None:
            raise InputError("amplitude is the scale of a given wavelet; give the wavelet too, or leave amplitude out")
        return Source(options.wavelet, options.surface or "rigid", expected, 1 / expected, True)
    try:
        found = _calibrate(gathers, options)
    except InputError:
        found = "no direct wave could be fitted to the first arrivals"
    if isinstance(found, str):
        return _without_direct_wave(gathers, options, expected, found)
    doubts = tuple(map(str, found.findings))
    if abs(np.log(found.surface_velocity / velocity)) > 0.15:
        doubts += (
            f"the direct wave moves at {found.surface_velocity:.4g} m/s, but the background has {velocity:.4g} m/s "
            "at the sensors; check the background and its units",
        )
    slowness = 1 / min(found.surface_velocity, velocity)
    wavelet = found.wavelet if options.wavelet or not found.unsure else _without_echoes(found.wavelet)
    return Source(wavelet, found.surface, found.surface_velocity, slowness, True, doubts)


@stage("removing the direct wave")
def reflections(
    gathers: Gathers, source: Source, background: VelocityModel, amplitude: float | None, **running: Any
) -> Gathers:
    """The data with their gains removed, minus the background's traces. What cannot be predicted is muted."""
    clipped, distance, wavelet = clipped_traces(gathers.data), distances(gathers), source.wavelet
    data, period = gathers.data.astype(np.float32), dominant_period(wavelet)
    # The tails of an estimated wavelet are noise, however long they last.
    tail = max(min(wavelet.span(0.05)[1] - wavelet.centre, 2 * period), source.ringing)
    until = wavelet.centre + tail + distance * source.slowness
    if source.calibrated:
        data /= amplitude or _gains(gathers.with_live(gathers.live & ~clipped), source)
        predicted = simulate(background, gathers, wavelet, gathers.time, surface=source.surface, **running).data
        data -= predicted
        near = near_traces(gathers, source.velocity * period) & ~clipped
        early = gathers.time < until[near][:, None] - period / 2
        # A mute also cuts wide-angle reflections, and no medium explains their multiples without them.
        if np.linalg.norm(data[near] * early) < _MOST_UNEXPLAINED * np.linalg.norm(predicted[near] * early):
            until[distance > _NEAR_FIELD * source.velocity * period] = gathers.time[0] - period
    data *= _mute(gathers, clipped, until, period)
    return Gathers.on(gathers, data, gathers.time)


def _without_echoes(wavelet: Wavelet) -> Wavelet:
    """An estimated wavelet, cut at its first quiet interval. Later energy has leaked in from shallow reflections."""
    size, period = np.abs(wavelet.amplitude), dominant_period(wavelet)
    count = int(0.4 * period / step_of(wavelet.time)) + 1
    silent = np.convolve(size > _SILENCE * size.max(), np.ones(count))[count - 1 :] == 0
    silent[: size.argmax()] = False
    if not silent.any():
        return wavelet
    fade = ramp(1 - (wavelet.time - wavelet.time[silent.argmax()]) / (0.5 * period))
    return Wavelet(wavelet.amplitude * fade, wavelet.time, wavelet.name)


def _gains(gathers: Gathers, source: Source) -> Array:
    band = Band(gathers.time, recorded_frequency(source.wavelet, gathers))
    shots, receivers = trace_gains(gathers, source.calibration, band)
    return np.outer(shots, receivers)[..., None]


def _mute(gathers: Gathers, clipped: Array, until: Array, period: float) -> Array:
    """Weights that rise after ``until`` and after a trace's last clipped sample, and fall at the record's end."""
    time, until = gathers.time.astype(np.float32), until.astype(np.float32)
    size = np.abs(gathers.data[clipped])
    last = np.argmax(size[:, ::-1] >= 0.98 * size.max(axis=1, keepdims=True), axis=1)
    until[clipped] = np.maximum(until[clipped], time[::-1][last])
    return ramp((time - until[..., None]) / period) * ramp(2 * (time[-1] - time) / period)


def _calibrate(gathers: Gathers, options: Options) -> Calibration | str:
    """The calibration from the direct wave, or else the reason why the first arrivals give none."""
    clipped, near = clipped_traces(gathers.data), near_traces(gathers, 0.0)
    if clipped[near].mean() > 0.6:
        return f"the direct wave is clipped on {clipped[near].mean():.0%} of the near traces"
    sound = gathers.with_live(gathers.live & ~clipped)
    found = calibrate(sound, options.surface, options.wavelet, options.surface_velocity)
    velocity = found.surface_velocity
    direct = DirectWave(sound, found.surface, velocity * dominant_period(found.wavelet))
    if (left := direct.unexplained(velocity)) > _MOST_UNEXPLAINED:
        return f"a direct wave explains only {1 - left:.0%} of the first arrivals"
    if velocity * dominant_period(found.wavelet) > 2 * np.abs(sound.offsets[sound.live]).max():
        return "the first arrivals have too little moveout for a direct wave"
    return found


def _without_direct_wave(gathers: Gathers, options: Options, velocity: float, reason: str) -> Source:
    every = -(-gathers.source_x.size * gathers.receiver_x.size // (4 * _MOST_TRACES))
    gathers = gathers.select(np.arange(0, gathers.source_x.size, every), np.arange(gathers.receiver_x.size))
    event = _straight_event(gathers, velocity)
    fired, slowness = event or (0.0, 1 / velocity)
    doubts = [f"{reason}, so the data's scale and polarity are unknown, and multiples stay in the image"]
    wavelet = options.wavelet
    if wavelet is None:
        wavelet = _zero_phase_wavelet(gathers, fired + distances(gathers) * slowness).shifted(fired)
        timing = f"{fired:.4g} s, where the strongest linear event meets zero offset" if event else "time zero"
        doubts.append(
            f"the wavelet was assumed to be zero-phase, with the spectrum of the reflections, and centred on {timing}; "
            "give the wavelet if you know it"
        )
    slowness = max(slowness, 1 / velocity)
    ringing = _ringing(gathers, wavelet.centre + distances(gathers) * slowness, dominant_period(wavelet))
    return Source(wavelet, options.surface or "rigid", velocity, slowness, False, tuple(doubts), ringing)


def _ringing(gathers: Gathers, arrival: Array, period: float) -> float:
    """The seconds after ``arrival`` for which the near traces stay loud, or zero if they never fall quiet."""
    near, lags = near_traces(gathers, 0.0), np.arange(0, np.ptp(gathers.time) / 4, gathers.interval)
    traces = np.gradient(gathers.data[near], axis=1)
    later = [np.interp(at + lags, gathers.time, trace) for at, trace in zip(arrival[near], traces, strict=True)]
    count = int(period / gathers.interval) + 1
    power = np.convolve(np.mean(np.square(later), axis=0), np.ones(count) / count)[count - 1 : lags.size]
    quiet = power < _SILENCE**2 * np.mean(traces**2, axis=0).max()
    return float(lags[quiet.argmax()]) if quiet.any() else 0.0


def _straight_event(gathers: Gathers, velocity: float) -> tuple[float, float] | None:
    """The time at zero offset and the slowness of the strongest direct or surface wave, if one stands out."""
    from scipy.signal import hilbert

    distance, time = distances(gathers)[gathers.live], gathers.time
    envelope = np.abs(hilbert(np.gradient(gathers.data[gathers.live], axis=1)))
    envelope /= envelope.max(axis=1, keepdims=True)
    groups = np.array_split(np.argsort(distance), min(64, distance.size))
    if np.ptp(distance) < 4 * velocity * gathers.interval:
        return None
    slownesses = np.geomspace(0.8, 4, 200) / velocity
    # Each trace is shifted by its own offset, and each range of offsets has one vote.
    picked = [group[:: -(-group.size // 4)] for group in groups]
    best = (0.0, 0.0, 0.0)
    for slowness in slownesses:
        votes = [
            np.mean([np.interp(time + slowness * distance[i], time, envelope[i], right=0) for i in group], axis=0)
            for group in picked
        ]
        stack = np.quantile(votes, 0.25, axis=0)
        best = max(best, (float(stack.max()), float(time[stack.argmax()]), float(slowness)))
    return best[1:] if best[0] > max(0.05, 4 * np.median(envelope)) and best[2] > slownesses[0] else None


def _zero_phase_wavelet(gathers: Gathers, arrival: Array) -> Wavelet:
    from scipy.signal import welch

    lead = 0.1 * np.ptp(gathers.time)
    traces = (gathers.data * _mute(gathers, clipped_traces(gathers.data), arrival, lead))[gathers.live]
    if not traces.any():
        raise InputError("nothing is recorded after the direct wave; check the background's velocity and the units")
    traces = traces / np.abs(traces).max()
    frequency, power = welch(traces, 1 / gathers.interval, nperseg=traces.shape[1])
    dominant = np.average(frequency, weights=power.mean(axis=0) ** 2)
    # A window of a few periods keeps the wavelet's spectrum and smooths the reflectivity's away.
    count = int(np.clip(2 / (dominant * gathers.interval), 4, traces.shape[1] // 2))
    power = welch(traces, nperseg=2 * count, nfft=8 * count)[1].mean(axis=0)
    lags = np.arange(-count, count + 1)
    amplitude = np.fft.irfft(np.sqrt(np.maximum(power - 2 * power[len(power) // 2 :].min(), 0)))[lags]
    window = ramp(2 - 2 * np.abs(lags) / count)
    amplitude = window * (amplitude - np.average(amplitude, weights=window))
    return Wavelet(amplitude / np.abs(amplitude).max(), lags * gathers.interval, "zero-phase estimate")
