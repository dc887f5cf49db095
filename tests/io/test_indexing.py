"""Opening a line takes little memory for each trace, and one pass through its headers."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from segy_files import TRACE_BYTES, noise, write_file, write_line

import pylops_rom as rom
from pylops_rom.io.formats.columns import HeaderColumns, ranked
from pylops_rom.io.formats.trace_file import TraceFile
from pylops_rom.progress import watching

SHOTS, CHANNELS = 300, 400


def write_streamer(path):
    """A feathered cable with scattered navigation, far from the map's origin, in which no two receivers coincide."""
    random, (shot, channel) = np.random.default_rng(0), np.divmod(np.arange(SHOTS * CHANNELS), CHANNELS)
    source = 25.0 * shot + (random.normal(0, 2, (SHOTS, 2)) @ [1, 1j])[shot]
    receiver = source - (150 + 12.5 * channel) * np.exp(0.08j) + random.normal(0, 0.5, (shot.size, 2)) @ [1, 1j]
    words = {"record": shot + 1, "channel": channel + 1, "offset": np.abs(receiver - source), "scalar": -100}
    for east, north, point in ("sx", "sy", source), ("gx", "gy", receiver), ("cdp_x", "cdp_y", (source + receiver) / 2):
        on_map = 100 * (431_000 + 6_400_000j + np.exp(0.6j) * point)
        words |= {east: on_map.real, north: on_map.imag}
    words |= {"source_depth": 7, "receiver_elevation": -9, "receiver_water": 300 + receiver.real / 100}
    head = write_file(path, noise(1, 4), interval=60_000, binary={"interval": 60_000}).read_bytes()
    traces = np.tile(np.frombuffer(head[3600:], np.uint8), (shot.size, 1))
    for name, values in words.items():
        byte, kind = TRACE_BYTES[name]
        packed = np.atleast_1d(np.rint(values)).astype(f">{kind}")[:, None].view(np.uint8)
        traces[:, byte - 1 : byte - 1 + packed.shape[1]] = packed
    path.write_bytes(head[:3600] + traces.tobytes())
    return np.abs(receiver - source)


def test_a_long_line_is_indexed_in_150_bytes_a_trace(path):
    offsets, open_gathers = write_streamer(path), rom.open_gathers
    tracemalloc.start()
    try:
        files = open_gathers(path, kill_channels="1@1")
        kept, peak = np.divide(tracemalloc.get_traced_memory(), offsets.size)
    finally:
        tracemalloc.stop()
    assert (kept < 50, peak < 150) == (True, True), (kept, peak)
    np.testing.assert_allclose(np.sort(-files.traces().offset), np.sort(offsets[1:]), atol=0.05)


def test_headers_are_read_once_and_counted_as_progress(path, monkeypatch):
    passes, raw_headers, ended = [], TraceFile.raw_headers, []
    monkeypatch.setattr(TraceFile, "raw_headers", lambda file: passes.append(file) or raw_headers(file))
    with watching(SimpleNamespace(began=id, advanced=id, ended=ended.append)):
        rom.open_gathers(write_line(path), header_bytes="source_x=73")
    assert (len(passes), [(stage.done, stage.total) for stage in ended]) == (1, [(12, 12)])


def test_columns_give_back_what_they_were_given():
    random, headers = np.random.default_rng(0), np.zeros(900, [(name, "i4") for name in "abcd"] + [("e", "f8")])
    headers["a"], headers["b"], headers["e"] = -70_000, np.arange(900) // 100, random.normal(size=900)
    headers["c"] = np.concatenate([random.integers(0, 60_000, 300), np.full(300, -5), random.integers(-9, 9, 300)])
    headers["d"] = random.integers(-(2**31), 2**31, 900)
    columns = HeaderColumns.of(np.split(headers, 3))
    for _ in range(3):
        for name in "abcde":
            np.testing.assert_array_equal(columns[name], headers[name], strict=True)
        kept = random.random(headers.size) < 0.7
        headers, columns = headers[kept], columns.select(kept)
        headers["b"] *= -1
        columns = columns.with_words(b=headers["b"])


@pytest.mark.parametrize("run", [1, 50])
def test_ranks_are_those_of_numpy(run):
    values = np.repeat(np.random.default_rng(0).integers(0, 30, (40_000 // run, 2)) @ [1, 1j], run)
    for ours, theirs in zip(ranked(values), np.unique(values, return_inverse=True), strict=True):
        np.testing.assert_array_equal(ours, theirs)
