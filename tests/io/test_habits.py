"""Gathers as other programs write them."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from segy_files import LINE, noise, spread, write_file, write_line

import pylops_rom as rom

quick = settings(max_examples=25, derandomize=True, deadline=None, database=None)
PLACED = spread()
OFFSET = PLACED["gx"] - PLACED["sx"]
PHASE = 0.4 * np.arange(60) + np.arange(12)[:, None]
PRESSURE, MOTION = (np.float32(wave(PHASE) * np.hanning(60)) for wave in (np.sin, np.cos))


def assert_is_the_line(gathers, data=LINE, origin=0):
    assert_array_equal(gathers.data, np.reshape(data, (3, 4, -1)))
    assert_allclose(gathers.source_x + origin, [100, 150, 200])
    assert_allclose(gathers.receiver_x + origin, [100, 125, 150, 175])


def twice(**changed):
    return {name: np.tile(values, 2) for name, values in PLACED.items()} | changed


@quick
@given(st.lists(st.integers(-20, 40), min_size=12, max_size=12), st.sampled_from([2, 3, 7, 8]), st.sampled_from("<>"))
def test_integers_are_weighted_by_byte_169(tmp_path_factory, powers, code, order):
    path = write_line(tmp_path_factory.mktemp("weights") / "a.sgy", code=code, order=order, weight=powers)
    assert_is_the_line(rom.read_gathers(path), noise(12) / 2.0 ** np.array(powers)[:, None])


def test_weights_on_floats_are_named_and_not_applied(path):
    with pytest.warns(rom.RomWarning, match="byte 169"):
        assert_is_the_line(rom.read_gathers(write_line(path, weight=np.arange(12))))


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("known", [{"gx": 0}, {"sx": 0}])
def test_one_coordinate_and_the_offset_place_a_trace(path, known, sense):
    gathers = rom.read_gathers(write_line(path, offset=sense * OFFSET, **known))
    if sense == 1 or "sx" in known:
        assert_is_the_line(gathers)
    else:
        assert_allclose(np.sort(gathers.offsets[gathers.live]), np.sort(-OFFSET))


def test_the_midpoint_and_the_offset_place_a_trace(path):
    middles = 5 * (PLACED["sx"] + PLACED["gx"])
    assert_is_the_line(rom.read_gathers(write_line(path, sx=0, gx=0, cdp_x=middles, scalar=-10, offset=OFFSET)))


def test_offsets_with_no_sign_get_it_from_the_channels(path):
    with pytest.warns(rom.RomWarning, match="restored"):
        assert_is_the_line(rom.read_gathers(write_line(path, gx=0, offset=np.abs(OFFSET))))


def test_offsets_alone_need_the_shot_spacing(path):
    write_line(path, sx=0, gx=0, offset=OFFSET)
    with pytest.raises(rom.InputError, match="--shot-spacing"):
        rom.read_gathers(path)
    assert_is_the_line(rom.read_gathers(path, shot_spacing=50), origin=100)


@pytest.mark.parametrize("words", ["sx = 197; GX=221:ieee", {"source_x": 197, "receiver_x": "221:f4"}])
def test_any_word_can_be_mapped(path, words):
    write_line(path, sx=0, gx=0, spare=PLACED["sx"], spare_float=PLACED["gx"])
    with pytest.raises(rom.InputError, match=r"byte 197: 100 to 200, byte 221 \(ieee\): 100 to 175.*--header-bytes"):
        rom.read_gathers(path)
    assert_is_the_line(rom.read_gathers(path, header_bytes=words))


@pytest.mark.parametrize("words", ["", "sx", "sx=0", "sx=238", "sx=9:text", "depth=9", "sx=9,source_x=13"])
def test_a_bad_map_of_words_is_refused(path, words):
    with pytest.raises(rom.InputError, match="header-bytes"):
        rom.read_gathers(write_line(path), header_bytes=words)


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"sx": 100 * PLACED["sx"], "gx": 100 * PLACED["gx"]}, "lost their scalar"),
        ({"sx": PLACED["sx"] / 25, "gx": PLACED["gx"] / 25}, "station numbers"),
        ({"float_sx": PLACED["sx"], "float_gx": PLACED["gx"]}, "IEEE floats"),
    ],
)
def test_coordinates_are_mended_by_the_offsets(path, fields, said):
    with pytest.warns(rom.RomWarning, match=said):
        assert_is_the_line(rom.read_gathers(write_line(path, offset=OFFSET, **fields)))


@pytest.mark.parametrize("offset", [OFFSET / 0.3048, np.roll(OFFSET, 5)])
def test_coordinates_that_disagree_with_the_offsets_are_doubted(path, offset):
    with pytest.warns(rom.RomWarning, match=r"offsets \(byte 37\) reach"):
        assert_is_the_line(rom.read_gathers(write_line(path, offset=offset)))


def test_revision_2_1_and_a_tape_label(path):
    write_line(path, binary={"revision": 2, "minor_revision": 1, "extra_trace_headers": 18})
    assert_is_the_line(rom.read_gathers(path))
    path.write_bytes(b"   1SY2.1RECORDB1".ljust(128) + path.read_bytes())
    assert_is_the_line(rom.read_gathers(path))


@pytest.mark.parametrize(("codes", "other"), [([12, 11], "vertical"), ([12, 1], "z"), ([14, 0], "inline")])
def test_pressure_is_chosen_among_coded_components(path, codes, other):
    write_file(path, np.r_[MOTION, PRESSURE], **twice(kind=np.repeat(codes, 12)))
    with pytest.warns(rom.RomWarning, match="--component"):
        assert_is_the_line(rom.read_gathers(path), PRESSURE)
    assert_is_the_line(rom.read_gathers(path, component=other), MOTION)
    with pytest.raises(rom.InputError, match="no component 'radial'"):
        rom.read_gathers(path, component="radial")


def test_components_with_no_code_are_not_stacked_and_repeated_shots_are(path):
    write_file(path, np.r_[PRESSURE, MOTION], **twice())
    with pytest.warns(rom.RomWarning, match="dissimilar traces"):
        assert_is_the_line(rom.read_gathers(path), PRESSURE)
    assert_is_the_line(rom.read_gathers(path, component=2), MOTION)
    write_file(path, np.r_[PRESSURE, 3 * PRESSURE], **twice(record=np.arange(24) // 4))
    assert_allclose(rom.read_gathers(path).data.reshape(12, -1), 2 * PRESSURE, atol=1e-6)


def test_a_folder_as_denise_writes_it(tmp_path):
    for name, data in ("vy", MOTION), ("p", PRESSURE):
        for shot in range(3):
            own = slice(4 * shot, 4 * shot + 4)
            places = {"sx": PLACED["sx"][own], "gx": PLACED["gx"][own], "offset": np.abs(OFFSET[own])}
            places |= {"sy": 10, "source_depth": 10, "gy": 30, "receiver_elevation": 30}
            millimetres = {word: 1000 * value for word, value in places.items()}
            path = tmp_path / f"line_{name}.su.shot{shot + 1}"
            write_file(path, data[own], order="<", scalar=-1000, elevation_scalar=-1000, **millimetres)
    with pytest.warns(rom.RomWarning, match="Kept the pressure"):
        assert_is_the_line(gathers := rom.read_gathers(tmp_path), PRESSURE)
    assert (gathers.source_z[0], gathers.receiver_z[0]) == (10, 30)
    assert_is_the_line(rom.read_gathers(tmp_path, component="vertical"), MOTION)


@pytest.mark.parametrize(("east", "channel"), [(431000, 5), (0, -1)])
def test_auxiliary_channels_at_the_origin_are_dropped(path, east, channel):
    extra = {"record": [1, 2, 3], "channel": [channel] * 3, "sx": [100, 150, 200], "gx": [-east] * 3}
    fields = {name: np.append(PLACED[name], extra[name]) + east * name.endswith("x") for name in PLACED}
    gathers = rom.read_gathers(write_file(path, noise(15), **fields))
    assert_is_the_line(gathers, noise(15)[:12], origin=-east)
    assert any("3 auxiliary traces" in note for note in gathers.notes)


def test_receivers_with_only_a_water_depth_lie_on_the_floor(path):
    with pytest.warns(rom.RomWarning, match="on the sea floor"):
        gathers = rom.read_gathers(write_line(path, source_depth=6, receiver_water=300))
    assert_array_equal(gathers.receiver_z, 300)


@quick
# Tests that run Devito's own examples leave this thread without subnormal numbers.
@given(st.floats(-25, 25, allow_subnormal=False), st.floats(0, 6.28, allow_subnormal=False))
def test_a_feathered_cable_keeps_its_offsets(tmp_path_factory, degrees, azimuth):
    shot, channel = np.divmod(np.arange(60), 10)
    sources, offsets = 50.0 * shot * np.exp(1j * azimuth) + 5e5, 100 + 50.0 * channel
    receivers = sources - offsets * np.exp(1j * (azimuth + np.radians(degrees) * (1 + 0.05 * shot)))
    points = {"sx": sources.real, "sy": sources.imag, "gx": receivers.real, "gy": receivers.imag}
    path = tmp_path_factory.mktemp("cable") / "a.sgy"
    write_file(path, noise(60), record=shot, scalar=-100, **{name: 100 * value for name, value in points.items()})
    with warnings.catch_warnings(action="ignore", category=rom.RomWarning):
        gathers = rom.read_gathers(path)
    assert_allclose(np.sort(np.abs(gathers.offsets[gathers.live])), np.sort(offsets), atol=0.3)


def test_a_well_survey_is_named(path):
    with pytest.raises(rom.InputError, match="well survey"):
        rom.read_gathers(write_line(path, gx=500, receiver_elevation=-100 * PLACED["channel"]))


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"lag": 20}, "lag time"),
        ({"gain": np.arange(12)}, "instrument gain"),
        ({"binary": {"recovery": 3}}, "gain control"),
    ],
)
def test_gains_and_lags_in_the_headers_are_reported(path, fields, said):
    with pytest.warns(rom.RomWarning, match=said):
        rom.read_gathers(write_line(path, **fields))


def test_every_column_of_a_position_table_is_used_or_named(path, tmp_path):
    rows = [f"{0.6 * s},{0.8 * s},{0.6 * r},{0.8 * r},20,7\n" for s, r in zip(PLACED["sx"], PLACED["gx"], strict=True)]
    table = tmp_path / "positions.csv"
    table.write_text("source_x,source_y_utm,receiver_x,Receiver UTM Y,depth,static\n" + "".join(rows))
    with pytest.warns(rom.RomWarning, match="not used: static"):
        gathers = rom.read_gathers(write_line(path, sx=0, gx=0), positions=table)
    assert_is_the_line(gathers)
    assert (gathers.source_z[0], gathers.receiver_z[0]) == (20, 20)


def test_a_huge_wavelet_is_refused_by_its_limit(tmp_path):
    (path := tmp_path / "wavelet.txt").write_text("0.001 1\n" * 300_000)
    with pytest.raises(rom.InputError, match="20,000 samples"):
        rom.read_wavelet(path)
