"""Watching a Dask cluster, so that a run never waits for it in silence."""

import asyncio
import ctypes
import os
import pickle
import pkgutil
import platform
import time
import warnings
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

from pylops_rom.errors import ClusterError, ClusterWarning

_LOOK, _ANSWER, _REMIND = 1.0, 5.0, 60.0  # Seconds: between looks, for the scheduler to answer, and between warnings.
_RESTART = 20.0  # Seconds in which a nanny brings a dead worker back.
_VERSION = "pylops_rom:__version__"
_INSTALL = "install the same version of pylops-rom there, and restart that process"
_DASKS_TRIM = "65536"  # Any other value is the user's own choice.
# M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, at the highest values to which glibc would raise them by itself.
_USUAL_MALLOC = {-1: 64 << 20, -3: 32 << 20}
_checked: WeakKeyDictionary[Any, set[str]] = WeakKeyDictionary()


def is_dask(executor: object) -> bool:
    """Whether an executor is a Dask ``Client``."""
    return hasattr(executor, "scheduler_info")


class _Sealed:
    """A pickled call. Dask would otherwise search its arguments, and unpack and pack them again on the scheduler."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        import cloudpickle

        self.call = cloudpickle.dumps((function, arguments))


def _pylops_rom(sealed: _Sealed) -> Any:
    """Run a sealed call. Every task goes through this function, so Dask's dashboard and logs show its name."""
    _reuse_freed_memory()
    function, arguments = pickle.loads(sealed.call)
    return function(*arguments)


@cache
def _reuse_freed_memory() -> None:
    """Undo Dask's setting that returns each freed array to the system, which slows our shots by a quarter."""
    if os.environ.get("MALLOC_TRIM_THRESHOLD_") == _DASKS_TRIM and platform.libc_ver()[0] == "glibc":
        for option, size in _USUAL_MALLOC.items():
            ctypes.CDLL(None).mallopt(option, size)


