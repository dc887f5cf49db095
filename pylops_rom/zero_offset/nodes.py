"""Where in traveltime each string coefficient samples the velocity."""

from functools import lru_cache
from typing import Literal, TypeAlias, get_args

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import ndtr

from pylops_rom.arrays import Array, positive, whole_number
from pylops_rom.errors import IndefiniteDataError, InputError
from pylops_rom.modelling.layered import PULSE_REACH, Profile, deepest_traveltime
from pylops_rom.modelling.snapshots_1d import profile_snapshots
from pylops_rom.rom.blocks import non_negative
from pylops_rom.rom.stripping import strip_traces

NodeMethod: TypeAlias = Literal["sensitivity", "centre_of_mass", "optimal_grid"]


def node_traveltimes(
    order: int, tau: float, sigma: float, *, method: NodeMethod = "sensitivity", shift: float = 0.0
) -> Array:
    """Compute the one-way traveltimes of the primary and dual nodes, in a medium of constant velocity.

    A node is the point at which one string coefficient measures the velocity.

    Parameters
    ----------
    order
        The order ``n`` of the reduced model, which is half the number of samples.
    tau, sigma
        Time between samples and width of the Gaussian pulse, in s.
    method
        The rule that places the nodes. ``"sensitivity"`` takes the centroid of each coefficient's sensitivity to log
        velocity, which makes the image of a uniform gradient exact to first order. ``"centre_of_mass"`` is the paper's
        rule, and takes the centroid of each squared orthogonalised snapshot. ``"optimal_grid"`` takes the coefficients
        as the steps of a grid, and sums them.
    shift
        The shift of the data, as a fraction of their first sample. Centres of mass do not depend on it.

    Returns
    -------
    numpy.ndarray
        The ``2n`` traveltimes in s. Primary and dual nodes alternate, and the first is primary.

    Raises
    ------
    IndefiniteDataError
        If ``tau`` is so short compared with ``sigma`` that the snapshots are linearly dependent.

    References
    ----------
    Druskin, V., Mamonov, A. V., Thaler, A. E. and Zaslavsky, M. (2016). Direct, nonlinear inversion algorithm for
    hyperbolic problems via projection-based model reduction. SIAM Journal on Imaging Sciences, doi:10.1137/15M1039432.

    Druskin, V. and Knizhnerman, L. (1999). Gaussian spectral rules for the three-point second differences: I. A
    two-point positive definite problem in a semi-infinite domain. SIAM Journal on Numerical Analysis, 37, 403–422.

    Examples
    --------
    The nodes are about ``tau / 2`` apart.

    >>> import pylops_rom as rom
    >>> rom.node_traveltimes(2, 0.012, 0.008).round(4)
    array([0.005 , 0.01  , 0.0157, 0.0215])
    """
    order = whole_number("order", order, minimum=1)
    tau, sigma = positive("tau", tau), positive("sigma", sigma)
    check_method(method)
    return tau * _unit_nodes(order, sigma / tau, method, non_negative("shift", shift))


def check_method(method: str) -> None:
    """Refuse an unknown way to place the nodes."""
    if method not in get_args(NodeMethod):
        raise InputError(f"the rule for the nodes must be one of {', '.join(get_args(NodeMethod))}, not {method!r}")


def reference_coefficients(trace: Array, shift: float) -> Array:
    """The string coefficients of a noise-free trace, in units of ``tau``. ``shift`` is relative to its first sample."""
    shifted = trace.copy()
    shifted[0] += shift * trace[0].real
    coefficients, definite = strip_traces(shifted[None])
    if definite[0] < len(trace):
        raise IndefiniteDataError(
            "tau is so short compared with sigma that even noise-free snapshots are linearly dependent; "
            "resample the traces so that tau is 1.25 to 1.5 times sigma, or pass a shift"
        )
    return coefficients[0]


def pulse_area(width: float, shift: float = 0.0) -> float:
    """The area of the sampled and shifted pulse, divided by its true area. The pulse is ``width`` samples wide.

    Aliasing and the shift both raise it above one, and weaken every contrast in the image by that factor.
    """
    samples = np.arange(1, PULSE_REACH * width)
    return float((1 + shift + 2 * np.exp(-0.5 * (samples / width) ** 2).sum()) / (width * np.sqrt(2 * np.pi)))


