"""Writing gathers, and reading them a window at a time."""

import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal
from segy_files import LINE, noise, write_file, write_line

from pylops_rom import memory
from pylops_rom.errors import FileFormatError, InputError, TooLargeError
from pylops_rom.io import open_gathers, read_gathers, write_gathers, write_model
from pylops_rom.survey import Gathers, MapLine, VelocityModel
from pylops_rom.survey.traces import shot_groups

TIME = 0.004 * np.arange(20)


def survey(time=TIME, scale=1.0, data=LINE, **options):
    return Gathers(data, time, scale * np.array([0, 12.5, 37.5]), scale * 12.5 * np.arange(4), **options)


def write_rolling(path, shots):
    sx = np.repeat(25 * np.arange(shots), 16)
    return write_file(path, noise(sx.size, 250), sx=sx, gx=sx + 25 * np.tile(np.arange(-8, 8), shots))


@pytest.mark.parametrize("name", ["out.sgy", "out.SEGY", "out.npz"])
def test_round_trip(tmp_path, name):
    live = np.arange(12).reshape(3, 4) % 5 > 0
    written = survey(TIME - 0.0125, source_z=[5, 6, 7.25], receiver_z=8, live=live, line=MapLine(0, 50))
    write_gathers(tmp_path / name, written)
    read = read_gathers(tmp_path / name)
    for field in "data", "live", "source_x", "receiver_x", "source_z", "receiver_z":
        assert_array_equal(getattr(read, field), getattr(written, field))
    assert_allclose(read.time, written.time, atol=1e-15)
    assert read.line == written.line


def test_segyio_reads_what_was_written(path):
    written = survey(TIME - 0.1, live=LINE[..., 0] > 30, source_z=5, receiver_z=8)
    write_gathers(path, written)
    with segyio.open(path, ignore_geometry=True) as file:
        last, field = file.header[-1], segyio.TraceField
        assert_array_equal(file.trace.raw[:], LINE[written.live])
        assert_allclose(file.samples, 1000 * written.time, atol=1e-9)
        assert last[field.SourceX] / -last[field.SourceGroupScalar] == 37.5
        assert (last[field.SourceDepth], last[field.ReceiverGroupElevation]) == (5, -8)
        assert file.bin[segyio.BinField.AuxTraces] == 0


def test_rotated_map_coordinates_keep_their_line(path):
    x = 5_123_456.789 + 12.5 * np.arange(4)
    written = Gathers(LINE, TIME, x[:3], x, line=MapLine(2.5, -3_456_789.123))
    write_gathers(path, written)
    read = read_gathers(path)
    assert read.line == written.line
    assert_allclose(read.receiver_x, x, rtol=0, atol=0.01)
    assert_array_equal(read.source_x, read.receiver_x[:3])


@pytest.mark.parametrize(
    "options",
    [
        {"time": 4e-8 * np.arange(20)},
        {"time": np.arange(20) / 3000},
        {"time": 0.1 * np.arange(20)},
        {"time": TIME - 1 / 3},
        {"scale": 1e-5},
        {"scale": 1e9},
        {"live": np.zeros((3, 4))},
    ],
)
def test_what_segy_cannot_hold_is_refused_and_npz_keeps(path, options):
    written = survey(**options)
    with pytest.raises(InputError, match=r"line\.sgy: .*npz"):
        write_gathers(path, written)
    assert not list(path.parent.iterdir())
    write_gathers(path.with_suffix(".npz"), written)
    read = open_gathers(path.with_suffix(".npz"))
    assert_array_equal(read.time, written.time)
    assert_array_equal(read.receiver_x, written.receiver_x)


def test_amplitudes_beyond_float32_are_refused(path):
    with pytest.raises(InputError, match="rescale"):
        write_gathers(path, survey(data=LINE.astype(float) * 1e-60))


def test_overrides_apply_to_npz(tmp_path):
    write_gathers(tmp_path / "a.npz", survey())
    read = read_gathers(tmp_path / "a.npz", interval=0.002, start_time=-1, source_depth=3)
    assert_allclose(read.time, TIME / 2 - 1)
    assert_array_equal(read.source_z, 3)


def test_model_among_the_shots_is_skipped_and_alone_is_refused(path, tmp_path):
    write_line(path)
    write_model(tmp_path / "model.sgy", VelocityModel(1500 + LINE[0], np.arange(4), np.arange(20)))
    assert_array_equal(read_gathers(tmp_path).data, LINE)
    with pytest.raises(FileFormatError, match="holds a velocity model"):
        read_gathers(tmp_path / "model.sgy")


@pytest.mark.parametrize("window", [(-1000, 100), (200, 500), (312, 340), (700, 5000)])
def test_window_equals_that_of_the_whole_line(path, window):
    files = pickle.loads(pickle.dumps(open_gathers(write_rolling(path, 40))))
    found, expected = files.window(*window), files.read().window(*window)
    assert files.trace_count == 640
    for field in "data", "live", "source_x", "receiver_x":
        assert_array_equal(getattr(found, field), getattr(expected, field))


def test_window_without_stations_is_refused(path):
    with pytest.raises(InputError, match="between 0 m and 50 m"):
        open_gathers(write_line(path)).window(0, 50)


def test_memory_of_a_window_does_not_grow_with_the_line(path):
    peaks = []
    for shots in 30, 300:
        files = open_gathers(write_rolling(path, shots))
        tracemalloc.start()
        files.window(200, 600)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]
    assert len(pickle.dumps(files)) < 30 * files.trace_count


def test_read_that_cannot_fit_is_refused_while_a_window_can(path, monkeypatch):
    write_rolling(path, 100)
    monkeypatch.setattr(memory, "memory_limit", lambda: 4e6)
    with pytest.raises(TooLargeError, match=r"line\.sgy.*open_gathers"):
        read_gathers(path)
    assert open_gathers(path).window(0, 400).live.any()


def test_file_that_changes_after_opening_is_noticed(path):
    files = open_gathers(write_line(path))
    write_rolling(path, 3)
    with pytest.raises(FileFormatError, match="changed"):
        files.read()


def test_reading_imports_nothing_slow(path):
    script = "import sys, pylops_rom.io as io; io.read_gathers(sys.argv[1]); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script, write_line(path)], capture_output=True, text=True, check=True)
    assert not {"scipy", "devito", "pylops", "matplotlib"} & set(run.stdout.split())


def test_a_window_of_some_shots_keeps_all_their_receivers(path):
    files = open_gathers(write_rolling(path, 40))
    found, whole = files.window_of_shots(tuple(files.source_x[[12, 14]]), 200, 900), files.window(200, 900)
    assert_array_equal(found.source_x, files.source_x[12:15])
    own = np.isin(whole.source_x, found.source_x)
    heard = whole.live[own].any(axis=0)
    assert_array_equal(found.receiver_x, whole.receiver_x[heard])
    assert_array_equal(found.data, whole.data[own][:, heard])


@pytest.mark.parametrize("from_file", [False, True])
def test_groups_of_shots_hold_the_traces_beyond_a_gap_in_the_spread(path, from_file):
    x = 10.0 * np.arange(300)
    offsets = x - x[::10, None]
    live = (np.abs(offsets) <= 150) | ((offsets >= 1000) & (offsets <= 1100))
    source = Gathers(np.ones((*live.shape, TIME.size)), TIME, x[::10], x, live=live)
    if from_file:
        write_gathers(path, source)
        source = open_gathers(path)
    assert sum(group.live.sum() for group in shot_groups(source)) == live.sum()
