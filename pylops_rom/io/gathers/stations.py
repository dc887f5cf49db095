"""From the coordinates of each trace to the source and receiver stations of a straight line."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.errors import FileFormatError
from pylops_rom.io.formats.columns import distinct, parts_of, ranked
from pylops_rom.io.formats.map_fit import across, along, check_narrow, describe, fit_line, lies_on, line_at
from pylops_rom.io.reading import Notes, counted, option
from pylops_rom.survey import MapLine

# Fractions of the receiver spacing.
_RECEIVER_JITTER = 0.1
_SOURCE_JITTER = 0.02
# The RMS crossline offset divided by the RMS inline offset. At 0.2, projected offsets are 2 % short.
_SKEW_DOUBTED, _SKEW_REFUSED = 0.05, 0.2
_FEATHERED, _BENT = (0.01, 0.7), 0.06  # The range of that ratio for a feathered cable, and its most bend in radians.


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

    def cells(self) -> Array:
        """A number for each trace's pair of stations."""
        return self.source.astype(np.int64) * self.receiver_x.size + self.receiver

    @cached_property
    def has_repeats(self) -> bool:
        """Whether any traces share both their stations."""
        return distinct(self.cells()).size < self.source.size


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
    origin: float | None = None,
) -> Stations:
    """Place traces, given the map points X + iY of their sources and receivers.

    ``precision`` is the step to which the coordinates are rounded. ``known`` is the line that is stated in a file from
    this package: if the coordinates still lie on it, they are taken as they are. ``angle`` fixes the line's direction,
    which is otherwise fitted. ``origin`` fixes the zero of distances, which is otherwise the first station.
    """
    if known is not None and lies_on(known, sources, precision) and lies_on(known, receivers, precision):
        source_x, source = ranked(along(known, sources))
        receiver_x, receiver = ranked(along(known, receivers))
        known = known if known.origin else from_origin(known, origin, source_x, receiver_x)
        return Stations(source_x, receiver_x, source, receiver, known, _median_step(np.diff(receiver_x)))

    receivers = _behind_the_source(sources, receivers, precision, notes)
    line = fit_line(sources, receivers, precision=precision) if angle is None else line_at(angle, sources, receivers)
    receiver_at = along(line, receivers)
    line = from_origin(line, origin, along(line, distinct(sources)), receiver_at)
    neighbours = _neighbours(ranked(sources)[1], receiver_at)
    spacing, sideways = _steps(line, receivers, neighbours, precision)
    spacing = spacing or _median_step(np.diff(distinct(receiver_at)))
    _check_straight(line, sources, receivers, sideways, spacing, precision, notes)

    receiver_x, receiver = _receiver_stations(receiver_at, neighbours, _RECEIVER_JITTER * spacing)
    off_station = receiver_at - receiver_x[receiver]
    del neighbours, receiver_at
    source_x, source = _source_stations(along(line, sources), _SOURCE_JITTER * spacing)
    jitter = float(np.abs(off_station).max())
    # A source joins a receiver's station only as far as the coordinates show themselves to be uncertain.
    rounding = 0.0 if line.angle in (0, np.pi / 2) else 1.5 * precision
    scatter = min(max(2 * jitter, float(np.ptp(across(line, receivers)))), _RECEIVER_JITTER * spacing / 2)
    if _median_step(np.diff(receiver_x)) < spacing / 2:
        # A moving spread leaves a receiver's position near every source, by chance.
        scatter = 0.0
    reach = min(max(scatter, rounding, 1e-9 * spacing), _RECEIVER_JITTER * spacing)
    source_x = _snapped(source_x, receiver_x, reach)
    _note_moves("receiver", np.abs(off_station), spacing, notes)
    _note_moves("source", np.abs(along(line, sources) - source_x[source]), spacing, notes)
    off_station = off_station.astype(np.float32)
    off_station[np.abs(off_station) <= 1e-6 * spacing] = 0
    stations = Stations(source_x, receiver_x, source, receiver, line, spacing, off_station)
    _check_one_line(stations, across(line, receivers))
    return stations


def from_origin(line: MapLine, origin: float | None, *positions: Array) -> MapLine:
    """The line with an ``origin``, or else with one that suits some groups of positions."""
    return replace(line, origin=origin).over([[x.min(), x.max()] for x in positions])


