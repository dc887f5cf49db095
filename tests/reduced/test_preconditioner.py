"""Preconditioner between the predictions of somebody else's solver."""

import numpy as np
import pytest
from low_cut import BEST_1D_ERROR, TRUTH, X, Z, error, predict, survey

import pylops_rom as rom
from pylops_rom.inversion.array.prediction import Predictor

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")
CONSTANT = rom.VelocityModel(np.full(TRUTH.velocity.shape, 1500.0), X, Z)


def iterated(count, **options):
    gathers, wavelet = survey()
    gathers = gathers.with_live(gathers.offsets != 0)
    step, models = rom.Preconditioner(gathers, wavelet, **options), [CONSTANT]
    for _ in range(count):
        models.append(step(models[-1], 1e-7 * predict(models[-1], gathers, wavelet)))
    return models


def test_a_few_steps_give_what_no_profile_can_and_more_do_not_spoil_it(monkeypatch):
    monkeypatch.delattr(Predictor, "traces")  # The real geometry is the caller's to simulate.
    models = iterated(7)
    assert error(models[-1]) < error(models[4]) < 0.03 < BEST_1D_ERROR
    assert np.array_equal(models[-1].x, X)
    assert np.array_equal(models[-1].z, Z)


def test_a_line_is_stepped_as_several_arrays():
    assert error(iterated(4, aperture=1100)[-1]) < BEST_1D_ERROR


def test_a_model_that_predicts_the_data_stays_as_it_is():
    gathers, wavelet = survey()
    assert np.allclose(
        rom.Preconditioner(gathers, wavelet)(TRUTH, 3 * gathers.data).velocity, TRUTH.velocity, rtol=1e-4
    )


def test_bounds_and_water_are_obeyed_and_a_number_is_a_model():
    gathers, wavelet = survey()
    step = rom.Preconditioner(gathers, wavelet, bounds=(1450, 1700), water_depth=60)
    model = step(1500.0, predict(CONSTANT, gathers, wavelet))
    assert (model.velocity.min() >= 1450, model.velocity.max()) == (True, 1700)
    assert np.allclose(model.velocity[:, model.z < 50], 1500, rtol=1e-3)
    with pytest.raises(rom.InputError, match="units"):
        step(rom.VelocityModel(CONSTANT.velocity / 10, X, Z), gathers.data)


def test_it_says_when_the_low_frequencies_are_missing():
    gathers = rom.simulate(TRUTH, survey()[0].geometry, "airgun:6,11", survey()[0].time)
    noise = 0.02 * gathers.data.std() * np.random.default_rng(1).standard_normal(gathers.data.shape)
    with pytest.warns(rom.RomWarning, match="do not suit Preconditioner.*can be used only from.*RomFit"):
        rom.Preconditioner(rom.Gathers.on(gathers, gathers.data + noise, gathers.time), "airgun:6,11")
