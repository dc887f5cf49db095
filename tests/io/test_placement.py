"""Placing traces by their coordinates, and what is dropped, masked or stacked."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from segy_files import LINE, noise, spread, write_file, write_line

from pylops_rom.errors import FileFormatError, RomWarning
from pylops_rom.io import read_gathers
from pylops_rom.survey import MapLine

UTM = 431_000 + 6_512_000j


def write_points(path, sources, receivers, scalar=-100, **fields):
    """One trace for each pair of map points X + iY, which are broadcast together."""
    sources, receivers = (points.ravel() * abs(scalar) for points in np.broadcast_arrays(sources, receivers))
    coordinates = {"sx": sources.real, "sy": sources.imag, "gx": receivers.real, "gy": receivers.imag}
    return write_file(path, noise(sources.size, 100), scalar=scalar, **coordinates, **fields)


@pytest.mark.parametrize(("scalar", "factor"), [(-100, 0.01), (0, 1), (1, 1), (10, 10)])
def test_coordinate_scalar(path, scalar, factor):
    gathers = read_gathers(write_line(path, scalar=scalar))
    assert_allclose(gathers.source_x, factor * np.array([100, 150, 200]), rtol=1e-15)


def test_odd_coordinate_scalar_warns(path):
    with pytest.warns(RomWarning, match="scalar -82"):
        read_gathers(write_line(path, scalar=-82))


def test_offsets_that_no_wave_covers_warn(path):
    with pytest.warns(RomWarning, match="No wave can travel"):
        read_gathers(write_line(path, scalar=1000))


def test_feet_become_metres(path):
    gathers = read_gathers(write_line(path, binary={"measurement_system": 2}, source_depth=10))
    assert_allclose(gathers.source_x, [30.48, 45.72, 60.96])
    assert_allclose(gathers.source_z, 3.048)


@pytest.mark.parametrize("units", [2, 3, 4])
def test_degrees_are_refused(path, units):
    with pytest.raises(FileFormatError, match=r"degrees.*--positions"):
        read_gathers(write_line(path, units=units))


def test_shuffled_traces_with_useless_numbers_are_placed_by_coordinates(path):
    order = np.random.default_rng(3).permutation(12)
    fields = {"sx": spread()["sx"][order], "gx": spread()["gx"][order], "record": 7, "channel": np.arange(12)}
    assert_array_equal(read_gathers(write_file(path, noise(12)[order], **fields)).data, LINE)


def test_line_along_x_keeps_the_header_x_despite_scatter_in_y(path):
    stations = UTM + 25 * np.arange(12) + 0.3j * np.random.default_rng(4).normal(size=12)
    gathers = read_gathers(write_points(path, stations[::3, None], stations))
    assert gathers.line.angle == 0
    assert_array_equal(gathers.receiver_x, stations.real)


@pytest.mark.parametrize("degrees", [0.5, 33, 90, 135, 180, 250])
@pytest.mark.parametrize("scalar", [1, -100])
def test_rotated_line_is_projected_and_maps_back(path, degrees, scalar):
    stations = UTM + 12.5 * np.arange(20) * np.exp(1j * np.radians(degrees))
    gathers = read_gathers(write_points(path, stations[:, None], stations, scalar))
    east, north = gathers.line.to_map(gathers.receiver_x)
    assert_array_equal(gathers.source_x, gathers.receiver_x)
    assert_allclose(np.diff(gathers.receiver_x), 12.5, atol=1.5 / abs(scalar))
    assert np.abs((east + 1j * north)[:, None] - stations).min(axis=1).max() < 1.2 / abs(scalar)


def test_shot_beside_its_receiver_on_a_rounded_line_shares_the_station(path):
    direction = np.exp(0.6j)
    stations = UTM + 25 * np.arange(20) * direction
    gathers = read_gathers(write_points(path, stations[:, None] + 3j * direction, stations, 1))
    assert_array_equal(gathers.source_x, gathers.receiver_x)


def test_shot_truly_near_a_receiver_stays_where_it_is(path):
    assert_array_equal(read_gathers(write_line(path, **spread([101, 126, 151]))).source_x, [101, 126, 151])


def test_crooked_line_warns(path):
    along = 10.0 * np.arange(40)
    stations = UTM + along + 9j * np.cos(along / 62)
    with pytest.warns(RomWarning, match="off a straight line"):
        assert read_gathers(write_points(path, stations[::8, None], stations)).live.shape == (5, 40)


@pytest.mark.parametrize(
    ("sources", "receivers"),
    [
        ([[50 + 0j]], (25 * np.arange(5) + 25j * np.arange(5)[:, None]).ravel()),
        ([[50 + 0j]], (25 * np.arange(60) + 50j * np.arange(2)[:, None]).ravel()),
        ([[100 + 300j]], 25 * np.arange(10)),
        ([[0], [80j]], 25 * np.arange(60) + np.array([[0], [80j]])),
    ],
    ids=["patch", "narrow swath", "broadside", "two lines"],
)
def test_3d_spread_is_refused(path, sources, receivers):
    with pytest.raises(FileFormatError, match="3D survey"):
        read_gathers(write_points(path, UTM + np.array(sources), UTM + receivers))


@pytest.mark.parametrize("scale", [0.01, 1, 10])
def test_receivers_that_repeat_within_jitter_are_one_station(path, scale):
    stations = scale * (100 + 25 * np.arange(8))
    jitter = scale * np.random.default_rng(5).uniform(-0.5, 0.5, (8, 8))
    gathers = read_gathers(write_points(path, stations[:, None] + 0j, stations + jitter, -10000))
    assert gathers.live.shape == (8, 8)
    assert gathers.live.all()
    assert_array_equal(gathers.source_x, gathers.receiver_x)


def test_close_receivers_of_one_shot_stay_apart(path):
    receivers = [100, 101, 200, 300, 400, 500]
    gathers = read_gathers(write_file(path, noise(12), **spread([100, 300], receivers)))
    assert_array_equal(gathers.receiver_x, receivers)


def test_dense_shots_over_sparse_receivers_stay_apart(path):
    sources = 100 + 5 * np.arange(10)
    gathers = read_gathers(write_file(path, noise(30), **spread(sources, [0, 400, 800])))
    assert_array_equal(gathers.source_x, sources)


def test_sources_stay_put_among_receiver_positions_that_never_repeat(path):
    sources = 500 + 61.7 * np.arange(14)[:, None]
    gathers = read_gathers(write_points(path, sources + 0j, sources - 70 - 47.3 * np.arange(14)))
    assert_allclose(gathers.source_x, sources.ravel())


@pytest.mark.parametrize("roll", [25, 18.75])
def test_streamer_keeps_every_trace_at_its_offset(path, roll):
    sources, offsets = 1000 + roll * np.arange(10)[:, None], -100 - 12.5 * np.arange(6)
    gathers = read_gathers(write_points(path, sources + 0j, sources + offsets))
    assert_array_equal(gathers.offsets[gathers.live].reshape(10, 6), np.tile(offsets[::-1], (10, 1)))
    assert_array_equal(gathers.data[gathers.live].reshape(10, 6, -1)[:, ::-1], noise(60, 100).reshape(10, 6, -1))


def test_drifting_streamer_is_binned_finely(path):
    sources, offsets = 1000 + 25.1 * np.arange(60)[:, None], -100 - 12.5 * np.arange(48)
    gathers = read_gathers(write_points(path, sources + 0j, sources + offsets))
    assert gathers.receiver_x.size < 60 * 48 / 4
    assert_allclose(gathers.offsets[gathers.live].reshape(60, 48), np.tile(offsets[::-1], (60, 1)), atol=1.25)


def with_extra(path, extra, **fields):
    """The usual line with more traces after it."""
    usual = {**spread(), "kind": np.ones(12)}
    joined = {name: np.append(v, np.broadcast_to(fields.get(name, 0), len(extra))) for name, v in usual.items()}
    return write_file(path, np.vstack([noise(12), extra]), **joined)


def test_auxiliary_traces_are_dropped_and_counted(path):
    gathers = read_gathers(with_extra(path, noise(3), kind=[4, 6, 9]))
    assert_array_equal(gathers.data, LINE)
    assert "Dropped 3 auxiliary traces." in gathers.notes


def test_trace_code_zero_is_ordinary(path):
    assert read_gathers(write_line(path, kind=0)).live.all()


def test_other_components_are_not_stacked_in(path):
    with pytest.warns(RomWarning, match="dropped 2 of other components"):
        gathers = read_gathers(with_extra(path, -noise(2), kind=[13, 14], sx=100, gx=100))
    assert_array_equal(gathers.data, LINE)


def test_empty_traces_with_blank_headers_are_not_stations(path):
    gathers = read_gathers(with_extra(path, np.zeros((2, 20)), kind=[1, 2]))
    assert_array_equal(gathers.data, LINE)


def test_dead_receivers_keep_their_stations(path):
    data = noise(12)
    data[3::4] = 0
    gathers = read_gathers(write_line(path, data, kind=[1, 2, 1, 1] * 3))
    assert_array_equal(gathers.live, [[True, False, True, False]] * 3)
    assert not gathers.data[:, 1].any()
    assert "2 dead receivers: channel 2 at 125 m, channel 4 at 175 m." in gathers.notes


def test_traces_with_nan_are_masked(path):
    data = noise(12)
    data[5, 3], data[6, 0] = np.nan, np.inf
    with pytest.warns(RomWarning, match="2 traces with NaN"):
        gathers = read_gathers(write_line(path, data))
    assert_array_equal(np.flatnonzero(~gathers.live), [5, 6])


def test_file_of_zeros_warns(path):
    with pytest.warns(RomWarning, match="No trace is live"):
        assert not read_gathers(write_line(path, np.zeros((12, 20)))).live.any()


def test_repeats_are_averaged_without_the_dead_ones(path):
    extra = np.stack([2 * LINE[0, 1], 0 * LINE[0, 1], 6 * LINE[0, 1]])
    gathers = read_gathers(with_extra(path, extra, kind=1, sx=100, gx=125, record=[4, 5, 6]))
    assert_allclose(gathers.data[0, 1], 3 * LINE[0, 1], rtol=1e-6)
    assert any("Stacked 3 traces" in note for note in gathers.notes)


def test_channels_that_share_coordinates_warn(path):
    with pytest.warns(RomWarning, match="3 channels had the same position as another"):
        read_gathers(write_line(path, **spread(receivers=[100, 100, 101, 102])))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"sx": 0, "gx": 0}, "no source or receiver coordinates.*--positions"),
        ({"gx": 0}, "same receiver coordinates.*--positions"),
        ({"sx": 0}, "no source coordinates.*--positions"),
        ({"sx": np.arange(12), "gx": np.arange(12)}, "not shot gathers"),
    ],
)
def test_missing_coordinates_are_refused(path, fields, cause):
    with pytest.raises(FileFormatError, match=cause):
        read_gathers(write_line(path, **fields))


def test_line_along_x_at_y_zero_has_the_default_map_line(path):
    assert read_gathers(write_line(path)).line == MapLine()


@pytest.mark.parametrize(
    ("fields", "depths"),
    [
        ({"source_depth": 2000, "receiver_elevation": -2000, "elevation_scalar": -100}, (20, 20)),
        ({"source_depth": 6, "source_elevation": -6, "receiver_elevation": -8}, (6, 8)),
        ({"receiver_elevation": -8}, (0, 8)),
        ({"source_depth": 5, "source_elevation": 350, "receiver_elevation": 348}, (5, 2)),
        ({"source_elevation": 350, "receiver_elevation": [350, 351, 352, 351] * 3}, (0, 0)),
    ],
    ids=["marine", "source elevation", "streamer only", "buried", "gentle relief"],
)
def test_depths_that_the_headers_settle(path, fields, depths):
    gathers = read_gathers(write_line(path, **fields))
    assert_array_equal(gathers.source_z, depths[0])
    assert_array_equal(gathers.receiver_z, depths[1])


JUDI = {"text": "", "kind": 0, "elevation_scalar": -1000}


@pytest.mark.parametrize(
    ("fields", "depths", "doubt"),
    [
        ({"source_elevation": 20, "receiver_elevation": 50}, (20, 50), "JUDI"),
        ({"source_elevation": 20000, "receiver_elevation": 20000, **JUDI}, (20, 20), "JUDI"),
        ({"source_elevation": 350, "receiver_elevation": 350}, (0, 0), "level ground"),
        ({"source_elevation": -6, "receiver_elevation": -8}, (6, 8), "Negative elevations"),
    ],
)
def test_depths_in_doubt_warn_until_they_are_given(path, fields, depths, doubt):
    write_line(path, **fields)
    with pytest.warns(RomWarning, match=doubt):
        gathers = read_gathers(path)
    assert_array_equal(gathers.source_z, depths[0])
    assert_array_equal(gathers.receiver_z, depths[1])
    given = read_gathers(path, source_depth=[1, 2, 3], receiver_depth=4)
    assert (given.source_z.tolist(), given.receiver_z.tolist()) == ([1, 2, 3], [4] * 4)
