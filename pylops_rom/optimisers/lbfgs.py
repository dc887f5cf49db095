"""One run of SciPy's L-BFGS on a term through a mapping, in a form that can be replayed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from pylops_rom import progress
from pylops_rom.arrays import Array
from pylops_rom.mappings.mapping import Mapping
from pylops_rom.objectives.term import Term
from pylops_rom.survey import Earth

#: A run ends at the first iteration that lowers the value by less than this fraction of the initial value.
LEAST_GAIN = 1e-6
_FIRST_STEP = 0.03  # The largest change of log velocity in the first trial.


@dataclass
class Tape:
    """The values and gradients of a run, in the order that the optimiser asked for them.

    SciPy's L-BFGS cannot be restarted from a state. But it is deterministic, so giving it the same answers
    again brings it to the same point, with no wave solve.
    """

    values: list[float] = field(default_factory=list)
    gradients: list[Array] = field(default_factory=list)


def lbfgs(
    term: Term,
    mapping: Mapping,
    iterations: int,
    *,
    least_gain: float = LEAST_GAIN,
    tape: Tape | None = None,
    on_iteration: Callable[[float], None] = lambda _: None,
    is_enough: Callable[[Earth], bool] | None = None,
) -> Earth:
    """Minimise ``term`` for at most ``iterations``, and return the earth.

    After each iteration, ``on_iteration`` gets the new value, and ``is_enough`` gets the new earth and may end the run.
    """
    kept, asked, accepted = tape or Tape(), count(), np.zeros(mapping.size)
    if kept.values:
        mapping.begin(kept.values[0])

    def evaluate(point: Array) -> tuple[float, Array]:
        if (turn := next(asked)) == len(kept.values):
            value, gradient = term.gradient(mapping.earth(point))
            if not turn:
                mapping.begin(value)
            kept.gradients.append(np.asarray(mapping.gradient(point, gradient), np.float32))
            kept.values.append(value)
        return kept.values[turn], kept.gradients[turn].astype(float)

    first = evaluate(accepted)
    if not (steepest := mapping.largest_change(first[1])) > 0:
        return mapping.earth(accepted)
    # SciPy's first trial has unit length.
    scale, size = _FIRST_STEP * np.linalg.norm(first[1]) / steepest, abs(first[0]) or 1.0

    def objective(point: Array) -> tuple[float, Array]:
        value, gradient = evaluate(scale * point) if point.any() else first
        return value / size, scale / size * gradient

    def accept(intermediate_result: OptimizeResult) -> None:
        accepted[...] = scale * intermediate_result.x
        counter.advance()
        on_iteration(float(size * intermediate_result.fun))
        if is_enough is not None and is_enough(mapping.earth(accepted)):
            raise StopIteration

    options = {"maxiter": iterations, "maxfun": 2 * iterations + 2, "maxls": 5, "maxcor": 20}
    with progress.stage("iterations", iterations) as counter:
        options |= {"ftol": least_gain, "gtol": 0}  # type: ignore[dict-item]
        minimize(objective, accepted.copy(), jac=True, method="L-BFGS-B", callback=accept, options=options)
    return mapping.earth(accepted)
