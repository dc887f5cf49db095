"""Other programs' tomograms, as tables of x, z and velocity."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pylops_rom as rom

GRID = np.mgrid[0:101:2.0, 0:30.1:1].reshape(2, -1)
#: A mesh whose cells grow with depth.
MESH = np.random.default_rng(0).uniform(size=(2, 3000)) ** [[1], [2]] * [[100], [30]]


def valley(x):
    return 800 + 5 * np.cos(x / 16)


def speed(x, depth):
    return 500 + 80 * depth + 2 * x


def read(tmp_path, heading, *columns, form="%.3f"):
    np.savetxt(path := tmp_path / "model.xyz", np.transpose(columns), form, ",", header=heading, comments="")
    return rom.read_model(path)


def assert_is_the_model(model, surface=None, tolerance=0.02, start=0.0):
    x, depth = np.array([15.0, 50, 85]), np.array([3.0, 10, 22])
    assert_allclose(model.flattened().sample(start + x, depth), speed(x[:, None], depth), rtol=tolerance)
    if surface is None:
        assert model.topography is None
    else:
        assert_allclose(model.topography(start + x), surface(x), atol=0.15)


@pytest.mark.parametrize("points", [GRID, MESH, MESH.round(1)], ids=["grid", "mesh", "rounded"])
@pytest.mark.parametrize(("name", "sign"), [("z", -1), ("y", -1), ("elevation", -1), ("depth", 1), ("z", 1)])
def test_points_under_level_ground(tmp_path, points, name, sign):
    assert_is_the_model(read(tmp_path, f"x,{name},velocity", points[0], sign * points[1], speed(*points)))


@pytest.mark.parametrize("points", [GRID, MESH], ids=["grid", "mesh"])
def test_points_under_a_valley(tmp_path, points):
    x, height = points[0], valley(points[0]) - points[1]
    assert_is_the_model(read(tmp_path, "Vp,Elevation (ft),Distance", speed(*points), height / 0.3048, x), valley)
    assert_is_the_model(read(tmp_path, "x,y,z,v", x, height - 810, 0 * x, speed(*points)), lambda x: valley(x) - 810)
    for heading in "x,z,v", "":
        with pytest.warns(rom.RomWarning) as said:
            assert_is_the_model(read(tmp_path, heading, x, height, speed(*points)), valley)
        assert "read as elevation" in str(said[-1].message)


@pytest.mark.parametrize("blank", [np.nan, 0, -9999, 1.70141e38])
def test_a_grid_that_is_blank_above_the_ground(tmp_path, blank):
    x, height = np.mgrid[0:101:2.0, 765:806:0.1].reshape(2, -1)
    velocity = np.where(height > valley(x), blank, speed(x, valley(x) - height))
    assert_is_the_model(read(tmp_path, "x,elevation,velocity", x, height, velocity, form="%.6g"), valley)


def test_points_on_the_map(tmp_path):
    x, depth = GRID
    model = read(tmp_path, "x,y,elevation,v", 5e5 + 0.6 * x, 4e6 + 0.8 * x, valley(x) - depth, speed(x, depth))
    assert_is_the_model(model, valley, start=model.line.position(5e5, 4e6))


def test_a_depth_from_zero_stays_one_though_velocity_falls(tmp_path):
    with pytest.warns(rom.RomWarning, match="read as depth"):
        model = read(tmp_path, "x,z,v", *GRID, 3500 - 50 * GRID[1])
    assert_allclose(model.sample([9], [0, 30]), [[3500, 2000]])


def test_points_along_one_line_are_refused(tmp_path):
    with pytest.raises(rom.FileFormatError, match="cover no area"):
        read(tmp_path, "x,depth,v", range(9), range(9), range(900, 909))