class Watch:
    """Submits one batch of tasks to the cluster of ``client``, and checks the cluster while it waits for them."""

    def __init__(self, client: Any) -> None:
        self._client, self._address = client, getattr(client.scheduler, "address", "the cluster")
        self._empty_since: float | None = None
        self._warned = -_REMIND
        self._tasks: WeakKeyDictionary[Future[Any], Any] = WeakKeyDictionary()
        self._finished_at: WeakKeyDictionary[Future[Any], float] = WeakKeyDictionary()
        self._threads, self._looked = 0, -float("inf")

    def slots(self) -> int:
        """How many tasks can run at once just now. With no workers it is one, so that a task is sent and waits."""
        if time.monotonic() - self._looked >= _LOOK:
            self.look()
        return max(self._threads, 1)

    def submit(self, function: Callable[..., Any], /, *arguments: Any, key: str | None = None) -> Future[Any]:
        """Start a task. Its result is downloaded as soon as it is there, and cancelling the future drops it."""
        import dask

        # Arguments go through the scheduler on purpose: it can send them again if a worker dies.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            # A pure task would be named by a hash of every argument.
            task = self._client.submit(_pylops_rom, _Sealed(function, arguments), key=key, pure=False)
        future = self.start(lambda: task)
        future.add_done_callback(lambda _: task.release())
        self._tasks[future] = task
        return future

    def start(self, request: Callable[[], Awaitable[Any]]) -> Future[Any]:
        """Make a request in the client's own thread. Dask's time-outs would break off a download, and ours do not."""

        async def answer() -> Any:
            return await request()

        return asyncio.run_coroutine_threadsafe(answer(), self._client.loop.asyncio_loop)

    def wait(self, futures: Iterable[Future[Any]], seconds: float = float("inf")) -> None:
        """Wait until one of the futures is done, ``seconds`` have passed, or it is time to check the cluster."""
        wait(futures, min(seconds, _LOOK), FIRST_COMPLETED)
        self.slots()

    def result(self, future: Future[Any]) -> Any:
        """Wait for a task or a request, and return its result. A failure of the cluster raises ``ClusterError``."""
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        while not future.done():
            self.wait([future])
        try:
            result = future.result()
        except KilledWorker as error:
            raise ClusterError(
                f"{self._address}: every worker that ran one of the tasks died, which usually means that it ran out of "
                "memory; give each worker more memory or fewer threads, and see the workers' logs"
            ) from error
        except (CancelledError, CommClosedError) as error:
            self.look()
            raise ClusterError(
                f"{self._address}: the cluster cancelled or lost a task ({error}); see the cluster's logs"
            ) from error
        except (ImportError, AttributeError, OSError):
            self.look()  # A worker that has just joined may lack the package, or the scheduler may be gone.
            raise
        if self._empty_since is not None:
            self.look()  # The worker is new, so check its release before its result is accepted.
        return result

    def look(self) -> None:
        """Check the cluster: count the workers' threads, and refuse any worker that lacks this release."""
        try:
            if self._client.status != "running":
                raise OSError(f"the client is {self._client.status}")
            threads = self._client.nthreads(callback_timeout=_ANSWER)
        except TimeoutError:
            self._warn("the scheduler has not answered for some seconds; the run is still waiting for it")
        except (OSError, RuntimeError, AttributeError, CancelledError) as error:
            raise ClusterError(
                f"{self._address}: the scheduler is gone; start a new scheduler and its workers, and connect to it"
            ) from error
        else:
            self._check_releases(set(threads))
            self._threads = sum(threads.values())
            if threads:
                self._empty_since = None
                self._check_downloads()
            else:
                self._without_workers()
        self._looked = time.monotonic()

    def _check_downloads(self) -> None:
        now = time.monotonic()
        arriving = [future for future, task in self._tasks.items() if task.done() and not future.done()]
        longest = max((now - self._finished_at.setdefault(future, now) for future in arriving), default=0.0)
        if longest > _REMIND:
            self._warn(
                f"a result has been on its way from the cluster for {longest:.0f} s, and the run is still waiting "
                "for it; check the network"
            )

    def _check_releases(self, workers: set[str]) -> None:
        probe, own = (pkgutil.resolve_name, _VERSION), pkgutil.resolve_name(_VERSION)
        found: dict[str, Any] = {}
        if self._client not in _checked:
            try:
                found["the scheduler"] = self._client.run_on_scheduler(*probe)
            except (ImportError, AttributeError) as error:
                found["the scheduler"] = error
        if new := workers - _checked.get(self._client, set()):
            answers = self._client.run(*probe, workers=sorted(new), on_error="return")
            found |= {f"the worker {address}": answer for address, answer in answers.items()}
        for name, answer in found.items():
            if isinstance(answer, ImportError | AttributeError):
                raise ClusterError(f"{self._address}: {name} cannot import pylops_rom ({answer}); {_INSTALL}")
            if isinstance(answer, str) and answer != own:
                raise ClusterError(
                    f"{self._address}: {name} has pylops-rom {answer}, but this program has {own}; {_INSTALL}"
                )
        _checked.setdefault(self._client, set()).update(new)

    def _without_workers(self) -> None:
        now, cluster, had_some = time.monotonic(), self._client.cluster, bool(_checked[self._client])
        self._empty_since = self._empty_since or now
        may_grow = getattr(cluster, "_adaptive", None) is not None
        if cluster is not None and not may_grow and not getattr(cluster, "worker_spec", True):
            raise ClusterError(
                f"{self._address}: the cluster has no workers, and none has been requested; scale it up first"
            )
        asked = os.environ.get("PYLOPS_ROM_WORKER_WAIT", "")
        # The first workers may be waiting in a job queue, and an adaptive cluster starts them only for tasks.
        patience = float(asked) if asked.isdecimal() else _RESTART if had_some and not may_grow else float("inf")
        what = "all workers have died" if had_some else "the cluster has no worker yet"
        if now - self._empty_since > patience:
            raise ClusterError(
                f"{self._address}: {what}, and none came online within {patience:g} s; see the workers' logs and "
                "start new workers, or set PYLOPS_ROM_WORKER_WAIT to a longer wait in seconds"
            )
        self._warn(f"{what}, and the run is waiting for a worker ({now - self._empty_since:.0f} s so far)")

    def _warn(self, text: str) -> None:
        if time.monotonic() - self._warned >= _REMIND or self._warned < 0:
            self._warned = time.monotonic()
            warnings.warn(f"{self._address}: {text}", ClusterWarning, stacklevel=2)
