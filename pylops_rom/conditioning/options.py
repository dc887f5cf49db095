"""What a caller may fix in a 2D inversion."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from pylops_rom.arrays import Array, positive, whole_number
from pylops_rom.errors import InputError
from pylops_rom.survey import Geometry, Horizon, Mute, SeaFloor, Surface, VelocityModel, Wavelet, Well, Zone
from pylops_rom.survey.geometry import check_surface
from pylops_rom.survey.model import part_of, require_isotropic
from pylops_rom.survey.physics import Density, check_density, checked_q
from pylops_rom.survey.prior import PriorModel

#: A forward solver: ``solver(model, geometry, wavelet, time, surface)`` returns ``(ns, nr, nt)``.
Solver: TypeAlias = Callable[[VelocityModel, Geometry, Wavelet, Array, Surface], Array]

_DEFAULT_BOUNDS = (0.5, 5.0)  # Times the surface velocity.
_POSITIVE = ("surface_velocity", "sigma", "tau", "spacing", "depth", "water_depth", "aperture")
_MARINE = ("sea_floor", "density", "q", "point_source", "band")
_REDUCED = ("sigma", "tau", "order", "spacing", "amplitude", "aperture", "solver")
_STEERING = ("wells", "hold", "min_velocity", "max_velocity", "horizons", "prior")
_DELTAS = {"delta": (-0.2, 0.4), "delta_ratio": (-1.0, 2.0)}
_OCTAVE = 2
_MOST_LAYERS = 4


@dataclass(frozen=True)
class Options:
    """The arguments of :func:`invert` that shape the result. None means that the data decide."""

    wavelet: Wavelet | None = None
    surface_velocity: float | None = None
    surface: Surface | None = None
    sweeps: int | None = None
    initial: VelocityModel | None = None
    bounds: tuple[float, float] | None = None
    water_depth: float | None = None
    sigma: float | None = None
    tau: float | None = None
    order: int | None = None
    spacing: float | None = None
    depth: float | None = None
    amplitude: float | None = None
    aperture: float | None = None
    migrate: bool = True
    solver: Solver | None = None
    marine: bool | None = None
    sea_floor: SeaFloor | None = None
    density: Density | None = None
    q: float | None = None
    point_source: bool | None = None
    band: tuple[float, float] | None = None
    layers: int | None = None
    anisotropy: bool | None = None
    delta: float | None = None
    delta_ratio: float | None = None
    #: Each well has a unique name, and its depths are below the ground or the sea surface.
    wells: tuple[Well, ...] | None = None
    hold: tuple[Zone, ...] | None = None
    min_velocity: VelocityModel | None = None
    max_velocity: VelocityModel | None = None
    horizons: tuple[Horizon, ...] | None = None
    mutes: tuple[Mute, ...] | None = None
    prior: PriorModel | None = None

    @property
    def confine(self) -> bool:
        """Whether any zone is held, or any bound varies from place to place."""
        return bool(self.hold or self.min_velocity or self.max_velocity)

    @property
    def demanded(self) -> tuple[float, float]:
        """The slowest and fastest velocity in m/s that zones and varying bounds force on a cell; else inf and 0."""
        held = [zone.velocity for zone in self.hold or () if zone.velocity]
        slowest = self.max_velocity.velocity.min() if self.max_velocity else np.inf
        fastest = self.min_velocity.velocity.max() if self.min_velocity else 0.0
        return float(min([slowest, *held])), float(max([fastest, *held]))

    @property
    def steering(self) -> list[str]:
        """The names of the given options that only a step can obey."""
        return [name for name in _STEERING if getattr(self, name) is not None]

    @property
    def describe_waveforms(self) -> bool:
        """Whether the caller has said anything that only the waveforms can use or check."""
        return bool(self.of_the_reduced_model or self.of_the_sea or self.of_the_traces or self.surface_velocity)

    @property
    def of_the_traces(self) -> list[str]:
        """The names of the given options that describe the traces without choosing a method."""
        return [name for name in ("wavelet", "surface") if getattr(self, name) is not None]

    def refuse_without_waveforms(self, reason: object, *, has_traces: bool) -> None:
        """Refuse the options that need waveforms, when ``reason`` leaves only first breaks to invert."""
        names = [*self.of_the_reduced_model, *self.of_the_sea, *["marine=True"] * bool(self.marine)]
        names = [name for name in names if name != "sea_floor"] + self.of_the_traces * (not has_traces)
        if names:
            raise InputError(
                f"{names[0]} needs waveforms, but only first breaks can be used: {reason}; leave out {names[0]}"
            )

    @property
    def of_the_sea(self) -> list[str]:
        """The names of the given options that only a marine line can use."""
        return [name for name in _MARINE if getattr(self, name) is not None] + self.of_anisotropy

    @property
    def of_anisotropy(self) -> list[str]:
        """The names of the given options that ask for anisotropy."""
        named = [name for name in ("delta", "delta_ratio") if getattr(self, name) is not None]
        return ["anisotropy=True"] * bool(self.anisotropy) + named

    @property
    def of_the_reduced_model(self) -> list[str]:
        """The names of the given options that only the reduced model can use."""
        named = [name for name in _REDUCED if getattr(self, name) is not None]
        return named + ["migrate=False"] * (not self.migrate) + ["iterations=0"] * (self.sweeps == 0)

    def within(self, first: float, last: float) -> "Options":
        """The options for the tile from ``first`` to ``last``, with only that part of any initial model."""
        return self if self.initial is None else replace(self, initial=part_of(self.initial, first, last))

    def __post_init__(self) -> None:
        if self.surface is not None:
            check_surface(self.surface)
        for name in _POSITIVE:
            if getattr(self, name) is not None and not (name == "water_depth" and self.water_depth == 0):
                positive(name, getattr(self, name))
        if self.sweeps is not None:
            whole_number("sweeps", self.sweeps, minimum=0)
        if self.order is not None:
            whole_number("order", self.order, minimum=2)
        if self.amplitude is not None:
            positive("the absolute value of amplitude", abs(self.amplitude))
        if self.bounds is not None:
            check_bounds(self.bounds)
        if self.density is not None:
            check_density(self.density)
        checked_q(self.q)
        check_layers(self.layers)
        self._check_anisotropy()
        if self.band is not None and not (len(self.band) == 2 and 0 < _OCTAVE * self.band[0] <= self.band[1] < np.inf):
            raise InputError(
                f"band must be a lowest and a highest frequency in Hz, an octave or more apart, not {self.band}"
            )
        if self.initial is not None and self.sweeps == 0:
            raise InputError(
                "the direct image (iterations=0) starts from a constant medium, so it cannot use an initial model; "
                "leave out iterations=0 or the initial model"
            )

    def _check_anisotropy(self) -> None:
        if self.delta is not None and self.delta_ratio is not None:
            raise InputError("delta and delta_ratio both set Thomsen's delta; give one or the other")
        if self.anisotropy is False and self.of_anisotropy:
            raise InputError(
                f"an isotropic model has no {self.of_anisotropy[0]}; leave out either anisotropy=False or "
                f"{self.of_anisotropy[0]}"
            )
        if self.anisotropy is False and self.initial is not None:
            require_isotropic(self.initial, "the model that was asked for")
        for name, (least, most) in _DELTAS.items():
            if not least <= (getattr(self, name) or 0) <= most:
                raise InputError(f"{name} must lie between {least:g} and {most:g}, not at {getattr(self, name):g}")


def default_bounds(surface_velocity: float, initial: VelocityModel | None) -> tuple[float, float]:
    """The default least and greatest velocity in m/s for a waveform stage."""
    low, high = _DEFAULT_BOUNDS[0] * surface_velocity, _DEFAULT_BOUNDS[1] * surface_velocity
    if initial is not None:
        low, high = min(low, initial.velocity.min()), max(high, initial.velocity.max())
    return float(low), float(high)


def velocity_bounds(surface_velocity: float, options: Options) -> tuple[float, float]:
    """The given bounds, which must include the surface velocity, or else the default ones."""
    if options.bounds is None:
        low, high = default_bounds(surface_velocity, options.initial)
        return min(low, options.demanded[0]), max(high, options.demanded[1])
    if not options.bounds[0] * 0.99 <= surface_velocity <= options.bounds[1] * 1.01:
        raise InputError(
            f"the surface velocity, {surface_velocity:.5g} m/s, lies outside the bounds of {options.bounds[0]:g} to "
            f"{options.bounds[1]:g} m/s; widen the bounds, or give the surface velocity"
        )
    return options.bounds


def check_layers(layers: int | None) -> None:
    """Refuse a number of layers that first breaks could not show."""
    if layers is not None and whole_number("layers", layers, minimum=1) > _MOST_LAYERS:
        raise InputError(f"layers must be 1 for a smooth model, or 2 to {_MOST_LAYERS} for a blocky one, not {layers}")


def check_bounds(bounds: tuple[float, float]) -> None:
    """Refuse velocity bounds that are not two positive numbers in ascending order."""
    if len(bounds) != 2 or positive("the lower bound", bounds[0]) >= positive("the upper bound", bounds[1]):
        raise InputError(f"bounds must be a least and a greatest velocity in m/s, not {bounds}")
