"""From the coordinates of each trace to the source and receiver stations of a straight line."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.map_fit import across, along, check_narrow, describe, fit_line, lies_on, line_at
from pylops_rom.io.reading import Notes, counted, option
from pylops_rom.survey import MapLine

# Fractions of the receiver spacing.
_RECEIVER_JITTER = 0.1
_SOURCE_JITTER = 0.02
# Root mean square of the offsets across the line over those along it. At 0.2 offsets are 2 % short.
_SKEW_DOUBTED, _SKEW_REFUSED = 0.05, 0.2
_FEATHERED, _BENT = (0.01, 0.7), 0.06  # The same for a towed cable, and the radians by which one cable bends.


@dataclass(frozen=True, eq=False)
class Stations:
    """Ascending station positions, and the number of each trace's source and receiver among them."""

    source_x: Array
    receiver_x: Array
    source: Array
    receiver: Array
    line: MapLine
    spacing: float  # Between neighbouring receivers of a shot; 0 if there is one receiver.
    scatter: Array | None = None  # The metres from each trace's receiver station to its true position.


def straightened(sources: Array, receivers: Array, precision: float, known: MapLine | None) -> tuple[Array, MapLine]:
    """The receivers' points and the line, as :func:`find_stations` has them."""
    if known is not None and lies_on(known, sources, precision) and lies_on(known, receivers, precision):
        return receivers, known
    receivers = _behind_the_source(sources, receivers, precision, Notes())
    return receivers, fit_line(sources, receivers, precision=precision)


def find_stations(
    sources: Array,
    receivers: Array,
    notes: Notes,
    *,
    precision: float,
    known: MapLine | None,
    angle: float | None = None,
) -> Stations:
    """Place traces, given the map points X + iY of their sources and receivers.

    ``precision`` is the step to which the coordinates are rounded. ``known`` is the line that a file of
    ours states: if the coordinates still lie on it, they are taken as they are. ``angle`` is the line's
    direction, if it is not to be fitted.
    """
    if known is not None and lies_on(known, sources, precision) and lies_on(known, receivers, precision):
        source_x, source = np.unique(along(known, sources), return_inverse=True)
        receiver_x, receiver = np.unique(along(known, receivers), return_inverse=True)
        return Stations(source_x, receiver_x, source, receiver, known, _median_step(np.diff(receiver_x)))

    receivers = _behind_the_source(sources, receivers, precision, notes)
    line = fit_line(sources, receivers, precision=precision) if angle is None else line_at(angle, sources, receivers)
    source_at, receiver_at = along(line, sources), along(line, receivers)
    shot = np.unique(sources, return_inverse=True)[1]
    order = np.lexsort((receiver_at, shot))
    same_shot = np.diff(shot[order]) == 0
    neighbours = order[:-1][same_shot], order[1:][same_shot]
    steps = receivers[neighbours[1]] - receivers[neighbours[0]]
    spacing = _median_step(np.abs(steps)) or _median_step(np.diff(np.unique(receiver_at)))
    _check_straight(line, sources, receivers, steps[steps != 0], spacing, precision, notes)

    receiver_x, receiver = _receiver_stations(receiver_at, neighbours, _RECEIVER_JITTER * spacing)
    source_x, source = _source_stations(source_at, _SOURCE_JITTER * spacing)
    jitter = float(np.abs(receiver_x[receiver] - receiver_at).max())
    # A source joins a receiver's station only as far as the coordinates show themselves to be uncertain.
    rounding = 0.0 if line.angle in (0, np.pi / 2) else 1.5 * precision
    scatter = min(max(2 * jitter, float(np.ptp(across(line, receivers)))), _RECEIVER_JITTER * spacing / 2)
    if _median_step(np.diff(receiver_x)) < spacing / 2:
        # A moving spread leaves a receiver's position near every source, by chance.
        scatter = 0.0
    reach = min(max(scatter, rounding, 1e-9 * spacing), _RECEIVER_JITTER * spacing)
    source_x = _snapped(source_x, receiver_x, reach)
    for name, moves in (
        ("receiver", receiver_x[receiver] - receiver_at),
        ("source", source_x[source] - source_at),
    ):
        if moved := np.count_nonzero(np.abs(moves) > 1e-6 * spacing):
            notes.add(
                f"Moved the {name} of {counted(moved, 'trace')} by up to {np.abs(moves).max():.3g} m, "
                "so that positions which nearly repeat are one station."
            )
    off_station = (receiver_at - receiver_x[receiver]).astype(np.float32)
    off_station[np.abs(off_station) <= 1e-6 * spacing] = 0
    stations = Stations(source_x, receiver_x, source, receiver, line, spacing, off_station)
    _check_one_line(stations, across(line, receivers))
    return stations


