"""Running the tiles of a long line one after another, or side by side on the workers of a Dask cluster."""

import pickle
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias, TypeVar

from pylops_rom.modelling.cluster import Watch, is_dask
from pylops_rom.modelling.parallel import Executor, single_threaded_blas
from pylops_rom.modelling.worker import Order, Warned, run_order, this_process

Payload = TypeVar("Payload")
Result = TypeVar("Result")

#: Sends a small picklable message from a tile to the caller.
Tell: TypeAlias = Callable[[Any], None]

_LISTEN = 0.5  # Seconds between two collections of messages, each of which costs the scheduler a little.


def is_cluster(client: object) -> bool:
    """Whether :func:`run_tiles` would send tiles to workers, which it does only for a Dask ``Client``."""
    return is_dask(client)


def run_tiles(
    task: Callable[[Payload, Tell], Result],
    jobs: Iterable[Payload],
    count: int,
    client: Executor | None,
    listen: Callable[[int, Any], None],
) -> Generator[tuple[int, Result], None, None]:
    """Yield the index of each of ``count`` payloads with ``task(payload, tell)``, as they finish.

    A payload is drawn only when a worker is about to need it. What a task tells reaches ``listen(index, message)``
    in the calling thread, in order and before its result or its error; so do its warnings. If a worker dies, its
    tile starts again elsewhere and tells everything anew. Closing the iterator stops the tiles under way.

    On a worker, shots that a task runs with no executor use the task's share of that machine's workers: one thread
    if all are busy, and all their threads if it is alone.
    """
    payloads = iter(jobs)
    if is_cluster(client):
        yield from _on_cluster(task, payloads, count, client, listen)
        return
    for index in range(count):
        with single_threaded_blas():
            result = task(next(payloads), partial(listen, index))
        yield index, result


def _on_cluster(
    task: Callable[..., Any], payloads: Iterator[Any], count: int, client: Any, listen: Callable[[int, Any], None]
) -> Iterator[tuple[int, Any]]:
    from distributed import Queue

    watch = Watch(client)
    watch.look()
    mail, drawn = Queue(f"tile-{uuid.uuid4().hex}", client), 0
    running: dict[Future[Any], int] = {}
    shown: dict[Any, Any] = {}

    def send(index: int) -> Future[Any]:
        order = Order(task, next(payloads), index, mail.name, this_process())
        return watch.submit(run_order, order, key=order.key)

    try:
        while running or drawn < count:
            # One spare tile is queued. It waits until a worker falls free or joins, and makes an adaptive cluster grow.
            if drawn < count and len(running) <= watch.slots():
                running[send(drawn)] = drawn
                drawn += 1
            else:
                watch.wait(running, _LISTEN)
            # Finished tiles are listed before the mail is read, so that all their messages are in it.
            if finished := [future for future in running if future.done()]:
                watch.look()  # A new worker's release is checked before its result is accepted.
            for letter in watch.result(watch.start(partial(mail.get, batch=True))):
                index, message = pickle.loads(letter)
                if isinstance(message, Warned):
                    warnings.warn_explicit(*message, registry=shown)
                else:
                    listen(index, message)
            while finished:
                yield running.pop(finished[0]), pickle.loads(watch.result(finished.pop(0)))
    finally:
        for drop in *(future.cancel for future in running), mail.close:
            with suppress(Exception):  # Cancelling fails on a dead cluster, and must not hide why it died.
                drop()
