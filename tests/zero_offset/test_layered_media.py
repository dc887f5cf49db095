import numpy as np
import pytest
from numpy.testing import assert_allclose

from pylops_rom.errors import InputError
from pylops_rom.modelling.layered import Profile, layered_response
from pylops_rom.modelling.snapshots_1d import snapshots_1d
from pylops_rom.rom import string_coefficients

TAU, SIGMA = 0.012, 0.008
PULSE = {"tau": TAU, "sigma": SIGMA}
# Its interfaces lie at whole multiples of tau in one-way time, so on any grid of the solver.
STEPS = ([0, 96, 96, 276, 276], [2000, 2000, 3000, 3000, 1800])
RAMPS = ([0, 150, 400, 900], [1500, 2100, 1900, 3200])


def pulse(time):
    return np.exp(-0.5 * (time / SIGMA) ** 2) / (SIGMA * np.sqrt(2 * np.pi))


@pytest.mark.parametrize("tau", [0.002, 0.012, 0.03])
def test_constant_medium_returns_the_pulse(tau):
    trace = layered_response([0], [2000], 40, tau=tau, sigma=SIGMA)
    assert_allclose(trace * 2000, 2 * pulse(tau * np.arange(40)), atol=1e-9)


@pytest.mark.parametrize("thickness", [5.0, 73.0])
def test_one_interface_returns_the_series_of_its_multiples(thickness):
    bounces = np.arange(-60, 61)
    series = 2 * pulse(TAU * np.arange(50)[:, None] - bounces * thickness / 1000) @ (-1 / 3) ** abs(bounces)
    trace = layered_response([0, thickness, thickness], [2000, 2000, 1000], 50, **PULSE)
    assert_allclose(trace * 2000, series, atol=1e-9)


def test_traveltime_through_a_gradient_is_its_logarithm():
    assert_allclose(Profile.from_depth([0, 1000], [1500, 3500]).traveltime[-1], np.log(3500 / 1500) / 2)


def test_gradient_does_not_depend_on_its_sampling():
    depth = np.arange(0, 901, 10)
    resampled = layered_response(depth, np.interp(depth, *RAMPS), 60, **PULSE)
    assert_allclose(resampled, layered_response(*RAMPS, 60, **PULSE), atol=1e-11)


@pytest.mark.parametrize(("medium", "tolerance"), [(STEPS, 1e-9), (RAMPS, 2e-5)])
def test_norms_of_orthogonalised_snapshots_are_the_coefficients_of_the_data(medium, tolerance):
    primary, dual = snapshots_1d(*medium, 25, **PULSE)
    gamma_hat, gamma = string_coefficients(layered_response(*medium, 50, **PULSE), TAU)
    assert_allclose(primary.coefficients, gamma_hat.ravel(), rtol=tolerance)
    assert_allclose(dual.coefficients, gamma.ravel(), rtol=tolerance)


@pytest.mark.parametrize("kind", [0, 1], ids=["primary", "dual"])
def test_orthogonalisation_is_gram_schmidt_of_the_snapshots(kind):
    field = snapshots_1d(*STEPS, 20, **PULSE)[kind]
    basis = np.linalg.qr((field.raw * np.sqrt(field.weights)).T)[0]
    unit = field.orthogonal * np.sqrt(field.weights * field.coefficients[:, None])
    assert_allclose(np.abs(unit @ basis), np.eye(20), atol=1e-9)


@pytest.mark.parametrize(("kind", "sign"), [(0, 1), (1, -1)], ids=["primary", "dual"])
def test_snapshots_of_a_constant_medium_are_a_pulse_and_its_image(kind, sign):
    field = snapshots_1d([0], [1], 6, **PULSE)[kind]
    time = TAU * (np.arange(6)[:, None] + kind / 2)
    up, down = (np.sqrt(2) * pulse(np.sqrt(2) * (field.traveltime + t)) for t in (time, -time))
    assert_allclose(field.raw, up + sign * down, atol=1e-9)


def test_grid_depths_follow_the_medium():
    primary, _ = snapshots_1d(*STEPS, 12, **PULSE)
    assert_allclose(np.interp([4 * TAU, 9 * TAU], primary.traveltime, primary.depth), [96, 276])


@pytest.mark.parametrize(
    ("depth", "velocity", "message"),
    [
        ([0, 10], [1500], "one length"),
        ([0, 10], [1500, 0], "is 0 at depth 10"),
        ([0, 10, 5], [1, 2, 3], "10 is followed by 5"),
        ([305, 310], [1, 2], "start at the sensor"),
        ([0, 10], [1500, np.nan], "NaN"),
    ],
)
def test_bad_medium_is_refused(depth, velocity, message):
    with pytest.raises(InputError, match=message):
        layered_response(depth, velocity, 10, **PULSE)
