"""Files as earlier releases wrote them, in a folder for each format version. Never write them anew.

The array is over 1900 m/s below 140 m of 1500 m/s. The land line is over 1200 m/s and 7 m/s more each metre, with a
lens that is 5 % slower, and the marine line is that of ``sea.py``. Every checkpoint was interrupted part-way.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
import sea

import pylops_rom as rom
from pylops_rom.io.checkpoint import Checkpoint

FOLDER, SECOND = (Path(__file__).with_name(f"version_{number}") for number in (1, 2))
CHECKPOINTS = sorted(Path(__file__).parent.glob("version_*/*.checkpoint"))


def error(model):
    x, z = np.arange(150, 451, 10.0), np.arange(0, 201, 10.0)
    return np.sqrt(np.mean((model.sample(x, z) / np.where(z < 140, 1500, 1900) - 1) ** 2))


@pytest.mark.parametrize("suffix", ["npz", "sgy"])
def test_a_model_opens_whole(suffix):
    model = rom.read_model(FOLDER / f"model.{suffix}")
    np.testing.assert_array_equal(model.x, np.arange(0, 601, 100))
    np.testing.assert_array_equal(model.z, np.arange(0, 301, 50))
    np.testing.assert_array_equal(model.velocity, 1500 + 2 * model.z + 0.1 * model.x[:, None])
    assert model.line == rom.MapLine(0.5, 1000.0)


def test_a_little_endian_seismic_unix_model_opens():
    model, whole = (rom.read_model(FOLDER / f"model.{suffix}") for suffix in ("su", "npz"))
    assert (FOLDER / "model.su").read_bytes()[:4] == (1).to_bytes(4, "little")
    for name in "velocity", "x", "z":
        np.testing.assert_array_equal(getattr(model, name), getattr(whole, name))


def test_gathers_open_whole():
    whole, part = (rom.read_gathers(FOLDER / f"gathers.{suffix}") for suffix in ("npz", "sgy"))
    np.testing.assert_array_equal(whole.data, np.load(FOLDER / "gathers.npz")["data"])
    np.testing.assert_array_equal(part.data, whole.data[[2, 5]])
    np.testing.assert_allclose(part.time, 0.012 * np.arange(-12, 56), atol=1e-12)
    assert (part.source_x.tolist(), part.receiver_x.tolist()) == ([120, 300], list(range(0, 601, 60)))


@pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")
def test_an_inversion_resumes_from_the_model_that_it_held(tmp_path):
    path, sweeps = shutil.copy(FOLDER / "invert.checkpoint", tmp_path), []
    result = rom.invert(
        rom.read_gathers(FOLDER / "gathers.npz"),
        checkpoint=path,
        resume=True,
        progress=lambda label, done, _: sweeps.append(done) if label == "sweeps" else None,
    )
    assert sweeps[0] == 4
    stored = np.load(FOLDER / "invert.checkpoint")["array0.misfits"]
    assert [entry.misfit for entry in result.history[:4]] == stored.tolist()
    assert result.misfit < stored.min()
    assert error(result) < 0.06


@pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")
def test_a_waveform_inversion_resumes_from_the_model_that_it_held(tmp_path):
    path, start = shutil.copy(FOLDER / "fwi.checkpoint", tmp_path), [[1500.0, 1500, 1900]]
    gathers, initial = rom.read_gathers(FOLDER / "gathers.npz"), rom.VelocityModel(start, [0], [0, 100, 200])
    result = rom.fwi(gathers, initial, iterations=10, checkpoint=path, resume=True)
    stored = np.load(FOLDER / "fwi.checkpoint")["fwi.history"]
    assert [[entry.frequency, entry.misfit] for entry in result.history[:5]] == stored.tolist()
    assert result.misfit < 0.7 * result.initial_misfit


@pytest.mark.parametrize("path", CHECKPOINTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_every_array_of_a_checkpoint_is_read(path, tmp_path):
    with np.load(path) as file:
        stored = dict(file)
    assert f"version_{stored.pop('checkpoint_version')}" == path.parent.name
    checkpoint = Checkpoint(shutil.copy(path, tmp_path), str(stored.pop("job")), resume=True)
    assert stored
    for key, value in stored.items():
        name, field = key.split(".")
        if field != "data":
            np.testing.assert_array_equal(checkpoint.load(name, str(stored[f"{name}.data"]))[field], value)


def resumed(run, name, folder, *arguments, **options):
    """The result from a version 2 checkpoint, what that held, and the steps that were reported on the way."""
    path, steps = shutil.copy(SECOND / f"{name}.checkpoint", folder), []

    def progress(label, done, _):
        steps.extend([done] * (label in ("sweeps", "iterations")))

    result = run(*arguments, checkpoint=path, resume=True, progress=progress, **options)
    with np.load(SECOND / f"{name}.checkpoint") as stored:
        return result, dict(stored), steps


@pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")
def test_an_array_resumes_from_version_2(tmp_path):
    result, stored, steps = resumed(rom.invert, "array_invert", tmp_path, rom.read_gathers(FOLDER / "gathers.npz"))
    assert steps[0] == 4
    assert [entry.misfit for entry in result.history[:4]] == stored["array0.misfits"].tolist()
    assert result.misfit < stored["array0.misfits"].min()
    assert error(result) < 0.06


@pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")
def test_a_marine_line_resumes_from_version_2_at_its_third_step(tmp_path):
    gathers = rom.read_gathers(SECOND / "marine.npz")
    result, stored, steps = resumed(rom.invert, "marine_invert", tmp_path, gathers, iterations=3)
    assert steps == [3]
    correlations = 1 - stored["race.misfits"][stored["race.names"].tolist().index(result.start)]
    assert [entry.misfit for entry in result.history[:3]] == pytest.approx(np.sqrt(1 - correlations**2))
    assert sea.errors(result)[1] < 0.04


@pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")
def test_a_marine_waveform_inversion_resumes_from_version_2_in_its_second_band(tmp_path):
    gathers = rom.read_gathers(SECOND / "marine.npz")
    start = rom.VelocityModel([[1500.0, 1500, 1750, 2600]], [0], [0, 205, 215, 1000])
    result, stored, steps = resumed(rom.fwi, "marine_fwi", tmp_path, gathers, start, iterations=4, frequencies=[5, 6])
    assert steps == [3, 4]
    assert [[entry.frequency, entry.misfit] for entry in result.history[:2]] == stored["marine.history"].tolist()
    assert result.misfit < result.initial_misfit
    assert sea.errors(result)[1] < 0.04


def land_error(model):
    x, z = np.arange(100, 621, 10.0), np.arange(10, 101, 5.0)
    lens = 0.05 * np.exp(-(((x[:, None] - 360) / 110) ** 2) - ((z - 50) / 35) ** 2)
    return np.sqrt(np.mean((model.sample(x, z) / ((1200 + 7 * z) * (1 - lens)) - 1) ** 2))


@pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")
def test_a_land_line_resumes_from_version_2_though_its_picks_differ(tmp_path):
    gathers = rom.read_gathers(SECOND / "land.npz")
    result = resumed(rom.invert, "land_invert", tmp_path, gathers)[0]
    assert result.rests_on == "first breaks"
    assert land_error(result) < 0.04


@pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")
def test_early_arrivals_resume_from_version_2_though_their_picks_differ(tmp_path):
    gathers, start = rom.read_gathers(SECOND / "land.npz"), rom.VelocityModel([[1200.0, 2740]], [0], [0, 220])
    result = resumed(rom.fwi, "land_fwi", tmp_path, gathers, start, iterations=6)[0]
    assert result.misfit < 0.7 * result.initial_misfit
    assert land_error(result) < 0.7 * land_error(start)
