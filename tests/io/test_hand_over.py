"""Grids, conversions to time, statics and formats, against closed forms and other readers."""

import csv
from dataclasses import replace

import numpy as np
import pytest
import segyio
import xarray
from mapped import cdp_at, on_map, write_mapped
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import netcdf_file

import pylops_rom as rom
from pylops_rom.survey.stations import StationTable

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")

X, Z = 3.7 + 30.4603 * np.arange(20), 10.1695 * np.arange(60)
TOP, GRADIENT = 600.0, 4.0
GUN = rom.airgun_wavelet(4, 20, start=-0.0137)


def plane(x, z):
    return 1500 + 0.3 * np.asarray(x)[:, None] + 0.8 * np.asarray(z)


def sloping(step=1.0):
    """A gradient below ground that falls from 310 m by one in twenty."""
    x, z = np.arange(0, 601, 20.0), np.arange(0, 301, step)
    return rom.VelocityModel(TOP + GRADIENT * np.maximum(z - x[:, None] / 20, 0), x, z, datum=310.0, ground=x / 20)


def saved(line=None, start=0.0):
    velocity = plane(X, Z)
    fields = {"epsilon": velocity / 1e4, "delta": velocity / 2e4, "uncertainty": velocity / 50}
    evidence = {"trusted_depth": 200 + X / 2, "source_wavelet": replace(GUN, notes=("It is a test.",))}
    return rom.SavedModel(velocity, start + X, Z, line or rom.MapLine(), **fields, **evidence)


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return rom.read_gathers(write_mapped(tmp_path_factory.mktemp("mapped") / "shots.sgy")).line


def test_the_round_grid_is_finer_covers_the_old_one_and_keeps_every_field():
    model = rom.regrid(saved())
    assert_array_equal(model.x, np.arange(0, 601, 25))
    assert_array_equal(model.z, np.arange(0, 601, 10))
    expected = plane(np.clip(model.x, X[0], X[-1]), np.minimum(model.z, Z[-1]))
    for name, share in {"velocity": 1, "epsilon": 1e-4, "delta": 5e-5, "uncertainty": 0.02}.items():
        assert_allclose(getattr(model, name), share * expected)
    assert_allclose(model.trusted_depth[1:-1], 200 + model.x[1:-1] / 2)
    assert rom.regrid(model) is model


@pytest.mark.parametrize("step", [30.0, 12.5, 37.5, 0.00025])
def test_a_step_that_is_round_already_is_kept(step):
    model = rom.VelocityModel(np.full((9, 9), 900.0), 7 + step * np.arange(9), step * np.arange(9))
    assert rom.regrid(model) is model


def test_coarse_cells_keep_the_vertical_traveltime_of_thin_beds():
    z = np.arange(0, 401.0)
    coarse = rom.regrid(rom.VelocityModel([np.where(z % 4 < 2, 1500.0, 4500.0)], [0], z), 20)
    assert_allclose(coarse.velocity[0, 1:-1], 2 / (1 / 1500 + 1 / 4500), rtol=1e-9)


def test_a_new_grid_follows_the_ground():
    model = rom.regrid(sloping(), (12.5, 0.8))
    assert_allclose(model.ground, model.x / 20)
    below = np.maximum(model.z - model.ground[:, None], 0)
    assert_allclose(model.velocity[:, :-2], TOP + GRADIENT * below[:, :-2])


def test_the_grid_may_follow_the_cdps_of_the_input(line, tmp_path):
    rom.write_model(tmp_path / "model.sgy", rom.regrid(saved(line, line.origin), "cdp,5"))
    with segyio.open(tmp_path / "model.sgy", ignore_geometry=True) as file:
        cdp, east, north, scalar = (file.attributes(byte)[:] for byte in (21, 181, 185, 71))
        assert_array_equal(cdp, np.arange(1001, 1049))
        assert_allclose((east + 1j * north) / -scalar, on_map(12.5 * (cdp - 1001)), atol=0.03, rtol=0)
        assert_array_equal(file.samples, np.arange(0, 601, 5))
        assert_allclose(file.trace[10][:-1], plane([125], file.samples[:-1])[0], rtol=1e-5)


