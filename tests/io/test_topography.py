import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal
from segy_files import LINE, spread, write_line

import pylops_rom as rom

GROUND = rom.Topography([100.0, 125.0, 150.0, 175.0, 200.0], [350.0, 360.0, 390.0, 370.0, 365.5])


@pytest.mark.parametrize("base", [0, -400], ids=["above the sea", "below it"])
def test_elevations_in_the_headers_are_the_ground(path, base):
    heights = {
        f"{role}_elevation": 10 * (GROUND(spread()[x]) + base) for role, x in (("source", "sx"), ("receiver", "gx"))
    }
    gathers = rom.read_gathers(write_line(path, elevation_scalar=-10, **heights))
    assert_allclose(gathers.topography(GROUND.x), GROUND.elevation + base)
    assert (gathers.source_z.any(), gathers.receiver_z.any()) == (False, False)
    assert gathers.window(100, 150).topography is gathers.topography


def test_shots_whose_elevation_is_a_dummy_do_not_shape_the_ground(path):
    with pytest.warns(rom.RomWarning, match="shots' elevations differ by .* from"):
        gathers = rom.read_gathers(write_line(path, source_elevation=1, receiver_elevation=GROUND(spread()["gx"])))
    assert gathers.topography(200) == 370


def test_a_missing_elevation_is_warned_of(path):
    with pytest.warns(rom.RomWarning, match="jumps by 350 m at 125 m"):
        rom.read_gathers(write_line(path, receiver_elevation=[350, 0, 390, 370] * 3))


def test_elevations_in_a_position_table(path, tmp_path):
    rows = "Shot X,Shot Elevation,Geophone X,Geophone Elev (m)\n"
    rows += "100,350,100,350\n150,390,125,360\n200,365.5,150,390\n,,175,370"
    (table := tmp_path / "stations.csv").write_text(rows)
    assert_allclose(rom.read_gathers(write_line(path), positions=table).topography(GROUND.x), GROUND.elevation)


@pytest.mark.parametrize("heading", ["", "x z\n", "Distance(m) Height(m)\n"])
def test_a_table_of_the_ground_replaces_the_headers(path, tmp_path, heading):
    (table := tmp_path / "ground.txt").write_text(heading + "0 10\n300 40\n")
    gathers = rom.read_gathers(write_line(path, receiver_elevation=GROUND(spread()["gx"])), topography=table)
    assert (gathers.topography.datum, gathers.topography(100)) == (30, 20)


def test_the_ground_of_another_line_is_refused(path):
    with pytest.raises(rom.InputError, match="covers 1000 to 2000 m"):
        rom.read_gathers(write_line(path), topography=rom.Topography([1000, 2000], [1, 2]))


@pytest.mark.parametrize("suffix", [".sgy", ".npz"])
def test_gathers_keep_their_ground_and_their_depths_below_it(path, suffix):
    stations = GROUND.x[::2], GROUND.x[:4]
    written = rom.Gathers(LINE, 0.004 * np.arange(20), *stations, source_z=3.0, receiver_z=0.5, topography=GROUND)
    rom.write_gathers(path.with_suffix(suffix), written)
    read = rom.read_gathers(path.with_suffix(suffix))
    assert_allclose(read.topography(GROUND.x), GROUND.elevation)
    assert_allclose([*read.source_z, *read.receiver_z], [3] * 3 + [0.5] * 4)


@pytest.mark.parametrize("suffix", [".sgy", ".npz"])
def test_models_and_images_keep_datum_and_ground(path, suffix):
    model = rom.VelocityModel([[500.0, 900.0, 1700.0]], [0], [0, 10, 20]).draped(GROUND)
    rom.write_model(path.with_suffix(suffix), model)
    read = rom.read_model(path.with_suffix(suffix))
    assert (read.datum, read.ground.tolist()) == (390, [40, 30, 0, 20, 24.5])
    assert_array_equal(read.velocity[1], [500, 500, 500, 500, 900, 1700, 1700])
    rom.write_image(path.with_suffix(suffix), rom.Image(np.ones((5, 3)), GROUND.x, [0, 10, 20]).draped(GROUND))
    assert_array_equal(rom.read_image(path.with_suffix(suffix)).image[1, :5], [0, 0, 0, 1, 1])


def test_another_reader_finds_the_ground_of_a_model(path):
    rom.write_model(path, rom.VelocityModel([[500.0, 900.0]], [0], [0, 10]).draped(GROUND))
    with segyio.open(path, ignore_geometry=True) as file:
        assert_allclose(file.attributes(41)[:] / -file.attributes(69)[:], GROUND.elevation)


def test_the_level_wave_solver_never_takes_a_hill_in_silence():
    model = rom.VelocityModel([[1500.0, 1600.0]], [0], [0, 50]).draped(GROUND)
    arguments = rom.Geometry(GROUND.x), rom.ricker_wavelet(20, centre=0.06), np.arange(0, 0.15, 0.004)
    with pytest.warns(rom.RomWarning, match="as if it were level"):
        rom.simulate(model, *arguments)
    with pytest.raises(rom.InputError, match="flattened"):
        rom.Born(model, *arguments)
