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

from pylops_rom.arrays import Array
from pylops_rom.modelling.cluster import Watch, is_dask

Result = TypeVar("Result")

#: Called with what is being done, how many pieces are finished, and how many there are.
Progress: TypeAlias = Callable[[str, int, int], None]

_SHOTS_HERE, _SHOTS_AWAY = (
    14,
    4,
)  # The most in a batch; the second, of dear shots. A cluster may have many workers to keep busy.
# Cells times steps that take some tenths of a second, beside which the hundredths that a Dask task costs are small.
_WORTH_SENDING = 1e8
_AHEAD = 4  # Jobs under way for each thread of an executor, to hide the time that they travel.


class Executor(Protocol):
    """Anything that runs calls elsewhere: a ``concurrent.futures`` executor or a Dask ``Client``."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any:
        """Start a call and return its future."""


class Lease(Protocol):
    """The hold of a task on a machine that it shares with others."""

    def threads(self) -> int:
        """How many the task may use just now."""

    def check(self) -> None:
        """Raise if nobody waits for the task any more."""


#: That of the task which this thread works for, if it runs on a cluster.
LEASE: ContextVar[Lease | None] = ContextVar("lease", default=None)


def core_count() -> int:
    """The cores that this process may use, or a task's share of them. ``PYLOPS_ROM_THREADS`` overrides the first."""
    asked = os.environ.get("PYLOPS_ROM_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        cores = int(asked)
    else:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return cores if (lease := LEASE.get()) is None else min(cores, lease.threads())


_blas_lock = threading.Lock()
_blas_limits: list[Any] = []  # One for each holder. The first knows the user's own setting.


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
    """From 3.8 on, threadpoolctl heeds only the thread that set a limit first, until that leaves a ``with``."""
    with _thread_pools().limit(limits=None):
        pass


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (It brings a BLAS of its own, which must be loaded to be found.)

    return ThreadpoolController()


def shot_batches(count: int, cost: float, executor: Executor | None = None) -> list[Array]:
    """Shots of ``cost`` cells times steps in groups, each of which sets up its arrays once. Each thread gets as many.

    Dear shots go to an executor in small groups, so that there is work left for workers that join late.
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


def _in_order(submit: Callable[..., Any], jobs: Iterable[tuple[Any, ...]], ahead: int) -> Iterator[Any]:
    with _under_way() as waiting:
        for job in jobs:
            waiting.append(submit(*job))
            if len(waiting) >= ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()


def _on_cluster(task: Callable[..., Result], jobs: Iterator[tuple[Any, ...]], watch: Watch) -> Iterator[Result]:
    """The number under way follows the cluster's size, also while one slow result is waited for."""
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
    """Futures, of which those that are left at the end are cancelled."""
    waiting: deque[Any] = deque()
    try:
        yield waiting
    finally:
        for future in waiting:
            with suppress(Exception):  # A dead cluster cannot be told, and that must not hide why it died.
                future.cancel()


def _work(task: Callable[..., Result], *arguments: Any) -> Result:
    """The limit is set here, as the caller's does not reach another process."""
    if (lease := LEASE.get()) is not None:
        lease.check()
    with single_threaded_blas():
        return task(*arguments)


def _in_own_thread(task: Callable[..., Result], *arguments: Any) -> Result:
    """An executor's threads are the user's, and kernels turn on flush-to-zero where they run."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(_work, task, *arguments).result()
