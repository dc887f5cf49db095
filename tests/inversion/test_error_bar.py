from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from land import SHOTS, exact_picks, true_velocity
from scipy.ndimage import gaussian_filter
from surveys import GAUSSIAN, RICKER, STATIONS, altered, collocated, record, true_model

import pylops_rom as rom
from pylops_rom.inversion.checks.timing import Timing
from pylops_rom.inversion.checks.uncertainty import WaveformEvidence
from pylops_rom.inversion.checks.verdict import Target, joined, verdict_on
from pylops_rom.inversion.joining import joined_tiles

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")


@cache
def inverted(noise=0.01):
    return rom.invert(altered(collocated(), noise=noise), wavelet=RICKER)


def within_two(result, truth, cells):
    return np.mean((np.abs(result.velocity - truth.sample(result.x, result.z)) < 2 * result.uncertainty)[cells])


def test_the_error_bar_holds_the_truth_and_is_not_much_wider_than_the_error():
    result = inverted()
    trusted = result.z < result.trusted_depth[:, None]
    error = (result.velocity - true_model().sample(result.x, result.z))[trusted]
    assert within_two(result, true_model(), trusted) > 0.85
    assert within_two(result, true_model(), ~trusted) > 0.85
    assert 0.6 < np.linalg.norm(result.uncertainty[trusted]) / np.linalg.norm(error) < 1.7


def test_residual_moveout_betrays_a_background_that_noise_has_left_wrong():
    with pytest.warns(rom.RomWarning, match="doubtful"):
        result = inverted(0.3)
    error = gaussian_filter(np.log(result.velocity / true_model().sample(result.x, result.z)), (3, 6))
    assert np.sqrt(np.mean(error[np.abs(result.x - 720) < 400][:, result.z < 700] ** 2)) > 0.05
    assert result.verdict.background_error > 3 * inverted().verdict.background_error


def test_a_good_model_is_called_fit_along_the_middle_of_the_line():
    verdict = inverted().verdict
    ((first, last),) = verdict.stretches
    assert not verdict.doubtful
    assert 0 < first < 300 < 1140 < last < 1440
    assert verdict.depth > 600
    assert verdict.frequency > RICKER.peak_frequency
    assert verdict.within_half_cycle > 0.95
    assert str(verdict).startswith("fit to start FWI from")


def test_the_error_bar_holds_a_gradient_that_goes_on_below_the_trusted_depth():
    truth = rom.VelocityModel([[1500.0, 3100.0]], [0], [0, 1600])
    result = rom.invert(record(rom.Geometry(STATIONS), GAUSSIAN, model=truth), wavelet=GAUSSIAN, depth=1500)
    below = result.z > result.trusted_depth[:, None]
    assert np.abs(result.velocity / truth.sample(result.x, result.z) - 1)[below].max() > 0.15
    assert within_two(result, truth, below) > 0.85


def test_a_top_that_changes_along_the_line_gets_one_warning_with_its_cause():
    truth = rom.VelocityModel([[1500.0, 1950.0], [1860.0, 2310.0]], [0, 1440], [0, 900])
    with pytest.warns(rom.RomWarning, match="doubtful.*the top changes along the line") as caught:
        result = rom.invert(record(rom.Geometry(STATIONS), GAUSSIAN, model=truth), wavelet=GAUSSIAN, sweeps=8)
    assert len(caught) == len(result.warnings) == 1
    assert any(note.startswith("The top changes") for note in result.notes)


def test_water_that_is_given_too_deep_is_named():
    with pytest.warns(rom.RomWarning, match=r"echo from about 2\d\d.* within the 330 m of water"):
        rom.invert(collocated(), water_depth=330, sweeps=2)
    assert not rom.assess(collocated(), water_depth=185).warnings


def test_a_fault_that_was_mended_is_a_note():
    result = rom.invert(collocated(), wavelet=RICKER.shifted(0.03), sweeps=4)
    assert any("the wavelet was moved" in note for note in result.notes)


@pytest.mark.parametrize("name", ["model.npz", "model.sgy"])
def test_the_uncertainty_is_written_with_the_model(tmp_path, name):
    rom.write_model(tmp_path / name, result := inverted())
    if name.endswith("npz"):
        stored = np.load(tmp_path / name)["uncertainty"]
    else:
        stored = rom.read_image(tmp_path / "model.uncertainty.sgy").image
        with pytest.raises(rom.InputError, match="holds a velocity uncertainty"):
            rom.read_model(tmp_path / "model.uncertainty.sgy")
    np.testing.assert_allclose(stored, result.uncertainty, rtol=1e-6)


