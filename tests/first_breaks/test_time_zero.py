"""Pre-triggers of either sign or none, true recording delays, and what a record holds before its blow."""

import numpy as np
import pytest
from land import PERIOD, RECEIVERS, SHOTS, blow, hammer_line, pick_errors
from seg2_files import write_seg2
from segy_files import write_file

import pylops_rom as rom
from pylops_rom.conditioning.first_breaks.moveout import Moveout
from pylops_rom.conditioning.first_breaks.time_zero import _extrapolated
from pylops_rom.survey.first_motion import FirstMotion

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")

STEP, FEW_SHOTS, FEW_RECEIVERS = 0.0005, SHOTS[1:6], RECEIVERS[:28]
OFFSET = np.abs(FEW_RECEIVERS - FEW_SHOTS[:, None])[..., None]


def line_from(start, end=0.2, **options):
    return hammer_line(FEW_SHOTS, FEW_RECEIVERS, time=np.arange(start, end, STEP), **options)


def swing(time, strength, lead):
    """A slow wave that only the nearest geophones hear. ``strength`` is against the peak of the nearest."""
    return strength * 6 * blow(time + lead - OFFSET / 170, 1.5 * PERIOD) * np.exp(-OFFSET / 3) / 1.4


def with_added(line, added, shift=0.0):
    return rom.Gathers.on(line, line.data + added, line.time + shift)


def as_segy(folder, line, delay):
    shot, channel = np.nonzero(line.live)
    interval = round(1e6 * line.interval)
    fields = {"record": shot + 1, "channel": channel + 1, "sx": line.source_x[shot], "gx": line.receiver_x[channel]}
    data, binary = line.data[line.live], {"interval": interval}
    return write_file(folder / "line.sgy", data, binary=binary, interval=interval, delay=1e3 * delay, **fields)


def as_seg2(folder, line, delay):
    strings = {"RECEIVER_LOCATION": line.receiver_x.tolist(), "SAMPLE_INTERVAL": STEP, "DELAY": delay}
    for number, (record, x) in enumerate(zip(line.data, line.source_x, strict=True)):
        write_seg2(folder / f"{number}.dat", record, SOURCE_LOCATION=x, **strings)
    return folder


def streamer(start, water_depth):
    """A weak direct wave and the sea floor's echo."""
    time, shots, receivers = np.arange(start, 3, 0.004), 100.0 * np.arange(3), 25.0 * np.arange(50)
    offset = np.abs(receivers - shots[:, None])[..., None]
    data = 15 * blow(time - offset / 1500, 0.04) / (offset + 1)
    data += blow(time - np.hypot(offset, 2 * water_depth) / 1500, 0.04)
    line = rom.Gathers(data, time, shots, receivers)
    return line.with_live(line.offsets >= 150)


def assert_picked(picks):
    assert len(picks) > 0.9 * OFFSET.size
    assert np.mean(np.abs(pick_errors(picks)) < PERIOD / 8) > 0.97


@pytest.mark.parametrize("strength", [0.0, 0.02, 0.25])
def test_the_first_motion_is_the_break_that_leads_the_strongest_event(strength):
    time, distance = np.arange(-0.2, 0.2, STEP), np.arange(1.0, 7)
    traces = blow(time - distance[:, None] / 400, PERIOD) + 6 * blow(time - distance[:, None] / 150, 0.04)
    motion = FirstMotion.of(traces + 6 * strength * blow(time + 0.12, PERIOD), time, distance)
    np.testing.assert_allclose(motion.time, distance / 400, atol=PERIOD / 6)
    assert motion.earliest < 0 < motion.latest < PERIOD


@pytest.mark.parametrize("write", [as_segy, as_seg2])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("length", [0.01, 0.2, 1.0])
def test_a_pre_trigger_is_read_with_either_sign(tmp_path, write, sign, length):
    line = line_from(-length)
    gathers = rom.read_gathers(write(tmp_path, with_added(line, swing(line.time, 0.1, 0.12)), sign * length))
    np.testing.assert_allclose(gathers.time, line.time, atol=1e-9)
    assert any("read as a pre-trigger" in note for note in gathers.notes) == (sign > 0)


