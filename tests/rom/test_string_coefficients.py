import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import eigvalsh, toeplitz

from pylops_rom import rom
from pylops_rom.errors import IndefiniteDataError, InputError
from pylops_rom.rom.stripping import strip_traces

methods = pytest.mark.parametrize("method", ["stripping", "cholesky", "spectral"])


def disagreement(first, second):
    """The largest difference in any coefficient, relative to that coefficient's largest entry."""
    return (np.abs(np.subtract(first, second)).max(axis=(2, 3)) / np.abs(second).max(axis=(2, 3))).max()


@methods
def test_coefficients_of_a_known_string_come_back_from_its_echo(method):
    order, sensors, tau = 7, 3, 0.1
    roots = np.eye(sensors) + 0.08 * np.random.default_rng(2).standard_normal((2, order, sensors, sensors))
    gamma_hat, gamma = 0.11 * roots @ roots.swapaxes(2, 3)
    primary, dual = np.zeros((2, order + 1, sensors, sensors))
    primary[0] = np.linalg.inv(gamma_hat[0])
    blocks = []
    for k in range(2 * order):
        blocks.append(primary[0].copy())
        dual[1:] -= (tau if k else tau / 2) * np.linalg.solve(gamma, np.diff(primary, axis=0))
        primary[:-1] -= tau * np.linalg.solve(gamma_hat, np.diff(dual, axis=0))
    assert disagreement(rom.string_coefficients(blocks, tau, method=method), (gamma_hat, gamma)) < 1e-8


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(1, 10), st.integers(1, 5), st.integers(0, 1000), st.integers(-12, 12))
def test_routes_agree_at_any_size_and_scale(make_system, order, sensors, seed, exponent):
    blocks = make_system(order, sensors, seed).blocks * 10.0**exponent
    stripped = rom.string_coefficients(blocks, 0.01)
    for method in ("cholesky", "spectral"):
        assert disagreement(stripped, rom.string_coefficients(blocks, 0.01, method=method)) < 1e-8


@pytest.mark.parametrize(("order", "spacing", "shift"), [(25, 0.6, 0.0), (50, 0.3, 1e-5)])
def test_stripping_is_stable_on_a_dense_array(half_space, order, spacing, shift):
    blocks = half_space(order, 20, spacing)
    expected = rom.string_coefficients(blocks, 1.0, method="cholesky", shift=shift)
    assert disagreement(rom.string_coefficients(blocks, 1.0, shift=shift), expected) < 1e-7


def test_stripping_in_pieces_equals_cholesky(half_space):
    blocks = half_space(6, 100, 1.2)
    expected = rom.string_coefficients(blocks, 1.0, method="cholesky")
    assert disagreement(rom.string_coefficients(blocks, 1.0), expected) < 1e-8


def test_stripping_of_many_traces_equals_cholesky_on_each(make_system):
    traces = np.array([make_system(8, 1, seed).blocks.ravel() for seed in range(3)])
    for trace, coefficients in zip(traces, strip_traces(traces)[0], strict=True):
        expected = np.stack(rom.string_coefficients(trace, 1.0, method="cholesky"), axis=1)
        assert_allclose(coefficients, expected.ravel(), rtol=1e-10)


def test_log_coefficients_are_the_interleaved_diagonals(system):
    gamma_hat, gamma = rom.string_coefficients(system.blocks, 0.3, method="cholesky", shift=0.5)
    result = np.exp(rom.log_coefficients(system.blocks, 0.3, shift=0.5))
    assert_allclose(result[:, 0::2], np.einsum("jii->ij", np.linalg.inv(gamma_hat)), rtol=1e-10)
    assert_allclose(result[:, 1::2], np.einsum("jii->ij", gamma), rtol=1e-10)


def test_blocks_are_left_untouched(system):
    before = system.blocks.copy()
    rom.string_coefficients(system.blocks, 1.0, shift=1.0)
    assert np.array_equal(system.blocks, before)