def test_the_spread_of_a_tomogram_is_that_of_tomograms_of_other_noise():
    exact, x, z = exact_picks(SHOTS[::2]), np.arange(20.0, 80, 5), np.arange(2.0, 12, 2)
    noises = 1e-3 * np.random.default_rng(0).standard_normal((5, len(exact)))
    found = [rom.tomography(exact.with_times(exact.time + noise, uncertainty=1e-3)) for noise in noises]
    errors = [one.sample(x, z) - true_velocity(100 - z) for one in found]
    stated = rom.VelocityModel(found[0].spread, found[0].x, found[0].z).sample(x, z)
    assert 0.4 < np.sqrt(np.mean(stated**2) / np.mean(np.square(errors))) < 2.5


@pytest.mark.parametrize(("late", "share"), [(0.0, 1.0), (0.04, 1.0), (0.11, 0.75)])
def test_traces_that_are_late_by_over_half_a_cycle_are_counted(late, share):
    time, lags = np.arange(0, 1, 0.01), np.where(np.arange(20) < 5, late, 0)[:, None]
    timing = Timing.of_traces(RICKER(time - 0.2 + 0 * lags), RICKER(time - 0.2 - lags), np.ones(20), 0.01, 30.0)
    assert timing.share == share
    assert timing.highest == pytest.approx(0.5 / late if late else 30, rel=0.05)


def test_a_doubtful_stretch_is_left_out_of_the_verdict():
    x, z = 50.0 * np.arange(201), 50.0 * np.arange(11)
    model, illuminated = rom.VelocityModel(np.full((201, 11), 2000.0), x, z), np.full(201, 400.0)
    background = np.where(np.abs(x - 6000) < 700, 0.06, 0.01)[:, None] + 0 * z
    verdict = verdict_on(model, background, Target(illuminated, illuminated), Timing(1.0, 8.0))
    assert verdict.doubtful
    np.testing.assert_allclose(verdict.stretches, [(0, 5300), (6700, 10000)], atol=150)
    other = replace(verdict, stretches=((5000.0, 7000.0),))
    assert joined([verdict, other], complete=True).stretches == ((0, 10000),)


def test_skipped_cycles_make_any_model_doubtful():
    model, illuminated = rom.VelocityModel(np.full((9, 9), 2000.0), np.arange(9), np.arange(9)), np.full(9, 8.0)
    assert verdict_on(model, np.full((9, 9), 0.01), Target(illuminated, illuminated), Timing(0.5, 1.0)).doubtful


def test_a_background_that_the_last_steps_still_moved_is_less_sure():
    x, z = 50.0 * np.arange(81), 20.0 * np.arange(61)
    model, illuminated = rom.VelocityModel(np.tile(1500 + z, (81, 1)), x, z), np.full(81, 1200.0)
    settled, moving = (
        WaveformEvidence(
            model, illuminated, 10.0, 0.05, earlier=rom.VelocityModel(factor * model.velocity, x, z)
        ).error_bar()
        for factor in (1.0, 1.05)
    )
    assert settled.background[:, :50].max() < 0.01
    assert 0.04 < moving.background[:, :50].mean() < 0.06


def test_sub_arrays_that_disagree_widen_the_error_bar_between_them():
    left = inverted()
    right = replace(left, x=left.x + 720, velocity=1.1 * left.velocity, uncertainty=1.1 * left.uncertainty)
    line = joined_tiles([(left, (0, 1440)), (right, (720, 2160))], [], (0, 2160), None)
    relative = rom.VelocityModel(line.uncertainty / line.velocity, line.x, line.z).sample([500, 1080, 1660], [90])
    assert relative[1, 0] == pytest.approx(0.05, abs=0.01)
    assert relative[::2].max() < 0.02


def test_picks_alone_vouch_for_no_frequency_that_their_uncertainty_hides():
    picks = exact_picks()
    verdict = rom.invert(picks=picks.with_times(picks.time, uncertainty=np.full(len(picks), 1e-3))).verdict
    assert 20 < verdict.frequency < 1 / (4 * 1e-3)


def test_an_error_bar_that_is_left_beside_another_model_is_named_and_kept(tmp_path):
    rom.write_model(tmp_path / "model.sgy", inverted())
    with (
        pytest.warns(rom.RomWarning, match=r"model\.wavelet\.csv is the wavelet of an earlier model"),
        pytest.warns(rom.RomWarning, match=r"model\.uncertainty\.sgy is the error bar of an earlier model"),
    ):
        rom.write_model(tmp_path / "model.sgy", true_model())
    assert rom.read_image(tmp_path / "model.uncertainty.sgy").image.shape == inverted().velocity.shape
