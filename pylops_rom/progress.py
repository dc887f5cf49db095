"""Reporting the progress of long loops to a watcher. Without a watcher, nothing is kept or printed.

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
    """Receives the progress of stages. A stage that begins inside another is part of the outer one's current piece."""

    def began(self, stage: "Stage") -> None:
        """Called when a stage opens."""

    def advanced(self, stage: "Stage") -> None:
        """Called when more pieces of a stage are finished."""

    def ended(self, stage: "Stage") -> None:
        """Called when a stage closes, whether it has finished or not."""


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
    """Report the stages within a ``with`` block to ``watcher``. None hides them."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def stage(
    label: str, total: int | None = None, *, done: int = 0, costs: Sequence[float] | None = None, at_most: bool = False
) -> Iterator[Stage]:
    """Report a ``with`` block, or a decorated function, as a named stage.

    Parameters
    ----------
    label
        What is counted, such as "shots", or what is done, such as "reading traces".
    total
        How many pieces there are, if that is known.
    done
        How many pieces an earlier run has finished.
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
