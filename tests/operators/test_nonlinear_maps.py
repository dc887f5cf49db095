import re
from functools import partial

import numpy as np
import pytest
from pylops.utils import dottest

import pylops_rom as rom

SIGMA, TAU = 0.02, 0.03
WAVELET = rom.ricker_wavelet(9, centre=0.16)


@pytest.fixture(params=["gathers", "propagator", "coefficients", "image", "chain"])
def case(request, truth, ideal, blocks, field):
    """A map, a point, and a small step from it."""
    random, order, shift = np.random.default_rng(0), len(blocks) // 2, rom.choose_shift(blocks)
    coefficients = rom.BlocksToCoefficients(order, 12, tau=TAU, shift=shift)
    if request.param == "image":
        step = 1e-4 * field.data.std() * random.standard_normal(field.data.shape)
        return rom.GathersToImage(field, wavelet=WAVELET), field.data, step
    if request.param in ("propagator", "coefficients"):
        chosen = coefficients if request.param == "coefficients" else rom.BlocksToPropagator(order, 12, shift=shift)
        return chosen, blocks, 1e-3 * shift * random.standard_normal(blocks.shape)
    forward = rom.VelocityToGathers(truth, ideal.geometry, rom.gaussian_wavelet(SIGMA), ideal.time, dtype=np.float64)
    if request.param == "chain":
        forward = coefficients @ rom.Folding(ideal.time, 12, sigma=SIGMA, tau=TAU) @ forward
    return forward, truth.velocity, random.standard_normal(truth.velocity.shape)


def test_the_jacobian_passes_the_dot_test(case):
    np.random.seed(1)  # noqa: NPY002
    assert dottest(case[0].jacobian(case[1]), rtol=1e-10)


def test_the_remainder_of_the_jacobian_is_of_second_order(case):
    function, point, step = case
    value, slope = function(point), function.jacobian(point) @ step
    long, short = (np.linalg.norm(function(point + size * step) - value - size * slope) for size in (1, 0.25))
    assert long / short == pytest.approx(16, rel=0.1)


@pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")
def test_the_image_is_that_of_invert_without_sweeps(field):
    expected, imaging = rom.invert(field, wavelet=WAVELET, sweeps=0), rom.GathersToImage(field, wavelet=WAVELET)
    np.testing.assert_allclose(imaging(field.data), expected.sample(imaging.x, imaging.z), rtol=1e-6)


@pytest.mark.parametrize("kind", [rom.BlocksToPropagator, partial(rom.BlocksToCoefficients, tau=TAU)])
def test_the_shift_that_an_error_advises_is_taken_and_serves(kind):
    blocks = 1e-9 * np.array([1.0, 2.0, 1.0, 0.0])
    for use in kind(2, 1), kind(2, 1).jacobian:
        with pytest.raises(rom.IndefiniteDataError, match="make the BlocksTo") as caught:
            use(blocks)
    shift = float(re.search(r"shift=(\S+)", str(caught.value))[1])
    assert np.isfinite(kind(2, 1, shift=shift)(blocks)).all()


def test_a_velocity_that_outgrows_the_plan_is_still_simulated_right(truth):
    geometry, time = rom.Geometry([100], [300, 480]), np.arange(0, 0.7, 0.008)
    faster = rom.VelocityModel(truth.velocity + 4 * truth.z, truth.x, truth.z)
    found = rom.VelocityToGathers(truth, geometry, WAVELET, time, spacing=20)(faster.velocity)
    expected = rom.simulate(faster, geometry, WAVELET, time, spacing=20).data
    assert np.linalg.norm(found - expected) < 2e-3 * np.linalg.norm(expected)


def test_maps_that_do_not_fit_together_are_refused():
    with pytest.raises(rom.InputError, match=r"gives shape \(6, 6\)"):
        rom.BlocksToPropagator(2, 3) @ rom.BlocksToMass(2, 3)


@pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")
def test_the_starting_vector_is_near_the_truth_on_the_users_grid(truth, ideal):
    x, z = np.arange(100, 400, 7.0), np.arange(0, 350, 9.0)
    x0 = rom.starting_vector(ideal, x, z, parameter="squared_slowness", wavelet=rom.gaussian_wavelet(SIGMA))
    expected = truth.sample(x, z).ravel()
    assert np.linalg.norm(x0**-0.5 - expected) < 0.4 * np.linalg.norm(1500 - expected)
