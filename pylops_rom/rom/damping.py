"""The divisor that shortens a change of definite blocks so that they stay definite. It is smooth in that change.

The blocks ``F + D / g`` are definite when ``g`` exceeds every eigenvalue ``u`` of the pencils ``(-A(D), A(F))``, where
``A`` is ``M`` or ``M - S``. The divisor here is a smooth stand-in for ``max(1, u)``::

    g = 1 + ‖ψ(u - 1)‖ₚ,    ψ(t) = t exp(-w / t) for t > 0, and 0 otherwise

It has derivatives of every order, also where eigenvalues cross. Since ``ψ(t) > t - w``, no ``u / g`` reaches ``1 + w``.
"""

import numpy as np
from scipy import linalg

from pylops_rom.arrays import Array
from pylops_rom.rom.matrices import mass_adjoint, mass_matrix, stiffness_adjoint, stiffness_matrix
from pylops_rom.rom.shift import is_definite

_KNEE = 0.2  # w. A caller's margin must exceed 1 + w.
_POWER = 8  # p. A thousand equal eigenvalues then count as one that is 2.4 times their size.


def damping(reference: Array, step: Array, shift: float) -> tuple[float, Array]:
    """Return the divisor ``g`` of ``step``, and the gradient of ``g`` with respect to ``step``.

    ``g`` is exactly one if ``reference + step`` is definite. ``reference + step / (1.2 g)`` is always definite.
    """
    gradient = np.zeros(step.shape)
    # The formula below would give the same result, but it forms matrices of size mn.
    if is_definite(reference + step, shift=shift):
        return 1.0, gradient
    mass, loss = mass_matrix(reference, shift=shift), -mass_matrix(step)
    primary, primary_modes = _beyond_one(loss, mass)
    dual, dual_modes = _beyond_one(loss + stiffness_matrix(step), mass - stiffness_matrix(reference, shift=shift))
    excess = np.append(primary, dual) - 1
    fade = np.exp(-_KNEE / excess)
    largest = (excess * fade).max(initial=0)
    if not largest:
        return 1.0, gradient
    norm = largest * np.linalg.norm(excess * fade / largest, _POWER)
    slopes = (excess * fade / norm) ** (_POWER - 1) * fade * (1 + _KNEE / excess)
    by_primary = primary_modes * slopes[: primary.size] @ primary_modes.T
    by_dual = dual_modes * slopes[primary.size :] @ dual_modes.T
    sensors = step.shape[1]
    return 1 + float(norm), stiffness_adjoint(by_dual, sensors) - mass_adjoint(by_primary + by_dual, sensors)


def _beyond_one(matrix: Array, metric: Array) -> tuple[Array, Array]:
    """The pencil's eigenvalues above one, and their vectors, which have unit length in ``metric``."""
    values, vectors = linalg.eigh(matrix, metric)
    return values[values > 1], vectors[:, values > 1]
