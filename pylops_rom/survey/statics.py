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

    The statics are in seconds. To correct a trace, add the static of its shot and that of its receiver to its times.

    Attributes
    ----------
    datum, replacement_velocity
        The elevation in metres that the stations are moved to, and the velocity in m/s between the datum and ``base``.
    base
        The elevation along the line of the base of the layer that is replaced.
    is_shot, x, elevation, depth
        For each station, ``(n,)``: whether it is a shot or a receiver, its position, the elevation of the ground, and
        the station's depth below the ground. Lengths are in metres.
    datum_static
        The time shift that moves each station to the datum.
    residual_static
        The time shift that removes the delay of a station's first breaks that the model does not explain. It is NaN
        where that delay is not known.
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
        """The datum static plus the residual static where that is known, in seconds, ``(n,)``."""
        return self.datum_static + np.nan_to_num(self.residual_static)


def datum_statics(
    model: VelocityModel,
    survey: GatherSource | Picks | None = None,
    *,
    datum: float | None = None,
    replacement_velocity: float | None = None,
    base_depth: float | None = None,
) -> Statics:
    r"""Find the time shifts that move the shots and receivers of a land line to a level datum.

    The ground above a base is removed, and the space from the base to the datum is filled with the replacement
    velocity :math:`v_r`. For a station at elevation :math:`E`, a base at :math:`B` and a datum at :math:`D`, the
    static is

    .. math::

        \frac{D - B}{v_r} - \int_B^E \frac{dz}{v}.

    Parameters
    ----------
    model
        The velocity of the near surface, usually from :func:`invert`. A model that rests on first breaks includes its
        stations and their residual statics.
    survey
        Gathers or picks on the model's line, whose stations get the statics. By default the model's own stations are
        used. If it has none, a receiver is placed on the ground at each of its columns.
    datum
        The elevation of the datum in metres, by default that of the highest ground. Level ground is at elevation 0.
    replacement_velocity
        In m/s. By default it is the model's median velocity at half its median trusted depth, rounded to two digits.
        For a model with no trusted depth, the depth of its bottom is used.
    base_depth
        The depth of the base below the ground, in metres. By default the base is where the model first reaches the
        replacement velocity, but no deeper than the median trusted depth.

    Returns
    -------
    Statics
        The statics of each station in seconds. :func:`write_statics` writes them to a file.

    Raises
    ------
    InputError
        If the line is marine, a value is far outside its plausible range, or the model covers none of the stations.

    Warns
    -----
    RomWarning
        If a datum is given for a model with no elevations, or the base lies below the trusted depth.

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
        raise InputError("datum statics are for land lines, but this model is of a marine line; leave out the statics")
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
            message = f"the base is {base_depth:g} m deep, but the model is known only down to about {deepest:.3g} m"
            warn(f"{message}; give a shallower base, or leave it to the default", RomWarning, stacklevel=2)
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
    """Refuse a marine survey, and arguments that could not suit any model."""
    if getattr(survey, "sea_floor", None) is not None:
        raise InputError("datum statics are for land lines, but this line has a sea floor; leave out the statics")
    if datum is not None:
        finite("datum= (--datum)", datum)
    if base_depth is not None and base_depth != 0:
        positive("base_depth= (--base-depth)", base_depth)
    if velocity is not None and not _REPLACEMENT[0] <= velocity <= _REPLACEMENT[1]:
        raise InputError(
            f"replacement_velocity= (--replacement-velocity) is {velocity:g}, but the velocity of ground is from "
            f"{_REPLACEMENT[0]:g} to {_REPLACEMENT[1]:g} m/s; give it in m/s"
        )


def _checked_datum(datum: float | None, model: VelocityModel, heights: Topography) -> float:
    if datum is None:
        return model.datum or 0.0
    if abs(datum - heights.datum) > _FURTHEST_DATUM:
        raise InputError(
            f"datum= (--datum) is {datum:g} m, but the ground is at {heights.datum:.6g} m, over {_FURTHEST_DATUM:g} m "
            "away; give the datum as an elevation in metres"
        )
    if datum and model.ground is None:
        warn(
            f"the model has no elevations, so its ground was taken to be at 0 m, which puts the datum "
            f"{abs(datum):g} m {'above' if datum > 0 else 'below'} the ground; if that is wrong, give the datum as a "
            "height above the ground",
            RomWarning,
            stacklevel=3,
        )
    return float(datum)


def _depth_of(velocity: float, z: Array, column: Array) -> float:
    """The depth at which a column first reaches ``velocity``, or infinity if it never does."""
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
            f"the model covers {model.line.name_range(model.x[0], model.x[-1])}, but none of the survey's stations "
            "lies there; give the survey that the model was made from"
        )
    return stations if own is None else stations.with_delays_of(own)
