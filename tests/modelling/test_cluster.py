import asyncio
import os
import signal
import threading
import time
from types import SimpleNamespace

import pytest
from distributed import Client, LocalCluster

import pylops_rom as rom
from pylops_rom.modelling import cluster as watching
from pylops_rom.modelling.parallel import run_each, shot_batches

LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 50}
LOCAL["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}


def squares(client):
    return list(run_each(pow, [(2, 2), (3, 2)], client))


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def cluster():
    with LocalCluster(n_workers=0, processes=False, protocol="tcp://", **LOCAL) as cluster:
        yield cluster


def test_a_cluster_that_has_asked_for_no_worker_is_refused(cluster):
    with Client(cluster, set_as_default=False) as client, pytest.raises(rom.ClusterError, match="scale it up"):
        squares(client)


def test_the_wait_for_a_first_worker_is_told_and_so_is_the_death_of_the_last(cluster, monkeypatch):
    with Client(cluster.scheduler_address, set_as_default=False) as client:
        threading.Timer(0.5, cluster.scale, [1]).start()
        with pytest.warns(rom.ClusterWarning, match="no worker yet"):
            assert squares(client) == [4, 9]
        monkeypatch.setenv("PYLOPS_ROM_WORKER_WAIT", "1")
        cluster.sync(next(iter(cluster.workers.values())).close)
        with pytest.warns(rom.ClusterWarning, match="have died"), pytest.raises(rom.ClusterError, match="none came"):
            squares(client)


def test_a_dead_scheduler_is_named(cluster):
    cluster.scale(1)
    with Client(cluster.scheduler_address, set_as_default=False, timeout=2) as client:
        client.wait_for_workers(1)
        cluster.close()
        with pytest.raises(rom.ClusterError, match="scheduler is gone"):
            squares(client)


def test_a_worker_with_another_release_or_none_is_named():
    with LocalCluster(n_workers=1, **LOCAL) as cluster, Client(cluster, set_as_default=False) as client:
        assert client.submit(os.getpid).result() != os.getpid()
        client.run(exec, "import pylops_rom; pylops_rom.__version__ = '0.0.1'", {})
        with pytest.raises(rom.ClusterError, match=r"worker tcp.* has pylops-rom 0\.0\.1"):
            squares(client)
        client.run(exec, "import sys; sys.modules['pylops_rom'] = None", {})
        with pytest.raises(rom.ClusterError, match="cannot import pylops_rom"):
            squares(client)


@pytest.fixture
def slow_link(cluster, monkeypatch):
    """A client whose results take ``seconds`` to arrive, with a list of the downloads that it has begun."""
    monkeypatch.setattr(watching, "_LOOK", 0.05)
    cluster.scale(1)
    gather, link = cluster.scheduler.handlers["gather"], SimpleNamespace(seconds=0.0, downloads=[])

    async def slowly(keys):
        link.downloads.append(keys)
        began = time.monotonic()
        while time.monotonic() - began < link.seconds and len(link.downloads) < 5:
            await asyncio.sleep(0.01)
        return await gather(keys=keys)

    cluster.scheduler.handlers["gather"] = slowly
    with Client(cluster.scheduler_address, set_as_default=False) as link.client:
        link.client.wait_for_workers(1)
        yield link
        link.seconds = 0.0


def test_a_slow_result_is_downloaded_once_and_not_in_silence(slow_link, monkeypatch):
    monkeypatch.setattr(watching, "_REMIND", 0.2)
    slow_link.seconds = 1.5
    with pytest.warns(rom.ClusterWarning, match="on its way"):
        assert list(run_each(pow, [(3, 2)], slow_link.client)) == [9]
    assert len(slow_link.downloads) == 1


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_breaks_off_a_download_and_drops_the_work(cluster, slow_link):
    def interrupt():
        until(lambda: slow_link.downloads)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    slow_link.seconds = 600.0
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            squares(slow_link.client)
    finally:
        signal.signal(signal.SIGINT, before)
    until(lambda: not cluster.scheduler.tasks)


def test_workers_that_join_late_get_jobs(cluster, tmp_path):
    """No job ends before six run at once, which is more than were under way for the first worker."""

    def job(folder):
        (folder / str(threading.get_ident())).touch()
        deadline = time.monotonic() + 60
        while len(list(folder.iterdir())) < 6 and time.monotonic() < deadline:
            time.sleep(0.01)
        return len(list(folder.iterdir()))

    def grow():
        until(lambda: list(tmp_path.iterdir()))
        cluster.scale(6)

    cluster.scale(1)
    with Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(1)
        threading.Thread(target=grow).start()
        assert next(run_each(job, [(tmp_path,)] * 30, client)) >= 6


def test_cheap_shots_travel_in_one_batch_for_each_thread_and_dear_ones_singly(cluster):
    cluster.scale(2)
    with Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2)
        assert [batch.tolist() for batch in shot_batches(6, 1e6, client)] == [[0, 1, 2], [3, 4, 5]]
        assert [batch.tolist() for batch in shot_batches(3, 1e9, client)] == [[0], [1], [2]]
