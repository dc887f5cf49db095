import numpy as np
import pytest

import pylops_rom as rom

SIGMA, TAU = 0.02, 0.03
POSITIONS, TIME = 45.0 * np.arange(12), np.arange(-0.12, 0.68, 0.004)


@pytest.fixture(scope="session")
def truth():
    x, z = np.arange(0, 501, 20.0), np.arange(0, 481, 20.0)
    return rom.VelocityModel(1500 + 300 / (1 + np.exp((200 + 0.1 * x[:, None] - z) / 25)), x, z)


@pytest.fixture(scope="session")
def ideal(truth):
    """The paper's survey, from a finer grid than any test inverts on."""
    return rom.simulate(truth, rom.Geometry(POSITIONS), rom.gaussian_wavelet(SIGMA), TIME, spacing=9, dtype=np.float64)


@pytest.fixture(scope="session")
def blocks(ideal):
    return rom.gathers_to_blocks(ideal, sigma=SIGMA, tau=TAU)


@pytest.fixture(scope="session")
def field(truth):
    """A Ricker source, fewer shots than receivers, a dead receiver and a dead shot."""
    live = np.ones((7, 13), bool)
    live[:, 5] = live[2] = False
    geometry = rom.Geometry(80.0 * np.arange(7), 40.0 * np.arange(13), live=live)
    wavelet = rom.ricker_wavelet(9, centre=0.16)
    return rom.simulate(truth, geometry, wavelet, np.arange(0, 0.9, 0.008), spacing=10, dtype=np.float64)