@pytest.mark.parametrize("grid", ["cdp", "5,cdp", "0", "1,2,3", "fine", "", "1e-9"])
def test_a_grid_that_cannot_be_had_is_refused_by_name(grid):
    with pytest.raises(rom.RomError, match="--grid"):
        rom.regrid(saved(), grid)


@pytest.mark.parametrize("z", [[0.0, 250.0], np.arange(0, 251, 2.5)], ids=["one cell", "many"])
def test_velocity_in_time_is_that_of_a_gradient(z):
    model = rom.VelocityModel([TOP + GRADIENT * np.array(z)], [0], z)
    interval, rms = (rom.velocity_in_time(model, kind, interval=0.01) for kind in ("interval", "rms"))
    growth = GRADIENT * rms.time[1:-1]
    assert rms.time[-2] < 2 / GRADIENT * np.log(1600 / TOP) <= rms.time[-1]
    assert_allclose(interval.velocity[0, 1:-1], TOP * np.exp(growth / 2))
    assert_allclose(rms.velocity[0, :-1], TOP * np.sqrt(np.append(1, np.expm1(growth) / growth)))


def test_rms_velocity_in_shale_is_that_of_moveout_and_interval_velocity_is_vertical():
    model = rom.VelocityModel([[2000.0, 2000.0]], [0], [0, 1000], epsilon=0.2, delta=0.105)
    assert_allclose(rom.velocity_in_time(model, "rms").velocity, 2200)
    assert_allclose(rom.velocity_in_time(model).velocity, 2000)
    assert rom.velocity_in_time(model).time[-1] == pytest.approx(1)


def test_datum_statics_are_those_of_a_gradient_under_a_slope():
    ground = rom.Topography([0, 600], [310, 280])
    picks = rom.Picks([110.0, 110.0], [250.0, 575.0], [0.1, 0.2], source_z=12.0, topography=ground)
    statics = rom.datum_statics(sloping(), picks, datum=300.0, replacement_velocity=1000.0)
    elevation, hole = 310 - np.array([110, 250, 575]) / 20, np.array([12, 0, 0])
    removed = np.log(1000 / (TOP + GRADIENT * hole)) / GRADIENT  # The base is 100 m deep.
    assert statics.is_shot.tolist() == [True, False, False]
    assert_allclose(statics.base(statics.x), elevation - 100, atol=1e-3)
    assert_allclose(statics.datum_static, (300 - elevation + 100) / 1000 - removed, atol=1e-7)


def test_statics_flatten_a_level_reflector_and_time_on_the_datum_agrees():
    x, z = np.arange(0, 401, 20.0), np.arange(0, 121, 0.1)
    ground, base = 5 + 5 * np.sin(x / 50), 25 + 8 * np.cos(x / 70)
    model = rom.VelocityModel(np.where(z < base[:, None], 500.0, 2000.0), x, z, datum=200.0, ground=ground)
    statics = rom.datum_statics(model, datum=190.0, replacement_velocity=2000.0)
    echo = 2 * ((base - ground) / 500 + (100 - base) / 2000)  # Of a reflector at elevation 100 m.
    assert np.ptp(echo) > 0.04
    assert_allclose(echo + 2 * statics.total, 2 * 90 / 2000, atol=3e-4)
    assert_allclose(rom.velocity_in_time(model, "rms", statics=statics).velocity, 2000, rtol=1e-5)


def test_the_table_gives_each_station_its_number_and_takes_out_its_delay(line, tmp_path):
    at, model = np.array([125.0, 100.0, 150.0]), sloping()
    table = StationTable(
        np.array([True, False, False]), line.origin + at, 310 - at / 20, np.zeros(3), np.array([0.003, -0.001, np.nan])
    )
    model = rom.SavedModel(
        model.velocity, line.origin + model.x, model.z, line, datum=310, ground=model.ground, stations=table
    )
    rom.write_model(tmp_path / "land.npz", model)
    statics = rom.datum_statics(rom.read_saved_model(tmp_path / "land.npz"), replacement_velocity=1000, base_depth=50)
    rom.write_statics(tmp_path / "statics.csv", statics)
    rows = list(csv.DictReader((tmp_path / "statics.csv").read_text().splitlines()))
    assert [(row["kind"], row["sp"], row["residual_static_ms"]) for row in rows] == [
        ("shot", "206", "-3"),
        ("receiver", "205", "1"),
        ("receiver", "207", ""),
    ]
    total = at / 20 + 50 - 1e3 * np.log(800 / TOP) / GRADIENT + [-3, 1, 0]
    assert_allclose([float(row["total_static_ms"]) for row in rows], total, atol=1e-3)


