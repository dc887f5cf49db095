"""Logs and check shots from tables and LAS files, against the numbers that were put in."""

import sys

import numpy as np
import pytest

import pylops_rom as rom
from pylops_rom.io.wells.reader import as_wells

pytestmark = pytest.mark.filterwarnings("error")

FOOT = 0.3048
Z = 500 + 0.5 * np.arange(40)
VELOCITY = 2000 + 10.0 * np.arange(40)
STATIONS = np.linspace(0, 8000, 5)


def survey(**options):
    return rom.Gathers(np.ones((5, 5, 2)), [0.0, 0.004], STATIONS, **options)


LEVEL, SEA = survey(), survey(source_z=6.0, receiver_z=8.0)
HILL = survey(topography=rom.Topography([0.0, 8000.0], [280.0, 320.0]))


def table(folder, header, *columns):
    path = folder / "well.csv"
    rows = zip(*np.broadcast_arrays(*columns), strict=True)
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), encoding="utf-8")
    return path


def las(folder, curves=None, header=("LMF. GL",), wrap=False):
    curves = curves or {"DEPT.M": Z, "GR.GAPI": 60 + 0 * Z, "DT.US/F": 1e6 * FOOT / VELOCITY}
    rows = [[f"{value:.6f}" for value in row] for row in zip(*curves.values(), strict=True)]
    lines = ["~Version", "VERS. 2.0 :", f"WRAP. {'YES' if wrap else 'NO'} :", "~Well", "NULL. -999.25 :", "WELL. A-1 :"]
    lines += ["~Parameter", *(f"{item} :" for item in header), "~Curve", *(f"{name} :" for name in curves), "~ASCII"]
    lines += [row[0] + ("\n" if wrap else " ") + " ".join(row[1:]) for row in rows]
    path = folder / "well.las"
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def assert_is_the_log(well, z=Z):
    np.testing.assert_allclose(well.z, z, atol=1e-5)
    np.testing.assert_allclose(well.velocity, VELOCITY, rtol=1e-6)
    assert well.datum is None


@pytest.mark.parametrize(
    ("header", "z", "values"),
    [
        ("x,z,velocity", Z, VELOCITY),
        ("x,z,velocity", -Z, VELOCITY),
        ("X (m),Depth (ft),Vp (ft/s)", Z / FOOT, VELOCITY / FOOT),
        ("position,depth in km,v [km/s]", Z / 1e3, VELOCITY / 1e3),
        ("x,depth,DT (µs/ft)", Z, 1e6 * FOOT / VELOCITY),
        ("x,depth_m,slowness_us_per_m", Z[::-1], 1e6 / VELOCITY[::-1]),
    ],
)
def test_a_table_gives_its_log_in_si_units(tmp_path, header, z, values):
    (well,) = rom.read_wells(table(tmp_path, header, 4500, z, values), HILL)
    assert_is_the_log(well)
    assert (well.x == 4500).all()


@pytest.mark.parametrize(
    ("name", "scale"), [("owt", 1), ("OWT", 1e3), ("twt", 2), ("Two-way time (ms)", 2e3), ("time (two way) [s]", 2)]
)
def test_check_shots_become_one_way_seconds(tmp_path, name, scale):
    time = np.array([0.3, 0.55, 0.75])
    (well,) = rom.read_wells(table(tmp_path, f"depth,vint,{name}", [500, 1000, 1600], 1667, scale * time), x=10)
    np.testing.assert_allclose(well.time, time)


def test_a_table_of_layers_keeps_its_steps(tmp_path):
    (well,) = rom.read_wells(table(tmp_path, "x,z,v", 0, [0, 50, 50, 900], [1600, 1600, 2500, 2500]))
    np.testing.assert_allclose(well.interval_velocity, [1600, 2500])


def test_wells_are_told_apart_by_name_or_by_position(tmp_path):
    columns = np.repeat([6000, 2000], 40), np.tile(Z, 2), np.tile(VELOCITY, 2)
    named = rom.read_wells(table(tmp_path, "well,x,z,v", np.repeat(["B 2", "A-1"], 40), *columns))
    assert [well.name for well in named] == ["B 2", "A-1"]
    for wells in named, rom.read_wells(table(tmp_path, "x,z,v", *columns)):
        assert [well.x[0] for well in wells] == [6000, 2000]
        assert_is_the_log(wells[1])
    (deviated,) = rom.read_wells(table(tmp_path, "x,z,v", Z.round(), Z, VELOCITY))
    np.testing.assert_array_equal(deviated.x, Z.round())


