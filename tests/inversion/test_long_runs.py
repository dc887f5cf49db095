"""Long lines, checkpoints and clusters."""

import os
import signal
from functools import cache

import numpy as np
import pytest
from surveys import RICKER, altered, collocated, error, record, true_model

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")
QUICK = {"wavelet": RICKER, "surface_velocity": 1500, "sweeps": 4}
LONG = {**QUICK, "aperture": 1500.0}


@cache
def long_line():
    stations = 60.0 * np.arange(51)
    geometry = rom.Geometry(stations, live=np.abs(stations - stations[:, None]) <= 1500)
    return record(geometry, model=true_model(3000))


@cache
def one_array():
    return rom.invert(collocated(), **QUICK)


@cache
def blended():
    return rom.invert(long_line(), **LONG)


class Interrupt:
    """A progress callback that presses Ctrl-C at its nth report of a label."""

    def __init__(self, label, count):
        self.label, self.left = label, count

    def __call__(self, label, *_):
        self.left -= label == self.label
        if not self.left:
            raise KeyboardInterrupt


def test_a_long_line_is_blended_without_seams():
    result = blended()
    assert result.subarrays == 3
    assert error(result, truth=true_model(3000)) < 0.04
    inner = result.velocity[(result.x > 300) & (result.x < 2700)][:, result.z < 600].mean(axis=1)
    assert np.abs(np.diff(inner)).max() < 0.006 * inner.mean()


def test_files_are_read_a_window_at_a_time(tmp_path):
    rom.write_gathers(tmp_path / "line.sgy", long_line())
    files, lengths = rom.open_gathers(tmp_path / "line.sgy"), []

    class Watched:
        source_x, receiver_x, time, line = files.source_x, files.receiver_x, files.time, files.line

        def window(self, first, last):
            lengths.append(last - first)
            return files.window(first, last)

    options = {**LONG, "sweeps": 0}
    found, expected = rom.invert(Watched(), **options), rom.invert(long_line(), **options)
    np.testing.assert_allclose(found.velocity, expected.velocity, rtol=1e-4)
    assert lengths == pytest.approx([1500] * 3)


def test_a_dead_stretch_is_named_and_not_trusted():
    gathers = long_line()
    live = gathers.live & (gathers.source_x > 1500)[:, None] & (gathers.receiver_x > 1500)
    with pytest.warns(rom.RomWarning) as caught:
        result = rom.invert(gathers.with_live(live), **{**LONG, "sweeps": 0})
    assert "1 of 3 sub-arrays were left out" in str(caught[0].message)
    assert not result.trusted_depth[result.x < 1400].any()


def test_a_misfire_is_named_wherever_it_lies():
    data = long_line().data.copy()
    data[2] = data.std() * np.random.default_rng(0).standard_normal(data[2].shape) * long_line().live[2, :, None]
    result = rom.invert(altered(long_line(), data), **{**LONG, "sweeps": 0})
    assert sum(note.endswith("at 120 m.") for note in result.assessment.notes) == 1


def test_a_resumed_run_reaches_the_same_model(tmp_path):
    path = tmp_path / "run.npz"
    with pytest.raises(KeyboardInterrupt):
        rom.invert(collocated(), checkpoint=path, progress=Interrupt("sweeps", 2), **QUICK)
    sweeps = []
    resumed = rom.invert(
        collocated(),
        checkpoint=path,
        resume=True,
        progress=lambda label, done, _: sweeps.append(done) if label == "sweeps" else None,
        **QUICK,
    )
    assert sweeps == [3, 4]
    np.testing.assert_array_equal(resumed.velocity, one_array().velocity)
    assert resumed.history == one_array().history


def test_a_long_line_resumes_within_a_sub_array(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        rom.invert(long_line(), checkpoint=tmp_path / "run.npz", progress=Interrupt("sweeps", 6), **LONG)
    resumed = rom.invert(long_line(), checkpoint=tmp_path / "run.npz", resume=True, **LONG)
    np.testing.assert_array_equal(resumed.velocity, blended().velocity)


def test_an_array_that_was_saved_on_another_grid_starts_again(tmp_path):
    path = tmp_path / "run.npz"
    with pytest.raises(KeyboardInterrupt):
        rom.invert(collocated(), checkpoint=path, progress=Interrupt("sweeps", 1), **QUICK)
    with np.load(path) as stored:
        arrays = {**stored, **{key: stored[key][1:] for key in ("array0.best", "array0.medium", "array0.step")}}
    np.savez(path, **arrays)
    resumed = rom.invert(collocated(), checkpoint=path, resume=True, **QUICK)
    np.testing.assert_array_equal(resumed.velocity, one_array().velocity)


def test_foreign_damaged_and_newer_checkpoints_are_refused(tmp_path):
    path, options = tmp_path / "run.npz", {**QUICK, "sweeps": 1}
    rom.invert(collocated(), checkpoint=path, **options)
    with pytest.raises(rom.FileFormatError, match="other data"):
        rom.invert(altered(collocated(), noise=1e-4), checkpoint=path, resume=True, **options)
    with pytest.raises(rom.FileFormatError, match="other options"):
        rom.invert(collocated(), checkpoint=path, resume=True, **QUICK)
    with np.load(path, allow_pickle=False) as stored:
        arrays = {**stored, "checkpoint_version": 99}
    np.savez(path, **arrays)
    with pytest.raises(rom.FileFormatError, match="format version 99"):
        rom.invert(collocated(), checkpoint=path, resume=True, **options)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(rom.FileFormatError, match="damaged"):
        rom.invert(collocated(), checkpoint=path, resume=True, **options)


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(silence_logs=50, **options) as cluster, Client(cluster) as connected:
        yield connected


def test_sub_arrays_on_a_cluster_give_the_local_model(client):
    np.testing.assert_array_equal(rom.invert(long_line(), executor=client, **LONG).velocity, blended().velocity)


def test_shots_on_a_cluster_give_the_local_model_though_a_worker_is_killed(client):
    victims, reports = [next(iter(client.run(os.getpid).values()))], []

    def kill_one(label, *_):
        reports.append(label)
        if label == "shots" and "sweeps" in reports and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    result = rom.invert(collocated(), executor=client, progress=kill_one, **QUICK)
    assert not victims
    np.testing.assert_array_equal(result.velocity, one_array().velocity)
