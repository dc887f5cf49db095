"""A collocated array on a rigid surface, as in the papers."""

from contextlib import nullcontext
from functools import cache

import numpy as np
import pytest
from lateral import best_1d_error, relative_error
from reference_solver import Mesh, acoustic, ricker, traces

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")

STATIONS, TIME = 60.0 * np.arange(25), np.arange(0, 1.35, 0.006)
X, Z = np.arange(240, 1201, 20.0), np.arange(0, 601, 10.0)


def velocity(x, z):
    """Two beds that a flexure lowers by 200 m."""
    beds = z - 100 * np.tanh((x - 720) / 300)
    return 1500 + 350 * (beds > 260) + 400 * (beds > 460) + 0.4 * np.maximum(beds - 260, 0)


@cache
def gathers():
    mesh, sensors = Mesh(np.arange(-60, 1501, 60.0), np.arange(0, 841, 60.0)), (STATIONS, 0.0)
    data = traces(acoustic(mesh, sensors, sensors, velocity, top="rigid"), ricker(6, 0.22), TIME)
    data += 0.01 * data.std() * np.random.default_rng(0).standard_normal(data.shape)
    return rom.Gathers(data, TIME, STATIONS, STATIONS)


def error(model):
    return relative_error(model.sample(X, Z), velocity(X[:, None], Z))


def test_an_array_gives_what_no_profile_can():
    assert error(rom.invert(gathers())) < 0.041 < best_1d_error(velocity, X, Z)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("given", [None, "ricker:6@0.22"])
def test_the_source_wavelet_has_the_polarity_and_the_time_zero_of_the_data(sign, given):
    near = gathers().window(0, 660)
    found = rom.assess(rom.Gathers.on(near, sign * near.data, TIME), wavelet=given).source_wavelet(TIME)
    square = (np.pi * 6 * (TIME - 0.22)) ** 2
    assert np.corrcoef(found, sign * (1 - 2 * square) * np.exp(-square))[0, 1] > 0.995


@pytest.mark.parametrize("excess", [0.0, 0.08, -0.08])
def test_check_says_how_wrong_a_model_is(excess):
    x, z = np.arange(0, 1441, 10.0), np.arange(0, 841, 5.0)
    with pytest.warns(rom.RomWarning, match="too fast" if excess > 0 else "too slow") if excess else nullcontext():
        check = rom.check(gathers(), rom.VelocityModel(velocity(x[:, None], z) * (1 + excess * (z > 100)), x, z))
    assert check.verdict.doubtful == bool(excess)
    assert [one.excess for one in check.departures] == pytest.approx([excess] * bool(excess), abs=0.03)
