import numpy as np
import pytest
from numpy.testing import assert_allclose

from pylops_rom import rom
from pylops_rom.errors import IndefiniteDataError, InputError, TooLargeError


def flat(snapshots):
    return snapshots.reshape(-1, snapshots.shape[-1])


def test_mass_matrix_is_the_gram_matrix_of_the_snapshots(system):
    fields = flat(system.snapshots)
    assert_allclose(rom.mass_matrix(system.blocks), fields @ fields.T, atol=1e-11)


def test_stiffness_matrix_is_the_propagator_between_snapshots(system):
    fields = flat(system.snapshots)
    assert_allclose(rom.stiffness_matrix(system.blocks), fields * system.nodes @ fields.T, atol=1e-11)


@pytest.mark.parametrize(
    ("forward", "adjoint"),
    [(rom.mass_matrix, rom.mass_adjoint), (rom.stiffness_matrix, rom.stiffness_adjoint)],
)
def test_matrix_maps_pass_the_dot_test(forward, adjoint):
    random = np.random.default_rng(1)
    blocks, matrix = random.standard_normal((10, 3, 3)), random.standard_normal((15, 15))
    assert_allclose(np.vdot(forward(blocks), matrix), np.vdot(blocks, adjoint(matrix, 3)), rtol=1e-12)


def test_quadrature_of_a_spike_is_gauss_chebyshev():
    rule = rom.quadrature(np.eye(1, 14)[0] * np.pi)
    nodes, weights = np.polynomial.chebyshev.chebgauss(7)
    assert_allclose(rule.nodes, np.sort(nodes), atol=1e-14)
    assert_allclose(rule.weights.ravel(), weights)


def test_quadrature_matches_all_moments(system):
    rule = rom.quadrature(system.blocks)
    polynomials = np.polynomial.chebyshev.chebvander(rule.nodes, len(system.blocks) - 1)
    assert_allclose(np.tensordot(polynomials.T, rule.weights, 1), system.blocks, atol=1e-10)


@pytest.mark.parametrize("method", ["cholesky", "lanczos"])
def test_model_reproduces_all_samples(system, method):
    blocks = system.blocks / system.blocks.max()
    assert_allclose(rom.reduced_model(blocks, method=method).blocks(), blocks, rtol=0, atol=1e-10)


@pytest.mark.parametrize("method", ["cholesky", "lanczos"])
def test_model_reproduces_the_data_of_a_half_space(half_space, method):
    blocks = half_space(15, 12, 1.0)
    assert_allclose(rom.reduced_model(blocks, method=method).blocks(), blocks, rtol=0, atol=1e-10)


def test_lanczos_and_cholesky_give_the_same_matrix(system):
    lanczos = rom.reduced_model(system.blocks, method="lanczos")
    assert_allclose(lanczos.propagator, rom.reduced_model(system.blocks).propagator, atol=1e-10)


def test_orthogonalised_snapshots_are_orthonormal(system):
    basis = flat(rom.orthogonalise(system.snapshots, rom.mass_factor(system.blocks)))
    assert_allclose(basis @ basis.T, np.eye(len(basis)), atol=1e-11)


def test_model_is_the_projection_of_the_true_propagator(system):
    basis = flat(rom.orthogonalise(system.snapshots, rom.mass_factor(system.blocks)))
    assert_allclose(rom.reduced_model(system.blocks).propagator, basis * system.nodes @ basis.T, atol=1e-11)


def test_orthogonalisation_does_not_depend_on_the_order_of_the_sensors(system):
    basis = rom.orthogonalise(system.snapshots, rom.mass_factor(system.blocks))
    mirrored = rom.orthogonalise(system.snapshots[:, ::-1], rom.mass_factor(system.blocks[:, ::-1, ::-1]))
    assert_allclose(mirrored[:, ::-1], basis, atol=1e-11)


def test_orthogonalisation_refuses_a_factor_of_another_size():
    with pytest.raises(InputError, match=r"\(3, 2, 5\) and \(4, 4\)"):
        rom.orthogonalise(np.ones((3, 2, 5)), np.eye(4))


@pytest.mark.parametrize("method", ["cholesky", "lanczos"])
def test_model_refuses_an_indefinite_mass_matrix(method):
    with pytest.raises(IndefiniteDataError, match="choose_shift"):
        rom.reduced_model([1.0, 0.9, -0.9, 0.0], method=method)


def test_dense_matrix_that_cannot_fit_is_refused():
    with pytest.raises(TooLargeError, match="shorter record"):
        rom.mass_matrix(np.ones(4_000_000))


def test_condition_number_is_that_of_the_snapshots_squared(system):
    assert_allclose(rom.condition_number(system.blocks), np.linalg.cond(flat(system.snapshots)) ** 2)


def test_condition_number_of_indefinite_data_is_infinite():
    assert rom.condition_number([1.0, 0.9, -0.9, 0.0]) == np.inf


def gaussian(tau):
    return np.exp(-0.5 * (np.arange(60) * tau / 0.01) ** 2)


@pytest.mark.parametrize("limit", [10, 1e4])
def test_tau_shrinks_to_the_last_step_within_the_condition_limit(limit):
    tau = rom.choose_tau(0.01, sample=gaussian, max_condition=limit)
    assert rom.condition_number(gaussian(tau)) <= limit < rom.condition_number(gaussian(tau - 0.0005))


def test_tau_is_refused_if_no_step_is_well_conditioned():
    with pytest.raises(IndefiniteDataError, match="max_condition"):
        rom.choose_tau(0.01, sample=gaussian, max_condition=1.1)
