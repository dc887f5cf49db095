"""Acoustic VTI waves, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from pylops.utils import dottest
from scipy.signal import hilbert

import pylops_rom as rom
from pylops_rom.modelling.cells import cells_of
from pylops_rom.modelling.scattering import Scattering
from pylops_rom.modelling.sweep import sweep
from pylops_rom.modelling.window_plan import make_window_plan

WAVELET, TIME = rom.ricker_wavelet(8, centre=0.16), np.arange(0, 0.9, 0.004)
ROCK = rom.VelocityModel([[2000.0]], [0.0], [0.0])


def difference(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def shale(step=20.0):
    x, z = np.arange(0, 801, 40.0), np.arange(0, 500, step)
    below = z - 130 - 15 * np.sin(x[:, None] / 200)
    share = np.clip(below / 150, 0, 1)
    velocity = np.where(below < 0, 1500, 1800 + below + 300 * (below > 180))
    return rom.VelocityModel(velocity, x, z, epsilon=0.22 * share, delta=0.08 * share)


def test_zero_anisotropy_gives_the_isotropic_traces():
    model, geometry = replace(shale(), epsilon=None, delta=None), rom.Geometry([100.0], [300.0, 700.0])
    plain, zero = (rom.simulate(one, geometry, WAVELET, TIME).data for one in (model, replace(model, epsilon=0)))
    assert difference(zero, plain) < 1e-3


def test_an_ellipse_is_a_stretch():
    x, depths = np.array([0.0, 400.0, 900.0]), [500, 350, 0]
    oval = rom.simulate(replace(ROCK, epsilon=0.22, delta=0.22), rom.Geometry([0], x, receiver_z=depths), WAVELET, TIME)
    circle = rom.simulate(ROCK, rom.Geometry([0], x / 1.2, receiver_z=depths), WAVELET, TIME)
    assert difference(1.2 * oval.data, circle.data) < 0.01


def test_the_echo_of_a_layer_has_the_exact_moveout():
    epsilon, delta, depth, z = 0.25, 0.08, 602.0, np.arange(0, 800, 4.0)
    layer = rom.VelocityModel(np.full((1, z.size), 2000), [0.0], z, epsilon=epsilon, delta=delta)
    # By ray parameter, from the vertical slowness of Alkhalifah's dispersion relation.
    p = np.linspace(0, 0.33e-3, 400)
    q = np.sqrt((1 - (1 + 2 * epsilon) * (2000 * p) ** 2) / (1 - 2 * (epsilon - delta) * (2000 * p) ** 2)) / 2000
    along = -2 * depth * np.gradient(q, p, edge_order=2)
    offsets, time = np.array([100.0, 600.0, 1200.0, 1800.0]), np.arange(0, 1.3, 0.001)
    light, heavy = (rom.DensityModel(np.where(z < depth, 1000, one)[None], [0.0], z) for one in (1000, 1300))
    without, stepped = (
        rom.simulate(layer, rom.Geometry([0], offsets), WAVELET, time, physics=rom.Physics(one), spacing=16).data[0]
        for one in (light, heavy)
    )
    expected = np.interp(offsets, along, 2 * depth * q + p * along)
    found = time[np.abs(hilbert(stepped - without)).argmax(axis=1)] - 0.16
    np.testing.assert_allclose(found, expected, atol=0.004)
    assert np.hypot(2 * depth / 2000, offsets[-1] / 2000 / np.sqrt(1 + 2 * delta)) - expected[-1] > 0.04


def test_a_source_in_water_and_a_receiver_in_shale_may_be_swapped():
    down, up = (
        rom.simulate(
            shale(), rom.Geometry([a], [b], source_z=za, receiver_z=zb), WAVELET, TIME, physics=rom.Physics()
        ).data
        for a, b, za, zb in ((100, 600, 20, 330), (600, 100, 330, 20))
    )
    assert difference(down, up) < 0.02


def test_born_is_the_derivative_by_all_three_fields_and_has_its_adjoint():
    model = replace(shale(), epsilon=shale().epsilon + 0.02)
    geometry = rom.Geometry([100.0], [300.0, 500.0], source_z=150, receiver_z=[25, 240])
    setting = geometry, rom.ricker_wavelet(5, centre=0.22), TIME[:175]
    options = {"surface": "free", "physics": rom.Physics(q=40).under(model), "dtype": np.float64}
    born = rom.Born(model, *setting, thomsen=True, **options)
    assert dottest(born, rtol=1e-9)
    for field, (name, size) in enumerate({"velocity": 0.1, "epsilon": 1e-4, "delta": 1e-4}.items()):
        change = np.zeros(born.dims)
        change[field] = size * np.random.default_rng(0).normal(0, 1, model.velocity.shape) * (model.z < 400)
        after, before = (
            rom.simulate(replace(model, **{name: getattr(model, name) + sign * change[field]}), *setting, **options)
            for sign in (1, -1)
        )
        assert difference(born @ change, (after.data - before.data) / 2) < 2e-3, name


def test_a_window_in_a_sponge_gives_the_same_traces_and_a_true_gradient():
    model, physics, wavelet = shale(5.0), rom.Physics(q=60), rom.airgun_wavelet(4, 12)
    geometry = rom.Geometry([0.0], np.arange(200, 801, 50.0), source_z=10, receiver_z=12)
    expected = rom.simulate(model, geometry, wavelet, TIME, surface="free", physics=physics, spacing=8).data
    options = {"highest_frequency": 36.0, "frequency": wavelet.peak_frequency, "physics": physics}
    plan = make_window_plan(model, geometry, duration=TIME[-1], **options)
    time_filter = plan.clock.filter(wavelet, TIME)
    assert difference(sweep(plan, cells_of(plan, model), time_filter), expected) < 0.06
    change = 0.004 * np.clip(model.z / 100 - 2, 0, 1)
    after, before = (
        sweep(plan, cells_of(plan, replace(model, epsilon=model.epsilon + sign * change)), time_filter)
        for sign in (1, -1)
    )
    slope = (after - before) / 2
    gradient = Scattering(plan, model, time_filter, stride=plan.clock.stride_for(36.0)).migrated(slope)
    assert np.sum(gradient.epsilon * change) == pytest.approx(np.sum(slope**2), rel=0.02)


def test_a_long_record_stays_bounded():
    time = np.arange(0, 8, 0.016)
    geometry, model = rom.Geometry([400.0], [600.0], source_z=10, receiver_z=12), shale()
    plan = make_window_plan(model, geometry, duration=8, highest_frequency=20, frequency=8, physics=rom.Physics(q=200))
    trace = np.abs(sweep(plan, cells_of(plan, model), plan.clock.filter(WAVELET, time))[0, 0])
    assert trace[time > 7].max() < 0.01 * trace.max()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: replace(ROCK, epsilon=15), "not in percent"),
        (lambda: replace(shale(), delta=np.zeros((2, 2))), "delta has shape"),
        (lambda: rom.simulate(replace(ROCK, delta=0.1), rom.Geometry([0]), WAVELET, TIME), "at or below epsilon"),
        (lambda: rom.Born(ROCK, rom.Geometry([0]), WAVELET, TIME, thomsen=True), "needs a model with epsilon"),
    ],
)
def test_bad_anisotropy_is_refused(make, message):
    with pytest.raises(rom.InputError, match=message):
        make()


def test_unstable_anisotropy_is_placed_by_distance_and_cdp():
    line = rom.MapLine(origin=431_000.0, numberings=(rom.Numbering("CDP", 418_500.0, 12.5),))
    model = rom.VelocityModel([[2000.0]] * 2, [431_000.0, 431_250.0], [0.0], line, delta=[[0.0], [0.1]])
    with pytest.raises(rom.InputError, match=r"at 250 m \(CDP 1020\) along the line"):
        rom.simulate(model, rom.Geometry([431_100.0]), WAVELET, TIME)
