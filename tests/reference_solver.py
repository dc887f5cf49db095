"""A wave solver that shares neither code nor method with the package: spectral elements, one frequency at a time.

Time goes as ``exp(s t)``. The earth is given as functions of ``(x, z)``, and continues beyond the mesh as at its edge.
Sensors are ``(x, z)`` pairs of arrays, anywhere in the mesh.
"""

import numpy as np
from numpy.polynomial import Legendre
from scipy import sparse
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits

ORDER, ABSORBING_ELEMENTS = 4, 3
NODES = np.r_[-1, Legendre.basis(ORDER).deriv().roots(), 1]
WEIGHTS = 2 / (ORDER * (ORDER + 1) * Legendre.basis(ORDER)(NODES) ** 2)
BASIS = [Legendre.fit(NODES, unit, ORDER) for unit in np.eye(ORDER + 1)]


class Axis:
    """Elements between ``edges``, and absorbing ones beyond the last, or beyond both ends."""

    def __init__(self, edges, *, both_ends):
        self.first, self.last, beyond = edges[0], edges[-1], np.arange(1, ABSORBING_ELEMENTS + 1)
        before = self.first - (edges[1] - edges[0]) * beyond[::-1] if both_ends else []
        self.edges = np.r_[before, edges, self.last + (edges[-1] - edges[-2]) * beyond]
        self.sizes = np.diff(self.edges)
        element, local = np.repeat(np.arange(self.sizes.size), NODES.size), np.tile(NODES, self.sizes.size)
        self.points = self.edges[element] + self.sizes[element] * (local + 1) / 2
        self.weights = np.outer(self.sizes / 2, WEIGHTS).ravel()
        self.value = self._rows(element, local == NODES[:, None])
        self.slope = self._rows(element, [2 / self.sizes[element] * one.deriv()(local) for one in BASIS])

    def _rows(self, element, values):
        rows, columns = np.broadcast_arrays(np.arange(element.size), ORDER * element + np.arange(ORDER + 1)[:, None])
        shape = element.size, ORDER * self.sizes.size + 1
        matrix = sparse.csr_array((np.ravel(values), (rows.ravel(), columns.ravel())), shape, dtype=float)
        matrix.eliminate_zeros()
        return matrix

    def at(self, positions):
        element = np.searchsorted(self.edges, positions, side="right") - 1
        local = 2 * (positions - self.edges[element]) / self.sizes[element] - 1
        return self._rows(element, [one(local) for one in BASIS]).toarray()

    def across_cells(self, count):
        """``count`` positions in the stretch that each point stands for."""
        starts = self.edges[0] + np.cumsum(self.weights) - self.weights
        return np.clip(starts + self.weights * (np.arange(count)[:, None] + 0.5) / count, self.first, self.last)

    def stretch(self, s, velocity):
        """The complex scale of a perfectly matched layer. It is a strong one, since waves graze the bottom."""
        thickness = ABSORBING_ELEMENTS * self.sizes[np.where(self.points < self.first, 0, -1)]
        inside = np.abs(self.points - np.clip(self.points, self.first, self.last)) / thickness
        return 1 + 1.5 * np.log(1e6) * velocity / thickness * inside**2 / s


class Mesh:
    """Elements should be no longer than the shortest wavelength that matters. The top is at ``z_edges[0]``."""

    def __init__(self, x_edges, z_edges):
        self.x, self.z = Axis(x_edges, both_ends=True), Axis(z_edges, both_ends=False)
        self.value = sparse.kron(self.x.value, self.z.value, "csr")
        self.along = sparse.kron(self.x.slope, self.z.value, "csr")
        self.down = sparse.kron(self.x.value, self.z.slope, "csr")

    def mean(self, quantity):
        """Over each point's cell, so that an interface inside an element lies at its true depth."""
        x, z = np.broadcast_arrays(self.x.across_cells(1).T[..., None], self.z.across_cells(8)[None])
        return (quantity(x, z) + 0 * x).mean(axis=1).ravel()

    def at(self, sensors):
        x, z = np.broadcast_arrays(*np.atleast_1d(*sensors))
        return (self.x.at(x)[:, :, None] * self.z.at(z)[:, None]).reshape(x.size, -1)

    def calculus(self, s, velocity):
        """The two derivatives, and the integral of a product, in the stretched coordinates."""
        sx, sz = np.meshgrid(self.x.stretch(s, velocity), self.z.stretch(s, velocity), indexing="ij")
        area = (np.outer(self.x.weights, self.z.weights) * sx * sz).ravel()

        def integral(left, coefficient, right):
            return left.T @ sparse.diags_array(area * coefficient) @ right

        return sparse.diags_array(1 / sx.ravel()) @ self.along, sparse.diags_array(1 / sz.ravel()) @ self.down, integral


def lossy(s, loss, frequency):
    """The factor on a modulus for a ``loss``, 1 / Q, that is constant. Velocities hold at ``frequency``."""
    return (s / (2 * np.pi * frequency)) ** (2 / np.pi * np.arctan(loss))


