"""Models, images and sections."""

from contextlib import nullcontext

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal
from segy_files import noise, write_file, write_line

from pylops_rom.errors import FileFormatError, InputError, RomWarning
from pylops_rom.io import read_image, read_model, read_section, write_image, write_model, write_section
from pylops_rom.survey import Image, MapLine, Section, VelocityModel

VELOCITY = np.random.default_rng(0).uniform(1500, 4500, (6, 30))
X, Z = 100 + 10.0 * np.arange(6), 10.0 * np.arange(30)
MODEL = VelocityModel(VELOCITY, X, Z)
FAR = MapLine(0.7, 4_321_987.654321)


def write_foreign(path, values=VELOCITY, interval=10000, binary=None, **fields):
    binary = {"interval": interval, **(binary or {})}
    return write_file(path, values, interval=interval, binary=binary, **{"cdp_x": X, **fields})


@pytest.mark.parametrize("name", ["model.sgy", "model.npz"])
@pytest.mark.parametrize(
    "z",
    [step * np.arange(30) for step in (40, 7.5, 3e-4, 12.3456, 1e5 / 3)] + [np.linspace(-17.3, 1000 / 7, 30)],
)
def test_model_round_trip_is_exact(tmp_path, name, z):
    x = 5_000_000.123456 + np.cumsum(np.pi * np.arange(1, 7)) * (z[1] - z[0])
    misread = name.endswith("sgy") and not 0.033 < z[1] - z[0] < 32.767
    with pytest.warns(RomWarning, match="sample interval") if misread else nullcontext():
        write_model(tmp_path / name, VelocityModel(VELOCITY, x, z, FAR))
    read = read_model(tmp_path / name)
    assert_array_equal(read.velocity.astype(np.float32), VELOCITY.astype(np.float32))
    assert_array_equal(read.x, x)
    assert_array_equal(read.z, z)
    assert read.line == FAR


@pytest.mark.parametrize("shape", [(1, 30), (6, 1)])
def test_model_of_one_trace_or_one_depth(path, shape):
    write_model(path, VelocityModel(VELOCITY[: shape[0], : shape[1]], X[: shape[0]], 5 + Z[: shape[1]]))
    assert_array_equal(read_model(path).z, 5 + Z[: shape[1]])


def test_segyio_reads_the_model_and_its_map_coordinates(path):
    write_model(path, VelocityModel(VELOCITY, X, Z, FAR))
    with segyio.open(path) as file:
        assert_array_equal(file.trace.raw[:], VELOCITY.astype(np.float32))
        assert_allclose(file.samples, Z)
        scale = -file.header[0][segyio.TraceField.SourceGroupScalar]
        assert_allclose([file.attributes(byte)[:] / scale for byte in (181, 185)], FAR.to_map(X), rtol=0, atol=0.006)


def test_format_1_stays_readable(path):
    lines = [
        "PYLOPS-ROM FORMAT 1: VELOCITY MODEL",
        "LINE ANGLE IN RADIANS = 0.0",
        "LINE OFFSET IN METRES = 0.0",
    ]
    lines += ["FIRST DEPTH IN METRES = 0.0", "DEPTH STEP IN METRES = 40.25", "LAST DEPTH IN METRES = 1167.25"]
    text = "".join(f"C{number:2} {line:76}" for number, line in enumerate(lines, 1))
    read = read_model(write_foreign(path, interval=40, text=text))
    assert_array_equal(read.z, 40.25 * np.arange(30))
    assert_array_equal(read.x, X)


def test_later_format_is_refused(path, tmp_path):
    write_foreign(path, text="C 1 PYLOPS-ROM FORMAT 2: VELOCITY MODEL")
    np.savez(tmp_path / "a.npz", velocity=VELOCITY, x=X, z=Z, format_version=2)
    for file in path, tmp_path / "a.npz":
        with pytest.raises(FileFormatError, match="upgrade"):
            read_model(file)


def test_model_resampled_by_another_program_does_not_keep_the_old_axis(path):
    write_model(path, VelocityModel(VELOCITY, X, Z / 2))
    text = path.read_bytes()[:3200].decode("cp037")
    read = read_model(write_foreign(path, VELOCITY[:, ::2], text=text, cdp_x=X + 500))
    assert_array_equal(read.z, Z[:15])
    assert_array_equal(read.x, X + 500)


def test_no_description_breaks_the_text_header(path):
    hostile = ["Süd\nC 2 \r\x00\x1b 小文件 \udc80.sgy", "DEPTH STEP IN METRES = 99.0", "x" * 10_000]
    write_model(path, MODEL, description=hostile)
    with segyio.open(path) as file:
        text = bytes(file.text[0]).decode("ascii")
    assert text.isprintable()
    assert [text[80 * k : 80 * k + 4] for k in range(40)] == [f"C{k:2} " for k in range(1, 41)]
    assert "Sud C 2" in text
    assert text.rstrip().endswith("END TEXTUAL HEADER")
    assert_array_equal(read_model(path).z, Z)


def test_uneven_depths_need_npz(path):
    with pytest.raises(InputError, match=r"evenly spaced depths.*npz"):
        write_model(path, VelocityModel(VELOCITY, X, Z**2))


