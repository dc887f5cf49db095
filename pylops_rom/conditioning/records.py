"""Whole records for waveform inversion, calibrated once and read a patch of shots at a time."""

from contextlib import suppress

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.calibration import trace_gains, without_clipped
from pylops_rom.conditioning.direct_wave import early_band
from pylops_rom.conditioning.editing.misfires import sound_traces, without_misfires
from pylops_rom.conditioning.options import Options
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.findings import Finding, found
from pylops_rom.io.checkpoint import fingerprint
from pylops_rom.survey import Gathers, GatherSource, VelocityModel
from pylops_rom.survey.gathers import extent_of

NEAR_FIELD = 3  # Within this many cells of a source, the grid's error outweighs the reflections.
_BAND_RATIO = 1.5  # The greatest ratio of frequencies from one default band to the next.
FEWEST_ITERATIONS = 5  # In a default band.
_FEWEST_PERIODS, _MOST_PERIODS = 4, 48  # Periods in the record, for the lowest and the highest default band.
_SAME_TOP = 0.15  # Of log velocity. More puts the direct wave half a cycle off within three wavelengths.
#: A start this many times too fast or too slow is in another unit.
OTHER_UNIT = 3.0
_FEWEST_STATIONS = 24  # To either side of a shot, however short the record.


class Records:
    """A calibrated line, cut into patches of shots so that only one patch's traces and grid are held at a time."""

    def __init__(self, source: GatherSource, options: Options, model: VelocityModel) -> None:
        self.source, self.time, self.mutes = source, source.time, options.mutes
        # No arrival outruns the mean velocity of the fastest row.
        self._reach = float(model.velocity.mean(axis=0).max() * (self.time[-1] - min(self.time[0], 0)))
        if source.receiver_x.size > 1:
            self._reach = max(self._reach, _FEWEST_STATIONS * float(np.median(np.diff(source.receiver_x))))
        shots = np.arange(source.source_x.size)
        patch = (source.source_x - source.source_x[0]) // (self._reach / 2)
        whole = np.ptp(extent_of(source)) <= 2 * self._reach
        groups = [shots] if whole else [shots[patch == number] for number in np.unique(patch)]
        self._spans = [(float(source.source_x[group[0]]), float(source.source_x[group[-1]])) for group in groups]
        if whole:
            self._reach = np.inf

        seen = [self._survey(span) for span in self._spans]
        self._spans = [span for span, (live, _) in zip(self._spans, seen, strict=True) if live]
        self.fingerprint = fingerprint([digest for _, digest in seen])
        if not self._spans:
            raise InputError("every trace is dead or empty, so there is nothing to invert")
        self.count, self.middle = len(self._spans), len(self._spans) // 2
        sample, self.calibration, _ = sound_traces(self._read(self._spans[self.middle]), options)
        self.geometry, self._left_out = sample.geometry, list[Finding]()
        self._signs = 0
        self._faults: dict[int, tuple[Array, Array]] = {}
        #: The first and the last midpoint and the longest offset of the live traces, in metres.
        self.midpoints, self.longest_offset = (np.inf, -np.inf), 0.0
        for index in range(self.count):
            self._find_faults(index)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What the calibration noticed, and the stations that were left out."""
        return *self.calibration.findings, *self._left_out

    @property
    def polarity(self) -> int:
        """The sign of most shots against the wavelet's direct wave; 0 if the record holds none."""
        return int(np.sign(self._signs))

    @property
    def duration(self) -> float:
        """Seconds of record after the source."""
        return float(self.time[-1] - self.calibration.wavelet.centre)

    def bands(self, given: Array | None, iterations: int) -> Array:
        """The maximum frequency of each band in Hz: the ``given`` ones, checked, or a set that spans the wavelet."""
        wavelet, limit = self.calibration.wavelet, 0.4 / step_of(self.time)
        if self.duration <= 0:
            raise InputError(
                f"the source fires at {wavelet.centre:.4g} s, after the record ends at {self.time[-1]:.4g} s; give the "
                "wavelet's times in seconds on the data's time axis"
            )
        if given is not None:
            least = max(1 / self.duration, wavelet.band(1e-3)[0])
            if given[0] < least or given[-1] > limit:
                raise InputError(
                    f"the given frequencies run from {given[0]:g} to {given[-1]:g} Hz, but this record and wavelet "
                    f"hold only {least:.3g} to {limit:.3g} Hz; choose frequencies within that range"
                )
            return given
        highest = min(wavelet.band(0.1)[1], max(_MOST_PERIODS / self.duration, wavelet.peak_frequency), limit)
        lowest = min(max(wavelet.band(0.3)[0], _FEWEST_PERIODS / self.duration), highest)
        count = 1 + int(np.ceil(np.log(highest / lowest) / np.log(_BAND_RATIO)))
        return np.geomspace(highest, lowest, max(1, min(count, iterations // FEWEST_ITERATIONS)))[::-1]

    def check_start(self, initial: VelocityModel, *, under_water: bool) -> list[Finding]:
        """A warning if the start's velocity at the sensors is not the direct wave's; an error if it is far off."""
        velocity, geometry = self.calibration.surface_velocity, self.geometry
        top = float(np.median(initial.sample(geometry.receiver_x, np.median(geometry.receiver_z))))
        if under_water or abs(np.log(top / velocity)) <= _SAME_TOP:
            return []
        if abs(np.log(top / velocity)) > np.log(OTHER_UNIT):
            raise InputError(
                f"the initial model has {top:.4g} m/s at the sensors, but the direct wave travels at "
                f"{velocity:.4g} m/s; check the units of the model and of the positions"
            )
        return [found("start_far_off", top=top, velocity=velocity)]

    def patch(self, index: int) -> tuple[Gathers, Array]:
        """A patch without its faulty traces, and the gain of each of its receivers."""
        gathers, (faulty, gains) = self._read(self._spans[index]), self._faults[index]
        live = gathers.live.copy()
        live.flat[faulty] = False
        return (gathers.with_live(live) if faulty.size else gathers), gains

    def _read(self, span: tuple[float, float]) -> Gathers:
        gathers = self.source.window(span[0] - self._reach, span[1] + self._reach)
        own = (gathers.source_x >= span[0]) & (gathers.source_x <= span[1])
        heard = np.flatnonzero(gathers.live[own].any(axis=0))
        return gathers if own.all() or not heard.size else gathers.select(own, heard)

    def _survey(self, span: tuple[float, float]) -> tuple[bool, str]:
        """Whether a patch has a live trace, and its fingerprint."""
        try:
            gathers = self._read(span)
        except FileFormatError:
            raise
        except InputError:  # No receiver is within reach.
            return False, ""
        own = (gathers.source_x >= span[0]) & (gathers.source_x <= span[1])
        return bool(gathers.live[own].any()), fingerprint(gathers)

    def _find_faults(self, index: int) -> None:
        recorded = self._read(self._spans[index])
        gathers, left_out = without_misfires(without_clipped(recorded)[0], self.calibration)
        self._left_out += left_out
        gains = np.ones(gathers.receiver_x.size)
        # The gains need only the direct wave. Without one, the receivers count as alike.
        if (band := early_band(self.calibration.wavelet, gathers)) is not None:
            with suppress(InputError):
                shots, gains = trace_gains(gathers, self.calibration, band)
                self._signs += int(np.sign(shots).sum())
        self._faults[index] = np.flatnonzero(recorded.live & ~gathers.live), gains
        offset, middle = recorded.offsets[recorded.live], (recorded.source_x[:, None] + recorded.receiver_x) / 2
        self.longest_offset = max(self.longest_offset, float(np.abs(offset).max()))
        middle = middle[recorded.live]
        self.midpoints = min(self.midpoints[0], middle.min()), max(self.midpoints[1], middle.max())
