"""First-break times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, finite
from pylops_rom.errors import InputError
from pylops_rom.survey.gathers import GatherSource, line_of
from pylops_rom.survey.geometry import sensor_depths
from pylops_rom.survey.line import MapLine
from pylops_rom.survey.placing import Measure, readings_of
from pylops_rom.survey.topography import Topography

#: Positions within this fraction of the station interval are one station, since other programs round them.
SAME_STATION = 0.3
_COLUMNS = ("source_x", "receiver_x", "time", "uncertainty", "delay", "source_z", "receiver_z")


@dataclass(frozen=True, eq=False, init=False)
class Picks:
    """The first-break picks of a 2D line, with one entry for each picked trace, in any order.

    Parameters
    ----------
    source_x, receiver_x
        Positions along the line in metres, ``(n,)`` for n picks.
    time
        Seconds from the shot to the first break, ``(n,)``.
    uncertainty
        One standard deviation in seconds: one value for all picks, or one for each. Zero, the default, means that it is
        not known.
    delay
        The seconds to add to ``time`` to get the time of the first break on its record. This is the wavelet's delay
        plus the error of the shot's trigger. Give one value for all picks, or one for each.
    source_z, receiver_z
        Depths below the ground in metres: one depth for all picks, or one for each.
    topography
        The elevation of the ground, if it is not level.
    line
        Where the line lies on the map.
    notes
        What was found and done in picking or reading them, one sentence each.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> picks = rom.Picks([0.0, 0.0], [10.0, 20.0], [0.02, 0.03], uncertainty=0.001)
    >>> len(picks), picks.offset.tolist()
    (2, [10.0, 20.0])
    """

    source_x: Array = field(repr=False)
    receiver_x: Array = field(repr=False)
    time: Array = field(repr=False)
    uncertainty: Array = field(repr=False)
    delay: Array = field(repr=False)
    source_z: Array = field(repr=False)
    receiver_z: Array = field(repr=False)
    topography: Topography | None
    line: MapLine
    notes: tuple[str, ...]

    def __init__(
        self,
        source_x: ArrayLike,
        receiver_x: ArrayLike,
        time: ArrayLike,
        *,
        uncertainty: ArrayLike = 0.0,
        delay: ArrayLike = 0.0,
        source_z: ArrayLike = 0.0,
        receiver_z: ArrayLike = 0.0,
        topography: Topography | None = None,
        line: MapLine | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        given = {"source_x": source_x, "receiver_x": receiver_x, "time": time}
        columns = {name: finite(name, values) for name, values in given.items()}
        shapes = [column.shape for column in columns.values()]
        if len(set(shapes)) > 1 or len(shapes[0]) != 1:
            raise InputError(f"source_x, receiver_x and time must be vectors of one length, but have shapes {shapes}")
        for name, given_times in ("uncertainty", uncertainty), ("delay", delay):
            if (times := finite(name, given_times)).shape not in ((), shapes[0]):
                raise InputError(
                    f"{name} has shape {times.shape}; give one time for all picks, "
                    f"or one for each of the {shapes[0][0]}"
                )
            columns[name] = np.broadcast_to(times, shapes[0]).copy()
        if (columns["uncertainty"] < 0).any():
            raise InputError(f"uncertainty cannot be {columns['uncertainty'].min():g} s; give 0 if it is not known")
        vars(self).update(
            columns,
            source_z=sensor_depths("source_z", source_z, shapes[0][0]),
            receiver_z=sensor_depths("receiver_z", receiver_z, shapes[0][0]),
            topography=topography,
            line=(line or MapLine()).over([columns["source_x"], columns["receiver_x"]]),
            notes=tuple(notes),
        )

    def __len__(self) -> int:
        return self.time.size

    @property
    def offset(self) -> Array:
        """The signed offset of each pick in metres: the receiver's position minus the source's."""
        return self.receiver_x - self.source_x

    @property
    def distance(self) -> Array:
        """The straight-line distance in metres from each source to its receiver."""
        down = self.receiver_z - self.source_z
        if self.topography is not None:
            down = down + self.topography(self.source_x) - self.topography(self.receiver_x)
        return np.hypot(self.offset, down)

    @property
    def extent(self) -> tuple[float, float]:
        """The first and the last position of any source or receiver, in metres."""
        stations = np.append(self.source_x, self.receiver_x)
        return float(stations.min()), float(stations.max())

    @property
    def spacing(self) -> float:
        """The median trace interval in metres, in shot gathers or in receiver gathers, whichever is smaller."""
        steps = [np.inf]
        for gather, along in (self.source_x, self.receiver_x), (self.receiver_x, self.source_x):
            order = np.lexsort((along, gather))
            apart = np.diff(along[order])[np.diff(gather[order]) == 0]
            steps += [float(np.median(apart[apart > 0]))] if (apart > 0).any() else []
        return min(steps) if len(steps) > 1 else float(np.median(self.distance))

    @property
    def shot(self) -> Array:
        """The index of each pick's shot, counted from 0 along the line."""
        return np.unique(self.source_x, return_inverse=True)[1]

    @property
    def receiver(self) -> Array:
        """The index of each pick's receiver, counted from 0 along the line."""
        return np.unique(self.receiver_x, return_inverse=True)[1]

    def with_times(self, time: ArrayLike, *, uncertainty: ArrayLike = 0.0, delay: ArrayLike = 0.0) -> "Picks":
        """Picks of the same sources and receivers, with other times in seconds, ``(n,)``.

        ``uncertainty`` and ``delay``, in seconds, are replaced too. They become zero unless they are given.
        """
        return replace(self, time=time, uncertainty=uncertainty, delay=delay)  # type: ignore[arg-type]

    def select(self, kept: Array) -> "Picks":
        """The picks that are chosen by a mask, ``(n,)``, or by an array of indices."""
        columns = {name: getattr(self, name)[kept] for name in _COLUMNS}
        return Picks(**columns, topography=self.topography, line=self.line, notes=self.notes)


