"""A towed streamer with a point source, density and attenuation."""

from contextlib import nullcontext
from functools import cache

import numpy as np
import pytest
from reference_sea import BEST_1D_ERROR, TIME, error, floor, gun, record, velocity

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")

SHOTS, RECEIVERS, Q = np.arange(1500, 3701, 200.0), np.arange(0, 3601, 50.0), 35
X_ENDS = np.array([0.0, 3800.0])


@cache
def gathers():
    data, behind = record((SHOTS, 8.0), (RECEIVERS, 10.0), q=Q, point_source=True), SHOTS[:, None] - RECEIVERS
    live, headers = (behind >= 150) & (behind <= 2500), rom.SeaFloor(X_ENDS, floor(X_ENDS))
    return rom.Gathers(data, TIME, SHOTS, RECEIVERS, source_z=8, receiver_z=10, live=live, sea_floor=headers)


@cache
def inverted():
    return rom.invert(gathers())


def test_a_streamer_gives_what_no_profile_can():
    assert error(inverted()) < 0.041 < BEST_1D_ERROR


def test_the_point_source_and_some_attenuation_are_found():
    physics = inverted().assessment.physics
    assert physics.point_source is True
    assert physics.q is not None


def test_the_source_wavelet_is_the_gun_without_its_ghosts():
    frequency = np.linspace(4.5, 7.5, 13)
    found, true = inverted().source_wavelet.spectrum(frequency), gun(2j * np.pi * frequency)
    assert np.vdot(true, found).real / np.linalg.norm(true) / np.linalg.norm(found) > 0.97


def test_q_is_found_within_a_factor_of_two_under_the_true_velocity():
    x, z = np.arange(0, 3801, 25.0), np.arange(0, 1001, 5.0)
    truth = rom.VelocityModel(velocity(x[:, None], z), x, z)
    assert Q / 2 <= rom.MarineMisfit(gathers(), truth).physics.q <= 2 * Q


@pytest.mark.xfail(reason="weaker reflectors take up the loss, so 35 comes out as 100 or 200", raises=AssertionError)
def test_invert_finds_q_within_a_factor_of_two():
    assert Q / 2 <= (inverted().assessment.physics.q or np.inf) <= 2 * Q


def test_fwi_lowers_the_true_error():
    assert error(rom.fwi(gathers(), inverted(), iterations=12)) < error(inverted())


@pytest.mark.parametrize("excess", [0.0, 0.06, -0.1])
def test_check_says_how_wrong_a_model_is(excess):
    x, z = np.arange(0, 3801, 25.0), np.arange(0, 1001, 5.0)
    model = rom.VelocityModel(velocity(x[:, None], z) * (1 + excess * (z > floor(x)[:, None])), x, z)
    with pytest.warns(rom.RomWarning, match="too fast" if excess > 0 else "too slow") if excess else nullcontext():
        check = rom.check(gathers(), model, migrate=excess > 0)
    assert check.verdict.doubtful == bool(excess) == bool(check.warnings)
    assert (check.departures[0].excess if check.departures else 0) == pytest.approx(excess, abs=0.028)
    assert excess <= 0 or check.gathers.usual_moveout > 0.02


def test_check_agrees_with_invert_on_its_model_and_on_the_noise():
    check = rom.check(gathers(), inverted())
    assert not check.verdict.doubtful
    assert check.assessment.noise_level == pytest.approx(inverted().assessment.noise_level, rel=1e-3)
