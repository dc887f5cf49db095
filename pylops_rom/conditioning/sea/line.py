"""A marine line, with what can be measured of it before any wave is simulated."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.editing.neighbours import edited
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.processing import processing_of
from pylops_rom.conditioning.sea.arrivals import FEWEST_PICKS, first_breaks
from pylops_rom.conditioning.sea.onset import rival_onsets
from pylops_rom.conditioning.sea.reading import MarineReader
from pylops_rom.conditioning.sea.spectra import Spectra, swell_levels
from pylops_rom.conditioning.trace_list import SEA_WATER, TraceList, cosine_frequencies, filtered
from pylops_rom.findings import Finding
from pylops_rom.io.checkpoint import THINNED, fingerprint
from pylops_rom.survey import GatherSource, MapLine, SeaFloor, Surface, Traces
from pylops_rom.survey.geometry import check_depths
from pylops_rom.survey.physics import WATER_VELOCITIES

_NEAR_RANGE, _MOST_NEAR = 3.5, 1000  # Times the least offset; farther off, noise outweighs the direct wave.
_LONG_LEAD = 0.15  # Of the record.


@dataclass(frozen=True, eq=False)
class MarineLine:
    """The traces of a marine line, with the measurements that need no simulation.

    The signal lies from ``fmin`` to ``fmax`` Hz, and leaves the source ``onset`` seconds after time zero. ``swell`` is
    each trace's level of low-frequency noise, and ``stated_floor`` is the sea floor from the user or the headers.
    ``nearest`` are some traces near their source, with all their frequencies. A line ``is_whole`` if it holds every
    trace, at its stations. ``chosen_onset`` is the onset that the fit of the sea has settled on.
    """

    traces: TraceList
    nearest: TraceList
    spectra: Spectra
    swell: Array
    fmin: float
    fmax: float
    options: Options
    stated_floor: SeaFloor | None
    map_line: MapLine
    findings: tuple[Finding, ...]
    is_whole: bool = True
    chosen_onset: float | None = None

    @classmethod
    def measure(cls, source: GatherSource, options: Options, highest_frequency: float = 0.0) -> "MarineLine":
        """Read a line and measure it. The band is extended up to ``highest_frequency`` if it would end lower."""
        table = Traces.of(source)
        lost, floor, reader = processing_of(table), options.sea_floor or table.sea_floor, MarineReader(table)
        sampling = reader.sampling(options.band, highest_frequency, floor)
        traces, noticed = reader.read(sampling)
        check_depths(traces, options.surface or "free")
        spectra = Spectra.of(traces)
        fmin, fmax = spectra.band_for(traces.time, options.band, highest_frequency)
        fmax = min(fmax, sampling.band[1])
        traces, findings = edited(traces, fmin, fmax)
        near = np.flatnonzero(traces.offset <= _NEAR_RANGE * max(traces.offset.min(), 0.3 * SEA_WATER / fmax))
        nearest, traces = traces.only(near[:: -(-near.size // _MOST_NEAR)]), traces.below(fmax)
        findings = [*noticed, *findings, *filter(None, [lost])]
        swell, is_whole = swell_levels(traces, fmin), sampling.is_plain and not table.scatter.any()
        return cls(traces, nearest, spectra, swell, fmin, fmax, options, floor, source.line, tuple(findings), is_whole)

    @property
    def water_velocity(self) -> float:
        """The velocity of the water in m/s: the given surface velocity, or else that of sea water."""
        return self.options.surface_velocity or SEA_WATER

    @property
    def surface(self) -> Surface:
        """The top boundary condition: free, unless the options set another, as for an array with a rigid top."""
        return self.options.surface or "free"

    @property
    def has_amplitudes(self) -> bool:
        """Whether the sizes of the traces can be compared."""
        return not any(one.kind in ("normalised", "gain_control") for one in self.findings)

    @property
    def has_water(self) -> bool:
        """Whether the top is water. If not, the floor stays at the surface."""
        return WATER_VELOCITIES[0] <= self.water_velocity <= WATER_VELOCITIES[1] or self.stated_floor is not None

    @property
    def duration(self) -> float:
        """Seconds from the source to the record's end."""
        return float(self.traces.time[-1]) - self.onset

    @cached_property
    def longest_offset(self) -> float:
        """The longest offset in metres that a wave can reach within the record."""
        offset = self.traces.offset
        return float(min(offset.max(), max(3 * self.water_velocity * self.duration, offset.min())))

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the traces, for checkpoints."""
        return THINNED * (not self.is_whole) + fingerprint(self.traces, self.stated_floor)

    @cached_property
    def clear(self) -> Array:
        """The traces, filtered to the band."""
        frequency = cosine_frequencies(self.traces.time)
        return filtered(
            self.traces.data, ramp(frequency / self.fmin * 1.25 - 0.75) * ramp(4 - 4 * frequency / self.fmax)
        )

    @cached_property
    def onsets(self) -> tuple[float, ...]:
        """The times at which the source's pulse may begin, the most trusted first."""
        return rival_onsets(self.traces, (self.fmin, self.fmax), self.water_velocity, self.options.wavelet)

    @property
    def onset(self) -> float:
        """When the envelope of the source's pulse first rises."""
        return self.onsets[0] if self.chosen_onset is None else self.chosen_onset

    def fired_at(self, onset: float) -> "MarineLine":
        """The same line, with its source fired at ``onset``."""
        return self if onset == self.onset else replace(self, chosen_onset=onset)

    @cached_property
    def is_over_fast_rock(self) -> bool:
        """Whether refractions arrive long before the waves in the water."""
        offset, _, time = self.first_breaks(SeaFloor.level(0)).T
        return int(np.sum(offset / self.water_velocity - time > _LONG_LEAD * self.duration)) >= FEWEST_PICKS

    def first_breaks(self, floor: SeaFloor) -> Array:
        """Rows of offset, metres of water on the way, and the traveltime of the first event."""
        return first_breaks(self.traces, self.spectra, self.fmax, self.water_velocity, self.onset, floor)

    def smoothed_floor(self, floor: SeaFloor, x: Array) -> Array:
        """The sea floor's depth at evenly spaced ``x``, without the steps and spikes that headers have."""
        cells = 0.5 * self.water_velocity / self.fmin / step_of(x)
        return gaussian_filter1d(median_filter(floor(x), 2 * int(cells / 2) + 1, mode="nearest"), cells, mode="nearest")
