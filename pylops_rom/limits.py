"""Limits on the values of options, so that a mistake in a unit or a digit is refused before any work is done.

The limits follow from the survey where they can, since a millimetre is absurd at sea and coarse in a steel plate.
They are wide: a value within them need not be a good one. ``docs/limits.md`` lists them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, finite, step_of
from pylops_rom.errors import InputError
from pylops_rom.survey import GatherSource, MapLine, Picks, SeaFloor, VelocityModel, Wavelet
from pylops_rom.survey.gathers import extent_of, topography_of
from pylops_rom.survey.output_grid import GridLike, OutputGrid

#: In m/s. Sound is slowest in bubbly water, and fastest in diamond.
SLOWEST, FASTEST = 20.0, 20_000.0
#: In metres. No sea is deeper.
DEEPEST_SEA = 11_000.0
#: Rise over run. Loose ground stands at under one, and a steeper step is a wrong entry.
STEEPEST = 2.0
_INTERVALS = 1e-10, 1.0  # Seconds: from acoustic microscopy to earthquake records.
_STATION_STEPS = 1e-6, 1e5  # Metres.
_SCALES = 1e-60, 1e60  # Wider than any ratio of samples in single precision.
_MOST_ITERATIONS = 100_000
_FLAGS = {"spacing": "cell-size", "sweeps": "iterations"}


def spelled(keyword: str, flag: str | None = None) -> str:
    """Return the name of an option in both spellings, such as ``start_time= (--start-time)``."""
    return f"{keyword}= (--{flag or keyword.replace('_', '-')})"


@dataclass(frozen=True)
class Limit:
    """The ``least`` and ``most`` that a value may be, in ``unit``, each with the reason that a refusal quotes."""

    unit: str
    least: float = -np.inf
    why_least: str = ""
    most: float = np.inf
    why_most: str = ""

    def check(self, name: str, values: ArrayLike) -> None:
        """Refuse values outside the limit. ``name`` is the subject of the error message."""
        numbers = finite(name, values)
        low, high = numbers.min(initial=np.inf), numbers.max(initial=-np.inf)
        # The margin lets through a limit that is typed as it is printed.
        under, over = low < self.least - 1e-3 * abs(self.least), high > self.most + 1e-3 * abs(self.most)
        if under or over:
            raise InputError(
                self.refusal(name, low if under else high, f"check the value{' and its unit' * bool(self.unit)}")
            )

    def refusal(self, name: str, value: float, cure: str) -> str:
        """Return the error message for a value outside the limit."""
        side, limit, why = (
            ("under", self.least, self.why_least) if value < self.least else ("over", self.most, self.why_most)
        )
        found, allowed = (f"{number:g} {self.unit}".strip() for number in (value, float(f"{limit:.4g}")))
        return f"{name} is {found}, {side} the limit of {allowed} ({why}); {cure}"


VELOCITY = Limit("m/s", SLOWEST, "no wave is slower", FASTEST, "no wave is faster")
INTERVAL = Limit("s", _INTERVALS[0], "no sound is sampled faster", _INTERVALS[1], "no survey is sampled more slowly")
STATION_STEP = Limit(
    "m", _STATION_STEPS[0], "no stations are closer", _STATION_STEPS[1], "no stations are further apart"
)
DEPTH_IN_WATER = Limit("m", most=DEEPEST_SEA, why_most="the depth of the deepest sea")
_SCALE = Limit("", _SCALES[0], "no samples are so small", _SCALES[1], "no samples are so large")


@dataclass(frozen=True)
class Limits:
    """The limits that a survey sets.

    Its record runs from ``start`` to ``end`` in steps of ``interval`` seconds, which is 0 for picks. Its line is
    ``length`` metres long with stations ``step`` metres apart; both are 0 until the headers have been read.
    """

    start: float
    end: float
    interval: float = 0.0
    length: float = 0.0
    step: float = 0.0

    @classmethod
    def of_record(cls, time: Array, length: float = 0.0, step: float = 0.0) -> "Limits":
        """Return the limits that a time axis sets."""
        return cls(float(time[0]), float(time[-1]), step_of(time), length, step)

    @classmethod
    def of(cls, survey: GatherSource | Picks) -> "Limits":
        """Return the limits that gathers or picks set. No trace is read."""
        steps = [np.diff(np.unique(x)) for x in (survey.source_x, survey.receiver_x)]
        step = min((float(np.median(one)) for one in steps if one.size), default=0.0)
        if isinstance(survey, Picks):
            return cls(0.0, float(survey.time.max()), 0.0, float(np.ptp(survey.extent)), step)
        return cls.of_record(survey.time, float(np.ptp(extent_of(survey))), step)

    @property
    def duration(self) -> float:
        """The longest time in seconds for which a recorded wave can have travelled."""
        return max(self.end, self.end - self.start)

    @property
    def size(self) -> Limit:
        """The limit on the depth or the grid step of a model."""
        least = max(
            (self.step / 100, "a hundredth of the station spacing"),
            (SLOWEST * self.interval / 10, f"a tenth of the distance travelled at {SLOWEST:g} m/s in one sample"),
        )
        why = f"the depth of the deepest reflection that a record of {self.duration:.4g} s can hold, at {FASTEST:g} m/s"
        return Limit("m", *least, FASTEST * self.duration / 2, why)

    @property
    def depth(self) -> Limit:
        """The limit on a depth that may be zero."""
        return Limit("m", most=self.size.most, why_most=self.size.why_most)

    @property
    def frequency(self) -> Limit:
        """The limit on the maximum frequency of a band."""
        nyquist = 0.5 / self.interval if self.interval else np.inf
        return Limit("Hz", 0.25 / self.duration, "a quarter of a cycle per record", nyquist, "the Nyquist frequency")

    def check_grid(self, grid: GridLike, line: MapLine) -> None:
        """Refuse an output grid that is absurd, or that asks for CDPs which the ``line`` lacks."""
        (chosen := OutputGrid.of(grid)).cdps(line)
        self.size.check(spelled("grid"), chosen.metres)

    def check(self, **options: Any) -> None:
        """Refuse any option that is absurd. Those that are None, or have no limit, pass."""
        size, tops = self.size, self.frequency
        period = Limit("s", self.interval / 2, "half the sample interval", self.duration, "the record's length")
        samples = self.duration / self.interval if self.interval else np.inf
        plain = {
            **dict.fromkeys(("spacing", "depth", "depth_step"), size),
            **dict.fromkeys(("water_depth", "smoothing"), self.depth),
            **dict.fromkeys(("sigma", "tau"), period),
            **dict.fromkeys(("frequencies", "highest_frequency"), tops),
            **dict.fromkeys(("iterations", "sweeps"), Limit("", most=_MOST_ITERATIONS, why_most="no run needs more")),
            "surface_velocity": VELOCITY,
            "aperture": Limit("m", size.least, size.why_least),
            "order": Limit("", most=samples, why_most="the number of samples in the record"),
            "delay": Limit("s", -self.duration, "the record's length", self.duration, "the record's length"),
        }
        for keyword, value in options.items():
            name = spelled(keyword, _FLAGS.get(keyword))
            if value is None:
                continue
            if keyword in plain:
                plain[keyword].check(name, value)
            elif keyword in ("amplitude", "reflectivity_scale"):
                _SCALE.check(f"the absolute value of {name}", abs(value))
            elif keyword == "bounds":
                # Bounds that are too wide do no harm.
                VELOCITY.check(f"the lower bound of {name}", max(value[0], SLOWEST))
                VELOCITY.check(f"the upper bound of {name}", min(value[1], FASTEST))
            elif keyword == "band":
                tops.check(f"the upper end of {name}", value[1])
                lowest = Limit("Hz", 0.01 / self.duration, "a hundredth of a cycle per record")
                lowest.check(f"the lower end of {name}", value[0])
            elif isinstance(value, SeaFloor):
                DEPTH_IN_WATER.check(name, value.depth)
                self.depth.check(name, value.depth.min())
            elif isinstance(value, Wavelet):
                self._check_wavelet(name, value)
            elif isinstance(value, VelocityModel):
                self._check_model(name, value)

    def _check_wavelet(self, name: str, wavelet: Wavelet) -> None:
        tops = self.frequency
        if wavelet.band(0.5)[0] > tops.most or wavelet.band(0.1)[1] < tops.least:
            tops.check(f"the peak frequency of {name}", wavelet.peak_frequency)
        earliest = min(self.start, 0) - self.duration, "one record length before the record starts"
        Limit("s", *earliest, self.end, "the end of the record").check(f"the time of {name}", wavelet.centre)

    def _check_model(self, name: str, model: VelocityModel) -> None:
        VELOCITY.check(f"the greatest velocity of {name}", model.velocity.max())
        # A regional model may serve a shallow survey.
        why = "ten times the larger of the line's length and the depth of the deepest possible reflection"
        if self.length:
            Limit("m", most=10 * max(self.size.most, self.length), why_most=why).check(f"the depth of {name}", model.z)


def check_survey(survey: GatherSource | Picks, **options: Any) -> None:
    """Refuse ``options`` that are absurd for a survey, and a survey whose depths, topography or size are absurd."""
    limits = Limits.of(survey)
    limits.check(**options)
    for role in "source", "receiver":
        if (depths := getattr(survey, f"{role}_z", None)) is not None:
            limits.depth.check(f"a {role}'s depth, from the headers or {spelled(f'{role}_depth')},", depths)
    if (ground := survey.topography if isinstance(survey, Picks) else topography_of(survey)) is not None:
        name = f"the relief, from the elevations or {spelled('topography')},"
        relief_limit(limits.length).check(name, ground.relief)
    if not isinstance(survey, Picks):
        origin = f"from the headers, {spelled('positions')} or {spelled('interval')}"
        why = f"the distance travelled at {FASTEST:g} m/s during the record"
        reach = Limit("m", most=FASTEST * limits.duration, why_most=why)
        reach.check(f"the station spacing, {origin},", limits.step)
        gaps = survey.receiver_x[0] - survey.source_x[-1], survey.source_x[0] - survey.receiver_x[-1]
        reach.check(f"the shortest offset, {origin},", gaps)
        shortest = Limit("m", SLOWEST * limits.interval, f"the distance travelled at {SLOWEST:g} m/s in one sample")
        shortest.check(f"the line's length, {origin},", limits.length or ())


def relief_limit(length: float) -> Limit:
    """Return the limit on a difference in elevation along a line of ``length`` metres."""
    return Limit("m", most=STEEPEST * length, why_most="twice the line's length")


def check_start_time(start: float, span: float) -> None:
    """Refuse a time of the first sample that puts a record, ``span`` seconds long, absurdly far from the shot."""
    limit = Limit(
        "s", -50 * span, "50 record lengths before the shot", 1000 * span, "1000 record lengths after the shot"
    )
    limit.check(spelled("start_time"), start)


def checked_reduction(velocity: float) -> float:
    """Return a reduction velocity in m/s as a float, or refuse it if it is absurd, as a value in km/s is."""
    if not 100 <= velocity <= 20_000:
        raise InputError(f"{spelled('reduction_velocity')} must be from 100 to 20,000 m/s, not {velocity:g}")
    return float(velocity)
