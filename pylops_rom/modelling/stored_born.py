"""Born modelling on a collocated array, from its stored wavefields.

Sources and receivers coincide, so the wavefields of one simulation are both legs of every scattering path. Born
modelling and its adjoint are then matrix products, with no further wave solve.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.survey import VelocityModel

_LEAST_POWER = 3e-3  # A combination of sensors is kept if it has this fraction of the power of the strongest.
_RANK_SAMPLING = 3


class StoredBorn:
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
        """Keep only the combinations of sensors whose waves reach the cells that ``weight`` favours.

        At low frequencies there are few of them.
        """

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
