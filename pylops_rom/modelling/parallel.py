"""Running independent pieces of work on all cores, or on an executor."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from pylops_rom.arrays import Array

Result = TypeVar("Result")

#: Called with what is being done, how many pieces are finished, and how many there are.
Progress: TypeAlias = Callable[[str, int, int], None]

_SHOTS_IN_BATCH = 4


class Executor(Protocol):
    """Anything that runs calls elsewhere: a ``concurrent.futures`` executor or a Dask ``Client``."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any:
        """Start a call and return its future."""


def core_count() -> int:
    """The cores that this process may use; the variable ``PYLOPS_ROM_THREADS`` overrides it."""
    asked = os.environ.get("PYLOPS_ROM_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def single_threaded_blas() -> AbstractContextManager[Any]:
    """Keep NumPy's own threads off the cores while ours use them."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (It brings a BLAS of its own, which must be loaded to be found.)

    return ThreadpoolController()


def shot_batches(count: int) -> list[Array]:
    """Shots in groups that do not depend on the machine, so that sums come out the same everywhere."""
    size = min(_SHOTS_IN_BATCH, max(1, count // 16))
    return [np.arange(first, min(first + size, count)) for first in range(0, count, size)]


def run_each(
    task: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], executor: Executor | None
) -> Iterator[Result]:
    """Yield ``task(*job)`` for each job, in order, with a bounded number under way."""
    if executor is None:
        with ThreadPoolExecutor(core_count()) as threads:
            yield from _in_order(threads, task, jobs, 2 * core_count())
    else:
        # The executor's own threads are the user's, and kernels turn on flush-to-zero where they run.
        yield from _in_order(executor, _in_own_thread, ((task, *job) for job in jobs), 4 * _slots(executor))


def _in_order(
    executor: Executor, task: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], ahead: int
) -> Iterator[Result]:
    # Dask would otherwise hash every argument to name the task.
    options = {"pure": False} if hasattr(executor, "scheduler_info") else {}
    waiting: deque[Any] = deque()
    try:
        for job in jobs:
            waiting.append(executor.submit(task, *job, **options))
            if len(waiting) >= ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


def _slots(executor: Any) -> int:
    if hasattr(executor, "nthreads"):
        return max(1, sum(executor.nthreads().values()))
    return getattr(executor, "_max_workers", 64)


def _in_own_thread(task: Callable[..., Result], *arguments: Any) -> Result:
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(task, *arguments).result()