@pytest.mark.parametrize("write", [as_segy, as_seg2])
@pytest.mark.parametrize("delay", [0.01, 0.05])
def test_a_true_delay_stands(tmp_path, write, delay):
    assert rom.open_gathers(write(tmp_path, line_from(delay), delay)).time[0] == pytest.approx(delay)


def test_a_true_delay_stands_though_far_geophones_are_quiet_for_longer(tmp_path):
    line = line_from(0.02, 0.5)
    path = as_segy(tmp_path, line.with_live(line.offsets > 24), 0.02)
    assert rom.open_gathers(path).time[0] == pytest.approx(0.02)


def test_a_delay_that_could_have_either_sign_is_warned_of_until_a_start_is_given(tmp_path):
    path = as_segy(tmp_path, line_from(-0.002), 0.002)
    with pytest.warns(rom.RomWarning, match=r"if it is a pre-trigger, give .*--start-time\) as -0.002"):
        assert rom.open_gathers(path).time[0] == pytest.approx(0.002)
    assert rom.open_gathers(path, start_time=0.002).time[0] == pytest.approx(0.002)


@pytest.mark.parametrize(("start", "water_depth"), [(-0.2, 300), (0.02, 100), (0.2, 300), (0.5, 1500), (1.0, 1500)])
def test_at_sea_the_direct_wave_decides_and_not_the_echo(tmp_path, start, water_depth):
    path = as_segy(tmp_path, streamer(start, water_depth), abs(start))
    assert rom.open_gathers(path, source_depth=6, receiver_depth=6).time[0] == pytest.approx(start)


@pytest.mark.parametrize(("strength", "lead"), [(0.02, 0.12), (0.25, 0.12), (0.05, 0.08)])
def test_a_weak_event_before_the_blow_does_not_move_time_zero(strength, lead):
    line = line_from(-0.2, noise=0.002)
    picks = rom.pick(with_added(line, swing(line.time, strength, lead)))
    assert_picked(picks)
    assert (picks.notes, picks.delay.any()) == ((), False)


def test_a_pre_trigger_that_is_not_stated_is_found_behind_a_weak_event():
    line = line_from(-0.5, noise=0.002)
    picks = rom.pick(with_added(line, swing(line.time, 0.1, 0.12), shift=0.5))
    assert_picked(picks)
    assert np.median(picks.delay) == pytest.approx(0.5, abs=PERIOD / 8)
    assert "after the record's time zero" in picks.notes[0]


@pytest.mark.parametrize(("start", "size", "decay"), [(-0.05, 0.02, 0.0005), (-0.05, 0.2, 0.003), (0.0, 0.5, 0.001)])
def test_the_triggers_crosstalk_is_taken_out(start, size, decay):
    line, gain = line_from(start), np.random.default_rng(0).uniform(-1, 1, (FEW_RECEIVERS.size, 1))
    picks = rom.pick(with_added(line, size * gain * (line.time > -STEP / 2) * np.exp(-np.abs(line.time) / decay)))
    assert_picked(picks)
    assert picks.notes == (
        "For picking, took out of 5 of the shots a pulse that all their traces show at the trigger.",
    )


def test_breaks_of_an_earlier_blow_are_warned_of():
    line = hammer_line(time=np.arange(-0.1, 0.45, STEP))
    both = with_added(line, 0.1 * hammer_line(time=line.time, late=-0.06, noise=0).data)
    with pytest.warns(rom.RomWarning, match="lead back to .* before the shots"):
        assert not rom.pick(both.with_live(both.offsets > 14)).delay.any()


def test_a_late_start_that_slow_ground_could_explain_is_noted():
    line = line_from(0.0, 0.4, late=0.01)
    picks = rom.pick(line.with_live(line.offsets > 10))
    assert ("put down to slow ground" in picks.notes[0], picks.delay.any()) == (True, False)


def test_an_offset_that_is_picked_a_lobe_late_does_not_move_the_delay():
    offset, period = np.tile(np.arange(30.0, 600, 20), 8), 0.06
    time = 0.05 + 0.1 * np.arcsinh(offset / 120)
    curve = Moveout.fit(offset, time, period / 8, intercept=True)
    breaks = rom.Picks(0 * offset, offset, time + period * (offset == 30))
    assert _extrapolated(breaks, curve, period, 0.3) == pytest.approx(0.05, abs=0.002)
