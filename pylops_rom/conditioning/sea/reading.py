"""Reading as much of a marine line as its low frequencies can use: fewer samples, channels and shots."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import prev_fast_len

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.editing.neighbours import edited
from pylops_rom.conditioning.sea.mixing import mixed
from pylops_rom.conditioning.sea.spectra import USABLE, Spectra
from pylops_rom.conditioning.trace_list import SEA_WATER, TraceList, decimated, resampled_axis
from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.progress import stage
from pylops_rom.survey import SeaFloor, Traces

_USUAL_SAMPLES = 384  # A longer record is held at a lower rate: it could not be modelled at its own.
_LEAST_BAND = 4.0  # Times the lowest frequency. The last band of waveform inversion ends below that.
_TURNING = 0.62  # Of the longest offset. Below that depth, moveout tells little of velocity.
_HALF_FADED = 0.85  # The fraction of a band's maximum frequency at which its taper is at half height.
_FEWEST_KEPT = 64  # Gathers, and traces in one. Fewer cost little, and noise would average out less.
_PROBED_GATHERS, _PROBED_TRACES = 4, 500
_BATCH_BYTES = 16e6


@dataclass(frozen=True)
class Sampling:
    """How a line is thinned on reading.

    The first ``length`` samples of a record are resampled to ``samples``, and every ``gathers``-th gather is kept.
    Within a gather, the traces are mixed into every ``channels``-th, which keeps the waves of the ``band`` in Hz.
    """

    length: int
    samples: int
    gathers: int = 1
    channels: int = 1
    band: tuple[float, float] = (0.0, np.inf)
    is_plain: bool = False  # Whether it would serve any band below the usual rate.


class MarineReader:
    """A line in the gathers that are cheapest to model: those of its shots, or of its receivers if they are few."""

    def __init__(self, traces: Traces) -> None:
        if not len(traces):
            raise InputError("no trace is live; check that the gathers hold data")
        self._traces = traces
        self._swapped = bool(2 * np.unique(traces.receiver).size < np.unique(traces.shot).size)
        station = traces.receiver if self._swapped else traces.shot
        order = np.argsort(station, kind="stable")
        self._gathers = np.split(order, np.flatnonzero(np.diff(station[order])) + 1)

    @stage("measuring the band")
    def sampling(self, band: tuple[float, float] | None, highest: float, floor: SeaFloor | None) -> Sampling:
        """The sampling that keeps ``band``, or else the band of a few gathers, and reaches at least ``highest`` Hz."""
        time, probe = self._traces.time, self._probe()
        asked = max(band[1] if band else 0.0, highest)
        usual = min(time.size, max(_USUAL_SAMPLES, int(2.2 * asked * np.ptp(time))))
        in_time = Sampling(time.size, usual, is_plain=True)
        try:
            fmin, fmax = band or Spectra.of(probe).lowest_band
            rate = min(fmax, _LEAST_BAND * fmin) / USABLE * step_of(time)  # Samples held for each that is recorded.
            length = min(time.size, max(self._useful_length(probe, floor), int(_USUAL_SAMPLES / rate)))
            samples = min(length, max(int(rate * length), _USUAL_SAMPLES, int(2.2 * asked * length * step_of(time))))
            if length < in_time.length or samples > in_time.samples:
                in_time = Sampling(length, samples)
            probe = _resampled(probe, in_time)
            fmin, fmax = Spectra.of(probe).band_for(probe.time, band, highest)
        except InputError:  # The whole line may show a signal that these gathers do not.
            return in_time
        wavelength = SEA_WATER / (_HALF_FADED * fmax)
        x = self._places(np.array([rows[0] for rows in self._gathers]))[0]
        steps = np.diff(probe.receiver_x)[np.diff(probe.shot) == 0]
        gathers = _every(np.diff(x), wavelength, x.size)
        channels = _every(steps, wavelength / 2, int(np.median([rows.size for rows in self._gathers])))
        if gathers == channels == 1:
            return in_time
        length = prev_fast_len(in_time.length, real=True)
        return Sampling(length, min(in_time.samples, length), gathers, channels, (fmin, fmax))

    def read(self, sampling: Sampling) -> tuple[TraceList, list[Finding]]:
        """The live traces, scaled to a median peak of one. Each is read once, and only a few shots are held whole."""
        chosen, parts, odd = self._gathers[sampling.gathers // 2 :: sampling.gathers], [], Counter[str]()
        with stage("reading gathers", len(chosen)) as reading:
            for batch in self._batches(chosen):
                part = _resampled(self._live(np.concatenate(batch)), sampling)
                if sampling.channels == 1:
                    parts.append(part)
                else:
                    # A reversed or dead channel must be found before it is mixed into its neighbours.
                    for rows in part.gathers:
                        gather, findings = edited(_at_unit_size(part.only(rows)), *sampling.band)
                        odd.update(*(one.numbers for one in findings))
                        parts.append(mixed(gather, sampling.channels, sampling.band[1]))
                reading.advance(len(batch))
        traces = TraceList.joined(parts)
        parts.clear()
        if not len(traces.data):
            raise InputError("no trace is live; check that the gathers hold data")
        findings = [found("odd_traces", **odd)] * bool(odd)
        if sampling.gathers > 1 or sampling.channels > 1 or sampling.length < self._traces.time.size:
            numbers = {"gathers": sampling.gathers, "channels": sampling.channels, "end": float(traces.time[-1])}
            findings.append(found("thinned_at_sea", **numbers, interval=step_of(traces.time)))
        return _at_unit_size(traces), findings

    def _batches(self, gathers: list[Array]) -> Iterator[list[Array]]:
        count = max(1, int(_BATCH_BYTES / (4 * self._traces.time.size * max(rows.size for rows in gathers))))
        return (gathers[first : first + count] for first in range(0, len(gathers), count))

    def _places(self, rows: Array) -> list[Array]:
        """The position and depth of the gather's station for some traces, and then those of their other end."""
        traces = self._traces
        shot, receiver = traces.shot[rows], traces.receiver[rows]
        source = [traces.source_x[shot], traces.source_z[shot]]
        if self._swapped:
            return [traces.receiver_x[receiver], traces.receiver_z[receiver], *source]
        return [*source, traces.receiver_x[receiver] + traces.scatter[rows], traces.receiver_z[receiver]]

    def _live(self, rows: Array) -> TraceList:
        data = self._traces.read(rows)
        live = np.flatnonzero(data.any(axis=1))
        source_x, source_z, receiver_x, receiver_z = self._places(rows[live])
        data = data if live.size == rows.size else data[live]
        return TraceList(data, self._traces.time, source_x, source_z, receiver_x, receiver_z, self._swapped)

    def _probe(self) -> TraceList:
        """A few gathers from along the line as they were recorded, each from its source outwards."""
        chosen = np.unique(((np.arange(_PROBED_GATHERS) + 0.5) * len(self._gathers) / _PROBED_GATHERS).astype(int))
        parts = []
        for rows in (self._gathers[number] for number in chosen):
            source_x, _, receiver_x, _ = self._places(rows)
            parts.append(rows[np.sort(np.argsort(np.abs(receiver_x - source_x), kind="stable")[:_PROBED_TRACES])])
        return _at_unit_size(self._live(np.concatenate(parts)))

    def _useful_length(self, probe: TraceList, floor: SeaFloor | None) -> int:
        """The number of samples until the deepest useful reflection reaches the longest offset, at water speed."""
        longest, time = float(self._traces.longest_offsets.max()), probe.time
        if floor is None:
            near = probe.data[probe.offset <= np.quantile(probe.offset, 0.1)]
            # With its spreading undone, the floor's echo or something later is the strongest event.
            water = SEA_WATER / 2 * time[np.abs(np.diff(near) * time[1:]).argmax(axis=1)].max()
        else:
            water = floor(self._traces.source_x).max()
        return int(np.searchsorted(time, np.hypot(2 * (water + _TURNING * longest), longest) / SEA_WATER))


def _every(steps: Array, widest: float, count: int) -> int:
    """The factor by which ``count`` gathers or traces, ``steps`` apart, can be thinned to at most ``widest`` apart."""
    return max(1, min(int(widest / np.median(steps)), count // _FEWEST_KEPT)) if steps.size else 1


def _resampled(traces: TraceList, sampling: Sampling) -> TraceList:
    data = decimated(traces.data[:, : sampling.length], sampling.samples).astype(np.float32, copy=False)
    return replace(traces, data=data, time=resampled_axis(traces.time[: sampling.length], sampling.samples))


def _at_unit_size(traces: TraceList) -> TraceList:
    if not len(data := traces.data):
        return traces
    return replace(traces, data=data / np.median(np.maximum(data.max(axis=1), -data.min(axis=1))))