def sensitivity_centroids(trace: Array, gradient_response: Array, width: float, shift: float) -> Array:
    """The times of the nodes, from a reference trace and its derivative in ε for ``log v = ε × traveltime``."""
    # A complex step differentiates the recursion with no cancellation.
    step = 1e-30 * trace[0] / np.abs(gradient_response).max()
    coefficients = reference_coefficients(trace + 1j * step * gradient_response, shift)
    centroids = coefficients.imag / coefficients.real / step * pulse_area(width, shift)
    centroids[0::2] *= -1
    return centroids


@lru_cache(maxsize=64)
def _unit_nodes(order: int, width: float, method: NodeMethod, shift: float) -> Array:
    """The nodes for ``tau = 1`` and unit velocity, where the data are twice the pulse."""
    trace = np.sqrt(2 / np.pi) / width * np.exp(-0.5 * (np.arange(2 * order) / width) ** 2)
    if method == "sensitivity":
        # A uniform gradient reflects a step of height 1/2, which the fold in time makes a constant.
        return sensitivity_centroids(trace, np.full(2 * order, 0.5), width, shift)
    steps = reference_coefficients(trace, shift if method == "optimal_grid" else 0.0)
    nodes = np.zeros(2 * order)
    if method == "optimal_grid":
        nodes[1::2], nodes[2::2] = np.cumsum(steps[0::2]), np.cumsum(steps[1:-1:2])
    else:
        nodes[0::2] = _centres_of_mass(np.arange(order), 1, width)
        nodes[1::2] = _centres_of_mass(np.arange(order) + 0.5, -1, width)
    return nodes


def _centres_of_mass(times: Array, parity: int, width: float) -> Array:
    """The centres of mass of Gaussians at ``times`` plus their mirror images, once orthogonalised. In closed form."""
    gram, moment = np.zeros((2, len(times), len(times)))
    for mirror, sign in ((1, 1), (-1, parity)):
        overlap = sign * np.exp(-0.5 * (np.subtract.outer(times, mirror * times) / width) ** 2)
        # The product of two pulses is a Gaussian of half the width, here at `centre` of its own widths.
        centre = np.add.outer(times, mirror * times) / width
        mean_distance = centre * (2 * ndtr(centre) - 1) + np.sqrt(2 / np.pi) * np.exp(-0.5 * centre**2)
        gram += overlap
        moment += overlap * mean_distance * width / 2
    whitener = solve_triangular(cholesky(gram, lower=True), np.eye(len(times)), lower=True)
    return np.einsum("ij,ij->i", whitener @ moment, whitener)


def profile_nodes(profile: Profile, trace: Array, tau: float, sigma: float, method: NodeMethod, shift: float) -> Array:
    """The traveltimes of the nodes, as in :func:`node_traveltimes`, in any ``profile`` whose data are ``trace``."""
    nodes = np.zeros(len(trace))
    if method == "sensitivity":
        seen = profile.cut(deepest_traveltime(len(trace), tau, sigma))
        gradient = 1e-4 / seen.traveltime[-1]
        faster, slower = (
            Profile(seen.traveltime, seen.log_velocity + tilt * seen.traveltime).response(len(trace), tau, sigma)
            for tilt in (gradient, -gradient)
        )
        return sensitivity_centroids(trace, (faster - slower) / (2 * gradient), sigma / tau, shift)
    if method == "centre_of_mass":
        primary, dual = profile_snapshots(profile, len(trace) // 2, tau, sigma)
        nodes[0::2], nodes[1::2] = primary.centres, dual.centres
        return nodes
    # In these units a primary coefficient is its cell's traveltime over velocity, a dual one their product.
    steps = reference_coefficients(trace * profile.velocity(0.0) ** 2, shift)
    steps[1::2] *= tau**2
    for i, step in enumerate(steps[:-1]):
        # The cell around node i reaches from node i - 1 to node i + 1.
        velocity = profile.velocity(nodes[i])
        nodes[i + 1] = nodes[max(i - 1, 0)] + (step / velocity if i % 2 else step * velocity)
    return nodes
