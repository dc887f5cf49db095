"""A marine line that is many offsets long is inverted, refined and imaged in stretches, here or on a cluster."""

from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import sea
from distributed import Client, get_task_stream
from scipy.ndimage import gaussian_filter1d

import pylops_rom as rom
from pylops_rom.inversion.sea.readings import SeaFit
from pylops_rom.progress import watching

pytestmark = pytest.mark.filterwarnings("ignore::pylops_rom.RomWarning")


@pytest.fixture(autouse=True)
def short_stretches(monkeypatch):
    for name, offsets in ("_LONGEST_WHOLE", 2.0), ("_LONGEST_TILE", 1.8):
        monkeypatch.setattr(f"pylops_rom.conditioning.tiles.{name}", offsets)


def cluster():
    return Client(processes=False, n_workers=2, threads_per_worker=1, dashboard_address=None)


def smooth_truth():
    truth = sea.true_model()
    smooth = gaussian_filter1d(np.maximum(truth.velocity, 1720), 8, axis=1)
    return replace(truth, velocity=np.where(truth.velocity == 1500, 1500, smooth))


def test_workers_get_whole_stretches_and_their_records_reach_the_checkpoint(tmp_path, monkeypatch):
    rom.write_gathers(path := tmp_path / "line.npz", sea.streamer())
    options = {"iterations": 1, "checkpoint": tmp_path / "run"}
    with cluster() as client:
        remote = rom.invert(rom.open_gathers(path), executor=client, **options)
    assert remote.subarrays == 2
    np.testing.assert_array_equal(remote.velocity, rom.invert(rom.open_gathers(path), iterations=1).velocity)
    monkeypatch.delattr(SeaFit, "best")
    monkeypatch.delattr("pylops_rom.inversion.moves.lbfgs")
    np.testing.assert_array_equal(rom.invert(rom.open_gathers(path), resume=True, **options).velocity, remote.velocity)


def test_waveform_inversion_joins_the_stretches_on_the_grid_of_its_start():
    start = smooth_truth()
    result = rom.fwi(sea.streamer(), start, iterations=6, frequencies=[8.0])
    x = np.arange(900, 2901, 100.0)
    assert np.array_equal(result.x, start.x)
    assert result.misfit < result.initial_misfit
    assert sea.errors(result)[0] < sea.errors(start)[0]
    assert result.physics.sea_floor(x) == pytest.approx(sea.FLOOR(x), abs=6)


def test_the_image_shows_the_beds_on_both_sides_of_the_seam():
    image = rom.image(sea.streamer(), background=smooth_truth())
    rock = (image.z > 330) & (image.z < 850)
    for x in 1300, 1550, 2200:
        truth = np.log(sea.true_model().sample([x], image.z)[0])
        detail = truth - gaussian_filter1d(truth, 6)
        assert np.corrcoef(image.image[np.argmin(np.abs(image.x - x)), rock], detail[rock])[0, 1] > 0.5


def test_a_short_line_goes_whole_to_one_worker_which_reports_its_progress(monkeypatch):
    monkeypatch.undo()
    reports, percents = [], []
    watcher = Mock(advanced=lambda stage: percents.append(stage.done) if "cluster" in stage.label else None)
    with cluster() as client, watching(watcher), get_task_stream(client) as tasks:
        rom.invert(sea.streamer(), iterations=2, executor=client, progress=lambda *report: reports.append(report))
    assert len(tasks.data) == 1
    assert [report for report in reports if report[0] == "sweeps"] == [("sweeps", 1, 2), ("sweeps", 2, 2)]
    assert 0 < percents[0] < percents[-1] == 100


def test_a_check_joins_the_evidence_of_the_stretches():
    truth = sea.true_model()
    fast = replace(truth, velocity=np.where(truth.velocity == 1500, 1500, 1.07 * truth.velocity))
    with cluster() as client:
        check = rom.check(sea.streamer(), fast, shots="all", migrate=True, executor=client)
    assert check.verdict.doubtful
    assert check.departures[0].excess == pytest.approx(0.07, abs=0.03)
    assert check.gathers.usual_moveout > 0.03
    assert (np.diff(check.gathers.x) > 0).all()
    np.testing.assert_array_equal(check.predicted.source_x, sea.SHOTS)
    assert np.unique(check.traces.source_x + 1j * check.traces.receiver_x).size == check.traces.lag.size
