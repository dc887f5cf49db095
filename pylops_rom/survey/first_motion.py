"""When the traces beside a shot first move, which bounds when it was fired whatever the headers say."""

from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array, step_of

#: No ground carries a first break more slowly or faster, in m/s.
SLOWEST_GROUND, FASTEST_GROUND = 80.0, 7000.0
#: Traces of a shot that are looked at: enough to outvote a bad one, and to show a slope.
NEAR_TRACES = 6
#: Parts of a trace's peak: the blow keeps it above the first, and the first break that leads it above the second.
_BLOW, FIRST_BREAK = 0.35, 0.02
_ABOVE_NOISE = 3.0
_NOISE_WINDOWS = 20  # In a record. The quietest gives its noise.


class FirstMotion(NamedTuple):
    """The ``time`` at which traces at ``distance`` metres from their source begin the event that holds their peak.

    ``blow`` is when that event grows strong, and ``period`` is roughly its period; all in seconds.
    """

    distance: Array
    time: Array
    blow: Array
    period: float

    @classmethod
    def of(cls, traces: Array, time: Array, distance: Array, faintest: float = FIRST_BREAK) -> "FirstMotion":
        """A weaker event that has died down by then, such as a hammer's swing or a first tap, is passed over.

        A first break must reach the part ``faintest`` of its trace's peak.
        """
        motion = traces - np.median(traces, axis=1, keepdims=True).astype(float)
        motion /= np.abs(motion).max(axis=1, keepdims=True) + 1e-300
        power, step = motion**2, step_of(time)
        peak = np.argmax(power >= 0.9, axis=1)  # A clipped trace has many.
        windows = np.array_split(power, np.clip(time.size // 4, 1, _NOISE_WINDOWS), axis=1)
        noise = np.min([window.mean(axis=1) for window in windows], axis=0)
        blow = _rise(power, np.maximum(_BLOW**2, _ABOVE_NOISE * noise), np.zeros_like(peak), peak)
        period = _period(motion)
        # The blow may be ground roll, which the first break leads by less than the slowest wave's traveltime.
        lead = np.ceil(distance / SLOWEST_GROUND / step + period / 2).astype(int)
        start, sample = np.maximum(blow - lead, 0), np.arange(time.size)
        before = (sample < start[:, None]) & (sample >= start[:, None] - period / 2)
        noise = np.maximum(_ABOVE_NOISE * noise, (power * before).sum(axis=1) / (period / 2))
        first = _rise(power, np.maximum(faintest**2, _ABOVE_NOISE * noise), start, blow)
        return cls(distance, time[first], time[blow], period * step)

    def line(self, times: Array) -> tuple[float, float]:
        """The usual slope of some ``times`` in s/m, zero if all are as far away; and their time at the source."""
        apart, later = self.distance - self.distance[:, None], times - times[:, None]
        pairs = apart > 0.1 * np.ptp(self.distance) + 1e-6 * self.distance.max()
        slope = float(np.median(later[pairs] / apart[pairs])) if pairs.any() else 0.0
        return slope, float(np.median(times - self.distance * np.clip(slope, 0, 1 / SLOWEST_GROUND)))

    @property
    def intercept(self) -> float:
        """The time of the first motion at the source."""
        return min(self.line(self.time)[1], self.latest)

    @property
    def earliest(self) -> float:
        """No shot before this time could have moved the traces so late; unless they show an echo, which is flat."""
        is_flat = self.line(self.blow)[0] < 1 / FASTEST_GROUND
        return -np.inf if is_flat else float(np.sort(self.time - self.distance / SLOWEST_GROUND)[-2])

    @property
    def latest(self) -> float:
        """No shot after this time could have shaken the traces so early."""
        return min(self.line(self.blow)[1], float(np.sort(self.blow)[:2].max()))


def _rise(power: Array, level: Array, first: Array, last: Array) -> Array:
    """The sample from which each row stays above its ``level`` on average, up to ``last``: Hinkley's change point."""
    excess = power - level[:, None]
    sample = np.arange(power.shape[1])
    inside = (sample >= first[:, None]) & (sample <= last[:, None])
    return np.where(inside, np.cumsum(excess, axis=1) - excess, np.inf).argmin(axis=1)


def _period(motion: Array) -> float:
    """In samples: four times the lag at which the traces stop resembling themselves."""
    likeness = np.fft.irfft((np.abs(np.fft.rfft(motion, 2 * motion.shape[1])) ** 2).sum(axis=0))
    return 4.0 * max(int(np.argmax(likeness[: motion.shape[1]] <= 0.1 * likeness[0])), 1)
