"""Interval and RMS velocity against two-way time."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pylops_rom.arrays import Array, positive
from pylops_rom.errors import InputError
from pylops_rom.memory import require_memory
from pylops_rom.survey.line import MapLine
from pylops_rom.survey.model import VelocityModel, ground_of
from pylops_rom.survey.statics import Statics
from pylops_rom.survey.vertical_rays import from_the_ground, log_mean, node_times

_USUAL_INTERVAL = 0.004  # Seconds.
_INTERVALS = np.array([1, 2, 4, 5])


@dataclass(frozen=True, eq=False)
class TimeVelocity:
    """Velocity against two-way time, as :func:`velocity_in_time` returns it.

    Attributes
    ----------
    velocity
        The interval or RMS velocity in m/s, ``(nx, nt)``.
    x, time
        Position along the line in metres, and two-way time from 0 in seconds, ``(nx,)`` and ``(nt,)``.
    kind
        ``"interval"`` or ``"rms"``.
    line
        Where the line lies on the map.
    datum
        The elevation in metres from which time counts, or None if it counts from the surface.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> found = rom.velocity_in_time(rom.read_model("2000:2000@500"), "rms", interval=0.25)
    >>> found.time.tolist(), found.velocity.round().tolist()
    ([0.0, 0.25, 0.5], [[2000.0, 2000.0, 2000.0]])
    """

    velocity: Array = field(repr=False)
    x: Array = field(repr=False)
    time: Array = field(repr=False)
    kind: Literal["interval", "rms"]
    line: MapLine = field(default_factory=MapLine)
    datum: float | None = None


def velocity_in_time(
    model: VelocityModel,
    kind: Literal["interval", "rms"] = "interval",
    *,
    interval: float | None = None,
    statics: Statics | None = None,
) -> TimeVelocity:
    r"""Convert a model to interval or RMS velocity against vertical two-way time.

    Parameters
    ----------
    model
        Velocity in depth.
    kind
        ``"interval"`` for the vertical velocity at each time, or ``"rms"`` for :math:`\sqrt{\int_0^t v^2\,dt / t}`. In
        anisotropic rock the RMS is taken of the moveout velocity :math:`v \sqrt{1 + 2\delta}`, so that the result can
        be used for stacking.
    interval
        The sample interval in seconds. By default it is 4 ms, or a shorter round value if the two-way time through a
        cell is less than that.
    statics
        The result of :func:`datum_statics`. Time then counts from the datum, with the replacement velocity down to the
        base, as it does on traces to which those statics were applied. By default time counts from the ground or the
        sea surface.

    Returns
    -------
    TimeVelocity
        The velocity in m/s at the model's positions. The time axis runs to the latest two-way time of the model's
        bottom.

    References
    ----------
    Dix, C. H. (1955). Seismic velocities from surface measurements. Geophysics, 20, 68-86.

    Examples
    --------
    One second of water, and then one of rock at 2500 m/s:

    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[1500.0, 1500.0, 2500.0, 2500.0]], x=[0.0], z=[0.0, 750.0, 750.001, 2000.0])
    >>> rom.velocity_in_time(model, "rms", interval=1.0).velocity.round().tolist()
    [[1500.0, 1500.0, 2062.0]]
    """
    if kind not in ("interval", "rms"):
        raise InputError(f"kind must be 'interval' or 'rms', not {kind!r}")
    flat = from_the_ground(model)
    if flat.z.size == 1:
        raise InputError(
            "the model has no depth below the surface, so it cannot be converted to time; "
            "give a model with a range of depths, such as 1500:3000@2000"
        )
    shown = flat.velocity if kind == "interval" or flat.delta is None else flat.velocity * np.sqrt(1 + 2 * flat.delta)
    if statics is None:
        columns = [(2 * node_times(flat.z, v), own) for v, own in zip(flat.velocity, shown, strict=True)]
    else:
        base = statics.base(flat.x)
        depths, tops = (model.datum or 0.0) - ground_of(model) - base, statics.datum - base
        columns = [
            _replaced(flat.z, *own, statics.replacement_velocity)
            for own in zip(flat.velocity, shown, depths, tops, strict=True)
        ]
    crossing = 2 * float(np.median(np.diff(flat.z))) / flat.velocity.max()
    step = round_interval(min(crossing, _USUAL_INTERVAL)) if interval is None else positive("the time step", interval)
    if (last := max(times[-1] for times, _ in columns)) < step:
        raise InputError(
            f"the model ends at a two-way time of {last:.3g} s, which is less than the time step of {step:g} s; "
            "check the time step, and give that in seconds"
            + "; also give a datum above the model's bottom"
            * (statics is not None)
        )
    count = np.ceil(last / step - 1e-6) + 1
    require_memory(24 * flat.x.size * count, f"a time axis of {count:,.0f} samples", "give a longer time step")
    time, of_column = step * np.arange(count), _rms if kind == "rms" else _interval
    velocity = np.array([of_column(time, *column) for column in columns])
    return TimeVelocity(velocity, flat.x, time, kind, model.line, None if statics is None else statics.datum)


def round_interval(longest: float) -> float:
    """The largest sample interval of 1, 2, 4 or 5 times a power of ten seconds that does not exceed ``longest``."""
    sizes = _INTERVALS * 10.0 ** np.floor(np.log10(longest) + 1e-9)
    return float(f"{sizes[sizes <= longest * (1 + 1e-8)].max():.1g}")


def _replaced(z: Array, velocity: Array, shown: Array, base: float, fill: float, filling: float) -> tuple[Array, Array]:
    """The two-way times and values of a column whose top ``base`` metres are replaced.

    The replacement is ``fill`` metres thick, and has a velocity of ``filling`` m/s.
    """
    nodes = np.append(base, z[z > base])
    times = 2 * (fill / filling + node_times(nodes, np.interp(nodes, z, velocity)))
    values = np.interp(nodes, z, shown)
    return (np.append([0.0, times[0]], times), np.append([filling, filling], values)) if fill > 0 else (times, values)


def _interval(time: Array, nodes: Array, values: Array) -> Array:
    """The interval velocity at each ``time``. A velocity that is linear in depth is exponential in time."""
    return np.exp(np.interp(time, nodes, np.log(values)))


def _rms(time: Array, nodes: Array, values: Array) -> Array:
    own = nodes > 0
    order = np.argsort(points := np.append(time, nodes[own]), kind="stable")
    squares = np.append(_interval(time, nodes, values), values[own])[order] ** 2
    integral = np.empty(points.size)
    integral[order] = np.append(0.0, np.cumsum(np.diff(points[order]) * log_mean(squares[:-1], squares[1:])))
    return np.sqrt(np.append(squares[0], integral[1 : time.size] / time[1:]))