def test_map_coordinates_are_projected_on_the_line(tmp_path):
    line = survey(line=rom.MapLine(np.arctan2(3, 4), 1000.0))

    def at(position, aside):
        east, north = 0.8 * position - 0.6 * (1000 + aside), 0.6 * position + 0.8 * (1000 + aside)
        return las(tmp_path, header=["LMF. GL", f"XCOORD.M {east}", f"YCOORD.FT {north / FOOT}"])

    np.testing.assert_allclose(rom.read_wells(at(3000, 40), line)[0].x, 3000)
    with pytest.warns(rom.RomWarning, match="400 m to its side"):
        rom.read_wells(at(3000, 400), line)
    with pytest.raises(rom.InputError, match=r"well\.las: A-1 lies up to 2000 m to the side"):
        rom.read_wells(at(3000, 2000), line)
    with pytest.raises(rom.InputError, match="at 9000 m, beyond the line"):
        rom.read_wells(at(9000, 0), line)
    with pytest.raises(rom.InputError, match="give the survey"):
        rom.read_wells(at(3000, 0))


@pytest.mark.parametrize(
    "curves",
    [
        {"DEPT.F": Z / FOOT, "DTS.US/F": 300 + 0 * Z, "X_ACC.G": 0 * Z, "DTCO.US/M": 1e6 / VELOCITY},
        {"DEPTH.M": Z[::-1], "VP.KM/S": VELOCITY[::-1] / 1e3},
        {
            "MD.M": 1.2 * Z,
            "TVD.M": Z,
            "DT.US/F": -999.25 + 0 * Z,
            "DT_S.US/F": 300 + 0 * Z,
            "DT_EDIT.USEC/FT": 1e6 * FOOT / VELOCITY,
        },
    ],
)
@pytest.mark.parametrize("wrap", [False, True])
def test_las_gives_its_log_in_si_units(tmp_path, curves, wrap):
    assert_is_the_log(rom.read_wells(las(tmp_path, curves, wrap=wrap), x=0)[0])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_las_reads_alike_however_it_was_saved(tmp_path, encoding):
    head, data = las(tmp_path).read_text().replace("US/F", "µs/ft").split("~ASCII")
    path = tmp_path / "saved.txt"
    path.write_text(f"{head}\n~ASCII{data.replace('.', ',')}\n\n", encoding=encoding, newline="\r\n")
    assert_is_the_log(rom.read_wells(path, x=0)[0])


def test_nulls_leave_a_gap(tmp_path):
    values = np.where((Z > 504) & (Z < 510), -999.25, VELOCITY)
    for path in las(tmp_path, {"DEPT.M": Z, "VP.M/S": values}), table(tmp_path, "z,v", Z, values):
        (well,) = rom.read_wells(path, x=0)
        np.testing.assert_array_equal(well.z, Z[values > 0])
        assert well.z[:-1][np.isnan(well.interval_velocity)].tolist() == [504]


@pytest.mark.parametrize(
    ("header", "line", "height"),
    [
        (["EKB.M 306", "EGL.M 300"], LEVEL, 6),
        (["EKB.M 306", "EGL.M 300"], None, 6),
        (["EKB.M 306", "EGL.M 302"], HILL, 6),
        (["EKB.FT 1000"], HILL, 4.8),
        (["LMF. DF", "EKB.M 306", "EDF.M 305", "EGL.M 300"], LEVEL, 5),
        (["PDAT. Ground level", "APD.M 7"], LEVEL, 7),
        (["PDAT. MSL", "APD.M 31"], SEA, 31),
        (["KB. 100 ft", "GL.M -90"], LEVEL, 30.48),
        (["EKB.M 25", "EGL.M 90"], SEA, 25),
        (["EKB.M -385", "EGL.M -390"], LEVEL, 5),
        (["LMF. MSL", "EKB.M 306", "EGL.M 300"], LEVEL, -300),
    ],
)
def test_depths_count_from_the_surface(tmp_path, header, line, height):
    assert_is_the_log(rom.read_wells(las(tmp_path, header=header), line, x=4000)[0], Z - height)


def test_a_tables_elevations_are_in_the_unit_of_its_depths(tmp_path):
    path = table(tmp_path, "x,tvd (ft),v (m/s),kb,gl", 4000, Z / FOOT, VELOCITY, 1020, 1000)
    assert_is_the_log(rom.read_wells(path, LEVEL)[0], Z - 20 * FOOT)


def test_subsea_depths_may_point_up(tmp_path):
    path = table(tmp_path, "x,md,tvdss,v", 4000, 1.1 * Z, 300 - Z, VELOCITY)
    assert_is_the_log(rom.read_wells(path, HILL)[0])