def test_memory_order_of_the_blocks_does_not_matter(system):
    fortran = rom.log_coefficients(np.asfortranarray(system.blocks), 1.0)
    assert_allclose(fortran, rom.log_coefficients(system.blocks, 1.0), atol=1e-13)


@methods
@pytest.mark.parametrize("sample", [4, 7, 11])
def test_indefinite_data_are_refused_with_a_cure(make_system, method, sample):
    blocks = make_system(6, 3).blocks
    blocks[sample] += (1 if sample % 2 else -1) * 2 * blocks[0]
    with pytest.raises(IndefiniteDataError, match=r"not positive definite from sample.*choose_shift"):
        rom.string_coefficients(blocks, 1.0, method=method)


@methods
def test_reversed_polarity_is_named(system, method):
    with pytest.raises(IndefiniteDataError, match="polarity"):
        rom.string_coefficients(-system.blocks, 1.0, method=method)


@methods
@pytest.mark.parametrize("blocks", [np.cos(0.7 * np.arange(8)), np.ones(2), np.ones((4, 2, 2))])
def test_singular_data_are_refused(blocks, method):
    with pytest.raises(IndefiniteDataError):
        rom.string_coefficients(blocks, 1.0, method=method)


@pytest.mark.parametrize(
    ("blocks", "options", "message"),
    [
        (np.ones(3), {}, "drop the last"),
        (np.ones((4, 2, 3)), {}, r"\(4, 2, 3\)"),
        ([], {}, "shape"),
        ([1, np.nan], {}, "NaN"),
        ([1, 0], {"shift": -1}, "shift"),
        ([1, 0], {"method": "qr"}, "stripping, cholesky, spectral"),
    ],
)
def test_bad_arguments_are_refused(blocks, options, message):
    with pytest.raises(InputError, match=message):
        rom.string_coefficients(blocks, 1.0, **options)


@pytest.fixture
def noisy(half_space):
    blocks = half_space(10, 6, 1.0) + 0.05 * np.random.default_rng(3).standard_normal((20, 6, 6))
    return (blocks + blocks.swapaxes(1, 2)) / 2


def test_least_shift_is_the_most_negative_generalised_eigenvalue(noisy):
    spike = np.zeros_like(noisy)
    spike[0] = np.eye(6)
    mass, white = rom.mass_matrix(noisy), rom.mass_matrix(spike)
    dual = eigvalsh(mass - rom.stiffness_matrix(noisy), white - rom.stiffness_matrix(spike))
    exact = -min(eigvalsh(mass, white)[0], dual[0])
    assert 0 < exact <= rom.least_shift(noisy) <= 1.02 * exact


def test_chosen_shift_makes_noisy_data_definite(noisy):
    assert not rom.is_definite(noisy)
    assert np.isfinite(rom.log_coefficients(noisy, 1.0, shift=rom.choose_shift(noisy))).all()


def test_chosen_shift_also_repairs_the_dual_matrix():
    trace = np.array([1.0, 0, 0, 3])
    assert eigvalsh(rom.mass_matrix(trace))[0] > 0 > eigvalsh(toeplitz(trace))[0]
    assert rom.is_definite(trace, shift=rom.choose_shift(trace))


def test_definite_data_get_only_the_floor(half_space):
    assert rom.choose_shift(7 * half_space(10, 6, 1.0)) == pytest.approx(7e-3)


def test_shift_follows_the_scale_of_the_data(noisy):
    assert_allclose(rom.choose_shift(1e-15 * noisy), 1e-15 * rom.choose_shift(noisy))


def test_shift_does_not_hide_a_reversed_polarity(noisy):
    with pytest.raises(IndefiniteDataError, match="polarity"):
        rom.choose_shift(-noisy)


def test_default_path_forms_no_dense_matrix(half_space):
    blocks = half_space(100, 8, 1.0) + 1e-3 * np.random.default_rng(4).standard_normal((200, 8, 8))
    tracemalloc.start()
    try:
        derivative = rom.linearise_log_coefficients(blocks, 1.0, shift=rom.choose_shift(blocks))
        derivative.adjoint(derivative.forward(blocks))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * (100 * 8) ** 2 / 3
