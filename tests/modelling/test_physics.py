"""Density, attenuation and point sources, against closed forms."""

import numpy as np
import pytest
from pylops.utils import dottest
from scipy.special import hankel2

import pylops_rom as rom
from pylops_rom.mappings.vertical_time import PartlyGardner
from pylops_rom.modelling.cells import Averages, cells_of
from pylops_rom.modelling.sweep import sweep
from pylops_rom.modelling.window_plan import make_window_plan
from pylops_rom.survey.physics import rock_density

WAVELET, TIME = rom.ricker_wavelet(8, centre=0.16), np.arange(0, 0.9, 0.004)
OFFSETS = np.array([250.0, 600.0])
WATER = rom.VelocityModel([[1500.0]], [0.0], [0.0])


def difference(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def cylindrical(distance, slowness=1 / 1500):
    frequency = np.arange(0.5, 240) / 8
    spectrum = -0.25j * hankel2(0, 2 * np.pi * np.outer(distance, frequency * slowness)) * WAVELET.spectrum(frequency)
    return (spectrum @ np.exp(2j * np.pi * np.outer(frequency, TIME))).real / 4


def spherical(distance):
    return WAVELET(TIME - distance[:, None] / 1500) / (4 * np.pi * distance[:, None])


def layers(step=10.0):
    x, z = np.arange(0, 801, 40.0), np.arange(0, 500, step)
    below = z - 130 - 15 * np.sin(x[:, None] / 200)
    return rom.VelocityModel(np.where(below < 0, 1500, 1800 + below + 300 * (below > 180)), x, z)


@pytest.mark.parametrize(("point", "wave"), [(False, cylindrical), (True, spherical)])
def test_a_step_in_density_alone_reflects_alike_at_every_angle(point, wave):
    z = np.arange(1, 500, 2.0)
    heavy = rom.DensityModel(np.where(z < 300, 1000, 2000)[None], [0.0], z)
    model, geometry = rom.VelocityModel(np.full((1, z.size), 1500), [0.0], z), rom.Geometry([0], OFFSETS, source_z=90)
    physics = rom.Physics(heavy, point_source=point)
    found = rom.simulate(model, geometry, WAVELET, TIME, surface="absorbing", physics=physics, spacing=8).data[0]
    echo = wave(np.hypot(OFFSETS, 510)) / 3
    assert difference(found - wave(np.hypot(OFFSETS, 90)), echo) < 0.045


def test_a_point_source_has_its_ghost():
    geometry = rom.Geometry([0], OFFSETS, source_z=30, receiver_z=100)
    physics = rom.Physics("constant", point_source=True)
    found = rom.simulate(WATER, geometry, WAVELET, TIME, surface="free", physics=physics).data[0]
    assert difference(found, spherical(np.hypot(OFFSETS, 70)) - spherical(np.hypot(OFFSETS, 130))) < 0.02


def test_the_loss_over_a_distance_gives_back_q_and_the_velocity_holds():
    rock, geometry = rom.VelocityModel([[2000.0]], [0.0], [0.0]), rom.Geometry([0], [900.0])
    plain, lossy = (
        rom.simulate(rock, geometry, WAVELET, TIME, physics=physics).data[0, 0] @ np.exp(-2j * np.pi * 8 * TIME)
        for physics in (None, rom.Physics("constant", q=30))
    )
    assert -np.pi * 8 * 0.45 / np.log(abs(lossy / plain)) == pytest.approx(30, rel=0.05)
    assert abs(np.angle(lossy / plain)) < 0.05


def test_water_does_not_attenuate():
    geometry, lossy = rom.Geometry([0], OFFSETS), rom.Physics("constant", q=20, sea_floor=rom.SeaFloor.level(5000))
    assert (
        difference(rom.simulate(WATER, geometry, WAVELET, TIME, physics=lossy).data[0], 2 * cylindrical(OFFSETS)) < 0.02
    )


def test_swapping_a_source_in_water_and_a_receiver_in_rock_changes_nothing():
    model, physics = layers(), rom.Physics(q=50)
    down, up = (
        rom.simulate(model, rom.Geometry([a], [b], source_z=za, receiver_z=zb), WAVELET, TIME, physics=physics).data
        for a, b, za, zb in ((100, 600, 20, 230), (600, 100, 230, 20))
    )
    assert difference(down, up) < 0.02


@pytest.mark.parametrize("physics", [rom.Physics(), rom.Physics(lambda v: 0.3 * v + 1200, 40, point_source=True)])
def test_born_is_the_derivative_of_the_traces_and_has_its_adjoint(physics):
    model, geometry = layers(20.0), rom.Geometry([100.0], [300.0, 500.0], source_z=20, receiver_z=[25, 140])
    setting = geometry, rom.ricker_wavelet(5, centre=0.22), TIME[:175]
    options = {"surface": "free", "physics": physics, "dtype": np.float64}
    assert dottest(rom.Born(model, *setting, **options), rtol=1e-9)
    forward, change = rom.VelocityToGathers(model, *setting, **options), np.random.default_rng(0).normal(0, 1, (21, 25))
    slope = (forward(model.velocity + 0.1 * change) - forward(model.velocity - 0.1 * change)) / 0.2
    assert difference((forward.jacobian(model.velocity) @ change.ravel()).ravel(), slope.ravel()) < 1e-5


def test_the_waveform_misfit_vanishes_only_with_the_right_physics():
    model, physics = layers(), rom.Physics(q=40)
    geometry = rom.Geometry([100.0, 700.0], np.arange(0, 801, 50.0), source_z=20, receiver_z=20)
    gathers = rom.simulate(model, geometry, WAVELET, TIME, surface="free", physics=physics, spacing=10)
    right, plain = (rom.WaveformMisfit(gathers, model, WAVELET, surface="free", physics=p) for p in (physics, None))
    assert right.relative(model.velocity) < 0.2 * plain.relative(model.velocity)


def test_a_window_in_a_sponge_gives_the_traces_of_the_unbounded_grid():
    model, physics, wavelet = layers(5.0), rom.Physics(q=60), rom.airgun_wavelet(4, 12)
    geometry = rom.Geometry([0.0], np.arange(200, 801, 50.0), source_z=10, receiver_z=12)
    expected = rom.simulate(model, geometry, wavelet, TIME, surface="free", physics=physics, spacing=8).data
    options = {"highest_frequency": 45.0, "frequency": wavelet.peak_frequency, "physics": physics}
    plan = make_window_plan(model, geometry, duration=TIME[-1], **options)
    assert difference(sweep(plan, cells_of(plan, model), plan.clock.filter(wavelet, TIME)), expected) < 0.06


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rom.Physics("heavy"), "density must be"),
        (lambda: rom.Physics(q=0.02), "not 1/Q"),
        (lambda: rom.DensityModel([[2.2]], [0], [0]), "kg/m³"),
        (lambda: rom.simulate(WATER, rom.Geometry([0]), WAVELET, TIME, physics="gardner"), "must be a Physics"),
        (lambda: rom.SeaFloor([0.0], [-50.0]), "below the surface"),
        (lambda: rom.parse_wavelet("airgun:20,4"), "low cut must lie below"),
    ],
)
def test_bad_physics_is_refused(make, message):
    with pytest.raises(rom.InputError, match=message):
        make()


@pytest.mark.parametrize("law", ["gardner", PartlyGardner(0.6)], ids=["gardner", "partly"])
def test_a_power_law_scatters_as_the_same_law_does_when_it_is_differenced(law):
    model, change = layers(), np.random.default_rng(0).standard_normal(layers().velocity.shape)
    options = {"duration": 0.5, "highest_frequency": 30.0, "frequency": 12.0}
    geometry, floor = rom.Geometry([0.0], [200.0], source_z=10, receiver_z=12), rom.SeaFloor.level(93.0)
    known, unknown = (
        Averages(make_window_plan(model, geometry, physics=rom.Physics(one, sea_floor=floor), **options), model)
        for one in (law, lambda velocity: rock_density(law, velocity))
    )
    assert difference(known.forward(change).scale, unknown.forward(change).scale) < 1e-6
