"""From velocities against two-way time to interval velocity in depth."""

from collections.abc import Sequence

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.models.grid_values import GIVE_KIND, Kind
from pylops_rom.memory import require_memory

_LAYERS, _ROWS = 100, 200
_PICK_ERROR = 0.004  # The relative error of a stacking velocity. At most _PICKS picks count as independent.
_PICKS = 20
_ROUGHNESS = 0.5  # The change of log velocity that is usual over a whole record, as a random walk.
_SLOWEST = 0.6  # Of the least stacking velocity.
_LONGEST = 60.0  # Seconds of any record.


def in_depth(times: Sequence[Array], velocities: Sequence[Array], kind: Kind) -> tuple[Array, Array]:
    """Interval velocity ``(nx, nz)`` and its depths, for each column's ascending two-way times in seconds."""
    last = max(float(time[-1]) for time in times)
    if not 0 < last < _LONGEST or min(time[0] for time in times) < 0:
        raise FileFormatError(
            f"the two-way times run from {min(time[0] for time in times):g} to {last:g} s, "
            f"which is impossible for a seismic record; check their unit, or {GIVE_KIND}"
        )
    require_memory(40 * len(times) * _ROWS, f"converting {len(times):,} columns to depth", "give fewer columns")
    layers = []
    for time, velocity in zip(times, velocities, strict=True):
        edges = np.linspace(0, time[-1] or last, _LAYERS + 1 if kind == "rms" else max(_ROWS, time.size) + 1)
        middles = (edges[1:] + edges[:-1]) / 2
        interval = _dix(time, velocity, edges) if kind == "rms" else np.interp(middles, time, velocity)
        thickness = interval * np.diff(edges) / 2
        layers.append((np.cumsum(thickness) - thickness / 2, interval))
    z = np.linspace(0, np.median([depth[-1] for depth, _ in layers]), _ROWS + 1)
    return np.array([np.interp(z, *column) for column in layers]), z


def _dix(time: Array, rms: Array, edges: Array) -> Array:
    """The smoothest interval velocities that fit the RMS picks. Plain differences would magnify the picks' errors.

    Dix, C. H. (1955). Seismic velocities from surface measurements. Geophysics 20, 68-86.
    """
    if time.size > _LAYERS:
        time, rms = edges[1:], np.interp(edges[1:], time, rms)
    step, middles = edges[1], (edges[1:] + edges[:-1]) / 2
    reach = np.maximum(time, step)[:, None]
    means = np.clip(reach - edges[:-1], 0, step) / reach
    # The unknowns are the squared interval velocities, divided by the squared RMS velocities at the same times.
    scale = np.interp(middles, time, rms) ** 2
    fitting = means * scale / rms[:, None] ** 2 / (2 * _PICK_ERROR * np.sqrt(max(time.size / _PICKS, 1)))
    smoothing = np.diff(np.diag(scale), axis=0) / scale[1:, None] * np.sqrt(_LAYERS) / (2 * _ROUGHNESS)
    system, target = np.vstack([fitting, smoothing]), np.append(fitting @ (1 / scale) * rms**2, np.zeros(_LAYERS - 1))
    square, least = np.linalg.solve(system.T @ system, system.T @ target), (_SLOWEST * rms.min()) ** 2 / scale
    if (square < least).any():
        from scipy.optimize import lsq_linear  # Reading must not wait for SciPy.

        square = lsq_linear(system, target, bounds=(least, np.inf), max_iter=30).x
    return np.sqrt(square * scale)
