import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import sys, numpy as np, pylops_rom as rom
model = rom.VelocityModel([[1500, 2000]], [0], [0, 50])
data = rom.simulate(model, rom.Geometry([0, 40]), rom.ricker_wavelet(9), np.arange(0, 0.3, 0.01)).data
assert np.float32(1e-38) / np.float32(100) > 0
print("devito" in sys.modules, data.tobytes().hex())
"""


def simulate(folder, before="", **environment):
    """Whether a new process imported Devito, and its traces."""
    variables = os.environ | {"TMPDIR": str(folder), **environment}
    done = subprocess.run(
        [sys.executable, "-c", before + SCRIPT], env=variables, capture_output=True, text=True, check=True
    )
    imported, traces = done.stdout.split()
    return imported == "True", traces


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    imported, traces = simulate(folder)
    assert imported
    return folder, traces


@pytest.fixture
def note(first, tmp_path):
    """The first run's note, in a temporary folder of this test's own."""
    shutil.copytree(first[0], tmp_path, dirs_exist_ok=True)
    (path,) = tmp_path.glob("pylops-rom-kernels-*/*")
    return path


def test_second_process_gets_the_same_traces_without_devito(first):
    assert simulate(first[0]) == (False, first[1])


def test_damaged_note_is_replaced(first, note, tmp_path):
    note.write_bytes(note.read_bytes()[:100])
    assert [simulate(tmp_path), simulate(tmp_path)] == [(True, first[1]), (False, first[1])]


def test_library_that_changed_is_not_loaded(first, note, tmp_path):
    library = Path(json.loads(note.read_bytes())["build"]["library"])
    whole = library.read_bytes()
    library.write_bytes(whole[:1000])
    try:
        assert simulate(tmp_path) == (True, first[1])
    finally:
        library.write_bytes(whole)


def test_folder_that_others_can_write_is_not_trusted(first, note, tmp_path):
    note.parent.chmod(0o777)
    assert simulate(tmp_path) == (True, first[1])


def test_other_devito_settings_build_again(first, note, tmp_path):
    assert simulate(tmp_path, DEVITO_LOGGING="ERROR") == (True, first[1])


def test_program_that_imports_devito_leaves_no_note(first, note, tmp_path):
    note.unlink()
    assert simulate(tmp_path, before="import devito") == (True, first[1])
    assert not any(note.parent.iterdir())
