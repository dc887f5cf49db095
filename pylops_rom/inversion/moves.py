"""How a candidate takes one item of a schedule."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.judge import Judge
from pylops_rom.inversion.problem import Candidate, Problem
from pylops_rom.inversion.protocols import Update, checked, name_of
from pylops_rom.inversion.result import FwiIteration, Sweep
from pylops_rom.inversion.saved import Saved
from pylops_rom.inversion.step import Step
from pylops_rom.mappings.mapping import Mapping
from pylops_rom.optimisers.lbfgs import lbfgs
from pylops_rom.survey import Earth

_MOST_CALLS = 10  # Of one update.


@dataclass(frozen=True)
class Turn:
    """Where a run stands: what is ``saved`` of it, and the ``iterations`` of all its steps."""

    problem: Problem[Any]
    judge: Judge
    saved: Saved
    iterations: int


class Move(ABC):
    """Takes a candidate to another. No more than ``survivors`` take it."""

    step: Step | None = None
    survivors: int | None = 1

    @abstractmethod
    def take(self, candidate: Candidate, turn: Turn) -> Candidate:
        """The candidate afterwards."""


class Descend(Move):
    """A :class:`Step`: L-BFGS on the problem's term and the judge's."""

    step: Step

    def __init__(self, step: Step) -> None:
        self.step, self.survivors = step, step.survivors

    def take(self, candidate: Candidate, turn: Turn) -> Candidate:
        """The candidate after the step's iterations."""
        problem, iterations = turn.problem, list(candidate.iterations)
        term, mapping, frequency, least_gain = problem.descent(self.step, candidate.earth, turn.saved.done)
        if self.step.mapping is not None:
            start = mapping.earth(np.zeros(mapping.size))
            if not isinstance(mapping := self.step.mapping(start), Mapping):
                raise InputError(f"a step's mapping must return a Mapping, not a {type(mapping).__name__}")

        def on_iteration(value: float) -> None:
            iterations.append(FwiIteration(frequency, problem.relative(value)))
            if problem.refines:
                turn.saved.save(problem)
                problem.running.progress("iterations", len(iterations), turn.iterations)

        earth = lbfgs(
            term + turn.judge.terms if turn.judge.terms.parts else term,
            mapping,
            self.step.iterations,
            least_gain=least_gain,
            tape=turn.saved.tape if problem.refines else None,
            on_iteration=on_iteration,
        )
        if self.step.mapping is not None:
            earth = problem.changed(start, earth.model)
        return _after(replace(candidate, iterations=tuple(iterations)), earth, problem.ranked_on, problem)


class Try(Move):
    """An :class:`Update`, again and again while the judge prefers its models."""

    def __init__(self, update: Update) -> None:
        self._update = update

    def take(self, candidate: Candidate, turn: Turn) -> Candidate:
        """The candidate with the update's last good model, or with the reason why there was none."""
        problem, name = turn.problem, name_of(self._update)
        for calls in range(_MOST_CALLS):
            model = checked(
                self._update(problem.survey, problem.model_of(candidate.earth)), self._update, problem.survey
            )
            if isinstance(model, Finding):
                return candidate if calls else candidate.noting(found("declined", stage=name, reason=model))
            if not turn.judge.prefers(earth := problem.changed(candidate.earth, model), candidate.earth):
                return candidate if calls else candidate.noting(found("update_rejected", stage=name))
            candidate = _after(candidate, earth, name, problem)
        return candidate


def moves_of(problem: Problem[Any]) -> list[Move]:
    """Those of the problem's schedule, as the caller has changed it."""
    steps = problem.recipe.steps(problem.schedule())
    if problem.recipe.terms and not any(isinstance(step, Step) for step in steps):
        raise InputError("terms are minimised by a Step, and the schedule has none; add one, or leave out the terms")
    return [
        one if isinstance(one, Move) else Descend(one) if isinstance(one, Step) else Try(one)
        for one in problem.grouped(steps)
    ]


def _after(candidate: Candidate, earth: Earth, method: str, problem: Problem[Any]) -> Candidate:
    """A run that refines has its history by iterations, and so is spared the judge's simulation."""
    if problem.refines:
        return replace(candidate, earth=earth)
    history = candidate.history or (Sweep("start", problem.misfit(candidate.earth)),)
    return replace(candidate, earth=earth, history=(*history, Sweep(method, problem.misfit(earth))))
