"""RomObjective in a chain of somebody else's."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import sea
from land import hammer_line
from low_cut import TRUTH, Z, error, predict, survey
from scipy.optimize import Bounds, minimize

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")
CHANGES = np.array([-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3])


def scaled(change):
    return replace(TRUTH, velocity=TRUTH.velocity * np.exp(change * np.clip((Z - 60) / 150, 0, 1)))


@cache
def predictions():
    return [predict(scaled(change), *survey(low_cut=True)) for change in CHANGES]


def with_gaps(gathers):
    live = (gathers.offsets != 0) & (np.abs(gathers.offsets) < 1100)
    live[3] = live[:, 7] = False
    return gathers.with_live(live)


def slope_error(objective, at, change):
    slope = (objective(at + change)[0] - objective(at - change)[0]) / 2
    return abs(np.vdot(objective(at)[1], change) / slope - 1)


@pytest.mark.parametrize("case", ["whole", "gaps", "estimated wavelet", "two arrays", "early and low"])
def test_it_falls_to_the_truth_and_its_adjoint_source_is_its_gradient(case):
    gathers, wavelet = survey(low_cut=True)
    options = {"two arrays": {"aperture": 1000}, "early and low": {"duration": 0.8, "highest_frequency": 6}}
    given = with_gaps(gathers) if case == "gaps" else gathers
    objective = rom.RomObjective(given, None if case == "estimated wavelet" else wavelet, **options.get(case, {}))
    values = np.array([objective(one)[0] for one in predictions()])
    assert (np.diff(values) * (CHANGES[1:] - 0.01) > 0).all()
    assert values[3] < 0.2 * values[[2, 4]].min()
    assert slope_error(objective, predictions()[1], 1e-3 * (predictions()[2] - predictions()[1])) < 1e-4


def test_any_prediction_has_a_value_whatever_its_scale_and_shape():
    (gathers, wavelet), one = survey(low_cut=True), predictions()[1]
    objective = pickle.loads(pickle.dumps(rom.RomObjective(gathers, wavelet)))
    value, source = objective(one)
    flat = objective(-1e9 * one.ravel())
    assert flat[0] == pytest.approx(value)
    assert np.allclose(-1e9 * flat[1], source.ravel(), atol=1e-6 * np.abs(source).max())
    noise = one.std() * np.random.default_rng(0).standard_normal(one.shape)
    late = one + 30 * np.roll(one, 90, axis=2)
    assert all(value < objective(odd)[0] < np.inf for odd in (0 * one, noise, late))
    assert slope_error(objective, late, 1e-5 * noise) < 1e-3
    assert objective(gathers)[0] < 1e-10


def test_bad_arguments_are_named():
    gathers, wavelet = survey(low_cut=True)
    with pytest.raises(
        rom.InputError, match=r"predicted \(shots, receivers, samples\) must have shape \(19, 19, 175\)"
    ):
        rom.RomObjective(gathers, wavelet)(gathers.data.T)
    for options, words in [
        ({"highest_frequency": 90}, "highest_frequency is 90 Hz"),
        ({"duration": 0.05}, "too short"),
        ({"sigma": 0.02}, "sigma is not an option of RomObjective"),
    ]:
        with pytest.raises(rom.InputError, match=words):
            rom.RomObjective(gathers, wavelet, **options)
    with pytest.raises(rom.InputError, match="takes gathers"):
        rom.RomObjective(gathers.data)


def test_after_a_map_it_is_a_misfit_that_scipy_descends():
    (gathers, wavelet), start = survey(low_cut=True), scaled(-0.12)
    forward = rom.VelocityToGathers(start, gathers.geometry, wavelet, gathers.time, max_velocity=2800)
    misfit = rom.RomObjective(gathers, wavelet, highest_frequency=5) @ forward
    options = {"jac": True, "method": "L-BFGS-B", "bounds": Bounds(1300, 2800), "options": {"maxiter": 6}}
    found = minimize(misfit.fungrad, start.velocity.ravel(), **options)
    assert found.fun < 0.3 * misfit(start.velocity)
    assert error(replace(start, velocity=found.x.reshape(start.velocity.shape))) < error(start)


@pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")
def test_it_is_a_comparison_of_the_engine():
    (gathers, wavelet), start = survey(low_cut=True), scaled(-0.12)
    reduced, plain = (
        rom.fwi(gathers, start, wavelet=wavelet, schedule=[rom.Step(frequency=8, iterations=6, comparison=one)])
        for one in (rom.RomObjective, rom.least_squares)
    )
    assert reduced.history[-1].misfit < 0.5 * reduced.history[0].misfit
    assert error(reduced) < error(start) < error(plain)  # Least squares skips a cycle.
    with pytest.raises(rom.InputError, match="give the class"):
        rom.Step(comparison=rom.RomObjective(gathers, wavelet))
    with pytest.raises(rom.InputError, match="RomObjective needs whole acoustic records"):
        rom.fwi(hammer_line(), "500:1700@30", schedule=[rom.Step(comparison=rom.RomObjective)])


@pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")
def test_it_tells_a_streamer_s_true_earth_from_others():
    truth, objective = sea.true_model(), rom.RomObjective(sea.streamer(), sea.GUN)
    rock, physics = truth.z > sea.FLOOR(truth.x)[:, None] + 20, sea.conditioned().marine.sea.physics
    values = [
        objective(sea.record(sea.towed(), physics, replace(truth, velocity=truth.velocity * (1 + change * rock))))[0]
        for change in (-0.05, 0, 0.05)
    ]
    assert values[1] < 0.7 * min(values[0], values[2])
