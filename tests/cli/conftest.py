import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import pylops_rom as rom
from pylops_rom.cli import main

NEVER = 1e6  # Seconds.


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def without_progress_lines(monkeypatch):
    """They come by the clock, so whether a test saw any would depend on the machine."""
    monkeypatch.setattr("pylops_rom.cli.display.FIRST_LINE", NEVER)


@pytest.fixture
def run(capsys):
    """Run a command in this process."""

    def command(*words):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, errors=err.splitlines())

    return command


@pytest.fixture
def start():
    """Start a command in a process of its own, after the Python statements ``before``."""
    processes = []

    def command(*words, before="", first_line=NEVER, **variables):
        first = f"import pylops_rom.cli.display as display; display.FIRST_LINE = {first_line}"
        script = f"{before}\n{first}\nimport runpy; runpy.run_module('pylops_rom', run_name='__main__')"
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        arguments = [sys.executable, "-c", script, *map(str, words)]
        processes.append(subprocess.Popen(arguments, env=os.environ | variables, **pipes))
        return processes[-1]

    yield command
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture(scope="session")
def case(tmp_path_factory):
    """A small survey over two layers, modelled on a finer grid than the inversion's, and its files."""
    folder = tmp_path_factory.mktemp("case")
    x, z = np.arange(0, 961, 10.0), np.arange(0, 401, 5.0)
    truth = rom.VelocityModel(np.where(z < 200 + 0.05 * x[:, None], 1500.0, 1900.0), x, z)
    geometry, time = rom.Geometry(60.0 * np.arange(17)), 0.008 * np.arange(-25, 100)
    gathers = rom.simulate(truth, geometry, rom.gaussian_wavelet(0.028), time, spacing=12.0)
    paths = {name: folder / f"{name}.sgy" for name in ("shots", "true_file", "smooth_file")}
    rom.write_gathers(paths["shots"], gathers)
    rom.write_model(paths["true_file"], truth)
    smooth = rom.VelocityModel(np.tile(np.interp(z, [100, 350], [1500, 1900]), (x.size, 1)), x, z)
    rom.write_model(paths["smooth_file"], smooth)

    def error(model):
        inner = x[20:-20], z[:65]
        expected = truth.sample(*inner)
        return np.linalg.norm(model.sample(*inner) - expected) / np.linalg.norm(expected)

    return SimpleNamespace(truth=truth, smooth=smooth, gathers=gathers, error=error, **paths)
