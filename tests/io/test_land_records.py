"""The records of a hammer line, as crews and solvers bring them."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from seg2_files import write_seg2
from segy_files import spread, write_file

import pylops_rom as rom

SHOTS, RECEIVERS, TIME = np.array([-1.0, 7, 15, 23]), 2.0 * np.arange(12), 0.001 * np.arange(250)


def record(x, late=0.0):
    distance = np.abs(RECEIVERS - x)[:, None]
    cycles = np.maximum(40 * (TIME - late - distance / 200), 0)
    return np.float32(np.sin(2 * np.pi * cycles) * cycles * np.exp(-2 * cycles) / (1 + distance))


DATA = np.array([record(x) for x in SHOTS])


def write_line(folder, data=DATA, sources=SHOTS, receivers=RECEIVERS, **strings):
    for number, (traces, source) in enumerate(zip(data, sources, strict=True), 1):
        own = {"SOURCE_LOCATION": source, "RECEIVER_LOCATION": list(receivers), "SAMPLE_INTERVAL": 0.001}
        write_seg2(folder / f"{number}.dat", traces, **own, **strings)
    return folder


def three_components(folder, keyword, names, **strings):
    data = np.stack([np.roll(DATA, 9, 2), -0.5 * DATA, DATA], axis=2).reshape(4, 36, -1)
    return write_line(folder, data, receivers=np.repeat(RECEIVERS, 3), **{keyword: names * 12}, **strings)


@pytest.mark.parametrize(
    ("keyword", "names"),
    [
        ("REGISTRATION_DIRECTION", ["X", "Y", "Z"]),
        ("REGISTRATION_DIRECTION", ["l", "t", "v"]),
        ("RECEIVER", ["SV_HORIZONTAL_GEOPHONE 1", "SH_HORIZONTAL_GEOPHONE 1", "VERTICAL_GEOPHONE 1"]),
        ("RECEIVER", ["GEOPHONE", "GEOPHONE", "VERTICAL_GEOPHONE"]),
        ("COMPONENT", ["East", "North", "Up"]),
    ],
)
def test_the_vertical_is_chosen_by_its_name(tmp_path, keyword, names):
    with pytest.warns(rom.RomWarning, match="Kept the vertical traces and dropped 96"):
        assert_array_equal(rom.read_gathers(three_components(tmp_path, keyword, names)).data, DATA)


def test_a_named_direction_can_be_chosen_and_given_positions(tmp_path):
    kinds = ["DEAD", *["SEISMIC_DATA"] * 35]
    three_components(tmp_path, "REGISTRATION_DIRECTION", list("XYZ"), RECEIVER="VERTICAL_GEOPHONE", TRACE_TYPE=kinds)
    assert_array_equal(rom.read_gathers(tmp_path, component="y").data, -0.5 * DATA)
    assert not rom.read_gathers(tmp_path, component="inline").live[:, 0].any()
    gathers = rom.read_gathers(tmp_path, component="vertical", positions="sources=-1:8,receivers=0:2")
    assert_array_equal(gathers.data, DATA)
    assert_array_equal(gathers.receiver_x, RECEIVERS)


def test_a_spread_of_mixed_sensors_is_whole_and_one_of_horizontal_ones_is_doubted(tmp_path):
    write_line(tmp_path, RECEIVER=["VERTICAL_GEOPHONE", "HYDROPHONE", "GEOPHONE"] * 4)
    assert_array_equal(rom.read_gathers(tmp_path).data, DATA)
    with pytest.warns(rom.RomWarning, match="shear"):
        assert_array_equal(rom.read_gathers(write_line(tmp_path, RECEIVER="SH_HORIZONTAL_GEOPHONE")).data, DATA)


def test_reversed_traces_are_turned_over(tmp_path):
    polarity = [1, -1, 0, "UNKNOWN"] * 3
    stored = DATA * np.tile([1, -1, 1, 1], 3)[:, None]
    assert_array_equal(rom.read_gathers(write_line(tmp_path, stored, POLARITY=polarity)).data, DATA)


def ground(x):
    return 300 + 2 * np.sin(np.asarray(x) / 12)


def located(x, heights):
    return [f"{one} 0 {height:.3f}" for one, height in zip(x, heights, strict=True)]


def test_elevations_count_from_the_datum(tmp_path):
    write_line(tmp_path, DATUM=list(ground(RECEIVERS)))
    assert_allclose(rom.read_gathers(tmp_path).topography(RECEIVERS), ground(RECEIVERS), atol=1e-3)
    write_line(tmp_path, DATA, *(located(x, ground(x) - 290) for x in (SHOTS, RECEIVERS)), DATUM=290)
    gathers = rom.read_gathers(tmp_path)
    assert_allclose(gathers.topography(SHOTS), ground(SHOTS), atol=0.2)
    assert not gathers.source_z.any()


@pytest.mark.parametrize("depths", [[1.5] * 4, [0, 3, 0, 0]])
@pytest.mark.parametrize("surface", [ground, np.zeros_like])
def test_a_shot_below_the_geophones_is_in_a_hole(tmp_path, depths, surface):
    write_line(tmp_path, DATA, located(SHOTS, surface(SHOTS) - depths), located(RECEIVERS, surface(RECEIVERS)))
    gathers = rom.read_gathers(tmp_path)
    assert_allclose(gathers.source_z, depths, atol=0.03)
    assert_allclose((gathers.topography or np.zeros_like)(RECEIVERS), surface(RECEIVERS), atol=1e-3)
    assert not gathers.receiver_z.any()


@pytest.mark.parametrize(
    ("sources", "receivers", "strings"),
    [
        (range(4), range(12), {}),
        (range(1, 5), range(1, 13), {"common": {"UNITS": "FEET"}}),
        ([100.5, 104.5, 108.5, 112.5], range(101, 113), {"RECEIVER_STATION_NUMBER": list(range(101, 113))}),
    ],
)
def test_locations_that_count_stations_are_doubted_until_positions_are_given(tmp_path, sources, receivers, strings):
    write_line(tmp_path, DATA, sources, receivers, **strings)
    with pytest.warns(rom.RomWarning, match="may not be distances.*--positions"):
        assert [getattr(note, "kind", "") for note in rom.read_gathers(tmp_path).notes].count("header") == 1
    assert_array_equal(rom.read_gathers(tmp_path, positions=(SHOTS, RECEIVERS)).source_x, SHOTS)


def test_a_true_step_of_one_metre_is_not_doubted(tmp_path):
    assert_array_equal(rom.read_gathers(write_line(tmp_path, DATA, SHOTS / 2, RECEIVERS / 2)).source_x, SHOTS / 2)


@pytest.mark.parametrize(
    ("stated", "wrong"), [([-1, 7, 7, 23], 2), ([-1, 15, 15, 23], 1), ([-1, -1, 15, 23], 1), ([-1, 7, 15, 15], 3)]
)
def test_a_shot_with_the_location_of_another_is_left_out(tmp_path, stated, wrong):
    with pytest.warns(rom.RomWarning, match=rf"not updated: {wrong + 1}\.dat at {stated[wrong]} m"):
        gathers = rom.read_gathers(write_line(tmp_path, DATA, stated))
    assert_array_equal(gathers.data, np.delete(DATA, wrong, axis=0))


def test_true_repeats_stack_beside_a_stale_shot(path):
    noisy = 0.7 * DATA + np.random.default_rng(0).normal(0, 2e-4, DATA.shape)
    data, sources = np.r_[DATA, noisy, [record(9.0)]], [*SHOTS, *SHOTS, 7]
    write_file(path, data.reshape(-1, TIME.size), **spread(sources, RECEIVERS))
    with pytest.warns(rom.RomWarning, match="Left out 1 record .* record 9 at 7 m"):
        assert_allclose(rom.read_gathers(path).data, (DATA + noisy) / 2, atol=1e-7)


def test_a_second_blow_with_a_late_trigger_is_no_other_shot(tmp_path):
    write_line(tmp_path, [*DATA, record(7.0, late=0.002)], [*SHOTS, 7])
    assert_allclose(rom.read_gathers(tmp_path).data[1], (DATA[1] + record(7.0, late=0.002)) / 2, atol=1e-7)


@pytest.mark.parametrize(
    ("names", "said"),
    [
        (["Up_file_single", "Ux_file_single", "Uz_file_single"], "Kept the pressure"),
        (["shots_rp", "shots_rvx", "shots_rvz"], "Kept the pressure"),
        (["out1", "out2", "out3"], "3 dissimilar traces"),
        (["out1", "out3"], "2 dissimilar traces"),
    ],
)
@pytest.mark.parametrize("is_numbered", [True, False])
def test_a_solvers_fields_side_by_side_are_not_stacked(tmp_path, names, said, is_numbered):
    side = np.sign(RECEIVERS - SHOTS[:, None])[..., None]
    fields = [DATA, side * np.roll(DATA, 6, 2), 0.3 * DATA if is_numbered else 1e-6 * DATA]
    places = spread(SHOTS, RECEIVERS) | ({} if is_numbered else {"record": 0})
    for name, field in zip(names, fields[:: 4 - len(names)], strict=True):
        write_file(tmp_path / f"{name}.su", field.reshape(48, -1), **places)
    with pytest.warns(rom.RomWarning, match=said):
        assert_array_equal(rom.read_gathers(tmp_path).data, DATA)


SEG_D = bytes.fromhex("0007 8036 000000000000 19 2 045 101500".replace(" ", ""))
MINI_SEED = b"000001D A17  00DPZ1B" + struct.pack(">2H", 2021, 45)


@pytest.mark.parametrize(
    ("name", "head", "said"),
    [
        ("7.raw", SEG_D, "SEG-D.*SEG-Y"),
        ("tape", b"   1SD3.0RECORD", "SEG-D.*SEG-Y"),
        ("A17.DPZ.2021.045", MINI_SEED, "miniSEED.*ObsPy"),
        ("node.ms3", b"MS\x03", "miniSEED.*ObsPy"),
    ],
)
@pytest.mark.parametrize("size", [512, 8192])
def test_other_field_formats_are_named_with_a_way_to_convert_them(tmp_path, name, head, said, size):
    (tmp_path / name).write_bytes(head + np.random.default_rng(0).bytes(size - len(head)))
    (tmp_path / "0 log.txt").write_text("17 $5 of fuel, 30 shots")
    for given in tmp_path, tmp_path / name:
        with pytest.raises(rom.FileFormatError, match=said):
            rom.read_gathers(given)
