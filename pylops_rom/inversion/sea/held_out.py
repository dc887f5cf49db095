"""A step of waveform inversion that is checked on the shots that it did not use."""

from collections.abc import Callable
from dataclasses import replace

from pylops_rom.findings import found
from pylops_rom.inversion.moves import Descend, Turn
from pylops_rom.inversion.problem import Candidate
from pylops_rom.inversion.sea.band import SeaBand
from pylops_rom.inversion.step import Step


class HeldOut(Descend):
    """A ``step`` that is undone unless it also improves the fit of the shots that ``others`` gives.

    A step that helps only its own shots has fitted their noise.
    """

    def __init__(self, step: Step, others: Callable[[Step, int], SeaBand]) -> None:
        super().__init__(step)
        self._others = others

    def take(self, candidate: Candidate, turn: Turn) -> Candidate:
        """The candidate after the step, or with its old earth and a note if the other shots fit no better."""
        after, band = super().take(candidate, turn), self._others(self.step, turn.saved.done)
        if band.best([candidate.earth, after.earth]) is after.earth:  # type: ignore[list-item]
            return after
        return replace(after, earth=candidate.earth).noting(found("held_out", frequency=band.fmax))
