"""Moves: how a candidate is taken through one item of the schedule."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from pylops_rom.errors import InputError
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.judge import Judge
from pylops_rom.inversion.problem import Candidate, Descent, Problem
from pylops_rom.inversion.protocols import Update, checked, name_of
from pylops_rom.inversion.result import FwiIteration, Sweep
from pylops_rom.inversion.saved import Saved
from pylops_rom.inversion.steering.unseen import toward_the_prior
from pylops_rom.inversion.steering.wells import Tried
from pylops_rom.inversion.step import Step
from pylops_rom.mappings.mapping import Mapping
from pylops_rom.mappings.steered import Ruled, Steered
from pylops_rom.objectives.blocks import compares_blocks
from pylops_rom.objectives.term import Sum, Term
from pylops_rom.optimisers.lbfgs import Tape, lbfgs
from pylops_rom.survey import Earth

_MOST_CALLS = 10  # The most times in a row that one update is called.


@dataclass(frozen=True)
class Turn:
    """The state of a run: its ``saved`` progress, and the total number of ``iterations`` in all its steps."""

    problem: Problem[Any]
    judge: Judge
    saved: Saved
    iterations: int
    #: Whether other models take the step too. Each then gets all the iterations, or the first to stop would lose.
    has_rivals: bool = False


class Move(ABC):
    """One item of the schedule, which turns a candidate into a better one. At most ``survivors`` candidates take it."""

    step: Step | None = None
    survivors: int | None = 1
    #: Whether progress counts it. That is so for items of the schedule, and not for moves that the problem has added.
    is_counted = True

    @abstractmethod
    def take(self, candidate: Candidate, turn: Turn) -> Candidate:
        """The candidate after this move."""


class Descend(Move):
    """Takes a :class:`Step`: L-BFGS on the problem's data misfit plus the judge's terms.

    Wells that have not joined an earlier step join the one that ``is_last``.
    """

    step: Step

    def __init__(self, step: Step, *, is_last: bool = False) -> None:
        self.step, self.survivors, self._is_last = step, step.survivors, is_last

    def take(self, candidate: Candidate, turn: Turn) -> Candidate:
        """The candidate after the step's iterations."""
        problem, wells = turn.problem, turn.problem.wells
        descent = problem.descent(self.step, problem.steered(candidate.earth), turn.saved.done)
        run, data = _Run(self.step, descent, candidate, turn), Sum.of([descent.term, *problem.terms])
        if wells and wells.used is None and (self._is_last or problem.wells_join(self.step, turn.saved.done)):

            def tried(names: list[str]) -> Iterator[Tried]:
                # Each longer run replays the last. The tape is not the checkpoint's, so an interrupted trial restarts.
                spread, tape = wells.spread(names, run.start.model), Tape()
                for times in count(1):
                    earth, iterations = run.with_terms(spread, tape, times)
                    yield Tried(earth, iterations, data(earth))

            earth, iterations, _ = wells.on_trial(run.start.model, tried)
        else:
            spread = wells.spread(wells.used, run.start.model) if wells and wells.used else []
            earth, iterations = run.with_terms(spread, turn.saved.tape if problem.refines else None)
        if self._is_last and problem.options.prior is not None:
            earth = toward_the_prior(problem, earth, descent.term, turn.judge.further)
        return _after(replace(candidate, iterations=iterations), earth, type(problem).ranked_on, problem)


class _Run:
    """A step's ``descent`` from one candidate. It uses the step's own mapping if there is one, and obeys steering."""

    def __init__(self, step: Step, descent: Descent, candidate: Candidate, turn: Turn) -> None:
        self._step, self._descent, self._before, self._turn = step, descent, candidate.iterations, turn
        self._mapping = descent.mapping
        if step.mapping is not None:
            self._usual_start = descent.mapping.earth(np.zeros(descent.mapping.size))
            if not isinstance(mapping := step.mapping(self._usual_start), Mapping):
                raise InputError(f"a step's mapping must return a Mapping, not a {type(mapping).__name__}")
            self._mapping = mapping
        if turn.problem.options.steering and (rules := turn.problem.rules(self.start)):
            self._mapping = Steered(self._mapping, rules)

    @property
    def start(self) -> Earth:
        return self._mapping.earth(np.zeros(self._mapping.size))

    def with_terms(
        self, terms: list[Term], tape: Tape | None, times: int = 1
    ) -> tuple[Earth, tuple[FwiIteration, ...]]:
        """Run the step with ``terms`` added, and return the final earth and all of the candidate's iterations.

        The step's limit on iterations is multiplied by ``times``.
        """
        turn, problem, descent, iterations = self._turn, self._turn.problem, self._descent, list(self._before)

        def on_iteration(value: float) -> None:
            iterations.append(FwiIteration(descent.frequency, problem.relative(value)))
            if problem.refines:
                turn.saved.save(problem)
                problem.running.progress("iterations", min(len(iterations), turn.iterations), turn.iterations)

        further = [turn.judge.terms] * bool(turn.judge.terms.parts) + terms
        stopping = None if turn.has_rivals or self._step.mapping else descent.stopping
        earth = lbfgs(
            Sum.of([descent.term, *further]) if further else descent.term,
            self._mapping,
            times * self._step.iterations,
            least_gain=descent.least_gain,
            tape=tape,
            on_iteration=on_iteration,
            is_enough=stopping() if stopping else None,
        )
        if self._step.mapping is not None:
            earth = problem.changed(self._usual_start, earth.model)
        elif isinstance(earth, Ruled):
            earth = problem.changed(earth.free, earth.model)
        return earth, tuple(iterations)


class Try(Move):
    """Applies an :class:`Update` repeatedly, for as long as the judge prefers its models."""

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
            earth = problem.steered(problem.changed(candidate.earth, model))
            if not turn.judge.prefers(earth, candidate.earth):
                return candidate if calls else candidate.noting(found("update_rejected", stage=name))
            candidate = _after(candidate, earth, name, problem)
        return candidate


def moves_of(problem: Problem[Any]) -> list[Move]:
    """The moves for the problem's schedule, after any changes that the caller has made to it."""
    steps = problem.recipe.steps(problem.schedule())
    if (names := problem.needs_a_step) and not any(isinstance(step, Step) for step in steps):
        raise InputError(
            f"a Step is needed for {names[0]}, but the schedule has none; add a Step, or leave out {names[0]}"
        )
    if problem.options.mutes and any(isinstance(step, Step) and compares_blocks(step.comparison) for step in steps):
        raise InputError("RomObjective needs whole traces, so it cannot be used with mutes; leave out one or the other")
    grouped = problem.grouped(steps)
    last = max((index for index, one in enumerate(grouped) if isinstance(one, Step)), default=None)
    return [
        one if isinstance(one, Move) else Descend(one, is_last=index == last) if isinstance(one, Step) else Try(one)
        for index, one in enumerate(grouped)
    ]


def _after(candidate: Candidate, earth: Earth, method: str, problem: Problem[Any]) -> Candidate:
    """The candidate with a new earth, and with an entry for that earth in its history.

    FWI keeps its history by iterations instead, which saves the simulation that the entry would need.
    """
    if problem.refines:
        return replace(candidate, earth=earth)
    history = candidate.history or (Sweep("start", problem.misfit(candidate.earth)),)
    return replace(candidate, earth=earth, history=(*history, Sweep(method, problem.misfit(earth))))
