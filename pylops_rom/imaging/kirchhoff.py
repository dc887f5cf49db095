"""Kirchhoff depth migration in offset classes, which shows whether a model images all offsets at the same depth."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from pylops_rom.arrays import Array, by_rows, step_of
from pylops_rom.conditioning.band import blur_matrix, ramp
from pylops_rom.conditioning.tiles import axis_over
from pylops_rom.conditioning.trace_list import TraceList, cosine_frequencies, low_pass, resampling_matrix
from pylops_rom.imaging.downward_times import downward_times
from pylops_rom.progress import counted
from pylops_rom.survey import SeaFloor, VelocityModel
from pylops_rom.survey.model import ground_of, with_velocity

_COLUMNS, _ROWS = 3, 6  # Per shortest wavelength.
_MOST_ROWS = 220  # A deeper image is made from lower frequencies.
#: The most traces that are worth migrating at a time.
MOST_TRACES = 25_000
_SMOOTHING = 2.5  # The model is smoothed over this many columns for ray tracing.
_WIDEST, _STEEPEST, _FADE = 0.95, 0.6, 0.2  # In radians: the largest reflection angle, the largest dip, their taper.
_APERTURE = 0.45  # The aperture on either side of a midpoint, as a fraction of the image's depth.
_SAMPLES = 16  # Per shortest period. With so many, the nearest sample needs no interpolation.
_STATIONS_AT_A_TIME = 32
# Traces are migrated in this many narrow offset classes for each class that is returned. The narrow classes are then
# mixed over this fraction of a returned class.
_FINER, _MIXED = 3, 0.6
_WATER_LEVEL = 0.05  # Frequencies below this fraction of the spectrum's peak are not boosted in full.


@dataclass(frozen=True, eq=False)
class Reflections:
    """Traces ready for migration: zero-phase, with nothing above ``fmax`` Hz. ``floor`` is the sea floor, if any."""

    traces: TraceList
    fmax: float
    floor: SeaFloor | None = None

    @classmethod
    def of(
        cls, traces: TraceList, time: Array, wavelet: Array, fmax: float, floor: SeaFloor | None = None
    ) -> "Reflections":
        """Remove the phase of ``wavelet``, sampled at ``time``, from line-source traces, and partly whiten them.

        The 45 degrees of phase that 2D spreading adds are left in, because the migration's sum along the line removes
        them.
        """
        size = next_fast_len(2 * traces.time.size, real=True)
        frequency = rfftfreq(size, step_of(traces.time))
        phase = np.angle(np.exp(-2j * np.pi * np.outer(frequency, time)) @ wavelet)
        sample = traces.data[:: -(-len(traces.data) // 500)]
        spectrum = gaussian_filter1d(np.abs(rfft(sample, size)).mean(axis=0), 0.05 * fmax / frequency[1])
        gain = (
            np.exp(-1j * phase) * low_pass(frequency, fmax) / np.sqrt(spectrum + _WATER_LEVEL * spectrum.max() + 1e-30)
        )
        data = by_rows(lambda rows: irfft(rfft(rows, size) * gain, size)[:, : traces.time.size], traces.data)
        return cls(replace(traces, data=data.astype(np.float32)), fmax, floor)


@dataclass(frozen=True, eq=False)
class Migrated:
    """The migrated ``images`` of each class of ``offset``, ``(classes, nx, nz)``, on the grid of a smooth ``model``.

    ``fold`` is the sum of the weights that went into each cell, and ``wavelength`` is the shortest one, in metres.
    ``ends`` holds the first and the last midpoint of each class, ``(2, classes)``.
    """

    model: VelocityModel
    offset: Array
    images: Array
    fold: Array
    wavelength: float
    ends: Array


def migrated(reflections: Reflections, model: VelocityModel, depth: float, offsets: Array) -> Migrated:
    """Migrate to ``depth`` metres below the ground, in offset classes with the evenly spaced edges ``offsets``."""
    traces = reflections.traces.only(reflections.traces.offset <= offsets[-1])
    level = model.flattened().sample(np.linspace(*traces.extent, 64), np.linspace(0, depth, 64))
    slowest = float(np.quantile(level, 0.1))
    wavelength = max(slowest / reflections.fmax, _ROWS * depth / _MOST_ROWS)
    smooth = _smoothed(model, traces.extent, depth, wavelength)
    x, z, ground = smooth.x, smooth.z, ground_of(smooth)
    along, side = step_of(x), int(_APERTURE * depth / step_of(x)) + 1

    # Stations are moved to the nearest columns, and each trace's times are corrected for the change of its offset.
    sources = np.rint((traces.source_x - x[0]) / along).astype(int)
    receivers = np.clip(sources + np.rint((traces.receiver_x - traces.source_x) / along).astype(int), 0, x.size - 1)
    left_over = traces.receiver_x - traces.source_x - along * (receivers - sources)
    reach = int(np.abs(receivers - sources).max()) // 2 + side + 2
    step = wavelength / slowest / _SAMPLES
    ends = [
        _Tables(smooth, columns, depths + ground[columns], reach, step)
        for columns, depths in ((sources, traces.source_z), (receivers, traces.receiver_z))
    ]
    classes = np.searchsorted(
        np.linspace(offsets[0], offsets[-1], _FINER * (offsets.size - 1) + 1)[1:-1], traces.offset
    )
    images, fold = np.zeros((2, _FINER * (offsets.size - 1), x.size, z.size), np.float32)
    finer, slowness = _Finer(traces.time, step, slowest / wavelength), (1 / smooth.velocity).astype(np.float32)
    for rows in counted(traces.gathers, "migrated gathers"):
        for number, samples in zip(range(rows.start, rows.stop), finer(traces.data[rows]), strict=True):
            middle = (sources[number] + receivers[number]) // 2
            own = slice(max(middle - side, 0), min(middle + side + 1, x.size))
            (down, leaving), (up, arriving) = (
                one.at(columns[number], own) for one, columns in zip(ends, (sources, receivers), strict=True)
            )
            opening = leaving - arriving
            weight = _faded(_WIDEST, opening) * _faded(_STEEPEST, leaving + arriving)
            time = down + up + np.sin(opening / 2) * slowness[own] * np.float32(left_over[number] / step)
            images[classes[number], own] += weight * samples.take((time - finer.first).astype(np.int32), mode="clip")
            fold[classes[number], own] += weight
    # Without this mixing, steep multiples would alias from class to class, and be mistaken for flat events.
    mixing = blur_matrix(len(images), _MIXED * _FINER)[_FINER // 2 :: _FINER].astype(np.float32)
    images, fold = (np.tensordot(mixing, one, 1) for one in (images, fold))
    midpoints = [
        [find(traces.midpoint[classes // _FINER == one], initial=far) for one in range(len(fold))]
        for find, far in ((np.min, np.inf), (np.max, -np.inf))
    ]
    below = z > (ground if reflections.floor is None else reflections.floor(x) - wavelength / 2)[:, None]
    return Migrated(
        smooth, (offsets[1:] + offsets[:-1]) / 2, images * below, fold * below, wavelength, np.array(midpoints)
    )


def _smoothed(model: VelocityModel, extent: tuple[float, float], depth: float, wavelength: float) -> VelocityModel:
    x = axis_over(extent, wavelength / _COLUMNS)
    z = axis_over((0, depth + float(np.interp(x, model.x, ground_of(model)).max())), wavelength / _ROWS)
    model = model.resampled(x, z)
    cells = _SMOOTHING, _SMOOTHING * _ROWS / _COLUMNS / 2
    return with_velocity(model, 1 / gaussian_filter(1 / model.velocity, cells, mode="nearest"))


def _faded(limit: float, twice_the_angle: Array) -> Array:
    return np.clip((limit - np.abs(twice_the_angle) / 2) / _FADE, 0, 1)


class _Tables:
    """Traveltimes, in units of ``step`` seconds, and ray angles from stations at ``columns``, made in batches."""

    def __init__(self, model: VelocityModel, columns: Array, depths: Array, reach: int, step: float) -> None:
        self._model, self._reach, self._step = model, reach, step
        self._columns, station = np.unique(columns, return_inverse=True)
        self._depths = np.bincount(station, depths) / np.bincount(station)
        # A gather spans as many columns as a table does, on either side of its source.
        self._batch = lru_cache(4 * reach // _STATIONS_AT_A_TIME + 2)(self._computed)

    def at(self, column: int, cells: slice) -> tuple[Array, Array]:
        batch, station = divmod(int(np.searchsorted(self._columns, column)), _STATIONS_AT_A_TIME)
        own = slice(cells.start - column + self._reach, cells.stop - column + self._reach)
        times, angles = self._batch(batch)
        return times[station, own], angles[station, own]

    def _computed(self, batch: int) -> tuple[Array, Array]:
        own, model = slice(batch * _STATIONS_AT_A_TIME, (batch + 1) * _STATIONS_AT_A_TIME), self._model
        times = downward_times(model, self._columns[own], self._depths[own], self._reach)
        along, down = np.gradient(times, step_of(model.x), step_of(model.z), axis=(1, 2))
        return times / np.float32(self._step), np.arctan2(along, down).astype(np.float32)


class _Finer:
    """Resamples traces from ``time`` to a ``step`` in seconds, low-passed at ``fmax`` Hz and tapered at both ends."""

    def __init__(self, time: Array, step: float, fmax: float) -> None:
        fine = axis_over((time[0], time[-1]), step)
        fade = ramp((fine - fine[0]) * fmax) * ramp((fine[-1] - fine) * fmax / 2)
        self._matrix = resampling_matrix(time, fine, low_pass(cosine_frequencies(time), fmax)) * fade.astype(np.float32)
        #: Subtract this from a time in samples, and round down, to get the index of the nearest sample.
        self.first = np.float32(time[0] / step - 0.5)

    def __call__(self, data: Array) -> Array:
        return data @ self._matrix
