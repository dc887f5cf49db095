"""The table of a line's traces."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from segy_files import noise, write_file, write_line

import pylops_rom as rom
from pylops_rom.survey.traces import shot_groups


def rolling():
    x, random = 10.0 * np.arange(120), np.random.default_rng(0)
    live = (np.abs(x - x[::5, None]) <= 100) & (random.random((24, 120)) > 0.1)
    return rom.Gathers(random.normal(size=(24, 120, 8)), 0.004 * np.arange(8), x[::5], x, receiver_z=x / 100, live=live)


class Windows:
    """A source of a user's own."""

    def __init__(self, gathers):
        self.source_x, self.receiver_x, self.time = gathers.source_x, gathers.receiver_x, gathers.time
        self.line, self.window = gathers.line, gathers.window


def scattered_streamer(path, shots, samples=20):
    """Returns the true offsets, which are in whole centimetres."""
    sx = np.repeat(100_000 + 2500 * np.arange(shots) + np.random.default_rng(0).integers(-200, 200, shots), 48)
    offsets = np.tile(-15_000 - 1250 * np.arange(48)[::-1], shots)
    write_file(path, noise(48 * shots, samples), sx=sx, gx=sx + offsets, scalar=-100, record=np.arange(sx.size) // 48)
    return offsets / 100


@pytest.mark.parametrize("kind", ["gathers", "file", "own"])
def test_every_kind_of_source_gives_the_same_table(kind, tmp_path):
    source = gathers = rolling()
    if kind == "file":
        rom.write_gathers(tmp_path / "line.npz", gathers)
        source = pickle.loads(pickle.dumps(rom.open_gathers(tmp_path / "line.npz")))
    traces = rom.Traces.of(Windows(gathers) if kind == "own" else source)
    assert_allclose(traces.offset, gathers.offsets[gathers.live])
    assert_allclose(traces.read(), gathers.data[gathers.live], rtol=1e-6)
    found, expected = traces.window(295, 700), gathers.window(295, 700)
    assert_array_equal(found.live, expected.live)
    assert_allclose(found.data, expected.data, rtol=1e-6)
    assert_allclose(found.receiver_z, expected.receiver_z)
    far = traces.select(traces.offset > 80)
    assert_allclose(far.read(), gathers.data[gathers.live & (gathers.offsets > 80)], rtol=1e-6)
    assert far.offset.min() == 90


def test_receivers_that_share_a_station_keep_their_true_offsets(tmp_path):
    offsets = scattered_streamer(tmp_path / "line.sgy", 40)
    traces = rom.Traces.of(rom.open_gathers(tmp_path / "line.sgy"))
    assert np.abs(traces.scatter).max() > 0.3
    assert_allclose(traces.offset, offsets, atol=1e-4)
    assert_array_equal(traces.read(), noise(offsets.size))


def test_groups_of_a_scattered_line_stay_small_and_hold_each_trace_once(tmp_path, monkeypatch):
    monkeypatch.setattr("pylops_rom.survey.traces._GROUP_BYTES", 1e6)
    count = scattered_streamer(tmp_path / "line.sgy", 100, 500).size
    files = rom.open_gathers(tmp_path / "line.sgy")
    tracemalloc.start()
    totals = [(group.live.sum(), group.data.sum(dtype=float)) for group in shot_groups(files)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert tuple(np.sum(totals, axis=0)) == (count, noise(count, 500).sum(dtype=float))
    assert peak < 4 * 500 * count


def test_a_fault_is_counted_once_however_often_it_is_read(tmp_path):
    data = noise(12)
    data[1::4], data[6, 3] = 0, np.nan
    traces = rom.Traces.of(rom.open_gathers(write_line(tmp_path / "line.sgy", data)))
    traces.read(slice(4))
    assert traces.notes == ("Masked 1 trace of zeros.", "Those counts are of the 4 traces that were read, of 12.")
    with pytest.warns(rom.RomWarning, match="NaN.*shot at 150 m") as caught:
        reads = traces.read(), traces.read()
    assert len(caught) == 1
    assert not reads[1][[1, 5, 6, 9]].any()
    assert traces.notes == (
        "Masked 3 traces of zeros.",
        "Masked 1 trace with NaN or infinite samples.",
        "1 dead receiver: channel 2 at 125 m.",
    )


def test_repeated_traces_are_one_row(tmp_path):
    data, record = noise(6), np.repeat([1, 2, 3], 2)
    path = write_file(tmp_path / "line.sgy", data, sx=np.where(record == 2, 110, 100), gx=[125, 150] * 3, record=record)
    assert_allclose(rom.Traces.of(rom.open_gathers(path)).read(), [*(data[:2] + data[4:]) / 2, *data[2:4]])
