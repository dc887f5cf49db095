"""One run of L-BFGS on a stage, in unknowns that make the background as easy to move as the detail."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.fft import dct, dctn, idct, idctn
from scipy.optimize import OptimizeResult, minimize

from pylops_rom import progress
from pylops_rom.arrays import Array
from pylops_rom.conditioning.options import Options
from pylops_rom.inversion.sea.stage import Stage
from pylops_rom.mappings.vertical_time import Slopes, Subsurface
from pylops_rom.survey.physics import WATER_VELOCITIES

_FIRST_STEP = 0.03  # The largest change of log velocity in the first trial.
_BOUNDS = (0.9, 4.5)  # Times the water's velocity.
_MOST_CONTRAST = 1.3  # Of Gardner's.
_ROCK_WAVELENGTH = 1.33  # In those of the water.
_BACKGROUND = 0.18  # The wavenumber, in those of the waves, below which all count alike.
_FLAT = 3.0  # Beds are this many times longer than they are thick.
_DEEPENING = 1.0  # The weight of a layer grows by this for each longest period of time above it.
_FLOOR, _WATER, _CONTRAST = 0.5, 0.1, 1.5  # In wavelengths, in its own velocity and in Gardner's.
_UNUSED = 1e-3  # Of the largest weight.


def rock_bounds(options: Options, water: float) -> tuple[float, float]:
    """The least and greatest velocity of the rock, in m/s."""
    low, high = _BOUNDS[0] * water, _BOUNDS[1] * water
    if options.initial is not None:
        low, high = min(low, options.initial.velocity.min()), max(high, options.initial.velocity.max())
    return options.bounds or (low, high)


class _Unknowns:
    """The cosine terms of a change, each weighted as its size is expected to be. ``smooth`` stretches them along."""

    def __init__(self, stage: Stage, start: Subsurface, smooth: float, water: float) -> None:
        grid, options, frequency = start.grid, stage.line.options, stage.frequency
        moves = options.sea_floor is None and stage.line.has_water
        wavelength = _ROCK_WAVELENGTH * start.water / frequency
        along = smooth * wavelength * np.arange(grid.x.size) / (2 * np.ptp(grid.x))
        down = np.arange(grid.layers) / (2 * grid.layers * grid.step * frequency)
        gain = np.exp(-((down / 3.5) ** 4) - (along[:, None] / 1.5) ** 2)
        gain /= np.sqrt(_BACKGROUND**2 + (_FLAT * along[:, None]) ** 2 + down**2)
        self._used = gain > _UNUSED * gain.max()
        self._gain, self._depth = gain[self._used], 1 + _DEEPENING * stage.line.fmin * grid.time
        # A term's size at a point falls with the root of their number; so do the others', to keep their balance.
        unit = np.sqrt(np.sum(self._gain**2) / gain.size)
        floor = np.exp(-((along / 1.5) ** 2)) / np.hypot(_BACKGROUND, _FLAT * along)
        self._floor = floor * unit / np.sqrt(np.mean(floor**2)) * _FLOOR * wavelength * moves
        self._scalars = unit * np.array([water * start.water * (options.surface_velocity is None), _CONTRAST])
        self._start, self._bounds = start, np.log(rock_bounds(options, start.water))
        # Faster water lowers the floor, which so keeps the time of its echo.
        self._sinking = start.floor / start.water * moves
        self._shallowest = max(options.water_depth or 0.0, 1e-3)
        self.size = self._gain.size + self._floor.size + 2

    def change(self, point: Array) -> Slopes:
        terms = np.zeros(self._used.shape)
        terms[self._used] = self._gain * point[: self._gain.size]
        floor = idct(self._floor * point[self._gain.size : -2], norm="ortho")
        water, contrast = self._scalars * point[-2:]
        return Slopes(idctn(terms, norm="ortho") * self._depth, floor + water * self._sinking, water, contrast)

    def subsurface(self, point: Array) -> Subsurface:
        start, change = self._start, self.change(point)
        water = np.clip(start.water + change.water, *WATER_VELOCITIES) if change.water else start.water
        return replace(
            start,
            rock=np.clip(start.rock + change.rock, *self._bounds),
            floor=np.maximum(start.floor + change.floor, self._shallowest),
            water=float(water),
            contrast=float(np.clip(start.contrast + change.contrast, 0, _MOST_CONTRAST)),
        )

    def gradient(self, point: Array, slopes: Slopes) -> Array:
        start, change, found = self._start, self.change(point), self.subsurface(point)
        # What a bound has stopped does not move with the unknowns.
        rock, floor, water, contrast = (
            slope * (getattr(start, name) + moved == getattr(found, name))
            for name, slope, moved in zip(Slopes._fields, slopes, change, strict=True)
        )
        scalars = [water + floor @ self._sinking, contrast]
        terms = self._gain * dctn(rock * self._depth, norm="ortho")[self._used]
        return np.concatenate([terms, self._floor * dct(floor, norm="ortho"), self._scalars * scalars])


def descend(
    stage: Stage,
    start: Subsurface,
    iterations: int,
    smooth: float,
    on_iteration: Callable[[float], None] = lambda _: None,
    *,
    water: float = _WATER,
) -> Subsurface:
    """The subsurface after at most ``iterations``, with the wavelet that suits ``start``.

    ``water`` is the weight of the water's velocity among the unknowns.
    """
    stage.plan_around(start)
    unknowns, weights = _Unknowns(stage, start, smooth, water), stage.fit(start).weights
    accepted = np.zeros(unknowns.size)

    def evaluate(point: Array) -> tuple[float, Array]:
        subsurface = unknowns.subsurface(point)
        misfit, gradient = stage.gradient(subsurface, weights)
        return misfit, unknowns.gradient(point, subsurface.slopes(gradient))

    first = evaluate(accepted)
    steepest = np.abs(unknowns.change(first[1]).rock).max()
    if not steepest > 0:
        return start
    # SciPy's first trial has unit length.
    scale = _FIRST_STEP * np.linalg.norm(first[1]) / steepest

    def objective(point: Array) -> tuple[float, Array]:
        misfit, gradient = evaluate(scale * point) if point.any() else first
        return misfit, scale * gradient

    def accept(intermediate_result: OptimizeResult) -> None:
        accepted[...] = scale * intermediate_result.x
        counter.advance()
        on_iteration(float(intermediate_result.fun))

    options = {"maxiter": iterations, "maxfun": 2 * iterations, "maxls": 5, "maxcor": 20, "ftol": 1e-7, "gtol": 0}
    with progress.stage("iterations", iterations) as counter:
        minimize(objective, accepted.copy(), jac=True, method="L-BFGS-B", callback=accept, options=options)
    return unknowns.subsurface(accepted)
