"""The first motion of the traces nearest a shot, which bounds the time of the shot whatever the headers say."""

from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array, step_of

#: The lowest and the highest velocity of a first break in any ground, in m/s.
SLOWEST_GROUND, FASTEST_GROUND = 80.0, 7000.0
#: How many traces of a shot are examined: enough to outvote a bad one, and to show a slope.
NEAR_TRACES = 6
#: Fractions of a trace's peak: the level of the strong event (the blow), and that of the first break before it.
_BLOW, FIRST_BREAK = 0.35, 0.02
_ABOVE_NOISE = 3.0
_NOISE_WINDOWS = 20  # A record is cut into this many windows, and the quietest gives the noise level.


class FirstMotion(NamedTuple):
    """The onset ``time`` of the strongest event on traces that are ``distance`` metres from their source.

    ``blow`` is the time at which the event grows strong, and ``period`` is roughly its period. Times are in seconds.
    """

    distance: Array
    time: Array
    blow: Array
    period: float

    @classmethod
    def of(cls, traces: Array, time: Array, distance: Array, faintest: float = FIRST_BREAK) -> "FirstMotion":
        """Measure the first motion of some traces. A first break must reach ``faintest`` times its trace's peak.

        A weaker event that dies down before the strongest one, such as a hammer's swing or a first tap, is ignored.
        """
        motion = traces - np.median(traces, axis=1, keepdims=True).astype(float)
        motion /= np.abs(motion).max(axis=1, keepdims=True) + 1e-300
        power, step = motion**2, step_of(time)
        peak = np.argmax(power >= 0.9, axis=1)  # The first peak, since a clipped trace has many.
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
        """The median slope of ``times`` against distance in s/m, and their intercept at the source in seconds.

        The slope is zero if all the traces are at the same distance.
        """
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
        """The earliest time at which the shot can have been fired, given how late the traces first move.

        There is no such bound if the strong event is flat, since it may then be a reflection.
        """
        is_flat = self.line(self.blow)[0] < 1 / FASTEST_GROUND
        return -np.inf if is_flat else float(np.sort(self.time - self.distance / SLOWEST_GROUND)[-2])

    @property
    def latest(self) -> float:
        """The latest time at which the shot can have been fired, given how early the strong event arrives."""
        return min(self.line(self.blow)[1], float(np.sort(self.blow)[:2].max()))


def _rise(power: Array, level: Array, first: Array, last: Array) -> Array:
    """The sample from which each row stays above its ``level`` on average, up to ``last``: Hinkley's change point."""
    excess = power - level[:, None]
    sample = np.arange(power.shape[1])
    inside = (sample >= first[:, None]) & (sample <= last[:, None])
    return np.where(inside, np.cumsum(excess, axis=1) - excess, np.inf).argmin(axis=1)


def _period(motion: Array) -> float:
    """The rough period in samples: four times the lag at which the autocorrelation falls to a tenth of its peak."""
    likeness = np.fft.irfft((np.abs(np.fft.rfft(motion, 2 * motion.shape[1])) ** 2).sum(axis=0))
    return 4.0 * max(int(np.argmax(likeness[: motion.shape[1]] <= 0.1 * likeness[0])), 1)
