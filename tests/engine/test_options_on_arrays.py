"""Terms, misfits and fallbacks on an array."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from surveys import GAUSSIAN, RICKER, STATIONS, TIME, collocated, error, true_model

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")
KNOWN = {"wavelet": GAUSSIAN, "surface_velocity": 1500}


@cache
def plain():
    return rom.invert(collocated(GAUSSIAN), sweeps=3, **KNOWN)


def near_the_truth(model):
    off = np.log(model.velocity / true_model().sample(model.x, model.z))
    return 5 * np.mean(off**2), 10 * off / model.velocity / off.size


def test_a_term_adds_a_step_and_a_resumed_run_does_not_take_it_again(tmp_path, monkeypatch):
    options = {"sweeps": 3, "terms": [near_the_truth], "checkpoint": tmp_path / "run", **KNOWN}
    result = rom.invert(collocated(GAUSSIAN), **options)
    assert result.history[:-1] == plain().history
    assert error(result) < 0.7 * error(plain())
    monkeypatch.delattr("pylops_rom.inversion.moves.lbfgs")
    np.testing.assert_array_equal(rom.invert(collocated(GAUSSIAN), resume=True, **options).velocity, result.velocity)


def test_fwi_takes_terms_and_gives_an_error_bar():
    free, tied = (
        rom.fwi(collocated(), plain(), wavelet=RICKER, iterations=5, terms=terms) for terms in ([], [near_the_truth])
    )
    assert error(tied) < 0.9 * error(free)
    trusted = free.z < free.trusted_depth[:, None]
    off = np.abs(free.velocity - true_model().sample(free.x, free.z))
    assert np.mean((off < 2 * free.uncertainty)[trusted]) > 0.85
    assert str(free.verdict).startswith("fit to start")


def test_the_public_misfit_is_the_one_that_fwi_descends():
    start = rom.VelocityModel(plain().velocity, plain().x, plain().z)
    result = rom.fwi(collocated(), start, wavelet=RICKER, iterations=2, frequencies=[6.0])
    misfit = rom.data_misfit(collocated(), start, wavelet=RICKER, frequency=6.0)
    assert misfit.relative(start.velocity) == pytest.approx(result.initial_misfit, rel=1e-3)
    assert misfit.relative(result.velocity) == pytest.approx(result.history[-1].misfit, rel=0.02)


def test_misfits_add_and_scale():
    model = rom.VelocityModel([[1500.0, 1700.0, 2300.0]], [0], [0, 200, 600])
    one, other = (rom.data_misfit(collocated(), model, wavelet=RICKER, frequency=f) for f in (4.0, 6.0))
    both, smooth = 2 * one + other * 0.5, rom.Smoothness(down=100)
    value, gradient = both.fungrad(model.velocity)
    assert both.wave_solves == 4 * STATIONS.size
    assert value == pytest.approx(2 * one(model.velocity) + other(model.velocity) / 2)
    np.testing.assert_allclose(gradient, 2 * one.grad(model.velocity) + other.grad(model.velocity) / 2)
    extra = (one + smooth)(model.velocity) - one(model.velocity)
    assert extra == pytest.approx(one.weight * smooth(rom.Earth(model)), rel=1e-3)
    with pytest.raises(rom.InputError, match="not by -1"):
        -1 * one


def test_an_update_that_never_helps_is_named():
    def harmful(survey, model):
        return replace(model, velocity=1.2 * model.velocity)

    result = rom.invert(collocated(GAUSSIAN), updates=[rom.StringCoefficients(), harmful], sweeps=5, **KNOWN)
    assert "The update 'harmful' was tried and not kept" in result.notes[-1]


def test_bounds_do_not_switch_off_the_fallback_to_first_breaks():
    gathers = collocated()
    phases = np.exp(1j * np.random.default_rng(0).uniform(-1.2, 1.2, (*gathers.live.shape, 1)))
    rough = rom.Gathers.on(gathers, np.fft.irfft(np.fft.rfft(gathers.data) * phases, TIME.size), TIME)
    with pytest.warns(rom.RomWarning, match="rests on first breaks alone"):
        free, bounded = (rom.invert(rough, marine=False, bounds=bounds) for bounds in (None, (1400, 2100)))
    assert free.rests_on == bounded.rests_on == "first breaks"
    assert 1400 <= bounded.velocity.min() < bounded.velocity.max() <= 2100