@pytest.mark.parametrize(
    ("header", "line", "doubt"),
    [
        (["EKB.M 0", "EGL.M 0"], SEA, "have no datum"),
        (["EKB.M 25"], LEVEL, "taken to be at sea level"),
        (["EKB.M 106", "EGL.M 100"], HILL, "ground is at 300 m"),
        (["EKB.M 25", "EGL.M 90"], LEVEL, "taken to be at sea level"),
        (["EKB.M 50", "EGL.M 44"], SEA, "seems to be at sea"),
    ],
)
def test_a_doubtful_datum_is_warned_of_until_it_is_given(tmp_path, header, line, doubt):
    path = las(tmp_path, header=header)
    with pytest.warns(rom.RomWarning, match=doubt):
        rom.read_wells(path, line, x=4000)
    assert_is_the_log(as_wells(f"{path}@4000,datum={308 if line is HILL else 8}", line)[0], Z - 8)


def test_an_elevation_is_refused_on_ground_that_has_none(tmp_path):
    path = las(tmp_path, header=["EKB.M 306"])
    for given in f"{path}@4000", rom.read_wells(path, x=4000):
        with pytest.raises(rom.InputError, match="no known elevation; give the height"):
            as_wells(given, LEVEL)
        assert_is_the_log(as_wells(given, HILL)[0], Z - 6)


def test_subsea_depths_under_a_high_rig_are_refused_on_ground_with_no_elevation(tmp_path):
    with pytest.raises(rom.InputError, match="no known elevation"):
        rom.read_wells(table(tmp_path, "x,tvdss,v,kb", 4000, Z, VELOCITY, 306), LEVEL)


def test_wells_and_paths_may_be_mixed(tmp_path):
    path = table(tmp_path, "z,v", Z, VELOCITY).rename(tmp_path / "a@1")
    wells = as_wells([rom.Well(10.0, Z, VELOCITY), f"{path}@20.5"], rom.Picks([0.0], [50.0], [0.1]))
    assert [well.x[0] for well in wells] == [10, 20.5]
    assert as_wells(None, LEVEL) == ()
    for given, cause in (f"{path}@20,5", "is not a position"), (path, "does not say where"), (3, "not a int"):
        with pytest.raises(rom.InputError, match=cause):
            as_wells(given, LEVEL)


@pytest.mark.parametrize(
    ("header", "values", "doubt"),
    [
        ("z,time", Z / 2000, "one-way"),
        ("z,dt", 1e6 / VELOCITY, "read in us/m"),
        ("z,v", VELOCITY / 1e3, "read in km/s"),
        ("z,v", np.where(Z == 505, 99999, VELOCITY), "Skipped 1 value"),
        ("KB 25 m above sea level\nz,v", VELOCITY, "no datum"),
    ],
)
def test_a_guess_is_warned_of(tmp_path, header, values, doubt):
    with pytest.warns(rom.RomWarning, match=doubt):
        (well,) = rom.read_wells(table(tmp_path, header, Z, values), x=0)
    assert np.nanmedian(well.interval_velocity) == pytest.approx(2100, rel=0.06)


@pytest.mark.parametrize(
    ("header", "values", "cause"),
    [
        ("z,density", VELOCITY, "no velocities or times"),
        ("z,dt", 170, "add us/ft or us/m"),
        ("z,v (km/s)", VELOCITY, "no rock has"),
        ("z,owt", np.where(Z == 505, 0.1, Z / 2000), "does not increase from 504.5 to 505 m"),
        ("z,v", np.where(Z == 505, 2000, -999.25), "fewer than two depths"),
    ],
)
def test_a_bad_table_is_refused_in_one_line(tmp_path, header, values, cause):
    with pytest.raises(rom.InputError, match=rf"^\S+well\.csv: .*{cause}.*$"):
        rom.read_wells(table(tmp_path, header, Z, values), x=0)


@pytest.mark.parametrize(
    "damage", [lambda text: text[:-14], lambda text: text.replace("GR.GAPI :\n", ""), lambda text: text[:130]]
)
def test_damaged_las_is_refused_in_one_line(tmp_path, damage, capsys):
    path = las(tmp_path)
    path.write_text(damage(path.read_text()))
    with pytest.raises(rom.FileFormatError, match=r"^\S+well\.las: .*export it again.*$"):
        rom.read_wells(path, x=0)
    assert not capsys.readouterr().err


def test_las_without_lasio_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "lasio", None)
    with pytest.raises(rom.FileFormatError, match=r"pylops-rom\[wells\]"):
        rom.read_wells(las(tmp_path), x=0)
