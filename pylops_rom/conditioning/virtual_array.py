"""A collocated array laid over any survey, and the blocks that the survey's traces give on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from pylops_rom.arrays import Array
from pylops_rom.conditioning.array import Carrier, equivalent_depth
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.correlation import Deconvolution
from pylops_rom.errors import InputError
from pylops_rom.modelling.closed_form import constant_medium_traces
from pylops_rom.rom.blocks import symmetrise
from pylops_rom.survey import Geometry, Surface, Wavelet
from pylops_rom.survey.interpolation import interpolation_matrix

#: Water levels of the deconvolution. A wavelet that was estimated is least sure where it is weak.
KNOWN_WAVELET, ESTIMATED_WAVELET = 0.05, 0.15
#: A tapered band must end at this many times the pulse's highest frequency.
ABOVE_THE_PULSE = 1.4
_NEAR = 0.25  # The share of a gather's traces that count as near. Their size depends little on the model.
_SAME_DEPTH = 0.25  # Sensor intervals. Sources and receivers that are further apart cannot stand for each other.
_LOCAL = 1.25  # Longest offsets in a local array.
_FEWEST_SENSORS, _LEAST_ORDER = 4, 2


@dataclass(frozen=True, eq=False)
class Recording:
    """The live traces of ``geometry`` at ``time``, as the response to ``wavelet`` under a top of ``velocity`` m/s.

    They can be deconvolved to a water ``level``, a fraction of the wavelet's peak, and down to ``lowest`` Hz.
    """

    geometry: Geometry
    time: Array
    wavelet: Wavelet
    velocity: float
    surface: Surface
    level: float
    lowest: float = 0.0

    @property
    def duration(self) -> float:
        """Seconds of record after the source."""
        return float(self.time[-1] - self.wavelet.centre)


class VirtualArray:
    """Sensors half of the shortest wavelength apart, for a ``recording`` up to ``highest`` Hz.

    Where sources and receivers lie at one depth, reciprocity and interpolation carry the traces to its pairs.
    Otherwise, as for nodes, the array has sensors at both depths. ``confidence`` is one for a recorded pair, and zero
    for a pair far from any recorded trace.
    """

    def __init__(self, recording: Recording, highest: float) -> None:
        self.recording, geometry = recording, recording.geometry
        (first, last), interval = geometry.extent, recording.velocity * 0.5 / highest
        if geometry.receiver_x.size > 1:
            # Sensors between the stations would add cost and nothing else.
            interval = max(interval, min(_interval(geometry.source_x), _interval(geometry.receiver_x)))
        even = np.linspace(first, last, max(round((last - first) / interval) + 1, _FEWEST_SENSORS))
        self.interval = float(even[1] - even[0])
        depths = np.median(geometry.source_z), np.median(geometry.receiver_z)
        is_level = abs(depths[0] - depths[1]) < _SAME_DEPTH * self.interval
        self.sensors, self._carrier, self.confidence = (_collocated if is_level else _two_rows)(recording, even)
        ghosts = (recording.surface == "free") * sum(int(depth < self.interval) for depth in depths)
        self.pulse = Deconvolution(recording.wavelet, highest, recording.level, recording.lowest, ghosts)
        self.order = int(recording.duration / self.pulse.tau) // 2
        if self.order < _LEAST_ORDER:
            raise InputError(
                f"the record lasts {recording.duration:.3g} s after the source, which is too short for a reduced model "
                f"up to {highest:.3g} Hz; use a longer record or higher frequencies"
            )
        self.times = self.pulse.tau * np.arange(2 * self.order)
        fade = ramp((recording.time[-1] - recording.time) * highest)
        #: The matrix from a trace to its samples in the blocks.
        self.folding = self.pulse.folding(recording.time, self.times.size) * fade

    def blocks(self, traces: Array) -> Array:
        """The blocks ``(2n, m, m)`` of the live traces ``(traces, nt)``, fading to zero where none was recorded."""
        return (self._carrier @ (traces @ self.folding.T)).T.reshape(-1, *self.confidence.shape)

    def adjoint(self, blocks: Array) -> Array:
        """The transpose of :meth:`blocks`."""
        return (self._carrier.T @ blocks.reshape(len(blocks), -1).T) @ self.folding

    def direct_wave(self) -> Array:
        """The live traces in a constant medium with the surface velocity. No trace may lie at its source."""
        known = self.recording
        place = known.geometry, known.wavelet, known.time, known.surface, 1e-4 * self.interval
        return constant_medium_traces(known.velocity, *place)[known.geometry.live]

    @cached_property
    def source(self) -> Wavelet:
        """The wavelet that the array must fire for its folded traces to be the blocks."""
        return self.pulse.source(1)

    @cached_property
    def constant_blocks(self) -> Array:
        """The blocks of a constant medium with the surface velocity."""
        recording, both_ways = self.recording, np.append(-self.times[::-1], self.times)
        # The fold cancels the singularity at the source, so the distance there can all but vanish.
        place = self.sensors, self.source, both_ways, recording.surface, 1e-4 * self.interval
        traces = constant_medium_traces(recording.velocity, *place).transpose(2, 0, 1)
        return symmetrise(traces[self.times.size :] + traces[self.times.size - 1 :: -1])

    @cached_property
    def scale(self) -> Array:
        """The factors, ``(m, m)``, that give the first of the :attr:`constant_blocks` a diagonal of ones."""
        roots = self.constant_blocks[0].diagonal() ** -0.5
        return np.outer(roots, roots)

    def local_arrays(self, most: int) -> list[slice]:
        """Runs of ``most`` sensors or fewer, which overlap by half and are about as long as the longest offset."""
        geometry, x = self.recording.geometry, self.sensors.source_x
        reach = _LOCAL * np.abs(geometry.offsets[geometry.live]).max() / np.ptp(x)
        size = int(np.clip(reach * x.size, _FEWEST_SENSORS, min(x.size, most)))
        starts = np.linspace(0, x.size - size, int(np.ceil(2 * (x.size - size) / size)) + 1).round().astype(int)
        return [slice(start, start + size) for start in starts]


def gains_by_size(predicted: Array, observed: Array, geometry: Geometry) -> Array:
    """The factors, ``(traces, 1)``, that give each gather's near traces the size of their prediction.

    Sizes are compared, since a model that is far off would not correlate.
    """
    shot, offset = np.nonzero(geometry.live)[0], np.abs(geometry.offsets[geometry.live])
    ratios = np.linalg.norm(predicted, axis=1) / np.maximum(np.linalg.norm(observed, axis=1), 1e-30)
    gains = np.empty((shot.size, 1))
    for own in (shot == number for number in np.unique(shot)):
        gains[own] = np.median(ratios[own][offset[own] <= np.quantile(offset[own], _NEAR)])
    return gains


def _collocated(recording: Recording, even: Array) -> tuple[Geometry, csr_array, Array]:
    geometry, depth = recording.geometry, equivalent_depth(recording.geometry, recording.surface)
    carrier = Carrier.between(geometry, even)
    # Beyond the recorded offsets, interpolation would amplify the noise.
    quiet = 1 / np.maximum((carrier.weights**2).sum(axis=1), 1)
    matrix = csr_array(diags_array(quiet) @ carrier.matrix[:, geometry.live.ravel()])
    return Geometry(even, source_z=depth, receiver_z=depth), matrix, carrier.confidence * quiet.reshape(even.size, -1)


def _two_rows(recording: Recording, even: Array) -> tuple[Geometry, csr_array, Array]:
    """An array of the real sources and of evenly spaced receivers, to which each gather is interpolated."""
    geometry, interval = recording.geometry, even[1] - even[0]
    shots = np.flatnonzero(geometry.live.any(axis=1))
    shots = shots[np.unique((geometry.source_x[shots] - even[0]) // interval, return_index=True)[1]]
    # No two sensors may share a position.
    x = np.append(geometry.source_x[shots] + 1e-6 * interval, even)
    z = np.append(geometry.source_z[shots], np.interp(even, geometry.receiver_x, geometry.receiver_z))
    order, firsts = np.argsort(x), np.append(0, np.cumsum(geometry.live.sum(axis=1)))
    place, rows, columns, weights = np.argsort(order), [], [], []
    for number, shot in enumerate(shots):
        heard = geometry.receiver_x[geometry.live[shot]]
        near = np.flatnonzero(np.abs(even[:, None] - heard).min(axis=1) < interval / 2)
        along = coo_array(interpolation_matrix(heard, even[near]))
        for one, other in np.array([np.full(along.nnz, place[number]), place[shots.size + near[along.row]]])[
            [[0, 1], [1, 0]]
        ]:
            rows.append(one * x.size + other)
            columns.append(firsts[shot] + along.col)
            weights.append(along.data)
    entries = np.concatenate(weights), (np.concatenate(rows), np.concatenate(columns))
    carrier = csr_array(entries, (x.size**2, firsts[-1]))
    sensors = Geometry(x[order], source_z=z[order], receiver_z=z[order])
    return sensors, carrier, carrier.sum(axis=1).reshape(x.size, -1)


def _interval(positions: Array) -> float:
    return float(np.median(np.diff(positions))) if positions.size > 1 else np.inf
