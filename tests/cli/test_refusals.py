import shutil
import socket
import sys
from pathlib import Path

import numpy as np
import pytest
from segy_files import write_file

import pylops_rom as rom

QUICK = "--wavelet", "gaussian:0.028", "--surface-velocity", 1500, "--sweeps", 0


@pytest.fixture
def files(case, tmp_path):
    """Inputs and an earlier output. Calling it gives all that the folder holds."""
    Path("line").mkdir()
    shutil.copy(case.shots, "shots.sgy")
    shutil.copy(case.shots, "line/a.sgy")
    shutil.copy(case.true_file, "truth.sgy")
    Path("link.sgy").symlink_to("shots.sgy")
    Path("cut.sgy").write_bytes(case.shots.read_bytes()[:-100])
    Path("out.sgy").write_text("an earlier result")
    write_file(Path("bare.sgy"), np.full((4, 20), 1500.0))
    write_file(Path("odd.sgy"), np.full((4, 20), 1500.0))
    with Path("odd.sgy").open("r+b") as file:
        file.seek(3224)
        file.write(b"\0\x04")
    rom.write_gathers("dead.npz", case.gathers.with_live(np.zeros((17, 17))))
    return lambda: {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("invert absent.sgy -o out.sgy", "absent.sgy: there is no such file"),
        ("invert cut.sgy -o out.sgy", "cut.sgy: it is cut short"),
        ("invert dead.npz -o out.sgy", "dead.npz: every trace is dead"),
        ("invert shots.sgy", "--output"),
        ("invert shots.sgy -o out.sgy --sweep 2", "see pylops-rom invert --help"),
        ("invert shots.sgy -o out.sgy --sweeps many", "--sweeps"),
        ("invert shots.sgy -o out.sgy --sweeps -1", "sweeps must be a whole number"),
        ("invert shots.sgy -o out.sgy --surface soft", "rigid"),
        ("invert shots.sgy -o out.sgy --bounds 1500", "LOW,HIGH"),
        ("invert shots.sgy -o out.sgy --wavelet rikker:6", "ricker:HZ"),
        ("invert shots.sgy -o out.sgy --wavelet odd.sgy", "give the wavelet as columns"),
        ("invert shots.sgy -o out.sgy --spacing 10", "--cell-size"),
        ("invert shots.sgy -o out.sgy --initial odd.sgy", "give --model-format"),
        ("invert shots.sgy -o out.sgy --initial bare.sgy", "give --spacing"),
        ("invert shots.sgy -o out.sgy --depth 1e12 --sweeps 0", "--depth is 1e+12 m, over the limit"),
        ("invert shots.sgy -o out.doc", "out.doc: the ending"),
        ("invert shots.sgy -o absent/out.sgy", "there is no folder"),
        ("invert shots.sgy -o out.sgy --report absent/report.png", "there is no folder"),
        ("invert shots.sgy -o out.sgy --report report.doc", ".png or .pdf"),
        ("invert shots.sgy -o shots.sgy", "both an input and the output"),
        ("invert shots.sgy -o link.sgy", "both an input and the output"),
        ("invert line -o line/a.sgy", "both an input and the output"),
        ("invert shots.sgy -o out.sgy --checkpoint out.sgy", "both the output and the checkpoint"),
        ("invert shots.sgy -o out.sgy --checkpoint cut.sgy --resume", "no checkpoint"),
        ("fwi shots.sgy -o out.sgy", "--initial"),
        ("fwi shots.sgy --initial truth.sgy -o truth.sgy", "both an input and the output"),
        ("image shots.sgy -o out.sgy --background shots.sgy", "it holds shot gathers"),
        ("image shots.sgy -o out.sgy --background 1500 --sigma 0.03", "no use"),
        ("invert-1d shots.sgy -o out.sgy --surface-velocity 1500", "it holds shot gathers"),
        ("invert-1d shots.sgy -o out.sgy --background bare.sgy", "give --model-spacing"),
        ("inspect truth.sgy", "truth.sgy: "),
        ("inspect shots.sgy --sigma nan", "not a positive number"),
        ("model truth.sgy -o out.sgy --receivers 0:0", "positive step"),
        ("model truth.sgy -o out.sgy --receivers 0:1e-12", "--receivers is 9.6e+14 stations, over the limit"),
        ("model truth.sgy -o out.sgy --noise -1", "--noise"),
        ("model truth.sgy -o out.sgy --interval 0.0012345", "npz"),
        ("model truth.sgy -o out.sgy --surface free --source-depth 0", "--source-depth"),
        ("demo -o out.sgy", "cannot be made a folder"),
        ("migrate", "see pylops-rom --help"),
    ],
)
def test_bad_input_is_one_line_and_touches_nothing(run, files, words, said):
    before, done = files(), run(*words.split())
    (line,) = done.errors
    assert (done.status != 0, line.startswith("error: "), files() == before) == (True, True, True)
    assert said in line


def test_name_with_a_line_break_stays_on_one_line(run):
    assert len(run("inspect", "a\nb\x1b.sgy").errors) == 1


@pytest.mark.parametrize(
    ("error", "said"),
    [(MemoryError(), "shots.sgy: the memory ran out"), (OSError(5, "I/O error", "disk"), "disk: I/O")],
)
def test_failure_of_the_system_is_one_line(run, case, monkeypatch, error, said):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(rom, "invert", fail)
    (line,) = run("invert", case.shots, "-o", "out.sgy").errors
    assert said in line


def test_failing_report_does_not_lose_the_model(run, case, monkeypatch):
    monkeypatch.setattr(rom, "plot_inversion", lambda *_, **__: 1 / 0)
    done = run("invert", case.shots, "-o", "out.sgy", *QUICK, "--report", "report.png")
    assert (done.status, Path("report.png").exists()) == (1, False)
    assert "out.sgy is saved" in done.errors[-1]
    assert rom.read_model("out.sgy").velocity.max() > 1600


def test_missing_compiler_is_one_line(start, case, tmp_path):
    # Compiled kernels are kept under TMPDIR.
    process = start("model", case.true_file, "-o", "out.sgy", PATH=str(tmp_path), TMPDIR=str(tmp_path))
    (line,) = process.communicate()[1].splitlines()
    assert (process.returncode, "install gcc" in line, Path("out.sgy").exists()) == (1, True, False)


def test_missing_dask_names_the_extra(run, case, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    (line,) = run("invert", case.shots, "-o", "out.sgy", "--scheduler", "tcp://127.0.0.1:0").errors
    assert "pylops-rom[cluster]" in line


def test_unreachable_scheduler_is_one_line(start, case):
    pytest.importorskip("distributed")
    with socket.socket() as held:  # Bound and not listening: the port is ours, and refuses.
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        words = "invert", case.shots, "-o", "out.sgy", "--scheduler", address
        process = start(*words, DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT="300ms")
        (line,) = process.communicate()[1].splitlines()
    assert (process.returncode, line.startswith(f"error: {address}: no Dask scheduler answers")) == (1, True)
