"""A least-squares migration of the residual.

The diagonals of the string coefficients average the medium over a width that grows with depth, so they
give the background and little of the structure. The structure is in the residual. Sources and receivers
of the array coincide, so the wavefields of one iteration are both legs of every scattering path, and Born
modelling and its adjoint are matrix products with no further wave solve.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import blur_matrix, ramp
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.mappings.steps_in_time import DetailAndSteps
from pylops_rom.modelling.parallel import core_count
from pylops_rom.optimisers.gauss_newton import GaussNewton
from pylops_rom.survey import VelocityModel

_BACKGROUND_WEIGHT = 0.5
# The bands that still set the background get more steps; above this cutoff each is dearer and gains less.
_ITERATIONS, _DETAIL_ITERATIONS, _DETAIL = 10, 6, 0.4
_LEAST_POWER = 3e-3  # Of the strongest combination of sensors, for another to be kept.
_RANK_SAMPLING = 3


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
        """The change on the traveltime grid of ``medium``, which is ``model`` in depth. Spoils ``fields``."""
        iterations = _ITERATIONS if self._cutoff < _DETAIL else _DETAIL_ITERATIONS
        space, design = self._space, self._space.design
        wavelength = space.calibration.surface_velocity / design.band.highest_frequency / design.spacing
        with ThreadPoolExecutor(core_count()) as threads:
            born = _Born(design.spacing, model, fields, self._synthesis, self._misfit.pairs, threads)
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


class _Born:
    """Weighted Born modelling from ``unit`` times a change of log velocity at fixed traveltime, ``(nz, nx)``."""

    def __init__(
        self,
        spacing: float,
        model: VelocityModel,
        fields: Array,
        synthesis: Array,
        pairs: Array,
        threads: ThreadPoolExecutor,
    ) -> None:
        self._synthesis, self._pairs, self._threads = synthesis, pairs, threads
        velocity = model.velocity.T[: fields.shape[2]]
        self._fields = tuple(fields.reshape(*fields.shape[:2], -1))
        self._bases = (np.eye(len(pairs), dtype=np.complex64),) * len(fields)
        self._slope = np.gradient(np.log(velocity), axis=0)
        self.unit = 2 * (spacing / float(velocity.min())) ** 2
        self._contrast = -2 * (spacing / velocity) ** 2 / self.unit
        self.traveltime = np.cumsum(spacing / velocity, axis=0) - spacing / velocity

    def illumination(self) -> Array:
        """An estimate of the diagonal of the normal equations."""

        def energy(field: Array) -> Array:
            parts = field.view(np.float32)
            return np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1)

        energies = np.array(list(self._threads.map(energy, self._fields)), float)
        return ((np.abs(self._synthesis) ** 2).sum(axis=0) @ energies**2).reshape(self._slope.shape) * self._contrast**2

    def compress(self, weight: Array) -> None:
        """Keep the combinations of sensors whose waves get to where ``weight`` is. At low frequencies they are few."""

        def principal(field: Array) -> tuple[Array, Array]:
            sample = field[:, ::_RANK_SAMPLING] * weight.ravel()[::_RANK_SAMPLING].astype(np.float32)
            power, basis = np.linalg.eigh(sample @ sample.conj().T)
            basis = basis[:, power >= _LEAST_POWER * power[-1]]
            # In place: fresh memory costs more than the product.
            field[: basis.shape[1]] = basis.conj().T @ field
            return basis, field[: basis.shape[1]]

        self._bases, self._fields = zip(*self._threads.map(principal, self._fields), strict=True)

    def forward(self, change: Array) -> Array:
        # A faster layer also pushes down all that lies below it.
        in_depth = change - self._slope * (np.cumsum(change, axis=0) - change / 2)
        root = np.sqrt((self._contrast * in_depth).astype(np.complex64).ravel())

        def spectrum(basis: Array, field: Array) -> Array:
            # BLAS forms a matrix times its own transpose at half the cost.
            leg = field * root
            return basis @ (leg @ leg.T) @ basis.T

        spectra = np.stack(list(self._threads.map(spectrum, self._bases, self._fields)), axis=-1)
        return (spectra.reshape(-1, spectra.shape[-1]) @ self._synthesis.T).real.reshape(
            *self._pairs.shape[:2], -1
        ) * self._pairs

    def adjoint(self, traces: Array) -> Array:
        def image(spectrum: Array, basis: Array, field: Array) -> Array:
            # A quadratic form needs only one of the two blocks off its diagonal.
            form, half, product = basis.T @ spectrum @ basis, len(field) // 2, np.empty_like(field)
            form[:half, half:] += form[half:, :half].T
            np.matmul(form[:half], field, out=product[:half])
            np.matmul(form[half:, half:], field[half:], out=product[half:])
            product *= field
            return product.sum(axis=0).real

        weighted = (traces * self._pairs).astype(np.float32).reshape(-1, traces.shape[-1])
        spectra = (self._synthesis.T @ weighted.T).reshape(-1, *self._pairs.shape[:2])
        images = list(self._threads.map(image, spectra, self._bases, self._fields))
        in_depth = self._contrast * np.sum(images, axis=0).reshape(self._slope.shape)
        pushed = self._slope * in_depth
        return in_depth - np.cumsum(pushed[::-1], axis=0)[::-1] + pushed / 2


def _size_of_detail(born: _Born, free: Array, duration: float) -> Array:
    """The likely size of a change in each cell: about the inverse root of its illumination."""
    light = born.illumination()
    # Dim corners are lifted only so far: what the data hardly see, noise would fill.
    balance = (light + 0.5 * np.median(light[born.traveltime < duration / 2])) ** -0.5
    detail = blur_matrix(len(light), 2) @ balance @ blur_matrix(light.shape[1], 2).T * free
    # What the record's end only just reaches is guesswork, and would be continued to all depths.
    return detail * (ramp((0.56 - born.traveltime / duration) / 0.1) / detail.max())
