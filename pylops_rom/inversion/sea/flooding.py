"""The step that tries flooding a fast body with salt, and keeps the salt if it fits better."""

from dataclasses import replace

from pylops_rom import progress
from pylops_rom.findings import found
from pylops_rom.inversion.moves import Descend, Turn
from pylops_rom.inversion.problem import Candidate
from pylops_rom.inversion.sea.band import middle_of_band
from pylops_rom.inversion.sea.calibration import Calibration
from pylops_rom.inversion.sea.salt import Body
from pylops_rom.inversion.step import Step
from pylops_rom.mappings.vertical_time import Subsurface, under_sea


class FloodAndDescend(Descend):
    """A step that first looks for a salt body.

    Waves with no low frequencies find the top of salt, but leave sediment below it. So the step ``before`` is repeated
    in a model flooded with salt, which shows the base, and once more with a closed salt body. That model and the one
    without salt both take ``step``, and the better one goes on.
    """

    def __init__(self, marine: Calibration, before: Step, step: Step) -> None:
        super().__init__(step)
        self._marine, self._before = marine, before

    def take(self, candidate: Candidate, turn: Turn) -> Candidate:
        """The candidate after the step, with any salt."""
        if (body := Body.in_earth(under_sea(candidate.earth))) is None:
            return super().take(candidate, turn)
        turn = replace(turn, has_rivals=True)

        def taken(earth: Subsurface) -> Subsurface:
            start = replace(candidate, earth=self._marine.bounded(earth))
            return under_sea(Descend(self._before).take(start, turn).earth)

        line = self._marine.line
        with progress.stage("flooding a fast body"):
            closed = body.closed(taken(body.flooded()), middle_of_band(line, self._before.frequency or line.fmax))
            # The error bar measures drift from here on, or it would count the flooding itself as uncertainty.
            settled = taken(closed)
            salt = super().take(replace(candidate, earth=settled, earlier=settled), turn)
        plain, x = super().take(candidate, turn), body.earth.grid.x[body.share > 0.5]
        # Compare on the judge's traces, since sediments bent to mimic salt fit the step's own traces nearly as well.
        is_salt = turn.judge.prefers(salt.earth, plain.earth)
        note = found("flooded" if is_salt else "flood_refused", first=float(x[0]), last=float(x[-1]))
        return (salt if is_salt else plain).noting(note)
