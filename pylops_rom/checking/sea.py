"""Checking a model on a marine line."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter

from pylops_rom.arrays import Array, step_of
from pylops_rom.checking.examiner import Examiner, Opinion
from pylops_rom.checking.rescaling import rescaled
from pylops_rom.checking.trace_fit import Compared
from pylops_rom.conditioning.sea.weights import Selection
from pylops_rom.conditioning.trace_list import TraceList
from pylops_rom.conditioning.weighting import at_unit_length
from pylops_rom.findings import found
from pylops_rom.imaging.kirchhoff import MOST_TRACES, Reflections
from pylops_rom.inversion.sea.band import SeaBand
from pylops_rom.inversion.sea.calibration import Calibration
from pylops_rom.inversion.sea.evidence import UNEXPLAINED, assess_sea, illuminated_depth
from pylops_rom.inversion.sea.floor import floor_in
from pylops_rom.inversion.sea.schedule import band_of_start, climb, shots_for, spread_shots
from pylops_rom.mappings.vertical_time import Subsurface, under_sea
from pylops_rom.objectives.comparisons import correlations
from pylops_rom.objectives.waveforms import Fit
from pylops_rom.optimisers.lbfgs import lbfgs
from pylops_rom.progress import counted, stage
from pylops_rom.survey import VelocityModel

_SEARCH_SHOTS = 8  # Shots in a length of twice the longest offset.
_WIDTH = 0.25  # The lateral scale of the search's changes, as a fraction of the longest offset.
_MATCHED_TRACES, _MATCHED_PERIODS = 3.0, 1.5  # The window of the adaptive subtraction.
_AT_A_TIME = 6000  # Traces. Their weights take several times the memory of their samples.
_STEPS, _ITERATIONS, _SMOOTHING = 2, 8, 3.0


class SeaExaminer(Examiner):
    """Checks a model on a marine line, whose water and source have been calibrated with that model."""

    def __init__(self, marine: Calibration) -> None:
        self._marine, self._line = marine, marine.line

    @property
    def fmax(self) -> float:
        """The maximum frequency of the last band of an inversion, in Hz."""
        return band_of_start(self._line, 1)

    @cached_property
    def _lowest(self) -> float:
        return climb(self._line)[0].frequency or self.fmax

    def opinion(self) -> Opinion:
        """Update a copy of the model by a search, and then by two short steps in the lowest band of an inversion."""
        (earth, band), marine = self._preferred, self._marine
        fit, noise = band.fit(earth), band.data.noise_misfit
        fails = [found("sea_unexplained", correlation=1 - fit.misfit, possible=1 - noise)]
        return Opinion(
            earth.model,
            earth.floor,
            illuminated_depth(marine, earth),
            assess_sea(marine, self._given, *self._judged),
            fails * (fit.misfit - noise > UNEXPLAINED),
        )

    @cached_property
    def _preferred(self) -> tuple[Subsurface, SeaBand]:
        """The earth that the data prefer, and the band of its last step.

        Q is fitted too. Without it, the low frequencies of attenuating rock would make any model look too fast.
        """
        marine, earth = self._marine, self._searched()
        for turn in counted(range(_STEPS), "trial steps"):
            band = marine.band(Selection(self._lowest, shots_for(self._line, self._lowest, turn)))
            earth = marine.with_best_q(band, earth)
            earth = under_sea(lbfgs(*band.descent(earth, _SMOOTHING), _ITERATIONS))
        return earth, band

    @stage("trying faster and slower models")
    def _searched(self) -> Subsurface:
        line, sea = self._line, self._marine.sea
        count = _SEARCH_SHOTS * max(1, np.ptp(line.traces.shot_x) / (2 * line.longest_offset))
        band = self._marine.band(Selection(self._lowest, spread_shots(line, round(count)), refractions=False))
        band.simulation.grid.around(sea)

        def earth_of(model: VelocityModel) -> Subsurface:
            # Going to depth and back blurs the rock, so only the change is carried over.
            return replace(sea, rock=sea.rock + sea.with_rock_of(model).rock - blurred)

        def misfits_of(model: VelocityModel) -> Array:
            observed, predicted, share, _ = band.compared(band.fit(earth_of(model)))
            return share * (1 - correlations(predicted, observed))

        blurred, depth = sea.with_rock_of(sea.model).rock, np.max(illuminated_depth(self._marine, sea) - sea.floor)
        midpoints, width = band.data.traces.midpoint, _WIDTH * line.longest_offset
        best = rescaled(sea.model, sea.floor, max(depth, sea.grid.z[1]), misfits_of, midpoints, width)
        return self._marine.bounded(earth_of(best))

    @cached_property
    def _given(self) -> Subsurface:
        """The given model under its own sea floor, since the fitted floor may have moved to make up for wrong rock.

        It has the Q of the preferred model, since a wrong model fits better the more it is damped.
        """
        sea, options = replace(self._marine.sea, q=self._preferred[0].q), self._line.options
        assert options.initial is not None
        if options.sea_floor is not None or (own := floor_in(model := options.initial.flattened())) is None:
            return sea
        return replace(sea, floor=np.minimum(own(sea.grid.x), sea.grid.z[-2])).with_rock_of(model)

    @cached_property
    def _judged(self) -> tuple[SeaBand, Fit]:
        band = self._marine.judging_band(self.fmax)
        return band, band.fit_afresh(self._given)

    def _simulated(
        self, earth: Subsurface, fmax: float, wavelet: Array, every: int = 1
    ) -> Iterator[tuple[TraceList, Array, Array]]:
        """Yield weighted traces, their prediction and their shares, in small batches, for one shot in ``every``."""
        shots = np.arange(every // 2, self._line.traces.shot_x.size, every)
        runs = min(shots.size, -(-len(self._line.traces.data) // (every * _AT_A_TIME)))
        for run in counted(np.array_split(shots, runs), "runs of shots"):
            band = self._marine.band(Selection(fmax, tuple(run.tolist())))
            band.simulation.grid.around(earth)
            weighted, predicted = band.weighted, band.simulation.predict(earth, band.source.convolution(wavelet))
            traces = replace(band.data.traces, data=weighted.observed, time=band.data.time)
            yield traces, weighted.weigh(predicted).astype(np.float32), weighted.share * weighted.share.size

    def compared(self) -> Compared:
        """Return the observed and predicted traces in the last band of an inversion, with that band's weights."""
        parts, *others = zip(*self._simulated(self._given, self.fmax, self._judged[1].weights), strict=True)
        traces, (predicted, share) = TraceList.joined(list(parts)), map(np.concatenate, others)
        ends, swapped = [(traces.source_x, traces.source_z), (traces.receiver_x, traces.receiver_z)], traces.swapped
        return Compared(*ends[swapped], *ends[not swapped], share, traces.data, predicted, traces.time)

    def reflections(self) -> Reflections:
        """Return the residual of smoothed rock under a sharp floor: no direct wave, floor multiples or refractions."""
        line, sea, grid = self._line, self._given, self._given.grid
        cells = sea.water / line.fmin / 4 / step_of(grid.x), 1 / line.fmin / 4 / grid.step
        smooth = replace(sea, rock=np.log(gaussian_filter(np.exp(sea.rock), cells, mode="nearest")))
        band, parts = self._marine.judging_band(line.fmax), []
        wavelet, step = band.fit_afresh(smooth).weights, step_of(band.data.time)
        width = _MATCHED_TRACES, _MATCHED_PERIODS / band.frequency / step
        every = -(-len(line.traces.data) // MOST_TRACES)
        for traces, predicted, _ in self._simulated(smooth, line.fmax, wavelet, every):
            left = [_less_its_match(traces.data[rows], predicted[rows], width) for rows in traces.gathers]
            parts.append(replace(traces, data=np.concatenate(left, dtype=np.float32)))
        # The two ghosts reverse the polarity, and do little else to the phase.
        return Reflections.of(TraceList.joined(parts), band.source.lags * step, -wavelet, line.fmax, sea.sea_floor)


def _less_its_match(observed: Array, predicted: Array, width: tuple[float, float]) -> Array:
    """Subtract the predicted gather from the observed one, after matching its local gain and phase."""
    from scipy.signal import hilbert

    one, other = (hilbert(at_unit_length(own), 2 * own.shape[1])[:, : own.shape[1]] for own in (observed, predicted))
    power = gaussian_filter(np.abs(other) ** 2, width)
    gain = gaussian_filter(one * other.conj(), width) / (power + 1e-3 * power.mean() + 1e-30)
    return (one - gain * other).real
