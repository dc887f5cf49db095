"""Primary and dual snapshots in a known 1D medium, and their orthogonalisation.

The grid has cells of equal traveltime, and the time step is that traveltime. Leapfrog stepping then has
no dispersion: it is exact for the medium whose layers are the cells.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, positive, whole_number
from pylops_rom.memory import require_memory
from pylops_rom.modelling.layered import PULSE_REACH, Profile

_CELLS_PER_SIGMA = 16
_SAMPLES_PER_CELL = 8


@dataclass(frozen=True, eq=False)
class Snapshots:
    """The primary or the dual snapshots of a 1D medium.

    Attributes
    ----------
    traveltime, depth
        The grid, ``(points,)``, as one-way traveltime in seconds and as depth in metres.
    weights
        The weights of the inner product on the grid, ``(points,)``: ``dt / v`` for the primary field, and ``v dt`` for
        the dual.
    raw
        Shape ``(n, points)``: the field at times ``k * tau``, or ``(k + 1/2) * tau`` for the dual.
    orthogonal
        The snapshots after causal orthogonalisation, ``(n, points)``, in the paper's normalisation.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    Each orthogonalised snapshot is a lone pulse, about one ``tau`` deeper in traveltime than the last.

    >>> import pylops_rom as rom
    >>> primary, _ = rom.snapshots_1d([0, 100, 100], [2000, 2000, 3000], 8, tau=0.012, sigma=0.008)
    >>> (primary.centres / 0.012).round()
    array([0., 1., 2., 3., 4., 5., 6., 7.])
    """

    traveltime: Array
    depth: Array
    weights: Array
    raw: Array
    orthogonal: Array

    @property
    def coefficients(self) -> Array:
        """Inverse squared norms of the orthogonalised snapshots, ``(n,)``.

        They are ``gamma_hat`` in m, or ``gamma`` in s²/m for the dual.
        """
        return 1 / (self.orthogonal**2 @ self.weights)

    @property
    def centres(self) -> Array:
        """Centres of mass of the squared orthogonalised snapshots, ``(n,)``, as one-way times in seconds."""
        return self.coefficients * (self.orthogonal**2 @ (self.weights * self.traveltime))


def snapshots_1d(
    depth: ArrayLike, velocity: ArrayLike, order: int, *, tau: float, sigma: float
) -> tuple[Snapshots, Snapshots]:
    """Solve the 1D wave equation under a rigid surface, and orthogonalise its snapshots.

    Parameters
    ----------
    depth, velocity
        The medium in m and m/s, as in :func:`layered_response`.
    order
        The number ``n`` of snapshots of each kind.
    tau, sigma
        Time between snapshots and width of the Gaussian pulse, in s.

    Returns
    -------
    tuple of Snapshots
        The primary and the dual snapshots, each with fields of shape ``(n, points)``. Their ``coefficients`` are the
        same as :func:`string_coefficients` finds from the data alone.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> depth, velocity = [0, 100, 100], [2000, 2000, 3000]
    >>> primary, dual = rom.snapshots_1d(depth, velocity, 8, tau=0.012, sigma=0.008)
    >>> trace = rom.layered_response(depth, velocity, 16, tau=0.012, sigma=0.008)
    >>> gamma_hat, gamma = rom.string_coefficients(trace, 0.012)
    >>> bool(np.allclose(primary.coefficients / gamma_hat.ravel(), 1, atol=0.002))
    True
    >>> bool(np.allclose(dual.coefficients / gamma.ravel(), 1, atol=0.002))
    True
    """
    order = whole_number("order", order, minimum=1)
    tau, sigma = positive("tau", tau), positive("sigma", sigma)
    return profile_snapshots(Profile.from_depth(depth, velocity), order, tau, sigma)


def profile_snapshots(profile: Profile, order: int, tau: float, sigma: float) -> tuple[Snapshots, Snapshots]:
    """:func:`snapshots_1d` for checked arguments."""
    # An odd number of steps to tau puts the staggered field at tau / 2.
    steps = 2 * int(np.ceil((_CELLS_PER_SIGMA * tau / sigma - 1) / 2)) + 1
    step = tau / steps
    cells = int(np.ceil((order * tau + PULSE_REACH * sigma) / step))
    require_memory(8 * 8 * order * cells, f"keeping {order} snapshots on {cells} cells", "lower the order")
    fine = profile.velocity((np.arange(cells * _SAMPLES_PER_CELL) + 0.5) * step / _SAMPLES_PER_CELL)
    mean, slowness = fine.reshape(cells, -1).mean(axis=1), (1 / fine).reshape(cells, -1).mean(axis=1)
    velocity = np.sqrt(mean / slowness)
    grid = _Grid(step / 2 * (1 / velocity + np.append(0, 1 / velocity[:-1])), step * velocity, step)
    pulse = grid.spread_pulse(sigma / np.sqrt(2)) / profile.velocity(0.0)

    def rate(field: Array, dual: bool) -> Array:
        """The paper's difference operator: the other field's change over ``tau``, divided by ``tau``."""
        return 2 / tau * grid.other_field(field, steps, dual=dual)

    raw, orthogonal = np.zeros((2, 2, order, cells))
    u, w = pulse, tau / 2 * rate(pulse, False)
    u_bar, w_bar = pulse, np.zeros(cells)
    for j in range(order):
        w_bar = w_bar + rate(u_bar, False) / (u_bar**2 @ grid.mass)
        raw[:, j], orthogonal[:, j] = (u, w), (u_bar, w_bar)
        u_bar = u_bar + rate(w_bar, True) / (w_bar**2 @ grid.compliance)
        u = u + tau * rate(w, True)
        w = w + tau * rate(u, False)
    times, tops = step * np.arange(cells), step * (np.cumsum(mean) - mean)
    return (
        Snapshots(times, tops, grid.mass, raw[0], orthogonal[0]),
        Snapshots(times + step / 2, tops + step * mean / 2, grid.compliance, raw[1], orthogonal[1]),
    )


@dataclass(frozen=True, eq=False)
class _Grid:
    """The primary field lives on the tops of the cells and the dual field at their centres."""

    mass: Array
    compliance: Array
    step: float

    def change(self, field: Array, *, dual: bool) -> Array:
        """What ``field`` adds to the other field in one time step."""
        if dual:
            return self.step * np.diff(field, prepend=0.0) / self.mass
        return self.step * np.diff(field, append=0.0) / self.compliance

    def other_field(self, field: Array, half_steps: int, *, dual: bool) -> Array:
        """The other field an odd number of half steps after ``field`` is let go from rest."""
        other = self.change(field, dual=dual) / 2
        for _ in range(half_steps // 2):
            field = field + self.change(other, dual=not dual)
            other = other + self.change(field, dual=dual)
        return other

    def spread_pulse(self, width: float) -> Array:
        """The response to a unit impulse at the surface, averaged over time with a Gaussian."""
        times = np.arange(0, PULSE_REACH * width, self.step)
        weights = 2 * self.step / (width * np.sqrt(2 * np.pi)) * np.exp(-0.5 * (times / width) ** 2)
        weights[0] /= 2
        field, pulse = np.zeros((2, len(self.mass)))
        field[0] = 1 / self.mass[0]
        other = self.change(field, dual=False) / 2
        for weight in weights:
            pulse += weight * field
            field = field + self.change(other, dual=True)
            other = other + self.change(field, dual=False)
        return pulse
