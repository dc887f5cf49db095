"""The live traces of a line in one list, sorted into the gathers that are cheapest to model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.fft import dct, idct

from pylops_rom.arrays import Array, by_rows, step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.survey import GatherSource, Geometry, SeaFloor
from pylops_rom.survey.traces import shot_groups

#: The velocity of sea water in m/s, until the data give a better value.
SEA_WATER = 1500.0
#: The fraction of the maximum frequency over which the band is tapered.
BAND_EDGE = 0.3
_COLUMNS = ("data", "source_x", "source_z", "receiver_x", "receiver_z")


@dataclass(frozen=True, eq=False)
class TraceList:
    """A list of traces with their positions.

    ``data`` is ``(traces, nt)``, sorted by source and then by receiver, and the positions have one entry for each
    trace. If ``swapped``, the receivers stand in for the sources, as reciprocity allows.
    """

    data: Array
    time: Array
    source_x: Array
    source_z: Array
    receiver_x: Array
    receiver_z: Array
    swapped: bool = False

    @classmethod
    def joined(cls, parts: list["TraceList"]) -> "TraceList":
        """The ``parts``, which share a time axis, one after another in a single list."""
        columns: dict[str, Any] = {name: np.concatenate([getattr(one, name) for one in parts]) for name in _COLUMNS}
        return replace(parts[0], **columns)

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
        """The straight-line distance from source to receiver."""
        return np.hypot(self.offset, self.receiver_z - self.source_z)

    @property
    def midpoint(self) -> Array:
        """The position halfway between source and receiver."""
        return (self.source_x + self.receiver_x) / 2

    @property
    def extent(self) -> tuple[float, float]:
        """The first and the last position of any source or receiver."""
        ends = np.append(self.source_x, self.receiver_x)
        return float(ends.min()), float(ends.max())

    @cached_property
    def gathers(self) -> list[slice]:
        """The slice of traces that belongs to each source."""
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

    def only(self, kept: Array | slice) -> "TraceList":
        """The traces that a mask, a slice or an ascending index picks."""
        return replace(self, **{name: getattr(self, name)[kept] for name in _COLUMNS})

    def below(self, frequency: float) -> "TraceList":
        """The same traces at the lowest rate that holds ``frequency`` Hz."""
        samples = min(self.time.size, int(np.ceil(2.1 * frequency * self.time.size * step_of(self.time))))
        return replace(self, data=decimated(self.data, samples), time=resampled_axis(self.time, samples))


def is_submerged(source: GatherSource) -> bool:
    """Whether all sensors are below the surface. A source of the user's own may tell that only with its traces."""
    stations = source if hasattr(source, "source_z") else next(shot_groups(source), None)
    return all(np.all(getattr(stations, name, 0)) for name in ("source_z", "receiver_z"))


def cosine_frequencies(time: Array) -> Array:
    """The frequency in Hz of each term of a record's cosine transform."""
    return np.arange(time.size) / (2 * time.size * step_of(time))


def filtered(data: Array, gain: Array) -> Array:
    """Traces with a ``gain`` on each of their cosine terms."""
    terms = dct(data, norm="ortho")
    terms *= gain.astype(data.dtype)
    return idct(terms, norm="ortho", overwrite_x=True)


def low_pass(frequency: Array, fmax: float) -> Array:
    """The gain of the filter that ends at ``fmax`` Hz."""
    return ramp((1 - frequency / fmax) / BAND_EDGE)


def envelope(data: Array) -> Array:
    """The size of the analytic signal of each trace."""
    from scipy.signal import hilbert

    return np.abs(hilbert(data, 2 * data.shape[-1]))[..., : data.shape[-1]]


def resampled_axis(time: Array, samples: int) -> Array:
    """The times of ``samples`` samples that span the same record."""
    step = step_of(time)
    return time[0] + step * ((np.arange(samples) + 0.5) * time.size / samples - 0.5)


def resampling_matrix(time: Array, other: Array, gain: Array | float = 1.0) -> Array:
    """The matrix that resamples rows from ``time`` to ``other``, with a ``gain`` on each cosine term.

    Times outside the record get zero.
    """
    step, frequency = step_of(time), cosine_frequencies(time)
    to_terms, from_terms = (np.cos(2 * np.pi * np.outer(one - time[0] + step / 2, frequency)) for one in (time, other))
    inside = np.abs(other - time.mean()) <= step * time.size / 2
    return ((to_terms * gain * np.where(frequency, 2, 1) / time.size) @ from_terms.T * inside).astype(np.float32)


def decimated(data: Array, samples: int) -> Array:
    """The rows resampled to ``samples`` samples, without the frequencies that the lower rate cannot hold."""
    if samples == data.shape[1]:
        return data
    return by_rows(lambda rows: idct(dct(rows, norm="forward")[:, :samples], norm="forward"), data)
