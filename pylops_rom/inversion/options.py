"""What a caller may fix in a 2D inversion."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pylops_rom.arrays import Array, positive, whole_number
from pylops_rom.errors import InputError
from pylops_rom.io.wavelets import to_wavelet
from pylops_rom.survey import Geometry, MapLine, Surface, VelocityModel, Wavelet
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


def as_wavelet(wavelet: Wavelet | str | os.PathLike[str] | None) -> Wavelet | None:
    """The wavelet that an argument stands for, or None to have it estimated."""
    return None if wavelet is None else to_wavelet(wavelet)


def on_line(model: VelocityModel, line: MapLine, extent: tuple[float, float], role: str) -> VelocityModel:
    """The model in a survey's positions. One that lies beside the survey is refused."""
    if not isinstance(model, VelocityModel):
        raise InputError(f"the {role} must be a VelocityModel, not a {type(model).__name__}")
    x, velocity = model.x, model.velocity
    # A model with no place on the map is in the survey's positions already.
    if model.line not in (line, MapLine()) and abs(np.cos(model.line.angle - line.angle)) > 0.9:
        x = line.position(*model.line.to_map(x))
        x, velocity = (x, velocity) if x[-1] >= x[0] else (x[::-1], velocity[::-1])
    if x.size > 1 and min(x[-1], extent[1]) - max(x[0], extent[0]) < 0.5 * (extent[1] - extent[0]):
        raise InputError(
            f"the {role} covers {x[0]:.7g} to {x[-1]:.7g} m along the line, under half of the survey's "
            f"{extent[0]:.7g} to {extent[1]:.7g} m; give it in the survey's coordinates"
        )
    return VelocityModel(velocity, x, model.z, line)
