"""Positions that are joined to the traces by record and channel: keyed tables and SPS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from seg2_files import write_seg2
from segy_files import LINE, noise, spread, write_file

import pylops_rom as rom

PLACED = spread()
RECORD, CHANNEL, SX, GX = PLACED["record"] + 100, PLACED["channel"], PLACED["sx"], PLACED["gx"]
SHUFFLED = np.random.default_rng(1).permutation(12)


@pytest.fixture
def records(path):
    return write_file(path, noise(12), record=RECORD, channel=CHANNEL)


def table(tmp_path, heading, *columns, rows=SHUFFLED):
    lines = [",".join(str(column[row]) for column in columns) for row in rows]
    (path := tmp_path / "geometry.csv").write_text("\n".join([heading, *lines]))
    return path


def assert_is_the_line(gathers, shots=slice(None)):
    assert_array_equal(gathers.data, LINE[shots])
    assert_allclose(gathers.offsets, (GX - SX).reshape(3, 4)[shots], atol=0.1)


@pytest.mark.parametrize("keys", ["FFID,Channel", "fldr,tracf", "Field record no.,Chan", "Shot,Trace number"])
def test_a_table_is_joined_on_its_keys(records, tmp_path, keys):
    assert_is_the_line(rom.read_gathers(records, positions=table(tmp_path, f"{keys},sx,gx", RECORD, CHANNEL, SX, GX)))


def test_a_table_may_list_more_than_the_file_holds(path, tmp_path):
    write_file(path, noise(12)[4:], record=RECORD[4:], channel=CHANNEL[4:])
    geometry = table(tmp_path, "ffid,chan,sx,gx", RECORD, CHANNEL, SX, GX)
    assert_is_the_line(rom.read_gathers(path, positions=geometry), slice(1, None))


def test_traces_that_a_table_lacks_are_left_out_with_a_warning_unless_they_are_killed(records, tmp_path):
    geometry = table(tmp_path, "ffid,chan,sx,gx", RECORD, CHANNEL, SX, GX, rows=range(8))
    with pytest.warns(rom.RomWarning, match="Left out 4 traces .* record 103, channel 1"):
        assert_is_the_line(rom.read_gathers(records, positions=geometry), slice(2))
    assert_is_the_line(rom.read_gathers(records, positions=geometry, kill_shots=103), slice(2))


def test_other_numbers_than_the_headers_are_paired_in_order(records, tmp_path):
    columns = "shot,channel,sx,gx", RECORD - 101, CHANNEL - 1, SX, GX
    assert_is_the_line(rom.read_gathers(records, positions=table(tmp_path, *columns, rows=range(12))))
    with pytest.warns(rom.RomWarning, match="paired in the order"):
        assert_is_the_line(rom.read_gathers(records, positions=table(tmp_path, *columns)))


def test_a_column_that_only_looks_like_a_key_changes_nothing(records, tmp_path):
    for labels in ["hammer 8 kg"] * 12, [8] * 12:
        assert_is_the_line(
            rom.read_gathers(records, positions=table(tmp_path, "source,sx,gx", labels, SX, GX, rows=range(12)))
        )
    (path := tmp_path / "a.csv").write_text("shot,sx,gx\n1,100,100\n2,150,125\n3,200,150\n4,,175")
    assert_is_the_line(rom.read_gathers(records, positions=path))


def test_one_key_is_enough_where_it_orders_the_rows(records, tmp_path):
    by_receiver = np.lexsort((-RECORD, CHANNEL))
    geometry = table(tmp_path, "ffid,sx,gx", RECORD, SX, GX, rows=by_receiver)
    assert_is_the_line(rom.read_gathers(records, positions=geometry))
    assert_is_the_line(rom.read_gathers(records, positions=table(tmp_path, "trace,sx,gx", range(1, 13), SX, GX)))


def test_a_list_of_records_beside_a_list_of_channels(records, tmp_path):
    (path := tmp_path / "a.csv").write_text("ffid,sx,channel,gx\n103,200,4,175\n101,100,3,150\n102,150,2,125\n,,1,100")
    assert_is_the_line(rom.read_gathers(records, positions=path))


def test_records_may_go_by_the_names_of_their_files(tmp_path):
    for number, data in zip((101, 102, 103), LINE, strict=True):
        write_seg2(tmp_path / f"Rec_{number:05}.sg2", data, SAMPLE_INTERVAL=0.004)
    geometry = table(tmp_path, "file,channel,sx,gx", [f"Rec_{k:05}.sg2" for k in RECORD], CHANNEL, SX, GX)
    assert_is_the_line(rom.read_gathers(tmp_path, positions=geometry))


@pytest.mark.parametrize(
    ("heading", "columns", "rows", "cause"),
    [
        ("ffid,chan,sx,gx", (RECORD + 50, CHANNEL, SX, GX), range(8), "records 151 to 152.*101 to 103"),
        ("ffid,chan,sx,gx", (RECORD.clip(max=102), CHANNEL, SX, GX), SHUFFLED, "two positions to channel . of record"),
        ("chan,sx,gx", (CHANNEL, SX, GX), SHUFFLED, "add a column of field records"),
        ("ffid,chan,sx,gx", ([*RECORD[:11], "1O3"], CHANNEL, SX, GX), range(12), "line 13, column 1"),
    ],
)
def test_keys_that_cannot_be_joined_are_refused(records, tmp_path, heading, columns, rows, cause):
    with pytest.raises(rom.FileFormatError, match=f"geometry.csv: .*{cause}"):
        rom.read_gathers(records, positions=table(tmp_path, heading, *columns, rows=rows))


def test_a_surveyors_z_is_a_height_and_a_streamers_a_depth(records, tmp_path):
    heading = "ffid,chan,sx,gx,source_z,receiver_z"
    gathers = rom.read_gathers(records, positions=table(tmp_path, heading, RECORD, CHANNEL, SX, GX, SX / 10, GX / 10))
    assert_allclose(gathers.topography([100, 200]), [10, 20])
    assert not gathers.receiver_z.any()
    gathers = rom.read_gathers(records, positions=table(tmp_path, heading, RECORD, CHANNEL, SX, GX, [6] * 12, [9] * 12))
    assert (gathers.source_z[0], gathers.receiver_z[0], gathers.topography) == (6, 9, None)


def point_card(kind, number, x, is_new, unit, index=1):
    name = f"{7:10.2f}{number:10.2f}  " if is_new else f"{'L-7':16}{number:8}"
    depth = 3 / unit * (kind == "S")
    middle = f"{index}{kind}1{0:4}{depth:4.1f}{0:4}{'':{8 if is_new else 6}}"
    return f"{kind}{name}{middle}{(4e5 + 0.8 * x) / unit:9.1f}{(5e6 - 0.6 * x) / unit:10.1f}{x / 10 / unit:6.1f}"


def relation_card(record, shot, index, channels, points, is_new):
    if is_new:
        head = f"X{1:6}{record:8}11{7:10.2f}{shot:10.2f}{index}{channels[0]:5}{channels[1]:5}1{7:10.2f}"
        return f"{head}{points[0]:10.2f}{points[1]:10.2f}1"
    head = f"X{'T1':6}{record:4}11{'L-7':16}{shot:8}{index}{channels[0]:4}{channels[1]:4}1{'L-7':16}"
    return f"{head}{points[0]:8}{points[1]:8}1"


def write_sps(folder, names=("a.sps", "a.rps", "a.xps"), is_new=True, unit=1.0, heading=(), pegs=(28, 25, 24, 20)):
    """The last shot was moved, and has the second one's point with another index. Each record has two relations."""
    shots = [(101, 11, 1, 100), (102, 12, 1, 150), (103, 12, 2, 200)]
    cards = [
        [point_card("S", point, x, is_new, unit, index) for _, point, index, x in shots],
        [point_card("R", point, x, is_new, unit) for point, x in zip(pegs, GX[:4], strict=True)],
        [
            relation_card(record, point, index, *part, is_new)
            for record, point, index, _ in shots[::-1]
            for part in (((4, 4), (20, 20)), ((1, 3), (pegs[0], pegs[2])))
        ],
    ]
    for name, lines in zip(names, cards, strict=True):
        with (folder / name).open("a", newline="\r\n") as file:
            print(*heading, *lines, sep="\n", file=file)
    return folder / names[2]


