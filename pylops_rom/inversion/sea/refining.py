"""Waveform inversion of a marine line: the same problem, from a given model and in higher bands."""

from dataclasses import replace
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.running import Running
from pylops_rom.conditioning.sea.weights import Selection
from pylops_rom.conditioning.tiles import covering_axis
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.problem import Candidate
from pylops_rom.inversion.protocols import Update
from pylops_rom.inversion.recipe import Recipe
from pylops_rom.inversion.result import FwiResult, refined
from pylops_rom.inversion.sea.band import SeaBand
from pylops_rom.inversion.sea.held_out import HeldOut
from pylops_rom.inversion.sea.problem import SeaProblem
from pylops_rom.inversion.sea.schedule import refining_bands, refining_shots
from pylops_rom.inversion.step import Step, steps_through
from pylops_rom.mappings.salt_body import SALT_VELOCITY
from pylops_rom.mappings.vertical_time import LIKE_SALT, Subsurface
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.model import with_velocity

_ITERATIONS = 72
_FIRST_SMOOTHING = 1.5
_FEWEST_TO_HOLD_OUT, _ONE_IN, _MOST_HELD_OUT = 16, 8, 8  # Shots.


class SeaRefining(SeaProblem):
    """``iterations`` in the given ``bands``, or from below a start's last band to above it."""

    name, released_name, refines = "sea_fwi", "marine", True
    # What an acoustic model cannot explain would go into ripples. So the more of it is left, the blockier the rock.
    blockiness = 1.5

    def __init__(
        self, survey: ConditionedSurvey, recipe: Recipe, running: Running, bands: Array | None, iterations: int | None
    ) -> None:
        super().__init__(survey, recipe, running)
        self._iterations = iterations or _ITERATIONS
        self._bands = refining_bands(self.line, bands, self._iterations)

    @property
    def fmax(self) -> float:
        """That of the last band, in Hz."""
        return float(self._bands[-1])

    def earth_of(self, model: VelocityModel) -> Subsurface:
        """The sea was fitted under the initial model already. Its fast rock may be salt."""
        sea = self.marine.sea
        laws = [False, True] if sea.law is None and sea.rock.max() > np.log(LIKE_SALT * SALT_VELOCITY) else [False]
        return self.marine.with_best_q(self.judged, self.judged.best(replace(sea, has_salt=one) for one in laws))

    def schedule(self) -> list[Step | Update]:
        """Q is estimated anew in each band."""
        first, *others = (replace(step, physics=True) for step in steps_through(self._bands, self._iterations))
        return [replace(first, smoothing=_FIRST_SMOOTHING), *others]

    def grouped(self, steps: list[Step | Update]) -> list[Any]:
        """Each step must also help the shots that it has not seen, unless the caller steers it away from the data."""
        if self.needs_a_step or self.line.traces.shot_x.size < _FEWEST_TO_HOLD_OUT:
            return steps
        return [HeldOut(one, self._held_out) if isinstance(one, Step) else one for one in steps]

    def _held_out(self, step: Step, turn: int) -> SeaBand:
        own = self.selection(step, turn)
        others = np.setdiff1d(np.arange(self.line.traces.shot_x.size), own.shots)
        return self.marine.band(replace(own, shots=tuple(others[:: -(-others.size // _MOST_HELD_OUT)].tolist())))

    def selection(self, step: Step, turn: int) -> Selection:
        """More shots than a start takes, and other ones. A few are always held out, if the line can spare them."""
        selection = super().selection(step, turn)
        shots, count = refining_shots(self.line, selection.fmax, turn), self.line.traces.shot_x.size
        if count >= _FEWEST_TO_HOLD_OUT and len(shots) > count - count // _ONE_IN:
            shots = tuple(shot for shot in range(count) if (shot + turn) % _ONE_IN)
        return replace(selection, shots=shots)

    def for_user(self, subsurface: Subsurface) -> VelocityModel:
        """On the grid of the initial model, if that can hold it. Below what the line sees, that model stays."""
        assert self.options.initial is not None
        model, initial = subsurface.model, self.options.initial.flattened()
        x = covering_axis(initial.x, model.x[0], model.x[-1], model.x[1] - model.x[0])
        z = covering_axis(initial.z, 0.0, min(model.z[-1], max(initial.z[-1], model.z[-1] / 2)), 2 * model.z[1])
        velocity = np.where(z <= model.z[-1] + model.z[1], model.sample(x, z), initial.sample(x, z))
        return with_velocity(initial.resampled(x, z), velocity)

    def appraise(self, best: Candidate) -> FwiResult:
        """With the history by iterations."""
        before = self.misfit(best.start)
        return refined(super().appraise(best), best.iterations, before, self.work.solves)
