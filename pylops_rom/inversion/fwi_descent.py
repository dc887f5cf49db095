"""One run of SciPy's bounded L-BFGS within a band, in a form that can be replayed."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.inversion.fwi_data import Stage
from pylops_rom.inversion.medium import cubic_matrix
from pylops_rom.survey import VelocityModel

_FIRST_STEP = 0.03  # The largest change of log velocity in the first trial.
_LARGEST_CHANGE = 0.6  # Of log velocity in one run.
_HEADROOM = 1.04  # Grids are planned for a model this much faster, so that they seldom change.
_EDGE_WEIGHT = 0.3  # A node on the edge stands for all that lies beyond it.
_DEPTH_GAIN = 1.0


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
        self, stage: Stage, start: VelocityModel, bounds: tuple[float, float], fixed_depth: float, tape: Tape
    ) -> None:
        self._stage, self._start, self._bounds, self._tape = stage, start, bounds, tape
        self._x, self._z = (_nodes(axis, stage.spacing) for axis in (start.x, start.z))
        self._along = _sparse_cubic(self._x, start.x)
        self._down = cubic_matrix(self._z, start.z) * (start.z >= fixed_depth)[:, None]
        self._ceiling, self._asked = np.zeros(start.z.size), 0

    def run(self, iterations: int, on_iteration: Callable[[float], None]) -> VelocityModel:
        """The model after at most ``iterations``. ``on_iteration`` gets the relative misfit after each."""
        from scipy.optimize import Bounds, OptimizeResult, minimize

        velocity = self._start.sample(self._x, self._z)
        scale = self._preconditioner(velocity)
        first = self._evaluate(np.zeros(scale.shape))
        steepest = np.abs(scale**2 * first[1]).max()
        if not steepest:
            return self._start
        # With every unknown bounded, SciPy's first trial is minus the gradient itself.
        scale *= np.sqrt(_FIRST_STEP * first[0] / steepest)
        lower, upper = (
            (np.clip(np.log(bound / velocity), *room) / scale).ravel()
            for bound, room in zip(self._bounds, ((-_LARGEST_CHANGE, 0), (0, _LARGEST_CHANGE)), strict=True)
        )
        accepted = np.zeros(scale.shape)

        def objective(unknowns: Array) -> tuple[float, Array]:
            value, gradient = self._evaluate(scale * unknowns.reshape(scale.shape)) if unknowns.any() else first
            return value / first[0], (scale * gradient).ravel() / first[0]

        def accept(intermediate_result: OptimizeResult) -> None:
            accepted[...] = scale * intermediate_result.x.reshape(scale.shape)
            on_iteration(float(np.sqrt(intermediate_result.fun * first[0])))

        options = {"maxiter": iterations, "maxls": 5, "ftol": 1e-6, "gtol": 0}
        box = Bounds(lower, upper)
        minimize(
            objective, accepted.flatten(), jac=True, method="L-BFGS-B", bounds=box, callback=accept, options=options
        )
        return self._model(accepted)

    def _preconditioner(self, velocity: Array) -> Array:
        """About the inverse square root of the Hessian's diagonal, which falls with depth and with velocity."""
        profile = velocity.mean(axis=0)
        wavelength = profile[0] / self._stage.frequency
        scale = np.tile(
            (np.maximum(self._z, 0) / wavelength + 0.5) ** _DEPTH_GAIN * (profile / profile[0]) ** 0.5,
            (self._x.size, 1),
        )
        scale[[0, -1]] *= _EDGE_WEIGHT
        scale[:, -1] *= _EDGE_WEIGHT
        return scale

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


def _nodes(axis: Array, spacing: float) -> Array:
    return np.linspace(axis[0], axis[-1], max(2, min(axis.size, round(np.ptp(axis) / spacing) + 1)))


def _sparse_cubic(old: Array, new: Array) -> Array:
    """Built in pieces, as the dense matrix grows with the square of the line's length."""
    from scipy.sparse import csr_array, vstack

    return vstack([csr_array(cubic_matrix(old, new[first : first + 256])) for first in range(0, new.size, 256)])
