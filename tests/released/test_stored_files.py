"""Files of format version 1, as the first release wrote them. The survey is over 1900 m/s below 140 m of 1500 m/s."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import pylops_rom as rom

FOLDER = Path(__file__).with_name("version_1")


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
