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

_ITERATIONS = 40
_FIRST_SMOOTHING, _SMOOTHING = 1.1, 0.5  # The first step mends the background, and the others add detail.
_FEWEST_TO_HOLD_OUT, _ONE_IN, _MOST_HELD_OUT = 16, 8, 8  # Shots.


class SeaRefining(SeaProblem):
    """FWI of a marine line, for ``iterations`` in all.

    The ``bands`` are those given. By default they run from below the last band of ``invert`` to above it.
    """

    name, released_name, refines = "sea_fwi", "marine", True
    # What an acoustic model cannot explain would become ripples. So the larger the residual, the blockier the rock.
    blockiness = 1.5

    def __init__(
        self, survey: ConditionedSurvey, recipe: Recipe, running: Running, bands: Array | None, iterations: int | None
    ) -> None:
        super().__init__(survey, recipe, running)
        self._iterations = iterations or _ITERATIONS
        self._bands = refining_bands(self.line, bands, self._iterations)

    @property
    def fmax(self) -> float:
        """The maximum frequency of the last band, in Hz."""
        return float(self._bands[-1])

    def earth_of(self, model: VelocityModel) -> Subsurface:
        """The calibrated sea, which already has the initial model's rock, with the best Q.

        Its fast rock gets the density of salt if that fits better.
        """
        sea = self.marine.sea
        laws = [False, True] if sea.law is None and sea.rock.max() > np.log(LIKE_SALT * SALT_VELOCITY) else [False]
        return self.marine.with_best_q(self.judged, self.judged.best(replace(sea, has_salt=one) for one in laws))

    def schedule(self) -> list[Step | Update]:
        """The steps through the bands, each of which estimates Q again."""
        steps = steps_through(self._bands, self._iterations)
        first, *others = (replace(step, physics=True, smoothing=_SMOOTHING) for step in steps)
        return [replace(first, smoothing=_FIRST_SMOOTHING), *others]

    def grouped(self, steps: list[Step | Update]) -> list[Any]:
        """The steps, each checked on shots that it did not use.

        There is no check on a line with few shots, or if terms or steering may pull the model away from the data.
        """
        if self.needs_a_step or self.line.traces.shot_x.size < _FEWEST_TO_HOLD_OUT:
            return steps
        return [HeldOut(one, self._held_out) if isinstance(one, Step) else one for one in steps]

    def _held_out(self, step: Step, turn: int) -> SeaBand:
        own = self.selection(step, turn)
        others = np.setdiff1d(np.arange(self.line.traces.shot_x.size), own.shots)
        return self.marine.band(replace(own, shots=tuple(others[:: -(-others.size // _MOST_HELD_OUT)].tolist())))

    def selection(self, step: Step, turn: int) -> Selection:
        """The traces of a step, from more shots than ``invert`` uses and from other ones.

        A few shots are always held out, if the line can spare them.
        """
        selection = super().selection(step, turn)
        shots, count = refining_shots(self.line, selection.fmax, turn), self.line.traces.shot_x.size
        if count >= _FEWEST_TO_HOLD_OUT and len(shots) > count - count // _ONE_IN:
            shots = tuple(shot for shot in range(count) if (shot + turn) % _ONE_IN)
        return replace(selection, shots=shots)

    def for_user(self, subsurface: Subsurface) -> VelocityModel:
        """The model on the initial model's grid, if that can hold it. Below the modelled rock, nothing is changed."""
        assert self.options.initial is not None
        model, initial = subsurface.model, self.options.initial.flattened()
        x = covering_axis(initial.x, model.x[0], model.x[-1], model.x[1] - model.x[0])
        z = covering_axis(initial.z, 0.0, min(model.z[-1], max(initial.z[-1], model.z[-1] / 2)), 2 * model.z[1])
        velocity = np.where(z <= model.z[-1] + model.z[1], model.sample(x, z), initial.sample(x, z))
        return with_velocity(initial.resampled(x, z), velocity)

    def appraise(self, best: Candidate) -> FwiResult:
        """The result as an :class:`FwiResult`, whose history has an entry for each iteration."""
        before = self.misfit(best.start)
        return refined(super().appraise(best), best.iterations, before, self.work.solves)
