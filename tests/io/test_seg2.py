import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from seg2_files import write_seg2

from pylops_rom.errors import FileFormatError, InputError, RomWarning
from pylops_rom.io import read_gathers

DATA = np.random.default_rng(0).integers(-30_000, 30_000, (3, 4, 21)).astype(float)
SHOTS, RECEIVERS = [-2.5, 5.0, 14.0], [0.0, 4.0, 8.0, 12.0]


def write_line(folder, data=DATA, sources=SHOTS, **keywords):
    keywords = {"RECEIVER_LOCATION": RECEIVERS, **keywords}
    return [
        write_seg2(folder / f"{number}.dat", record, SOURCE_LOCATION=source, **keywords)
        for number, record, source in zip((9, 10, 11), data, sources, strict=True)
    ]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 3, 4, 5])
def test_every_sample_format_in_either_byte_order(tmp_path, code, order):
    data = DATA * (1 if code == 1 else 64)
    gathers = read_gathers(write_line(tmp_path, data, code=code, order=order))
    assert_array_equal(gathers.data, data)
    assert (gathers.source_x.tolist(), gathers.receiver_x.tolist(), gathers.topography) == (SHOTS, RECEIVERS, None)
    assert_allclose(gathers.time, 0.00025 * np.arange(21))


def test_a_folder_stands_for_its_records_whatever_else_it_holds(tmp_path):
    write_line(tmp_path)
    (tmp_path / "log.dat").write_text("shot 9: windy")
    (tmp_path / "picks.sgt").write_text("0")
    assert_array_equal(read_gathers(tmp_path).data, DATA)


def test_delay_descaling_and_a_fine_interval(tmp_path):
    factors = [1e-3, 2e-3, "4.0E-003", 1]
    gathers = read_gathers(write_line(tmp_path, DELAY=-0.0125, DESCALING_FACTOR=factors, SAMPLE_INTERVAL=0.0000208333))
    assert_allclose(gathers.time, -0.0125 + 0.0000208333 * np.arange(21))
    assert_allclose(gathers.data, DATA * np.array(factors, float)[:, None], rtol=1e-6)


def test_feet_and_decimal_commas(tmp_path):
    write_line(tmp_path, sources=["-2,5", "5", "14,0"], SAMPLE_INTERVAL="0,001", common={"UNITS": "FEET"})
    gathers = read_gathers(tmp_path)
    assert_allclose([*gathers.source_x, gathers.interval], [*0.3048 * np.array(SHOTS), 0.001])


@pytest.mark.parametrize("base", [412.0, -30.0])
def test_a_third_coordinate_is_the_elevation(tmp_path, base):
    def place(x):
        return f"{x} 0.0 {base - 0.25 * x}"

    gathers = read_gathers(
        write_line(tmp_path, sources=map(place, [-4.0, 5.0, 16.0]), RECEIVER_LOCATION=[*map(place, RECEIVERS)])
    )
    assert_allclose(gathers.topography([-4, 6, 16]), base + np.array([1, -1.5, -4]))
    assert not gathers.receiver_z.any()


def test_positions_come_from_a_table_in_the_order_of_the_files_numbers(tmp_path):
    write_line(tmp_path, sources=[None] * 3, RECEIVER_LOCATION=None)
    with pytest.raises(FileFormatError, match="--positions"):
        read_gathers(tmp_path)
    (table := tmp_path / "geometry.csv").write_text("source_x,receiver_x\n-2.5,0\n5,4\n14,8\n,12\n")
    assert_array_equal(read_gathers(tmp_path, positions=table).data, DATA)


def test_dead_and_auxiliary_traces(tmp_path):
    gathers = read_gathers(write_line(tmp_path, TRACE_TYPE=["SEISMIC_DATA", "DEAD", "SEISMIC_DATA", "UPHOLE"]))
    assert gathers.live.tolist() == [[True, False, True]] * 3


def test_a_record_cut_anywhere_is_refused_by_name(tmp_path):
    path = write_line(tmp_path)[1]
    whole = path.read_bytes()
    for size in [0, 2, *range(5, len(whole), 13), len(whole) - 1]:
        path.write_bytes(whole[:size])
        with pytest.raises(FileFormatError, match=r"10\.dat: .*(cut short|empty).*again"):
            read_gathers(tmp_path)


def test_damage_is_read_or_refused_and_never_crashes(tmp_path):
    path, random, refused = write_line(tmp_path)[0], np.random.default_rng(0), 0
    whole = np.frombuffer(path.read_bytes(), np.uint8)
    warnings.simplefilter("ignore", RomWarning)
    for _ in range(300):
        damaged = whole.copy()
        damaged[random.integers(2, whole.size, 4)] = random.integers(0, 256, 4)
        path.write_bytes(damaged.tobytes())
        try:
            assert np.isfinite(read_gathers(path).data).all()
        except InputError:
            refused += 1
    assert 0 < refused < 300


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"code": 7}, "sample format 7"),
        ({"SAMPLE_INTERVAL": None}, "--interval"),
        ({"SAMPLE_INTERVAL": [0.001, 0.001, 0.002, 0.001]}, "sampled differently"),
        ({"DELAY": "soon"}, "DELAY is 'soon'"),
    ],
)
def test_strings_that_cannot_be_used_are_named(tmp_path, keywords, cause):
    with pytest.raises(FileFormatError, match=cause):
        read_gathers(write_line(tmp_path, **keywords))


def test_records_go_by_their_sequence_numbers_or_else_count_from_one(tmp_path):
    assert_array_equal(read_gathers(write_line(tmp_path), kill_shots=2).data, DATA[[0, 2]])
    paths = [
        write_seg2(tmp_path / f"{k}.dat", data, SOURCE_LOCATION=x, RECEIVER_LOCATION=RECEIVERS, SHOT_SEQUENCE_NUMBER=k)
        for k, data, x in zip((101, 102, 105), DATA, SHOTS, strict=True)
    ]
    assert_array_equal(read_gathers(paths, kill_shots=105).data, DATA[:2])
