"""Comparisons of one shot's predicted and observed traces, which each return a misfit and its derivative."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from pylops_rom.arrays import Array

#: A function ``comparison(predicted, observed, share)``, such as :func:`correlation`. It must be picklable to run on a
#: cluster. The class ``RomObjective`` is also a comparison, and takes all shots at once.
Comparison: TypeAlias = Callable[..., Any]

# A floor on a trace's norm, as a fraction of the gather's largest. Without it, a trace that the wave has not reached
# would get an unbounded derivative.
_UNREACHED = 1e-4


def correlation(predicted: Array, observed: Array, share: Array) -> tuple[float, Array]:
    r"""Compare predicted with observed traces by their correlation, which ignores the amplitude of each trace.

    The misfit is :math:`\sum_i w_i (1 - c_i)`, where :math:`w_i` is the ``share`` of trace :math:`i`, and :math:`c_i`
    is the normalised zero-lag correlation of its prediction and its observation. Any function with the same arguments
    and results can be given to a :class:`Step` as its ``comparison``.

    Parameters
    ----------
    predicted, observed
        The weighted traces of one shot, ``(traces, nt)``. The prediction may have any scale.
    share
        The weight of each trace in the misfit, ``(traces,)``.

    Returns
    -------
    tuple
        The misfit, and its derivative with respect to ``predicted``.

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
    observed = np.asarray(observed, float)
    length, size = _lengths(predicted), np.sqrt(_products(observed, observed)) + 1e-30
    likeness = _products(predicted, observed) / (length * size)
    slope = predicted * (share * likeness / length**2)[:, None]
    slope -= observed * (share / (length * size))[:, None]
    return float(share @ (1 - likeness)), slope


def least_squares(predicted: Array, observed: Array, share: Array) -> tuple[float, Array]:
    r"""Compare predicted with observed traces by least squares, after scaling the whole shot to fit best.

    The misfit is :math:`\tfrac12 \min_a \sum_i w_i \|a\,p_i - d_i\|^2`, where :math:`p_i` is the prediction of trace
    :math:`i`, :math:`d_i` its observation, and :math:`w_i` its ``share``.

    Parameters
    ----------
    predicted, observed, share
        As for :func:`correlation`.

    Returns
    -------
    tuple
        The misfit, and its derivative with respect to ``predicted``.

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
    """The factor that best fits a shot's predicted traces to the observed ones."""
    return float(share @ np.sum(predicted * observed, axis=1) / (share @ np.sum(predicted**2, axis=1) or 1.0))


def correlations(predicted: Array, observed: Array) -> Array:
    """The correlation of each predicted trace with its observed trace, which must have unit norm."""
    return _products(predicted, observed) / _lengths(predicted)


def _products(traces: Array, others: Array) -> Array:
    return np.einsum("ts,ts->t", traces, others)


def _lengths(traces: Array) -> Array:
    length = np.sqrt(_products(traces, traces))
    return np.hypot(length, _UNREACHED * length.max() or 1.0)
