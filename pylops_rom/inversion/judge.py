"""The judge, which compares competing models in the same way for every start and every kind of survey."""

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

# A model is kept if its misfit is within this factor of the best. In a low band, very different models often are.
_STILL_CLOSE = 1.15


class Judge:
    """Compares earths by the problem's data misfit plus all further ``terms``: picks, a prior, and the caller's terms.

    Wells count too, once they have been found to agree with the data.
    """

    def __init__(self, problem: Problem[Any]) -> None:
        prior = [] if problem.options.prior is None else [PriorTerm(problem.options.prior)]
        self._problem, self.terms = problem, Sum.of([*problem.terms, *problem.recipe.terms, *prior])

    def further(self, earth: Earth) -> float:
        """The sum of all terms other than the problem's own data misfit."""
        wells = self._problem.wells
        return self.terms(earth) + Sum.of(wells.terms(earth.model) if wells else ())(earth)

    def prefers(self, earth: Earth, other: Earth) -> bool:
        """Whether ``earth`` has a lower objective than ``other``."""
        one, two = (self._problem.measured(each)[0] + self.further(each) for each in (earth, other))
        return one < two

    def keep(
        self, candidates: Sequence[Candidate], most: int | None, step: Step | None = None, turn: int = 0
    ) -> list[Candidate]:
        """Up to ``most`` candidates for the next step, best first. They differ, and fit nearly as well as the best.

        An initial model holds knowledge that the data lack, so it ranks first unless another is clearly better.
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
        """The best candidate, with a note on each of the ``starts`` that it beat.

        If it fits no better than its own starting model, it is reset to that model.
        """
        best = self.keep(candidates, 1)[0]
        losers = dict.fromkeys(one.name for one in starts if one.name != best.name)
        outdone = [found("outdone", stage=name, winner=best.name, data=self._problem.ranked_on) for name in losers]
        best = replace(best, findings=(*outdone, *best.findings))
        # Compare with the start after steering: one that breaks the caller's rules must not win, however well it fits.
        start = self._problem.steered(best.start)
        if best.earth is best.start or self.prefers(best.earth, start):
            return best
        return replace(best, earth=start).noting(self._problem.unimproved(start, best.earth))