@pytest.mark.parametrize(
    "arrays",
    [
        {"velocity": VELOCITY, "x": X - 100, "z": Z},
        {"vp": VELOCITY, "spacing": [10, 10]},
        {"vp": VELOCITY, "spacing": 10},
    ],
)
def test_foreign_npz(tmp_path, arrays):
    np.savez_compressed(tmp_path / "a.npz", **arrays)
    read = read_model(tmp_path / "a.npz")
    assert_array_equal(read.velocity, VELOCITY)
    assert_array_equal(read.x, X - 100)
    assert_array_equal(read.z, Z)


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"velocity": np.array([{}], dtype=object), "x": X, "z": Z}, "plain arrays"),
        ({"rho": VELOCITY}, "lacks velocity.*holds rho"),
        ({"vp": VELOCITY}, "--spacing"),
        ({"velocity": VELOCITY.T, "x": X, "z": Z}, "shape"),
    ],
)
def test_bad_npz_is_refused(tmp_path, arrays, cause):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(InputError, match=rf"a\.npz: .*{cause}"):
        read_model(tmp_path / "a.npz")


@pytest.mark.parametrize("interval", [10000, 10])
@pytest.mark.parametrize("fields", [{}, {"cdp_x": 0, "sx": X}, {"cdp_x": 0, "gx": X}])
def test_foreign_model_with_square_cells(path, interval, fields):
    read = read_model(write_foreign(path, interval=interval, **fields))
    assert_array_equal(read.x, X)
    assert_array_equal(read.z, Z)


def test_foreign_model_in_descending_order_is_turned(path):
    assert_allclose(read_model(write_foreign(path, cdp_x=X[::-1])).velocity, VELOCITY[::-1], rtol=1e-7)


def test_inferred_depth_step_warns_until_it_is_given(path):
    write_foreign(path, interval=4000)
    with pytest.warns(RomWarning, match=r"depth step of 4 m.*--spacing"):
        read_model(path)
    read = read_model(path, spacing=40)
    assert_array_equal(read.z, 4 * Z)
    assert_array_equal(read.x, X)


@pytest.mark.parametrize("fields", [{"interval": 100}, {"interval": 0}, {"cdp_x": 0}])
def test_model_without_a_credible_grid_needs_the_spacing(path, fields):
    write_foreign(path, **fields)
    with pytest.raises(FileFormatError, match=r"spacing=.*--spacing"):
        read_model(path)
    read = read_model(path, spacing=(5, 20))
    assert_array_equal(np.diff(read.x), 5)
    assert_array_equal(read.z, 2 * Z)


@pytest.mark.parametrize(("unit", "factor", "system"), [("km/s", 1000, 1), ("ft/s", 0.3048, 2)])
def test_other_velocity_units_are_converted_with_a_warning(path, unit, factor, system):
    write_foreign(path, VELOCITY / factor, binary={"measurement_system": system})
    with pytest.warns(RomWarning, match=f"from {unit}"):
        assert_allclose(read_model(path).velocity, VELOCITY, rtol=1e-6)


@pytest.mark.parametrize("values", [VELOCITY - 3000, 1 / VELOCITY, 1000 / VELOCITY, VELOCITY * 2000])
def test_values_that_are_no_velocities_are_refused(path, values):
    with pytest.raises(FileFormatError, match="not velocities"):
        read_model(write_foreign(path, values))


@pytest.mark.parametrize("read", [read_model, read_image, read_section])
def test_shot_gathers_are_refused(path, read):
    with pytest.raises(FileFormatError, match="holds shot gathers"):
        read(write_line(path), spacing=10)


@pytest.mark.parametrize("name", ["image.sgy", "image.npz"])
def test_image_round_trip_and_is_no_model(tmp_path, name):
    write_image(tmp_path / name, Image(noise(6, 30) - 50, X, Z, FAR))
    read = read_image(tmp_path / name)
    assert_array_equal(read.image, noise(6, 30) - 50)
    assert read.line == FAR
    with pytest.raises(FileFormatError, match="image"):
        read_model(tmp_path / name)


@pytest.mark.parametrize("name", ["section.sgy", "section.npz"])
def test_section_round_trip(tmp_path, name):
    written = Section(noise(6), 0.002 * np.arange(20) - 0.01, X[::-1] / 3, FAR)
    write_section(tmp_path / name, written)
    read = read_section(tmp_path / name)
    assert_array_equal(read.data, written.data)
    assert_array_equal(read.x, written.x)
    assert_allclose(read.time, written.time, atol=1e-15)
    assert read.line == FAR


@pytest.mark.parametrize("fields", [{"cdp_x": X}, {"sx": X - 20, "gx": X + 20}, {"sx": X}, {"gx": X}])
def test_section_positions_from_any_coordinates(path, fields):
    assert_array_equal(read_section(write_file(path, noise(6), **fields)).x, X)


def test_section_without_coordinates_needs_the_spacing(path):
    write_file(path, noise(6))
    with pytest.raises(FileFormatError, match="--spacing"):
        read_section(path)
    assert_array_equal(read_section(path, spacing=10).x, X - 100)


def test_dead_traces_of_a_section_are_zero(path):
    data = noise(6)
    data[4, 2] = np.nan
    with pytest.warns(RomWarning, match="1 trace with NaN"):
        section = read_section(write_file(path, data, cdp_x=X, kind=[1, 2, 1, 1, 1, 1]))
    assert_array_equal(section.data.any(axis=1), [1, 0, 1, 1, 0, 1])


def test_3d_stack_is_refused(path):
    with pytest.raises(FileFormatError, match="3D"):
        read_section(write_file(path, noise(6), cdp_x=[0, 25, 50] * 2, cdp_y=[0, 0, 0, 25, 25, 25]))
