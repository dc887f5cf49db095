"""The structured misfit of the mass matrix's factor, against dense algebra."""

import numpy as np
import pytest
from scipy.linalg import cholesky, eigvalsh

import pylops_rom as rom
from pylops_rom.rom.factor import FactorMisfit, FactorRatio, deficit, shifted


def blocks_of_modes(seed, sensors, order):
    random = np.random.default_rng(seed)
    angles, shapes = random.uniform(0, np.pi, count := 3 * sensors * order), random.normal(size=(count, sensors))
    return np.einsum("kl,li,lj->kij", np.cos(np.outer(np.arange(2 * order), angles)), shapes, shapes) / count


def symmetric_noise(seed, shape):
    noise = np.random.default_rng(seed).normal(size=shape)
    return noise + noise.swapaxes(1, 2)


def test_for_one_sensor_it_is_the_misfit_of_the_cholesky_factors():
    observed, predicted = blocks_of_modes(0, 1, 9), blocks_of_modes(1, 1, 9)
    misfit = FactorMisfit(observed, 0.01)
    fixed, moving = (cholesky(rom.mass_matrix(one, shift=misfit.shift)) for one in (observed, predicted))
    assert misfit(predicted)[0] == pytest.approx(np.sum((moving @ np.linalg.inv(fixed) - np.eye(9)) ** 2) / 9)


@pytest.mark.parametrize(("sensors", "order"), [(3, 4), (7, 15)])
def test_the_recurrence_agrees_with_the_dense_factors(sensors, order):
    observed, predicted = blocks_of_modes(0, sensors, order), blocks_of_modes(1, sensors, order)
    misfit = FactorMisfit(observed, 0.01)
    value, gradient = misfit(predicted)
    dense, size = FactorRatio(shifted(predicted, misfit.shift), shifted(observed, misfit.shift)), sensors * order
    assert value == pytest.approx(np.sum(dense.residual**2) / size)
    assert np.allclose(gradient, 2 * dense.adjoint(dense.residual) / size, atol=1e-4 * np.abs(gradient).max())
    change = symmetric_noise(2, observed.shape)
    assert np.vdot(dense.residual, dense.forward(change)) == pytest.approx(np.vdot(gradient, change) * size / 2, 1e-3)
    assert misfit(observed)[0] < 1e-12


@pytest.mark.parametrize("noise", [0, 0.02, 0.3, 30])
def test_any_blocks_have_a_misfit_and_a_true_gradient(noise):
    observed = blocks_of_modes(0, 4, 6)
    predicted = blocks_of_modes(1, 4, 6) + noise * symmetric_noise(3, observed.shape)
    misfit, change = FactorMisfit(observed, 0.01), symmetric_noise(4, observed.shape)
    up, down = (misfit(predicted + step * change)[0] for step in (1e-6, -1e-6))
    assert np.vdot(misfit(predicted)[1], change) == pytest.approx((up - down) / 2e-6, rel=1e-5)


def test_the_order_of_the_sensors_does_not_matter():
    observed, predicted = blocks_of_modes(0, 5, 6), blocks_of_modes(1, 5, 6)
    mirrored = FactorMisfit(observed[:, ::-1, ::-1], 0.01)(predicted[:, ::-1, ::-1])[0]
    assert mirrored == pytest.approx(FactorMisfit(observed, 0.01)(predicted)[0])


def test_the_deficit_is_the_least_shift_that_leaves_no_negative_eigenvalue():
    blocks = blocks_of_modes(0, 4, 6) + 0.2 * symmetric_noise(1, (12, 4, 4))
    assert (least := deficit(blocks)[0]) > 0.1
    assert eigvalsh(rom.mass_matrix(blocks, shift=least))[0] == pytest.approx(0, abs=1e-10)


def test_the_sample_that_makes_blocks_indefinite_is_named():
    sound = blocks_of_modes(0, 3, 5)
    spoiled = sound - 10 * np.eye(3) * (np.arange(10) == 6)[:, None, None]
    with pytest.raises(rom.IndefiniteDataError, match="from sample 6 of 10"):
        FactorRatio(sound, spoiled)
