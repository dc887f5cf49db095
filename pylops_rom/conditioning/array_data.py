"""One array's traces, calibrated and reduced to the band."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.array import Carrier, equivalent_depth
from pylops_rom.conditioning.calibration import Calibration, trace_gains
from pylops_rom.conditioning.design import Design
from pylops_rom.conditioning.direct_wave import distances
from pylops_rom.conditioning.muting import mute_weights
from pylops_rom.conditioning.noise import nearest, noise_power
from pylops_rom.conditioning.sponge import Sponge, fit_sponge
from pylops_rom.modelling.closed_form import NEAR_FIELD_CELLS, constant_medium_blocks, constant_medium_traces
from pylops_rom.survey import Gathers, Geometry, Mute, Wavelet
from pylops_rom.survey.geometry import MIRROR

# Within this many cells of a source no two grids agree, and under a free surface the source's dipole dominates.
_NEAR_FIELD = {"rigid": 1.5, "absorbing": 1.5, "free": 3.5}
_SAMPLE = 300
_CLEAR = 2.0  # A trace can be timed if its energy is this many times that of the noise.


@dataclass(frozen=True, eq=False)
class ArrayData:
    """The observed traces as ``(ns, nr, modes)`` with their gains removed, and the design of their inversion."""

    calibration: Calibration
    design: Design
    geometry: Geometry
    observed: Array
    shot_gains: Array
    receiver_gains: Array
    sponge: Sponge | None = None
    mutes: tuple[Mute, ...] | None = None

    @classmethod
    def of(cls, gathers: Gathers, calibration: Calibration, design: Design, amplitude: float | None) -> "ArrayData":
        """Prepare gathers whose live traces are all sound. ``amplitude`` is the gain of all shots, if it is known."""
        shots = _thinned(gathers, step_of(design.positions))
        if shots.size < gathers.source_x.size:
            gathers = gathers.select(shots, np.arange(gathers.receiver_x.size))
        if amplitude is None:
            shot_gains, receiver_gains = trace_gains(gathers, calibration, design.band)
        else:
            shot_gains, receiver_gains = np.full(shots.size, amplitude), np.ones(gathers.receiver_x.size)
        gathers = gathers.with_live(
            gathers.live & (distances(gathers) > _NEAR_FIELD[calibration.surface] * design.spacing)
        )
        observed = design.band.compress(gathers.data) / np.outer(shot_gains, receiver_gains)[..., None]
        return cls(calibration, design, gathers.geometry, observed, shot_gains, receiver_gains)

    def without_sponge_echo(self) -> "ArrayData":
        """The data with the echo of a damping layer above the sensors taken out."""
        wavelet, velocity = self.calibration.wavelet, self.calibration.surface_velocity
        sponge = fit_sponge(self.residual(self.direct_wave), self.geometry, wavelet, velocity, self.design.band)
        return replace(self, observed=self.observed - sponge.echo, sponge=sponge)

    @cached_property
    def carrier(self) -> Carrier:
        """The interpolation from the real geometry to the collocated array."""
        return Carrier.between(self.geometry, self.design.positions)

    @cached_property
    def array(self) -> Geometry:
        """The collocated array, at the depth that best represents the real sensors."""
        depth = equivalent_depth(self.geometry, self.calibration.surface)
        return Geometry(self.design.positions, source_z=depth, receiver_z=depth)

    @cached_property
    def echoes(self) -> list[tuple[float, float]]:
        """The delay and strength of each ghost at vertical incidence, relative to sensors on a rigid surface."""
        depths = np.median(self.geometry.source_z), np.median(self.geometry.receiver_z)
        ghost = [
            (-1 / self.calibration.surface_velocity, 1),
            (1 / self.calibration.surface_velocity, MIRROR[self.calibration.surface]),
        ]
        return [(one * depths[0] + other * depths[1], a * b / 4) for one, a in ghost for other, b in ghost]

    @cached_property
    def sample_shot(self) -> int:
        """The index of a well-recorded shot near the middle of the line, for reports."""
        counts = self.geometry.live.sum(axis=1)
        away = np.abs(self.geometry.source_x - np.mean(self.geometry.extent))
        return int(np.argmin(np.where(counts >= np.median(counts), away, np.inf)))

    def spread_shots(self, count: int) -> Array:
        """The indices of at most ``count`` live shots from all along the array."""
        heard = np.flatnonzero(self.geometry.live.any(axis=1))
        return np.unique(heard[((np.arange(count) + 0.5) * heard.size / count).astype(int)])

    def can_be_timed(self, traces: Array) -> Array:
        """Which of some observed ``traces`` stand clear of the noise."""
        return (traces**2).sum(axis=1) > _CLEAR * self.noise.sum()

    @cached_property
    def sample_traces(self) -> tuple[Array, ...]:
        """The shot and receiver indices of a sample of live traces from all over the survey."""
        pairs = np.nonzero(self.geometry.live)
        chosen = np.unique(np.linspace(0, pairs[0].size - 1, _SAMPLE).astype(int))
        return tuple(index[chosen] for index in pairs)

    @cached_property
    def wavelet_amplitude(self) -> Array:
        """The amplitude spectrum of the wavelet and its ghosts at the band's frequencies."""
        frequency = self.design.band.frequency
        ghosts = sum(strength * np.exp(-2j * np.pi * frequency * delay) for delay, strength in self.echoes)
        return np.abs(self.calibration.wavelet.spectrum(frequency) * ghosts)

    @cached_property
    def noise(self) -> Array:
        """The noise variance of each of the band's coefficients."""
        return noise_power(self.observed, self.geometry, self.design.band)

    @cached_property
    def direct_wave(self) -> Array:
        """The coefficients that a constant medium would give."""
        return self.in_constant_medium(self.calibration.wavelet)

    @cached_property
    def constant_blocks(self) -> Array:
        """The blocks of the collocated array in a constant medium."""
        design, velocity = self.design, self.calibration.surface_velocity
        return constant_medium_blocks(
            design.positions, velocity, sigma=design.sigma, tau=design.tau, order=design.order
        )

    def in_constant_medium(self, wavelet: Wavelet) -> Array:
        """The coefficients that a constant medium would give for any ``wavelet``."""
        band = self.design.band
        return constant_medium_traces(
            self.calibration.surface_velocity,
            self.geometry,
            wavelet,
            band.time,
            self.calibration.surface,
            NEAR_FIELD_CELLS * self.design.spacing,
            band.matrix,
        )

    def residual(self, predicted: Array) -> Array:
        """Observed minus predicted coefficients on the live traces. The residual is zero inside a mute."""
        residual, band = (self.observed - predicted) * self.geometry.live[..., None], self.design.band
        if self.mutes:
            for gather, offset in zip(residual, self.geometry.offsets, strict=True):
                cut = 1 - mute_weights(self.mutes, offset, band.time, band.highest_frequency / 2)
                gather -= (gather @ band.basis * cut) @ band.basis.T
        return residual

    def misfit(self, residual: Array) -> float:
        """The norm of a residual divided by the norm of the data."""
        return float(np.linalg.norm(residual)) / self.data_norm

    @cached_property
    def data_norm(self) -> float:
        """The norm of the data, which misfits are relative to."""
        return float(np.linalg.norm(self.residual(np.zeros(()))))

    @cached_property
    def scattered_level(self) -> float:
        """The misfit of a constant medium."""
        return self.misfit(self.residual(self.direct_wave))

    @cached_property
    def noise_level(self) -> float:
        """The misfit that noise alone would leave."""
        return float(np.sqrt(self.noise.sum() * self.geometry.live.sum())) / self.data_norm


def _thinned(gathers: Gathers, step: float) -> Array:
    """The indices of the live shots, omitting any so close to others that they add cost and little else."""
    alive = np.flatnonzero(gathers.live.any(axis=1))
    positions = gathers.source_x[alive]
    if positions.size < 2 or np.median(np.diff(positions)) > 0.49 * step:
        return alive
    return alive[np.unique(nearest(positions, np.arange(positions[0], positions[-1] + step / 4, step / 2)))]
