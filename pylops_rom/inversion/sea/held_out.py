"""A step of waveform inversion that shots which it has not seen may undo."""

from collections.abc import Callable
from dataclasses import replace

from pylops_rom.findings import found
from pylops_rom.inversion.moves import Descend, Turn
from pylops_rom.inversion.problem import Candidate
from pylops_rom.inversion.sea.band import SeaBand
from pylops_rom.inversion.step import Step


class HeldOut(Descend):
    """A ``step`` that helps only its own shots has fitted their noise. ``others`` gives those that it leaves out."""

    def __init__(self, step: Step, others: Callable[[Step, int], SeaBand]) -> None:
        super().__init__(step)
        self._others = others

    def take(self, candidate: Candidate, turn: Turn) -> Candidate:
        """The candidate after the step, if the other shots fit better for it."""
        after, band = super().take(candidate, turn), self._others(self.step, turn.saved.done)
        if band.best([candidate.earth, after.earth]) is after.earth:  # type: ignore[list-item]
            return after
        return replace(after, earth=candidate.earth).noting(found("held_out", frequency=band.fmax))