def _note_moves(name: str, moves: Array, spacing: float, notes: Notes) -> None:
    if moved := np.count_nonzero(moves > 1e-6 * spacing):
        notes.add(
            f"Moved the {name} of {counted(moved, 'trace')} by up to {moves.max():.3g} m, "
            "to merge nearly equal positions into one station."
        )


def _neighbours(shot: Array, position: Array) -> tuple[Array, Array]:
    """The pairs of traces that follow each other along the line in one shot."""
    order = np.lexsort((position, shot)).astype(np.int32)
    same_shot = np.diff(shot[order]) == 0
    return order[:-1][same_shot], order[1:][same_shot]


def _steps(line: MapLine, receivers: Array, neighbours: tuple[Array, Array], precision: float) -> tuple[float, float]:
    """The usual distance between neighbouring receivers, and the share of those steps that go across the line."""
    direction, lengths, sideways = MapLine(line.angle), np.empty(neighbours[0].size), 0
    for part in parts_of(lengths.size):
        steps = receivers[neighbours[1][part]] - receivers[neighbours[0][part]]
        lengths[part] = np.abs(steps)
        sideways += int(np.sum(np.abs(across(direction, steps)) > np.abs(along(direction, steps)) + precision))
    return _median_step(lengths), sideways / max(1, int(np.count_nonzero(lengths)))


def _offsets(angle: float, sources: Array, receivers: Array) -> tuple[Array, Array]:
    """The parts of each trace's offset along a direction and across it."""
    inline, crossline = np.empty(sources.size), np.empty(sources.size)
    for part in parts_of(sources.size):
        offsets = receivers[part] - sources[part]
        inline[part], crossline[part] = along(MapLine(angle), offsets), across(MapLine(angle), offsets)
    return inline, crossline


def _behind_the_source(sources: Array, receivers: Array, precision: float, notes: Notes) -> Array:
    """The receivers of a cable that a current has swung aside, put on the shots' line at their true offsets."""
    shots = distinct(sources)
    if shots.size < 3:
        return receivers
    track = fit_line(shots, precision=precision)
    inline, crossline = _offsets(track.angle, sources, receivers)
    is_towed, side = (inline > 0).all() or (inline < 0).all(), np.sign(inline[0])
    skew = np.linalg.norm(crossline) / (np.linalg.norm(inline) or np.inf)
    is_straight = np.ptp(across(track, shots)) <= _SKEW_DOUBTED * np.ptp(along(track, shots))
    if not (is_towed and is_straight and _FEATHERED[0] < skew < _FEATHERED[1]):
        return receivers
    # One cable has one direction in each shot, and several fan out.
    angle = np.arctan2(crossline, np.abs(inline))
    del inline, crossline
    shot, distance = ranked(sources)[1], np.abs(receivers - sources)
    mean = np.bincount(shot, angle * distance**2) / np.maximum(np.bincount(shot, distance**2), 1e-300)
    if np.linalg.norm(distance * (angle - mean[shot])) >= _BENT * np.linalg.norm(distance):
        return receivers
    notes.add(
        f"The cable is feathered by up to {np.degrees(np.abs(mean).max()):.2g}°; "
        "its receivers were put on the shot line at their true offsets. Any crossline dip will bias the model.",
        doubt=bool(skew > _SKEW_REFUSED),
    )
    return sources + distance * (side * np.exp(1j * track.angle))


def _median_step(steps: Array) -> float:
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def _check_straight(
    line: MapLine,
    sources: Array,
    receivers: Array,
    sideways: float,
    spacing: float,
    precision: float,
    notes: Notes,
) -> None:
    check_narrow(line, receivers, "receivers", precision, "positions")
    inline, crossline = (np.abs(part, out=part) for part in _offsets(line.angle, sources, receivers))
    skew = float(np.linalg.norm(crossline) / (np.linalg.norm(inline) or np.inf))
    if skew > _SKEW_REFUSED or sideways > 0.25:
        raise FileFormatError(
            f"this is a 3D survey or a very crooked line: receivers lie up to {crossline.max():.6g} m to the side of "
            f"their source, at offsets up to {inline.max():.6g} m; extract one straight line, or give "
            f"{option('positions')}"
        )
    if line.angle:
        notes.add(describe(line))
    stray = max(np.abs(across(line, points)).max() for points in (sources, receivers))
    if stray > 1e-3 * spacing and stray > 0:
        shortening = (np.hypot(inline, crossline) - inline).max()
        # A boat wanders by more than the step between channels, and by little against the nearest offset.
        harmless = max(spacing / 2, _SKEW_REFUSED * inline.min())
        notes.add(
            f"Stations lie up to {stray:.3g} m off a straight line; projecting them shortens offsets by up "
            f"to {shortening:.3g} m.",
            doubt=bool(skew > _SKEW_DOUBTED or shortening > spacing / 2 or stray > harmless),
        )


