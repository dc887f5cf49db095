"""Faults of real records, on a line whose first breaks have a closed form."""

import numpy as np
import pytest
from land import PERIOD, RECEIVERS, SHOTS, TIME, blow, exact_picks, hammer_line, pick_errors, true_times
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfilt

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")
OFFSET = np.abs(RECEIVERS - SHOTS[:, None])[..., None]


def picked(data, shots=SHOTS, **options):
    return rom.pick(rom.Gathers(data, TIME, shots, RECEIVERS), **options)


def assert_good(picks, share=0.9):
    assert len(picks) > share * OFFSET.size
    assert np.mean(np.abs(pick_errors(picks)) < PERIOD / 8) > 0.95


@pytest.mark.parametrize("hertz", [50.1, 59.9])
def test_hum_that_drowns_the_breaks_is_taken_out(hertz):
    random = np.random.default_rng(1)
    hum = sum(np.sin(2 * np.pi * k * hertz * TIME + random.uniform(0, 7, OFFSET.shape)) / k for k in (1, 3))
    picks = picked(hammer_line().data + 0.05 * random.lognormal(0, 0.5, OFFSET.shape) * hum)
    assert_good(picks)
    assert f"{round(hertz)} Hz hum" in picks.notes[0]


def test_slow_noise_is_taken_out():
    noise = gaussian_filter1d(np.random.default_rng(1).standard_normal((*OFFSET.shape[:2], 3 * TIME.size)), 70)
    picks = picked(hammer_line().data + 0.1 * noise[..., TIME.size : 2 * TIME.size] / noise.std())
    assert_good(picks, 0.8)
    assert "slower than the first arrivals" in picks.notes[0]


def test_far_traces_of_pure_noise_do_not_choose_the_lobe():
    data = hammer_line().data
    noise = gaussian_filter1d(np.random.default_rng(1).standard_normal(data.shape), 5)
    with pytest.warns(rom.RomWarning, match="have a first break"):
        picks = picked(np.where(OFFSET > 22, 0.01 * noise, data))
    near = picks.select(picks.distance < 20)
    assert len(near) > 0.8 * np.count_nonzero(OFFSET < 20)
    assert np.abs(np.median(pick_errors(near))) < PERIOD / 8


def test_clipping_leaves_the_delay_of_a_filter_as_it_is():
    data = sosfilt(butter(8, 50, fs=2000, output="sos"), hammer_line(noise=0.001).data) * (OFFSET > 8)
    most = np.quantile(np.abs(data), 0.97)
    whole, clipped = (np.median(picked(one).delay) for one in (data, data.clip(-most, most)))
    assert whole > PERIOD / 4
    assert clipped == pytest.approx(whole, abs=PERIOD / 8)


def test_a_shot_in_the_wrong_place_is_named_and_left_out():
    stated, order = SHOTS + 25 * (SHOTS == 27), np.argsort(SHOTS + 25 * (SHOTS == 27))
    picks = picked(hammer_line().data[order], stated[order])
    assert_good(picks, 0.8)
    assert "stated to be at 52 m but whose arrivals begin at 27 m" in picks.notes[0]


def test_given_picks_of_a_misplaced_shot_are_left_out():
    picks = exact_picks(noise=0.0003)
    model = rom.tomography(rom.Picks(picks.source_x + 25 * (picks.source_x == 27), picks.receiver_x, picks.time))
    assert [one.numbers["positions"] for one in model.findings if one.kind == "misplaced"] == [(52.0,)]
    assert np.std(model.residual) < 0.0004


def test_channels_in_the_wrong_order_are_refused():
    with pytest.raises(rom.InputError, match=r"positions are wrong.*order of the shots and of the channels"):
        picked(hammer_line().data[:, ::-1])


def test_reduced_traces_give_true_times():
    data = blow(TIME + OFFSET / 2500 - true_times(SHOTS[:, None], RECEIVERS)[..., None], PERIOD)
    data += 0.01 * np.random.default_rng(0).standard_normal(data.shape)
    assert_good(picked(data, reduction_velocity=2500))
    with pytest.raises(rom.InputError, match=r"reduction_velocity.*m/s"):
        picked(data, reduction_velocity=2.5)


def test_files_with_two_sample_rates_are_one_line(tmp_path):
    fine = hammer_line(SHOTS[5:], time=0.00025 * np.arange(-80, 1400), noise=0)
    rom.write_gathers(tmp_path / "a.sgy", hammer_line(SHOTS[:5], noise=0))
    rom.write_gathers(tmp_path / "b.sgy", fine)
    with pytest.warns(rom.RomWarning, match="resampled to 0.5 ms"):
        gathers = rom.read_gathers(tmp_path)
    expected = hammer_line(noise=0).data
    np.testing.assert_allclose(gathers.time, TIME, atol=1e-9)
    assert np.linalg.norm(gathers.data - expected) < 0.005 * np.linalg.norm(expected)
