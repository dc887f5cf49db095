"""Applying the caller's zones, bounds, prior and wells to a finished model and to its error bar."""

from dataclasses import replace

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.options import Options
from pylops_rom.findings import Finding, found, sentences
from pylops_rom.inversion.result import Inversion
from pylops_rom.inversion.steering.rules import limits_on, water_of
from pylops_rom.inversion.steering.tying import tied
from pylops_rom.survey import SeaFloor
from pylops_rom.survey.model import below_ground
from pylops_rom.survey.output_grid import GridLike
from pylops_rom.survey.regridding import regrid_under

_HELD = 1e-3  # The relative error bar of a held zone. Zero would break whatever divides by it.


def on_output_grid(result: Inversion, grid: GridLike, options: Options) -> Inversion:
    """The result on the output grid, regridded so that its water stays water."""
    level = SeaFloor.level(options.water_depth) if options.water_depth else None
    return regrid_under(floor_of(result) or options.sea_floor or level, result, grid)


def finished(result: Inversion, options: Options) -> Inversion:
    """The result with its zones and bounds enforced again, its error bar narrowed, and its well ties added.

    Joining the tiles may have blurred the zones and bounds.
    """
    if not options.steering:
        return result
    floor = floor_of(result)
    limits = limits_on(result, options, floor)
    velocity, deviation = limits(result.velocity), result.uncertainty / result.velocity
    if options.prior is not None:
        prior, its_own = options.prior.on(result)
        narrowed = _with_prior(deviation, np.log(velocity / prior), its_own)
        deviation = np.where(water_of(result, options, floor), deviation, narrowed)
    # The standard deviation of a value between two bounds is at most half of their difference.
    uncertainty = np.minimum(deviation * velocity, np.maximum((limits.most - limits.least) / 2, _HELD * velocity))
    findings = (*result.findings, *_unused(result, options))
    warnings = sentences(findings, warnings=True)
    result = replace(result, velocity=velocity, uncertainty=uncertainty, findings=findings, warnings=warnings)
    return tied(result, options.wells) if options.wells else result


def floor_of(result: Inversion) -> SeaFloor | None:
    """The sea floor of a marine result, or None for any other."""
    physics = result.assessment and result.assessment.physics
    return physics.sea_floor if physics else None


def _with_prior(deviation: Array, apart: Array, prior: Array) -> Array:
    """The standard deviation once a ``prior`` is counted.

    Inverse variances add. A model that stays ``apart`` from the prior where the data say little is that much less
    certain.
    """
    share = deviation**2 / (deviation**2 + prior**2)
    return np.minimum(np.sqrt(share * prior**2 + (share * apart) ** 2), deviation)


def _unused(result: Inversion, options: Options) -> list[Finding]:
    below, rock = below_ground(result), ~water_of(result, options, floor_of(result))
    zones = [(zone.holds(result.x[:, None], below) & rock).any() for zone in options.hold or ()]
    sides = [(below - horizon(result.x)[:, None])[rock] for horizon in options.horizons or ()]
    horizons = [(own < 0).any() and (own > 0).any() for own in sides]
    return [
        found("steers_nothing", what=what, number=number)
        for what, used in (("zone", zones), ("horizon", horizons))
        for number, is_used in enumerate(used, 1)
        if not is_used
    ]
