"""The unknowns of a subsurface in vertical time, scaled so that its background changes as easily as its detail."""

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
_MOST_CONTRAST = 1.3  # Times the density contrast of Gardner's rule.
#: The wavelength in rock, in wavelengths in water.
ROCK_WAVELENGTH = 1.33
# Wavenumbers below some fraction of the waves' own all have the same weight. That fraction is the first number over the
# smoothing, or at least the second. So smooth steps favour the background, and sharp ones give the detail its turn.
_BACKGROUND, _LEAST_BACKGROUND = 0.33, 0.18
_FLAT = 3.0  # Beds are this many times longer than they are thick.
_DEEPENING = 1.0  # The weight of a layer grows by this for each longest period of time above it.
# The weights of the sea floor, in wavelengths; of the water's velocity, as a fraction of it; and of the density
# contrast, in units of Gardner's.
_FLOOR, _WATER, _CONTRAST = 0.5, 0.1, 1.5
_ETA, _MOST_ETA = 1.5, 0.4  # The weight that gives η the same curvature of the misfit as the background, and its bound.
_OUTLINE, _SALT = 1.5, 0.3  # The weights of a salt body's outline, in wavelengths, and of its relative velocity.
_UNUSED = 1e-3  # Terms whose weight is below this fraction of the largest are dropped.


def rock_bounds(options: Options, water: float) -> tuple[float, float]:
    """The least and greatest velocity of the rock, in m/s."""
    low, high = _BOUNDS[0] * water, _BOUNDS[1] * water
    if options.initial is not None:
        low, high = min(low, options.initial.velocity.min()), max(high, options.initial.velocity.max())
    return options.bounds or (low, high)


class CosineMapping(Mapping):
    """The mapping of a marine line: cosine terms for the rock and the sea floor, and a few single numbers.

    The numbers are the water's velocity and the density contrast. Each unknown is weighted by how well waves of
    ``frequency`` Hz resolve it, and ``smoothing`` lengthens the terms along the ``line``. ``water`` is the weight of
    the water's velocity. Whatever the line's options fix does not change, and η changes only if ``eta`` is given.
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
        background = max(_BACKGROUND / smoothing, _LEAST_BACKGROUND)
        gain /= np.sqrt(background**2 + (_FLAT * along[:, None]) ** 2 + down**2)
        used = gain > _UNUSED * gain.max()
        self._gain, self._used = gain[used], used[:, : used[0].nonzero()[0][-1] + 1]
        # Down the layers few terms are used, so a matrix of them is faster than a transform.
        self._down = idct(np.eye(self._used.shape[1], grid.layers), norm="ortho") * (
            1 + _DEEPENING * line.fmin * grid.time
        )
        # A term's size at a point falls with the square root of the number of terms. The other unknowns are scaled
        # alike, to keep the balance.
        unit = np.sqrt(np.sum(self._gain**2) / gain.size)
        floor = np.exp(-((along / 1.5) ** 2)) / np.hypot(background, _FLAT * along)
        # The floor shifts every reflection, so in a sharp step it would hold the detail back at its full weight.
        floor_weight = _FLOOR * _LEAST_BACKGROUND / background * wavelength * moves
        self._floor = floor * unit / np.sqrt(np.mean(floor**2)) * floor_weight
        self._scalars = unit * np.array([water * start.water * (options.surface_velocity is None), _CONTRAST])
        self._start, self._speeds = start, rock_bounds(options, start.water)
        # Faster water lowers the sea floor, so that the time of its reflection stays the same.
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
        """The subsurface for the unknowns ``point``."""
        return self._at(point)[1]

    def gradient(self, point: Array, gradient: Gradient) -> Array:
        """The gradient with respect to the unknowns. Values that are clipped at a bound add nothing to it."""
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
        """The largest change of the rock's log velocity at a fixed vertical time, along ``direction``."""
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
        """The change and the subsurface at ``point``. The last is cached, as it holds its conversion to depth."""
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
