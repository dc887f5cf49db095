"""Gridding another program's tomogram from points of x, z and velocity, and finding its ground and its way up."""

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.reading import Notes, counted
from pylops_rom.survey import Topography

_TREND = 0.3  # A correlation of velocity with z that shows which way is down.
_MOST_COLUMNS, _MOST_ROWS = 2000, 1000
_BIN = 1.5  # The width of the bins whose highest points define the ground, in steps of an equivalent square grid.
_TOP_CELLS = 4  # Steps between points, within which the highest ones may lie below level ground.


def points_upwards(z: Array, velocity: Array, notes: Notes) -> bool:
    """Whether a column that is only called z is a height. Velocity mostly grows with depth."""
    if z.max() <= 0:
        return True
    trend = np.corrcoef(z, velocity)[0, 1] if np.ptp(z) and np.ptp(velocity) else 0.0
    if trend < -_TREND and z.min() != 0:
        notes.add(
            "The z column was read as elevation, since velocity decreases as z increases; "
            "to remove the doubt, name that column elevation or depth.",
            doubt=True,
        )
        return True
    if trend < -_TREND or z.min() > np.ptp(z) > 0 or z.min() < -z.max():
        notes.add("The z column was read as depth; if it is a height, name that column elevation.", doubt=True)
    return False


def is_scattered(x: Array, z: Array) -> bool:
    """Whether points do not stand in columns that each give the velocity from top to bottom."""
    places, counts = np.unique(x, return_counts=True)
    if places.size < 3 or not np.ptp(z):
        return False
    if np.mean(counts == 1) > 0.25:
        return True
    # Rounded positions also fall into columns, but those are close together, and their few points differ in number.
    is_regular = np.bincount(counts).max() >= counts.size / 2
    return bool(not is_regular and np.median(np.diff(places)) < np.ptp(z) / np.median(counts) / 2)


def ground_over(x: Array, height: Array) -> Topography:
    """The ground through the highest points. It is level at 0 if they lie just below that, as cells' centres do."""
    scattered = is_scattered(x, height)
    bins = max(int(np.sqrt(x.size) / _BIN), 1)
    column = np.minimum((x - x.min()) / np.ptp(x) * bins, bins - 1).astype(int) if scattered else x
    order = np.lexsort((-height, column))
    top = order[np.unique(column[order], return_index=True)[1]]
    tops, cell = height[top], _TOP_CELLS * np.ptp(height) * top.size / x.size
    # Topography is smooth from bin to bin, and the scatter of a mesh's top cells is not.
    is_scatter = scattered and np.ptp(tops) < cell and (tops.size < 3 or np.diff(tops).std() > tops.std())
    if is_scatter or not np.ptp(tops):
        tops = np.full(tops.size, 0.0 if -cell <= tops.max() <= 0 else tops.max())
    return Topography(x[top], tops)


def gridded(x: Array, depth: Array, velocity: Array, notes: Notes) -> tuple[Array, Array, Array]:
    """Velocity ``(nx, nz)``, linear between the points and constant beyond them, and its axes."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    # Meshes are finest at the top, where velocity changes most.
    apart = np.sqrt(np.ptp(x) * np.ptp(depth) / x.size)
    along = _round_axis(x.min(), x.max(), apart / 2, _MOST_COLUMNS)
    down = _round_axis(min(depth.min(), 0), depth.max(), apart / 4, _MOST_ROWS)
    try:
        between = LinearNDInterpolator(np.column_stack([x - x.min(), depth]), velocity)
        values = between(*np.meshgrid(along - x.min(), down, indexing="ij"))
    except QhullError:
        values = np.full((along.size, down.size), np.nan)
    covered = np.flatnonzero(np.isfinite(values).any(axis=1))
    if np.isfinite(values).mean() < 0.1:
        raise FileFormatError(
            "the scattered points lie along one line and cover no area; "
            "leave out x if they are a single profile, or else give a grid"
        )
    for column in values[covered[0] : covered[-1] + 1]:
        if (known := np.isfinite(column)).any():
            column[:] = np.interp(down, down[known], column[known])
    nearest = covered[np.searchsorted((covered[:-1] + covered[1:]) / 2, np.arange(along.size))]
    notes.add(f"Put {counted(x.size, 'scattered point')} on a grid of {along.size} by {down.size}.")
    return values[nearest], along, down


def round_step(wanted: float) -> float:
    """The largest step of 1, 2 or 5 times a power of ten that does not exceed ``wanted``."""
    decade = 10.0 ** np.floor(np.log10(wanted))
    return float(max(size for size in decade * np.array([1, 2, 5]) if size <= wanted * (1 + 1e-9)))


def _round_axis(first: float, last: float, wanted: float, most: int) -> Array:
    step = round_step(max(wanted, (last - first) / most))
    return step * np.arange(np.floor(first / step), np.ceil(last / step) + 1)
