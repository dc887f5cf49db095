"""Joining what waveform inversion made of the stretches of a long line."""

from dataclasses import replace

import numpy as np

from pylops_rom.arrays import step_of
from pylops_rom.conditioning.tile_runs import merged_findings
from pylops_rom.conditioning.tiles import Seams, Span
from pylops_rom.findings import Finding, sentences
from pylops_rom.inversion.fit import BreakFit
from pylops_rom.inversion.fwi_result import FwiResult, covering_axis
from pylops_rom.survey import Physics, SeaFloor, Topography, VelocityModel
from pylops_rom.survey.picks import joined_picks


def stitched_fwi(
    pieces: list[tuple[FwiResult, Span]], initial: VelocityModel, ground: Topography | None, findings: list[Finding]
) -> FwiResult:
    """One result, with the history of the middle stretch. Where no stretch reaches, ``initial`` stays."""
    parts, spans = [part for part, _ in pieces], [span for _, span in pieces]
    flat, start = [part.flattened() for part in parts], initial.flattened()
    x = covering_axis(start.x, spans[0][0], spans[-1][1], min(step_of(one.x) for one in flat))
    z = covering_axis(start.z, 0.0, max(one.z[-1] for one in flat), min(step_of(one.z) for one in flat))
    seams = Seams(spans, x)
    deepened = [np.where(z <= one.z[-1], one.sample(one.x, z), start.sample(one.x, z)) for one in flat]
    velocity = 1 / seams.on_grid([(1 / own, one.x, z) for own, one in zip(deepened, flat, strict=True)], z)
    beside = ~np.any([(x > first - step_of(x)) & (x < last + step_of(x)) for first, last in spans], axis=0)
    if beside.any():
        velocity[beside] = start.sample(x[beside], z)
    model, middle = VelocityModel(velocity, x, z, initial.line).draped(ground), parts[len(parts) // 2]
    findings = [*findings, *merged_findings([(part.findings, span) for part, span in pieces], middle.findings)]
    return replace(
        middle,
        velocity=model.velocity,
        x=model.x,
        z=model.z,
        datum=model.datum,
        ground=model.ground,
        misfit=float(np.sqrt(np.mean([part.misfit**2 for part in parts]))),
        initial_misfit=float(np.sqrt(np.mean([part.initial_misfit**2 for part in parts]))),
        wave_solves=sum(part.wave_solves for part in parts),
        warnings=sentences(findings, warnings=True),
        findings=tuple(findings),
        physics=middle.physics and joined_physics([part.physics for part in parts if part.physics], seams),
        breaks=middle.breaks and joined_breaks([(part.breaks, part) for part in parts if part.breaks], seams, model),
    )


def joined_physics(physics: list[Physics], seams: Seams) -> Physics:
    """That of the middle stretch, over the sea floor of them all."""
    depth = seams.along([one.sea_floor(seams.x) for one in physics if one.sea_floor])
    return replace(physics[len(physics) // 2], sea_floor=SeaFloor(seams.x, depth))


def joined_breaks(parts: list[tuple[BreakFit, VelocityModel]], seams: Seams, model: VelocityModel) -> BreakFit:
    """The fits of some stretches' models as one, with each pick once and the rays on the grid of ``model``."""
    fits = [fit for fit, _ in parts]
    kept = seams.own_picks([fit.picks for fit in fits])
    # A stretch's datum may be its own highest ground.
    grids = [(fit.coverage, own.x, own.z + (model.datum or 0) - (own.datum or 0)) for fit, own in parts]
    coverage = seams.on_grid(grids, model.z)
    predicted = np.concatenate([fit.predicted for fit in fits])[kept]
    picks = joined_picks([fit.picks for fit in fits]).select(kept)
    return BreakFit(picks, predicted, coverage, fits[len(fits) // 2].shots)
