"""The misfit of a medium to some weighted traces, and its gradient."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.conditioning.sea.weights import Selection, Weighted, compare
from pylops_rom.conditioning.source import SourceFit
from pylops_rom.mappings.vertical_time import Subsurface
from pylops_rom.modelling.cells import Gradient, cells_of
from pylops_rom.modelling.parallel import Executor, Progress
from pylops_rom.modelling.plan import Plan
from pylops_rom.modelling.scattering import Scattering
from pylops_rom.modelling.sweep import live_traces
from pylops_rom.modelling.window_plan import fastest_down_to, make_window_plan
from pylops_rom.survey import Physics, SeaFloor, VelocityModel

_HEADROOM = 1.08  # The step suits a medium this much faster, so that it seldom changes.


@dataclass
class Work:
    """Where the shots run, and a count of the single simulations that they have taken."""

    executor: Executor | None = None
    solves: int = 0


class Medium(Protocol):
    """What a stage can model."""

    @property
    def model(self) -> VelocityModel:
        """Velocity in depth."""

    @property
    def physics(self) -> Physics:
        """Density, attenuation and the floor."""


class Fit(NamedTuple):
    """The ``misfit`` that the best wavelet leaves, that wavelet's ``weights``, and the ``response`` to an impulse."""

    misfit: float
    weights: Array
    response: Array


class Stage:
    """Models the traces of a selection. The misfit is one less the mean correlation of weighted traces."""

    def __init__(
        self,
        line: MarineLine,
        selection: Selection,
        floor: SeaFloor,
        *,
        point_source: bool,
        work: Work,
        fineness: float = 1.0,
    ) -> None:
        self.line, self.fmax, self.work, self._fineness = line, selection.fmax, work, fineness
        self.data = Weighted(line, selection, floor, point_source=point_source)
        self.source = SourceFit(self.data, point_source)
        #: The frequency in Hz that carries the most weight.
        self.frequency = float(np.sqrt(0.8 * self.fmax * max(0.85 * line.fmin, 0.5 * self.fmax)))
        self._plan: Plan | None = None

    def fit(self, medium: Medium) -> Fit:
        """With the wavelet that suits it best."""
        response = self.response(medium)
        weights, misfit = self.source.fit(response)
        return Fit(misfit, weights, response)

    def best(self, candidates: Iterable[Subsurface], within: float = 0.0) -> Subsurface:
        """The first whose misfit is ``within`` that much of the least, with all of them on the grid of the slowest."""
        listed = list(candidates)
        self.plan_around(min(listed, key=lambda one: one.rock.mean()))
        misfits = np.array([self.fit(one).misfit for one in listed] if len(listed) > 1 else [0.0])
        return listed[int(np.argmax(misfits <= misfits.min() + within))]

    def response(self, medium: Medium) -> Array:
        """Of each trace to the band's pulse."""
        plan = self._plan_for(medium)
        self.work.solves += len(plan.live)
        return live_traces(plan, cells_of(plan, medium.model), self._filter, self.work.executor)

    def predicted(self, fit: Fit) -> Array:
        """The traces of a line source, as the solver gives them."""
        return (fit.response @ self.source.convolution(fit.weights).T).astype(np.float32)

    def misfit(self, medium: Medium, weights: Array) -> float:
        """With a fixed wavelet."""
        predicted, whole = self.predicted(Fit(np.nan, weights, self.response(medium))), self.data.whole
        parts = [compare(predicted[rows], whole.only(rows))[0] for rows in self.data.traces.gathers]
        return float(1 - whole.share @ np.concatenate(parts))

    def gradient(self, medium: Medium, weights: Array, progress: Progress | None = None) -> tuple[float, Gradient]:
        """The misfit with a fixed wavelet, and its gradient."""
        plan = self._plan_for(medium)
        self.work.solves += 2 * len(plan.live)
        time_filter, stride = self.source.convolution(weights) @ self._filter, plan.clock.stride_for(0.9 * self.fmax)
        scattering = Scattering(
            plan, medium.model, time_filter, stride=stride, executor=self.work.executor, progress=progress
        )
        correlations, gradient = scattering.gradient_of(self.data.gather, compare)
        return float(1 - self.data.whole.share @ np.concatenate(correlations)), gradient

    def plan_around(self, medium: Medium) -> None:
        """Fit the grid to a medium. Until this is called again only the step changes, and only if it must."""
        model = medium.model
        # Nothing returns from below half of the record.
        deep = (
            np.cumsum(np.gradient(model.z) / model.velocity.max(axis=0)) > (self.data.time[-1] - self.source.start) / 2
        )
        rows = max(int(np.argmax(deep)) if deep.any() else deep.size, 2)
        self._base = VelocityModel(model.velocity[:, :rows], model.x, model.z[:rows])
        self._replan(medium, _HEADROOM)

    def _plan_for(self, medium: Medium) -> Plan:
        if self._plan is None:
            self.plan_around(medium)
        assert self._plan is not None
        z = self._plan.z
        needed = float((fastest_down_to(medium.model, z) / fastest_down_to(self._base, z)).max())
        if needed > self._headroom:
            self._replan(medium, needed * np.sqrt(_HEADROOM))
        return replace(self._plan, physics=medium.physics)

    def _replan(self, medium: Medium, headroom: float) -> None:
        self._headroom = headroom
        self._plan = make_window_plan(
            self._base,
            self.data.traces.geometry,
            duration=self.data.time[-1] - self.source.start,
            highest_frequency=0.92 * self.fmax,
            frequency=self.frequency,
            physics=medium.physics,
            surface=self.line.surface,
            headroom=headroom,
            fineness=self._fineness,
        )
        self._filter = self._plan.clock.filter(self.source.pulse, self.source.response_time)
