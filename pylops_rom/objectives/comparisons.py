"""From one shot's weighted traces, predicted and observed, to a misfit and its derivative."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from pylops_rom.arrays import Array

#: ``comparison(predicted, observed, share)``, as :func:`correlation`. It must be picklable to run on a cluster.
#: The class ``RomObjective`` is one too, and takes all shots at once.
Comparison: TypeAlias = Callable[..., Any]

_UNREACHED = 1e-4  # Of a gather's longest trace. One that the wave has not reached would get a boundless derivative.


def correlation(predicted: Array, observed: Array, share: Array) -> tuple[float, Array]:
    """Compare each trace at its own scale: the sum of share × (1 − correlation).

    Any function with these arguments and results is a comparison, and can be given to a :class:`Step`.

    Parameters
    ----------
    predicted, observed
        The weighted traces of one shot, ``(traces, nt)``. The prediction has any scale.
    share
        The weight of each trace in the misfit, ``(traces,)``.

    Returns
    -------
    tuple
        The misfit, and its derivative by ``predicted``.

    References
    ----------
    Choi, Y. and Alkhalifah, T. (2012). Application of multi-source waveform inversion to marine streamer data using the
    global correlation norm. Geophysical Prospecting, 60, 748-758.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> round(rom.correlation(np.array([[3.0, 4.0]]), np.array([[1.0, 0.0]]), np.ones(1))[0], 3)
    0.4
    """
    length, unit = _lengths(predicted), observed / (np.linalg.norm(observed, axis=1, keepdims=True) + 1e-30)
    likeness = np.sum(predicted * unit, axis=1, keepdims=True) / length
    return float(share @ (1 - likeness[:, 0])), share[:, None] * (likeness * predicted / length - unit) / length


def least_squares(predicted: Array, observed: Array, share: Array) -> tuple[float, Array]:
    """Compare a shot at its best scale a: half the sum of share × ‖a × predicted − observed‖².

    Parameters
    ----------
    predicted, observed, share
        As for :func:`correlation`.

    Returns
    -------
    tuple
        The misfit, and its derivative by ``predicted``.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> round(rom.least_squares(np.array([[3.0, 4.0]]), np.array([[1.0, 0.0]]), np.ones(1))[0], 3)
    0.32
    """
    scale = best_scale(predicted, observed, share)
    residual = scale * predicted - observed
    return float(share @ np.sum(residual**2, axis=1)) / 2, scale * share[:, None] * residual


def best_scale(predicted: Array, observed: Array, share: Array) -> float:
    """The factor that brings a shot's prediction nearest to it."""
    return float(share @ np.sum(predicted * observed, axis=1) / (share @ np.sum(predicted**2, axis=1) or 1.0))


def correlations(predicted: Array, observed: Array) -> Array:
    """Of each predicted trace with an observed one of unit length."""
    return np.sum(predicted * observed, axis=1) / _lengths(predicted)[:, 0]


def _lengths(traces: Array) -> Array:
    length = np.linalg.norm(traces, axis=1, keepdims=True)
    return np.hypot(length, _UNREACHED * length.max() or 1.0)
