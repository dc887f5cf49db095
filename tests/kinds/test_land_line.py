"""Vertical forces and geophones on elastic ground, whose ground roll outweighs the first arrivals."""

import warnings
from contextlib import nullcontext
from functools import cache

import numpy as np
import pytest
from land import blow
from lateral import best_1d_error, relative_error
from reference_solver import Mesh, acoustic, elastic, ricker, traces

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")

SHOTS, RECEIVERS, TIME = np.arange(10.0, 900, 80), np.arange(0.0, 901, 20), 0.004 * np.arange(-10, 200)
X, Z = np.arange(150, 751, 10.0), np.arange(5, 101, 5.0)


BLOW = ricker(14, 0.058)  # It sets in at time zero, as a triggered source does.


def velocity(x, z):
    """Ground that hardens along the line, with a slow lens in it."""
    lens = 1 - 0.15 * np.exp(-(((x - 400) / 70) ** 2) - ((z - 50) / 22) ** 2)
    return (1200 + 7 * z) * (1 + 0.12 * np.tanh((x - 450) / 200)) * lens


def spoiled(data):
    random = np.random.default_rng(0)
    data = data + 0.001 * np.median(data.std(axis=2)) * random.standard_normal(data.shape)
    return rom.Gathers(data * random.lognormal(0, 0.3, (RECEIVERS.size, 1)), TIME, SHOTS, RECEIVERS)


@cache
def elastic_line():
    mesh = Mesh(np.arange(-20, 921, 20.0), np.array([0, 15, 35, 60, 90, 125, 165, 210, 260.0]))
    solid = velocity, lambda x, z: velocity(x, z) / 2, lambda x, z: 1800 + z
    return spoiled(traces(elastic(mesh, (SHOTS, 0.0), (RECEIVERS, 0.0), *solid, q=40, frequency=14), BLOW, TIME))


@cache
def acoustic_line():
    """P waves alone, with a slow pulse laid over them for ground roll."""
    mesh = Mesh(np.arange(-30, 931, 40.0), np.arange(0, 281, 35.0))
    data = traces(acoustic(mesh, (SHOTS, 2.0), (RECEIVERS, 2.0), velocity, top="free"), BLOW, TIME)
    ground_roll = 5 * blow(TIME - 0.02 - np.abs(RECEIVERS - SHOTS[:, None])[..., None] / 560, 0.09)
    return spoiled(data / np.abs(data).max(axis=2, keepdims=True) + ground_roll)


@cache
def inverted(line):
    return rom.invert(line())


def error(model):
    return relative_error(model.sample(X, Z), velocity(X[:, None], Z))


def test_a_land_line_gives_what_no_profile_can():
    assert inverted(elastic_line).rests_on == "first breaks"
    assert error(inverted(elastic_line)) < 0.024 < best_1d_error(velocity, X, Z)


def test_fwi_lowers_the_true_error():
    assert error(rom.fwi(acoustic_line(), inverted(acoustic_line), iterations=8)) < error(inverted(acoustic_line))


def test_fwi_keeps_what_is_elastic_out_of_the_model():
    start = inverted(elastic_line)
    # It may say that it has returned the start.
    with warnings.catch_warnings(action="ignore", category=rom.RomWarning):
        result = rom.fwi(elastic_line(), start, iterations=8)
    assert "trend_kept" in {one.kind for one in result.findings}
    assert error(result) < 1.02 * error(inverted(elastic_line))


def true_model(factor=1.0):
    x, z = np.arange(0, 901, 10.0), np.arange(0, 261, 5.0)
    return rom.VelocityModel(velocity(x[:, None], z) * factor, x, z)


@pytest.mark.parametrize(("excess", "is_doubtful"), [(0.0, False), (0.035, False), (-0.1, True), (0.1, True)])
def test_check_says_how_wrong_a_model_is(excess, is_doubtful):
    with pytest.warns(rom.RomWarning, match="too fast" if excess > 0 else "too slow") if is_doubtful else nullcontext():
        check = rom.check(elastic_line(), true_model(1 + excess))
    assert check.verdict.doubtful == is_doubtful
    assert [one.excess for one in check.departures] == pytest.approx([excess] * bool(excess), abs=0.015)
    assert not excess or np.sign(np.median(check.traces.lag)) == np.sign(excess)


def test_check_predicts_the_early_arrivals_and_makes_no_image_of_ground_roll():
    check = rom.check(elastic_line(), true_model(), shots=[400.0], migrate=True)
    assert check.observed.source_x.tolist() == [410.0]
    assert np.corrcoef(check.observed.read().ravel(), check.predicted.read().ravel())[0, 1] > 0.85
    assert check.image is None
    assert any("not migrated" in note for note in check.notes)
