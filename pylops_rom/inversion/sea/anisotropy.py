"""The search for anisotropy, once an isotropic model has settled."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pylops_rom import progress
from pylops_rom.findings import found
from pylops_rom.inversion.moves import Descend, Move, Turn
from pylops_rom.inversion.problem import Candidate
from pylops_rom.inversion.sea.band import SeaBand
from pylops_rom.inversion.sea.calibration import Calibration
from pylops_rom.inversion.sea.depthing import at_depth, with_true_depths
from pylops_rom.inversion.sea.trade import Trade
from pylops_rom.inversion.step import Step
from pylops_rom.mappings.vertical_time import Subsurface, under_sea

_USUAL_ETA = 0.1  # Of shale at depth. A descent comes to the true one from either side.
_HINT = 0.1  # Of the way to the usual η. The details of an isotropic model have hidden the rest.
_LEAST_ETA = 0.04  # Beds too thin for the band give this much, and so does what is elastic.
_CALLS_FOR_IT = 0.005  # Of the misfit. Two descents to one model differ by less.


def hinted_at(band: SeaBand, earth: Subsurface) -> tuple[Subsurface, float]:
    """The earth with the usual η that is most like an isotropic one, and how far the traces lie towards it."""
    trade = Trade(band, earth)
    unknowns, before = trade.unknowns(1), trade.undoing(trade.residual)[1]
    eta = _USUAL_ETA * unknowns.shapes[0]
    rival = replace(earth, eta=eta, delta=0 * eta, rock=earth.rock + _USUAL_ETA * unknowns.trade[0])
    mended, after = trade.undoing(trade.residual_of(rival))
    way = after - before
    return replace(rival, rock=rival.rock + mended), -float(np.vdot(before, way) / (np.vdot(way, way) or 1.0))


class SeekAnisotropy(Move):
    """If a few simulations of the ``judged`` traces hint at η, the ``step`` is taken again with η and without.

    The better model is kept, and then δ is set. That changes the depths and, a little, the reflections' strength, which
    a shorter step mends.
    """

    def __init__(self, marine: Calibration, judged: Callable[[], SeaBand], step: Step, *, seeks_eta: bool) -> None:
        self._marine, self._judged, self._seeks_eta = marine, judged, seeks_eta
        self._descend = Descend(replace(step, physics=False))
        #: The step that follows a change of δ.
        self.settling = replace(step, iterations=-(-step.iterations // 2), physics=False)

    def take(self, candidate: Candidate, turn: Turn) -> Candidate:
        """The candidate, with any anisotropy."""
        problem = turn.problem
        with progress.stage("looking for anisotropy"):
            chosen = self._with_eta(candidate, turn) if self._seeks_eta else candidate
            wells = problem.wells.in_model(chosen.earth.model).values() if problem.wells else ()
            earth, origin = with_true_depths(under_sea(chosen.earth), problem.options, wells)
            if origin is None:
                return chosen
            chosen = replace(chosen, earth=earth)
            if not problem.wells:  # They have a step of their own.
                chosen = Descend(self.settling).take(chosen, turn)
                earth = with_true_depths(under_sea(chosen.earth), problem.options, ())[0]
        # The change of physics is no sign that the steps had not settled.
        earlier, change = (
            under_sea(chosen.earlier),
            (earth.rock - under_sea(candidate.earth).merged().rock).mean(axis=0),
        )
        notes = [found("eta_found", eta=eta)] if self._seeks_eta and (eta := at_depth(earth, earth.eta)) else []
        earth = under_sea(problem.steered(earth))
        return replace(chosen, earth=earth, earlier=replace(earlier, rock=earlier.rock + change)).noting(*notes, origin)

    def _with_eta(self, candidate: Candidate, turn: Turn) -> Candidate:
        is_asked = turn.problem.options.anisotropy
        start, hint = hinted_at(self._judged(), under_sea(candidate.earth))
        if hint < _HINT and not is_asked:
            return candidate
        rival = self._descend.take(replace(candidate, earth=self._marine.bounded(start)), turn)
        if is_asked:
            return rival
        earth = under_sea(rival.earth)
        if at_depth(earth, earth.eta) < _LEAST_ETA:
            return candidate.noting(found("eta_refused"))
        plain = self._descend.take(candidate, turn)
        is_better = turn.judge.prefers(rival.earth, plain.earth, by=_CALLS_FOR_IT)
        return rival if is_better else plain.noting(found("eta_refused"))
