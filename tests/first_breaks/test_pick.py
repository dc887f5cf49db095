import numpy as np
import pytest
from land import HILL, PERIOD, RECEIVERS, SHOTS, TIME, blow, hammer_line, pick_errors
from scipy.signal import butter, sosfilt

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")


def assert_good(picks, share=0.9, *, traces=SHOTS.size * RECEIVERS.size):
    """Nearly all traces are picked, and nearly all of those within an eighth of a period."""
    assert len(picks) > share * traces
    assert np.mean(np.abs(pick_errors(picks)) < PERIOD / 8) > 0.97


def changed(gathers, data):
    return rom.Gathers.on(gathers, data, gathers.time)


@pytest.mark.parametrize("ground", [None, HILL], ids=["level", "hill"])
def test_the_first_break_is_picked_and_not_the_ground_roll(ground):
    picks = rom.pick(hammer_line(ground=ground))
    assert_good(picks)
    assert (picks.notes, picks.delay.any()) == ((), False)


def test_an_air_wave_that_comes_first_is_not_taken():
    offset = np.abs(RECEIVERS - SHOTS[:, None])[..., None]
    ground = np.minimum(offset / 170, 0.04 + offset / 1800)
    data = blow(TIME - ground, PERIOD) + 0.15 * blow(TIME - offset / 340, PERIOD / 6)
    data += 4 * blow(TIME - offset / 90, 2 * PERIOD) + 0.003 * np.random.default_rng(0).standard_normal(data.shape)
    picks = rom.pick(rom.Gathers(data, TIME, SHOTS, RECEIVERS))
    in_air = picks.select((picks.distance > 2) & (picks.distance < 14))
    assert len(in_air) > 100
    assert np.abs(in_air.time - np.minimum(in_air.distance / 170, 0.04 + in_air.distance / 1800)).max() < PERIOD / 6


def test_noisy_traces_are_picked_with_a_larger_uncertainty():
    clean = hammer_line()
    hiss = 0.25 * np.random.default_rng(5).standard_normal(clean.data.shape) / (1 + np.abs(clean.offsets))[..., None]
    picks = rom.pick(changed(clean, clean.data + hiss * (RECEIVERS % 8 == 0)[:, None]))
    assert_good(picks, 0.85)
    far, noisy = picks.time > 2 * PERIOD, picks.receiver_x % 8 == 0
    assert np.median(picks.uncertainty[far & noisy]) > 1.3 * np.median(picks.uncertainty[far & ~noisy])
    errors = pick_errors(picks)
    assert np.mean(np.abs(errors - np.median(errors)) < 2 * picks.uncertainty) > 0.9


def test_reversed_stations_are_turned_over_and_named():
    data = -hammer_line().data
    data[3] *= -1
    data[:, [10, 30]] *= -1
    picks = rom.pick(changed(hammer_line(), data))
    assert_good(picks)
    assert [note.split(": ")[1] for note in picks.notes] == ["at 27 m.", "at 20, 60 m."]


@pytest.mark.parametrize("error", [-0.012, 0.006, 0.07])
def test_a_mistimed_shot_is_corrected_and_named(error):
    picks = rom.pick(hammer_line(late=error * (SHOTS == 47)))
    assert_good(picks)
    np.testing.assert_allclose(picks.delay, error * (picks.source_x == 47), atol=0.0005)
    assert picks.notes[0].endswith("at 47 m.")


def test_a_shot_of_noise_is_left_out():
    data = hammer_line().data
    data[5] = np.random.default_rng(0).standard_normal(data[5].shape)
    picks = rom.pick(changed(hammer_line(), data))
    assert_good(picks, 0.8)
    assert (47 in picks.source_x, picks.notes[-1].endswith("at 47 m.")) == (False, True)


def test_padding_is_no_arrival():
    data = hammer_line(noise=0.03).data
    data[:4, :, TIME < -0.004] = 0
    assert_good(rom.pick(changed(hammer_line(), data)), 0.85)


@pytest.mark.parametrize("delay", [-0.015, 0.05])
def test_a_wrong_time_zero_is_found_where_the_traces_deny_it(delay):
    shots = SHOTS[1:-1] + 1
    picks = rom.pick(hammer_line(shots, late=delay))
    assert np.median(picks.delay) == pytest.approx(delay, abs=PERIOD / 5)


def test_a_steep_filters_delay_is_found():
    gathers = hammer_line(noise=0.001)
    picks = rom.pick(changed(gathers, sosfilt(butter(12, 90, fs=2000, output="sos"), gathers.data)))
    assert np.median(picks.delay) > PERIOD / 3
    assert abs(np.median(pick_errors(picks))) < PERIOD / 5


def test_a_thin_slow_top_is_not_taken_for_a_delay():
    offset = np.abs(2 * RECEIVERS - 2 * SHOTS[:, None])[..., None]
    data = blow(TIME - np.minimum(offset / 200, 0.009 + offset / 1500), PERIOD) + 5 * blow(TIME - offset / 120, 0.04)
    assert not rom.pick(rom.Gathers(data, TIME, 2 * SHOTS, 2 * RECEIVERS)).delay.any()


def test_a_given_delay_is_used():
    assert_good(rom.pick(hammer_line(late=0.003), delay=0.003))


def test_a_long_line_is_read_a_few_shots_at_a_time():
    receivers, shots = 2.0 * np.arange(300), np.arange(1.0, 600, 20)
    line, lengths = hammer_line(shots, receivers, time=TIME[:400]), []
    line = line.with_live(np.abs(line.offsets) < 60)

    class Watched:
        source_x, receiver_x, time, line = shots, receivers, TIME[:400], rom.MapLine()

        def window(self, first, last):
            lengths.append(last - first)
            return line.window(first, last)

    assert_good(rom.pick(Watched()), traces=line.live.sum())
    assert max(lengths) < 300


@pytest.mark.parametrize(
    ("gathers", "cause"),
    [
        (changed(hammer_line(), np.random.default_rng(0).standard_normal(hammer_line().data.shape)), "too few usable"),
        (hammer_line(SHOTS[:1], RECEIVERS[:6]), "too few usable"),
        (changed(hammer_line(), 0 * hammer_line().data), "every trace is dead"),
        (hammer_line(time=TIME[:9]), "too short"),
    ],
    ids=["noise", "six traces", "dead", "short"],
)
def test_gathers_without_first_breaks_are_refused(gathers, cause):
    with pytest.raises(rom.InputError, match=cause):
        rom.pick(gathers)


def test_a_delay_after_the_breaks_is_refused():
    with pytest.raises(rom.InputError, match=r"delay of 0\.3 s is after the median first break"):
        rom.pick(hammer_line(), delay=0.3)
