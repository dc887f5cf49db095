"""The unknowns of a subsurface in vertical time, which make its background as easy to move as its detail."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.fft import dct, idct

from pylops_rom.arrays import Array
from pylops_rom.conditioning.options import Options
from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.mappings.anellipticity import SmoothEta
from pylops_rom.mappings.mapping import Mapping
from pylops_rom.mappings.salt_body import Outline
from pylops_rom.mappings.vertical_time import Slopes, Subsurface
from pylops_rom.modelling.cells import Gradient
from pylops_rom.survey.physics import WATER_VELOCITIES

_BOUNDS = (0.9, 4.5)  # Times the water's velocity.
_MOST_CONTRAST = 1.3  # Of Gardner's.
#: In those of the water.
ROCK_WAVELENGTH = 1.33
_BACKGROUND = 0.18  # The wavenumber, in those of the waves, below which all count alike.
_FLAT = 3.0  # Beds are this many times longer than they are thick.
_DEEPENING = 1.0  # The weight of a layer grows by this for each longest period of time above it.
_FLOOR, _WATER, _CONTRAST = 0.5, 0.1, 1.5  # In wavelengths, in its own velocity and in Gardner's.
_ETA, _MOST_ETA = 1.5, 0.4  # The weight of η, at which the misfit curves along it as along the background; its bound.
_OUTLINE, _SALT = 1.5, 0.3  # Of a salt body: in wavelengths, and in its own velocity.
_UNUSED = 1e-3  # Of the largest weight.


def rock_bounds(options: Options, water: float) -> tuple[float, float]:
    """The least and greatest velocity of the rock, in m/s."""
    low, high = _BOUNDS[0] * water, _BOUNDS[1] * water
    if options.initial is not None:
        low, high = min(low, options.initial.velocity.min()), max(high, options.initial.velocity.max())
    return options.bounds or (low, high)


class CosineMapping(Mapping):
    """The cosine terms of a change of the rock and the floor, the water's velocity and the contrast of density.

    Each is weighted as waves of ``frequency`` Hz should find it, and ``smoothing`` lengthens the terms along the
    ``line``. ``water`` is the weight of the water's velocity. What the line's options fix does not move,
    and η does only if there are unknowns for it in ``eta``.
    """

    def __init__(
        self,
        start: Subsurface,
        line: MarineLine,
        frequency: float,
        smoothing: float,
        water: float = _WATER,
        eta: SmoothEta | None = None,
    ) -> None:
        grid, options = start.grid, line.options
        moves = options.sea_floor is None and line.has_water
        wavelength = ROCK_WAVELENGTH * start.water / frequency
        along = smoothing * wavelength * np.arange(grid.x.size) / (2 * np.ptp(grid.x))
        down = np.arange(grid.layers) / (2 * grid.layers * grid.step * frequency)
        gain = np.exp(-((down / 3.5) ** 4) - (along[:, None] / 1.5) ** 2)
        gain /= np.sqrt(_BACKGROUND**2 + (_FLAT * along[:, None]) ** 2 + down**2)
        used = gain > _UNUSED * gain.max()
        self._gain, self._used = gain[used], used[:, : used[0].nonzero()[0][-1] + 1]
        # Down the layers few terms are used, so a matrix of them is faster than a transform.
        self._down = idct(np.eye(self._used.shape[1], grid.layers), norm="ortho") * (
            1 + _DEEPENING * line.fmin * grid.time
        )
        # A term's size at a point falls with the root of their number; so do the others', to keep their balance.
        unit = np.sqrt(np.sum(self._gain**2) / gain.size)
        floor = np.exp(-((along / 1.5) ** 2)) / np.hypot(_BACKGROUND, _FLAT * along)
        self._floor = floor * unit / np.sqrt(np.mean(floor**2)) * _FLOOR * wavelength * moves
        self._scalars = unit * np.array([water * start.water * (options.surface_velocity is None), _CONTRAST])
        self._start, self._speeds = start, rock_bounds(options, start.water)
        # Faster water lowers the floor, which so keeps the time of its echo.
        self._sinking = start.floor / start.water * moves
        self._shallowest = max(options.water_depth or 0.0, 1e-3)
        self._eta, self._eta_gain = eta, unit * _ETA
        self._outline = start.body and Outline(grid.x, grid.z, wavelength)
        self._outline_gain = unit * _OUTLINE * wavelength / grid.edge
        self._scalars = np.append(self._scalars, [unit * _SALT * start.salt] if start.body else [])
        sizes = (basis.size if basis else 0 for basis in (eta, self._outline))
        self._ends = np.cumsum([self._gain.size, self._floor.size, self._scalars.size, *sizes])
        self.size = int(self._ends[-1])
        self._last: tuple[Array, Slopes, Subsurface] | None = None

    def earth(self, point: Array) -> Subsurface:
        """The subsurface of some unknowns."""
        return self._at(point)[1]

    def gradient(self, point: Array, gradient: Gradient) -> Array:
        """The gradient by the unknowns. What a bound has stopped does not move with them."""
        start, (change, found) = self._start, self._at(point)
        slopes: Iterator[Any] = (
            slope * (getattr(start, name) is not None and getattr(start, name) + moved == getattr(found, name))
            for name, slope, moved in zip(Slopes._fields, found.slopes(gradient), change, strict=True)
        )
        rock, floor, water, contrast, eta, inside, salt = slopes
        scalars = [water + floor @ self._sinking, contrast, salt][: self._scalars.size]
        terms = self._gain * dct(rock @ self._down.T, norm="ortho", axis=0)[self._used]
        parts = [terms, self._floor * dct(floor, norm="ortho"), self._scalars * scalars]
        parts += [self._eta_gain * self._eta.adjoint(eta, rock)] if self._eta else []
        parts += [self._outline_gain * self._outline.adjoint(inside)] if self._outline else []
        return np.concatenate(parts)

    def largest_change(self, direction: Array) -> float:
        """Of the rock at a fixed time."""
        return float(np.abs(self._change(direction).rock).max())

    def _change(self, point: Array) -> Slopes:
        of_rock, of_floor, scalars, of_eta, of_outline = np.split(point, self._ends[:-1])
        terms = np.zeros(self._used.shape)
        terms[self._used] = self._gain * of_rock
        rock, floor = idct(terms, norm="ortho", axis=0) @ self._down, idct(self._floor * of_floor, norm="ortho")
        water, contrast, *salt = self._scalars * scalars
        eta, traded = self._eta.change(self._eta_gain * of_eta) if self._eta else (0.0, 0.0)
        inside = self._outline.change(self._outline_gain * of_outline) if self._outline else 0.0
        return Slopes(rock + traded, floor + water * self._sinking, water, contrast, eta, inside, *salt)

    def _at(self, point: Array) -> tuple[Slopes, Subsurface]:
        """The last subsurface is kept, as it holds its conversion to depth."""
        if self._last is None or not np.array_equal(self._last[0], point):
            start, change = self._start, self._change(point)
            water = np.clip(start.water + change.water, *WATER_VELOCITIES) if change.water else start.water
            found = replace(
                start,
                rock=np.clip(start.rock + change.rock, *np.log(self._speeds)),
                floor=np.maximum(start.floor + change.floor, self._shallowest),
                water=float(water),
                contrast=float(np.clip(start.contrast + change.contrast, 0, _MOST_CONTRAST)),
                eta=None if start.eta is None else np.clip(start.eta + change.eta, 0, np.maximum(start.eta, _MOST_ETA)),
                inside=None if start.inside is None else start.inside + change.inside,
                salt=float(np.clip(start.salt + change.salt, *self._speeds)) if start.body else start.salt,
            )
            self._last = point.copy(), change, found
        return self._last[1:]