@pytest.mark.parametrize(("pegs", "name"), [((23, 22, 21, 20), "25 m (station 22)"), ((28, 25, 24, 20), "25 m")])
def test_sps_gives_station_numbers_if_they_are_even(records, tmp_path, pegs, name):
    gathers = rom.read_gathers(records, positions=write_sps(tmp_path, pegs=pegs))
    assert gathers.line.name(gathers.receiver_x[1]) == name


@pytest.mark.parametrize("is_new", [True, False], ids=["2.1", "1"])
@pytest.mark.parametrize(
    "names",
    [("a.sps", "a.rps", "a.xps"), ("L7.S01", "L7.R01", "L7.X01"), ("src.txt", "rcv.txt", "rel.txt"), ("a",) * 3],
)
def test_sps_is_joined_on_record_and_channel(records, tmp_path, is_new, names):
    write_sps(tmp_path, names, is_new)
    for name in *names, ".":
        assert_is_the_line(gathers := rom.read_gathers(records, positions=tmp_path / name))
    assert_allclose(gathers.topography(gathers.receiver_x), GX[:4] / 10)
    assert_allclose(gathers.line.to_map(gathers.source_x[0]), [400_080, 4_999_940], atol=0.1)
    assert gathers.source_z.tolist() == [3, 3, 3]


@pytest.mark.parametrize("card", ["H20 Description of grid units   FEET", "H201Factor to meter             0.3048"])
def test_sps_in_feet(records, tmp_path, card):
    assert_is_the_line(rom.read_gathers(records, positions=write_sps(tmp_path, unit=0.3048, heading=[card])))


def test_the_files_of_another_line_do_not_stand_in(records, tmp_path):
    write_sps(tmp_path, ("line2.s", "line2.r", "line2.x"), unit=2.0)
    relations = write_sps(tmp_path, ("line1.s", "line1.r", "line1.x"))
    assert_is_the_line(rom.read_gathers(records, positions=relations))
    with pytest.raises(rom.FileFormatError, match=r"may be in line1\.s or in line2\.s"):
        rom.read_gathers(records, positions=tmp_path)
    (tmp_path / "line1.r").unlink()
    with pytest.raises(rom.FileFormatError, match="SPS, but its folder has no file of receiver points"):
        rom.read_gathers(records, positions=relations)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("a.rps", "24.00", "23.00", r"line 2 of the SPS file a\.xps needs the receiver point"),
        ("a.sps", "11.00", "10.00", "source point 11 of line 7"),
        ("a.sps", "400120.0", "4001?0.0", r"line 2 of the SPS file a\.sps holds '4001\?0.0' for the east"),
        ("a.rps", " 4999895.0  17.5", "", r"line 4 of the SPS file a\.rps is cut short"),
    ],
)
def test_damaged_sps_is_refused_with_the_place(records, tmp_path, name, old, new, cause):
    relations = write_sps(tmp_path)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    with pytest.raises(rom.FileFormatError, match=cause):
        rom.read_gathers(records, positions=relations)
