"""Point sources over a 2D earth, exactly: as a sum of line sources that vary across the line.

Evenly spaced wavenumbers give a row of point sources. Those are put so far apart that only one reaches the receivers
within the record.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.modelling.cells import Gradient, cells_of
from pylops_rom.modelling.parallel import Progress
from pylops_rom.modelling.plan import Plan, fastest_in_rows
from pylops_rom.modelling.scattering import AdjointSource, Scattering
from pylops_rom.modelling.sweep import sweep
from pylops_rom.progress import counted
from pylops_rom.survey import VelocityModel

_DEPTHS = 128
_SPARE = 1.1


def line_sources(plan: Plan, model: VelocityModel) -> list[tuple[Plan, float]]:
    """The plans and weights of the line sources that sum to the plan's source, in media no faster than ``model``."""
    if not plan.physics.point_source:
        return [(plan, 1.0)]
    z = np.linspace(0, max(plan.z[-1], plan.spacing), _DEPTHS)
    fastest = np.maximum.accumulate(fastest_in_rows(model.resampled(model.x, z)))
    # A head wave runs at the velocity of its depth, after a delay for the way down and up from the deepest sensor.
    vertical = np.sqrt(np.maximum(fastest[:, None] ** -2.0 - fastest**-2.0, 0))
    deepest = plan.z[max(plan.sources.row.max(), plan.receivers.row.max())]
    delay = (z[1] * np.where(z > deepest, 2, 0)) @ vertical
    period = _SPARE * float((fastest * (plan.clock.count * plan.clock.step - delay)).max())
    count = int(plan.most_across * period / (2 * np.pi)) + 1
    return [(replace(plan, across=2 * np.pi * k / period), (2 if k else 1) / period) for k in range(count)]


class Sources:
    """The traces of a plan's source in a model, and their derivative. ``ceiling`` is the fastest medium planned for."""

    def __init__(
        self, plan: Plan, model: VelocityModel, time_filter: Array, ceiling: VelocityModel | None = None, **running: Any
    ) -> None:
        self._plan, self._model, self._filter, self._running = plan, model, time_filter, running
        self._parts = line_sources(plan, ceiling or model)

    @cached_property
    def _single(self) -> Scattering | None:
        """The :class:`Scattering` of a line source, which is kept between calls. It is None for a point source."""
        point = self._plan.physics.point_source
        return None if point else Scattering(self._plan, self._model, self._filter, **self._running)

    def traces(self, stride: int = 1) -> Array:
        """The traces, ``(ns, nr, nt)``. ``stride`` must be the one that the time filter was made for."""
        total: Any = 0
        for plan, weight, running in self._each():
            total += weight * sweep(plan, cells_of(plan, self._model), self._filter, stride=stride, **running)
        return total

    def forward(self, *changes: Array) -> Array:
        """As :meth:`Scattering.forward`."""
        return sum((weight * part.forward(*changes) for part, weight in self._scatterings()), np.zeros((), np.float32))

    def adjoint(self, data: Array) -> Array:
        """As :meth:`Scattering.adjoint`."""
        return self.migrated(data).velocity

    def migrated(self, data: Array) -> Gradient:
        """As :meth:`Scattering.migrated`."""
        parts: Iterator[Any] = (
            [weight * field for field in part.migrated(data)] for part, weight in self._scatterings()
        )
        return Gradient(*reduce(lambda total, more: list(map(add, total, more)), parts))

    def gradient(self, observed: Callable[[int], Any], compare: AdjointSource) -> tuple[float, Gradient]:
        """As :meth:`Scattering.gradient`, but with one more simulation, since the traces must be summed first."""
        traces, total = self.traces(), 0.0
        for shot, live in enumerate(self._plan.live):
            if live.any():
                value, traces[shot, live] = compare(traces[shot, live], observed(shot))
                total += value
        return total, self.migrated(traces)

    def _scatterings(self) -> Iterator[tuple[Scattering, float]]:
        for plan, weight, running in self._each():
            yield self._single or Scattering(plan, self._model, self._filter, **running), weight

    def _each(self) -> Iterator[tuple[Plan, float, dict[str, Any]]]:
        progress: Progress | None = self._running.get("progress")
        point = self._plan.physics.point_source
        for done, (plan, weight) in enumerate(counted(self._parts, "wavenumbers"), 1):
            yield plan, weight, {**self._running, "progress": None if point else progress}
            if progress is not None and point:
                progress("wavenumbers", done, len(self._parts))
