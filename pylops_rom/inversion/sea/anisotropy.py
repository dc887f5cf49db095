"""The search for η before the last step, and the choice of δ after it."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pylops_rom import progress
from pylops_rom.findings import found
from pylops_rom.inversion.moves import Descend, Move, Turn
from pylops_rom.inversion.problem import Candidate
from pylops_rom.inversion.sea.calibration import Calibration
from pylops_rom.inversion.sea.depthing import USUAL_ETA, at_depth, with_true_depths
from pylops_rom.inversion.sea.trade import Trade
from pylops_rom.inversion.step import Step
from pylops_rom.mappings.vertical_time import Subsurface, under_sea

# A fraction of the misfit. If the usual η changes it by less, noise or an unconverged model would decide the test.
# Lines too short to show η gave up to 0.025, and those that showed it 0.045 or more.
_SEEN = 0.035
# The fraction of the way to the usual η that the traces must show. An isotropic model's details hide the rest.
_HINT = 0.1
_LEAST_ETA = 0.04  # Beds that are too thin for the band give this much η.
# Unmodelled physics, such as shear waves, can give an η of this many times the misfit beyond noise.
_ETA_OF_MISFIT = 0.6
_AS_GOOD = 1.02  # Times the isotropic model's misfit beyond noise. Rounding alone changes a final misfit by this much.
_LONGER = 1.5  # Times the step's iterations, since the isotropic model's details have a head start.


class Hint(NamedTuple):
    """The test for η. ``rival`` is the earth with the usual η whose traces are most like an isotropic earth's.

    The observed traces lie the fraction ``share`` of the way from the isotropic prediction to the rival's. ``size`` is
    the energy of the difference between the two predictions, relative to that of the residual.
    """

    rival: Subsurface
    share: float
    size: float

    @classmethod
    def of(cls, trade: Trade, earth: Subsurface) -> "Hint":
        """Make the test from the earth's probes and two more simulations."""
        unknowns, before = trade.unknowns(1), trade.undoing(trade.residual)[1]
        eta = USUAL_ETA * unknowns.shapes[0]
        rival = replace(earth, eta=eta, delta=0 * eta, rock=earth.rock + USUAL_ETA * unknowns.trade[0])
        mended, after = trade.undoing(trade.residual_of(rival))
        way = after - before
        left, length = (float(np.vdot(one, one)) + 1e-30 for one in (before, way))
        # Traces of unit length lean towards any other prediction by half of their misfit.
        share = -float(np.vdot(before, way)) / length - left / 4
        return cls(replace(rival, rock=rival.rock + mended), share, length / left)


class SeekEta(Move):
    """The move that looks for η. If the traces hint at it, ``step`` is taken with η and without.

    The better model goes on. This comes before the last step, whose details would hide much of the hint.
    """

    is_counted = False

    def __init__(self, probes: Callable[[Subsurface], Trade], marine: Calibration, step: Step) -> None:
        self._probes, self._marine = probes, marine
        self._descend = Descend(replace(step, iterations=round(_LONGER * step.iterations), physics=False))

    def take(self, candidate: Candidate, turn: Turn) -> Candidate:
        """The candidate with any η that was found."""
        with progress.stage("looking for anisotropy"):
            chosen = self._with_eta(candidate, turn)
        return chosen if under_sea(chosen.earth).eta is None else _after_change(chosen, candidate)

    def _with_eta(self, candidate: Candidate, turn: Turn) -> Candidate:
        is_asked = turn.problem.options.anisotropy
        start, share, size = Hint.of(self._probes(earth := under_sea(candidate.earth)), earth)
        if size < _SEEN and not is_asked:
            return candidate.noting(found("eta_unseen"))
        if share < _HINT and not is_asked:
            return candidate
        turn = replace(turn, has_rivals=True)
        rival = self._descend.take(replace(candidate, earth=self._marine.bounded(start)), turn)
        if is_asked:
            return rival
        earth = under_sea(rival.earth)
        if at_depth(earth, earth.eta) < max(_LEAST_ETA, _ETA_OF_MISFIT * turn.problem.rank(earth, None, 0)):
            return candidate.noting(found("eta_refused"))
        plain = self._descend.take(candidate, turn)
        own, other = (turn.problem.rank(one.earth, None, 0) + turn.judge.further(one.earth) for one in (rival, plain))
        # Favour the rival: its η has survived a whole step, and a missed η costs far more than a false one.
        return rival if own < _AS_GOOD * other else plain.noting(found("eta_refused"))


class SetDelta(Move):
    """The move that sets δ. That changes the depths, and slightly the strength of the reflections.

    Half of ``step`` then corrects those. With ``reports_eta``, any η of the model is reported as found.
    """

    is_counted = False

    def __init__(self, step: Step, *, reports_eta: bool) -> None:
        self._reports_eta = reports_eta
        #: The step that follows a change of δ.
        self.correction = replace(step, iterations=-(-step.iterations // 2), physics=False)

    def take(self, candidate: Candidate, turn: Turn) -> Candidate:
        """The candidate with the δ that was given, measured at wells or assumed."""
        problem = turn.problem
        with progress.stage("looking for anisotropy"):
            wells = problem.wells.in_model(candidate.earth.model).values() if problem.wells else ()
            earth, origin = with_true_depths(under_sea(candidate.earth), problem.options, wells)
            if origin is None:
                return candidate
            chosen = replace(candidate, earth=earth)
            if not problem.wells:  # With wells, the schedule has this step already.
                chosen = Descend(self.correction).take(chosen, turn)
                earth = with_true_depths(under_sea(chosen.earth), problem.options, ())[0]
        notes = [found("eta_found", eta=eta)] if self._reports_eta and (eta := at_depth(earth, earth.eta)) else []
        chosen = _after_change(replace(chosen, earth=earth), candidate)
        return replace(chosen, earth=problem.steered(earth)).noting(*notes, origin)


def _after_change(after: Candidate, before: Candidate) -> Candidate:
    """``after``, with its earlier earth moved as its earth was, since new physics is no sign of drift."""
    earlier, new, old = under_sea(after.earlier), *(under_sea(one.earth).merged().rock for one in (after, before))
    return replace(after, earlier=replace(earlier, rock=earlier.rock + (new - old).mean(axis=0)))
