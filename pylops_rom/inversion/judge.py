"""The one judge of models, whatever proposed them and whatever the survey."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pylops_rom.findings import found
from pylops_rom.inversion.problem import Candidate, Problem
from pylops_rom.inversion.starts.given import GivenModel
from pylops_rom.inversion.step import Step
from pylops_rom.objectives.prior import PriorTerm
from pylops_rom.objectives.term import Sum
from pylops_rom.survey import Earth

_STILL_CLOSE = 1.15  # Times the best misfit. Models far apart in velocity are often this close in a low band.


class Judge:
    """Measures an earth by the problem's data and all further ``terms``: picks, a prior, and those of the caller.

    Wells count too, once they have passed their trial.
    """

    def __init__(self, problem: Problem[Any]) -> None:
        prior = [] if problem.options.prior is None else [PriorTerm(problem.options.prior)]
        self._problem, self.terms = problem, Sum.of([*problem.terms, *problem.recipe.terms, *prior])

    def further(self, earth: Earth) -> float:
        """The value of all but the problem's own data."""
        wells = self._problem.wells
        return self.terms(earth) + Sum.of(wells.terms(earth.model) if wells else ())(earth)

    def prefers(self, earth: Earth, other: Earth) -> bool:
        """Whether one earth is the better."""
        one, two = (self._problem.measured(each)[0] + self.further(each) for each in (earth, other))
        return one < two

    def keep(
        self, candidates: Sequence[Candidate], most: int | None, step: Step | None = None, turn: int = 0
    ) -> list[Candidate]:
        """Up to ``most`` that go on to a step, best first: those that differ, and fit nearly as the best does.

        An initial model knows more than the data do, so it leads unless another is plainly better.
        """
        if most is None or len(candidates) == 1:
            return list(candidates)
        problem, kept = self._problem, list[Candidate]()
        scores = np.array([problem.rank(one.earth, step, turn) + self.further(one.earth) for one in candidates])
        if problem.options.initial is not None:
            scores /= [_STILL_CLOSE if one.name == GivenModel.name else 1 for one in candidates]
        for index in np.argsort(scores, kind="stable"):
            is_new = not any(problem.are_alike(candidates[index].earth, other.earth) for other in kept)
            kept += [candidates[index]] * (not kept or bool(is_new and scores[index] <= _STILL_CLOSE * scores.min()))
        # If the mean of the two best fits better than either, they lie in one basin, and their errors partly cancel.
        mean = problem.between(kept[0].earth, kept[1].earth) if step is not None and len(kept) > 1 else None
        if mean is not None and problem.rank(mean, step, turn) + self.further(mean) < scores.min():
            return [replace(kept[0], earth=mean)]
        return kept[:most]

    def best(self, candidates: Sequence[Candidate], starts: Sequence[Candidate]) -> Candidate:
        """The winner, with the ``starts`` that it outdid. It never fits worse than its own start."""
        best = self.keep(candidates, 1)[0]
        losers = dict.fromkeys(one.name for one in starts if one.name != best.name)
        outdone = [found("outdone", stage=name, winner=best.name, data=self._problem.ranked_on) for name in losers]
        best = replace(best, findings=(*outdone, *best.findings))
        # A start that breaks the caller's rules is no rival, however well it fits.
        start = self._problem.steered(best.start)
        if best.earth is best.start or self.prefers(best.earth, start):
            return best
        return replace(best, earth=start).noting(self._problem.unimproved(start, best.earth))
