"""One array's data, made ready for the refinement."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.array import Carrier, equivalent_depth
from pylops_rom.conditioning.band import blur_matrix, cosine_basis, ramp
from pylops_rom.conditioning.calibration import Calibration, trace_gains
from pylops_rom.conditioning.design import Design, make_design
from pylops_rom.conditioning.direct_wave import distances
from pylops_rom.conditioning.noise import nearest, noise_power
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.sponge import Sponge, fit_sponge
from pylops_rom.conditioning.timing import timing_jitter
from pylops_rom.errors import InputError
from pylops_rom.inversion.medium import TraveltimeGrid
from pylops_rom.memory import require_memory
from pylops_rom.modelling.closed_form import NEAR_FIELD_CELLS, constant_medium_traces
from pylops_rom.survey import Gathers, Geometry, Wavelet
from pylops_rom.survey.geometry import MIRROR
from pylops_rom.survey.wavelet import gaussian_pulse

_DEFAULT_BOUNDS = (0.5, 5.0)  # Times the surface velocity.
# Within this many cells of a source no two grids agree, and under a free surface its dipole outweighs all else.
_NEAR_FIELD = {"rigid": 1.5, "absorbing": 1.5, "free": 3.5}
_MODELLING_ERROR = 1e-2  # No simulation matches the reflections better than this.
_HARMLESS_JITTER = 3e-3  # Radians.
_ROUGH_TOP = 0.015  # Of the first arrivals' energy.
_BACKGROUND_CYCLES = 1.0
_WAVELET_ERROR = 1e-2  # Of its spectrum's peak, when it is estimated.
_SPONGE = 0.25  # Of the wavelet's peak frequency.
_LAYERS_PER_TAU = 8


@dataclass(frozen=True, eq=False)
class Problem:
    """The observed traces of one array, calibrated and reduced to the band, with the scales to invert them on.

    ``observed`` is ``(ns, nr, modes)`` with the gains taken out.
    """

    options: Options
    calibration: Calibration
    design: Design
    geometry: Geometry
    observed: Array
    shot_gains: Array
    receiver_gains: Array
    bounds: tuple[float, float]
    sponge: Sponge | None = None

    @classmethod
    def of(cls, gathers: Gathers, calibration: Calibration, options: Options) -> "Problem":
        """Prepare gathers whose live traces are all sound."""
        bounds = _bounds(calibration.surface_velocity, options)
        design = make_design(gathers, calibration, options, bounds)
        shots = _thinned(gathers, step_of(design.positions))
        if shots.size < gathers.source_x.size:
            gathers = gathers.select(shots, np.arange(gathers.receiver_x.size))
        if options.amplitude is None:
            shot_gains, receiver_gains = trace_gains(gathers, calibration, design.band)
        else:
            shot_gains, receiver_gains = (
                np.full(shots.size, options.amplitude),
                np.ones(gathers.receiver_x.size),
            )
        gathers = gathers.with_live(
            gathers.live & (distances(gathers) > _NEAR_FIELD[calibration.surface] * design.spacing)
        )
        observed = design.band.compress(gathers.data) / np.outer(shot_gains, receiver_gains)[..., None]
        return cls(options, calibration, design, gathers.geometry, observed, shot_gains, receiver_gains, bounds)

    def without_sponge_echo(self) -> "Problem":
        """The problem with the echo of a damping layer above the sensors taken out of its data."""
        wavelet, velocity = self.calibration.wavelet, self.calibration.surface_velocity
        sponge = fit_sponge(self.residual(self.direct_wave), self.geometry, wavelet, velocity, self.design.band)
        # What is left of the echo would be imaged as slow rock, so little of that is allowed unless asked for.
        slowest = min(0.95 * velocity, self.options.initial.velocity.min() if self.options.initial else np.inf)
        bounds = self.options.bounds or (slowest, self.bounds[1])
        return replace(self, observed=self.observed - sponge.echo, sponge=sponge, bounds=bounds)

    @cached_property
    def grid(self) -> TraveltimeGrid:
        """The layers on which the medium is held."""
        design, initial = self.design, self.options.initial
        deepest = design.duration / 2
        if initial is not None:
            deepest = max(deepest, min(np.trapezoid(1 / initial.velocity, initial.z).max(), 4 * deepest))
        step = design.tau / _LAYERS_PER_TAU
        return TraveltimeGrid(design.x, step, int(deepest / step) + 1)

    @cached_property
    def start(self) -> Array:
        """The medium from which the refinement starts."""
        if self.options.initial is not None:
            return self.constrain(self.grid.from_depth(self.options.initial))
        return np.full((self.grid.x.size, self.grid.count), np.log(self.calibration.surface_velocity))

    def output_grid(self, medium: Array) -> tuple[Array, Array]:
        """Which columns the survey covers, and the depths at which ``medium`` is returned."""
        design, options, (first, last) = self.design, self.options, self.geometry.extent
        reached = self.grid.depth(medium)[:, self.grid.traveltime < 0.47 * design.duration][:, -1]
        depth = options.depth or max(float(np.median(reached)), options.initial.z[-1] if options.initial else 0)
        # Traveltime layers place an interface more finely than the solver's cells do.
        step = design.spacing / 2
        require_memory(40 * design.x.size * depth / step, f"a model {depth:.4g} m deep", "check the depth's unit")
        covered = (design.x > first - 0.99 * design.spacing) & (design.x < last + 0.99 * design.spacing)
        return covered, step * np.arange(max(2, np.ceil(depth / step - 1e-9) + 1))

    def constrain(self, medium: Array) -> Array:
        """The medium within the bounds, under its water layer if one is known."""
        velocity = self.calibration.surface_velocity
        in_water = self.grid.traveltime * velocity < (self.options.water_depth or 0)
        return np.where(in_water, np.log(velocity), np.clip(medium, *np.log(self.bounds)))

    def freedom(self, traveltime: Array) -> Array:
        """How much of an update applies: none in water, known or under a free surface, and less at the sensors."""
        water = (self.options.water_depth or 0) / self.calibration.surface_velocity
        depth = traveltime / self.design.sigma
        share = ramp((depth - 1) / 2) if self.calibration.surface == "free" else ramp((depth + 2) / 3)
        return share * (traveltime >= water)

    @cached_property
    def has_jitter(self) -> bool:
        """Whether the direct wave's time jumps between stations by more than noise explains."""
        jitter = timing_jitter(self.geometry, self.calibration, self.design.band, self.observed, self.direct_wave)
        return jitter > _HARMLESS_JITTER + 0.1 * self.noise_level

    @property
    def has_uniform_top(self) -> bool:
        """Whether the first arrivals are those of a constant medium, to within the noise."""
        uniform = bool(self.options.water_depth) or self.calibration.direct_misfit < 1e-3 + self.noise_level**2
        # A prior that trusts the top reads one slightly late shot as a large change of the background below it.
        return uniform and not self.has_jitter

    @property
    def has_rough_top(self) -> bool:
        """Whether the first arrivals are far from a constant medium's, in a way that changes along the line."""
        return self.calibration.direct_misfit > _ROUGH_TOP + self.noise_level**2 and self.has_jitter

    @cached_property
    def carrier(self) -> Carrier:
        """From the real geometry to the collocated array."""
        return Carrier.between(self.geometry, self.design.positions)

    @cached_property
    def array(self) -> Geometry:
        """The collocated array, at the depth that best stands for the real sensors'."""
        depth = equivalent_depth(self.geometry, self.calibration.surface)
        return Geometry(self.design.positions, source_z=depth, receiver_z=depth)

    @cached_property
    def echoes(self) -> list[tuple[float, float]]:
        """Delay and strength of the ghosts at vertical incidence, against sensors on a rigid surface."""
        depths = np.median(self.geometry.source_z), np.median(self.geometry.receiver_z)
        ghost = [
            (-1 / self.calibration.surface_velocity, 1),
            (1 / self.calibration.surface_velocity, self.mirror),
        ]
        return [(one * depths[0] + other * depths[1], a * b / 4) for one, a in ghost for other, b in ghost]

    @cached_property
    def sample_shot(self) -> int:
        """A well-recorded shot near the middle of the line, for reports."""
        counts = self.geometry.live.sum(axis=1)
        away = np.abs(self.geometry.source_x - np.mean(self.geometry.extent))
        return int(np.argmin(np.where(counts >= np.median(counts), away, np.inf)))

    @property
    def mirror(self) -> int:
        """What the surface reflects."""
        return MIRROR[self.calibration.surface]

    @cached_property
    def wavelet_amplitude(self) -> Array:
        """The amplitude spectrum of the wavelet and its ghosts at the band's frequencies."""
        frequency = self.design.band.frequency
        ghosts = sum(strength * np.exp(-2j * np.pi * frequency * delay) for delay, strength in self.echoes)
        return np.abs(self.calibration.wavelet.spectrum(frequency) * ghosts)

    @cached_property
    def noise(self) -> Array:
        """The noise variance of each of the band's coefficients."""
        wavelet, band = self.calibration.wavelet, self.design.band
        silent_until = wavelet.span(1e-3)[0] + distances(self.geometry) / (3 * self.calibration.surface_velocity)
        return noise_power(self.observed, self.geometry, band, silent_until)

    @cached_property
    def direct_wave(self) -> Array:
        """The coefficients that a constant medium would give."""
        return self._in_constant_medium(self.calibration.wavelet)

    def _in_constant_medium(self, wavelet: Wavelet) -> Array:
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
        """Observed less predicted coefficients on the live traces."""
        return (self.observed - predicted) * self.geometry.live[..., None]

    @cached_property
    def noise_floor(self) -> Array:
        """The noise and the least modelling error together, per coefficient, as if the band had no edge."""
        scattered = self.residual(self.direct_wave)[self.geometry.live]
        modelling = _MODELLING_ERROR**2 * np.mean(scattered**2) + 1e-12 * np.mean(self.observed**2)
        floor = self.noise / np.maximum(self.design.band.gain, 0.05) ** 2 + modelling
        if not self.calibration.unsure:
            return floor
        # What is wrong in an estimated wavelet comes back with the direct wave, coherent along the array.
        wavelet = self.calibration.wavelet
        spike = _pulse(wavelet.centre, 0.15 / self.design.band.highest_frequency)
        error = _WAVELET_ERROR * np.abs(wavelet.spectrum(wavelet.peak_frequency))
        power = blur_matrix(floor.size, 2) @ self._stacked_power(self._in_constant_medium(spike))
        return floor + error**2 * power / self.carrier.noise_gain

    @cached_property
    def doubts(self) -> list[Array]:
        """What the residual may hold in any amount, as a sponge's fit and an estimated wavelet's tail are unsure."""
        doubts = self.sponge.variations if self.sponge else []
        if not self.calibration.unsure:
            return doubts
        width = 1.3 / self.design.band.highest_frequency
        centres = self.calibration.wavelet.centre + 1.5 * width * np.arange(-1, 7)
        return doubts + [self._in_constant_medium(_pulse(centre, width)) for centre in centres]

    def _stacked_power(self, coefficients: Array) -> Array:
        """The power of each coefficient in the smoothest lateral modes."""
        smooth = cosine_basis(2, self.design.positions.size)
        shares = np.array([self.carrier.shares(np.outer(one, other)) for one in smooth for other in smooth])
        return ((shares @ coefficients.reshape(-1, coefficients.shape[-1])) ** 2).mean(axis=0)

    @cached_property
    def lowest_frequency(self) -> float:
        """The frequency in Hz below which the reflections drown in noise, even stacked along the array."""
        band = self.design.band
        power = self._stacked_power(self.residual(self.direct_wave))
        # The record's cut end leaks into its lowest frequencies, so their level is inferred from the
        # wavelet, for white reflectivity.
        frequency = np.maximum(band.frequency, band.frequency[1] / 2)
        expected = (self.wavelet_amplitude * band.gain / frequency) ** 2
        strong = self.wavelet_amplitude * band.gain > 0.3 * (self.wavelet_amplitude * band.gain).max()
        noise = self.noise_floor * self.carrier.noise_gain
        # A medium that reflects nothing is judged by what weak reflections would show.
        weakest = 0.01**2 * self._stacked_power(self.direct_wave)[strong].sum()
        expected *= max(np.maximum(power - noise, 0)[strong].sum(), weakest) / expected[strong].sum()
        drowned = np.flatnonzero((expected < noise)[1 : np.argmax(strong) + 1])
        return float(band.frequency[drowned[-1] + 1] + band.frequency[1] / 2) if drowned.size else 0.0

    @property
    def shows_background(self) -> bool:
        """Whether the signal reaches down to about one cycle in the record, as the string coefficients need."""
        enough = self.lowest_frequency * self.design.duration < _BACKGROUND_CYCLES
        # Under a free surface the ghosts take them, and what is restored of them is too rough to iterate on.
        # A rough top's own residual would be read as a change of all the ground below it.
        return enough and self.calibration.surface != "free" and self.sponge is None and not self.has_rough_top

    @property
    def sponge_frequency(self) -> float:
        """The frequency in Hz below which too much is left of a sponge's echo to use the data."""
        return _SPONGE * self.calibration.wavelet.peak_frequency if self.sponge else 0.0

    @cached_property
    def data_norm(self) -> float:
        """The size of the data that misfits are measured against."""
        return float(np.linalg.norm(self.residual(np.zeros(()))))

    @cached_property
    def scattered_level(self) -> float:
        """The misfit of a constant medium."""
        return float(np.linalg.norm(self.residual(self.direct_wave))) / self.data_norm

    @cached_property
    def noise_level(self) -> float:
        """The misfit that noise alone would leave."""
        return float(np.sqrt(self.noise.sum() * self.geometry.live.sum())) / self.data_norm


