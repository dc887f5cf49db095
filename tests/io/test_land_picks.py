"""First breaks as other programs save them: on the map, over hills, in holes and in wells."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pylops_rom as rom
from pylops_rom.survey.picks import picks_on_line

SHOTS, RECEIVERS = np.array([-2.0, 10, 22, 34, 46]), 4.0 * np.arange(12)
SHOT, CHANNEL = np.indices((5, 12)).reshape(2, -1)
SX, GX, X = SHOTS[SHOT], RECEIVERS[CHANNEL], np.r_[SHOTS, RECEIVERS]
TIME, IS_SHOT = np.abs(GX - SX) / 800, np.arange(17) < 5


def hill(x):
    return 120 + 4 * np.sin(x / 20)


def on_map(x):
    return 431_000 + 0.28 * x, 5_620_000 - 0.96 * x


def rows(*columns, between=" "):
    return [between.join(f"{value:.12g}" for value in row) for row in zip(*columns, strict=True)]


@pytest.fixture
def read(tmp_path):
    def picks(lines, name="picks.txt"):
        (tmp_path / name).write_text("\n".join(lines))
        return rom.read_picks(tmp_path / name)

    return picks


def sgt(names, *columns, picks=None):
    picks = picks or ["#s g t", *rows(SHOT + 1, CHANNEL + 6, TIME)]
    return ["17", f"# {names}", *rows(*columns), str(len(picks) - 1), *picks]


def csv(names, *columns):
    return [f"time,{names}", *rows(TIME, *columns, between=",")]


def assert_is_the_line(picks, surface=None, source_z=0.0, receiver_z=0.0):
    assert_allclose(picks.offset, GX - SX, atol=1e-4)
    assert_allclose(picks.time, TIME)
    assert_allclose(picks.source_z, source_z, atol=0.05)
    assert_allclose(picks.receiver_z, receiver_z, atol=0.05)
    if surface is None:
        assert picks.topography is None
    else:
        assert_allclose(picks.topography(picks.receiver_x), surface(GX), atol=0.05)


@pytest.mark.parametrize(
    ("lines", "surface"),
    [
        (csv("source_x,source_y,receiver_x,receiver_y", *on_map(SX), *on_map(GX)), None),
        (csv("Shot Easting,Shot Northing,gx,gy,selev,gelev", *on_map(SX), *on_map(GX), hill(SX), hill(GX)), hill),
        (sgt("x y z", *on_map(X), 0 * X), None),
        (sgt("x y", *on_map(X)), None),
        (sgt("x y z", *on_map(X), hill(X)), hill),
        (sgt("Northing Easting Elevation", *on_map(X)[::-1], hill(X)), hill),
    ],
)
def test_map_coordinates_are_projected(read, lines, surface):
    assert_is_the_line(picks := read(lines), surface)
    assert_allclose(picks.line.to_map(picks.source_x), on_map(SX), atol=1e-3, rtol=0)


def test_picks_on_the_map_take_the_positions_of_another_fit_of_their_line(read):
    picks = read(sgt("x y z", *on_map(X), hill(X)))
    moved = picks_on_line(picks, line := replace(picks.line, angle=picks.line.angle + 1e-4))
    assert_allclose(moved.receiver_x, line.position(*on_map(GX)), atol=1e-3, rtol=0)
    assert_is_the_line(moved, hill)
    assert picks_on_line(local := read(sgt("x y", X, hill(X))), line) is local


def test_a_y_that_may_be_a_height_or_a_northing_is_doubted(read):
    with pytest.warns(rom.RomWarning, match="y was read as the northing"):
        assert_is_the_line(read(sgt("x y z", 0.6 * X, 0.8 * X, 0 * X)))
    with pytest.warns(rom.RomWarning) as said:
        crooked = read(sgt("x y z", 0.6 * X + np.sin(X), 0.8 * X, 0 * X))
    assert (crooked.topography, "as the northing" in str(said[0].message)) == (None, True)
    with pytest.warns(rom.RomWarning, match="if y is the height, call it elevation"):
        read(csv("sx,sy,gx,gy", SX, hill(SX), GX, hill(GX)))
    with pytest.raises(rom.FileFormatError, match="3D survey"):
        read(csv("sx,sy,gx,gy", SX, 30 + 0 * SX, GX, 0 * GX))


@pytest.mark.parametrize(
    "lines",
    [
        csv("sx,gx,source_z,receiver_z", SX, GX, hill(SX), hill(GX)),
        csv("sx,gx,Shot altitude (ft),Geophone altitude (ft)", SX, GX, hill(SX) / 0.3048, hill(GX) / 0.3048),
        csv("sx,gx,sz,gz,source_depth,receiver_depth", SX, GX, hill(SX), hill(GX), 0 * SX, 0 * SX),
        csv("sx,gx,elevation", SX, GX, hill(GX)),
        sgt("x y z", X, hill(X), 0 * X),
        sgt("x y z", X, 0 * X, hill(X)),
        sgt("x topo", X, hill(X)),
        sgt("x/mm y/mm", 1000 * X, 1000 * hill(X)),
        sgt("x (km), height [ft]", X / 1000, hill(X) / 0.3048),
        sgt("the points", X, hill(X)),
    ],
)
def test_heights_under_any_name_and_in_any_unit(read, lines):
    assert_is_the_line(read(lines), hill)


@pytest.mark.parametrize(
    ("lines", "surface"),
    [
        (sgt("x depth", X, hill(X) - 200), lambda x: hill(x) - 200),
        (sgt("x depth", X, 200 - hill(X)), lambda x: hill(x) - 200),
        (sgt("x hoehe", X, hill(X)), hill),
    ],
)
def test_a_column_that_is_only_likely_the_height_is_doubted(read, lines, surface):
    with pytest.warns(rom.RomWarning, match="The (depth column|column '.+') was read as"):
        assert_is_the_line(read(lines), surface)


def test_a_z_that_is_a_depth_stays_one(read):
    assert_is_the_line(read(csv("sx,gx,sz,gz", SX, GX, 2 + 0 * SX, 0 * SX)), source_z=2)
    with pytest.warns(rom.RomWarning, match="read as depths"):
        assert_is_the_line(read(csv("sx,gx,sz,gz", SX, GX, 6 + 0 * SX, hill(GX))), None, 6, hill(GX))


@pytest.mark.parametrize("depths", [[0.6] * 5, [3, 4, 5, 4, 3], [0, 0, 2, 0, 0]])
@pytest.mark.parametrize("surface", [hill, None])
def test_shots_in_holes(read, depths, surface):
    heights = (surface or np.zeros_like)(X) - np.r_[depths, 0 * RECEIVERS]
    table = csv("sx,gx,source_elevation,receiver_elevation", SX, GX, heights[SHOT], heights[CHANNEL + 5])
    for lines in sgt("x y", X, heights), table:
        assert_is_the_line(read(lines), surface, np.take(depths, SHOT))


def test_heights_that_cannot_both_be_on_the_ground_are_doubted(read):
    with pytest.warns(rom.RomWarning, match="shots' elevations .* were not used"):
        assert_is_the_line(read(sgt("x y", X, hill(X) * ~IS_SHOT)), hill)
    with pytest.warns(rom.RomWarning, match="read as buried"):
        assert_is_the_line(read(sgt("x y", X, hill(X) - 1.5 * ~IS_SHOT)), hill, receiver_z=1.5)
    with pytest.warns(rom.RomWarning, match="ground jumps"):
        assert not read(sgt("x y", X, hill(X) * (X != 16))).receiver_z.any()


@pytest.mark.parametrize("lean", [0, 0.1])
@pytest.mark.parametrize("in_well", [12, 6])
def test_geophones_in_a_well(read, lean, in_well):
    depths = 3.0 * np.maximum(np.arange(17) - 16 + in_well, 0)
    x = np.where(depths > 0, 25 + lean * depths, X)
    picks = read(sgt("x z", x, 50 + 0.1 * x - depths))
    assert_allclose(picks.receiver_z, depths[CHANNEL + 5], atol=1e-6)
    assert_allclose(picks.topography(x), 50 + 0.1 * x)
    assert not picks.source_z.any()


def test_shots_and_geophones_in_two_wells(read):
    with pytest.warns(rom.RomWarning, match="level at 0 m"):
        picks = read(sgt("x y", 20.0 * IS_SHOT, -3 - X))
    assert_allclose([picks.source_z, picks.receiver_z], [SX + 3, GX + 3])


def test_rows_that_pygimli_saves_with_no_time_are_skipped(read):
    picks = ["# g s t err valid", "0 0 nan nan 0", "6 1 -nan 0 1", *rows(CHANNEL + 6, SHOT + 1, TIME, TIME, 1 + 0 * SX)]
    assert_is_the_line(read([*sgt("x y z", X, 0 * X, 0 * X, picks=picks), "0"], "line.dat"))


def blocks():
    shots = [[*rows(RECEIVERS, 1000 * TIME[k == SHOT], 1 + 0 * RECEIVERS), f"/ {x}"] for k, x in enumerate(SHOTS)]
    return ["5 12", "0.00 4.00", *(line for shot in shots for line in shot)]


def test_refrapys_blocks(read):
    assert_is_the_line(read(blocks()))
    with pytest.warns(rom.RomWarning, match="announces 5 shots"):
        assert len(read(blocks()[:-13])) == 48


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (blocks()[:-1], "closes the last shot"),
        ([*blocks()[:4], "8 soon 1", *blocks()[5:]], "line 5 has '8 soon 1'"),
        ([line.replace("/", "0 12") for line in blocks()[2:]], "holds 1 in 60 rows from line 1"),
        (sgt("x/yd y", X, X), "x/yd has an unknown unit"),
        (sgt("x y", X, np.where(X == 4, np.nan, X)), "line 9 holds a point with no coordinate"),
        (csv("sx,gx,gy", SX, GX, GX), "only one end"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, lines, cause):
    with pytest.raises(rom.FileFormatError, match=cause):
        read(lines)
