"""A sea whose rock changes along the line, shot with the reference solver."""

import numpy as np
from lateral import best_1d_error, relative_error
from reference_solver import Mesh, acoustic, traces
from scipy.signal import butter

TIME = np.arange(0, 2.3, 0.012)
MESH = Mesh(np.arange(0, 3781, 90.0), np.r_[0, 90, 180:241:30, 310:1011:100])  # Finest at the floor.
X, Z = np.arange(900, 2500, 25.0), np.arange(250, 700, 5.0)


def floor(x):
    return 230 - x / 80


def velocity(x, z):
    """Beds that a flexure lifts by 160 m, in rock that hardens the same way."""
    below, side = z - floor(x), np.tanh((x - 1700) / 450)
    beds = below + 80 * side
    rock = 1800 + 110 * side + 0.55 * below + 200 * (beds > 200) + 250 * (beds > 420)
    return np.where(below < 0, 1500, rock)


def density(x, z):
    """Near Gardner's rule, but not on it."""
    return np.where(z < floor(x), 1020, 1350 + 0.33 * velocity(x, z))


def gun(s):
    """A pulse and its bubble, through the recorder's low cut at 3.5 Hz."""
    low_cut = np.divide(*(np.polyval(one, s) for one in butter(4, 2 * np.pi * 3.5, "high", analog=True)))
    return low_cut * np.exp((0.03 * s) ** 2 / 2 - 0.1 * s) * (1 + 0.25 * np.exp(-0.12 * s))


def pressure(sources, receivers, *, q, point_source=False):
    """Velocities hold at the gun's peak frequency, as the package's do."""
    physics = {"density": density, "q": lambda x, z: np.where(z < floor(x), np.inf, q), "frequency": 5.9}
    response = acoustic(MESH, sources, receivers, velocity, top="free", point_source=point_source, **physics)
    return traces(response, gun, TIME)


def record(sources, receivers, **physics):
    """With uneven shots, and noise at 2 % of a middling trace."""
    data = pressure(sources, receivers, **physics)
    random = np.random.default_rng(0)
    data *= random.lognormal(0, 0.1, (len(data), 1, 1))
    return data + 0.02 * np.median(data.std(axis=2)) * random.standard_normal(data.shape)


def error(model):
    return relative_error(model.sample(X, Z), velocity(X[:, None], Z))


BEST_1D_ERROR = best_1d_error(velocity, X, Z, floor)
