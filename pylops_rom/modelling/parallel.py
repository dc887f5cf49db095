"""Running independent pieces of work on all cores, or on an executor."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from functools import cache, partial
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from pylops_rom.arrays import Array
from pylops_rom.modelling.cluster import Watch, is_dask

Result = TypeVar("Result")

#: Called with what is being done, how many pieces are finished, and how many there are.
Progress: TypeAlias = Callable[[str, int, int], None]

_SHOTS_HERE, _SHOTS_AWAY = 14, 4  # The most in a batch. A cluster may have many workers to keep busy.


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


def shot_batches(count: int, executor: Executor | None = None) -> list[Array]:
    """Shots in groups, each of which sets up its arrays once. The cores here get as many groups each."""
    if executor is not None:
        return np.array_split(np.arange(count), -(-count // min(_SHOTS_AWAY, max(1, count // 16))))
    rounds = -(-count // (_SHOTS_HERE * core_count()))
    return np.array_split(np.arange(count), min(count, rounds * core_count()))


def run_each(
    task: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], executor: Executor | None
) -> Iterator[Result]:
    """Yield ``task(*job)`` for each job, in order, with a bounded number under way."""
    if executor is None:
        with ThreadPoolExecutor(core_count()) as threads:
            yield from _in_order(partial(threads.submit, task), jobs, 2 * core_count())
    elif is_dask(executor):
        watch = Watch(executor)
        # Dask would otherwise hash every argument to name the task.
        submit = partial(executor.submit, _in_own_thread, task, pure=False)  # type: ignore[call-arg]
        yield from _in_order(submit, jobs, 4 * watch.slots(), watch.result)
    else:
        slots = getattr(executor, "_max_workers", 64)
        yield from _in_order(partial(executor.submit, _in_own_thread, task), jobs, 4 * slots)


def _in_order(
    submit: Callable[..., Any],
    jobs: Iterable[tuple[Any, ...]],
    ahead: int,
    result: Callable[[Any], Any] = lambda future: future.result(),
) -> Iterator[Any]:
    waiting: deque[Any] = deque()
    try:
        for job in jobs:
            waiting.append(submit(*job))
            if len(waiting) >= ahead:
                yield result(waiting.popleft())
        while waiting:
            yield result(waiting.popleft())
    finally:
        for future in waiting:
            with suppress(Exception):  # A dead cluster cannot be told, and that must not hide why it died.
                future.cancel()


def _in_own_thread(task: Callable[..., Result], *arguments: Any) -> Result:
    """An executor's threads are the user's, and kernels turn on flush-to-zero where they run."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(task, *arguments).result()
