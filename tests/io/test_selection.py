"""Choosing a part of a line, and killing shots and channels."""

import numpy as np
import pytest
from segy_files import noise, spread, write_file

import pylops_rom as rom
from pylops_rom.io.formats.trace_file import TraceFile
from pylops_rom.io.gathers.number_lists import metre_range, number_list
from pylops_rom.io.gathers.selection import picks_of

SOURCES, RECEIVERS = 100 + 50 * np.arange(5), 100 + 25 * np.arange(8)
FIELDS, DATA = spread(SOURCES, RECEIVERS), noise(40)
SHOT, CHANNEL, SX, GX = FIELDS.values()


def assert_holds(gathers, kept):
    """The gathers have the kept traces at their places, and nothing else."""
    source, receiver = np.nonzero(gathers.live)
    assert gathers.source_x[source].tolist() == SX[kept].tolist()
    assert gathers.receiver_x[receiver].tolist() == GX[kept].tolist()
    np.testing.assert_array_equal(gathers.data[gathers.live], DATA[kept])
    assert gathers.live.shape == (np.unique(SX[kept]).size, np.unique(GX[kept]).size)


@pytest.mark.parametrize("kind", ["numbered", "unnumbered", "files", "npz", "positions", "offsets"])
@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"records": "2-3,5"}, np.isin(SHOT, [2, 3, 5])),
        ({"records": range(2, 5), "kill_shots": 3}, np.isin(SHOT, [2, 4])),
        ({"kill_channels": "1, 4-5@2"}, (CHANNEL != 1) & ~(np.isin(CHANNEL, [4, 5]) & (SHOT == 2))),
        ({"x_range": (150, 250)}, (np.minimum(SX, GX) >= 150) & (np.maximum(SX, GX) <= 250)),
        ({"offsets": "50:", "kill_shots": [1]}, (np.abs(GX - SX) >= 50) & (SHOT != 1)),
    ],
)
def test_what_is_left_is_read_at_its_place(tmp_path, kind, options, kept):
    path = tmp_path / "line.sgy"
    if kind == "files":
        path = [write_file(tmp_path / f"{k}.sgy", DATA[k == SHOT], sx=SX[k == SHOT], gx=RECEIVERS) for k in range(1, 6)]
    elif kind == "npz":
        rom.write_gathers(
            path := tmp_path / "a.npz", rom.Gathers(DATA.reshape(5, 8, -1), np.arange(20) / 250, SOURCES, RECEIVERS)
        )
    elif kind == "positions":
        write_file(path, DATA, record=SHOT, channel=CHANNEL)
        options = options | {"positions": "sources=100:50,receivers=100:25"}
    elif kind == "offsets":
        # The first record is at 0, even if it is left out.
        write_file(path, DATA, record=SHOT, channel=CHANNEL, offset=GX - SX)
        options = options | {"shot_spacing": 50} | ({"x_range": (50, 150)} if "x_range" in options else {})
    else:
        write_file(path, DATA, **(FIELDS if kind == "numbered" else {"sx": SX, "gx": GX}))
    gathers = rom.read_gathers(path, **options)
    if kind == "offsets":
        gathers = rom.Gathers(gathers.data, gathers.time, gathers.source_x + 100, gathers.receiver_x + 100)
    assert_holds(gathers, kept)


def test_the_numbers_are_the_headers_and_what_is_left_out_is_counted(path):
    write_file(path, DATA, **FIELDS | {"record": 106 - SHOT, "channel": CHANNEL + 40})
    gathers = rom.read_gathers(path, kill_shots="105", kill_channels=48)
    assert_holds(gathers, (SHOT != 1) & (CHANNEL != 8))
    assert [note.split(") ")[1] for note in gathers.notes] == [
        "105 left out 8 traces of 40.",
        "48 left out 4 traces of 32.",
    ]


