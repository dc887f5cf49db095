"""Reading and checking the arguments that steer an inversion."""

import os
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from pylops_rom.conditioning.options import Options
from pylops_rom.errors import InputError
from pylops_rom.io.models.reader import ModelLike, as_model
from pylops_rom.io.models.uncertainty import UncertaintyLike, as_deviation
from pylops_rom.io.reading import PathLike, naming, option
from pylops_rom.io.tables.places import Place
from pylops_rom.io.tables.steering import horizons_in, mutes_in, zones_in
from pylops_rom.io.wells.reader import GivenWells, as_wells
from pylops_rom.limits import VELOCITY, Limits
from pylops_rom.survey import GatherSource, Horizon, Mute, Picks, Traces, VelocityModel, Well, Zone
from pylops_rom.survey.model import on_cells_of, on_line
from pylops_rom.survey.prior import PriorModel

Thing = TypeVar("Thing")
#: One item, the path of a table of such items, or a list of either.
Some: TypeAlias = Thing | PathLike | Iterable[Thing | PathLike] | None
Survey: TypeAlias = GatherSource | Picks


def with_steering(
    options: Options,
    survey: Survey,
    *,
    wells: GivenWells,
    hold: Some[Zone],
    min_velocity: ModelLike | None,
    max_velocity: ModelLike | None,
    horizons: Some[Horizon],
    mutes: Some[Mute],
    prior: ModelLike | None,
    prior_uncertainty: UncertaintyLike | None,
) -> Options:
    """The options with the steering added: read from files, placed on the survey, and checked against it."""
    if prior is None and prior_uncertainty is not None:
        raise InputError(f"{option('prior_uncertainty')} needs a prior model; give the model as {option('prior')}")
    bounds: dict[str, Any] = {
        name: None if given is None else _placed(as_model(given, survey, options.depth), survey, name)
        for name, given in (("min_velocity", min_velocity), ("max_velocity", max_velocity))
    }
    place = Place.of(survey)
    options = replace(
        options,
        wells=named_wells(as_wells(wells, survey)) or None,
        hold=_listed("hold", hold, Zone, partial(zones_in, place=place)),
        horizons=_listed("horizons", horizons, Horizon, partial(horizons_in, place=place)),
        mutes=_listed("mutes", mutes, Mute, mutes_in),
        prior=None if prior is None else _prior(prior, prior_uncertainty, survey, options.depth),
        **bounds,
    )
    _check_places(options, place)
    _check_velocities(options)
    _check_mutes(options.mutes or (), survey)
    return options


def named_wells(wells: tuple[Well, ...]) -> tuple[Well, ...]:
    """The wells, with a number added to each name that several of them share."""
    counts = Counter(well.name for well in wells)
    return tuple(
        replace(well, name=f"{well.name} ({number})") if counts[well.name] > 1 else well
        for number, well in enumerate(wells, 1)
    )


def _listed(name: str, given: Any, kind: type[Thing], read: Callable[[Path], list[Thing]]) -> tuple[Thing, ...] | None:
    things: list[Thing] = []
    for one in (
        () if given is None else given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    ):
        if isinstance(one, str | os.PathLike):
            with naming(one):
                things += read(Path(one))
        elif isinstance(one, kind):
            things.append(one)
        else:
            raise InputError(
                f"{name} must be a {kind.__name__}, the path of a table, or a list of them, not {one!r:.40}"
            )
    return tuple(things) or None


def _placed(model: VelocityModel, survey: Survey, name: str) -> VelocityModel:
    return on_line(model, survey.line, Place.of(survey).extent, f"model of {option(name)}")


def _prior(given: ModelLike, uncertainty: UncertaintyLike | None, survey: Survey, depth: float | None) -> PriorModel:
    model = as_model(given, survey, depth)
    Limits.of(survey).check(prior=(placed := _placed(model, survey, "prior")))
    return PriorModel(placed, _placed(as_deviation(uncertainty, model, given), survey, "prior_uncertainty"))


def _check_places(options: Options, place: Place) -> None:
    kinds: dict[str, Iterable[Zone | Horizon]] = {"zone": options.hold or (), "horizon": options.horizons or ()}
    for what, things in kinds.items():
        for number, one in enumerate(things, 1):
            if one.x.size > 1 and (one.x.max() < place.extent[0] or one.x.min() > place.extent[1]):
                raise InputError(
                    f"{what} {number} lies from {place.line.name_range(one.x.min(), one.x.max())}, outside the line, "
                    f"which runs from {place}; give the {what} in the line's positions"
                )


def _check_velocities(options: Options) -> None:
    least, most = options.min_velocity, options.max_velocity
    for number, zone in enumerate(options.hold or (), 1):
        if zone.velocity is not None:
            VELOCITY.check(f"the velocity of zone {number}", zone.velocity)
        elif options.initial is None:
            raise InputError(
                f"zone {number} has no velocity to be held at; give the zone a velocity, or give {option('initial')} "
                "to hold it at the velocity of that model"
            )
    # Two models that are linear between their nodes cross at a node of one of them.
    if least and most and any((on_cells_of(grid, least) > on_cells_of(grid, most)).any() for grid in (least, most)):
        raise InputError(
            f"{option('min_velocity')} is above {option('max_velocity')} in part of the model; lower the minimum or "
            "raise the maximum there"
        )
    (low, high), (slowest, fastest) = options.bounds or (0.0, np.inf), options.demanded
    if slowest < low or fastest > high:
        raise InputError(
            f"a zone, min_velocity or max_velocity asks for {slowest if slowest < low else fastest:.5g} m/s, outside "
            f"the bounds of {low:g} to {high:g} m/s; widen {option('bounds')}, or leave that option out"
        )


def _check_mutes(mutes: Iterable[Mute], survey: Survey) -> None:
    for number, mute in enumerate(mutes, 1):
        if isinstance(survey, Picks):
            offset, first, last = np.abs(survey.offset), 0.0, float((survey.time + survey.delay).max())
        else:
            offset, (first, last) = np.abs(Traces.of(survey).offset), survey.time[[0, -1]]
        if not (mute.clearance(np.unique(offset), (first + last) / 2) <= (last - first) / 2).any():
            raise InputError(
                f"mute {number} lies outside the data, which span {offset.min():.6g} to {offset.max():.6g} m and "
                f"{first:.4g} to {last:.4g} s; give the mute's offsets in metres and its times in seconds"
            )
