"""The solver that makes the data of these tests, against closed forms."""

from itertools import product

import numpy as np
import pytest
from reference_solver import Mesh, acoustic, elastic, ricker, traces
from scipy.special import kv

MESH, VELOCITY = Mesh(np.arange(0, 1801, 75.0), np.arange(0, 601, 50.0)), 1500.0
SOURCE, RECEIVERS = (130.0, 8.0), (np.arange(280, 1700, 70.0), 37.0)
OFFSETS = RECEIVERS[0] - SOURCE[0]
DIRECT, GHOST = (np.hypot(OFFSETS, RECEIVERS[1] + sign * SOURCE[1]) for sign in (-1, 1))


def constant(value):
    return lambda x, z: value


def worst(found, expected):
    return np.abs(found / expected - 1).max()


@pytest.mark.parametrize("frequency", [3, 10])
@pytest.mark.parametrize(("top", "sign"), [("free", -1), ("rigid", 1)])
@pytest.mark.parametrize("point_source", [False, True])
def test_a_source_and_its_ghost_are_those_of_greens_function(point_source, top, sign, frequency):
    s = 1.5 + 2j * np.pi * frequency

    def green(r):
        return np.exp(-s * r / VELOCITY) / (4 * np.pi * r) if point_source else kv(0, s * r / VELOCITY) / (2 * np.pi)

    found = acoustic(MESH, SOURCE, RECEIVERS, constant(VELOCITY), top=top, point_source=point_source)(s)
    assert worst(found, green(DIRECT) + sign * green(GHOST)) < 0.03


@pytest.mark.parametrize("frequency", [4, 8])
def test_a_wave_loses_pi_over_q_in_each_cycle(frequency):
    s, survey = 0.5 + 2j * np.pi * frequency, (MESH, SOURCE, RECEIVERS, constant(VELOCITY))
    weak, full = (acoustic(*survey, top="rigid", q=q, frequency=6)(s) for q in (constant(40), None))
    assert worst(np.abs(weak / full), np.exp(-np.pi / 40 * frequency * DIRECT / VELOCITY)) < 0.01


def test_a_step_in_density_inside_an_element_reflects_as_a_mirror_does():
    s, floor, survey = 6 + 2j * np.pi * 6, 320.0, (MESH, SOURCE, RECEIVERS, constant(VELOCITY))
    stepped = acoustic(*survey, top="rigid", density=lambda x, z: np.where(z < floor, 1.0, 2.0))(s)
    depths = [2 * floor * n + a * SOURCE[1] + b * RECEIVERS[1] for n, a, b in product(range(5), (1, -1), (1, -1))]
    strengths = np.repeat([0.5, 3**-1, 3**-2, 3**-3, 3**-4], 4)
    images = strengths @ kv(0, s * np.hypot(OFFSETS, np.c_[depths]) / VELOCITY) / (2 * np.pi)
    assert worst(stepped, images) < 0.02


def test_a_point_sources_traces_are_its_wavelet_delayed():
    mesh, time = Mesh(np.arange(0, 701, 100.0), np.arange(0, 201, 100.0)), np.arange(0, 0.8, 0.01)
    response = acoustic(mesh, (50.0, 0.0), (650.0, 0.0), constant(VELOCITY), top="rigid", point_source=True)
    phase = (np.pi * 5 * (time - 0.25 - 600 / VELOCITY)) ** 2
    found = 2 * np.pi * 600 * traces(response, ricker(5, 0.25), time)[0, 0]
    np.testing.assert_allclose(found, (1 - 2 * phase) * np.exp(-phase), atol=0.02)


def test_a_buried_force_sends_out_the_p_and_s_waves_of_greens_function():
    s, shear, r = 15 + 2j * np.pi * 4, 800.0, np.arange(200, 401, 50.0)
    mesh, solid = Mesh(np.arange(0, 701, 100.0), np.arange(0, 1201, 100.0)), map(constant, (VELOCITY, shear, 2000.0))
    found = elastic(mesh, (130.0, 720.0), (130 + 0.6 * r, 720 + 0.8 * r), *solid)(s)
    p_wave = (kv(0, s * r / VELOCITY) + (0.8**2 - 0.6**2) * kv(2, s * r / VELOCITY)) / VELOCITY**2
    s_wave = (kv(0, s * r / shear) - (0.8**2 - 0.6**2) * kv(2, s * r / shear)) / shear**2
    assert worst(found, s * (p_wave + s_wave) / (4 * np.pi * 2000)) < 0.03


def test_ground_roll_travels_at_rayleighs_velocity():
    shear, x = VELOCITY / np.sqrt(3), np.arange(700, 1700, 20.0)
    found = elastic(MESH, (30.0, 0.0), (x, 0.0), *map(constant, (VELOCITY, shear, 2000.0)))(0.2 + 2j * np.pi * 6)
    wavenumber = -np.polyfit(x, np.unwrap(np.angle(found[0])), 1)[0]
    assert 2 * np.pi * 6 / wavenumber == pytest.approx(0.9194 * shear, rel=0.005)