def test_a_killed_trace_is_not_read_and_its_header_does_no_harm(path, monkeypatch):
    bad, read, rows = (SHOT == 2) & (CHANNEL == 3), TraceFile.read, []
    absurd = {"gy": 10**8, "receiver_elevation": 10**8, "source_depth": 10**7, "delay": 9000, "interval": 7, "units": 3}
    write_file(path, DATA, **FIELDS, **{word: value * bad for word, value in absurd.items()})
    monkeypatch.setattr(TraceFile, "read", lambda file, some: rows.extend(some) or read(file, some))
    assert_holds(rom.read_gathers(path, kill_channels="3@2"), ~bad)
    assert set(rows) == set(np.flatnonzero(~bad))


def test_a_killed_repeat_is_not_stacked(path):
    twice = {name: np.append(values, values[:8]) for name, values in FIELDS.items()}
    write_file(path, np.vstack([DATA, 3 * DATA[:8]]), **twice | {"record": np.arange(48) // 8 + 1})
    assert_holds(rom.read_gathers(path, kill_shots=6), SHOT > 0)


@pytest.mark.parametrize("options", [{"kill_shots": 1}, {"kill_channels": "1-2"}, {"offsets": ":100"}])
def test_positions_far_from_the_origin_stay_those_of_the_whole_line(path, options):
    random, corner, along = np.random.default_rng(0), 431_000 + 6_400_000j, np.exp(0.6j)
    ends = [corner + along * (x + 1j * random.normal(0, 0.3, x.size)) for x in (SOURCES, RECEIVERS)]
    source, receiver = 100 * ends[0][SHOT - 1], 100 * ends[1][CHANNEL - 1]
    points = {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag}
    write_file(path, DATA, **FIELDS | points, scalar=-100)
    whole = rom.open_gathers(path)
    part = rom.open_gathers(path, x_range=(whole.receiver_x[2], None), **options)
    np.testing.assert_allclose(part.receiver_x, whole.receiver_x[2:], atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"kill_shots": "2,105"}, "names record 105, .* the records run from 1 to 5"),
        ({"kill_channels": "3@9"}, "names channel 3@9, .* records run from 1 to 5 and the channels run from 1 to 8"),
        ({"records": "2", "kill_shots": "2"}, "kill_shots.* leaves no trace"),
        ({"records": []}, "leaves no trace"),
        ({"x_range": "0.1:0.3"}, "leaves no trace; the line runs from 100 to 300 m"),
        ({"offsets": (500, None)}, "leaves no trace; the offsets run from 0 to 200 m"),
        ({"offsets": "-200:-50"}, "no sign"),
        ({"records": [1.5]}, "whole numbers"),
    ],
)
def test_a_choice_that_names_or_leaves_nothing_is_refused(path, options, said):
    with pytest.raises(rom.InputError, match=said):
        rom.open_gathers(write_file(path, DATA, **FIELDS), **options)


@pytest.mark.parametrize("text", ["7,12-14", " 7; 12 \u2013 14;\r\n", "\ufeff007 012:014", "7\n12..14", "7, 12 to 14"])
def test_lists_are_read_as_they_are_typed(text):
    assert number_list("list", text) == number_list("list", [14, 7, 12, 13]) == (((7, 7), None), ((12, 14), None))


@pytest.mark.parametrize("text", ["", "101-18", "1,001", "1 001", "7;1 205", "7.5", "7-", "1-3-5", "7@2", "seven"])
def test_doubtful_lists_are_refused(text):
    with pytest.raises(rom.InputError, match="list"):
        number_list("list", text)


def test_ranges_are_read_as_they_are_typed():
    for text in "150:3000", " 150 , 3e3", "150-3000", "150..3000", "150.0 to 3000":
        assert metre_range("range", text) == (150, 3000)
    assert metre_range("range", "\u2212500:") == (-500, np.inf)
    for text in "3000", "3000:150", "1,5:20,5", "1:2:3", "nan:1", "1km:2km":
        with pytest.raises(rom.InputError, match="range"):
            metre_range("range", text)


def test_picks_of_killed_traces_are_left_out(path):
    traces = rom.open_gathers(write_file(path, DATA, **FIELDS), kill_shots=2, kill_channels="8@4").traces()
    left = picks_of(traces, rom.Picks(SX, GX, 0.001 * np.arange(1, 41)))
    assert np.rint(1000 * left.time).tolist() == [*range(1, 9), *range(17, 32), *range(33, 41)]
