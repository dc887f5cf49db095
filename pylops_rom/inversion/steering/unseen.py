"""Moving the cells that the data hardly constrain towards the prior model."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

from pylops_rom.arrays import step_of
from pylops_rom.inversion.problem import Problem
from pylops_rom.objectives.term import Term
from pylops_rom.survey import Earth
from pylops_rom.survey.model import with_velocity

# Fractions of the largest sensitivity, tried in turn. A cell with that sensitivity moves halfway to the prior.
_LEVELS = (0.003, 0.01, 0.03, 0.1)


def toward_the_prior(problem: Problem[Any], earth: Earth, data: Term, further: Callable[[Earth], float]) -> Earth:
    """The earth with its least sensitive cells moved towards the prior.

    More and more sensitive cells are included, for as long as that lowers the sum of the ``data`` and ``further``
    terms. L-BFGS would change these cells last, since its steps are scaled to what the data resolve.
    """
    assert problem.options.prior is not None
    model, (value, gradient) = earth.model, data.gradient(earth)
    wavelength = float(np.median(model.velocity)) / problem.fmax
    cells = np.minimum([wavelength / 2 / step_of(axis) for axis in (model.x, model.z)], model.velocity.shape)
    power = gaussian_filter((gradient.velocity * model.velocity) ** 2, cells, mode="nearest")
    best, least, ratio = earth, value + further(earth), problem.options.prior.on(model)[0] / model.velocity
    for level in _LEVELS if power.any() else ():
        velocity = model.velocity * ratio ** (1 / (1 + power / power.max() / level**2))
        trial = problem.steered(problem.changed(earth, with_velocity(model, velocity)))
        if (value := data(trial) + further(trial)) >= least:
            break
        best, least = trial, value
    return best
