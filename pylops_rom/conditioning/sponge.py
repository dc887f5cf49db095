"""The echo of a sponge above the sensors.

Data with an absorbing top come from some solver's damping layer, and that reflects low frequencies and
grazing waves. A line of sensors cannot tell an echo from above from one from below, so an echo that is left in
the data is imaged as a slow zone. Here the layer's thickness is fitted to the echo, which is then subtracted.
"""

from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import Band, ramp
from pylops_rom.survey import Geometry, Wavelet
from pylops_rom.survey.interpolation import interpolation_matrix

_LAYERS = 32
# The largest damping times velocity and thickness. Working sponges are near this, and the data cannot tell
# a stronger one from a thinner one.
_STRENGTH = 16.0


@dataclass(frozen=True, eq=False)
class Sponge:
    """A fitted sponge: its thickness in metres, and its echo as band coefficients.

    The echo explains the part ``explained`` of the data's low frequencies, and may be off by any of ``variations``.
    """

    thickness: float
    explained: float
    echo: Array
    variations: list[Array]


class _Echoes:
    """The echo against offset in a constant medium, by integration over lateral wavenumber."""

    def __init__(self, geometry: Geometry, wavelet: Wavelet, velocity: float, band: Band) -> None:
        onset = wavelet.span(1e-3)[0]
        period = 1.3 * (band.time[-1] - onset)
        frequency = np.arange(0.5, 0.8 * band.highest_frequency * period) / period
        laplace = 5 / period + 2j * np.pi * frequency
        source = wavelet.laplace_transform(laplace, onset)
        source *= 2 / period * ramp(5 * (1 - frequency / frequency[-1]))
        self._synthesis = band.matrix @ np.exp(np.outer(band.time - onset, laplace)) * source

        distance = np.abs(geometry.offsets)
        self.offsets = np.arange(0, distance.max() + 1e-9, velocity / band.highest_frequency / 16)
        step = 2 * np.pi / (distance.max() + velocity * period)
        wavenumber = np.arange(0.5, 1.2 * abs(laplace[-1]) / velocity / step) * step
        self._slowness = (laplace / velocity)[:, None]
        self._square = wavenumber**2 + self._slowness**2
        self._vertical = np.sqrt(self._square)
        self._depth = np.median(geometry.source_z) + np.median(geometry.receiver_z)
        self._spreading = step / (2 * np.pi * self._vertical)
        self._cosines = np.cos(np.outer(wavenumber, self.offsets))

    def from_above(self, reflection: Array) -> Array:
        """The echo of the sponge above the sensors, ``(offsets, modes)``."""
        return (self._synthesis @ ((reflection * np.exp(-self._vertical * self._depth)) @ self._cosines)).real.T

    def from_the_side(self, reflection: Array, paths: Array) -> Array:
        """The echo of a sponge at the side, ``(paths, modes)``, for round trips of ``paths`` metres."""
        spectra = [(reflection * np.exp(-self._vertical * path)).sum(axis=1) for path in paths]
        return (np.array(spectra) @ self._synthesis.T).real

    def reflection(self, thickness: float) -> Array:
        """The reflection response of a sponge of this ``thickness``, by frequency and wavenumber.

        The damping rises smoothly from the surface to the layer's end.
        """
        reflection, above = np.full(self._square.shape, -1 + 0j), None
        for height in np.arange(_LAYERS - 0.5, 0, -1) / _LAYERS:
            damping = _STRENGTH / thickness * (height - np.sin(2 * np.pi * height) / (2 * np.pi))
            vertical = np.sqrt(self._square + self._slowness * damping)
            if above is not None:
                interface = (vertical - above) / (vertical + above)
                reflection = (interface + reflection) / (1 + interface * reflection)
            reflection, above = reflection * np.exp(-2 * vertical * thickness / _LAYERS), vertical
        return reflection * self._spreading


def fit_sponge(scattered: Array, geometry: Geometry, wavelet: Wavelet, velocity: float, band: Band) -> Sponge:
    """The sponge whose echo is most like ``scattered``, the data less the direct wave."""
    echoes = _Echoes(geometry, wavelet, velocity, band)
    place = np.minimum(np.rint(np.abs(geometry.offsets) / step_of(echoes.offsets)), echoes.offsets.size - 1).astype(int)
    counts = np.bincount(place[geometry.live], minlength=echoes.offsets.size)[:, None]
    stack = np.zeros((counts.size, scattered.shape[-1]))
    np.add.at(stack, place[geometry.live], scattered[geometry.live])
    # Far below the wavelet's peak, where a sponge echoes most and the ground's own reflections least.
    weight = np.sqrt(counts) * np.exp(-((band.frequency / (0.3 * wavelet.peak_frequency)) ** 2))
    target = stack / np.maximum(counts, 1) * weight
    wavelength, size = velocity / wavelet.peak_frequency, np.linalg.norm(target) or 1.0

    def left_by(thickness: float) -> float:
        return float(np.linalg.norm(echoes.from_above(echoes.reflection(thickness)) * weight - target) / size) ** 2

    trials = wavelength * np.geomspace(0.3, 10, 12)
    trials = min(trials, key=left_by) * np.geomspace(0.8, 1.25, 9)
    thickness = float(min(trials, key=left_by))

    def at_traces(table: Array, axis: Array, places: Array) -> Array:
        traces = interpolation_matrix(axis, places.ravel()) @ table
        return traces.reshape(scattered.shape) * geometry.live[..., None]

    def from_above(reflection: Array) -> Array:
        return at_traces(echoes.from_above(reflection), echoes.offsets, np.abs(geometry.offsets))

    found = echoes.reflection(thickness)
    # The ground's own reflections bias the fit, so a range of thicknesses stays in doubt.
    variations = [from_above(echoes.reflection(thickness * factor)) for factor in (0.7, 0.85, 1, 1.2, 1.45)]
    # The same sponge lines the sides, somewhere beyond the ends of the line.
    margins = wavelength * np.array([0, 0.2, 0.4, 0.8])
    paths = np.arange(0, 2 * (np.ptp(geometry.extent) + wavelength), wavelength / 24)
    table = echoes.from_the_side(found, paths)
    for end in geometry.extent:
        to_end = np.abs(geometry.source_x[:, None] + geometry.receiver_x - 2 * end)
        variations += [at_traces(table, paths, to_end + 2 * margin) for margin in margins]
    return Sponge(thickness, 1 - left_by(thickness), from_above(found), variations)
