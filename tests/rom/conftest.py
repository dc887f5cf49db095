from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import j0


def _system(order, sensors, seed=0):
    """A diagonal propagator with random sources, whose snapshots can be written down."""
    random = np.random.default_rng(seed)
    count = 8 * order * sensors
    angles = np.pi * (np.arange(count) + random.uniform(0.1, 0.9, count)) / count
    source = random.standard_normal((count, sensors)) * np.exp(-(angles[:, None] ** 2) / 8)
    snapshots = np.cos(np.outer(np.arange(2 * order), angles))[:, :, None] * source
    return SimpleNamespace(
        blocks=source.T @ snapshots, nodes=np.cos(angles), snapshots=snapshots[:order].swapaxes(1, 2)
    )


def _half_space(order, sensors, spacing):
    """Blocks of a constant half-space at tau = 1.5 sigma, with the spacing in units of v tau."""
    frequency = (np.arange(4000) + 0.5) * 9 / 4000
    times, offsets = 1.5 * np.arange(2 * order), 1.5 * spacing * np.arange(sensors)
    spectrum = frequency * np.exp(-(frequency**2) / 2)
    table = (np.cos(np.outer(times, frequency)) * spectrum) @ j0(np.outer(frequency, offsets))
    return table[:, np.abs(np.subtract.outer(np.arange(sensors), np.arange(sensors)))] / table[0, 0]


@pytest.fixture(scope="session")
def make_system():
    return _system


@pytest.fixture(scope="session")
def half_space():
    return _half_space


@pytest.fixture(params=[(1, 1), (1, 3), (9, 1), (6, 4)], ids=str)
def system(request):
    return _system(*request.param)