def _behind_the_source(sources: Array, receivers: Array, precision: float, notes: Notes) -> Array:
    """The receivers of a cable that a current has swung aside, put on the shots' line at their true offsets."""
    if np.unique(sources).size < 3:
        return receivers
    track, offsets = fit_line(sources, precision=precision), receivers - sources
    inline, crossline = along(MapLine(track.angle), offsets), across(MapLine(track.angle), offsets)
    is_towed = (inline > 0).all() or (inline < 0).all()
    skew = np.linalg.norm(crossline) / (np.linalg.norm(inline) or np.inf)
    is_straight = np.ptp(across(track, sources)) <= _SKEW_DOUBTED * np.ptp(along(track, sources))
    # One cable has one direction in each shot, and several fan out.
    shot, angle = np.unique(sources, return_inverse=True)[1], np.arctan2(crossline, np.abs(inline))
    weight = np.abs(offsets) ** 2
    mean = np.bincount(shot, angle * weight) / np.maximum(np.bincount(shot, weight), 1e-300)
    is_one_cable = np.sum(weight * (angle - mean[shot]) ** 2) < _BENT**2 * weight.sum()
    if not (is_towed and is_straight and is_one_cable and _FEATHERED[0] < skew < _FEATHERED[1]):
        return receivers
    notes.add(
        f"The cable is feathered by up to {np.degrees(np.abs(mean).max()):.2g}°; its receivers were put on the "
        "shots' line at their true offsets. Dips across the line will bias the model.",
        doubt=bool(skew > _SKEW_REFUSED),
    )
    return sources + np.sign(inline) * np.abs(offsets) * np.exp(1j * track.angle)


def _median_step(steps: Array) -> float:
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def _check_straight(
    line: MapLine,
    sources: Array,
    receivers: Array,
    steps: Array,
    spacing: float,
    precision: float,
    notes: Notes,
) -> None:
    check_narrow(line, receivers, "receivers", precision, "positions")
    direction, offsets = MapLine(line.angle), receivers - sources
    inline, crossline = np.abs(along(direction, offsets)), np.abs(across(direction, offsets))
    skew = float(np.linalg.norm(crossline) / (np.linalg.norm(inline) or np.inf))
    sideways = np.abs(across(direction, steps)) > np.abs(along(direction, steps)) + precision
    if skew > _SKEW_REFUSED or sideways.sum() > 0.25 * steps.size:
        raise FileFormatError(
            f"it is a 3D survey or a very crooked line: receivers lie up to {crossline.max():.6g} m to "
            f"the side of their source, at offsets up to {inline.max():.6g} m; extract one straight line, "
            f"or give {option('positions')}"
        )
    if line.angle:
        notes.add(describe(line))
    stray = max(np.abs(across(line, points)).max() for points in (sources, receivers))
    if stray > 1e-3 * spacing and stray > 0:
        shortening = (np.abs(offsets) - inline).max()
        notes.add(
            f"Stations lie up to {stray:.3g} m off a straight line; projecting them shortens offsets by up "
            f"to {shortening:.3g} m.",
            doubt=bool(skew > _SKEW_DOUBTED or max(stray, shortening) > spacing / 2),
        )


def _check_one_line(stations: Stations, sideways: Array) -> None:
    """Refuse to stack the traces of parallel lines."""
    cell = stations.source * stations.receiver_x.size + stations.receiver
    order = np.argsort(cell, kind="stable")
    apart = np.abs(np.diff(sideways[order]))[np.diff(cell[order]) == 0].max(initial=0)
    if apart > stations.spacing > 0:
        raise FileFormatError(
            f"it is a 3D survey or several lines: traces at one position along the line lie {apart:.6g} m "
            "apart across it; extract one straight line"
        )


def _receiver_stations(positions: Array, neighbours: tuple[Array, Array], width: float) -> tuple[Array, Array]:
    """Join positions that lie within ``width``, unless one shot was recorded at two of them."""
    values, which = np.unique(positions, return_inverse=True)
    chain, first, last = _chains(values, width / 2)
    # A drifting streamer fills the line with positions. Such a chain is cut into equal bins.
    span = (values[last] - values[first])[chain]
    bins = np.ceil(span / (width or 1))
    place = np.minimum((values - values[first][chain]) * bins // np.where(span > 0, span, 1), bins - 1)
    opens = np.append(True, (np.diff(chain) != 0) | (np.diff(place) != 0))
    group, left, right = np.cumsum(opens), which[neighbours[0]], which[neighbours[1]]
    distinct = group[left][(group[left] == group[right]) & (left != right)]
    return _centres(values, which, opens | np.isin(group, distinct))


def _source_stations(positions: Array, width: float) -> tuple[Array, Array]:
    """Join positions that lie within ``width``, and ten times nearer to each other than to the next."""
    values, which = np.unique(positions, return_inverse=True)
    chain, first, last = _chains(values, width)
    gaps = np.concatenate([[np.inf], values[first[1:]] - values[last[:-1]], [np.inf]])
    tight = values[last] - values[first] <= np.minimum(width, np.minimum(gaps[:-1], gaps[1:]) / 10)
    return _centres(values, which, np.append(True, np.diff(chain) != 0) | ~tight[chain])


def _chains(values: Array, gap: float) -> tuple[Array, Array, Array]:
    """Runs of ascending values with no step above ``gap``: each value's run, and each run's two ends."""
    opens = np.append(True, np.diff(values) > gap)
    first = np.flatnonzero(opens)
    return np.cumsum(opens) - 1, first, np.append(first[1:], values.size) - 1


def _centres(values: Array, which: Array, opens: Array) -> tuple[Array, Array]:
    """The median position of each group of values, and each trace's group."""
    station = (np.cumsum(opens) - 1)[which]
    counts = np.bincount(station)
    return values[np.sort(which)[np.cumsum(counts) - counts // 2 - 1]], station


def _snapped(source_x: Array, receiver_x: Array, reach: float) -> Array:
    """Move each source to a receiver within ``reach``, unless another source is as near to it."""
    nearest = np.searchsorted((receiver_x[:-1] + receiver_x[1:]) / 2, source_x)
    close = np.abs(receiver_x[nearest] - source_x) <= reach
    alone = np.bincount(nearest[close], minlength=receiver_x.size)[nearest] == 1
    return np.where(close & alone, receiver_x[nearest], source_x)
