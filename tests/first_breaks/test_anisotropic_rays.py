"""Rays in acoustic VTI rock, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from land import HILL
from pylops.utils import dottest

import pylops_rom as rom
from pylops_rom.modelling.group_slowness import slowness_ratio
from pylops_rom.modelling.traveltimes import Traveltimes
from pylops_rom.objectives.first_breaks import FirstBreakTerm


def exact_time(dx, dz, velocity, epsilon, delta):
    """The last plane wave to pass a point marks the wavefront; the phase velocity is Alkhalifah's."""
    angle = np.linspace(0, np.pi / 2, 4001)[:, None]
    ellipse = 1 + 2 * epsilon * np.sin(angle) ** 2
    phase = velocity * np.sqrt((ellipse + np.sqrt(ellipse**2 - 2 * (epsilon - delta) * np.sin(2 * angle) ** 2)) / 2)
    return np.max((np.abs(dx) * np.sin(angle) + np.abs(dz) * np.cos(angle)) / phase, axis=0)


def on_surface(offset):
    return rom.Picks(0 * offset, offset, 0 * offset)


@pytest.mark.parametrize(("epsilon", "delta"), [(0.3, 0.0), (0.42, 0.075), (0.1, -0.125), (0.2, 0.2), (0.0, 0.1)])
def test_the_group_slowness_is_that_of_the_dispersion_relation(epsilon, delta):
    angle = np.radians(np.arange(91))
    expected = exact_time(np.sin(angle), np.cos(angle), 1.0, epsilon, delta)
    np.testing.assert_allclose(slowness_ratio(np.sin(angle), epsilon, delta), expected, rtol=8e-4)


def test_a_uniform_rock_has_its_group_velocity_in_every_direction():
    angle = np.radians(np.arange(0, 91, 3))
    x, z = 100 * np.sin(angle), 100 * np.cos(angle)
    model = rom.VelocityModel([[2000.0]], [0], [0], epsilon=0.35, delta=0.05)
    times = rom.first_arrivals(model, rom.Picks(0 * x, x, 0 * x, receiver_z=z), spacing=2.0)
    excess = times / exact_time(x, z, 2000, 0.35, 0.05) - 1
    assert -8e-4 < excess.min() <= excess.max() < 0.01
    assert excess.mean() < 0.003


def test_a_ray_down_a_slope_has_the_velocity_of_that_direction():
    pair = rom.Picks([0.0], [100.0], [0.0], topography=rom.Topography([0.0, 100.0], [70.0, 0.0]))
    time = rom.first_arrivals(rom.VelocityModel([[1000.0]], [0], [0], epsilon=0.3), pair)
    np.testing.assert_allclose(time, exact_time(100, 70, 1000, 0.3, 0), rtol=1e-3)


def test_an_ellipse_is_a_stretch():
    model, offset = rom.VelocityModel([[1000, 3000]], [0], [0, 100], epsilon=0.22, delta=0.22), np.arange(20.0, 241, 20)
    expected = 2 * np.arcsinh(20 * (offset / 1.2) / 2000) / 20
    np.testing.assert_allclose(rom.first_arrivals(model, on_surface(offset), spacing=2.0), expected, rtol=0.005)


def test_a_head_wave_is_delayed_by_the_vertical_slowness_of_the_layer_above():
    offset, layer = np.arange(50.0, 701, 50), np.array([[1.0, 1, 0, 0]])
    model = rom.VelocityModel(2000 - 1000 * layer, [0], [0, 99.9, 100.1, 110], epsilon=0.3 * layer, delta=0.1 * layer)
    sine = 1000 / 2000
    vertical = np.sqrt((1 - 1.6 * sine**2) / (1 - 2 * (0.3 - 0.1) * sine**2)) / 1000
    expected = np.minimum(offset / (1000 * np.sqrt(1.6)), offset / 2000 + 200 * vertical)
    np.testing.assert_allclose(rom.first_arrivals(model, on_surface(offset), spacing=1.0), expected, rtol=0.008)


X, Z = np.arange(0.0, 101, 4), np.arange(0.0, 61, 3)
WAVES = np.sin(X[:, None] / 13 + Z / 7)
ROUGH = rom.VelocityModel((500 + 30 * Z) * (1 + 0.1 * WAVES), X, Z, epsilon=0.2 + 0.1 * WAVES[::-1], delta=0.05 * WAVES)
SOURCES, RECEIVERS = (x.ravel() for x in np.meshgrid(np.arange(1.0, 100, 16), np.arange(1.0, 100, 7)))
PICKS = rom.Picks(SOURCES, RECEIVERS, np.abs(RECEIVERS - SOURCES) / 900, uncertainty=0.01, topography=HILL)


def test_the_jacobian_passes_the_dot_test_and_the_taylor_test():
    times, change = rom.VelocityToTraveltimes(ROUGH, PICKS), 3 * np.cos(X[:, None] / 20 + Z / 7)
    jacobian, base = times.jacobian(ROUGH.velocity), times(ROUGH.velocity)
    np.testing.assert_array_equal(base, rom.first_arrivals(ROUGH, PICKS))
    assert dottest(jacobian, rtol=1e-10)
    left = [np.linalg.norm(times(ROUGH.velocity + s * change) - base - s * (jacobian @ change)) for s in (1, 0.1)]
    assert left[1] < left[0] / 30


@pytest.mark.parametrize(("name", "size"), [("velocity", 1e-4), ("epsilon", 1e-7), ("delta", 1e-7)])
def test_the_term_has_the_gradient_of_each_field(name, size):
    term, change = FirstBreakTerm(PICKS), size * (1 + np.cos(X[:, None] / 20 + Z / 7))
    slope = np.sum(getattr(term.gradient(rom.Earth(ROUGH))[1], name) * change)
    above, below = (term(rom.Earth(replace(ROUGH, **{name: getattr(ROUGH, name) + s * change}))) for s in (1, -1))
    np.testing.assert_allclose(slope, (above - below) / 2, rtol=1e-5)


def test_the_term_follows_the_anisotropy_of_the_earth_in_hand():
    term = FirstBreakTerm(PICKS)
    for model in ROUGH, replace(ROUGH, epsilon=None, delta=None), replace(ROUGH, epsilon=0.4):
        expected = term.of_errors(rom.first_arrivals(model, PICKS) - PICKS.time)
        assert term(rom.Earth(model)) == term.gradient(rom.Earth(model))[0] == expected


def test_coverage_is_in_metres_of_ray_however_fast_the_ray():
    model, pairs = rom.VelocityModel(np.full((X.size, Z.size), 1000.0), X, Z), on_surface(np.array([100.0]))
    plain, fast = (Traveltimes(m, pairs).with_coverage(m.velocity) for m in (model, replace(model, epsilon=0.22)))
    np.testing.assert_allclose(fast[0], plain[0] / 1.2)
    np.testing.assert_allclose(fast[1], plain[1])


def test_a_receiver_at_its_source_has_no_gradient():
    traveltimes = Traveltimes(ROUGH, rom.Picks([5.0], [5.0], [0.0]), spacing=2.0)
    times, adjoint = traveltimes.with_adjoint(ROUGH.velocity)
    assert not times.any()
    assert not adjoint(np.ones(1)).epsilon.any()
