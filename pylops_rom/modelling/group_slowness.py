"""How much slower or faster a ray is than a vertical one in acoustic VTI rock.

This is the generalised moveout of Fomel and Stovas (2010, Geophysics, 75, U9-U18). It is exact along both axes and in
an ellipse, and within 0.08 % of the true group slowness for η up to 0.3.
"""

import numpy as np

from pylops_rom.arrays import Array

_STEP = 1e-30j  # A complex step gives a derivative to rounding, since nothing is subtracted.


def slowness_ratio(sine: Array, epsilon: Array, delta: Array) -> Array:
    """The group slowness over the vertical slowness, for the ``sine`` of a ray's angle from the vertical."""
    down, along = 1 - sine**2, sine**2 / (1 + 2 * delta)
    eta = (epsilon - delta) / (1 + 2 * delta)
    level = along / (1 + 2 * eta)
    bend = (1 + 8 * eta * (1 + eta)) * level
    return np.sqrt(down + along - 4 * eta * along**2 / (down + bend + np.sqrt(down**2 + 2 * down * bend + level**2)))


def ratio_slopes(sine: Array, epsilon: Array, delta: Array) -> list[Array]:
    """The derivatives of :func:`slowness_ratio` with respect to ε and δ."""
    moved = slowness_ratio(sine, epsilon + _STEP, delta), slowness_ratio(sine, epsilon, delta + _STEP)
    return [ratio.imag / _STEP.imag for ratio in moved]
