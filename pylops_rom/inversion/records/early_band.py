"""Early arrivals below a frequency, each trace at its own scale, with a wavelet that is fitted to them."""

from functools import partial

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.early_arrivals import BAND, SHORTEST_WINDOW, EarlyShots, Windowed
from pylops_rom.conditioning.source import SourceFit
from pylops_rom.conditioning.weighting import at_unit_length
from pylops_rom.errors import InputError
from pylops_rom.inversion.fit import DataFit
from pylops_rom.inversion.records.whole import TIGHT_HEADROOM
from pylops_rom.modelling.plan import DEFAULT_SPACE_ORDER, make_plan
from pylops_rom.modelling.simulation import PaddedGrid, Simulation, Work
from pylops_rom.modelling.stencil import cells_per_wavelength
from pylops_rom.objectives.blocks import compares_blocks
from pylops_rom.objectives.comparisons import Comparison, correlation
from pylops_rom.objectives.term import Term
from pylops_rom.objectives.waveforms import Pooled, UnknownSource
from pylops_rom.progress import counted
from pylops_rom.survey import Earth
from pylops_rom.survey.geometry import shown_receivers

_PULSE_BAND = 1.35  # Times the corner of the traces' filter, beyond which little is left.


class EarlyBand:
    """The early arrivals of ``groups`` of shots below ``frequency`` Hz, on cells that suit the velocity ``slowest``.

    ``period`` is that of the first arrivals, and ``offset`` is the longest that is used.
    """

    def __init__(
        self, groups: list[EarlyShots], period: float, frequency: float, slowest: float, offset: float, work: Work
    ) -> None:
        self.frequency, self._period = frequency, max(period, BAND / frequency)
        self.spacing = slowest / frequency / cells_per_wavelength(DEFAULT_SPACE_ORDER)
        delay = np.median(np.concatenate([(group.breaks - group.traveltime)[group.gathers.live] for group in groups]))
        windowed = (group.windowed(self._period, frequency, self.spacing, offset) for group in groups)
        self._parts = [self._modelled(one, float(delay), work) for one in windowed if one is not None]
        if not self._parts:
            raise InputError(
                f"no first arrival is at least {SHORTEST_WINDOW * self._period:.3g} s clear of its ground roll, so "
                "there is no waveform to fit; keep the model from invert, or record longer offsets"
            )
        self._middle = self._parts[len(self._parts) // 2]

    def term(self, start: Earth, comparison: Comparison | None = None) -> Term:
        """The misfit, with the wavelet that suits ``start`` in the middle of the line."""
        if compares_blocks(comparison):
            raise InputError(
                "RomObjective needs whole acoustic records, but only the early arrivals of this line can be fitted; "
                "use another comparison, or the default"
            )
        weights = self._middle.fit_afresh(start).weights
        for part in self._parts:
            part.simulation.grid.around(start)
        terms = [part.term(weights, comparison or correlation) for part in self._parts]
        return Pooled(lambda: counted(terms, "runs of shots"))

    def measure(self, earth: Earth) -> tuple[float, DataFit]:
        """The misfit with the earth's own best wavelet, and a sample of the fit from the middle of the line."""
        fit, values = self._middle.fit_afresh(earth), []
        predicted = self._middle.predicted(fit)
        for part in counted(self._parts, "runs of shots"):
            term = part.term(fit.weights, correlation)
            part.simulation.grid.around(earth)
            values.append(term.of_traces(predicted) if part is self._middle else term(earth))
        counts = [len(part.weighted.share) for part in self._parts]
        return float(np.average(values, weights=counts)), _sample(self._middle, predicted)

    def work(self, earth: Earth) -> float:
        """The number of cell updates that one simulation of every shot takes."""
        plans = [
            (part.simulation.grid.plan(earth)[0], part.simulation.geometry.live.any(axis=1)) for part in self._parts
        ]
        return float(sum(plan.x.size * plan.z.size * plan.clock.count * fired.sum() for plan, fired in plans))

    def compared(self, earth: Earth) -> list[tuple[Windowed, Array]]:
        """Each run of shots with its weighted prediction, for the earth's own best wavelet."""
        weights, pairs = self._middle.fit_afresh(earth).weights, []
        for part in counted(self._parts, "runs of shots"):
            part.simulation.grid.around(earth)
            predicted = part.weighted.weigh(part.simulation.predict(earth, part.source.convolution(weights)))
            pairs.append((Windowed(part.simulation.geometry, part.source.time, part.weighted), predicted))
        return pairs

    def _modelled(self, shots: Windowed, delay: float, work: Work) -> UnknownSource:
        fmax = min(_PULSE_BAND * self.frequency, 0.47 / step_of(shots.time))
        source = SourceFit(shots.time, 1 / self._period, fmax, delay)
        planner = partial(
            make_plan,
            geometry=shots.geometry,
            duration=source.duration + self._period / 2,
            highest_frequency=self.frequency,
            frequency=1 / self._period,
            surface="free",
            spacing=self.spacing,
        )
        grid = PaddedGrid(planner, TIGHT_HEADROOM)
        return UnknownSource(
            Simulation(grid, shots.geometry, source.pulse, source.response_time, work), shots.data, source
        )


def _sample(part: UnknownSource, traces: Array) -> DataFit:
    geometry, time = part.simulation.geometry, part.source.time
    shot, both = int(np.argmax(geometry.live.sum(axis=1))), np.zeros((2, *geometry.live.shape, time.size), np.float32)
    both[:, geometry.live] = observed, predicted = part.weighted.observed, at_unit_length(part.weighted.weigh(traces))
    spectra = [np.sqrt(np.mean(np.abs(np.fft.rfft(one)) ** 2, axis=0)) for one in (observed, observed - predicted)]
    spread = shown_receivers(geometry.live[shot])
    axes = float(geometry.source_x[shot]), geometry.receiver_x[spread], time
    return DataFit(
        *axes, both[0, shot, spread], both[1, shot, spread], np.fft.rfftfreq(time.size, step_of(time)), *spectra
    )
