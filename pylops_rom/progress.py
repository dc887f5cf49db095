"""How a long loop says what it is doing, to whoever watches. Without a watcher, nothing is kept or printed.

The watcher belongs to the context that set it, so work in another thread or on a cluster is not seen. Count such
work where its results are collected.
"""

from collections.abc import Iterable, Iterator, Sequence, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Protocol, TypeVar

Item = TypeVar("Item")


class Watcher(Protocol):
    """What is told of stages. One that begins while another is open is a part of that one's next piece."""

    def began(self, stage: "Stage") -> None:
        """A stage has opened."""

    def advanced(self, stage: "Stage") -> None:
        """More of its pieces are finished."""

    def ended(self, stage: "Stage") -> None:
        """It has closed, whether finished or not."""


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@dataclass(eq=False)
class Stage:
    """Work under way, of which ``done`` pieces are finished. The other fields are the arguments of :func:`stage`."""

    label: str
    total: int | None = None
    done: int = 0
    costs: Sequence[float] | None = None
    at_most: bool = False
    watcher: Watcher | None = None

    def advance(self, n: int = 1) -> None:
        """Count ``n`` more pieces as finished."""
        self.done += n
        if self.watcher is not None:
            self.watcher.advanced(self)


@contextmanager
def watching(watcher: Watcher | None) -> Iterator[None]:
    """Tell ``watcher`` of the stages in a block. None hides them."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def stage(
    label: str, total: int | None = None, *, done: int = 0, costs: Sequence[float] | None = None, at_most: bool = False
) -> Iterator[Stage]:
    """Name the work of a block, or of a function that this decorates.

    Parameters
    ----------
    label
        What is counted, such as "shots", or what is done, such as "reading traces".
    total
        How many pieces there are, if that is known.
    done
        How many an earlier run finished.
    costs
        The relative cost of each of the ``total`` pieces, if they differ. They may be revised in place.
    at_most
        Whether the work may end before the last piece.
    """
    watcher = _watcher.get()
    opened = Stage(label, total, done, costs, at_most, watcher)
    if watcher is not None:
        watcher.began(opened)
    try:
        yield opened
    finally:
        if watcher is not None:
            watcher.ended(opened)


def counted(
    items: Iterable[Item],
    label: str,
    total: int | None = None,
    *,
    done: int = 0,
    costs: Sequence[float] | None = None,
    at_most: bool = False,
) -> Iterator[Item]:
    """Yield the items within a :func:`stage`. Each counts as finished when the next is asked for."""
    if total is None and isinstance(items, Sized):
        total = done + len(items)
    with stage(label, total, done=done, costs=costs, at_most=at_most) as opened:
        for item in items:
            yield item
            opened.advance()
