"""What a caller may fix in a 2D inversion."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from pylops_rom.arrays import Array, positive, whole_number
from pylops_rom.errors import InputError
from pylops_rom.survey import Geometry, Surface, VelocityModel, Wavelet
from pylops_rom.survey.geometry import check_surface

#: A forward solver: ``solver(model, geometry, wavelet, time, surface)`` returns ``(ns, nr, nt)``.
Solver: TypeAlias = Callable[[VelocityModel, Geometry, Wavelet, Array, Surface], Array]

_POSITIVE = ("surface_velocity", "sigma", "tau", "spacing", "depth", "water_depth", "aperture")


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
            positive("the size of amplitude", abs(self.amplitude))
        if self.bounds is not None:
            check_bounds(self.bounds)
        if self.initial is not None and self.sweeps == 0:
            raise InputError("the direct image (sweeps=0) starts from a constant medium; drop it or the initial model")


def check_bounds(bounds: tuple[float, float]) -> None:
    """Refuse velocity bounds that are not two positive numbers in ascending order."""
    if len(bounds) != 2 or positive("the lower bound", bounds[0]) >= positive("the upper bound", bounds[1]):
        raise InputError(f"bounds must be a least and a greatest velocity in m/s, not {bounds}")
