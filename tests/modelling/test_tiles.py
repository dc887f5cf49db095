import os
import platform
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster

import pylops_rom as rom
from pylops_rom.modelling.parallel import core_count, run_each
from pylops_rom.modelling.tiles import is_cluster, run_tiles

LOCAL = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
LOCAL["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}


def tools():
    """Made in a function, so that they are pickled whole: a worker cannot import this module."""

    def until(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.01)

    def meet(folder, name, count):
        (folder / f"{name}-{os.getpid()}-{threading.get_ident()}").touch()
        until(lambda: len(list(folder.glob(f"{name}-*"))) >= count)

    return until, meet


until, meet = tools()


def deaf(index, message):
    raise AssertionError(message)


@pytest.fixture(scope="module")
def pair():
    """Two processes of one thread each."""
    layout = {"n_workers": 2, "threads_per_worker": 1, "env": {"PYLOPS_ROM_THREADS": "8"}}  # As on eight cores.
    with LocalCluster(**layout, **LOCAL) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(params=["here", "on workers"])
def anywhere(request):
    return None if request.param == "here" else request.getfixturevalue("pair")


def test_only_dask_is_a_cluster(pair):
    with ThreadPoolExecutor(1) as threads:
        assert [is_cluster(one) for one in (None, threads, pair)] == [False, False, True]


def test_messages_come_in_order_in_the_calling_thread_and_before_the_result(anywhere):
    def task(payload, tell):
        for step in range(3):
            tell(np.full(300_000, payload[0] + step))
        return payload.sum()

    heard, results = {}, {}

    def listen(index, message):
        assert threading.current_thread() is caller
        heard.setdefault(index, []).append(message.mean())

    caller, sizes = threading.current_thread(), [2_000_000, 1, 1, 1]
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # Dask has one for large arguments.
        for index, total in run_tiles(
            task, (np.full(n, 10.0 * k) for k, n in enumerate(sizes, 1)), 4, anywhere, listen
        ):
            results[index] = total, list(heard[index])
    assert results == {k - 1: (10 * k * n, [10 * k, 10 * k + 1, 10 * k + 2]) for k, n in enumerate(sizes, 1)}


def test_a_slow_tile_holds_no_other_back_and_payloads_are_drawn_one_ahead(pair, tmp_path):
    def task(index, _):
        until(lambda: index > 0 or (tmp_path / "others").exists())

    done, held = [], []

    def jobs():
        for index in range(7):
            held.append(index + 1 - len(done))
            yield index

    for index, _ in run_tiles(task, jobs(), 7, pair, deaf):
        done.append(index)
        if len(done) == 6:
            (tmp_path / "others").touch()
    assert (sorted(done[:6]), done[6], max(held)) == ([1, 2, 3, 4, 5, 6], 0, 3)


def test_warnings_and_errors_reach_the_caller_after_what_was_told(anywhere):
    def task(_, tell):
        list(run_each(warnings.warn, [("from a shot", rom.RomWarning)], None))
        tell("saved")
        raise rom.TooLargeError("too deep")

    for _ in range(3):  # So one worker meets the warning twice.
        heard = {}
        with pytest.warns(rom.RomWarning, match="from a shot"), pytest.raises(rom.TooLargeError, match=r"^too deep$"):
            list(run_tiles(task, [0], 1, anywhere, heard.__setitem__))
        assert heard == {0: "saved"}


@pytest.mark.parametrize(("tiles", "threads"), [(1, 2), (2, 1)])
def test_tiles_share_the_threads_of_a_machine(pair, tmp_path, tiles, threads):
    def task(*_):
        meet(tmp_path, "tile", tiles)
        cores = core_count()
        used = set(run_each(lambda: meet(tmp_path, "shot", 2) or threading.get_ident(), [()] * 6, None))
        meet(tmp_path, "end", tiles)
        return cores, len(used)

    assert [found for _, found in run_tiles(task, range(tiles), tiles, pair, deaf)] == [(threads, threads)] * tiles


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="Dask tunes only glibc")
def test_a_worker_uses_freed_memory_again(pair):
    def faults(*_):
        import resource

        before = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt
        for _ in range(100):
            np.ones(1 << 20, np.uint8)
        return resource.getrusage(resource.RUSAGE_THREAD).ru_minflt - before

    ((_, count),) = run_tiles(faults, [0], 1, pair, deaf)
    assert count < 10 * 256  # The pages of ten arrays.


def test_an_interrupt_stops_a_tile_between_its_shots(pair, tmp_path):
    def task(_, tell):
        try:
            tell("begun")
            list(run_each(time.sleep, [(0.01,)] * 100_000, None))
        finally:
            (tmp_path / "stopped").touch()

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(run_tiles(task, [0], 1, pair, interrupt))
    until((tmp_path / "stopped").exists)
    until(lambda: not pair.cluster.scheduler.tasks and not pair.cluster.scheduler.extensions["queues"].queues)


def test_the_tile_of_a_dead_worker_starts_again(pair, tmp_path):
    def task(payload, tell):
        tell("begun")
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return payload

    heard = []
    assert list(run_tiles(task, ["kept"], 1, pair, lambda _, word: heard.append(word))) == [(0, "kept")]
    assert heard == ["begun", "begun"]


def test_workers_that_join_late_get_tiles(tmp_path):
    def task(index, tell):
        tell(index)
        meet(tmp_path, "tile", 3)

    def grow(index, _):
        cluster.scale(3)

    cluster = LocalCluster(n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", **LOCAL)
    with cluster, Client(cluster, set_as_default=False) as client:
        assert sorted(dict(run_tiles(task, range(4), 4, client, grow))) == [0, 1, 2, 3]
