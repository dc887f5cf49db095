"""The unknowns of the reduced model's fit and the traces that they leave unexplained, on an array and at sea."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import ramp
from pylops_rom.conditioning.sea.weights import Selection
from pylops_rom.conditioning.trace_list import cosine_frequencies, filtered, low_pass
from pylops_rom.conditioning.virtual_array import ABOVE_THE_PULSE, ESTIMATED_WAVELET, KNOWN_WAVELET, Recording
from pylops_rom.inversion.array.prediction import Predictor
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.sea.blocks import unweighted
from pylops_rom.inversion.sea.calibration import Calibration
from pylops_rom.inversion.sea.schedule import spread_shots
from pylops_rom.mappings.vertical_time import Subsurface
from pylops_rom.survey import Earth

_FAINTEST = 1e-3  # A trace below this fraction of the strongest has not been reached by the wave.
# The start's log velocity rises by the first number per record length of one-way time. The rise begins at the second
# number, in record lengths. From a constant start, a deep reflector is often explained by slow rock below it.
_COMPACTION, _UNIFORM = 1.2, 0.1
# The band starts at this fraction of the frequency at which single traces clear the noise, as the array stacks them.
_BELOW_CLEAR = 0.65


class Observed(NamedTuple):
    """A ``recording``, and the function that gives a medium's ``residual`` against it.

    The residual may hold any amount of each of the ``doubts``, which are errors such as those of an estimated wavelet.
    """

    recording: Recording
    residual: Callable[[Array], Array]
    doubts: list[Array]


class Media(Protocol):
    """The models that the fit searches. A medium is log velocity, ``(nx, layers)``, in layers of equal vertical time.

    The layers lie below a ``floor`` in metres. The traces last ``duration`` seconds, and hold signal within ``band``,
    in Hz.
    """

    x: Array
    floor: Array
    step: float
    start: Array
    duration: float
    band: tuple[float, float]

    def earth(self, medium: Array) -> Earth:
        """The earth that a medium stands for."""

    def constrain(self, medium: Array) -> Array:
        """The medium, clipped to the bounds."""

    def traces(self, medium: Array, highest: float) -> Observed:
        """The observed traces that are used for frequencies up to ``highest`` Hz."""


def recording_of(waveforms: Waveforms) -> Recording:
    """Describe an array's traces as a :class:`Recording`, after their gains have been removed."""
    data, known = waveforms.data, waveforms.data.calibration
    level = float(np.hypot(ESTIMATED_WAVELET if known.unsure else KNOWN_WAVELET, data.noise_level))
    lowest = max(waveforms.quality.lowest_frequency, waveforms.quality.sponge_frequency)
    top = known.wavelet, known.surface_velocity, known.surface
    return Recording(data.geometry, data.design.band.time, *top, level, lowest)


class UnderAnArray:
    """The :class:`Media` of calibrated ``waveforms``. The start is the surface velocity, with a gradient below."""

    def __init__(self, waveforms: Waveforms, predictor: Predictor) -> None:
        self._waveforms, self._predictor, self._space = waveforms, predictor, waveforms.space
        design, self._recording = waveforms.data.design, recording_of(waveforms)
        self.x, self.step = design.x, self._space.grid.step
        compaction = _COMPACTION * np.maximum(self._space.grid.traveltime / design.duration - _UNIFORM, 0)
        self.start = self.constrain(self._space.constant + compaction)
        self.floor, self.duration = np.zeros(self.x.size), design.duration
        lowest = max(self._recording.lowest, self._recording.wavelet.band(self._recording.level)[0])
        self.band = lowest, design.band.highest_frequency

    def earth(self, medium: Array) -> Earth:
        """The earth of a medium, on the solver's cells."""
        return Earth(self._space.for_solver(medium))

    def constrain(self, medium: Array) -> Array:
        """The medium, clipped to the bounds and with any water layer restored."""
        return self._space.constrain(medium)

    def traces(self, medium: Array, highest: float) -> Observed:
        """All observed traces, whatever the band."""
        data = self._waveforms.data
        live, basis = data.geometry.live, data.design.band.basis

        def residual(trial: Array) -> Array:
            return self._waveforms.residual(self._predictor.traces(self.earth(trial).model).traces)[live] @ basis

        return Observed(self._recording, residual, [one[live] @ basis for one in self._waveforms.quality.doubts])


class UnderTheSea:
    """The :class:`Media` of a ``marine`` line. The start is the rock that was fitted to its near traces."""

    def __init__(self, marine: Calibration) -> None:
        self._marine, sea, line = marine, marine.sea, marine.line
        self.x, self.floor, self.step, self.start = sea.grid.x, sea.floor, sea.grid.step, sea.rock
        signal = line.spectra.signal
        strong = line.spectra.frequency[np.argmax(signal > ESTIMATED_WAVELET**2 * signal.max())]
        self.duration, self.band = line.duration, (max(_BELOW_CLEAR * line.fmin, strong), line.fmax / ABOVE_THE_PULSE)

    def earth(self, medium: Array) -> Subsurface:
        """The earth that has ``medium`` as its rock, below the fitted sea."""
        return replace(self._marine.sea, rock=medium)

    def constrain(self, medium: Array) -> Array:
        """The medium, clipped to the bounds."""
        return self._marine.bounded(self.earth(medium)).rock

    def traces(self, medium: Array, highest: float) -> Observed:
        """One gather per wavelength along the line, converted to a line source, with the wavelet for ``medium``."""
        line, fmax = self._marine.line, ABOVE_THE_PULSE * highest
        count = int(np.ptp(line.traces.shot_x) * highest / line.water_velocity) + 2
        band = self._marine.band(Selection(fmax, spread_shots(line, count)))
        recording, observed, shaping = unweighted(band, band.data, self.earth(medium))
        frequency = cosine_frequencies(recording.time)
        clear = ramp(2 * frequency / line.fmin - 1) * low_pass(frequency, highest)
        sizes = np.linalg.norm(filtered(observed, clear), axis=1)

        def residual(trial: Array) -> Array:
            """The residual with each trace scaled to match. Otherwise contrasts would weaken to mimic attenuation."""
            predicted = band.simulation.predict(self.earth(trial), shaping)
            own = np.linalg.norm(filtered(predicted, clear), axis=1)
            return observed - predicted * (sizes / np.maximum(own, _FAINTEST * own.max()))[:, None]

        return Observed(recording, residual, [])
