"""The stages of a run that are open, and the time that they will still take at the pace so far."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from pylops_rom.progress import Stage


class Estimate(NamedTuple):
    """The ``seconds`` that a stage will still take, and the words that say how far to believe them."""

    seconds: float
    kind: Literal["about", "perhaps", "up to"]

    def __str__(self) -> str:
        return f"{self.kind} {_roughly(self.seconds)} left"


class Row(NamedTuple):
    """An open stage at one moment. Only the outermost that can tell has a time ``left``."""

    label: str
    done: int
    total: int | None
    left: Estimate | None = None

    @property
    def pieces(self) -> str:
        """Such as "3/8", or nothing for work that is not counted."""
        if self.total is None:
            return f"{self.done:,}" if self.done else ""
        return f"{self.done:,}/{self.total:,}"


@dataclass(frozen=True)
class _Pace:
    """A stage went from ``first`` pieces at the time ``began`` to ``done`` at ``advanced``, lately by ``step``."""

    first: int
    began: float
    done: int
    advanced: float
    step: int = 1


class Tracker:
    """A watcher that times the stages by ``clock``. Another thread may read it."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock, self._began = clock, clock()
        self._open: dict[Stage, _Pace] = {}

    @property
    def elapsed(self) -> float:
        """Seconds since the run began."""
        return self._clock() - self._began

    def began(self, stage: Stage) -> None:
        """Start its clock."""
        now = self._clock()
        self._open[stage] = _Pace(stage.done, now, stage.done, now)

    def advanced(self, stage: Stage) -> None:
        """Note when its latest piece was finished."""
        if (pace := self._open.get(stage)) is not None and stage.done != pace.done:
            self._open[stage] = replace(pace, done=stage.done, advanced=self._clock(), step=stage.done - pace.done)

    def ended(self, stage: Stage) -> None:
        """Forget it."""
        del self._open[stage]

    def rows(self) -> list[Row]:
        """The open stages, outermost first. One of a single piece says nothing, and is left out."""
        stages = [(stage, pace) for stage, pace in self._open.copy().items() if stage.total != 1]
        rows = [Row(stage.label, pace.done, stage.total) for stage, pace in stages]
        now, left, owner = self._clock(), None, 0
        for index, (stage, pace) in reversed([*enumerate(stages)]):
            if (own := _left(stage, pace, now, left)) is not None:
                left, owner = own, index
        return [row._replace(left=left) if index == owner else row for index, row in enumerate(rows)]


def _left(stage: Stage, pace: _Pace, now: float, inner: Estimate | None) -> Estimate | None:
    """From the pace of the finished pieces, and of the one under way if its ``inner`` stage can be seen.

    Where it cannot, many pieces may be under way at once, and the time since the last one says nothing of their pace.
    """
    if stage.total is None or pace.done >= stage.total:
        return None

    def cost(first: int, last: int) -> float:
        return last - first if stage.costs is None else sum(stage.costs[first:last])

    following = min(pace.done + pace.step, stage.total)
    finished, current, later = cost(pace.first, pace.done), cost(pace.done, following), cost(following, stage.total)
    taken, spent = pace.advanced - pace.began, now - pace.advanced
    if not finished:
        if inner is None or not current:
            return None
        return Estimate(inner.seconds + later * (spent + inner.seconds) / current, "perhaps")
    piece = current * taken / finished
    rest = max(piece - spent, 0)
    # Pieces that were timed are a better guide to the later ones than any forecast, and to this one than a bound.
    if inner is not None:
        piece, rest = max(piece, spent), max(rest, 0 if inner.kind == "up to" else inner.seconds)
    return Estimate(rest + later * (taken + piece) / (finished + current), "up to" if stage.at_most else "about")


def _roughly(seconds: float) -> str:
    if seconds <= 90:
        return f"{5 * max(1, math.ceil(seconds / 5))} s"
    return f"{seconds / 60:.0f} min" if seconds <= 90 * 60 else f"{seconds / 3600:.1f} h"
