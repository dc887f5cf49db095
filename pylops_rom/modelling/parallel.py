"""Running independent pieces of work on all cores, or on an executor."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, partial
from itertools import islice
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from pylops_rom.arrays import Array, few_rows
from pylops_rom.modelling.cluster import Watch, is_dask

Result = TypeVar("Result")

#: Called with what is being done, how many pieces are finished, and how many there are.
Progress: TypeAlias = Callable[[str, int, int], None]

# The most shots in any batch, and in a batch of costly shots for an executor, which may have many workers to keep busy.
_SHOTS_HERE, _SHOTS_AWAY = 14, 4
# This many cells times steps take tenths of a second, which outweighs the hundredths that a Dask task costs.
_WORTH_SENDING = 1e8
_AHEAD = 4  # Jobs under way for each thread of an executor, to hide the time that they travel.


class Executor(Protocol):
    """Anything that runs calls elsewhere: a ``concurrent.futures`` executor or a Dask ``Client``."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any:
        """Start a call and return its future."""


class Lease(Protocol):
    """A task's share of a machine on which other tasks run too."""

    def threads(self) -> int:
        """How many threads the task may use just now."""

    def check(self) -> None:
        """Raise if nobody waits for the task any more."""


#: The lease of the task that this thread works for, if it runs on a cluster.
LEASE: ContextVar[Lease | None] = ContextVar("lease", default=None)


def core_count() -> int:
    """The number of cores that this process may use, or a cluster task's share of them.

    ``PYLOPS_ROM_THREADS`` overrides the number for the process.
    """
    asked = os.environ.get("PYLOPS_ROM_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        cores = int(asked)
    else:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores if (lease := LEASE.get()) is None else min(cores, lease.threads())


_blas_lock = threading.Lock()
_blas_limits: list[Any] = []  # One limit for each holder. The first remembers the user's own setting.


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep NumPy's own threads off the cores while ours use them, and its sums in one order on every machine.

    The limit is the whole process's, so it stays until the last holder leaves, whichever thread that is.
    """
    with _blas_lock:
        _blas_limits.append(_thread_pools().limit(limits=1, user_api="blas"))
        _let_other_threads_set_limits()
    try:
        yield
    finally:
        with _blas_lock:
            limit = _blas_limits.pop()
            if not _blas_limits:
                limit.restore_original_limits()
                _let_other_threads_set_limits()


def _let_other_threads_set_limits() -> None:
    """Enter and leave a ``with``: until then, threadpoolctl 3.8 and later obey only the first thread to set a limit."""
    with _thread_pools().limit(limits=None):
        pass


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (It brings a BLAS of its own, which must be loaded to be found.)

    return ThreadpoolController()


def shot_batches(count: int, cost: float, executor: Executor | None = None) -> list[Array]:
    """Split ``count`` shots into batches, the same number for each thread. A batch sets up its arrays once.

    ``cost`` is the cells times steps of one shot. Costly shots go to an executor in small batches, so that there is
    work left for workers that join late.
    """
    if executor is None:
        most, threads = _SHOTS_HERE, core_count()
    else:
        most = min(_SHOTS_HERE, max(1, min(_SHOTS_AWAY, count // 16), int(_WORTH_SENDING / cost)))
        threads = Watch(executor).slots() if is_dask(executor) else _threads_of(executor)
    rounds = -(-count // (most * threads))
    return np.array_split(np.arange(count), min(count, rounds * threads))


def _threads_of(executor: Executor) -> int:
    return getattr(executor, "_max_workers", 64)


def run_each(
    task: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], executor: Executor | None
) -> Generator[Result, None, None]:
    """Yield ``task(*job)`` for each job, in order, with a bounded number under way. Close it if you leave early."""
    if executor is None:
        cores = core_count()
        with ThreadPoolExecutor(cores, initializer=LEASE.set, initargs=(LEASE.get(),)) as threads:
            yield from _in_order(partial(threads.submit, _work, task), jobs, 2 * cores)
    elif is_dask(executor):
        yield from _on_cluster(partial(_in_own_thread, task), iter(jobs), Watch(executor))
    else:
        yield from _in_order(partial(executor.submit, _in_own_thread, task), jobs, _AHEAD * _threads_of(executor))


def by_rows_on_all_cores(function: Callable[..., Array], *arrays: Array) -> Array:
    """Return ``function(*arrays)``, with each thread taking a few rows at a time. The rows must be independent."""
    return np.concatenate(list(run_each(function, few_rows(*arrays), None)))


def _in_order(submit: Callable[..., Any], jobs: Iterable[tuple[Any, ...]], ahead: int) -> Iterator[Any]:
    with _under_way() as waiting:
        for job in jobs:
            waiting.append(submit(*job))
            if len(waiting) >= ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def _on_cluster(task: Callable[..., Result], jobs: Iterator[tuple[Any, ...]], watch: Watch) -> Iterator[Result]:
    """Yield results in order. The number of jobs under way follows the cluster's size, even during a long wait."""
    with _under_way() as waiting:
        while True:
            room = max(_AHEAD * watch.slots() - len(waiting), 0)
            waiting.extend(watch.submit(task, *job) for job in islice(jobs, room))
            if not waiting:
                return
            watch.wait([waiting[0]])
            if waiting[0].done():
                yield watch.result(waiting.popleft())


@contextmanager
def _under_way() -> Iterator[deque[Any]]:
    """A queue of futures. Any that are still in it at the end are cancelled."""
    waiting: deque[Any] = deque()
    try:
        yield waiting
    finally:
        for future in waiting:
            with suppress(Exception):  # Cancelling fails on a dead cluster, and must not hide why it died.
                future.cancel()


def _work(task: Callable[..., Result], *arguments: Any) -> Result:
    """Run a task with single-threaded BLAS. The caller's own limit would not reach another process."""
    if (lease := LEASE.get()) is not None:
        lease.check()
    with single_threaded_blas():
        return task(*arguments)


def _in_own_thread(task: Callable[..., Result], *arguments: Any) -> Result:
    """Run a task in a new thread, so that a kernel does not turn on flush-to-zero in the user's executor threads."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(_work, task, *arguments).result()