def test_refractors_on_the_map_are_written_with_distance_and_cdp(line, tmp_path):
    base = rom.Refractor(*np.array([[line.origin + 125], [8], [9], [0.3], [500], [2500]]), np.array([True]))
    rom.write_refractors(tmp_path / "base.csv", [base], line=line)
    (row,) = csv.DictReader((tmp_path / "base.csv").read_text().splitlines())
    assert (row["distance"], row["cdp"], row["depth"]) == ("125", "1011", "8")


def test_a_late_shot_gets_an_early_residual_static():
    source, receiver = (x.ravel() for x in np.meshgrid(np.arange(0.0, 101, 25), np.arange(2.5, 100, 5)))
    time = 0.1 * np.arcsinh(np.abs(receiver - source) / 50)
    picks = rom.Picks(source, receiver, time, uncertainty=5e-4, delay=0.02 + 0.006 * (source == 50))
    statics = rom.datum_statics(rom.invert(picks=picks, layers=1))
    assert_allclose(statics.residual_static, -0.006 * (statics.is_shot & (statics.x == 50)), atol=5e-4)


def test_statics_that_may_be_wrong_get_a_word():
    with pytest.warns(rom.RomWarning, match="has no elevations"):
        rom.datum_statics(sloping().flattened(), datum=300.0)
    with pytest.warns(rom.RomWarning, match="known only down to about 300 m"):
        rom.datum_statics(sloping(), base_depth=400.0)
    with pytest.raises(rom.InputError, match="give it in m/s"):
        rom.datum_statics(sloping(), replacement_velocity=1.8)


@pytest.mark.parametrize("name", ["source.sgy", "source.csv", "source.txt"])
@pytest.mark.parametrize("wavelet", [GUN, rom.ricker_wavelet(13.7, centre=0.3), rom.gaussian_wavelet(0.0031)])
def test_a_wavelet_comes_back_with_its_sign_and_its_time(tmp_path, name, wavelet):
    rom.write_wavelet(tmp_path / name, wavelet)
    time = np.linspace(*wavelet.span(0.01), 300)
    assert_allclose(rom.parse_wavelet(str(tmp_path / name))(time), wavelet(time), atol=2e-3 * wavelet.amplitude.max())
    if name == "source.sgy":
        with segyio.open(tmp_path / name, ignore_geometry=True) as file:
            assert_allclose(file.trace[0], wavelet(file.samples / 1e3), atol=1e-5 * wavelet.amplitude.max())


def test_a_time_step_that_would_alias_the_wavelet_is_refused(tmp_path):
    with pytest.raises(rom.InputError, match="holds only 25 Hz"):
        rom.write_wavelet(tmp_path / "source.sgy", rom.ricker_wavelet(20), interval=0.02)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", [".npz", ".sgy", ".rsf", ".nc"])
def test_what_is_saved_with_a_model_comes_back(line, tmp_path, suffix):
    rom.write_model(path := tmp_path / f"model{suffix}", model := rom.regrid(saved(line, line.origin)))
    copy = rom.read_saved_model(path)
    for name in "velocity", "x", "z", "epsilon", "delta", "uncertainty":
        assert_allclose(getattr(copy, name), getattr(model, name), rtol=1e-6)
    assert copy.line.name(copy.x[5]) == "125 m (CDP 1011)"
    assert copy.source_wavelet.notes == ("It is a test.",)
    assert_allclose(copy.source_wavelet(GUN.time), GUN.amplitude, atol=2e-3)


def test_the_wavelet_of_an_earlier_model_is_not_left_in_silence(tmp_path):
    model = rom.SavedModel(plane([0], [0, 5]), [0], [0, 5], source_wavelet=GUN)
    rom.write_model(tmp_path / "model.sgy", model)
    with pytest.warns(rom.RomWarning, match=r"model.wavelet.csv is the wavelet of an earlier model"):
        rom.write_model(tmp_path / "model.sgy", replace(model, source_wavelet=None))


