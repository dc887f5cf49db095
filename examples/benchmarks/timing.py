"""Clocks that the benchmarks share."""

import os
import subprocess
import sys
import time
import timeit

# Taken now, since a local Dask cluster sets variables here that make later processes allocate slowly.
VARIABLES = dict(os.environ)


def best_in_turn(jobs, rounds=5):
    """The least time of each job. They take turns, so that a busy spell hits all alike."""
    times = [{name: timeit.timeit(job, number=1) for name, job in jobs.items()} for _ in range(rounds)]
    return {name: min(round_[name] for round_ in times) for name in jobs}


def python(*arguments, **variables):
    """Seconds and peak resident gigabytes of a Python process. Linux counts this one's peak too, so keep it small."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, env=VARIABLES | variables
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1e6


def command(*arguments, **variables):
    """The same for ``pylops-rom``, from the start of Python to its exit."""
    return python("-m", "pylops_rom", *arguments, **variables)
