"""Zones, bounds and horizons as rules on the cells of a model."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.options import Options
from pylops_rom.mappings.steered import Copied, Rule, Within
from pylops_rom.survey import Horizon, SeaFloor, VelocityModel
from pylops_rom.survey.model import below_ground, on_cells_of

#: A function from the velocity and depth of some cells to the metres over which the data would smear a jump there.
Blur: TypeAlias = Callable[[Array, Array], Array]


def rules_on(model: VelocityModel, options: Options, floor: SeaFloor | None, blur: Blur) -> list[Rule]:
    """The rules for the horizons, zones and bounds, on a model's grid. The bounds come last, and so hold exactly."""
    rules: list[Rule] = []
    if options.horizons:
        rules.append(_jumps(model, options.horizons, water_of(model, options, floor), blur))
    if options.confine:
        rules.append(limits_on(model, options, floor))
    return rules


def water_of(model: VelocityModel, options: Options, floor: SeaFloor | None) -> Array:
    """Which cells hold any water: those above the fitted ``floor``, or else above the one that the options give."""
    floor, half = floor or options.sea_floor, np.diff(model.z).max(initial=0) / 2
    depth = np.maximum(floor(model.x) if floor else 0 * model.x, options.water_depth or 0)[:, None]
    return (below_ground(model) < depth + half) & (depth > 0)


def limits_on(model: VelocityModel, options: Options, floor: SeaFloor | None) -> Within:
    """The minimum and maximum velocity of each cell. A zone overrules the bounds, and neither applies in water."""
    least, most = (
        np.full(model.velocity.shape, otherwise) if bound is None else on_cells_of(model, bound)
        for bound, otherwise in ((options.min_velocity, 0.0), (options.max_velocity, np.inf))
    )
    for zone in options.hold or ():
        held = zone.holds(model.x[:, None], below_ground(model))
        least[held] = most[held] = zone.velocity or on_cells_of(model, options.initial)[held]  # type: ignore[arg-type]
    water = water_of(model, options, floor)
    return Within(np.where(water, 0, least), np.where(water, np.inf, most))


def _jumps(model: VelocityModel, horizons: tuple[Horizon, ...], water: Array, blur: Blur) -> Copied:
    """The rule that makes the velocity jump at each horizon.

    Cells nearer to a horizon than the data resolve copy the velocity from just beyond that distance, on their own side.
    The ramp that the data would leave so becomes a step, whose size the data still decide.
    """
    below, depths = below_ground(model), np.array([horizon(model.x) for horizon in horizons]).T
    rows = np.tile(np.arange(model.z.size), (model.x.size, 1))
    for own, z, velocity, wet, borders in zip(rows, below, model.velocity, water, depths, strict=True):
        borders = np.sort(borders[(borders > z[np.argmin(wet)]) & (borders < z[-1])])
        beds = np.split(np.flatnonzero(~wet), np.searchsorted(z[~wet], borders))
        for bed, top, bottom in zip(beds, [-np.inf, *borders], [*borders, np.inf], strict=True):
            if bed.size:
                width, middle = blur(velocity[bed], z[bed]), bed[[bed.size // 2]]
                clear = bed[(z[bed] >= top + width) & (z[bed] <= bottom - width)]
                own[bed] = np.clip(bed, *(clear if clear.size else middle)[[0, -1]])
    return Copied(rows)
