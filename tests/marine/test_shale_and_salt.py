"""Anisotropy and salt at sea. The data come from a finer, unbounded grid."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import sea
from lateral import best_1d_error, relative_error

import pylops_rom as rom
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.upscaling import upscaled
from pylops_rom.inversion.blending import blend_on
from pylops_rom.inversion.sea.depthing import with_true_depths

pytestmark = pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")
X, Z = np.arange(1400, 2500, 25.0), np.arange(260, 800, 10.0)


def kinds(result):
    return {one.kind for one in result.findings}


def error(model, truth):
    return relative_error(model.sample(X, Z), truth.sample(X, Z))


def shale(delta=0.08):
    model = sea.true_model()
    share = np.clip((model.z - sea.FLOOR(model.x)[:, None] - 20) / 250, 0, 1)
    return replace(model, epsilon=0.22 * share, delta=delta * share)


@cache
def over_shale():
    shots, receivers = np.arange(2100, 3201, 180.0), np.arange(0, 3101, 50.0)
    behind = shots[:, None] - receivers
    geometry = rom.Geometry(shots, receivers, source_z=8, receiver_z=10, live=(behind >= 150) & (behind <= 2100))
    return sea.spoiled(sea.record(geometry, rom.Physics(sea_floor=sea.FLOOR), shale()), swell=0.1)


@cache
def inverted():
    return rom.invert(over_shale(), q=np.inf)


def test_eta_is_found_and_the_velocity_is_the_vertical_one():
    result, truth = inverted(), shale()
    found = result.resampled(X, [600.0])
    assert np.mean((found.epsilon - found.delta) / (1 + 2 * found.delta)) == pytest.approx(0.12, abs=0.04)
    # The moveout velocity, which is the best that an isotropic model could hope for.
    moveout = replace(truth, velocity=truth.velocity * np.sqrt(1 + 2 * truth.delta))
    assert error(result, truth) < 0.045 < error(moveout, truth)
    assert {"eta_found", "delta_assumed"} <= kinds(result)


def test_the_doubt_of_delta_is_in_the_error_bar():
    result = inverted()
    off, bar = np.abs(result.sample(X, Z) - shale().sample(X, Z)), replace(result, velocity=result.uncertainty)
    assert np.mean(off < 2 * bar.sample(X, Z)) > 0.85
    assert np.mean(bar.sample(X, [600.0]) / result.sample(X, [600.0])) > 0.03


def test_an_isotropic_line_stays_isotropic():
    assert sea.inverted().epsilon is None
    assert not kinds(sea.inverted()) & {"eta_found", "eta_refused", "flooded", "flood_refused"}


def test_fwi_keeps_the_anisotropy_and_fits_better_for_it():
    options = {"iterations": 1, "q": np.inf, "frequencies": [8.0]}
    with_it, without = (rom.fwi(over_shale(), one, **options) for one in (shale(), sea.true_model()))
    assert with_it.initial_misfit < 0.6 * without.initial_misfit
    np.testing.assert_allclose(with_it.resampled(X, Z).epsilon, shale().resampled(X, Z).epsilon, atol=0.005)


def test_tiles_blend_their_anisotropy_with_those_that_have_none():
    result, x = inverted(), np.linspace(*inverted().x[[0, -1]], 50)
    plain, middle = replace(result, epsilon=None, delta=None), float(x.mean())
    pieces = [(result, (x[0], middle + 400)), (plain, (middle - 400, x[-1]))]
    joined = blend_on(x, result.z, pieces, [result, plain], None, [], np.zeros(1), None)
    np.testing.assert_allclose(joined.epsilon[2], result.resampled(x, result.z).epsilon[2], atol=1e-9)
    assert not joined.epsilon[-2].any()


def as_the_traces_see_it(truth):
    earth = sea.conditioned().marine.sea.with_rock_of(truth)
    return earth.with_delta(np.zeros(earth.rock.shape))


def log_of(truth, factor=1.0):
    depth = np.arange(300, 850, 2.0)
    return upscaled(rom.Well(2000.0, depth, factor * truth.sample([2000], depth)[0]), 10.0)


@pytest.mark.parametrize("delta", [0.03, 0.15])
def test_a_well_gives_delta_and_the_true_depths(delta):
    truth = shale(delta)
    tied, origin = with_true_depths(as_the_traces_see_it(truth), Options(), [log_of(truth)])
    assumed = with_true_depths(as_the_traces_see_it(truth), Options(), [])[0]
    assert origin.kind == "delta_of_wells"
    assert tied.model.resampled([2000], [650]).delta.item() == pytest.approx(delta, abs=0.02)
    assert error(tied.model, truth) < 0.02 < 0.035 < error(assumed.model, truth)


def test_a_wrong_well_gives_no_delta_and_the_callers_is_obeyed():
    earth = as_the_traces_see_it(shale())
    assert with_true_depths(earth, Options(), [log_of(shale(), 1.3)])[1].kind == "delta_assumed"
    assert with_true_depths(earth, Options(initial=shale()), []) == (earth, None)
    given = with_true_depths(earth, Options(delta=0.05), [log_of(shale())])[0].model
    assert given.resampled([2000], [50, 600]).delta.tolist() == [[0.0, pytest.approx(0.05)]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delta": 8}, "delta must lie between"),
        ({"delta": 0.1, "delta_ratio": 0.5}, "one or the other"),
        ({"anisotropy": False, "delta": 0.1}, "an isotropic model has no delta"),
        ({"anisotropy": False, "initial": shale()}, "give an isotropic one"),
        ({"anisotropy": True, "marine": False}, "anisotropy=True is for a marine line"),
        ({"anisotropy": True, "updates": []}, "a Step is needed for anisotropy=True"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(options, message):
    with pytest.raises(rom.InputError, match=message):
        rom.invert(sea.streamer(), **options)


def salt(x, z):
    below = z - sea.FLOOR(x)
    is_salt = np.abs((x - 1950) / 750) ** 3 + np.abs((z - 700) / 230) ** 3 < 1
    return np.where(below < 0, 1500, np.where(is_salt, 4500, 1750 + 0.4 * below))


def test_salt_is_flooded_down_to_its_base():
    x, z = np.arange(0, 3201, 10.0), np.arange(0, 1200, 5.0)
    truth = rom.VelocityModel(salt(x[:, None], z), x, z)
    physics = rom.Physics(lambda v: np.where(v > 4000, 2170, rom.gardner(v)), sea_floor=sea.FLOOR)
    result = rom.invert(sea.spoiled(sea.record(sea.towed(), physics, truth), swell=0.1), q=np.inf)
    assert "flooded" in kinds(result)
    above, inside, below = result.sample([1950], [400, 800, 1030])[0]
    assert (above < 2200, inside > 4200, below < 3000) == (True, True, True)
    x, z = np.arange(1000, 2700, 25.0), np.arange(260, 1050, 10.0)
    assert relative_error(result.sample(x, z), truth.sample(x, z)) < 0.7 * best_1d_error(salt, x, z)


def test_a_step_that_does_not_help_the_shots_held_out_is_undone():
    def reversed_polarity(predicted, observed, share):
        return rom.correlation(predicted, -observed, share)

    gathers = sea.spoiled(sea.record(sea.towed(np.arange(1600, 3101, 100.0)), rom.Physics(sea_floor=sea.FLOOR)))
    harmful, useful = (rom.Step(frequency=7, iterations=3, comparison=one) for one in (reversed_polarity, None))
    result = rom.fwi(gathers, sea.inverted(), schedule=[harmful, useful], frequencies=[7.0], q=np.inf)
    assert [one.kind for one in result.findings].count("held_out") == 1
    assert result.misfit < result.initial_misfit
