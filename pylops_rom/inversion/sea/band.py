"""Some shots of a marine line below a frequency, weighted and ready to be modelled."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.fft import dct, idct

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.conditioning.sea.weights import SelectedTraces, Selection
from pylops_rom.conditioning.trace_list import resampled_axis
from pylops_rom.conditioning.virtual_array import ABOVE_THE_PULSE
from pylops_rom.conditioning.weighting import at_unit_length
from pylops_rom.inversion.fit import DataFit
from pylops_rom.inversion.sea.blocks import unweighted
from pylops_rom.mappings.cosines import ROCK_WAVELENGTH, CosineMapping
from pylops_rom.mappings.vertical_time import Subsurface
from pylops_rom.modelling.simulation import Simulation, SpongeGrid, Work
from pylops_rom.modelling.window_plan import make_window_plan
from pylops_rom.objectives.blocks import BlockTerm, compares_blocks
from pylops_rom.objectives.comparisons import Comparison, correlation
from pylops_rom.objectives.term import Term
from pylops_rom.objectives.total_variation import TotalVariation
from pylops_rom.objectives.waveforms import Fit, UnknownSource, WaveformTerm
from pylops_rom.survey import SeaFloor
from pylops_rom.survey.geometry import shown_receivers

_FINER = 3  # Samples that are drawn for each that is fitted.


def middle_of_band(line: MarineLine, fmax: float) -> float:
    """The frequency in Hz that carries the most weight in the band that ends at ``fmax``."""
    return float(np.sqrt(0.8 * fmax * max(0.85 * line.fmin, 0.5 * fmax)))


class SeaBand(UnknownSource):
    """The traces of a selection, with their simulation on a sponge grid of ``fineness`` times the usual rows."""

    def __init__(
        self,
        line: MarineLine,
        selection: Selection,
        floor: SeaFloor,
        *,
        point_source: bool,
        work: Work,
        fineness: float = 1.0,
    ) -> None:
        self.line, self.fmax = line, selection.fmax
        self.data = SelectedTraces(line, selection, floor, point_source=point_source)
        self.frequency = middle_of_band(line, self.fmax)
        source, geometry = self.data.source_fit(point_source=point_source), self.data.traces.geometry
        planner = partial(
            make_window_plan,
            geometry=geometry,
            highest_frequency=0.92 * self.fmax,
            frequency=self.frequency,
            surface=line.surface,
            fineness=fineness,
        )
        grid = SpongeGrid(planner, source.duration)
        super().__init__(Simulation(grid, geometry, source.pulse, source.response_time, work), self.data.whole, source)

    def best(self, candidates: Iterable[Subsurface]) -> Subsurface:
        """The candidate with the lowest misfit."""
        listed = list(candidates)
        return listed[self.index_of_best(listed)]

    def index_of_best(self, candidates: Sequence[Subsurface], within: float = 0.0) -> int:
        """The index of the first candidate whose misfit is ``within`` that much of the lowest.

        All use the grid of the slowest. They are modelled in order of velocity, so that the time step seldom changes.
        """
        if len(candidates) == 1:
            return 0
        order, misfits = np.argsort([one.rock.mean() for one in candidates], kind="stable"), np.zeros(len(candidates))
        self.simulation.grid.around(candidates[order[0]])
        misfits[order] = [self.fit(candidates[index]).misfit for index in order]
        return int(np.argmax(misfits <= misfits.min() + within))

    def term(self, weights: Array, comparison: Comparison = correlation, fmax: float | None = None) -> WaveformTerm:
        """The misfit with a fixed wavelet. ``fmax`` defaults to a little below the band's end, where it has faded."""
        return super().term(weights, comparison, fmax or 0.9 * self.fmax)

    def descent(
        self,
        start: Subsurface,
        smoothing: float,
        comparison: Comparison = correlation,
        blockiness: float = 0.0,
        **unknowns: Any,
    ) -> tuple[Term, CosineMapping]:
        """The misfit with the wavelet that best fits ``start``, and the mapping of the unknowns about ``start``.

        The total variation is added, with a weight of ``blockiness`` times the misfit beyond noise of ``start``.
        """
        term: Term
        if compares_blocks(comparison):
            recording, observed, shaping = unweighted(self, self.data, start)
            term = BlockTerm.of(self.simulation, recording, observed, self.fmax / ABOVE_THE_PULSE, shaping)
        else:
            term = self.term((fit := self.fit_afresh(start)).weights, comparison)
            if weight := blockiness * max(fit.misfit - self.data.noise_misfit, 0):
                term += weight * TotalVariation(ROCK_WAVELENGTH * start.water / self.frequency)
        return term, CosineMapping(start, self.line, self.frequency, smoothing, **unknowns)

    def compared(self, fit: Fit) -> tuple[Array, Array, Array, float]:
        """The weighted traces, observed and predicted, the share of each, and their sampling interval."""
        whole = self.weighted
        return whole.observed, whole.weigh(self.predicted(fit)), whole.share, step_of(self.data.time)

    def sample(self, fit: Fit) -> DataFit:
        """The fit of the middle gather, weighted as in the misfit, with each trace scaled to unit norm."""
        data, spectra = self.data, self.line.spectra
        rows = data.traces.gathers[len(data.traces.gathers) // 2]
        gather = data.whole.only(rows)
        predicted = at_unit_length(gather.weigh(self.predicted(fit)[rows]))
        samples, band = _FINER * data.time.size, spectra.frequency <= 1.5 * self.line.fmax
        stations = np.unique(self.line.traces.receiver_x)
        live = np.isin(stations, data.traces.receiver_x[rows])
        spread = shown_receivers(live)
        shown = np.zeros((2, spread.size, samples), np.float32)
        shown[:, live[spread]] = idct(dct(np.array([gather.observed, predicted])), n=samples)
        axes = float(data.traces.source_x[rows.start]), stations[spread], resampled_axis(data.time, samples)
        total, noise = np.sqrt(spectra.signal + spectra.noise), np.sqrt(spectra.noise)
        return DataFit(*axes, shown[0], shown[1], spectra.frequency[band], total[band], noise[band])
