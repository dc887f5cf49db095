import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.special import kv

from pylops_rom.numerics.bessel import bessel_k0
from pylops_rom.numerics.minimise import least_squares_near_zero, minimum_between
from pylops_rom.numerics.neighbours import nearest_points


def test_bessel_function_equals_scipys_on_the_half_plane():
    sizes = np.append(np.geomspace(1e-9, 600, 400), [3.999, 4.001])
    argument = np.outer(sizes, np.exp(0.5j * np.pi * np.linspace(-1, 1, 41)))
    np.testing.assert_allclose(bessel_k0(argument), kv(0, argument), rtol=1e-11)


@pytest.mark.parametrize("place", [-0.7, -0.44, -0.1, 0.0, 0.123, 0.29, 0.8])
@pytest.mark.parametrize("shape", [np.square, np.abs, np.cosh, lambda x: -np.exp(-30 * x**2), lambda x: x**4])
def test_minimum_is_found_within_the_interval(place, shape):
    calls = []
    found = minimum_between(lambda x: calls.append(x) or shape(x - place), -0.45, 0.3, tolerance=1e-5)
    assert found == pytest.approx(np.clip(place, -0.45, 0.3), abs=1e-5)
    assert -0.45 <= min(calls) <= max(calls) <= 0.3
    assert len(calls) < 60


@pytest.mark.parametrize("value", [1.0, np.nan])
def test_search_of_a_function_with_no_minimum_ends(value):
    assert 0 <= minimum_between(lambda _: value, 0, 1, tolerance=1e-5) <= 1


@pytest.mark.parametrize("true", [[0.2, -0.1], [0.0, 0.0]])
def test_least_squares_recovers_a_pulse(true):
    def pulse(unknowns):
        return np.exp(-(((np.linspace(-3, 3, 50) - unknowns[1]) * np.exp(unknowns[0])) ** 2))

    found, left = least_squares_near_zero(lambda unknowns: pulse(unknowns) - pulse(true), 2, reach=0.3)
    np.testing.assert_allclose([*found, left], [*true, 0], atol=1e-9)


def test_least_squares_keeps_within_reach():
    found, left = least_squares_near_zero(lambda unknowns: unknowns - [0.1, 2.0], 2, reach=0.3)
    np.testing.assert_allclose([*found, left], [0.1, 0.3, 1.7])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("count", [1, 16])
def test_neighbours_are_those_of_a_kd_tree(seed, count):
    random = np.random.default_rng(seed)
    known = random.standard_normal((random.integers(16, 900), 2)) * [1, 10.0**-seed]
    wanted = 3 * random.standard_normal((random.integers(1, 700), 2))
    distance, index = nearest_points(known, wanted, count)
    np.testing.assert_allclose(distance, cKDTree(known).query(wanted, k=list(range(1, count + 1)))[0], rtol=1e-7)
    np.testing.assert_allclose(np.linalg.norm(known[index] - wanted[:, None], axis=-1), distance)


def test_equally_near_points_are_chosen_alike_at_any_scale():
    grid = np.indices((20, 20)).reshape(2, -1).T.astype(float)
    np.testing.assert_array_equal(nearest_points(grid, grid, 16)[1], nearest_points(0.37 * grid, 0.37 * grid, 16)[1])
