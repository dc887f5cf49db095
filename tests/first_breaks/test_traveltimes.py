import numpy as np
import pytest
from land import HILL, SLOPE, exact_picks, true_velocity
from pylops.utils import dottest

import pylops_rom as rom
from pylops_rom.modelling.rays import Mesh, Rays

X, Z = np.arange(-10.0, 106), np.arange(0, 60.0)


def true_model(ground):
    if ground is None:
        return rom.VelocityModel(true_velocity(100 - Z)[None], [0], Z)
    return rom.VelocityModel(np.tile(true_velocity(100 - Z), (X.size, 1)), X, Z, datum=100, ground=100 - ground(X))


@pytest.mark.parametrize("ground", [None, SLOPE, HILL], ids=["level", "slope", "hill"])
def test_times_in_a_gradient_are_those_of_its_arcs(ground):
    picks = exact_picks(ground=ground)
    excess = rom.first_arrivals(true_model(ground), picks) / picks.time - 1
    assert -1e-4 < excess.min() <= excess.max() < 0.01
    assert excess.mean() < 0.004


def test_no_ray_takes_a_short_cut_through_the_air():
    valley = rom.Topography([0.0, 50.0, 100.0], [30.0, 0.0, 30.0])
    pair = rom.Picks([0.0], [100.0], [0.0], topography=valley)
    time = rom.first_arrivals(rom.VelocityModel([[1000.0]], [0], [0]), pair)
    assert time == pytest.approx(2 * np.hypot(50, 30) / 1000, rel=0.005)


def test_a_head_wave_overtakes_the_direct_wave():
    model, offset = rom.VelocityModel([[400.0, 400, 2000, 2000]], [0], [0, 7.9, 8.1, 30]), np.arange(2.0, 100, 2)
    expected = np.minimum(offset / 400, offset / 2000 + 16 * np.sqrt(400**-2 - 2000**-2))
    np.testing.assert_allclose(
        rom.first_arrivals(model, rom.Picks(0 * offset, offset, 0 * offset)), expected, rtol=0.04
    )


def test_buried_sensors_off_the_mesh_are_reached_in_a_straight_line():
    pairs = rom.Picks([0.3, 0.3, 0.3], [0.4, 17.7, 61.2], [0, 0, 0], source_z=12.3, receiver_z=[0, 3.1, 25.4])
    times = rom.first_arrivals(rom.VelocityModel([[1000.0]], [0], [0]), pairs, spacing=1.0)
    np.testing.assert_allclose(times, pairs.distance / 1000, rtol=0.01)


@pytest.fixture(scope="module")
def rough():
    model = true_model(HILL)
    bumps = 1 + 0.15 * np.sin(X[:, None] / 9) * np.cos(Z / 4)
    return rom.VelocityModel(model.velocity * bumps, X, Z, datum=100, ground=model.ground)


def test_times_are_reciprocal(rough):
    there, back = (
        rom.Picks(a, b, [0, 0], topography=HILL) for a, b in (([3.0, 3.0], [80.0, 41.5]), ([80.0, 41.5], [3.0, 3.0]))
    )
    np.testing.assert_allclose(rom.first_arrivals(rough, there), rom.first_arrivals(rough, back), rtol=1e-12)


def test_the_jacobian_passes_the_dot_test_and_the_taylor_test(rough):
    times = rom.VelocityToTraveltimes(rough, exact_picks(ground=HILL))
    jacobian, change = times.jacobian(rough.velocity), 30 * np.cos(X[:, None] / 20 + Z / 7)
    assert dottest(jacobian, rtol=1e-10)
    left = [
        np.linalg.norm(times(rough.velocity + size * change) - times(rough.velocity) - size * (jacobian @ change))
        for size in (1, 0.1)
    ]
    # Paths jump from edge to edge, so the remainder falls by less than a hundred; a wrong Jacobian gives ten.
    assert left[1] < left[0] / 30


def test_rays_are_found_again_in_a_much_slower_medium():
    picks = exact_picks()
    mesh = Mesh.covering(picks.extent, 30, 2.0, None)
    rays, slowness = Rays(mesh, picks), np.tile(1 / true_velocity(100 - mesh.depth), (mesh.x.size, 1))
    first = rays.times(slowness)
    later, lengths = rays.trace(3 * slowness)
    np.testing.assert_allclose(later, 3 * first)
    np.testing.assert_allclose(lengths @ slowness.ravel(), first)


def test_a_rolling_spread_has_the_times_and_the_paths_of_the_closed_form_all_along_a_long_line():
    source, offset = (x.ravel() for x in np.meshgrid(np.arange(30.3, 470, 11), [-29.0, -12.0, 7.0, 25.0]))
    mesh = Mesh.covering((0, 500), 15, 1.0, None)
    slowness = np.tile(1 / (500 + 40 * mesh.depth), (mesh.x.size, 1))
    times, lengths = Rays(mesh, rom.Picks(source, source + offset, 0 * source)).trace(slowness)
    np.testing.assert_allclose(times, np.arcsinh(np.abs(offset) / 25) / 20, rtol=0.01)
    np.testing.assert_allclose(lengths @ slowness.ravel(), times, rtol=1e-9)
    centres = lengths @ np.repeat(mesh.x, mesh.depth.size) / lengths.sum(axis=1)
    np.testing.assert_allclose(centres, source + offset / 2, atol=1)
