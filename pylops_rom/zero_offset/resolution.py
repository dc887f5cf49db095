"""What the nodes of a 1D image resolve: their value at the surface, and a filter against their ringing."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from pylops_rom.arrays import Array
from pylops_rom.modelling.layered import PULSE_REACH
from pylops_rom.rom.stripping import strip_traces
from pylops_rom.zero_offset.nodes import pulse_area

_TOP_NODES = 5
_PASSED_WIDTHS = 4.0  # What is smooth over this many pulse widths goes through the filter unchanged.


def surface_value(contrast: Array, times: Array, width: float) -> Array:
    """Extrapolate rows of log velocity from the top nodes to traveltime zero; returns a column.

    Curvature and slope are each the gentlest that the top nodes suggest, and zero if they disagree in
    sign. That follows a smooth profile to second order, and ignores a shallow interface. The pulse is
    ``width`` samples wide.
    """
    # Nodes closer than the pulse resolves differ mostly by noise.
    top = np.append(0, np.arange(1, len(times), max(round(1.5 * width), 1)))[:_TOP_NODES]
    if len(top) < _TOP_NODES:
        return contrast[:, :1]
    t = times[top]
    slopes = np.diff(contrast[:, top]) / np.diff(t)
    curvature = _gentlest(np.diff(slopes) / (t[2:] - t[:-2]))
    return contrast[:, :1] - t[0] * _gentlest(slopes - curvature * (t[1:] + t[:-1] - t[0]))


def _gentlest(values: Array) -> Array:
    return np.clip(0.0, values.min(axis=1, keepdims=True), values.max(axis=1, keepdims=True))


@lru_cache(maxsize=8)
def pulse_filter(times: tuple[float, ...], width: float, shift: float) -> sparse.csr_array:
    """The banded matrix that takes node values to log velocity smoothed by the pulse.

    A node responds to a weak interface with a skewed, ringing step. Each row combines the nodes nearby so
    that, in least squares over all depths of the interface, the step becomes the integral of a Gaussian of
    half the pulse's width. Only the rough part of that change is made, as the nodes are already right for
    a smooth medium and the Gaussian would flatten it. Node ``times`` and the pulse's ``width`` are in units of ``tau``.
    """
    count, two_way = len(times), 2 * np.array(times)
    samples = np.arange(count)

    def pulse(time: Array) -> Array:
        return np.exp(-0.5 * (time / width) ** 2)

    # One complex step for each sample gives the Jacobian of the log coefficients.
    traces = pulse(samples) + 1e-30j * np.eye(count)
    traces[:, 0] += shift
    coefficients = strip_traces(traces)[0].T
    jacobian = 1e30 * pulse_area(width, shift) * coefficients.imag / coefficients.real
    jacobian[0::2] *= -1
    echoes = np.arange(1 / 8, count + PULSE_REACH * width, 1 / 4)
    steps = jacobian @ (pulse(samples[:, None] - echoes) + pulse(samples[:, None] + echoes)) / 2
    reach = int(np.ceil(6 * width - 1e-9))
    matrix = sparse.lil_array((count, count))
    for i, time in enumerate(two_way):
        near = samples[max(i - reach, 0) : i + reach + 1]
        target = ndtr((time - echoes) / width) + ndtr((-time - echoes) / width)
        # Differences from the node itself keep the row's sum at one; the cut-off keeps its taps small.
        for cut in (1e-2, 1e-1, 0.5):
            row = np.linalg.lstsq((steps[near] - steps[i]).T, target - steps[i], rcond=cut)[0]
            row += (near == i) * (1 - row.sum())
            # The last nodes have neighbours on one side only, and would amplify noise.
            if row @ row < 1.5:
                break
        matrix[i, near] = row
    lags = np.arange(-min(3 * reach, count - 1), min(3 * reach, count - 1) + 1)
    blur = sparse.diags_array(list(pulse(lags / _PASSED_WIDTHS)), offsets=lags, shape=(count, count)).tocsr()
    change = matrix.tocsr() - sparse.eye_array(count)
    return (sparse.eye_array(count) + change - sparse.diags_array(1 / blur.sum(axis=1)) @ blur @ change).tocsr()