def picks_on_line(picks: Picks, line: MapLine) -> Picks:
    """Convert picks that have map coordinates to positions on a survey's ``line``. Other picks are left as they are.

    Two fits of the same line differ slightly in angle. Far from the map's origin, that shifts positions by many
    stations.
    """
    if picks.line in (line, MapLine()) or abs(np.cos(picks.line.angle - line.angle)) < 0.9:
        return picks
    return _moved(picks, lambda x: line.position(*picks.line.to_map(x)), line)


def picks_on_survey(picks: Picks, source: GatherSource) -> Picks:
    """Convert picks to the positions of some gathers, from map coordinates, positions, distances or eastings.

    Without map coordinates, the measure that is used is the one that puts the most picked shots at shots of the
    gathers.
    """
    line = line_of(source)
    if picks.line != MapLine() or not line.origin:
        return picks_on_line(picks, line)
    shots, own = np.unique(picks.source_x), source.source_x

    def fit(measure: Measure) -> tuple[int, float]:
        x = readings_of(shots, line)[measure]
        apart = np.abs(own[np.searchsorted((own[:-1] + own[1:]) / 2, x)] - x)
        return -int(np.sum(apart <= SAME_STATION * picks.spacing)), float(apart.mean())

    best = min(readings_of(shots, line), key=fit)
    return _moved(picks, lambda x: readings_of(x, line)[best], line)


def _moved(picks: Picks, moved: Callable[[Array], Array], line: MapLine) -> Picks:
    ground = picks.topography and Topography.through(moved(picks.topography.x), picks.topography.elevation)
    return replace(
        picks, source_x=moved(picks.source_x), receiver_x=moved(picks.receiver_x), topography=ground, line=line
    )


def joined_picks(parts: Sequence[Picks]) -> Picks:
    """The picks of several parts of one line, one after another."""
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _COLUMNS}
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    return Picks(**columns, topography=parts[0].topography, line=parts[0].line, notes=notes)
