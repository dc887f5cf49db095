"""The misfit of early arrivals: windowed, each trace at unit size, with a wavelet that is fitted to them.

A vertical force and a geophone on the ground act on P waves nearly as two dipoles do, so the solver has a free top
with both a little below it. Amplitudes are elastic and lossy, and so are not compared.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.signal import butter, sosfilt

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import ramp
from pylops_rom.errors import InputError
from pylops_rom.inversion.fit import DataFit
from pylops_rom.mappings.grid import Restraint
from pylops_rom.modelling.cells import cells_of
from pylops_rom.modelling.plan import DEFAULT_SPACE_ORDER, Plan
from pylops_rom.modelling.scattering import Scattering
from pylops_rom.modelling.simulate import plan_for
from pylops_rom.modelling.stencil import cells_per_wavelength
from pylops_rom.modelling.sweep import sweep
from pylops_rom.progress import counted
from pylops_rom.survey import Gathers, Geometry, VelocityModel, Wavelet
from pylops_rom.survey.geometry import shown_receivers

#: Cycles in a period of the first arrivals at which their band ends.
BAND = 1.7
#: Periods after the break. Later come surface multiples, whose elastic reflection an acoustic top gets wrong.
LONGEST_WINDOW = 1.75
_SHORTEST_WINDOW = 0.75  # Less holds no whole lobe.
_BEFORE_SHEAR = 0.8  # Of a traveltime. With vp/vs of 1.7 or more, a window that fades this long after it has no S wave.
_FILTER_ORDER, _FILTER_DELAY = 4, 0.42  # The delay is in periods of the filter's corner.
_DIPOLE_DEPTH = 0.4  # Cells.
_WAVELET_ROUNDS, _WAVELET_DAMPING = 5, 1e-5
_WAVELET_BYTES = 150e6  # Of the traces of all its pulses, to which the wavelet is fitted.


@dataclass(frozen=True, eq=False)
class EarlyShots:
    """Some shots, live where picked. ``breaks`` are on their time axis, and ``traveltime`` counts from the shot."""

    gathers: Gathers
    breaks: Array
    traveltime: Array


@dataclass(frozen=True, eq=False)
class _Windowed:
    """``observed`` holds each unit trace and then its window, since a comparison is handed one array."""

    geometry: Geometry
    time: Array
    observed: Array

    def middle(self, most_bytes: float) -> "_Windowed":
        """As many shots from the middle of those with traces as have that many bytes; one at least."""
        count, whole = max(1, int(2 * most_bytes / self.observed[0].nbytes)), self.geometry
        if count >= len(self.observed):
            return self
        shots = np.flatnonzero(whole.live.any(axis=1))
        shots = shots[max(shots.size - count, 0) // 2 :][:count]
        sensors = {"source_z": whole.source_z[shots], "receiver_z": whole.receiver_z, "live": whole.live[shots]}
        return _Windowed(Geometry(whole.source_x[shots], whole.receiver_x, **sensors), self.time, self.observed[shots])


def phase_difference(predicted: Array, observed: Array) -> tuple[float, Array]:
    """Half the squared difference of windowed traces at unit size, and its derivative by ``predicted``."""
    traces, window = np.split(observed, 2, axis=1)
    unit, size = _unit(predicted.astype(float) * window)
    likeness = (unit * traces).sum(axis=1, keepdims=True)
    return float((1 - likeness).sum()), window * (likeness * unit - traces) / size


def _unit(traces: Array) -> tuple[Array, Array]:
    size = np.linalg.norm(traces, axis=-1, keepdims=True)
    size[size == 0] = np.inf
    return traces / size, size


class EarlyStage:
    """The misfit below ``frequency`` Hz, on cells that suit ``slowest``, with the wavelet that suits ``model``."""

    def __init__(
        self,
        groups: list[EarlyShots],
        period: float,
        frequency: float,
        slowest: float,
        restraint: Restraint,
        model: VelocityModel,
        running: dict[str, Any],
    ) -> None:
        self.frequency, self._model, self._running = frequency, model, running
        self._period = period = max(period, BAND / frequency)
        self.restraint, self.spacing = restraint, slowest / frequency / cells_per_wavelength(DEFAULT_SPACE_ORDER)
        self._groups = [windowed for group in groups if (windowed := self._windowed(group))]
        self._traces = sum(int(group.geometry.live.sum()) for group in self._groups)
        if not self._groups:
            raise InputError(
                f"no first arrival is {_SHORTEST_WINDOW * period:.3g} s clear of its ground roll, so there is no "
                "waveform to fit; keep the model of invert, or record longer offsets"
            )
        delay = np.median(np.concatenate([(group.breaks - group.traveltime)[group.gathers.live] for group in groups]))
        # Gaussians side by side, of which the wavelet is a sum.
        step = 1 / (2.4 * frequency)
        centres = delay + np.arange(-0.5 * period, (LONGEST_WINDOW + 0.75) * period, step)
        time = np.arange(centres[0] - 3 * step, centres[-1] + 3 * step, step / 2)
        self._basis = [Wavelet(np.exp(-0.5 * ((time - centre) / (0.6 * step)) ** 2), time) for centre in centres]

    def gradient(self, model: VelocityModel, ceiling: VelocityModel) -> tuple[float, Array]:
        """The squared relative misfit and its gradient by velocity, on grids planned for ``ceiling``."""
        total, gradient = 0.0, np.zeros(model.velocity.shape)
        for group, plan in self._plans(ceiling):
            scattering = Scattering(plan, model, plan.clock.filter(self._wavelet, group.time), **self._running)
            value, part = scattering.gradient(group.observed, phase_difference)
            total, gradient = total + value, gradient + part
        return 2 * total / self._traces, 2 * gradient / self._traces

    def measure(self, model: VelocityModel) -> tuple[float, DataFit]:
        """The relative misfit with the model's own best wavelet, and a sample of the fit from mid-line."""
        total, fits, wavelet = 0.0, [], self._fitted_wavelet(model)
        for group, plan in self._plans(model):
            predicted = sweep(plan, cells_of(plan, model), plan.clock.filter(wavelet, group.time), **self._running)
            total += phase_difference(predicted[plan.live], group.observed[plan.live])[0]
            fits.append(_fit(group, predicted))
        return float(np.sqrt(2 * total / self._traces)), fits[len(fits) // 2]

    @cached_property
    def _wavelet(self) -> Wavelet:
        return self._fitted_wavelet(self._model)

    def _fitted_wavelet(self, model: VelocityModel) -> Wavelet:
        """Least squares over the middle shots, in turn for the wavelet and for each trace's scale."""
        group = self._groups[len(self._groups) // 2].middle(_WAVELET_BYTES / len(self._basis))
        plan = self._plan(group, model)
        filters = np.vstack([plan.clock.filter(pulse, group.time) for pulse in self._basis])
        traces, window = np.split(group.observed[plan.live], 2, axis=1)
        parts = sweep(plan, cells_of(plan, model), filters, **self._running)[plan.live]
        parts = parts.reshape(len(traces), len(self._basis), -1) * window[:, None]
        parts /= np.abs(parts).max(axis=(1, 2), keepdims=True) + 1e-30
        normal, right = (parts @ parts.swapaxes(1, 2)).astype(float), np.einsum("ijt,it->ij", parts, traces)
        scale = np.ones(len(traces))
        for _ in range(_WAVELET_ROUNDS):
            matrix = np.tensordot(scale**2, normal, axes=1)
            weights = np.linalg.solve(matrix + _WAVELET_DAMPING * np.trace(matrix) * np.eye(len(matrix)), scale @ right)
            energy = normal @ weights @ weights
            scale = (energy + 1e-12 * energy.max()) ** -0.5
        amplitude = weights @ np.array([pulse.amplitude for pulse in self._basis])
        return Wavelet(amplitude / np.abs(amplitude).max(), self._basis[0].time, "estimated")

    def _plans(self, model: VelocityModel) -> Iterator[tuple[_Windowed, Plan]]:
        return ((group, self._plan(group, model)) for group in counted(self._groups, "runs of shots"))

    def _plan(self, group: _Windowed, model: VelocityModel) -> Plan:
        options = {"highest_frequency": self.frequency, "surface": "free", "spacing": self.spacing}
        return plan_for(model, group.geometry, self._basis[0], group.time[-1], **options)  # type: ignore[arg-type]

    def _windowed(self, group: EarlyShots) -> _Windowed | None:
        gathers, period = group.gathers, self._period
        length = np.minimum(LONGEST_WINDOW * period, _BEFORE_SHEAR * group.traveltime)
        start = group.breaks + _FILTER_DELAY / self.frequency
        live = gathers.live & (length >= _SHORTEST_WINDOW * period) & (start + length <= gathers.time[-1])
        if not live.any():
            return None
        every = max(1, int(1 / (3 * self.frequency * gathers.interval)))
        kept = slice(0, int(np.searchsorted(gathers.time, (start + length)[live].max())) + every, every)
        time, after = gathers.time[kept], gathers.time[kept] - start[..., None]
        window = ramp(4 * after / period + 2) * ramp(2 * (length[..., None] - after) / period) * live[..., None]
        # The level just before a break is drift, and not the wave's.
        before = np.abs(gathers.time - group.breaks[..., None] + period / 2) < period / 4
        level = (gathers.data * before).sum(axis=-1, keepdims=True) / np.maximum(before.sum(axis=-1, keepdims=True), 1)
        low_pass = butter(_FILTER_ORDER, self.frequency, fs=1 / gathers.interval, output="sos")
        traces = _unit(sosfilt(low_pass, gathers.data - level)[..., kept] * window)[0]
        depths = [np.maximum(z, _DIPOLE_DEPTH * self.spacing) for z in (gathers.source_z, gathers.receiver_z)]
        geometry = Geometry(gathers.source_x, gathers.receiver_x, source_z=depths[0], receiver_z=depths[1], live=live)
        return _Windowed(geometry, time, np.concatenate([traces, window], axis=-1).astype(np.float32))


def _fit(group: _Windowed, predicted: Array) -> DataFit:
    geometry, (observed, window) = group.geometry, np.split(group.observed, 2, axis=-1)
    shot = int(np.argmax(geometry.live.sum(axis=1)))
    spread, predicted = shown_receivers(geometry.live[shot]), _unit(predicted * window)[0]
    spectra = [
        np.sqrt(np.mean(np.abs(np.fft.rfft(part[geometry.live])) ** 2, axis=0))
        for part in (observed, observed - predicted)
    ]
    axes = float(geometry.source_x[shot]), geometry.receiver_x[spread], group.time
    frequency = np.fft.rfftfreq(group.time.size, group.time[1] - group.time[0])
    return DataFit(*axes, observed[shot, spread], predicted[shot, spread].astype(np.float32), frequency, *spectra)
