import pytest
from numpy.testing import assert_allclose

import pylops_rom as rom

GROUND = rom.Topography([-4.0, 0.0, 4.0, 8.0], [101.0, 100.5, 100.0, 99.0])
PICKS = rom.Picks(
    [-4.0, -4.0, 8.0], [0.0, 4.0, 4.0], [0.0105, 0.02125, 0.011], uncertainty=0.0005, delay=0.04, topography=GROUND
)
SGT = "3 # points\n#x y\n0 10\n4 11\n-4 9\n2 # measurements\n#s g t\n3 1 0.0105\n3 2 0.02125\n"


def read(tmp_path, name, text, encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return rom.read_picks(tmp_path / name)


def assert_first_two(picks):
    assert_allclose([picks.source_x, picks.receiver_x, picks.time], [[-4, -4], [0, 4], [0.0105, 0.02125]])


@pytest.mark.parametrize("suffix", [".csv", ".sgt"])
def test_picks_come_back_as_they_were_written(tmp_path, suffix):
    rom.write_picks(path := (tmp_path / "picks").with_suffix(suffix), PICKS)
    back = rom.read_picks(path)
    for name in "source_x", "receiver_x", "time", "uncertainty", "delay":
        assert_allclose(getattr(back, name), getattr(PICKS, name))
    assert_allclose(back.topography(GROUND.x), GROUND.elevation)


def test_the_sgt_file_is_laid_out_as_pygimli_reads_it(tmp_path):
    rom.write_picks(tmp_path / "picks.sgt", rom.Picks([-4.0], [0.0], [0.0105], uncertainty=0.001, topography=GROUND))
    lines = [line.split("#")[0].strip() or line for line in (tmp_path / "picks.sgt").read_text().splitlines()]
    assert lines == ["2", "#x y", "-4 101", "0 100.5", "1", "#s g t err", "1 2 0.0105 0.001"]


@pytest.mark.parametrize(
    "text",
    [
        "source_x,receiver_x,time_s\n-4,0,0.0105\n-4,4,0.02125\n",
        "source_x,receiver_x_m,time_ms\nm,m,ms\n-4,0,10.5\n-4,4,21.25\n",
        "time (ms),uncertainty,source_x,receiver_x\n10.5,,-4,0\n21.25,,-4,4\n",
        "Line 3\r\n\r\nShot X (m);Geophone X (m);First break (ms)\r\n-4;0;10,5\r\n-4;4;21,25\r\n",
        "-4 0 0.0105\n-4 4 0.02125\n",
        "t\tgx\tsx\tquality\n0.0105\t0\t-4\tgood\n\t2\t-4\tnone\n-1\t3\t-4\tnone\n0.02125\t4\t-4\tfair\n",
        "source_x,receiver_x,time,error\n-4,0,0.0105,\n-4,2,NaN,\n-4,4,0.02125,0.001\n",
    ],
    ids=["plain", "unit twice", "emptied column", "spreadsheet", "unnamed", "unpicked rows", "edited"],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tables_from_elsewhere(tmp_path, text, encoding):
    assert_first_two(read(tmp_path, "picks.txt", text, encoding))


@pytest.mark.parametrize(
    "text",
    [
        SGT,
        "3\n# x y z\n0\t0\t10\n4\t0\t11\n-4\t0\t9\n3\n"
        "# g s err t valid\n1 3 1e-3 1.05e-2 1\n1 2 1 1 0\n2 3 1e-3 2.125e-2 1\n0\n",
        SGT.replace("#s g t", "# s g t/ms").replace("0.0105", "10.5").replace("0.02125", "21.25").replace("\n", "\r\n"),
    ],
    ids=["plain", "as pyGIMLi saves it", "milliseconds"],
)
def test_sgt_files_from_elsewhere(tmp_path, text):
    assert_first_two(picks := read(tmp_path, "picks.sgt", text))
    assert picks.topography([-4, 0, 4]).tolist() == [9, 10, 11]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("p.sgt", SGT[:-12], "announces 2 measurements but holds 1"),
        ("p.sgt", SGT.replace("3 2 0", "3 7 0"), "receiver 7, but the file lists only the points 1 to 3"),
        ("p.sgt", SGT.replace("3 # points", "2"), "line 5 should hold the number of measurements"),
        ("p.sgt", SGT.replace("0.0105", "soon"), "line 8 holds"),
        ("p.csv", "shot,channel,time\n1,1,0.01\n1,2,0.02\n", "no column of source_x"),
        ("p.csv", "source_x,receiver_x,time\n0,,0.01\n0,2,0.02\n0,3,0.03\n", "line 2, column 2 is empty"),
        ("p.csv", "source_x,receiver_x,time\n0,1,-1\n0,2,-1\n", "holds no picks"),
    ],
)
def test_damaged_files_are_refused_with_the_place(tmp_path, name, text, cause):
    with pytest.raises(rom.FileFormatError, match=f"{name}: .*{cause}"):
        read(tmp_path, name, text)


def test_an_uncertainty_with_no_unit_has_that_of_the_time(tmp_path):
    picks = read(tmp_path, "picks.csv", "source_x,receiver_x,time (ms),error\n-4,0,10.5,0.5\n")
    assert picks.uncertainty.tolist() == [0.0005]


def test_a_topography_that_misses_part_of_the_line_is_warned_of(tmp_path):
    (path := tmp_path / "picks.csv").write_text("0,100,0.1\n")
    with pytest.warns(rom.RomWarning, match="covers 20 to 120 m of a line from 0 to 100 m"):
        rom.read_picks(path, topography=rom.Topography([20, 120], [5, 8]))
