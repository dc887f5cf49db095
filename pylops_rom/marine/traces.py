"""The live traces of a line in one list, sorted into the gathers that are cheapest to model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.fft import dct, idct

from pylops_rom.arrays import Array, by_rows, step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.errors import InputError
from pylops_rom.survey import GatherSource, Geometry, SeaFloor
from pylops_rom.survey.traces import shot_groups

_EDGE = 0.3  # Of the highest frequency, over which the band fades.
_MOST_SAMPLES = 384  # A longer record is held at a lower rate: it could not be modelled at its own.


@dataclass(frozen=True, eq=False)
class MarineTraces:
    """``data`` is ``(traces, nt)``, sorted by source and then by receiver; the positions have one entry for each.

    If ``swapped``, the receivers stand in for the sources, as reciprocity allows.
    """

    data: Array
    time: Array
    source_x: Array
    source_z: Array
    receiver_x: Array
    receiver_z: Array
    swapped: bool = False

    @classmethod
    def read(cls, source: GatherSource, highest_frequency: float = 0.0) -> "MarineTraces":
        """All of a line, a few shots at a time, at a rate that holds at least ``highest_frequency``."""
        time, parts, places = source.time, [], []
        samples = min(time.size, max(_MOST_SAMPLES, int(2.2 * highest_frequency * np.ptp(time))))
        for group in shot_groups(source):
            shot, receiver = np.nonzero(group.live)
            parts += [_decimated(gather[live], samples) for gather, live in zip(group.data, group.live, strict=True)]
            places.append(
                [group.source_x[shot], group.source_z[shot], group.receiver_x[receiver], group.receiver_z[receiver]]
            )
        if not parts:
            raise InputError("no trace is live")
        columns: Array = np.concatenate(places, axis=1)
        data = np.concatenate(parts)
        parts.clear()
        swapped = 2 * np.unique(columns[2]).size < np.unique(columns[0]).size
        columns = np.roll(columns, 2 * swapped, axis=0)
        order = np.lexsort((columns[2], columns[0]))
        data = data[order].astype(np.float32, copy=False)
        data /= np.median(np.maximum(data.max(axis=1), -data.min(axis=1)))
        source_x, source_z, receiver_x, receiver_z = columns[:, order]
        return cls(data, resampled_axis(time, samples), source_x, source_z, receiver_x, receiver_z, bool(swapped))

    @cached_property
    def shot(self) -> Array:
        """The number of each trace's gather."""
        return np.unique(self.source_x, return_inverse=True)[1]

    @cached_property
    def shot_x(self) -> Array:
        """The position of each gather's source."""
        return np.unique(self.source_x)

    @cached_property
    def offset(self) -> Array:
        """The distance along the line from source to receiver."""
        return np.abs(self.receiver_x - self.source_x)

    @property
    def distance(self) -> Array:
        """The straight path from source to receiver."""
        return np.hypot(self.offset, self.receiver_z - self.source_z)

    @property
    def midpoint(self) -> Array:
        """Halfway from source to receiver."""
        return (self.source_x + self.receiver_x) / 2

    @property
    def extent(self) -> tuple[float, float]:
        """The first and the last position of any source or receiver."""
        ends = np.append(self.source_x, self.receiver_x)
        return float(ends.min()), float(ends.max())

    @cached_property
    def gathers(self) -> list[slice]:
        """The traces of each source."""
        edges = np.searchsorted(self.shot, np.arange(self.shot_x.size + 1)).tolist()
        return list(map(slice, edges[:-1], edges[1:]))

    @cached_property
    def geometry(self) -> Geometry:
        """The stations, whose live pairs are these traces in their order."""
        receiver_x, first, receiver = np.unique(self.receiver_x, return_index=True, return_inverse=True)
        live = np.zeros((self.shot_x.size, receiver_x.size), bool)
        live[self.shot, receiver] = True
        source_z = self.source_z[[gather.start for gather in self.gathers]]
        return Geometry(self.shot_x, receiver_x, source_z=source_z, receiver_z=self.receiver_z[first], live=live)

    def water_path(self, floor: SeaFloor) -> Array:
        """The metres of water under the source and under the receiver, together."""
        down = np.maximum(floor(self.source_x) - self.source_z, 0)
        return down + np.maximum(floor(self.receiver_x) - self.receiver_z, 0)

    def only(self, kept: Array) -> "MarineTraces":
        """The traces that a mask or an ascending index picks."""
        names = ("data", "source_x", "source_z", "receiver_x", "receiver_z")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def below(self, frequency: float) -> "MarineTraces":
        """The same traces at the lowest rate that holds ``frequency`` Hz."""
        samples = min(self.time.size, int(np.ceil(2.1 * frequency * self.time.size * step_of(self.time))))
        return replace(self, data=_decimated(self.data, samples), time=resampled_axis(self.time, samples))


def cosine_frequencies(time: Array) -> Array:
    """The frequency in Hz of each term of a record's cosine transform."""
    return np.arange(time.size) / (2 * time.size * step_of(time))


def filtered(data: Array, gain: Array) -> Array:
    """Traces with a ``gain`` on each of their cosine terms."""
    return idct(dct(data, norm="ortho") * gain.astype(data.dtype), norm="ortho")


def low_pass(frequency: Array, top: float) -> Array:
    """The gain of the filter that ends at ``top`` Hz."""
    return ramp((1 - frequency / top) / _EDGE)


def envelope(data: Array) -> Array:
    """The size of the analytic signal of each trace."""
    from scipy.signal import hilbert

    return np.abs(hilbert(data, 2 * data.shape[-1]))[..., : data.shape[-1]]


def resampled_axis(time: Array, samples: int) -> Array:
    """The times of ``samples`` samples that span the same record."""
    step = step_of(time)
    return time[0] + step * ((np.arange(samples) + 0.5) * time.size / samples - 0.5)


def _decimated(data: Array, samples: int) -> Array:
    if samples == data.shape[1]:
        return data
    return by_rows(lambda rows: idct(dct(rows, norm="forward")[:, :samples], norm="forward"), data)
