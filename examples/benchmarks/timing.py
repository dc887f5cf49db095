"""Clocks that the benchmarks share."""

import os
import subprocess
import sys
import timeit
from pathlib import Path

# Taken now, since a local Dask cluster sets variables here that make later processes allocate slowly.
VARIABLES = dict(os.environ)
# Linux counts a parent's peak memory in its child's, so a small process stands between.
LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / 1e6)
sys.exit(bool(status))
"""


def best_in_turn(jobs, rounds=5):
    """The least time of each job. They take turns, so that a busy spell hits all alike."""
    times = [{name: timeit.timeit(job, number=1) for name, job in jobs.items()} for _ in range(rounds)]
    return {name: min(round_[name] for round_ in times) for name in jobs}


def python(*arguments, **variables):
    """Seconds and peak resident gigabytes of a Python process."""
    launch = [sys.executable, "-c", LAUNCHER, sys.executable, *map(str, arguments)]
    done = subprocess.run(launch, stdout=subprocess.PIPE, env=VARIABLES | variables)
    if done.returncode:
        raise SystemExit(f"{arguments} failed")
    return tuple(map(float, done.stdout.split()))


def command(*arguments, **variables):
    """The same for ``pylops-rom``, from the start of Python to its exit."""
    return python("-m", "pylops_rom", *arguments, **variables)


def on_a_cluster(*arguments):
    """The same with a local Dask cluster of one worker a core. The memory is the largest peak of any one process."""
    from distributed import Client, LocalCluster

    with LocalCluster(threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        seconds, memory = command(*arguments, "--scheduler", cluster.scheduler_address)
        with Client(cluster) as client:
            return seconds, max(memory, *client.run(_peak_memory()).values())


def _peak_memory():
    # A nested function travels by value, so the workers need not import this file.
    def gigabytes():
        status = Path("/proc/self/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 1e6

    return gigabytes
