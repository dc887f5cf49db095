"""Datum statics from a model of the near surface."""

from dataclasses import dataclass, field
from warnings import warn

import numpy as np

from pylops_rom.arrays import Array, finite, positive
from pylops_rom.errors import InputError, RomWarning
from pylops_rom.survey.gathers import GatherSource
from pylops_rom.survey.line import MapLine
from pylops_rom.survey.model import VelocityModel, ground_of
from pylops_rom.survey.picks import Picks
from pylops_rom.survey.stations import StationTable
from pylops_rom.survey.topography import Topography
from pylops_rom.survey.vertical_rays import from_the_ground, time_to

_REPLACEMENT = (100.0, 9000.0)  # In m/s: from dry soil to the fastest rock.
_FURTHEST_DATUM = 5000.0  # Metres from the ground.
_SAME_VELOCITY = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class Statics:
    """The static corrections of a land line, as :func:`datum_statics` returns them.

    Each is in seconds, to be added to the times of a trace: that of its shot, and that of its receiver.

    Attributes
    ----------
    datum, replacement_velocity
        The elevation in metres that the stations are moved to, and the velocity in m/s between it and the ``base``.
    base
        The elevation of the base of what is replaced, along the line.
    is_shot, x, elevation, depth
        For each station, ``(n,)``: whether it is a shot or a receiver, its position, the ground's elevation, and its
        depth below the ground, in metres.
    datum_static
        What moves each station to the datum.
    residual_static
        What takes out the delay that its first breaks have beyond the model. NaN where that is not known.
    line
        Where the line lies on the map.

    Examples
    --------
    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[500.0, 500.0, 2000.0]], x=[0.0], z=[0.0, 10.0, 10.001])
    >>> statics = rom.datum_statics(model, replacement_velocity=2000.0)
    >>> statics.base.elevation.round(1).tolist(), statics.total.round(4).tolist()
    ([-10.0], [-0.015])
    """

    datum: float
    replacement_velocity: float
    base: Topography = field(repr=False)
    is_shot: Array = field(repr=False)
    x: Array = field(repr=False)
    elevation: Array = field(repr=False)
    depth: Array = field(repr=False)
    datum_static: Array = field(repr=False)
    residual_static: Array = field(repr=False)
    line: MapLine = field(repr=False)

    @property
    def total(self) -> Array:
        """The datum static and any residual one together, in seconds, ``(n,)``."""
        return self.datum_static + np.nan_to_num(self.residual_static)


def datum_statics(
    model: VelocityModel,
    survey: GatherSource | Picks | None = None,
    *,
    datum: float | None = None,
    replacement_velocity: float | None = None,
    base_depth: float | None = None,
) -> Statics:
    """Find the time shifts that move the shots and receivers of a land line to a level datum.

    The ground above a base is taken away, and the space from the base to the datum is filled with the replacement
    velocity. For a station at elevation E, over a base at elevation B, the static is
    ``(datum − B) / replacement_velocity − ∫ dz / v``, with the integral from B up to E.

    Parameters
    ----------
    model
        Usually from :func:`invert`. One that rests on first breaks brings its stations and their residual statics.
    survey
        Gathers or picks on the model's line, whose stations are wanted. By default the model's own, or if it has none,
        a receiver on the ground at each of its columns.
    datum
        An elevation in metres; by default that of the highest ground. Level ground is at elevation 0.
    replacement_velocity
        In m/s. By default it is the model's usual velocity at half its trusted depth, to two digits.
    base_depth
        The depth of the base below the ground, in metres. By default the base is where the model first reaches the
        replacement velocity, and no deeper than its usual trusted depth.

    Returns
    -------
    Statics
        In seconds, for each station. :func:`write_statics` writes them.

    Raises
    ------
    InputError
        If the line is marine, or a value is absurd for the model.

    Warns
    -----
    RomWarning
        If a datum is given for a model with no elevations, or the base lies below what can be trusted.

    Examples
    --------
    Ten metres at 500 m/s take 20 ms, and at 2000 m/s only 5 ms:

    >>> import pylops_rom as rom
    >>> model = rom.VelocityModel([[500.0, 500.0]], x=[0.0], z=[0.0, 50.0], datum=310.0, ground=[0.0])
    >>> rom.datum_statics(model, datum=310.0, replacement_velocity=2000.0, base_depth=10.0).total.round(4).tolist()
    [-0.015]
    """
    check_statics(survey, datum, replacement_velocity, base_depth)
    if getattr(getattr(model, "assessment", None), "physics", None) is not None and model.ground is None:
        raise InputError("datum statics are for land lines, and this model is of a marine one; leave them out")
    flat, heights = from_the_ground(model), model.topography or Topography(model.x, np.zeros(model.x.size))
    trusted = getattr(model, "trusted_depth", None)
    deepest = float(np.median(trusted - ground_of(model))) if trusted is not None and trusted.size else 0.0
    deepest = deepest or float(flat.z[-1])
    level = _checked_datum(datum, model, heights)
    velocity = replacement_velocity or float(f"{np.median(flat.sample(flat.x, [deepest / 2])):.2g}")
    if base_depth is None:
        thickness = np.minimum([_depth_of(velocity, flat.z, column) for column in flat.velocity], deepest)
    else:
        thickness = np.full(flat.x.size, float(base_depth))
        if base_depth > deepest:
            message = f"the base is {base_depth:g} m deep, and the model is known only down to about {deepest:.3g} m"
            warn(f"{message}; give a shallower one, or leave it out", RomWarning, stacklevel=2)
    base, stations = Topography(flat.x, heights.elevation - thickness), _stations(model, survey)
    elevation = np.where(np.isnan(stations.elevation) | (model.ground is None), heights(stations.x), stations.elevation)
    below = np.interp(stations.x, flat.x, thickness)
    removed = [
        time_to(bottom, flat.z, column) - time_to(top, flat.z, column)
        for top, bottom, column in zip(stations.depth, below, flat.sample(stations.x, flat.z), strict=True)
    ]
    return Statics(
        datum=level,
        replacement_velocity=float(velocity),
        base=base,
        is_shot=stations.is_shot,
        x=stations.x,
        elevation=elevation,
        depth=stations.depth,
        datum_static=(level - elevation + below) / velocity - removed,
        residual_static=-stations.delay,
        line=model.line,
    )


