"""The simulation for one iteration: the predicted traces, and the blocks or wavefields that the next update needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.array import fold_about
from pylops_rom.conditioning.array_data import ArrayData
from pylops_rom.conditioning.design import CYCLES_PER_SIGMA
from pylops_rom.conditioning.noise import nearest
from pylops_rom.conditioning.options import Solver
from pylops_rom.errors import InputError
from pylops_rom.modelling.cells import cells_of
from pylops_rom.modelling.fields import Probe, sweep_with_fields
from pylops_rom.modelling.parallel import Executor, Progress
from pylops_rom.modelling.plan import Plan
from pylops_rom.modelling.simulate import plan_for
from pylops_rom.modelling.sweep import sweep
from pylops_rom.rom.blocks import symmetrise
from pylops_rom.survey import Geometry, Surface, VelocityModel, Wavelet, gaussian_wavelet


@dataclass(frozen=True, eq=False)
class Prediction:
    """The survey's traces as band coefficients, and on request the ideal blocks or the array's wavefields.

    ``fields`` is ``(frequencies, m, nz, nx)`` on the design's grid, where the velocity is ``model``.
    """

    model: VelocityModel
    traces: Array
    blocks: Array | None = None
    fields: Array | None = None


class Predictor:
    """Simulates one array. If its stations all lie on the collocated array, one simulation serves both."""

    def __init__(
        self, data: ArrayData, solver: Solver | None, executor: Executor | None, progress: Progress | None
    ) -> None:
        self._data, self._design, self._wavelet = data, data.design, data.calibration.wavelet
        self._solver = solver
        self._running: dict[str, Any] = {"executor": executor, "progress": progress}

    def traces(self, model: VelocityModel) -> Prediction:
        """The survey's traces alone, with no blocks or wavefields."""
        data, band = self._data, self._design.band
        if self._solver is not None:
            traces = self._foreign(model, data.geometry, self._wavelet, band.time, data.calibration.surface)
            return Prediction(model, band.compress(traces))
        return Prediction(model, self._run(model, data.geometry) + self._grid_error)

    def of_shots(self, shots: Array, fastest: VelocityModel) -> Callable[[VelocityModel], Array]:
        """A function from a model to the live traces of some ``shots``, always with the same time step.

        The model must nowhere be faster than ``fastest``.
        """
        every = self._data.geometry
        depths = {"source_z": every.source_z[shots], "receiver_z": every.receiver_z}
        geometry = Geometry(every.source_x[shots], every.receiver_x, live=every.live[shots], **depths)
        plan = self._plan(fastest, geometry, self._data.calibration.surface)
        to_band = self._to_band(plan)
        return lambda model: sweep(plan, cells_of(plan, model), to_band, **self._running)[geometry.live]

    def with_blocks(self, model: VelocityModel) -> Prediction:
        """The survey's traces, and the blocks of the collocated array on a rigid surface with the Gaussian pulse."""
        data, count = self._data, self._design.sample_times.size
        is_shared = data.calibration.surface == "rigid" and self._within_array and not data.array.source_z.any()
        if self._solver is not None or not is_shared:
            return replace(self.traces(model), blocks=self.blocks(model))
        samples = self._ideal(model, with_band=True)
        traces = samples[self._stations][..., count:] + self._grid_error
        return Prediction(model, traces, _symmetric_blocks(samples[..., :count]))

    def blocks(self, model: VelocityModel) -> Array:
        """The blocks of the collocated array, without the survey's traces."""
        if self._solver is None:
            return _symmetric_blocks(self._ideal(model, with_band=False))
        design = self._design
        lead = int(np.ceil(6 * design.sigma / design.tau))
        time = design.tau * np.arange(-lead, design.sample_times.size)
        traces = self._foreign(model, Geometry(design.positions), gaussian_wavelet(design.sigma), time, "rigid")
        return _symmetric_blocks(fold_about(traces, lead))

    def _ideal(self, model: VelocityModel, *, with_band: bool) -> Array:
        """The ideal array's folded samples, followed by the coefficients of the survey's band if ``with_band``."""
        design, times = self._design, self._design.sample_times
        plan = self._plan(model, Geometry(design.positions), "rigid")
        both_ways = plan.clock.filter(gaussian_wavelet(design.sigma), np.concatenate([times, -times]))
        filters = [both_ways[: times.size] + both_ways[times.size :], *([self._to_band(plan)] if with_band else [])]
        return sweep(plan, cells_of(plan, model), np.vstack(filters), **self._running)

    def with_fields(self, model: VelocityModel, laplace: Array) -> Prediction:
        """The survey's traces, and the Green's functions of the collocated array at complex frequencies."""
        design = self._design
        plan = self._plan(model, self._data.array, self._data.calibration.surface)
        left, top = (int(np.argmin(np.abs(axis))) for axis in (plan.x - design.x[0], plan.z))
        arrival = np.cumsum(design.spacing / model.velocity, axis=1).min(axis=0)
        deepest = min(int(np.searchsorted(arrival, 0.5 * design.duration)) + 2, design.z.size, plan.z.size - top)
        rows, columns = slice(top, top + deepest), slice(left, left + design.x.size)
        stride = plan.clock.stride_for(laplace.imag.max() / (2 * np.pi))
        probe = Probe(plan.clock.transform(laplace, stride=stride), stride, rows, columns)
        samples, fields = sweep_with_fields(plan, cells_of(plan, model), self._to_band(plan), probe, **self._running)
        shared = self._within_array and self._solver is None
        traces = samples[self._stations] + self._grid_error if shared else self.traces(model).traces
        return Prediction(model, traces, fields=fields)

    @cached_property
    def _grid_error(self) -> Array:
        """The exact direct wave minus the solver's.

        A point source rings along the grid's axes. That is weak, but it has the wavelet's own spectrum,
        so at the lowest frequencies it outweighs the reflections.
        """
        data = self._data
        constant = VelocityModel(np.array([[data.calibration.surface_velocity]]), np.zeros(1), np.zeros(1))
        if not self._within_array:
            return data.direct_wave - self._run(constant, data.geometry)
        positions, depth = self._design.positions, data.array.source_z[0]
        by_offset = self._run(constant, Geometry(positions[:1], positions, source_z=depth, receiver_z=depth))[0]
        return data.direct_wave - by_offset[np.abs(self._stations[0] - self._stations[1])]

    def _run(self, model: VelocityModel, geometry: Geometry) -> Array:
        plan = self._plan(model, geometry, self._data.calibration.surface)
        return sweep(plan, cells_of(plan, model), self._to_band(plan), **self._running)

    def _plan(self, model: VelocityModel, geometry: Geometry, surface: Surface) -> Plan:
        design = self._design
        return plan_for(
            model,
            geometry,
            self._wavelet,
            design.band.time[-1],
            highest_frequency=max(design.band.highest_frequency, CYCLES_PER_SIGMA / design.sigma),
            surface=surface,
            spacing=design.spacing,
            origin=design.x[0],
            cover=(design.x[0], design.x[-1]),
        )

    def _to_band(self, plan: Plan) -> Array:
        return self._design.band.matrix @ plan.clock.filter(self._wavelet, self._design.band.time)

    @cached_property
    def _stations(self) -> tuple[Array, ...]:
        geometry, positions = self._data.geometry, self._design.positions
        return np.ix_(nearest(positions, geometry.source_x), nearest(positions, geometry.receiver_x))

    @cached_property
    def _within_array(self) -> bool:
        geometry, array = self._data.geometry, self._data.array
        x, z = (
            np.append(geometry.source_x, geometry.receiver_x),
            np.append(geometry.source_z, geometry.receiver_z),
        )
        apart = np.hypot(x - array.source_x[nearest(array.source_x, x)], z - array.source_z[0])
        return bool(apart.max() < 2e-3 * self._design.spacing)

    def _foreign(
        self, model: VelocityModel, geometry: Geometry, wavelet: Wavelet, time: Array, surface: Surface
    ) -> Array:
        assert self._solver is not None
        traces = np.asarray(self._solver(model, geometry, wavelet, time, surface))
        expected = (*geometry.live.shape, time.size)
        if traces.shape != expected:
            raise InputError(
                f"your solver returned shape {traces.shape}, but the geometry and the time axis need {expected}; make "
                "it return (shots, receivers, samples)"
            )
        if not np.isfinite(traces).all():
            raise InputError(
                f"your solver returned NaN or infinity for a model with velocities up to {model.velocity.max():.4g} "
                "m/s; check that its time step is stable at that velocity"
            )
        return traces


def _symmetric_blocks(folded: Array) -> Array:
    return symmetrise(folded.transpose(2, 0, 1).astype(float))
