"""A densely recorded line is held at what its band needs. The traces here have a closed form."""

import numpy as np
import pytest

import pylops_rom as rom
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.conditioning.sea.mixing import mixed
from pylops_rom.conditioning.trace_list import TraceList

TIME = 0.02 * np.arange(200)


def gather(x, data):
    return TraceList(data.astype(np.float32), TIME, 0 * x, 0 * x + 7, x, 0 * x + 9)


def plane_wave(x, frequency, velocity):
    return np.cos(2 * np.pi * frequency * (TIME - x[:, None] / velocity))


@pytest.mark.parametrize(("frequency", "velocity"), [(4, 1500), (17, 1500), (20, 1500), (20, -3000)])
def test_mixing_keeps_the_waves_across_gaps_and_to_the_ends(frequency, velocity):
    random = np.random.default_rng(0)
    x = np.delete(150 + 12.5 * np.arange(200) + random.normal(0, 0.5, 200), [7, 50, 51, 120])
    thinned = mixed(gather(x, plane_wave(x, frequency, velocity)), 3, 20.0)
    assert thinned.receiver_x.tolist() == x[::3].tolist()
    assert np.abs(thinned.data - plane_wave(x[::3], frequency, velocity)).max() < 0.04


def test_mixing_removes_the_noise_that_thinning_would_alias():
    x = 150 + 12.5 * np.arange(200)
    # Every third channel alone would show this slow wave as a flat event.
    assert mixed(gather(x, plane_wave(x, 10, 375)), 3, 20.0).data[3:-3].std() < 0.1
    noise = np.random.default_rng(0).normal(size=(x.size, TIME.size))
    noise[90] *= 100
    left = mixed(gather(x, noise), 3, 20.0).data[3:-3].std(axis=1)
    # White noise keeps the share of its wavenumbers that waves can have, and the loud channel does not spread.
    assert np.median(left) == pytest.approx(np.sqrt(2 * 12.5 * 20 / 1400), rel=0.1)
    assert left.max() < 1


def events(offset, time, hertz):
    pulse = rom.ricker_wavelet(hertz, centre=1.5 / hertz)
    arrivals = [np.hypot(offset, 600 * k) / (1500 + 150 * k) for k in range(4)]
    return sum((-0.6) ** k * pulse(time - at[..., None]) for k, at in enumerate(arrivals))


def dense_line(time, hertz, shots=8, channels=192):
    """With louder waves far above the band, and a reversed channel."""
    x, offset = 6.25 * np.arange(channels + shots + 24), 6.25 * np.arange(24, channels + 24)[::-1]
    one = events(offset, time, hertz) + 3 * events(offset, time, 90.0)
    one[60] *= -1
    data, random = np.zeros((shots, x.size, time.size), np.float32), np.random.default_rng(0)
    for shot in range(shots):
        data[shot, shot + 1 : shot + 1 + channels] = one + 0.02 * random.standard_normal(one.shape, np.float32)
    return rom.Gathers(data, time, x[-shots:], x, source_z=7, receiver_z=9, sea_floor=rom.SeaFloor.level(300))


def test_a_dense_line_is_read_once_and_holds_its_low_frequencies(monkeypatch):
    counts, read = [], rom.Traces.read
    monkeypatch.setattr("pylops_rom.conditioning.sea.reading._FEWEST_KEPT", 48)
    monkeypatch.setattr("pylops_rom.conditioning.sea.line.processing_of", lambda _: None)
    monkeypatch.setattr(rom.Traces, "read", lambda *all_: counts.append(len(rows := read(*all_))) or rows)
    line = MarineLine.measure(dense_line(0.002 * np.arange(1500), 8.0, shots=96), Options(band=(3.0, 20.0)))
    traces = line.traces
    assert (traces.shot_x.size, len(traces.data)) == (48, 48 * 48)
    assert sum(counts) == (48 + 4) * 192
    expected = events(traces.offset, traces.time, 8.0)
    likeness = np.sum(traces.data * expected, axis=1) / np.linalg.norm([traces.data, expected], axis=2).prod(axis=0)
    assert likeness.min() > 0.99
    assert [one.numbers for one in line.findings if one.kind == "odd_traces"] == [{"reversed": 48, "lost": 0}]


def test_a_long_record_of_a_high_band_is_cut_and_keeps_the_band():
    """Held as few samples over all its length, it would end below the wavelet's peak."""
    line = MarineLine.measure(dense_line(0.002 * np.arange(8000), 25.0, shots=4, channels=96), Options())
    assert line.fmax > 3 * line.fmin > 10
    assert 1.3 < line.traces.time[-1] < 14
    assert "record was used to" in str(line.findings[0])
