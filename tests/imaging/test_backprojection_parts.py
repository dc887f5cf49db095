import numpy as np
import pytest
from numpy.testing import assert_allclose
from pylops.utils import dottest

import pylops_rom as rom
from pylops_rom.conditioning.correlation import Correlation
from pylops_rom.imaging.jacobi import Jacobi


def blocks_of(order):
    blocks = rom.constant_medium_blocks(60.0 * np.arange(4), 1500, sigma=0.03, tau=0.04, order=order)
    return blocks / blocks[0, 0, 0] + 1e-4 * np.random.default_rng(0).standard_normal(blocks.shape)


def test_recursion_equals_the_dense_model_to_high_order():
    blocks = blocks_of(150)
    found, dense = Jacobi.of(blocks, 0.05), rom.reduced_model(blocks, shift=0.05).propagator.reshape(150, 4, 150, 4)
    assert_allclose(found.diagonal, np.einsum("jajb->jab", dense), atol=1e-10)
    assert_allclose(found.upper, np.einsum("jajb->jab", dense[:-1, :, 1:]), atol=1e-10)


def test_recursion_gives_the_band_of_the_dense_factor():
    found = Jacobi.of(blocks_of(6), 0.05, np.array([3, 3, 3, 3, 2, 1]))
    assert_allclose(found.factor[2], rom.mass_factor(blocks_of(6), shift=0.05)[8:20, 8:12], atol=1e-6)


def test_recursion_refuses_indefinite_data():
    with pytest.raises(rom.IndefiniteDataError):
        Jacobi.of(np.array([1.0, 1.5, 0.0, 0.0]))


def test_correlation_turns_any_phase_and_delay_into_its_own_source():
    time = np.arange(400) * 0.002
    wavelet = rom.Wavelet(np.exp(-(((time - 0.2) / 0.04) ** 2)) * np.cos(120 * time + 1), time)
    pulse = Correlation(wavelet, 40.0)
    samples, source = pulse.tau * np.arange(30), pulse.source(1)
    expected = source(samples - 0.06) + source(-samples - 0.06)
    assert_allclose(pulse.folding(time, 30) @ wavelet(time - 0.06), expected, atol=2e-3 * np.abs(expected).max())


@pytest.fixture
def operator():
    return rom.Backprojection(np.random.default_rng(1).standard_normal((5, 4, 7, 6)), blocks_of(5), shift=0.05)


def test_operator_passes_the_dot_test(operator):
    assert dottest(operator, rtol=1e-10)


def test_operator_gives_the_diagonal_of_the_lifted_propagator(operator):
    snapshots = np.random.default_rng(1).standard_normal((20, 42))
    basis = np.linalg.solve(rom.mass_factor(blocks_of(5), shift=0.05), snapshots)
    change = np.random.default_rng(2).standard_normal((20, 20))
    assert_allclose(operator @ change, np.diag(basis.T @ change @ basis).reshape(7, 6), rtol=1e-9)
