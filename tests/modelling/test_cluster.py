import os
import threading

import pytest
from distributed import Client, LocalCluster

import pylops_rom as rom
from pylops_rom.modelling.parallel import run_each

LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 50}


def squares(client):
    return list(run_each(pow, [(2, 2), (3, 2)], client))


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
