"""ε and δ in the files of a model."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error")

X, Z = 25.0 * np.arange(6), 10.0 * np.arange(8)
VELOCITY = np.where(Z < 25, 1500, 2000 + 7.3 * Z + 0.1 * X[:, None])
PLAIN = rom.VelocityModel(VELOCITY, X, Z)
SHALE = replace(PLAIN, epsilon=2e-3 * Z + 1e-4 * X[:, None], delta=-1e-3 * Z + 0 * X[:, None])
BARE = {"spacing": (25, 10), "shape": (6, 8)}
FORMATS = {".sgy": {}, ".su": {}, ".rsf": {}, ".npz": {}, ".npy": {"spacing": (25, 10)}, ".bin": BARE}
WITH_SIDE_FILES = [suffix for suffix in FORMATS if suffix != ".npz"]


def assert_is_shale(model):
    for name in "velocity", "epsilon", "delta":
        np.testing.assert_allclose(getattr(model, name), getattr(SHALE, name), rtol=1e-6, atol=1e-8)


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


@pytest.mark.parametrize("suffix", FORMATS)
def test_the_fields_come_back_in_every_format(tmp_path, suffix):
    rom.write_model(path := tmp_path / f"v{suffix}", SHALE)
    assert_is_shale(rom.read_model(path, **FORMATS[suffix]))
    rom.write_model(path, replace(PLAIN, epsilon=0.25))
    model = rom.read_model(path, **FORMATS[suffix])
    assert (model.epsilon == 0.25).all()
    assert not model.delta.any()


def test_the_fields_keep_their_place_on_the_map_and_under_a_hill(tmp_path):
    hill = replace(SHALE, line=rom.MapLine(0.5, 4e6), datum=300.0, ground=X / 10)
    rom.write_model(tmp_path / "v.sgy", hill)
    assert_is_shale(rom.read_model(tmp_path / "v.sgy"))
    np.testing.assert_allclose(rom.read_image(tmp_path / "v.delta.sgy").image, SHALE.delta, rtol=1e-6)
    with pytest.raises(rom.FileFormatError, match="holds a grid of epsilon; give a velocity model"):
        rom.read_model(tmp_path / "v.epsilon.sgy")


@pytest.mark.parametrize("suffix", WITH_SIDE_FILES)
@pytest.mark.parametrize("by_us", [True, False])
def test_an_earlier_models_fields_are_not_read_with_an_isotropic_one(tmp_path, suffix, by_us):
    rom.write_model(path := tmp_path / f"v{suffix}", SHALE)
    if by_us:
        with pytest.warns(rom.RomWarning, match="is the (epsilon|delta) of an earlier model"):
            rom.write_model(path, PLAIN)
    else:
        rom.write_model(other := tmp_path / f"other{suffix}", replace(PLAIN, velocity=VELOCITY + 1))
        shutil.copy(other, path)
    with pytest.warns(rom.RomWarning, match=rf"Did not read v\.epsilon\{suffix}"):
        assert rom.read_model(path, **FORMATS[suffix]).epsilon is None


def test_missing_fields_are_named(tmp_path):
    rom.write_model(path := tmp_path / "v.sgy", SHALE)
    (tmp_path / "v.delta.sgy").unlink()
    with pytest.raises(rom.FileFormatError, match=r"the model's delta should be in v\.delta\.sgy"):
        rom.read_model(path)
    np.testing.assert_allclose(rom.read_model(path, delta=0).epsilon, SHALE.epsilon, rtol=1e-6)
    (tmp_path / "v.epsilon.sgy").unlink()
    with pytest.warns(rom.RomWarning, match="vertical velocity of an anisotropic model"):
        assert rom.read_model(path).epsilon is None


@pytest.mark.parametrize("suffix", WITH_SIDE_FILES)
def test_no_file_changes_if_one_cannot_be_written(tmp_path, suffix):
    rom.write_model(path := tmp_path / f"v{suffix}", replace(PLAIN, velocity=2 * VELOCITY))
    (tmp_path / f"v.delta{suffix}").mkdir()
    before = contents(tmp_path)
    with pytest.raises(rom.OutputError, match=r"v\.delta"):
        rom.write_model(path, SHALE)
    assert contents(tmp_path) == before
    assert set(before) <= {path.name, f"{path.name}@"}


@pytest.mark.parametrize("given", [0.2, "0.2"])
def test_a_number_leaves_the_water_isotropic(tmp_path, given):
    rom.write_model(path := tmp_path / "v.npz", SHALE)
    model = rom.read_model(path, epsilon=given)
    np.testing.assert_allclose(model.epsilon, np.where(VELOCITY > 1500, 0.2, 0))
    np.testing.assert_array_equal(model.delta, SHALE.delta)


@pytest.mark.parametrize("suffix", FORMATS)
def test_fields_may_come_from_files_of_another_format(tmp_path, suffix):
    rom.write_model(tmp_path / "v.sgy", PLAIN)
    for name, values in SHALE.thomsen.items():
        rom.write_image(tmp_path / f"{name}{suffix}", rom.Image(values, X, Z))
    (tmp_path / f"epsilon{suffix}").rename(tmp_path / f"e{suffix}")
    if suffix == ".sgy":  # Another program's file has no label of ours.
        for file in tmp_path / "e.sgy", tmp_path / "delta.sgy":
            file.write_bytes(b" " * 3200 + file.read_bytes()[3200:])
    files = {"epsilon": tmp_path / f"e{suffix}", "delta": str(tmp_path / f"delta{suffix}")}
    assert_is_shale(rom.read_model(tmp_path / "v.sgy", spacing=10, **files))


def test_a_field_on_another_grid_is_interpolated(tmp_path):
    rom.write_model(tmp_path / "v.sgy", PLAIN)
    x, z = np.array([-100.0, 300.0]), np.array([0.0, 100.0])
    np.savez(tmp_path / "e.npz", epsilon=2e-3 * z + 1e-4 * x[:, None], x=x, z=z)
    (tmp_path / "d.csv").write_text("depth (km),delta\n0,0\n0.1,-0.1\n")
    assert_is_shale(rom.read_model(tmp_path / "v.sgy", epsilon=tmp_path / "e.npz", delta=tmp_path / "d.csv"))
    constant = rom.read_model(2000.0, epsilon=tmp_path / "e.npz")
    np.testing.assert_allclose(constant.resampled(X, Z).epsilon, SHALE.epsilon, atol=1e-12)


def test_a_profile_hangs_from_the_ground_and_a_section_from_its_datum(tmp_path):
    ground = np.array([0, 10, 20, 20, 10, 0.0])
    rom.write_model(path := tmp_path / "v.npz", replace(PLAIN, datum=300.0, ground=ground))
    (tmp_path / "e.csv").write_text("depth,epsilon\n0,0\n100,0.2\n")
    np.savez(tmp_path / "d.npz", delta=np.tile([0, 0.2], (6, 1)), x=X, z=[0, 200], datum=350, ground=ground + 50)
    model = rom.read_model(path, epsilon=tmp_path / "e.csv", delta=tmp_path / "d.npz")
    np.testing.assert_allclose(model.epsilon, 2e-3 * np.maximum(Z - ground[:, None], 0), atol=1e-12)
    np.testing.assert_allclose(model.delta, np.tile(1e-3 * (Z + 50), (6, 1)))


def test_a_table_may_hold_all_three(tmp_path):
    columns = np.broadcast_arrays(X[:, None], Z, VELOCITY, SHALE.epsilon, SHALE.delta)
    np.savetxt(tmp_path / "v.txt", np.reshape(columns, (5, -1)).T, header="x z vp epsilon delta")
    assert_is_shale(rom.read_model(tmp_path / "v.txt"))


def test_a_lone_delta_in_another_programs_archive_is_not_anisotropy(tmp_path):
    np.savez(tmp_path / "v.npz", vp=VELOCITY, x=X, z=Z, delta=25.0)
    assert rom.read_model(tmp_path / "v.npz").delta is None


def test_bad_fields_are_refused_by_name(tmp_path):
    rom.write_model(path := tmp_path / "v.sgy", PLAIN)
    np.save(tmp_path / "turned.npy", SHALE.epsilon.T)
    np.savez(tmp_path / "far.npz", epsilon=SHALE.epsilon, x=X + 5000, z=Z)
    np.savez(tmp_path / "km.npz", epsilon=SHALE.epsilon, x=X, z=Z / 1000)
    (tmp_path / "other.csv").write_text("depth,eta\n0,0\n100,0.1\n")
    causes = {"turned.npy": "shape", "far.npz": "under half", "km.npz": "unit", "other.csv": "named depth and epsilon"}
    for name, cause in (causes | {"v.sgy": "runs from 1500", "none.sgy": "no such file"}).items():
        with pytest.raises(rom.InputError, match=f"{name}: .*{cause}"):
            rom.read_model(path, epsilon=tmp_path / name)
    with pytest.raises(rom.InputError, match="not in percent"):
        rom.read_model(path, epsilon=12)
    with pytest.raises(rom.InputError, match="speed of water"):
        rom.read_model(1500.0, epsilon=0.1)
