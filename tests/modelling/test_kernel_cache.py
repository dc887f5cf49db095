import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

SCRIPT = """
import sys, numpy as np, pylops_rom as rom
model = rom.VelocityModel([[1500, 2000]], [0], [0, 50])
data = rom.simulate(model, rom.Geometry([0, 40]), rom.ricker_wavelet(9), np.arange(0, 0.3, 0.01)).data
assert np.float32(1e-38) / np.float32(100) > 0
print("devito" in sys.modules, data.tobytes().hex())
"""
ON_COMPILING = """
import os, sys
def watch(event, arguments):
    if event == "subprocess.Popen" and "-shared" in arguments[1]:
        {}
sys.addaudithook(watch)
"""


def simulate(folder, before="", **environment):
    """Whether a new process imported Devito, and its traces."""
    variables = os.environ | {"TMPDIR": str(folder), **environment}
    done = subprocess.run(
        [sys.executable, "-c", before + SCRIPT], env=variables, capture_output=True, text=True, check=True, timeout=300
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
def kernel(first, tmp_path):
    """The first run's kernel, in a temporary folder of this test's own."""
    shutil.copytree(first[0], tmp_path, dirs_exist_ok=True)
    (path,) = tmp_path.glob("pylops-rom-kernels-*/*")
    return path


def test_second_process_gets_the_same_traces_without_devito(first):
    assert simulate(first[0]) == (False, first[1])


def as_if_deflated(whole):
    return whole.replace(b"PK\x01\x02\x14\x03\x14\0\0\0\0", b"PK\x01\x02\x14\x03\x14\0\0\0\x08")


@pytest.mark.parametrize("damage", [as_if_deflated, lambda whole: whole[:999] + bytes(999) + whole[1998:]])
def test_damaged_kernel_is_replaced(first, kernel, tmp_path, damage):
    kernel.write_bytes(damage(kernel.read_bytes()))
    assert [simulate(tmp_path), simulate(tmp_path)] == [(True, first[1]), (False, first[1])]


def test_run_that_is_killed_while_it_compiles_does_not_hold_up_the_next(first, tmp_path):
    with pytest.raises(subprocess.CalledProcessError, match="SIGKILL"):
        simulate(tmp_path, before=ON_COMPILING.format("os.kill(os.getpid(), 9)"))
    assert simulate(tmp_path) == (True, first[1])


def test_failure_of_a_compiler_that_is_there_names_the_folder(tmp_path):
    with pytest.raises(subprocess.CalledProcessError) as failure:
        simulate(tmp_path, before=ON_COMPILING.format("raise OSError(28, 'No space left on device')"))
    assert f"CompilerError: the wave kernel could not be compiled in {tmp_path}" in failure.value.stderr


@pytest.mark.skipif(not shutil.which("clang"), reason="needs clang")
def test_clang_stands_in_for_a_missing_gcc(first, tmp_path, monkeypatch):
    for name in "clang", "ld":
        (tmp_path / name).symlink_to(shutil.which(name))
    monkeypatch.delenv("CC", raising=False)
    traces = simulate(tmp_path, PATH=str(tmp_path))[1], first[1]
    found, expected = (np.frombuffer(bytes.fromhex(one), np.float32) for one in traces)
    np.testing.assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max())


def test_folder_that_others_can_write_is_not_trusted(first, kernel, tmp_path):
    kernel.parent.chmod(0o777)
    assert simulate(tmp_path) == (True, first[1])


def test_other_devito_settings_build_again(first, kernel, tmp_path):
    assert simulate(tmp_path, DEVITO_LOGGING="ERROR") == (True, first[1])


def test_program_that_imports_devito_leaves_no_kernel(first, kernel, tmp_path):
    kernel.unlink()
    assert simulate(tmp_path, before="import devito") == (True, first[1])
    assert not any(kernel.parent.iterdir())


def test_settings_that_a_program_makes_later_leave_no_kernel(first, kernel, tmp_path):
    kernel.unlink()
    before = (
        "from pylops_rom.modelling import kernel_cache as cache; cache.kernel_build.compiling(lambda: None)\n"
        "cache._own_settings.append(cache._settings()); import devito; devito.configuration['safe-math'] = True"
    )
    assert simulate(tmp_path, before=before)[0]
    assert not any(kernel.parent.iterdir())


def test_a_system_with_no_user_numbers_keeps_no_kernel(monkeypatch):
    from pylops_rom.modelling import kernel_build, kernel_cache

    monkeypatch.delattr(os, "getuid")
    assert kernel_cache._path(kernel_build.Recipe.of("plain", 8, "f4", 100)) is None
