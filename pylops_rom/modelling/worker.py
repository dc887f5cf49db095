"""A tile's life on a Dask worker: its share of the machine, its messages and its warnings."""

import os
import socket
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from functools import partial
from typing import Any, NamedTuple

from pylops_rom.modelling.parallel import LEASE, single_threaded_blas

_RECOUNT = 1.0  # Seconds for which a share of the machine holds, before the scheduler is asked again.


class Order(NamedTuple):
    """A tile's task, payload and number, the queue for its messages, and the process that reads them."""

    task: Callable[..., Any]
    payload: Any
    tile: int
    mail: str
    caller: tuple[str, int]

    @property
    def key(self) -> str:
        """The name of the tile's task in Dask."""
        return f"{self.mail}-{self.tile}"


class Warned(NamedTuple):
    """A warning on its way to the caller."""

    message: Any
    category: type[Warning]
    filename: str
    lineno: int


def this_process() -> tuple[str, int]:
    """The host name and process id, which tell this process from the others of a cluster."""
    return socket.gethostname(), os.getpid()


def run_order(order: Order) -> bytes | None:
    """The pickled result of a tile, or None if it was cancelled."""
    import cloudpickle
    from distributed import Client, Queue, get_worker

    worker = get_worker()
    # Dask's own client for tasks would become the default of the process, which may be the user's.
    client = Client(worker.scheduler.address, security=worker.security, set_as_default=False)
    with closing(client), closing(Queue(order.mail, client)) as mail:
        tile = _Tile(order, worker, client, mail)
        before = LEASE.set(tile)
        try:
            # In the caller's own process, warnings reach the caller without being sent.
            with nullcontext() if order.caller == this_process() else _warnings_sent(), single_threaded_blas():
                return cloudpickle.dumps(order.task(order.payload, tile.tell))
        except _Cancelled:
            return None
        finally:
            LEASE.reset(before)


class _Cancelled(BaseException):
    """Ends a tile that nobody waits for. Like an interrupt, it is not caught by ``except Exception``."""


class _Tile:
    """The lease of a running tile, and its channel for messages to the caller."""

    def __init__(self, order: Order, worker: Any, client: Any, mail: Any) -> None:
        self._order, self._worker, self._client, self._mail = order, worker, client, mail
        self._threads, self._counted = 1, -float("inf")

    def tell(self, message: Any) -> None:
        import cloudpickle

        self.check()
        self._mail.put(cloudpickle.dumps((self._order.tile, message)))

    def check(self) -> None:
        # Dask cannot stop a thread. It only marks the task, also when the caller has died.
        task = self._worker.state.tasks.get(self._order.key)
        if task is None or task.state == "cancelled":
            raise _Cancelled

    def threads(self) -> int:
        """The threads of all the workers on this machine, shared equally among the tasks that they run."""
        from distributed.comm import get_address_host

        if time.monotonic() - self._counted >= _RECOUNT:
            host, everywhere = get_address_host(self._worker.address), self._client.nthreads()
            here = {address: count for address, count in everywhere.items() if get_address_host(address) == host}
            tasks = self._client.processing()
            busy = sum(min(len(tasks.get(address, ())), count) for address, count in here.items())
            self._threads, self._counted = max(sum(here.values()) // max(busy, 1), 1), time.monotonic()
        return self._threads


_hook_lock, _hook = threading.Lock(), ExitStack()
_hook_users = 0


@contextmanager
def _warnings_sent() -> Iterator[None]:
    """Send the warnings of tiles to their callers. Warnings are handled per process, so its tiles share one hook."""
    global _hook_users
    with _hook_lock:
        if not _hook_users:
            _hook.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always")  # The caller's filters decide.
            warnings.showwarning = partial(_send_or_show, warnings.showwarning)
        _hook_users += 1
    try:
        yield
    finally:
        with _hook_lock:
            _hook_users -= 1
            if not _hook_users:
                _hook.close()


def _send_or_show(show: Any, message: Any, category: type[Warning], filename: str, lineno: int, *more: Any) -> None:
    if isinstance(tile := LEASE.get(), _Tile):
        tile.tell(Warned(message, category, filename, lineno))
    else:
        show(message, category, filename, lineno, *more)
