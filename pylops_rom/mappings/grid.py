"""One run of SciPy's bounded L-BFGS within a band, in a form that can be replayed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.optimize import Bounds, OptimizeResult, minimize
from scipy.sparse import csr_array, vstack

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.band import ramp
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.interpolation import cubic_matrix

_FIRST_STEP = 0.03  # The largest change of log velocity in the first trial.
_LARGEST_CHANGE = 0.6  # Of log velocity in one run.
_HEADROOM = 1.04  # Grids are planned for a model this much faster, so that they seldom change.
_EDGE_WEIGHT = 0.3  # A node on the edge stands for all that lies beyond it.
_BACKGROUND_WIDTHS = (1.0, 0.25)  # Wavelengths along the line and down.
_BACKGROUND_WEIGHT = 4.0
_FAR_OFF = 0.7  # The relative misfit from which the background gets all of that weight.


class Restraint(NamedTuple):
    """For a misfit whose physics is rough: changes are smooth over ``along`` and ``down`` metres, and end at ``depth``.

    A run ends with the first step that gains less than ``least_gain`` of the squared misfit that it began with.
    """

    along: float
    down: float
    depth: float
    least_gain: float


class Objective(Protocol):
    """A misfit below ``frequency`` Hz, on cells of ``spacing`` metres."""

    frequency: float
    spacing: float

    @property
    def restraint(self) -> Restraint | None:
        """What its steps must keep to, if anything."""

    def gradient(self, model: VelocityModel, ceiling: VelocityModel) -> tuple[float, Array]:
        """The squared relative misfit and its gradient by velocity, on grids planned for ``ceiling``."""


@dataclass
class Tape:
    """The misfits and gradients of a run, in the order that the optimiser asked for them.

    SciPy's L-BFGS cannot be restarted from a state. But it is deterministic, so giving it the same answers
    again brings it to the same point, with no wave solve.
    """

    values: list[float] = field(default_factory=list)
    gradients: list[Array] = field(default_factory=list)


class Descent:
    """Changes ``start`` by a factor on the stage's cells, within ``bounds`` and below ``fixed_depth``."""

    def __init__(
        self,
        stage: Objective,
        start: VelocityModel,
        bounds: tuple[float, float],
        fixed_depth: float,
        tape: Tape,
    ) -> None:
        self._stage, self._start, self._bounds, self._tape = stage, start, bounds, tape
        self._x, self._z = (_nodes(axis, stage.spacing) for axis in (start.x, start.z))
        self._along = _sparse_cubic(self._x, start.x)
        self._down = cubic_matrix(self._z, start.z) * (start.z >= fixed_depth)[:, None]
        self._ceiling, self._asked = np.zeros(start.z.size), 0

    def run(self, iterations: int, lowest_band: float, on_iteration: Callable[[float], None]) -> VelocityModel:
        """The model after at most ``iterations``. ``on_iteration`` gets the relative misfit after each.

        The background is the task of the lowest band, of ``lowest_band`` Hz; in higher ones it would delay the detail.
        """
        velocity, frequency = self._start.sample(self._x, self._z), self._stage.frequency
        first = self._evaluate(np.zeros(velocity.shape))
        # A model that fits already has its background; freeing that would only smear local changes sideways.
        background = (lowest_band / frequency) ** 2 * min(1.0, first[0] / _FAR_OFF**2)
        unknowns = _Unknowns(self._x, self._z, velocity, frequency, background)
        if (restraint := self._stage.restraint) is not None:
            unknowns.restrain(restraint, self._z)
        steepest = np.abs(unknowns.expand(unknowns.adjoint(first[1]))).max()
        if not steepest:
            return self._start
        # With every unknown bounded, SciPy's first trial is minus the gradient itself.
        unknowns.scale *= np.sqrt(_FIRST_STEP * first[0] / steepest)
        lower, upper = (
            (np.clip(np.log(bound / velocity), *room) / unknowns.scale).ravel()
            for bound, room in zip(self._bounds, ((-_LARGEST_CHANGE, 0), (0, _LARGEST_CHANGE)), strict=True)
        )
        accepted = np.zeros(lower.size)

        def objective(point: Array) -> tuple[float, Array]:
            value, gradient = self._evaluate(unknowns.expand(point)) if point.any() else first
            return value / first[0], unknowns.adjoint(gradient) / first[0]

        def accept(intermediate_result: OptimizeResult) -> None:
            accepted[...] = intermediate_result.x
            on_iteration(float(np.sqrt(intermediate_result.fun * first[0])))

        options = {"maxiter": iterations, "maxls": 5, "ftol": restraint.least_gain if restraint else 1e-6, "gtol": 0}
        box = Bounds(lower, upper)
        minimize(objective, accepted.copy(), jac=True, method="L-BFGS-B", bounds=box, callback=accept, options=options)
        return self._model(unknowns.expand(accepted))

    def _model(self, change: Array) -> VelocityModel:
        start = self._start
        velocity = start.velocity * np.exp(self._along @ change @ self._down.T)
        return VelocityModel(np.clip(velocity, *self._bounds), start.x, start.z, start.line)

    def _evaluate(self, change: Array) -> tuple[float, Array]:
        model, tape = self._model(change), self._tape
        fastest = np.maximum.accumulate(model.velocity.max(axis=0))
        if (fastest > self._ceiling).any() or (fastest * _HEADROOM**4 < self._ceiling).any():
            self._ceiling = _HEADROOM * fastest
        if self._asked == len(tape.values):
            value, gradient = self._stage.gradient(model, VelocityModel(self._ceiling[None], model.x[:1], model.z))
            gradient *= model.velocity
            # At a bound, a cell can move only back inside.
            gradient[(model.velocity <= self._bounds[0]) & (gradient > 0)] = 0
            gradient[(model.velocity >= self._bounds[1]) & (gradient < 0)] = 0
            tape.gradients.append((self._along.T @ gradient @ self._down).astype(np.float32))
            tape.values.append(value)
        self._asked += 1
        return tape.values[self._asked - 1], tape.gradients[self._asked - 1].astype(float)