def _check_one_line(stations: Stations, sideways: Array) -> None:
    """Refuse to stack the traces of parallel lines."""
    if not stations.has_repeats:
        return
    cell = stations.cells()
    order = np.argsort(cell, kind="stable")
    apart = np.abs(np.diff(sideways[order]))[np.diff(cell[order]) == 0].max(initial=0)
    if apart > stations.spacing > 0:
        raise FileFormatError(
            "this is a 3D survey or several lines: "
            f"traces at the same position along the line lie {apart:.6g} m apart across it; extract one straight line"
        )


def _receiver_stations(positions: Array, neighbours: tuple[Array, Array], width: float) -> tuple[Array, Array]:
    """Join positions that lie within ``width``, unless one shot was recorded at two of them."""
    values, which = ranked(positions)
    opens = _bins(values, width)
    group, shared = np.cumsum(opens, dtype=np.int32), np.zeros(np.count_nonzero(opens) + 1, bool)
    for part in parts_of(neighbours[0].size):
        left, right = which[neighbours[0][part]], which[neighbours[1][part]]
        shared[group[left][(group[left] == group[right]) & (left != right)]] = True
    return _centres(values, which, opens | shared[group])


def _bins(values: Array, width: float) -> Array:
    """Which of some ascending positions begin a bin of at most ``width``."""
    chain, first, last = _chains(values, width / 2)
    place = np.empty(values.size, np.float32)
    for part in parts_of(values.size):
        # A drifting streamer fills the line with positions. Such a chain is cut into equal bins.
        start = values[first[chain[part]]]
        span = values[last[chain[part]]] - start
        bins = np.ceil(span / (width or 1))
        place[part] = np.minimum((values[part] - start) * bins // np.where(span > 0, span, 1), bins - 1)
    return np.append(True, (chain[1:] != chain[:-1]) | (place[1:] != place[:-1]))


def _source_stations(positions: Array, width: float) -> tuple[Array, Array]:
    """Join positions that lie within ``width``, and ten times nearer to each other than to the next."""
    values, which = ranked(positions)
    chain, first, last = _chains(values, width)
    gaps = np.concatenate([[np.inf], values[first[1:]] - values[last[:-1]], [np.inf]])
    tight = values[last] - values[first] <= np.minimum(width, np.minimum(gaps[:-1], gaps[1:]) / 10)
    return _centres(values, which, np.append(True, np.diff(chain) != 0) | ~tight[chain])


def _chains(values: Array, gap: float) -> tuple[Array, Array, Array]:
    """Runs of ascending values with no step above ``gap``: each value's run, and each run's two ends."""
    opens = np.append(True, np.diff(values) > gap)
    first = np.flatnonzero(opens)
    return np.cumsum(opens, dtype=np.int32) - 1, first, np.append(first[1:], values.size) - 1


def _centres(values: Array, which: Array, opens: Array) -> tuple[Array, Array]:
    """The median position of each group of values, and each trace's group."""
    station = (np.cumsum(opens, dtype=np.int32) - 1)[which]
    counts = np.bincount(station)
    return values[np.sort(which)[np.cumsum(counts) - counts // 2 - 1]], station


def _snapped(source_x: Array, receiver_x: Array, reach: float) -> Array:
    """Move each source to a receiver within ``reach``, unless another source is as near to it."""
    nearest = np.searchsorted((receiver_x[:-1] + receiver_x[1:]) / 2, source_x)
    close = np.abs(receiver_x[nearest] - source_x) <= reach
    alone = np.bincount(nearest[close], minlength=receiver_x.size)[nearest] == 1
    return np.where(close & alone, receiver_x[nearest], source_x)
