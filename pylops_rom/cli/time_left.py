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
    """An open stage at one moment. Only the outermost stage that has an estimate shows the time ``left``."""

    label: str
    done: int
    total: int | None
    left: Estimate | None = None

    @property
    def pieces(self) -> str:
        """The count of finished pieces, such as "3/8", or nothing for work that is not counted."""
        if self.total is None:
            return f"{self.done:,}" if self.done else ""
        return f"{self.done:,}/{self.total:,}"


@dataclass(frozen=True)
class _Pace:
    """A stage had ``first`` pieces at the time ``began``, and ``done`` at ``advanced``; it last rose by ``step``."""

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
        """Start timing a stage."""
        now = self._clock()
        self._open[stage] = _Pace(stage.done, now, stage.done, now)

    def advanced(self, stage: Stage) -> None:
        """Note when the latest piece of a stage was finished."""
        if (pace := self._open.get(stage)) is not None and stage.done != pace.done:
            self._open[stage] = replace(pace, done=stage.done, advanced=self._clock(), step=stage.done - pace.done)

    def ended(self, stage: Stage) -> None:
        """Forget a stage that has closed."""
        del self._open[stage]

    def rows(self) -> list[Row]:
        """The open stages, outermost first. A stage of a single piece shows no progress, and is left out."""
        stages = [(stage, pace) for stage, pace in self._open.copy().items() if stage.total != 1]
        rows = [Row(stage.label, pace.done, stage.total) for stage, pace in stages]
        now, left, owner = self._clock(), None, 0
        for index, (stage, pace) in reversed([*enumerate(stages)]):
            if (own := _left(stage, pace, now, left)) is not None:
                left, owner = own, index
        return [row._replace(left=left) if index == owner else row for index, row in enumerate(rows)]


def _left(stage: Stage, pace: _Pace, now: float, inner: Estimate | None) -> Estimate | None:
    """Estimate a stage's time left from the pace of its finished pieces, and from the estimate of its ``inner`` stage.

    If there is no inner estimate, many pieces may be running at once, so the time since the last one finished says
    nothing about their pace.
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
    # Later pieces are forecast from measured times alone. The inner estimate is used only for the current piece, and
    # only if it is not an upper bound.
    if inner is not None:
        piece, rest = max(piece, spent), max(rest, 0 if inner.kind == "up to" else inner.seconds)
    return Estimate(rest + later * (taken + piece) / (finished + current), "up to" if stage.at_most else "about")


def _roughly(seconds: float) -> str:
    if seconds <= 90:
        return f"{5 * max(1, math.ceil(seconds / 5))} s"
    return f"{seconds / 60:.0f} min" if seconds <= 90 * 60 else f"{seconds / 3600:.1f} h"
