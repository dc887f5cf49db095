"""A least-squares migration of the residual.

The diagonals of the string coefficients average the medium over a width that grows with depth, so they
give the background and little of the structure. The structure is in the residual.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import blur_matrix, ramp
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.mappings.steps_in_time import DetailAndSteps
from pylops_rom.modelling.parallel import core_count
from pylops_rom.modelling.stored_born import StoredBorn
from pylops_rom.optimisers.gauss_newton import GaussNewton
from pylops_rom.survey import VelocityModel

_BACKGROUND_WEIGHT = 0.5
# LSQR iterations for cutoffs up to each key. The low bands set the background and get more. In the higher bands an
# iteration costs more and gains less.
_ITERATIONS = {0.4: 10, 0.6: 7, 1.0: 6}


class BornStep:
    """Turns the residual below ``cutoff``, a fraction of the band, into a change of log velocity."""

    def __init__(self, waveforms: Waveforms, cutoff: float) -> None:
        band, wavelet = waveforms.data.design.band, waveforms.data.calibration.wavelet
        self._space, self._cutoff, self._misfit = waveforms.space, cutoff, waveforms.band_misfit(cutoff)
        highest = cutoff * band.highest_frequency
        onset = wavelet.span(1e-3)[0]
        period = 1.25 * (band.time[-1] - onset)
        frequency = np.arange(0.5, min(1.5 * highest, 0.9 * band.highest_frequency) * period) / period
        # A complex frequency keeps what arrives after the record from wrapping into it.
        self.laplace = 3 / period + 2j * np.pi * frequency
        source = wavelet.laplace_transform(self.laplace, onset)
        source *= -2 / period * self.laplace**2 * ramp(5 * (1 - frequency / (frequency[-1] + 1 / period)))
        synthesis = np.exp(np.outer(band.time - onset, self.laplace)) * (band.time >= onset)[:, None]
        born = self._misfit.weights @ band.matrix @ synthesis * source
        self._scale = float(np.abs(born).max())
        self._synthesis = (born / self._scale).astype(np.complex64)

    def __call__(self, residual: Array, medium: Array, model: VelocityModel, fields: Array) -> Array:
        """The change on the traveltime grid of ``medium``, which is ``model`` in depth. ``fields`` is overwritten."""
        iterations = next(count for below, count in _ITERATIONS.items() if self._cutoff <= below)
        space, design = self._space, self._space.design
        wavelength = space.calibration.surface_velocity / design.band.highest_frequency / design.spacing
        with ThreadPoolExecutor(core_count()) as threads:
            born = StoredBorn(design.spacing, model, fields, self._synthesis, self._misfit.pairs, threads)
            free, weighted = space.freedom(born.traveltime), self._misfit.weighted(residual) / self._scale
            detail = _size_of_detail(born, free, design.duration)
            born.compress(np.sqrt(detail))
            basis = DetailAndSteps(detail, free, _BACKGROUND_WEIGHT * 0.2 / self._cutoff, wavelength)
            system = GaussNewton(
                lambda change: self._misfit.certain(born.forward(change)),
                lambda traces: born.adjoint(traces.reshape(weighted.shape)),
                basis,
                weighted.size,
            )
            change = basis.change(system.solve(weighted, iterations))
        return space.grid.sample(medium, change.T / born.unit, design.spacing)


def _size_of_detail(born: StoredBorn, free: Array, duration: float) -> Array:
    """The likely size of a change in each cell: about one over the square root of its illumination."""
    light = born.illumination()
    # Poorly illuminated cells get only a limited boost, or noise would fill them.
    balance = (light + 0.5 * np.median(light[born.traveltime < duration / 2])) ** -0.5
    detail = blur_matrix(len(light), 2) @ balance @ blur_matrix(light.shape[1], 2).T * free
    # Cells that the end of the record only just reaches are unreliable, and would be continued to all depths.
    return detail * (ramp((0.56 - born.traveltime / duration) / 0.1) / detail.max())
