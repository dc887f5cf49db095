import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest

import pylops_rom as rom
from pylops_rom.cli import main

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
KNOWN = "--wavelet", "gaussian:0.028", "--surface-velocity", "1500"
CHECKPOINT = Path("model.npz.checkpoint")
# A shell starts background jobs with Ctrl-C ignored.
HEED_INTERRUPTS = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"


@pytest.fixture(scope="module")
def jobs(case, tmp_path_factory):
    """The words of each long command, and the model that it gives if left alone."""
    output, found = tmp_path_factory.mktemp("whole") / "model.npz", {}
    for name, more in {"invert": (), "fwi": ("--initial", str(case.smooth_file), "--iterations", "6")}.items():
        words = name, str(case.shots), *KNOWN, *more, "-o"
        assert main([*words, str(output), "--quiet"]) == 0
        found[name] = (*words, "model.npz"), np.load(output)["velocity"]
    return found


def stopped(process, number):
    """Send a signal as soon as the first checkpoint is there, and return the lines of stderr."""
    while not CHECKPOINT.exists():
        assert process.poll() is None, process.communicate()
        time.sleep(0.002)
    process.send_signal(number)
    return process.communicate()[1].splitlines()


@pytest.fixture
def interrupted(run, jobs, monkeypatch):
    """The checkpoint that ``invert`` leaves after its first iteration."""

    def interrupt(label, *_):
        if label == "sweeps":
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("pylops_rom.cli.terminal.under_way", interrupt)
        assert run(*jobs["invert"][0]).status == 130
    return CHECKPOINT.read_bytes()


@pytest.mark.parametrize(("command", "name"), [("invert", "SIGINT"), ("invert", "SIGKILL"), ("fwi", "SIGINT")])
def test_stopped_run_resumes_to_the_same_model(start, run, jobs, monkeypatch, command, name):
    words, expected = jobs[command]
    Path("model.npz").write_text("earlier")
    process = start(*words, before=HEED_INTERRUPTS)
    errors = stopped(process, getattr(signal, name))
    assert Path("model.npz").read_text() == "earlier"
    if name == "SIGINT":
        assert (process.returncode, len(errors), "--resume" in errors[0]) == (130, 1, True)
    steps = []
    monkeypatch.setattr("pylops_rom.cli.terminal.under_way", lambda label, done, _: steps.append((label, done)))
    done = run(*words, "--resume")
    assert (done.status, CHECKPOINT.exists()) == (0, False)
    assert ("sweeps", 1) not in steps  # Those of invert. fwi replays its iterations.
    np.testing.assert_array_equal(np.load("model.npz")["velocity"], expected)


@pytest.mark.parametrize(
    ("other", "said"),
    [("--sigma=0.035", "other options"), ("--kill-shots=3", "another survey"), ("--kill-channels=3@2", "other data")],
)
def test_checkpoint_from_other_options_is_refused_and_kept(run, jobs, interrupted, other, said):
    (line,) = run(*jobs["invert"][0], "--resume", other).errors
    assert (said in line, CHECKPOINT.read_bytes() == interrupted) == (True, True)


def test_fresh_run_sets_the_old_checkpoint_aside_and_says_so(run, jobs, interrupted):
    done = run(*jobs["invert"][0], "--sweeps", 0)
    assert Path(f"{CHECKPOINT}.1").read_bytes() == interrupted
    assert f"is kept as {CHECKPOINT}.1" in done.errors[0]


def test_refused_run_leaves_the_old_checkpoint_in_place(run, jobs, interrupted):
    (line,) = run(*jobs["invert"][0], "--sweeps", -1).errors
    assert ("kept as" in line, CHECKPOINT.read_bytes() == interrupted) == (False, True)


def test_resume_with_no_checkpoint_says_that_it_starts_afresh(run, jobs):
    done = run(*jobs["invert"][0], "--sweeps", 0, "--resume")
    assert (done.status, "there is no checkpoint" in done.errors[0]) == (0, True)


def test_full_disk_leaves_the_output_and_the_checkpoint_whole(start, run, jobs, interrupted, tmp_path):
    words, expected = jobs["invert"]
    Path("model.npz").write_text("earlier")
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({len(interrupted) // 2},) * 2)"
    process = start(*words, "--resume", before=limit)
    (line,) = process.communicate()[1].splitlines()
    assert (process.returncode, "has room" in line, "--resume" in line) == (1, True, True)
    assert {file.read_bytes() for file in tmp_path.iterdir()} == {b"earlier", interrupted}
    assert run(*words, "--resume").status == 0
    np.testing.assert_array_equal(np.load("model.npz")["velocity"], expected)


def test_cluster_gives_the_local_model(start, jobs):
    distributed = pytest.importorskip("distributed")
    words, expected = jobs["invert"]
    layout = {"n_workers": 1, "threads_per_worker": 2, "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(
        host="127.0.0.1", protocol="tcp", scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **layout
    ) as cluster:
        process = start(*words, "--scheduler", cluster.scheduler_address)
        assert (process.communicate()[1], process.returncode) == ("", 0)
        assert cluster.workers[0].state.executed_count > 0
    np.testing.assert_array_equal(rom.read_model("model.npz").velocity, expected)
