from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pylops_rom import rom
from pylops_rom.errors import InputError

maps = pytest.mark.parametrize(
    "linearise",
    [rom.linearise_propagator, partial(rom.linearise_log_coefficients, tau=0.3)],
    ids=["propagator", "log_coefficients"],
)


def assert_adjoint(derivative):
    random = np.random.default_rng(5)
    change, weights = random.standard_normal(derivative.shape), random.standard_normal(derivative.value.shape)
    left, right = np.vdot(derivative.forward(change), weights), np.vdot(change, derivative.adjoint(weights))
    assert_allclose(left, right, rtol=1e-10)


@maps
def test_dot_test_with_unconstrained_input(system, linearise):
    assert_adjoint(linearise(system.blocks))


@maps
def test_dot_test_on_a_shifted_half_space(half_space, linearise):
    assert_adjoint(linearise(half_space(25, 16, 0.8), shift=1e-3))


@maps
@pytest.mark.parametrize("shift", [0.0, 2.0])
def test_taylor_remainder_is_of_second_order(system, linearise, shift):
    change = np.random.default_rng(6).standard_normal(system.blocks.shape)
    derivative = linearise(system.blocks, shift=shift)
    line = derivative.forward(change)
    coarse, fine = (
        np.linalg.norm(linearise(system.blocks + h * change, shift=shift).value - derivative.value - h * line)
        for h in (1e-3, 1e-4)
    )
    assert coarse / fine == pytest.approx(100, rel=0.05)


def test_scaling_the_data_raises_every_log_coefficient_alike(system):
    assert_allclose(rom.linearise_log_coefficients(system.blocks, 1.0).forward(system.blocks), 1)


@maps
def test_scalar_data_keep_their_shape(make_system, linearise):
    derivative = linearise(make_system(4, 1).blocks.ravel())
    assert derivative.adjoint(derivative.value.ravel()).shape == (8,)


@maps
def test_change_of_another_shape_is_refused(make_system, linearise):
    with pytest.raises(InputError, match=r"\(8, 2, 2\), not \(6, 2, 2\)"):
        linearise(make_system(4, 2).blocks).forward(np.ones((6, 2, 2)))