def check_statics(
    survey: GatherSource | Picks | None, datum: float | None, velocity: float | None, base_depth: float | None
) -> None:
    """Refuse what is absurd whatever the model."""
    if getattr(survey, "sea_floor", None) is not None:
        raise InputError("datum statics are for land lines, and this one has a sea floor; leave them out")
    if datum is not None:
        finite("datum= (--datum)", datum)
    if base_depth is not None and base_depth != 0:
        positive("base_depth= (--base-depth)", base_depth)
    if velocity is not None and not _REPLACEMENT[0] <= velocity <= _REPLACEMENT[1]:
        raise InputError(
            f"replacement_velocity= (--replacement-velocity) is {velocity:g}, and that of ground is from "
            f"{_REPLACEMENT[0]:g} to {_REPLACEMENT[1]:g} m/s; give it in m/s"
        )


def _checked_datum(datum: float | None, model: VelocityModel, heights: Topography) -> float:
    if datum is None:
        return model.datum or 0.0
    if abs(datum - heights.datum) > _FURTHEST_DATUM:
        raise InputError(
            f"datum= (--datum) is {datum:g} m, and the ground is at {heights.datum:.6g} m; give an elevation in metres"
        )
    if datum and model.ground is None:
        warn(
            f"the model has no elevations, so its ground was taken to be at 0 m, and the datum {abs(datum):g} m "
            f"{'above' if datum > 0 else 'below'} it; if that is wrong, give the datum's height over the ground",
            RomWarning,
            stacklevel=3,
        )
    return float(datum)


def _depth_of(velocity: float, z: Array, column: Array) -> float:
    """Where a column first reaches a velocity; infinite if it never does."""
    if not (reached := column >= velocity * (1 - _SAME_VELOCITY)).any():
        return np.inf
    across = slice(max(reached.argmax() - 1, 0), reached.argmax() + 1)
    return float(np.interp(velocity, column[across], z[across]))


def _stations(model: VelocityModel, survey: GatherSource | Picks | None) -> StationTable:
    own: StationTable | None = getattr(model, "stations", None)
    if survey is None:
        unknown = np.full(model.x.size, np.nan)
        return own or StationTable(np.zeros(model.x.size, bool), model.x, unknown, np.zeros(model.x.size), unknown)
    stations = StationTable.of(survey)
    if model.x.size > 1 and (stations.x.max() < model.x[0] or stations.x.min() > model.x[-1]):
        raise InputError(
            f"the model covers {model.line.name_range(model.x[0], model.x[-1])}, and none of the survey's stations; "
            "give the survey that it was made from"
        )
    return stations if own is None else stations.with_delays_of(own)
