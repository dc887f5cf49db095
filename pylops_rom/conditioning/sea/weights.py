"""What part of the data a step fits, and how much each trace, time and frequency counts in it."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.muting import mute_weights
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.conditioning.sea.spectra import FASTEST
from pylops_rom.conditioning.source import SourceFit
from pylops_rom.conditioning.trace_list import TraceList, cosine_frequencies, filtered, low_pass
from pylops_rom.conditioning.weighting import Weighted
from pylops_rom.errors import InputError
from pylops_rom.survey import SeaFloor

_SUB_BANDS = 4
_NEAR_FIELD = 0.9  # Of the shortest wavelength. Nearer the source, the grid's field is not the true one.
_MODEL_ERROR = 0.4  # Of the local amplitude: what a model is expected to leave, beside the noise.
_LEVELLING, _FAINTEST = 0.7, 0.003  # How far weak events are raised to strong ones, and from what share of their power.
# The energy that refractions are raised to, relative to all the rest, and the greatest gain.
_REFRACTED, _MOST_GAIN = 0.7, 6.0
_PERIODS, _NEIGHBOURS = 0.6, 4  # The periods and the neighbouring traces over which local power is measured.


@dataclass(frozen=True)
class Selection:
    """The data that a step fits: some ``shots`` below ``fmax`` Hz, out to ``reach`` metres and ``late`` seconds.

    ``late`` counts from the source. With ``refractions``, faint refractions are amplified. A search among rough models
    must not ask for that, or the model that predicts none would win.
    """

    fmax: float
    shots: tuple[int, ...]
    reach: float = np.inf
    late: float = np.inf
    refractions: bool = True


class SelectedTraces:
    """The traces of a :class:`Selection`, each weighted by its noise and by its own local strength.

    So refractions and deep reflections count about as much as the water bottom and its multiples, unless noise
    hides them.
    """

    def __init__(self, line: MarineLine, selection: Selection, floor: SeaFloor, *, point_source: bool) -> None:
        self.line, self.selection, fmax = line, selection, selection.fmax
        every = line.traces
        kept = np.isin(every.shot, selection.shots) & (every.offset <= min(selection.reach, line.longest_offset))
        kept &= every.distance >= _NEAR_FIELD * line.water_velocity / fmax
        if not kept.any():
            raise InputError(
                f"no trace in use lies a wavelength or more from its source ({line.water_velocity / fmax:.4g} m at "
                f"{fmax:.3g} Hz), and nearer traces cannot be modelled; use longer offsets or higher frequencies"
            )
        traces = every.only(kept).below(fmax)
        frequency = cosine_frequencies(traces.time)
        data = filtered(traces.data, low_pass(frequency, fmax))
        samples = max(8, int(np.searchsorted(traces.time, line.onset + selection.late)))
        self.traces, self.time, self.data = traces, traces.time[:samples], data[:, :samples]

        gains, swell, white = self._sub_bands(frequency)
        bands = np.array([filtered(np.eye(frequency.size, dtype=np.float32), gain) for gain in gains])
        noise = swell[:, None, None] * line.swell[kept, None] + white[:, None, None]
        # The record's end cuts observed and predicted traces alike.
        cut = np.ascontiguousarray(bands[:, :samples, :samples])
        weights, observed = np.empty((len(bands), *self.data.shape), np.float32), np.empty(self.data.shape, np.float32)
        spreading = np.ones((len(data), samples if point_source else 1), np.float32)
        # A gather at a time, since the temporaries are ten times the size of the weights.
        for rows in traces.gathers:
            error = self._expected_error((data[rows] @ bands)[..., :samples])
            weights[:, rows] = self._window(rows) / np.sqrt(noise[:, rows] + error)
            observed[rows] = (weights[:, rows] * (self.data[rows] @ cut)).sum(axis=0)
            if point_source:
                spreading[rows] = point_spreading(line, traces.only(rows), self.time, floor)
        if selection.refractions and line.is_over_fast_rock:
            self._raise_refractions(weights, observed)
        energy = np.maximum(np.einsum("ij,ij->i", observed, observed), 1e-20)
        noisy = np.minimum((np.einsum("bij,bij->bi", weights, weights) * noise[..., 0]).sum(axis=0) / energy, 1)
        share = np.sqrt(energy * (1 - noisy)) * ramp((1 - traces.offset / selection.reach) * 5) + 1e-12
        share /= share.sum()
        #: Each trace's correlation with a perfect prediction, and the misfit that noise alone would so leave.
        self.best_correlation = np.sqrt(1 - noisy)
        self.noise_misfit = float(share @ (1 - self.best_correlation))
        observed /= np.sqrt(energy)[:, None]
        weights /= np.sqrt(energy)[:, None]
        self.whole = Weighted(observed, share, weights, cut, spreading)

    def source_fit(self, *, point_source: bool) -> SourceFit:
        """The :class:`SourceFit` that estimates the wavelet of these traces."""
        line = self.line
        return SourceFit(self.time, line.fmin, self.selection.fmax, line.onset, line.options.wavelet, point_source)

    def _sub_bands(self, frequency: Array) -> tuple[Array, Array, Array]:
        """Each band's gain, and the variance of the typical trace's swell and other noise in it."""
        line, fmax = self.line, self.selection.fmax
        centres = np.log([0.85 * line.fmin, max(0.8 * fmax, line.fmin)])
        place = (_SUB_BANDS - 1) * (np.log(np.maximum(frequency, 1e-9)) - centres[0]) / np.ptp(centres)
        rise = np.array([ramp(np.minimum(place, _SUB_BANDS - 1) - band + 1) for band in range(_SUB_BANDS + 1)])
        rise[0] = ramp(frequency / np.exp(centres[0]) * 2.5 - 1.5)
        signal, noise = line.spectra.at(frequency)
        gains = -np.diff(rise, axis=0) / np.sqrt(noise + 0.01 * signal + 1e-6 * signal.max())
        white = min(line.spectra.at(np.linspace(line.fmin, line.fmax, 16))[1])
        # The spectra were measured at a higher rate, which holds more of white noise.
        passed = (gains * low_pass(frequency, fmax)) ** 2 / line.spectra.frequency.size
        return gains, passed @ np.maximum(noise - white, 0), white * passed.sum(axis=1)

    def _window(self, rows: slice) -> Array:
        line, after = self.line, self.time - self.line.onset
        first = ramp((after - self.traces.only(rows).distance[:, None] / FASTEST) * line.fmin + 1)
        if line.options.mutes:
            first *= mute_weights(line.options.mutes, self.traces.offset[rows], self.time, self.selection.fmax / 2)
        return first * ramp((after[-1] - after) * line.fmin / 1.2)

    def _raise_refractions(self, weights: Array, observed: Array) -> None:
        """Amplify the refractions that arrive before the waves in the water.

        Under a hard floor they are as faint as the noise, and yet they alone constrain the background. Noise averages
        out over the traces; the small errors of the water's loud multiples do not.
        """
        in_water = self.traces.distance[:, None] / self.line.water_velocity + self.line.onset

        def ahead(rows: slice) -> Array:
            return ramp((in_water[rows] - self.time) * self.selection.fmax / 2 - 0.5)

        there = sum(np.sum(ahead(rows) * observed[rows] ** 2) for rows in self.traces.gathers) + 1e-20
        rest = sum(np.sum((1 - ahead(rows)) * observed[rows] ** 2) for rows in self.traces.gathers)
        for rows in self.traces.gathers:
            gain = 1 + ahead(rows) * (np.sqrt(np.clip(_REFRACTED * rest / there, 1, _MOST_GAIN**2)) - 1)
            weights[:, rows] *= gain
            observed[rows] *= gain

    def _expected_error(self, parts: Array) -> Array:
        """The variance of the expected modelling error in each band of one gather."""
        width = _PERIODS / self.line.fmin / (self.time[1] - self.time[0])
        power = gaussian_filter1d(parts**2, width, axis=2)
        # Each trace at its own level, so that a loud one does not silence its neighbours.
        level = power.mean(axis=(0, 2), keepdims=True) + 1e-20
        power = level * gaussian_filter(power / level, (0, _NEIGHBOURS, 0))
        peak = power.max(axis=2, keepdims=True) + 1e-20
        return _MODEL_ERROR**2 * peak * (power / peak + _FAINTEST) ** _LEVELLING


def point_spreading(line: MarineLine, traces: TraceList, time: Array, floor: SeaFloor) -> Array:
    """A point source's amplitude over a line source's, up to a factor: 1 / √(∫ v ds) along the ray.

    That integral is v²t for a wave in the water. For one that turns in the rock it is offset over ray parameter.
    """
    water, offset = line.water_velocity, traces.offset[:, None]
    after = np.maximum(time - line.onset, np.maximum(0.25 / line.fmin, traces.distance[:, None] / FASTEST))
    legs = traces.water_path(floor)[:, None]
    ahead = np.sqrt(np.clip(1 - (after * water / np.maximum(traces.distance[:, None], 1e-9)) ** 2, 0, 1))
    in_rock = np.maximum(after - ahead * legs / water, offset / (3 * water) + 0.2 / line.fmin)
    return np.maximum(after, offset**2 / in_rock / water**2) ** -0.5
