"""Whole records below a frequency, compared shot by shot at the best scale."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np
from scipy.signal import butter, sosfilt

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import Band
from pylops_rom.conditioning.direct_wave import distances
from pylops_rom.conditioning.muting import mute_weights
from pylops_rom.conditioning.noise import noise_power
from pylops_rom.conditioning.records import NEAR_FIELD, Records
from pylops_rom.conditioning.virtual_array import ESTIMATED_WAVELET, KNOWN_WAVELET, Recording, gains_by_size
from pylops_rom.conditioning.weighting import Weighted
from pylops_rom.errors import InputError
from pylops_rom.inversion.fit import DataFit
from pylops_rom.modelling.clock import BAND_LEVEL
from pylops_rom.modelling.plan import DEFAULT_SPACE_ORDER, default_spacing
from pylops_rom.modelling.simulate import plan_for
from pylops_rom.modelling.simulation import PaddedGrid, Simulation, Work
from pylops_rom.objectives.blocks import BlockTerm, compares_blocks
from pylops_rom.objectives.comparisons import Comparison, best_scale, least_squares
from pylops_rom.objectives.term import Term
from pylops_rom.objectives.waveforms import Pooled, WaveformTerm
from pylops_rom.survey import Earth, Geometry, Wavelet
from pylops_rom.survey.geometry import shown_receivers

_FILTER_ORDER, _FILTER_DELAY = 8, 1.0  # The delay is in periods of the filter's corner.
_RINGING = 10  # Periods after which the filter has died away.
#: The headroom for velocity. Waveform inversion changes velocities little, and a padded grid is costly.
TIGHT_HEADROOM = 1.04


class WholeBand:
    """The records below ``frequency`` Hz and within ``offset`` metres, on cells that suit the velocity ``slowest``.

    The filter is causal, so the record's cut end cannot leak into the band, and filtering the data equals
    filtering the wavelet. That is what lets a low band run on a coarse grid.
    """

    def __init__(self, records: Records, frequency: float, slowest: float, offset: float, work: Work) -> None:
        self._records, self._offset, self._work = records, offset, work
        wavelet, interval = records.calibration.wavelet, step_of(records.time)
        self.frequency, self._filter = frequency, butter(_FILTER_ORDER, frequency, fs=1 / interval, output="sos")
        first, last = wavelet.span(1e-6)
        time = np.arange(first, last + _RINGING / frequency, interval)
        amplitude = sosfilt(self._filter, wavelet(time))
        self._wavelet = Wavelet(amplitude / np.abs(amplitude).max(), time)
        self._highest = max(self._wavelet.band(BAND_LEVEL)[1], frequency)
        self.spacing = default_spacing(records.geometry, slowest, self._highest, DEFAULT_SPACE_ORDER)
        self._every = max(1, int(1 / (3 * self._highest * interval)))
        self._time = records.time[:: self._every]
        # Undoes spreading, so that the direct wave does not drown the reflections.
        self._gain = np.maximum(self._time - self._wavelet.centre, 0) * frequency + 1
        self._patch = lru_cache(maxsize=1)(self._prepare)

    def term(self, start: Earth, comparison: Comparison | None = None) -> Term:
        """The misfit, on grids that are fitted around ``start``."""
        if compares_blocks(comparison):
            terms = [self._of_blocks(term, start) for _, term in self._terms(start, least_squares)]
            return Pooled(lambda: terms)
        return Pooled(lambda: (term for _, term in self._terms(start, comparison or least_squares)))

    def measure(self, earth: Earth) -> tuple[float, DataFit]:
        """The misfit, and a sample of the fit from near the middle of the line."""
        values, counts, fit = [], [], None
        for index, term in self._terms(earth, least_squares):
            predicted = term.simulation.predict(earth)
            values.append(term.of_traces(predicted))
            counts.append(len(predicted))
            if fit is None or index == self._records.middle:
                fit = self._sample(term, predicted)
        assert fit is not None
        return float(np.average(values, weights=counts)), fit

    def _terms(self, start: Earth, comparison: Comparison) -> Iterator[tuple[int, WaveformTerm]]:
        used = False
        for index in range(self._records.count):
            if (patch := self._patch(index)) is not None:
                patch[0].grid.around(start)
                used = True
                yield index, WaveformTerm(*patch, comparison)
        if not used:
            raise InputError(
                f"at {self.frequency:.3g} Hz no trace can be fitted: a trace must lie at least "
                f"{NEAR_FIELD * self.spacing:.4g} m from its source, and its record must start before its first "
                "arrival; use higher frequencies or longer offsets"
            )

    def _of_blocks(self, term: WaveformTerm, start: Earth) -> BlockTerm:
        simulation, known = term.simulation, self._records.calibration
        observed, predicted = term.data.observed / self._gain, simulation.predict(start)
        for rows in term.shots:
            observed[rows] *= np.copysign(1, np.vdot(predicted[rows], observed[rows]))
        observed *= gains_by_size(predicted, observed, simulation.geometry)
        top = known.surface_velocity, known.surface, ESTIMATED_WAVELET if known.unsure else KNOWN_WAVELET
        recording = Recording(simulation.geometry, self._time, self._wavelet, *top)
        return BlockTerm.of(simulation, recording, observed, self.frequency)

    def _prepare(self, index: int) -> tuple[Simulation, Weighted] | None:
        (gathers, gains), calibration = self._records.patch(index), self._records.calibration
        distance = distances(gathers)
        # The filter would miss what arrived before the recorder started.
        arrival = calibration.wavelet.span(1e-2)[0] + distance / calibration.surface_velocity
        live = gathers.live & (distance > NEAR_FIELD * self.spacing) & (arrival >= gathers.time[0])
        if not (live := live & (np.abs(gathers.offsets) <= self._offset)).any():
            return None
        shots, windows = [], []
        for shot in np.flatnonzero(live.any(axis=1)):
            traces = sosfilt(self._filter, gathers.data[shot, live[shot]] / gains[live[shot], None])
            windows.append(self._window(gathers.offsets[shot, live[shot]]))
            traces = traces[:, :: self._every] * windows[-1]
            # Each shot counts by its number of traces, whatever its gain.
            shots.append((traces * np.sqrt(len(traces)) / (np.linalg.norm(traces) or 1.0)).astype(np.float32))
        depths = {"source_z": gathers.source_z, "receiver_z": gathers.receiver_z}
        geometry = Geometry(gathers.source_x, gathers.receiver_x, live=live, **depths)
        planner = partial(
            plan_for,
            geometry=geometry,
            wavelet=self._wavelet,
            last_time=self._time[-1],
            highest_frequency=self._highest,
            surface=calibration.surface,
            spacing=self.spacing,
            origin=self._records.geometry.receiver_x[0],
        )
        simulation = Simulation(PaddedGrid(planner, TIGHT_HEADROOM), geometry, self._wavelet, self._time, self._work)
        window = np.concatenate(windows) if self._records.mutes else self._gain
        return simulation, Weighted.under(window, np.concatenate(shots), 1 / live.sum())

    def _window(self, offset: Array) -> Array:
        """The gain in time, with any mutes applied. The filter delays the mutes' ends, and rings after them."""
        if not (mutes := self._records.mutes):
            return self._gain
        times = self._time, self._time - _FILTER_DELAY / self.frequency
        return self._gain * np.minimum(*(mute_weights(mutes, offset, time, self.frequency / 2) for time in times))

    def _sample(self, term: WaveformTerm, traces: Array) -> DataFit:
        geometry, band, data = term.simulation.geometry, Band(self._time, self._highest), term.data
        counts, away = geometry.live.sum(axis=1), np.abs(geometry.source_x - np.mean(geometry.extent))
        shot = int(np.argmin(np.where(counts >= np.median(counts[counts > 0]), away, np.inf)))
        spread = shown_receivers(geometry.live[shot])
        scales = np.array([best_scale(traces[k] * self._gain, data.observed[k], data.share[k]) for k in term.shots])
        typical = np.median(np.abs(scales[scales != 0])) if scales.any() else 1.0
        observed, predicted = np.zeros((2, *geometry.live.shape, self._time.size), np.float32)
        observed[geometry.live], predicted[geometry.live] = data.observed / self._gain, traces
        observed = observed / np.where(scales == 0, typical, scales)[:, None, None]
        coefficients = band.compress(observed)
        return DataFit(
            float(geometry.source_x[shot]),
            geometry.receiver_x[spread],
            self._time,
            observed[shot, spread].astype(np.float32),
            predicted[shot, spread],
            band.frequency,
            np.sqrt(np.mean(coefficients[geometry.live] ** 2, axis=0)),
            np.sqrt(noise_power(coefficients, geometry, band)),
        )
