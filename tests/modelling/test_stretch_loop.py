import numpy as np
import pytest

import pylops_rom as rom
from pylops_rom.io.tables.wavelets import as_wavelet
from pylops_rom.modelling.kernel import Kernel
from pylops_rom.modelling.scattering import Scattering
from pylops_rom.modelling.window_plan import make_window_plan

X, Z, TIME = np.arange(0, 4001, 50.0), np.arange(0, 801, 20.0), np.arange(0, 1.6, 0.01)
VELOCITY = 1500 + 3 * np.maximum(Z - 300, 0) + 0.03 * X[:, None]
SURVEY = rom.Geometry([300.0, 3300.0], np.arange(1000, 2500, 37.0), source_z=10, receiver_z=10)


def scattering(thomsen, physics, **options):
    model = rom.VelocityModel(VELOCITY, X, Z, **thomsen)
    plan = make_window_plan(model, SURVEY, duration=1.6, highest_frequency=15, frequency=8, physics=physics)
    assert len(np.unique(plan.boxes[0, :, 2:], axis=0)) > 3
    return Scattering(plan, model, plan.clock.filter(as_wavelet("ricker:5@0.25"), TIME), **options), plan


def energy(predicted, _):
    return float(np.sum(predicted.astype(float) ** 2)) / 2, predicted


@pytest.mark.parametrize("history_bytes", [1e9, 1e6])
@pytest.mark.parametrize(
    ("thomsen", "physics"),
    [({}, rom.Physics("gardner", 50)), ({"epsilon": 0.15, "delta": 0.05}, rom.Physics("gardner"))],
)
def test_the_loop_in_c_gives_the_same_bits_as_the_loop_in_python(monkeypatch, thomsen, physics, history_bytes):
    waves, _ = scattering(thomsen, physics, history_bytes=history_bytes)
    value, gradient = waves.gradient(lambda _: None, energy)
    monkeypatch.setattr(Kernel, "can_loop", False)
    expected_value, expected = waves.gradient(lambda _: None, energy)
    assert value == expected_value > 0
    np.testing.assert_array_equal(gradient.velocity, expected.velocity)


def test_sampling_the_steps_sparsely_keeps_the_misfit_and_its_gradient():
    dense, plan = scattering({}, rom.Physics("gardner"))
    sparse, _ = scattering({}, rom.Physics("gardner"), stride=plan.clock.stride)
    assert plan.clock.stride > 1
    (value, gradient), (expected_value, expected) = (one.gradient(lambda _: None, energy) for one in (sparse, dense))
    assert value == pytest.approx(expected_value, rel=1e-4)
    for name in ("velocity", "density"):
        found, exact = getattr(gradient, name), getattr(expected, name)
        assert np.linalg.norm(found - exact) < 1e-3 * np.linalg.norm(exact)
