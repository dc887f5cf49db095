from dataclasses import replace

import numpy as np
import pytest

from pylops_rom import Geometry, VelocityModel, ricker_wavelet
from pylops_rom.modelling.cells import cells_of
from pylops_rom.modelling.scattering import Scattering
from pylops_rom.modelling.simulate import plan_for
from pylops_rom.modelling.sweep import sweep

WAVELET, TIME = ricker_wavelet(10, centre=0.12), np.arange(0, 0.9, 0.008)


def setting(surface):
    random = np.random.default_rng(3)
    x, z = np.arange(0, 900, 17.0), np.arange(0, 500, 13.0)
    model = VelocityModel(1500 + 1.5 * z + 60 * random.random((x.size, z.size)), x, z)
    live = np.array([[1, 1, 0, 1], [0, 1, 1, 0]], bool)
    geometry = Geometry([130, 611], [40, 300, 555, 860], source_z=[14, 31], receiver_z=9, live=live)
    plan = plan_for(model, geometry, WAVELET, TIME[-1], surface=surface, dtype=np.float64)
    return plan, model, plan.clock.filter(WAVELET, TIME), random


@pytest.mark.parametrize("surface", ["rigid", "free", "absorbing"])
def test_migration_is_the_transpose_of_born_modelling(surface):
    plan, model, time_filter, random = setting(surface)
    born = Scattering(plan, model, time_filter)
    change, data = random.standard_normal(model.velocity.shape), random.standard_normal((2, 4, TIME.size))
    assert np.vdot(born.forward(change), data) == pytest.approx(np.vdot(change, born.adjoint(data)), rel=1e-11)


@pytest.mark.parametrize("surface", ["rigid", "free", "absorbing"])
def test_born_modelling_is_the_derivative_of_the_solver(surface):
    plan, model, time_filter, random = setting(surface)
    change = 1e-2 * random.standard_normal(model.velocity.shape)
    after, before = (
        sweep(plan, cells_of(plan, replace(model, velocity=model.velocity + sign * change)), time_filter)
        for sign in (1, -1)
    )
    scattered = Scattering(plan, model, time_filter).forward(change)
    assert np.linalg.norm((after - before) / 2 - scattered) < 1e-6 * np.linalg.norm(scattered)


def test_a_small_memory_budget_gives_the_same_result():
    plan, model, time_filter, random = setting("rigid")
    roomy, tight = Scattering(plan, model, time_filter), Scattering(plan, model, time_filter, history_bytes=1)
    change, data = random.standard_normal(model.velocity.shape), random.standard_normal((2, 4, TIME.size))
    np.testing.assert_array_equal(tight.adjoint(data), roomy.adjoint(data))
    np.testing.assert_array_equal(tight.forward(change), roomy.forward(change))


def test_shots_in_frames_of_their_own_give_what_the_whole_grid_does():
    random, x = np.random.default_rng(4), np.arange(0, 6000, 50.0)
    model = VelocityModel(1500 + 200 * random.random((x.size, 6)), x, 60.0 * np.arange(6))
    shots = np.array([130, 2611, 5800])
    geometry = Geometry(
        shots, x + 7, source_z=14, receiver_z=9, live=np.abs(x - shots[:, None]) < [[400], [700], [300]]
    )
    framed = plan_for(model, geometry, WAVELET, TIME[-1], surface="free", dtype=np.float64)
    assert framed.frame_width < framed.x.size / 2
    time_filter, change = framed.clock.filter(WAVELET, TIME), random.standard_normal(model.velocity.shape)
    own, whole = (Scattering(plan, model, time_filter) for plan in (framed, replace(framed, is_whole=True)))
    data = whole.forward(change)
    np.testing.assert_allclose(own.forward(change), data, atol=1e-12 * np.abs(data).max())
    np.testing.assert_allclose(own.adjoint(data), whole.adjoint(data), rtol=1e-9, atol=1e-12 * np.vdot(data, data))