class _Unknowns:
    """The preconditioner: a change of log velocity as detail plus a smooth background, both weighted by depth.

    Reflections say far less about the background than about detail, so unaided L-BFGS would find it last.
    """

    def __init__(self, x: Array, z: Array, velocity: Array, frequency: float, background: float) -> None:
        profile = velocity.mean(axis=0)
        wavelength = profile[0] / frequency
        # About the inverse square root of the Hessian's diagonal, which falls with depth and with velocity.
        weight = (np.maximum(z, 0) / wavelength + 0.5) * np.sqrt(profile / profile[0])
        self.scale = np.tile(weight, (2, x.size, 1))
        self.scale[0, [0, -1]] *= _EDGE_WEIGHT
        self.scale[0, :, -1] *= _EDGE_WEIGHT
        self.scale[1] *= _BACKGROUND_WEIGHT * max(background, 1e-3)
        self._steps = np.array([step_of(x), step_of(z)])
        self._widths = np.array(_BACKGROUND_WIDTHS) * wavelength / self._steps

    def restrain(self, restraint: Restraint, z: Array) -> None:
        """Keep only the smooth unknowns. A weight of zero would leave the bounds undefined."""
        self.scale[1] *= (ramp(3 * (1 - z / restraint.depth)) + 1e-6) / self.scale[1].max()
        self.scale[0], self._widths = 1e-6 * self.scale[1], np.array([restraint.along, restraint.down]) / self._steps

    def expand(self, point: Array) -> Array:
        detail, background = self.scale * point.reshape(self.scale.shape)
        return detail + self._smooth(background)

    def adjoint(self, change: Array) -> Array:
        return (self.scale * [change, self._smooth(change)]).ravel()

    def _smooth(self, values: Array) -> Array:
        return gaussian_filter(values, self._widths, mode="reflect")  # Symmetric, so its own transpose.


def _nodes(axis: Array, spacing: float) -> Array:
    return np.linspace(axis[0], axis[-1], max(2, min(axis.size, round(np.ptp(axis) / spacing) + 1)))


def _sparse_cubic(old: Array, new: Array) -> Array:
    """Built in pieces, as the dense matrix grows with the square of the line's length."""
    return vstack([csr_array(cubic_matrix(old, new[first : first + 256])) for first in range(0, new.size, 256)])
