"""Recorded traces: shot gathers and zero-offset sections."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, even_axis, finite, step_of
from pylops_rom.errors import InputError
from pylops_rom.survey.geometry import Geometry
from pylops_rom.survey.line import MapLine
from pylops_rom.survey.sea_floor import SeaFloor
from pylops_rom.survey.topography import Topography


@dataclass(frozen=True, eq=False, init=False)
class Gathers(Geometry):
    """The shot gathers of a 2D line, with their geometry.

    Parameters
    ----------
    data
        Pressure, ``(ns, nr, nt)``, at any scale. float32 is kept; other types become float64.
    time
        Evenly spaced times of the samples in seconds, ``(nt,)``.
    source_x, receiver_x, source_z, receiver_z
        Positions and depths in metres, as for :class:`Geometry`.
    live
        ``(ns, nr)``, False where a trace is missing or dead. A trace that is all zero, or holds a NaN or an infinity,
        is never live. The samples of a trace that is not live are set to zero.
    line
        Where the line lies on the map. Models made from the gathers keep it.
    notes
        What was found and done in reading the file, one sentence each.
    topography
        The elevation of the ground, if it is not level. The depths of sources and receivers are below the ground.
    sea_floor
        The depth of the water, if it is known.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> gathers = rom.Gathers([[[0, 1, 0], [0, 0, 0]]], [0.0, 0.004, 0.008], [0.0], [25.0, 50.0])
    >>> gathers.live.tolist()
    [[True, False]]
    """

    data: Array = field(repr=False)
    time: Array = field(repr=False)
    line: MapLine
    notes: tuple[str, ...]
    topography: Topography | None
    sea_floor: SeaFloor | None

    def __init__(
        self,
        data: ArrayLike,
        time: ArrayLike,
        source_x: ArrayLike,
        receiver_x: ArrayLike | None = None,
        *,
        source_z: ArrayLike = 0.0,
        receiver_z: ArrayLike = 0.0,
        live: ArrayLike | None = None,
        line: MapLine | None = None,
        notes: Sequence[str] = (),
        topography: Topography | None = None,
        sea_floor: SeaFloor | None = None,
    ) -> None:
        super().__init__(source_x, receiver_x, source_z=source_z, receiver_z=receiver_z, live=live)
        axis, traces = even_axis("time", time), np.asarray(data)
        if traces.dtype.kind not in "fiu":
            raise InputError(f"data must hold real numbers, not {traces.dtype}")
        if traces.dtype != np.float32:
            traces = traces.astype(float, copy=False)
        expected = (*self.live.shape, axis.size)
        if traces.shape != expected:
            raise InputError(f"data has shape {traces.shape}, but the sources, receivers and times make {expected}")
        largest = np.maximum(traces.max(axis=-1), -traces.min(axis=-1))
        usable = self.live & np.isfinite(largest) & (largest > 0)
        if (largest[~usable] != 0).any():
            traces = np.where(usable[..., None], traces, 0)
        vars(self).update(data=traces, time=axis, live=usable, notes=tuple(notes))
        vars(self).update(line=(line or MapLine()).over(self.extent), topography=topography, sea_floor=sea_floor)

    @property
    def interval(self) -> float:
        """The sample interval in seconds."""
        return step_of(self.time)

    @property
    def geometry(self) -> Geometry:
        """The geometry alone, without the traces."""
        return Geometry(
            self.source_x, self.receiver_x, source_z=self.source_z, receiver_z=self.receiver_z, live=self.live
        )

    def with_live(self, live: ArrayLike) -> "Gathers":
        """The same gathers with another mask of live traces, ``(ns, nr)``, for instance to kill bad traces.

        A trace that was not live has already been set to zero, so it stays dead.
        """
        return Gathers.on(
            self,
            self.data,
            self.time,
            live=live,
            line=self.line,
            notes=self.notes,
            topography=self.topography,
            sea_floor=self.sea_floor,
        )

    @classmethod
    def on(
        cls,
        geometry: Geometry,
        data: ArrayLike,
        time: ArrayLike,
        *,
        live: ArrayLike | None = None,
        line: MapLine | None = None,
        notes: Sequence[str] = (),
        topography: Topography | None = None,
        sea_floor: SeaFloor | None = None,
    ) -> "Gathers":
        """Gathers of ``data``, ``(ns, nr, nt)``, recorded with ``geometry`` at ``time`` in seconds.

        ``live`` defaults to ``geometry.live``. The other arguments are as for :class:`Gathers`.
        """
        return cls(
            data,
            time,
            geometry.source_x,
            geometry.receiver_x,
            source_z=geometry.source_z,
            receiver_z=geometry.receiver_z,
            live=geometry.live if live is None else live,
            line=line,
            notes=notes,
            topography=topography,
            sea_floor=sea_floor,
        )

    def select(self, sources: Array, receivers: Array) -> "Gathers":
        """The gathers of the chosen sources and receivers.

        Give two masks, ``(ns,)`` and ``(nr,)``, or two arrays of ascending indices.
        """
        pairs = np.ix_(sources, receivers)
        return Gathers(
            self.data[pairs],
            self.time,
            self.source_x[sources],
            self.receiver_x[receivers],
            source_z=self.source_z[sources],
            receiver_z=self.receiver_z[receivers],
            live=self.live[pairs],
            line=self.line,
            notes=self.notes,
            topography=self.topography,
            sea_floor=self.sea_floor,
        )

    def window(self, first: float, last: float) -> "Gathers":
        """The gathers of the traces whose source and receiver both lie between ``first`` and ``last`` metres."""
        sources = (self.source_x >= first) & (self.source_x <= last)
        receivers = (self.receiver_x >= first) & (self.receiver_x <= last)
        if not (sources.any() and receivers.any()):
            raise empty_window(self.line, first, last)
        return self if sources.all() and receivers.all() else self.select(sources, receivers)


class GatherSource(Protocol):
    """Any object that supplies gathers for one part of a line at a time, from memory or from files.

    :class:`Gathers` and :class:`GatherFiles` follow this protocol, and so does any object with the members below. The
    object may also have a ``topography`` and a ``sea_floor``.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> def live_traces(source: rom.GatherSource, first: float, last: float) -> int:
    ...     return int(source.window(first, last).live.sum())
    >>> gathers = rom.Gathers(np.ones((3, 3, 2)), [0.0, 0.004], [0.0, 50.0, 100.0])
    >>> live_traces(gathers, 0.0, 60.0)
    4
    """

    @property
    def source_x(self) -> Array:
        """Ascending source positions in metres."""

    @property
    def receiver_x(self) -> Array:
        """Ascending receiver positions in metres."""

    @property
    def time(self) -> Array:
        """Times of the samples in seconds."""

    @property
    def line(self) -> MapLine:
        """Where the line lies on the map."""

    def window(self, first: float, last: float) -> Gathers:
        """The gathers of the traces whose source and receiver both lie between ``first`` and ``last`` metres."""


@dataclass(frozen=True, eq=False)
class Section:
    """A zero-offset section: one trace at each position.

    Parameters
    ----------
    data
        The traces, ``(nx, nt)``, at any scale. A dead trace is all zero.
    time
        Evenly spaced times of the samples in seconds, ``(nt,)``.
    x
        Position of each trace along the line in metres, ``(nx,)``, in the order of the traces.
    line
        Where the line lies on the map.
    notes
        What was found and done in reading the file, one sentence each.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> time = 0.004 * np.arange(100)
    >>> echoes = [rom.ricker_wavelet(25.0, centre=arrival)(time) for arrival in (0.2, 0.24)]
    >>> section = rom.Section(echoes, time, x=[0.0, 12.5])
    >>> section.time[section.data.argmax(axis=1)].round(3).tolist()
    [0.2, 0.24]
    """

    data: Array = field(repr=False)
    time: Array = field(repr=False)
    x: Array = field(repr=False)
    line: MapLine = field(default_factory=MapLine)
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        vars(self).update(data=finite("data", self.data), time=even_axis("time", self.time), x=finite("x", self.x))
        if self.data.shape != (self.x.size, self.time.size):
            raise InputError(f"data has shape {self.data.shape}, but x and time make {(self.x.size, self.time.size)}")
        vars(self).update(line=self.line.over(self.x))


def empty_window(line: MapLine, first: float, last: float) -> InputError:
    """The error for a window that holds no trace."""
    return InputError(
        f"no trace has both its source and its receiver between {line.name(first)} and {line.name(last)}; "
        "choose a wider range"
    )


def require_gathers(gathers: object) -> None:
    """Refuse what is plainly not gathers, such as the name of their file or a bare array."""
    if not hasattr(gathers, "source_x"):
        raise InputError(
            f"gathers must be shot gathers with their positions, not a {type(gathers).__name__}; read a file with "
            "read_gathers or open_gathers, or put an array in Gathers"
        )


def extent_of(source: GatherSource) -> tuple[float, float]:
    """The first and last position of any source or receiver."""
    ends = np.concatenate([source.source_x[[0, -1]], source.receiver_x[[0, -1]]])
    return float(ends.min()), float(ends.max())


def line_of(source: GatherSource) -> MapLine:
    """The line of ``source``, with an origin for its distances even if a user's own source has not set one."""
    return source.line.over(extent_of(source))


def topography_of(source: GatherSource) -> Topography | None:
    """The topography of ``source``, or None. A user's own source need not have this attribute."""
    return getattr(source, "topography", None)


def sea_floor_of(source: GatherSource) -> SeaFloor | None:
    """The sea floor of ``source``, or None. A user's own source need not have this attribute."""
    return getattr(source, "sea_floor", None)
