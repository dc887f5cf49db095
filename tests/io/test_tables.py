"""Positions and wavelets that the user gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from segy_files import LINE, noise, spread, write_file, write_line

from pylops_rom.errors import FileFormatError, InputError, RomWarning
from pylops_rom.io import parse_wavelet, read_gathers, read_wavelet

PER_TRACE = "source_x,receiver_x\n" + "".join(f"{s},{r}\n" for s in (0, 20, 40) for r in (5, 15, 25, 35))
WAVELET = "time,amplitude\n-0.004,0.25\n0.000,1500.5\n0.004,-2\n"


def saved(folder, content, name="table.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def assert_placed(gathers):
    assert_array_equal(gathers.data, LINE)
    assert_allclose(gathers.source_x, [0, 20, 40])
    assert_allclose(gathers.receiver_x, [5, 15, 25, 35])


@pytest.mark.parametrize("numbers", [{}, {"channel": np.arange(12) + 1}, {"channel": 0}, {"record": 0, "channel": 0}])
@pytest.mark.parametrize("positions", [([0, 20, 40], [5, 15, 25, 35]), "sources=0:20:3, receivers=5:10"])
def test_positions_follow_records_and_channels(path, positions, numbers):
    assert_placed(read_gathers(write_line(path, sx=0, gx=0, **numbers), positions=positions))


def test_missing_channel_leaves_a_gap(path):
    fields = {name: np.delete(spread()[name], 4) for name in ("record", "channel")}
    write_file(path, np.delete(noise(12), 4, axis=0), **fields)
    gathers = read_gathers(path, positions="sources=0:20,receivers=5:10")
    assert_array_equal(np.flatnonzero(~gathers.live), [4])


def test_offsets_move_with_the_source(path):
    gathers = read_gathers(write_line(path, units=3), positions="sources=100:20,offsets=-50:-10")
    assert_array_equal(gathers.offsets[gathers.live], [-80, -70, -60, -50] * 3)


@pytest.mark.parametrize(
    "table",
    [
        PER_TRACE,
        "Line 7\n\nReceiver X (km);Shot X (km)\n0,005;0\n0,015;0,02\n0,025;0,04\n0,035;\n",
        "sx\tgx\n0\t5\n20\t15\n40\t25\n\t35\n".encode("utf-16"),
        "crew,note,sx,gx\nA,wet,0,5\nA,dry,20,15\nB,dry,40,25\nB,wet,,35\nTotal,,60,80\n",
    ],
)
def test_positions_from_a_table(path, tmp_path, table):
    assert_placed(read_gathers(write_line(path, sx=0, gx=0), positions=saved(tmp_path, table)))


def test_station_table_gives_map_coordinates_and_depths(path, tmp_path):
    table = saved(tmp_path, "easting,northing,depth\n100,200,1\n103,204,2\n106,208,3\n")
    gathers = read_gathers(write_file(path, noise(9)), positions=table)
    assert_allclose(gathers.line.to_map(gathers.source_x), [[100, 103, 106], [200, 204, 208]])
    assert_array_equal(gathers.receiver_z, [1, 2, 3])


@pytest.mark.parametrize(
    ("positions", "cause"),
    [
        (([0, 20], [5, 15, 25, 35]), "2 sources and 4 receivers, but the headers have 3 records"),
        ("sources=0:20", "neither a file nor"),
        ("absent.csv", "^absent.csv: there is no such file"),
        (5, "a pair"),
    ],
)
def test_positions_that_do_not_fit_are_refused(path, positions, cause):
    with pytest.raises(InputError, match=cause):
        read_gathers(write_line(path), positions=positions)


def test_table_without_position_columns_says_which_are_needed(path, tmp_path):
    with pytest.raises(FileFormatError, match=r"table\.csv.*source_x and receiver_x"):
        read_gathers(write_line(path), positions=saved(tmp_path, "1,2,3\n4,5,6\n"))


@pytest.mark.parametrize(
    "table",
    [
        WAVELET,
        WAVELET.replace("\n", "\r\n").encode("utf-8-sig"),
        WAVELET.replace("\n", "\r"),
        WAVELET.replace(",", "\t").encode("utf-16"),
        WAVELET.encode("utf-16-le"),
        "sep=;\n" + WAVELET.replace(",", ";").replace(".", ","),
        WAVELET.replace("-", "\N{MINUS SIGN}"),
        WAVELET.split("\n", 1)[1],
        "Signature,\ninterval,0.004\n\n" + WAVELET + ",\n,\n",
        "# time_s amplitude\n-4e-3   2.5e-1\n 0 1500.5\n# peak\n4D-3 -2\n",
        "Ricker 25 Hz\ntime (ms)  amplitude\n-4 0.25\n0 1500.5\n4 -2\n",
        'Amplitude,Time [ms]\n"0.25",-4\n"1,500.5",0\n-2,4\n',
        "n;Zeit (µs);Amplitude\n1;-4000;0,25\n2;0;1.500,5\n3;4000;-2\n".encode("cp1252"),
        ",time,amplitude\n,ms,Pa\n,4,-2\n,0,1500.5\n,-4,0.25\n",
    ],
)
def test_wavelet_reads_the_same_however_it_was_saved(tmp_path, table):
    wavelet = read_wavelet(saved(tmp_path, table))
    assert_allclose(wavelet.time, [-0.004, 0, 0.004], atol=1e-15)
    assert_array_equal(wavelet.amplitude, [0.25, 1500.5, -2])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (WAVELET.replace("-0.004", "#DIV/0!"), "line 2, column 1 holds '#DIV/0!'"),
        (WAVELET.replace("-0.004", "about 0"), "line 2, column 1 holds 'about 0'"),
        (WAVELET.replace("1500.5", ""), "line 3, column 2 is empty"),
        (WAVELET + "0.02,1\n", "evenly spaced"),
        ("time;amplitude\n0;1,234\n1;2,500\n", "decimals or thousands"),
        ("amplitude\n1,5\n2,5\n", "1 column"),
        ("time,amplitude\n", "no rows"),
        (b"PK\x03\x04\0\0workbook", "CSV"),
    ],
)
def test_bad_wavelet_table_is_refused_with_the_place(tmp_path, table, cause):
    with pytest.raises(InputError, match=rf"table\.csv: .*{cause}"):
        read_wavelet(saved(tmp_path, table))


def test_times_that_look_like_milliseconds_warn(tmp_path):
    with pytest.warns(RomWarning, match="milliseconds"):
        read_wavelet(saved(tmp_path, "0 1\n4 2\n8 1\n"))


def test_wavelet_from_one_trace(path):
    wavelet = parse_wavelet(str(write_file(path, noise(1), delay=-40)))
    assert_allclose(wavelet.time, -0.04 + 0.004 * np.arange(20), atol=1e-15)
    assert_array_equal(wavelet.amplitude, noise(1)[0])


def test_wavelet_from_many_traces_is_refused(path):
    with pytest.raises(FileFormatError, match="12 traces"):
        read_wavelet(write_line(path))


@pytest.mark.parametrize(
    ("text", "peak", "centre"),
    [("ricker:6", 6, 0), ("Ricker:25@0.1", 25, 0.1), ("gaussian:2e-2@-0.5", 1 / (2 * np.pi * 0.02), -0.5)],
)
def test_described_wavelets(text, peak, centre):
    wavelet = parse_wavelet(text)
    assert wavelet.peak_frequency == pytest.approx(peak, rel=0.01)
    assert wavelet.centre == pytest.approx(centre, abs=1e-12)


@pytest.mark.parametrize("text", ["ricker", "ricker:", "ricker:-3", "ricker:6@", "ricker:6@nan", "ormsby:5", ""])
def test_bad_description_lists_the_forms(text):
    with pytest.raises(InputError, match="ricker:HZ"):
        parse_wavelet(text)
