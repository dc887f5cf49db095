"""A search among faster and slower versions of a model, since a descent from one 10 % wrong would skip cycles."""

from collections.abc import Callable

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.band import blur_matrix
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.model import with_velocity

# Each round tries some changes of log velocity, level or tilted with depth, and keeps the best in each column.
_ROUNDS = (
    (False, (-0.15, -0.1, -0.05, 0.05, 0.1, 0.15)),
    (False, (-0.025, 0.025)),
    (True, (-0.12, -0.06, 0.06, 0.12)),
    (False, (-0.025, 0.025)),
)
_PIVOT = 0.4  # A tilt leaves the velocity unchanged at this fraction of the illuminated depth.
_WORTH_IT = 0.97  # A change is kept only if it lowers the misfit below this fraction of its value.
_PLAINLY_BETTER = 0.85  # A local change must lower the nearby misfit to this fraction of the best uniform change's.
#: The most by which the search can raise log velocity at the top.
MOST_CHANGE = 0.25


def rescaled(
    model: VelocityModel,
    top: Array,
    depth: float,
    misfits_of: Callable[[VelocityModel], Array],
    midpoints: Array,
    width: float,
) -> VelocityModel:
    """Return the best version of a ``model`` whose rock begins at ``top`` and is illuminated for ``depth`` metres.

    ``misfits_of`` gives the misfit of each trace. Each column is judged by the traces whose ``midpoints`` lie within
    about ``width`` metres of it.
    """
    x, rock = model.x, model.z >= top[:, None]
    tilt = np.clip((model.z - top[:, None]) / depth, 0, 1) - _PIVOT
    nearby = np.exp(-(((x[:, None] - midpoints) / width) ** 2) / 2) + 1e-12
    smoothing = blur_matrix(x.size, width / 2 * x.size / np.ptp(x))

    def changed(change: Array) -> VelocityModel:
        return with_velocity(model, model.velocity * np.exp(rock * change))

    change, held = np.zeros(model.velocity.shape), misfits_of(model)
    for is_tilt, sizes in _ROUNDS:
        shape, amounts = tilt if is_tilt else 1.0, np.array([0.0, *sizes])
        misfits = np.array([held, *(misfits_of(changed(change + size * shape)) for size in sizes)])
        best = int(np.argmin(misfits.sum(axis=1) / np.where(amounts, _WORTH_IT, 1)))
        local = nearby @ misfits.T
        chosen = np.where(local.min(axis=1) < _PLAINLY_BETTER * local[:, best], local.argmin(axis=1), best)
        step, held = amounts[best] * shape, misfits[best]
        if (chosen != best).any():
            varied = (smoothing @ amounts[chosen])[:, None] * shape
            if (own := misfits_of(changed(change + varied))).sum() < _WORTH_IT * held.sum():
                step, held = varied, own
        change = change + step
    return changed(change)
