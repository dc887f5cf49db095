"""The traces of an earth and their derivative, on grids that seldom change while the earth does."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from pylops_rom.arrays import Array, positive
from pylops_rom.modelling.across import Sources
from pylops_rom.modelling.cells import Gradient, cells_of
from pylops_rom.modelling.parallel import Executor, Progress
from pylops_rom.modelling.plan import Plan, fastest_in_rows
from pylops_rom.modelling.scattering import AdjointSource, Scattering
from pylops_rom.modelling.simulate import plan_for
from pylops_rom.modelling.sweep import live_traces
from pylops_rom.modelling.window_plan import fastest_down_to
from pylops_rom.survey import Earth, Geometry, Physics, VelocityModel, Wavelet
from pylops_rom.survey.model import with_each_field

#: A time step suits a medium this much faster than the one that it was planned for.
HEADROOM = 1.08
_OPERATOR_HEADROOM = 1.1


@dataclass
class Work:
    """Where the shots run, the callback for their progress, and a count of the wave solves so far."""

    executor: Executor | None = None
    progress: Progress | None = None
    solves: int = 0

    def __getstate__(self) -> dict[str, Any]:
        """Pickle only the count, since an executor and a callback belong to their own process."""
        return {"solves": self.solves}


class Grid(Protocol):
    """The solver's cells and time step, which depend only on the current earth and the one given to :meth:`around`.

    A resumed run has not seen the earths in between, and so still simulates exactly as an unbroken run does.
    """

    def around(self, earth: Earth) -> None:
        """Fit the cells to an earth."""

    def plan(self, earth: Earth) -> tuple[Plan, VelocityModel]:
        """The plan for an earth, and the fastest medium that it would serve."""


class PaddedGrid:
    """A grid from which no echo returns within the record, as data with zero frequency need.

    ``planner`` takes the fastest medium and the ``physics``. The step suits ``max_velocity`` in any case.
    """

    def __init__(self, planner: Callable[..., Plan], headroom: float = HEADROOM, max_velocity: float = 0.0) -> None:
        self._planner, self._headroom, self._max_velocity = planner, headroom, max_velocity
        self._base: tuple[Array, Array] | None = None
        self._last: tuple[Physics, Plan, VelocityModel] | None = None

    def around(self, earth: Earth) -> None:
        """Fit the step to an earth."""
        self._base = earth.model.z, np.maximum(self._headroom * _fastest(earth.model), self._max_velocity)

    def plan(self, earth: Earth) -> tuple[Plan, VelocityModel]:
        """The plan for an earth, and the fastest medium that it would serve."""
        if self._base is None:
            self.around(earth)
        assert self._base is not None
        model = earth.model
        base = np.interp(model.z, *self._base)
        ceiling = np.maximum.accumulate(base * _rounded_up(_fastest(model) / base, self._headroom))[None]
        last = self._last
        if last is None or last[0] is not earth.physics or not np.array_equal(last[2].velocity, ceiling):
            fastest = VelocityModel(ceiling, model.x[:1], model.z)
            last = self._last = earth.physics, self._planner(fastest, physics=earth.physics), fastest
        return _for_model(last[1], model), last[2]


class SpongeGrid:
    """A window round each shot, inside a sponge, for a record of ``duration`` seconds with no zero frequency.

    ``planner`` takes the medium that sets the cells, and the ``duration``, the ``physics`` and the ``headroom``.
    """

    def __init__(self, planner: Callable[..., Plan], duration: float) -> None:
        self._planner, self._duration, self._plans = planner, duration, dict[float, Plan]()

    def around(self, earth: Earth) -> None:
        """Fit the cells to an earth."""
        model = earth.model
        # Nothing returns from below half of the record.
        deep = np.cumsum(np.gradient(model.z) / model.velocity.max(axis=0)) > self._duration / 2
        rows = max(int(np.argmax(deep)) if deep.any() else deep.size, 2)
        self._base = with_each_field(model, lambda values: values[:, :rows], model.x, model.z[:rows])
        self._with = partial(self._planner, self._base, duration=self._duration, physics=earth.physics)
        self._plans = {1.0: self._with(headroom=HEADROOM)}
        self._fastest = fastest_down_to(self._base, self._plans[1.0].z)

    def plan(self, earth: Earth) -> tuple[Plan, VelocityModel]:
        """The plan for an earth, and the medium that set its cells."""
        if not self._plans:
            self.around(earth)
        needed = (fastest_down_to(earth.model, self._plans[1.0].z) / self._fastest).max() / HEADROOM
        if (more := float(_rounded_up(needed, np.sqrt(HEADROOM)))) not in self._plans:
            self._plans = {1.0: self._plans[1.0], more: self._with(headroom=more * HEADROOM)}
        return _for_model(replace(self._plans[more], physics=earth.physics), earth.model), self._base


class Simulation:
    """The live traces of ``geometry`` at ``time``, for ``wavelet``. With ``fold`` a trace is d(t) + d(−t).

    If a method is given a ``shaping`` matrix, that is applied to each trace before anything else.
    """

    def __init__(
        self, grid: Grid, geometry: Geometry, wavelet: Wavelet, time: Array, work: Work, *, fold: bool = False
    ) -> None:
        self.grid, self.geometry, self.work = grid, geometry, work
        self._wavelet, self._time, self._fold = wavelet, time, fold
        self._shots = int(geometry.live.any(axis=1).sum())
        self._last_filter: tuple[object, Array] | None = None

    @classmethod
    def on_cells_of(
        cls,
        earth: Earth,
        geometry: Geometry,
        wavelet: Wavelet,
        time: Array,
        *,
        max_velocity: float | None,
        spacing: float | None,
        executor: Executor | None,
        fold: bool = False,
        **options: Any,
    ) -> "Simulation":
        """A simulation on a fixed grid, so that its traces are exactly smooth in velocity.

        That holds up to ``max_velocity``, or by default up to a little above the velocity of ``earth``.
        """
        options |= {"geometry": geometry, "wavelet": wavelet, "last_time": time[-1]}
        planner: Callable[..., Plan] = partial(plan_for, slowest=earth.model.velocity.min(), **options)
        spacing = planner(earth.model, spacing=spacing, physics=earth.physics).spacing
        most = 0.0 if max_velocity is None else positive("max_velocity", max_velocity)
        grid = PaddedGrid(partial(planner, spacing=spacing), _OPERATOR_HEADROOM, most)
        grid.around(earth)
        grid.plan(earth)  # What is too large is refused at once.
        return cls(grid, geometry, wavelet, time, Work(executor), fold=fold)

    def predict(self, earth: Earth, shaping: Array | None = None) -> Array:
        """The live traces, ``(traces, nt)``, one shot after another."""
        self.work.solves += self._shots
        if earth.physics.point_source:
            return self.linearise(earth, shaping).traces()[self.geometry.live]
        plan = self.grid.plan(earth)[0]
        # Traces on a padded grid must match their Born operator to the last digit, so they keep every step.
        stride = 1 if plan.sponge is None else plan.clock.stride
        cells, time_filter = cells_of(plan, earth.model), stride * self._filter(plan, shaping)[:, ::stride]
        return live_traces(plan, cells, time_filter, self.work.executor, stride, self.work.progress)

    def linearise(self, earth: Earth, shaping: Array | None = None) -> Sources:
        """An object that gives an earth's traces, ``(ns, nr, nt)``, Born modelling about it, and the transpose."""
        plan, fastest = self.grid.plan(earth)
        return Sources(plan, earth.model, self._filter(plan, shaping), fastest, **self._running)

    def gradient(
        self,
        earth: Earth,
        observed: Callable[[int], Any],
        compare: AdjointSource,
        shaping: Array | None = None,
        fmax: float | None = None,
    ) -> tuple[float, Gradient]:
        """The sum over shots of ``compare(predicted, observed(shot))``, and its gradient.

        If only frequencies up to ``fmax`` Hz matter, the wavefields are correlated only as often as those need.
        """
        self.work.solves += 2 * self._shots
        if earth.physics.point_source:
            return self.linearise(earth, shaping).gradient(observed, compare)
        plan = self.grid.plan(earth)[0]
        stride = 1 if fmax is None else plan.clock.stride_for(fmax)
        scattering = Scattering(plan, earth.model, self._filter(plan, shaping), stride=stride, **self._running)
        return scattering.gradient(observed, compare)

    @property
    def _running(self) -> dict[str, Any]:
        return {"executor": self.work.executor, "progress": self.work.progress}

    def _filter(self, plan: Plan, shaping: Array | None) -> Array:
        if self._last_filter is None or self._last_filter[0] is not plan.clock:
            matrix = plan.clock.filter(self._wavelet, self._time)
            if self._fold:
                matrix += plan.clock.filter(self._wavelet, -self._time)
            self._last_filter = plan.clock, matrix
        return self._last_filter[1] if shaping is None else shaping @ self._last_filter[1]


def _fastest(model: VelocityModel) -> Array:
    return np.maximum.accumulate(fastest_in_rows(model))


def _for_model(plan: Plan, model: VelocityModel) -> Plan:
    """The plan, anisotropic only if the model is, so that an isotropic model does not step a second field."""
    return plan if plan.is_anisotropic == bool(model.thomsen) else replace(plan, is_anisotropic=bool(model.thomsen))


def _rounded_up(ratio: Array, factor: float) -> Array:
    """The smallest whole power of ``factor`` that reaches ``ratio``. It is at least one."""
    return factor ** np.ceil(np.log(np.maximum(ratio, 1)) / np.log(factor))
