"""The data of a waveform inversion: a stretch of the line and a band of frequencies at a time."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.signal import butter, sosfilt

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import Band
from pylops_rom.conditioning.calibration import Calibration, calibrate, trace_gains, without_clipped
from pylops_rom.conditioning.direct_wave import distances, early_band
from pylops_rom.conditioning.noise import noise_power
from pylops_rom.conditioning.options import Options
from pylops_rom.errors import FileFormatError, InputError
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.fit import DataFit
from pylops_rom.io.checkpoint import fingerprint
from pylops_rom.modelling.cells import cells_of
from pylops_rom.modelling.clock import BAND_LEVEL
from pylops_rom.modelling.parallel import Executor, Progress
from pylops_rom.modelling.plan import DEFAULT_SPACE_ORDER, Plan, default_spacing
from pylops_rom.modelling.scattering import Scattering
from pylops_rom.modelling.simulate import plan_for
from pylops_rom.modelling.sweep import sweep
from pylops_rom.survey import Gathers, GatherSource, Geometry, VelocityModel, Wavelet
from pylops_rom.survey.gathers import extent_of
from pylops_rom.survey.geometry import shown_receivers

_FILTER_ORDER = 8
_RINGING = 10  # Periods after which the filter has died away.
NEAR_FIELD = 3  # Within this many cells of a source, the grid's error outweighs the reflections.
_BAND_RATIO = 1.5  # At most this from one default band to the next.
FEWEST_ITERATIONS = 5  # In a default band.
_FEWEST_PERIODS, _MOST_PERIODS = 4, 48  # In the record, for the lowest and the highest default band.
_SAME_TOP = 0.15  # Of log velocity. More puts the direct wave half a cycle off within three wavelengths.
#: A start this many times too fast or too slow is in another unit.
OTHER_UNIT = 3.0
_FEWEST_STATIONS = 24  # To either side of a shot, however short the record.


class Line:
    """A calibrated line, cut into patches of shots so that only one patch's traces and grid are held at a time."""

    #: What its record in a checkpoint is called.
    kind = "fwi"

    def __init__(self, source: GatherSource, options: Options, model: VelocityModel) -> None:
        self.source, self.time = source, source.time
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
        sample = without_clipped(self._read(self._spans[self.middle]))[0]
        self.geometry = sample.geometry
        self.calibration: Calibration = calibrate(sample, options.surface, options.wavelet, options.surface_velocity)
        self._faults: dict[int, tuple[Array, Array]] = {}
        self.clipped = self.shots = 0
        for index in range(self.count):
            self._find_faults(index)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What the calibration noticed."""
        return self.calibration.findings

    @property
    def duration(self) -> float:
        """Seconds of record after the source."""
        return float(self.time[-1] - self.calibration.wavelet.centre)

    def stage(self, frequency: float, slowest: float, _: VelocityModel, running: dict[str, Any]) -> "Stage":
        """The misfit in one band."""
        return Stage(self, frequency, slowest, **running)

    def bands(self, given: Array | None, iterations: int) -> Array:
        """The upper frequency of each band in Hz: those given, checked, or those that span the wavelet's spectrum."""
        wavelet, limit = self.calibration.wavelet, 0.4 / step_of(self.time)
        if self.duration <= 0:
            raise InputError(
                f"the source fires at {wavelet.centre:.4g} s, after the record's end at {self.time[-1]:.4g} s; "
                "the wavelet's times are seconds on the data's axis"
            )
        if given is not None:
            least = max(1 / self.duration, wavelet.band(1e-3)[0])
            if given[0] < least or given[-1] > limit:
                raise InputError(
                    f"frequencies run from {given[0]:g} to {given[-1]:g} Hz, but this record and wavelet hold only "
                    f"{least:.3g} to {limit:.3g} Hz; keep within those"
                )
            return given
        highest = min(wavelet.band(0.1)[1], max(_MOST_PERIODS / self.duration, wavelet.peak_frequency), limit)
        lowest = min(max(wavelet.band(0.3)[0], _FEWEST_PERIODS / self.duration), highest)
        count = 1 + int(np.ceil(np.log(highest / lowest) / np.log(_BAND_RATIO)))
        return np.geomspace(highest, lowest, max(1, min(count, iterations // FEWEST_ITERATIONS)))[::-1]

    def check_start(self, initial: VelocityModel, *, under_water: bool) -> list[Finding]:
        """Doubt, or refuse, a start whose top is not that of the direct wave."""
        velocity, geometry = self.calibration.surface_velocity, self.geometry
        top = float(np.median(initial.sample(geometry.receiver_x, np.median(geometry.receiver_z))))
        if under_water or abs(np.log(top / velocity)) <= _SAME_TOP:
            return []
        if abs(np.log(top / velocity)) > np.log(OTHER_UNIT):
            raise InputError(
                f"the initial model has {top:.4g} m/s at the sensors, but the direct wave moves at "
                f"{velocity:.4g} m/s; check the units of the model and of the positions"
            )
        return [found("start_far_off", top=top, velocity=velocity)]

    def patch(self, index: int) -> tuple[Gathers, Array]:
        """A patch without its clipped traces, and the gain of each of its receivers."""
        gathers, (clipped, gains) = self._read(self._spans[index]), self._faults[index]
        live = gathers.live.copy()
        live.flat[clipped] = False
        return (gathers.with_live(live) if clipped.size else gathers), gains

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
        gathers, clipped = without_clipped(recorded)
        gains = np.ones(gathers.receiver_x.size)
        # The gains need only the direct wave. Without one, the receivers count as alike.
        if (band := early_band(self.calibration.wavelet, gathers)) is not None:
            with suppress(InputError):
                gains = trace_gains(gathers, self.calibration, band)[1]
        self._faults[index] = np.flatnonzero(recorded.live & ~gathers.live), gains
        self.clipped += clipped
        self.shots += int(gathers.live.any(axis=1).sum())


def scaled_difference(predicted: Array, observed: Array) -> tuple[float, Array]:
    """Half the squared residual of a shot at the best scale of its wavelet, and its derivative by ``predicted``."""
    scale = _best_scale(predicted, observed)
    residual = scale * predicted.astype(float) - observed
    return 0.5 * float(np.vdot(residual, residual)), scale * residual


def _best_scale(predicted: Array, observed: Array) -> float:
    traces = predicted.astype(float)
    return float(np.vdot(traces, observed) / (np.vdot(traces, traces) or 1.0))


@dataclass(frozen=True, eq=False)
class _Patch:
    geometry: Geometry
    observed: Array


class Stage:
    """The misfit of a line below ``frequency`` Hz, on cells that suit velocities down to ``slowest``.

    The filter is causal, so the record's cut end cannot leak into the band, and filtering the data equals
    filtering the wavelet. That is what lets a low band run on a coarse grid.
    """

    #: Its steps may hold any detail.
    restraint = None

    def __init__(
        self, line: Line, frequency: float, slowest: float, executor: Executor | None, progress: Progress | None
    ) -> None:
        self._line, self._executor, self._progress = line, executor, progress
        wavelet, interval = line.calibration.wavelet, step_of(line.time)
        self.frequency, self._filter = frequency, butter(_FILTER_ORDER, frequency, fs=1 / interval, output="sos")
        first, last = wavelet.span(1e-6)
        time = np.arange(first, last + _RINGING / frequency, interval)
        amplitude = sosfilt(self._filter, wavelet(time))
        self._wavelet = Wavelet(amplitude / np.abs(amplitude).max(), time)
        self._highest = max(self._wavelet.band(BAND_LEVEL)[1], frequency)
        self.spacing = default_spacing(line.geometry, slowest, self._highest, DEFAULT_SPACE_ORDER)
        self._every = max(1, int(1 / (3 * self._highest * interval)))
        self._time = line.time[:: self._every]
        # Undoes spreading, so that the direct wave does not drown the reflections.
        self._gain = np.maximum(self._time - self._wavelet.centre, 0) * frequency + 1
        self._patch = lru_cache(maxsize=1)(self._prepare)

    def gradient(self, model: VelocityModel, ceiling: VelocityModel) -> tuple[float, Array]:
        """The squared relative misfit and its gradient by velocity, on grids planned for ``ceiling``."""
        total, gradient, traces = 0.0, np.zeros(model.velocity.shape), 0
        for _, patch, plan, time_filter in self._runs(ceiling):
            scattering = Scattering(plan, model, time_filter, executor=self._executor, progress=self._progress)
            value, part = scattering.gradient(patch.observed, scaled_difference)
            total, gradient, traces = total + value, gradient + part, traces + int(plan.live.sum())
        return 2 * total / traces, 2 * gradient / traces

    def measure(self, model: VelocityModel) -> tuple[float, DataFit]:
        """The relative misfit, and a sample of the fit from near the middle of the line."""
        total, traces, fit = 0.0, 0, None
        for index, patch, plan, time_filter in self._runs(model):
            predicted = sweep(
                plan, cells_of(plan, model), time_filter, executor=self._executor, progress=self._progress
            )
            total += sum(scaled_difference(*pair)[0] for pair in zip(predicted, patch.observed, strict=True))
            traces += int(plan.live.sum())
            if fit is None or index == self._line.middle:
                fit = self._fit(patch, predicted)
        assert fit is not None
        return float(np.sqrt(2 * total / traces)), fit

    def _runs(self, ceiling: VelocityModel) -> Iterator[tuple[int, _Patch, Plan, Array]]:
        used = False
        for index in range(self._line.count):
            patch = self._patch(index)
            if patch.geometry.live.any():
                plan = plan_for(
                    ceiling,
                    patch.geometry,
                    self._wavelet,
                    self._time[-1],
                    highest_frequency=self._highest,
                    surface=self._line.calibration.surface,
                    spacing=self.spacing,
                    origin=self._line.geometry.receiver_x[0],
                )
                used = True
                yield index, patch, plan, self._gain[:, None] * plan.clock.filter(self._wavelet, self._time)
        if not used:
            raise InputError(
                f"at {self.frequency:.3g} Hz no trace is both {NEAR_FIELD * self.spacing:.4g} m or more from its "
                "source and recorded from before its first arrival; use higher frequencies or longer offsets"
            )

    def _prepare(self, index: int) -> _Patch:
        (gathers, gains), calibration = self._line.patch(index), self._line.calibration
        distance = distances(gathers)
        # The filter would miss what arrived before the recorder started.
        arrival = calibration.wavelet.span(1e-2)[0] + distance / calibration.surface_velocity
        live = gathers.live & (distance > NEAR_FIELD * self.spacing) & (arrival >= gathers.time[0])
        observed = np.zeros((*live.shape, self._time.size), np.float32)
        for shot, used in enumerate(live):
            if used.any():
                traces = sosfilt(self._filter, gathers.data[shot, used] / gains[used, None])[:, :: self._every]
                traces *= self._gain
                # Each shot counts by its number of traces, whatever its gain.
                observed[shot, used] = traces * np.sqrt(len(traces)) / (np.linalg.norm(traces) or 1.0)
        depths = {"source_z": gathers.source_z, "receiver_z": gathers.receiver_z}
        return _Patch(Geometry(gathers.source_x, gathers.receiver_x, live=live, **depths), observed)

    def _fit(self, patch: _Patch, predicted: Array) -> DataFit:
        geometry, band = patch.geometry, Band(self._time, self._highest)
        counts, away = geometry.live.sum(axis=1), np.abs(geometry.source_x - np.mean(geometry.extent))
        shot = int(np.argmin(np.where(counts >= np.median(counts[counts > 0]), away, np.inf)))
        spread = shown_receivers(geometry.live[shot])
        scales = np.array([_best_scale(*pair) for pair in zip(predicted, patch.observed, strict=True)])
        typical = np.median(np.abs(scales[scales != 0])) if scales.any() else 1.0
        observed = patch.observed / self._gain / np.where(scales == 0, typical, scales)[:, None, None]
        coefficients, calibration = band.compress(observed), self._line.calibration
        silent_until = calibration.wavelet.span(1e-3)[0] + distances(geometry) / (3 * calibration.surface_velocity)
        return DataFit(
            float(geometry.source_x[shot]),
            geometry.receiver_x[spread],
            self._time,
            observed[shot, spread].astype(np.float32),
            (predicted[shot, spread] / self._gain).astype(np.float32),
            band.frequency,
            np.sqrt(np.mean(coefficients[geometry.live] ** 2, axis=0)),
            np.sqrt(noise_power(coefficients, geometry, band, silent_until)),
        )
