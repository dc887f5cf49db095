"""The wavelet of a zero-offset section, estimated from its direct wave or aligned with it."""

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.errors import InputError
from pylops_rom.survey import Wavelet
from pylops_rom.survey.wavelet import gaussian_pulse

_NO_DIRECT_WAVE = (
    "a stack has no direct wave, so for a stack give the wavelet and its scale (reflectivity_scale, "
    "--reflectivity-scale), which is the amplitude of a reflection with coefficient 1 relative to the wavelet"
)
_LEAST_LIKENESS, _GOOD_LIKENESS = 0.9, 0.995


def as_recorded(wavelet: Wavelet) -> Wavelet:
    """The pulse on the trace. The paper's source, the derivative of a Gaussian, sends down the Gaussian itself."""
    if wavelet.sigma is None:
        return wavelet
    pulse = gaussian_pulse(wavelet.time - wavelet.centre, wavelet.sigma)
    return Wavelet(pulse / pulse.max(), wavelet.time, wavelet.name)


def common_trace(traces: Array) -> Array:
    """The median of live ``traces``, after each is brought to the same scale and polarity."""
    unit = traces / np.abs(traces).max(axis=1, keepdims=True)
    peak = np.argmax(np.median(np.abs(unit), axis=0))
    return np.median(np.sign(unit[:, peak, None]) * unit, axis=0)


def direct_wavelet(trace: Array, time: Array) -> Wavelet:
    """Estimate the wavelet as the strongest arrival of ``trace``, cut off where that arrival dies away."""
    peak, size = int(np.argmax(np.abs(trace))), np.abs(trace) / np.abs(trace).max()
    if mirrored := peak == 0:
        # A record that starts on the peak holds half of a zero-phase pulse.
        peak = time.size - 1
        trace, size = np.append(trace[:0:-1], trace), np.append(size[:0:-1], size)
        time = np.append(2 * time[0] - time[:0:-1], time)
    lobe = max(int(np.argmax(size[peak:] < 0.5)), 1)
    level = np.lib.stride_tricks.sliding_window_view(np.pad(size, lobe, mode="edge"), 2 * lobe + 1).max(axis=1)
    # The pulse ends where it stops falling, once it is weak.
    ends = []
    for side in (level[peak::-1], level[peak:]):
        stalled = (side < 0.1) & (np.append(side[lobe:], np.ones(lobe))[: side.size] > 0.7 * side) | (side < 1e-6)
        ends.append(int(np.argmax(stalled)) if stalled.any() else side.size - 1)
    first, last = peak - ends[0], peak + ends[1]
    length = time[last] - time[first]
    earlier = 0 if mirrored else size[:first].max(initial=0)
    if last == time.size - 1 or length > np.ptp(time) / 3 or earlier > 0.1 or time[first] > 1.5 * length:
        raise InputError(
            f"the strongest arrival, at {time[peak]:.4g} s, is not an isolated pulse near time zero, so it cannot be "
            f"used as the direct wave; if it is the direct wave, give the wavelet; {_NO_DIRECT_WAVE}"
        )
    index = np.arange(first, last + 1)
    window = ramp((np.minimum(index - first, last - index) + 1) / (lobe + 1))
    return Wavelet(trace[index] * window / trace[peak], time[index], "estimated")


def aligned(wavelet: Wavelet, trace: Array, time: Array) -> tuple[Wavelet, list[str]]:
    """The wavelet shifted onto the direct wave in ``trace``, and any warnings. It is an error if there is none."""
    first, last = wavelet.span(0.05)
    best = (0.0, 0.0)
    for reach in (last - first) / 40.0 ** np.arange(4):
        for delay in best[1] + np.linspace(-reach, reach, 81):
            inside = (time >= first + delay) & (time <= last + delay)
            pulse, seen = wavelet(time[inside] - delay), trace[inside]
            held = step_of(time) * (pulse @ pulse) / step_of(wavelet.time) / (wavelet.amplitude @ wavelet.amplitude)
            # No echo is much stronger than the direct wave.
            if held > 0.4 and np.abs(seen).max() > 0.5 * np.abs(trace).max():
                best = max(best, (abs(pulse @ seen) / np.linalg.norm(pulse) / np.linalg.norm(seen), float(delay)))
    if best[0] < _LEAST_LIKENESS:
        raise InputError(
            f"no direct wave like the wavelet was found near {round(wavelet.centre, 12):.4g} s (the best correlation "
            f"is {best[0]:.2f}, and the strongest arrival is at {time[np.argmax(np.abs(trace))]:.4g} s); "
            f"check the wavelet and its timing; {_NO_DIRECT_WAVE}"
        )
    (likeness, delay), doubts = best, []
    if abs(delay) > 0.005 * (last - first):
        wavelet = wavelet.shifted(delay)
        doubts.append(f"the given wavelet was moved by {delay:+.4g} s to align it with the direct wave")
    if likeness < _GOOD_LIKENESS:
        doubts.append(
            f"the given wavelet differs from the direct wave by {np.sqrt(1 - likeness**2):.0%}; the difference is "
            "inverted as shallow layers, which can spoil all velocities below them; check the wavelet, or leave it out "
            "to have it estimated"
        )
    return wavelet, doubts
