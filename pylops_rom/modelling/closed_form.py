"""Waves in a constant medium, without a simulation."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import j0, kv

from pylops_rom.arrays import Array, finite, positive, step_of, whole_number
from pylops_rom.survey.geometry import MIRROR, Geometry, Surface
from pylops_rom.survey.wavelet import Wavelet

# On a grid, the field at a source equals the exact field this many cells away from it.
NEAR_FIELD_CELLS = 0.32


def greens_spectrum(
    geometry: Geometry, pairs: tuple[Array, Array], decay: Array, surface: Surface, nearest: float
) -> tuple[Array, Array]:
    """The distinct transfer functions among source-receiver ``pairs``, and which one each pair has.

    ``decay`` is the Laplace variable over the velocity. The field of a point source is infinite at the source,
    so distances are at least ``nearest``.
    """
    source, receiver = pairs
    offset = geometry.receiver_x[receiver] - geometry.source_x[source]
    depths = geometry.receiver_z[receiver], geometry.source_z[source]
    distances = np.hypot(offset, [depths[0] - depths[1], depths[0] + depths[1]]).T / nearest
    distinct, index = np.unique(np.round(np.maximum(distances, 1), 6), axis=0, return_inverse=True)
    radii, which = np.unique(distinct, return_inverse=True)
    direct, ghost = (kv(0, np.outer(radii * nearest, decay)) / (2 * np.pi))[which.reshape(-1, 2).T]
    return direct + MIRROR[surface] * ghost, index.ravel()


def constant_medium_traces(
    velocity: float,
    geometry: Geometry,
    wavelet: Wavelet,
    time: Array,
    surface: Surface,
    nearest: float,
    time_filter: Array | None = None,
) -> Array:
    """Gathers in a constant half-space, zero where not live, optionally through a matrix on their time axis."""
    first, last = wavelet.span(1e-7)
    period = 2 * (max(time[-1], last) - min(time[0], first))
    # The 2D wake never ends; a complex frequency damps it before it wraps around.
    damping = 12 / period
    frequency = np.arange(0.5, min(wavelet.band(1e-6)[1], 0.5 / step_of(wavelet.time)) * period + 1) / period
    laplace = damping + 2j * np.pi * frequency
    spectrum = wavelet.laplace_transform(laplace, first)
    pairs = np.nonzero(geometry.live)
    transfer, index = greens_spectrum(geometry, (pairs[0], pairs[1]), laplace / velocity, surface, nearest)
    synthesis = 2 / period * spectrum[:, None] * np.exp(np.outer(laplace, time - first))
    if time_filter is not None:
        synthesis = synthesis @ time_filter.T
    traces = np.zeros((*geometry.live.shape, synthesis.shape[1]))
    traces[pairs] = (transfer @ synthesis).real[index]
    return traces


def constant_medium_blocks(positions: ArrayLike, velocity: float, *, sigma: float, tau: float, order: int) -> Array:
    r"""The data blocks :math:`F_k` of a constant half-space under a rigid surface, in closed form.

    Parameters
    ----------
    positions
        ``(m,)``: positions of the collocated sensors along the line, in metres.
    velocity
        The velocity of the half-space in m/s.
    sigma, tau
        Width of the Gaussian pulse, and step between blocks, in seconds.
    order
        The order n of the reduced model.

    Returns
    -------
    numpy.ndarray
        The blocks, ``(2n, m, m)``, in 1/s², for a source with the amplitude of :func:`gaussian_wavelet`.

    Notes
    -----
    At time :math:`t = k\tau` and offset :math:`r`, the entry of a block is

    .. math::

        F(t, r) = \frac1\pi \int_0^\infty e^{-\sigma^2\omega^2/2} \cos(\omega t)\,J_0(\omega r/v)\,\omega\,d\omega.

    Examples
    --------
    At time zero and zero offset this equals :math:`1 / (\pi\sigma^2)`.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> blocks = rom.constant_medium_blocks([0.0, 30.0], 2000.0, sigma=0.01, tau=0.015, order=3)
    >>> blocks.shape, round(float(blocks[0, 0, 0] * np.pi * 0.01**2), 9)
    ((6, 2, 2), 1.0)
    """
    along = finite("positions", positions)
    delay = np.abs(along - along[:, None]) / positive("velocity", velocity)
    time = positive("tau", tau) * np.arange(2 * whole_number("order", order, minimum=1))
    highest = 8 / positive("sigma", sigma)
    delays, index = np.unique(np.round(delay / sigma, 9), return_inverse=True)
    # Gauss-Legendre panels, each short enough for the fastest oscillation.
    panels = int(highest * (time[-1] + delay.max()) / 12) + 4
    nodes, weights = np.polynomial.legendre.leggauss(16)
    omega = (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel() * highest / panels
    measure = np.tile(weights, panels) * highest / (2 * panels) * omega * np.exp(-0.5 * (sigma * omega) ** 2)
    values = (np.cos(np.outer(time, omega)) * measure / np.pi) @ j0(np.outer(omega, delays * sigma))
    return values[:, index.reshape(delay.shape)]
