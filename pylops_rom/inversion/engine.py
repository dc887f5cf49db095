"""The loop that every inversion runs: propose starts, take steps, drop poor models, and appraise the best."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pylops_rom.findings import Finding, found
from pylops_rom.inversion.conditioned import first_refusal
from pylops_rom.inversion.judge import Judge
from pylops_rom.inversion.moves import Move, Turn, moves_of
from pylops_rom.inversion.problem import Candidate, Problem
from pylops_rom.inversion.protocols import checked, name_of
from pylops_rom.inversion.result import Inversion
from pylops_rom.inversion.saved import Saved
from pylops_rom.inversion.steering.finishing import floor_of
from pylops_rom.inversion.steering.rules import rules_on
from pylops_rom.mappings.steered import obeying
from pylops_rom.progress import counted, stage


def solve(problem: Problem[Any]) -> Inversion:
    """Invert one conditioned survey, resuming from its checkpoint if it has one."""
    judge, moves = Judge(problem), moves_of(problem)
    starts, declined = _proposals(problem)
    iterations = [move.step.iterations if move.step else 0 for move in moves]
    counted_moves = sum(move.is_counted for move in moves)
    saved = Saved.load(problem, starts, iterations)
    for move in _remaining(moves, saved, problem):
        kept = judge.keep(saved.candidates, move.survivors, move.step, saved.done)
        turn = Turn(problem, judge, saved, sum(iterations), has_rivals=len(kept) > 1)
        taken = [move.take(one, turn) for one in counted(kept, "starting models")]
        if saved.done < counted_moves // 2:
            taken = [replace(one, earlier=one.earth) for one in taken]
        saved = Saved(taken, saved.done + 1)
        saved.save(problem)
        if move.step and not problem.refines:
            problem.running.progress("sweeps", sum(one.is_counted for one in moves[: saved.done]), counted_moves)
    best = judge.best(saved.candidates, starts)
    result = problem.appraise(replace(best, findings=(*declined, *best.findings)))
    if problem.options.horizons:
        # The problem's own unknowns, or hanging the model from the ground, may have blurred the jumps.
        rules = rules_on(result, problem.options, floor_of(result), problem.blur)
        result = replace(result, velocity=obeying(result, rules).velocity)
    # The result of a fallback already has its well ties.
    if problem.wells and not result.ties:
        result = replace(result, ties=problem.wells.ties(result.flattened(), best.earth.model))
    return result


@stage("finding starting models")
def _proposals(problem: Problem[Any]) -> tuple[list[Candidate], list[Finding]]:
    """A candidate for each start that proposes a model, and a note for each start that declines."""
    survey = problem.survey
    answers = [(name_of(start), checked(start(survey), start, survey)) for start in problem.starts()]
    earths = [(name, problem.earth_of(model)) for name, model in answers if not isinstance(model, Finding)]
    reasons = [(name, reason) for name, reason in answers if isinstance(reason, Finding)]
    if not earths:
        raise first_refusal([reason for _, reason in reasons])
    # Unusable waveforms are reported once, with the result, and not again for each start.
    news = [(name, reason) for name, reason in reasons if survey.marine or reason is not survey.waveforms]
    candidates = [Candidate(name, origin, earth, earth, earth) for origin, (name, earth) in enumerate(earths)]
    return candidates, [found("declined", stage=name, reason=reason) for name, reason in news]


def _remaining(moves: list[Move], saved: Saved, problem: Problem[Any]) -> Iterator[Move]:
    """The moves still to take. If the first move is a step, their costs are known and they show their progress."""
    starts = len(saved.candidates)
    costs = [problem.cost(one.step) * min(starts, one.survivors or starts) if one.step else 0.0 for one in moves]
    if not (moves and moves[0].step):
        return iter(moves[saved.done :])
    return counted(moves[saved.done :], "frequency bands", done=saved.done, costs=costs)