def solve(matrix, sources, receivers):
    """``(sources, receivers)``. The matrix is symmetric, so the fewer of the two are solved for."""
    if len(receivers) < len(sources):
        return solve(matrix, receivers, sources).T
    factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return (sparse.csr_array(receivers) @ factors.solve(sources.T.astype(complex))).T


def cross_line_wavenumbers(s, velocity, nearest, farthest):
    """Points and weights for the integral over the wavenumber k that turns line sources into a point.

    In the plane of the line the integrand is analytic in k, so the path is turned by 45°, where it decays and does not
    oscillate. Half a dozen points then do for what takes hundreds on the real axis.
    """
    step, turn = 0.65, np.exp(0.25j * np.pi)
    scale = min(np.sqrt(abs(s) / (velocity * farthest)), abs(s) / velocity)
    u = np.arange(step / 2, np.arcsinh(8 / (nearest * scale)), step)
    return zip(turn * scale * np.sinh(u), turn * scale * np.cosh(u) * step / np.pi, strict=True)


def acoustic(mesh, sources, receivers, velocity, *, top, density=None, q=None, frequency=1.0, point_source=False):
    """The pressure as a function of s, where ``s² p / (ρ v²) − div(grad p / ρ) = δ``. ``top`` is free or rigid.

    A point source is right from one element's length away.
    """
    density, q = density or (lambda x, z: 1.0), q or (lambda x, z: np.inf)
    heavy, light = mesh.mean(density), mesh.mean(lambda x, z: 1 / density(x, z))
    compliance = mesh.mean(lambda x, z: 1 / (density(x, z) * velocity(x, z) ** 2))
    loss, fastest = mesh.mean(lambda x, z: 1 / q(x, z)), mesh.mean(velocity).max()
    is_below_top = np.arange(mesh.value.shape[1]) % mesh.z.value.shape[1] > 0
    unknown = {"free": is_below_top, "rigid": np.ones_like(is_below_top)}[top]
    value, sources, receivers = mesh.value[:, unknown], mesh.at(sources)[:, unknown], mesh.at(receivers)[:, unknown]

    def response(s):
        along, down, integral = mesh.calculus(s, fastest)
        along, down = along[:, unknown], down[:, unknown]
        matrix = integral(along, light, along) + integral(down, 1 / heavy, down)
        matrix += integral(value, s**2 * compliance / lossy(s, loss, frequency), value)
        if not point_source:
            return solve(matrix, sources, receivers)
        across = integral(value, light, value)
        path = cross_line_wavenumbers(s, fastest, mesh.x.sizes.max(), mesh.x.last - mesh.x.first)
        return sum(weight * solve(matrix + k**2 * across, sources, receivers) for k, weight in path)

    return response


def elastic(mesh, sources, receivers, velocity, shear_velocity, density, *, q=np.inf, frequency=1.0):
    """The vertical particle velocity as a function of s, for vertical line forces under a free top."""
    heavy, fastest = mesh.mean(density), mesh.mean(velocity).max()
    axial = 1 / mesh.mean(lambda x, z: 1 / (density(x, z) * velocity(x, z) ** 2))
    shear = 1 / mesh.mean(lambda x, z: 1 / (density(x, z) * shear_velocity(x, z) ** 2))
    sources, receivers = (np.hstack([0 * one, one]) for one in (mesh.at(sources), mesh.at(receivers)))

    def response(s):
        along, down, integral = mesh.calculus(s, fastest)
        inertia = integral(mesh.value, s**2 * heavy / lossy(s, 1 / q, frequency), mesh.value)
        xx = integral(along, axial, along) + integral(down, shear, down) + inertia
        zz = integral(down, axial, down) + integral(along, shear, along) + inertia
        xz = integral(along, axial - 2 * shear, down) + integral(down, shear, along)
        return s / lossy(s, 1 / q, frequency) * solve(sparse.block_array([[xx, xz], [xz.T, zz]]), sources, receivers)

    return response


def traces(response, wavelet, time):
    """``(sources, receivers, time)`` for the Laplace transform ``wavelet(s)``. ``time`` is evenly spaced.

    Each frequency is damped, so that what would wrap round is a fiftieth as strong.
    """
    period = 1.25 * (time[-1] - time[0])
    s = (np.log(50) + 2j * np.pi * np.arange(0.5, period / (time[1] - time[0]) / 2)) / period
    s = s[: np.flatnonzero(np.abs(wavelet(s)) > 3e-4 * np.abs(wavelet(s)).max())[-1] + 1]
    with threadpool_limits(1):  # The factors are small, and threads would only wait on each other.
        spectra = np.stack([wavelet(one) * response(one) for one in s], axis=-1)
    return 2 / period * (spectra @ np.exp(np.outer(s, time))).real


def ricker(frequency, centre):
    """The Laplace transform of a Ricker wavelet whose peak is 1."""
    width = 1 / (np.pi * frequency)
    return lambda s: -np.sqrt(np.pi) / 2 * width**3 * s**2 * np.exp((width * s / 2) ** 2 - centre * s)