def test_text_has_x_z_and_velocity_first(line, tmp_path):
    rom.write_model(tmp_path / "model.xyz", saved(line, line.origin))
    x, z, velocity, *_, east, north, cdp = np.loadtxt(tmp_path / "model.xyz").T
    assert_allclose(velocity, 1500 + 0.3 * x + 0.8 * z, rtol=1e-6)
    assert_allclose(east + 1j * north, on_map(x), atol=0.02, rtol=0)
    assert_allclose(cdp, cdp_at(x), atol=0.01)
    copy = rom.read_model(tmp_path / "model.xyz")
    assert_allclose([copy.velocity / 1e4, copy.epsilon], [plane(X, copy.z) / 1e4] * 2, rtol=1e-3)


def test_text_under_topography_keeps_the_ground(tmp_path):
    rom.write_model(tmp_path / "land.csv", model := sloping(7.0))
    copy = rom.read_model(tmp_path / "land.csv")
    assert_allclose(copy.topography(model.x), 310 - model.x / 20)
    assert_allclose(copy.sample(model.x, model.z), model.velocity, rtol=0.01)


@pytest.mark.parametrize("name", ["time.sgy", "time.csv"])
@pytest.mark.parametrize("kind", ["interval", "rms"])
def test_velocity_in_time_is_read_back_as_depth(tmp_path, name, kind):
    model = rom.VelocityModel(plane([0, 500], [0, 2000]), [0, 500], [0, 2000])
    rom.write_time_velocity(tmp_path / name, in_time := rom.velocity_in_time(model, kind))
    depths = np.arange(200, 1700, 100.0)
    assert_allclose(rom.read_model(tmp_path / name).sample([0, 500], depths), plane([0, 500], depths), rtol=0.01)
    if name == "time.sgy":
        with segyio.open(tmp_path / name, ignore_geometry=True) as file:
            assert_allclose(file.samples, 1e3 * in_time.time)
            assert_allclose(file.trace.raw[:], in_time.velocity, rtol=1e-6)


def test_netcdf_and_the_labelled_array_say_where_each_value_is(line, tmp_path):
    model = rom.regrid(saved(line, line.origin), "cdp")
    at_cdp = rom.to_xarray(model).swap_dims(x="cdp").sel(cdp=1011, z=100)
    assert_allclose([at_cdp, at_cdp.distance, at_cdp.easting], [1617.5, 125, on_map(125).real], atol=0.02, rtol=0)
    rom.write_model(tmp_path / "model.nc", model)
    with netcdf_file(tmp_path / "model.nc", mmap=False) as file:
        velocity = file.variables["velocity"]
        assert (velocity.dimensions, velocity.units) == (("x", "z"), b"m/s")
        assert_array_equal(velocity[:], model.velocity)


def test_netcdf_from_elsewhere_goes_by_its_names_and_units(tmp_path):
    axes = {"x": ("x", X / 1e3, {"units": "km"}), "z": Z}
    xarray.Dataset({"vp": (("z", "x"), plane(X, Z).T)}, axes).to_netcdf(tmp_path / "other.nc", engine="scipy")
    model = rom.read_model(tmp_path / "other.nc")
    assert_allclose(model.velocity, plane(model.x, model.z))
    (tmp_path / "other.nc").write_bytes((tmp_path / "other.nc").read_bytes()[:500])
    with pytest.raises(rom.FileFormatError, match=r"other.nc: xarray cannot read it"):
        rom.read_model(tmp_path / "other.nc")


def test_the_solvers_get_their_own_units_and_no_map_coordinates(line):
    model = rom.regrid(saved(line, line.origin), (25, 10))
    devito = rom.to_devito(model)
    assert (devito["origin"], devito["spacing"], devito["shape"]) == ((0, 0), (25, 10), (25, 61))
    assert_allclose([devito["vp"][4, 10], devito["epsilon"][4, 10]], [1.61, 0.161], rtol=1e-6)
    with pytest.raises(rom.InputError, match="is isotropic"):
        rom.to_deepwave(model)
    deepwave = rom.to_deepwave(replace(model, epsilon=None, delta=None))
    assert (deepwave["v"][4, 10], deepwave["grid_spacing"]) == (1610, [25, 10])