def _pulse(centre: float, width: float) -> Wavelet:
    lag = width * np.linspace(-6, 6, 49)
    return Wavelet(gaussian_pulse(lag, width), lag + centre)


def _bounds(velocity: float, options: Options) -> tuple[float, float]:
    if options.bounds is not None:
        if not options.bounds[0] * 0.99 <= velocity <= options.bounds[1] * 1.01:
            raise InputError(
                f"the surface velocity, {velocity:.5g} m/s, lies outside the bounds of {options.bounds[0]:g} to "
                f"{options.bounds[1]:g} m/s; widen them, or give the surface velocity"
            )
        return options.bounds
    low, high = _DEFAULT_BOUNDS[0] * velocity, _DEFAULT_BOUNDS[1] * velocity
    if options.initial is not None:
        low, high = min(low, options.initial.velocity.min()), max(high, options.initial.velocity.max())
    return float(low), float(high)


def _thinned(gathers: Gathers, step: float) -> Array:
    """The live shots, less those that are so close to others that they add cost and little else."""
    alive = np.flatnonzero(gathers.live.any(axis=1))
    positions = gathers.source_x[alive]
    if positions.size < 2 or np.median(np.diff(positions)) > 0.49 * step:
        return alive
    return alive[np.unique(nearest(positions, np.arange(positions[0], positions[-1] + step / 4, step / 2)))]
