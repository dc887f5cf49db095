"""Refusing a model that does not belong to the line, since a verdict on it would mislead."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import InputError
from pylops_rom.survey import MapLine, VelocityModel

_UNCOVERED = 0.05  # The fraction of the midpoints' range that a model may leave out at either end.
_SHALLOWEST = 0.01  # A model shallower than this fraction of the longest offset has its depths in kilometres.
_OTHER_UNIT = 2.2  # A ratio of velocities beyond this means a wrong unit. Values in ft/s are 3.28 times too large.


def require_to_suit(model: VelocityModel, line: MapLine, midpoints: Array, longest_offset: float) -> None:
    """Refuse a model that leaves out a part of the ``midpoints``, or that is far too shallow."""
    first, last = float(midpoints.min()), float(midpoints.max())
    margin = _UNCOVERED * (last - first) + np.diff(model.x).max(initial=0) / 2
    if model.x.size > 1 and (model.x[0] > first + margin or model.x[-1] < last - margin):
        raise InputError(
            f"the model covers {line.name_range(model.x[0], model.x[-1], '.7g')} along the line, but the midpoints "
            f"cover {line.name_range(first, last, '.7g')}; check the model's positions and their unit, or select only "
            "the part of the line that the model covers (x_range, --x-range)"
        )
    if model.z.size > 1 and model.z[-1] < _SHALLOWEST * longest_offset:
        raise InputError(
            f"the model ends {model.z[-1]:.4g} m deep, but the offsets reach {longest_offset:.4g} m; give the "
            "model's depths in metres (spacing, --model-spacing)"
        )


def require_same_unit(ratio: float, where: str) -> None:
    """Refuse a model whose velocity is ``ratio`` times what the data show, if only a unit can explain that."""
    if not 1 / _OTHER_UNIT < ratio < _OTHER_UNIT:
        raise InputError(
            f"the model is {max(ratio, 1 / ratio):.3g} times as {'fast' if ratio > 1 else 'slow'} as {where}; "
            "give the model's velocities in m/s, and the positions in metres"
        )
