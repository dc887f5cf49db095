"""The source's onset and the sea floor, where the floor's echo is far louder than the direct wave.

The traces are sums of images. That is exact for a floor that changes the density and not the velocity.
"""

import numpy as np
import pytest
from scipy.signal import hilbert
from scipy.special import hankel2

import pylops_rom as rom
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.sea.line import MarineLine

GUN, STEP, DEPTH, REFLECTION = rom.airgun_wavelet(5, 13), 0.016, 400.0, 0.3
SOURCE_Z, RECEIVER_Z, BAND = 7.0, 9.0, (4.5, 15.0)
ENVELOPE = np.abs(hilbert(GUN.amplitude))
ONSET = GUN.time[np.argmax(ENVELOPE.max() / 4 < ENVELOPE)]


def shot(offsets, time, depth, delay, *, direct):
    frequency = np.arange(1, 200) / 8
    spectrum = 0
    for bounces in range(-5, 6):
        for sign in 1, -1:
            path = np.hypot(offsets, 2 * bounces * depth + sign * SOURCE_Z - RECEIVER_Z)
            size = sign * (-REFLECTION) ** abs(bounces) * (direct or bounces != 0)
            spectrum = spectrum - 1j * size * hankel2(0, 2 * np.pi * np.outer(path, frequency) / 1500)
    return (spectrum * GUN.spectrum(frequency) @ np.exp(2j * np.pi * np.outer(frequency, time - delay))).real


def line(*, gap=400.0, cable=1000.0, depth=DEPTH, stated=DEPTH, delay=0.0, start=0.0, direct=True):
    shots, receivers, time = (
        np.array([1700.0, 1800.0]),
        np.arange(1700 - gap - cable, 1800, 50.0),
        start + STEP * np.arange(115),
    )
    offsets = shots[:, None] - receivers
    data = np.array([shot(row, time, depth, delay, direct=direct) for row in offsets])
    live = (offsets >= gap) & (offsets <= gap + cable)
    data += 0.02 * np.median(data[live].std(axis=1)) * np.random.default_rng(0).normal(size=data.shape)
    floor = stated and rom.SeaFloor.level(stated)
    return rom.Gathers(
        data, time, shots, receivers, source_z=SOURCE_Z, receiver_z=RECEIVER_Z, live=live, sea_floor=floor
    )


def assessed(gathers, *, depth=DEPTH, delay=0.0):
    """The kinds of the findings, after a check of the floor and of the wavelet in time and phase."""
    found, frequency = rom.assess(gathers, marine=True, band=BAND, point_source=False, q=np.inf), np.linspace(6, 10, 20)
    estimate, truth = found.wavelet.spectrum(frequency), GUN.shifted(delay).spectrum(frequency)
    assert found.physics.sea_floor([1400.0]) == pytest.approx(depth, abs=15)
    assert np.vdot(estimate, truth).real / np.linalg.norm(estimate) / np.linalg.norm(truth) > 0.8
    return {one.kind for one in found.findings} & {"floor_picked", "floor_replaced", "source_delayed", "not_a_sea"}


def test_the_echo_is_the_louder():
    every, echoes = (line(direct=direct) for direct in (True, False))
    assert np.abs(every.data - echoes.data)[every.live].max() < 0.2 * np.abs(echoes.data[every.live]).max()


@pytest.mark.parametrize("delay", [-0.1, 0.0, 0.3])
@pytest.mark.parametrize(("gap", "depth"), [(100, 1000), (400, 400), (400, 900), (650, 500), (250, 60)])
def test_the_onset_is_that_of_the_direct_wave_however_weak(gap, depth, delay):
    measured = MarineLine.measure(line(gap=gap, depth=depth, delay=delay), Options(band=BAND))
    assert measured.onsets[-1] == pytest.approx(ONSET + delay, abs=0.3 / BAND[0])


def test_right_headers_are_kept():
    assert assessed(line()) == set()


def test_a_floor_that_a_later_wavelet_could_meet_is_replaced():
    assert assessed(line(stated=0.8 * DEPTH)) == {"floor_replaced"}


def test_a_floor_so_shallow_that_its_traces_end_before_the_echo_is_replaced():
    assert assessed(line(gap=150, depth=900, stated=60), depth=900) == {"floor_replaced"}


def test_a_delay_and_the_floor_are_found_together():
    assert assessed(line(stated=None, delay=0.3), delay=0.3) == {"floor_picked", "source_delayed"}


def test_time_zero_holds_if_the_record_starts_after_the_direct_wave():
    assert assessed(line(gap=100, depth=900, stated=900, start=0.95), depth=900) == set()


def test_the_echo_of_the_stated_floor_shows_a_delay_if_the_direct_wave_was_not_recorded():
    gathers = line(gap=100, depth=900, stated=900, delay=-0.95)
    assert assessed(gathers, depth=900, delay=-0.95) == {"source_delayed"}


@pytest.mark.parametrize(("cable", "is_short"), [(1000, True), (1900, False)])
def test_deep_water_needs_a_spread_that_shows_moveout(cable, is_short):
    gathers = line(gap=100, cable=cable, depth=900, stated=900)
    found = rom.assess(gathers, band=BAND, point_source=False, q=np.inf)
    assert any(one.kind == "short_spread" for one in found.findings) is is_short
