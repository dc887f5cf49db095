"""The contest between a smooth tomogram and a blocky one."""

from typing import NamedTuple

import numpy as np

from pylops_rom.inversion.first_breaks.blocky import blocky_starts
from pylops_rom.inversion.first_breaks.guide import Guide
from pylops_rom.inversion.first_breaks.solver import Fit, Solver
from pylops_rom.io.checkpoint import Checkpoint
from pylops_rom.survey import Picks

_MOST_STEPS = 12
_PLAINLY_BETTER, _AS_GOOD = 0.98, 1.1  # Ratios of the blocky model's error to the smooth model's.
_ANOTHER_LAYER = 0.92  # One more layer must cut the error to this share. A hidden layer can always gain a little.


class Solved(NamedTuple):
    """A ``solver`` with the ``fit`` that it ended at."""

    solver: Solver
    fit: Fit


def compete(
    picks: Picks, guide: Guide, checkpoint: Checkpoint, record: str
) -> tuple[Solved, Solved | None, Solved | None]:
    """The winning model, the loser if it explains the picks about as well, and whichever of the two is blocky."""
    solver, steps = Solver(picks, np.ones(len(picks), bool), guide=guide), guide.iterations or _MOST_STEPS
    smooth, count = Solved(solver, solver.solve(steps, checkpoint, record)), guide.layers
    if (guide.start is not None or not guide.is_result) and not (count and count > 1):
        return smooth, None, None
    blocky, ratio, error, asked = None, np.inf, _expected_error(smooth), count if count != 1 else None
    for number, layered in enumerate(blocky_starts(solver, smooth.fit, picks, asked)):
        tried = Solved(
            layered, layered.solve(steps, checkpoint, f"{record}_blocky{number}", None if asked else smooth.fit)
        )
        if (own := _expected_error(tried) / error) < _ANOTHER_LAYER * ratio:
            blocky, ratio = tried, own
    if blocky is None:
        return smooth, None, None
    if (ratio < _PLAINLY_BETTER and count is None) or (count or 1) > 1:
        return blocky, smooth if ratio > 1 / _AS_GOOD else None, blocky
    return (smooth, blocky, blocky) if ratio < _AS_GOOD else (smooth, None, None)


def _expected_error(solved: Solved) -> float:
    """The expected error of unseen picks, in uncertainties, by generalised cross-validation."""
    return float(
        solved.solver.misfit(solved.fit) / max(1 - solved.solver.freedom(solved.fit) / solved.fit.times.size, 0.1)
    )
