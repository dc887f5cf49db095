"""Joining the results of a line's tiles: their models, and their sea floors or first breaks."""

from dataclasses import replace
from typing import Any

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.tiles import Seams, axis_over, covering_axis
from pylops_rom.findings import Finding
from pylops_rom.inversion.blending import UNSEEN, Piece, blend_on, deviation_of, rms
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.inversion.fit import BreakFit
from pylops_rom.inversion.result import FwiResult, Inversion
from pylops_rom.survey import Physics, SeaFloor, Topography, VelocityModel
from pylops_rom.survey.model import ground_of
from pylops_rom.survey.picks import joined_picks
from pylops_rom.survey.refractor import Refractor

_BOTTOM = 0.25  # The fraction of a model's depth whose gradient is continued below the model.


def joined_tiles(
    pieces: list[Piece],
    findings: list[Finding],
    extent: tuple[float, float],
    topography: Topography | None,
    initial: VelocityModel | None = None,
) -> Inversion:
    """Join the results of the tiles on one grid, as fine as theirs and as deep as the deepest.

    If the tiles refined an ``initial`` model, the result is on its grid, and keeps its velocity where no tile reaches.
    """
    if len(pieces) == 1 and not findings:
        return pieces[0][0]
    # A sub-array that fell back on first breaks has the model of the whole line.
    parts = [part for part, _ in pieces if part.rests_on == "waveforms"] or [part for part, _ in pieces]
    depth = max(part.z[-1] - ground_of(part).max() for part in parts)
    along, down = float(np.median([step_of(part.x) for part in parts])), min(step_of(part.z) for part in parts)
    if initial is None:
        x, z = axis_over(extent, along), axis_over((0, depth), down)
        illuminated = max(float(np.median(part.trusted_depth - ground_of(part))) for part in parts) or depth
        unseen = np.clip(2 * (z / illuminated - 1), 0, 1)
    else:
        initial = initial.flattened()
        x, z, unseen = covering_axis(initial.x, *extent, along), covering_axis(initial.z, 0.0, depth, down), np.zeros(1)
    fastest = max(part.velocity.max() for part in parts)
    deepened = [(_deepened(part, z[-1], fastest, initial), span) for part, span in pieces]
    result = blend_on(x, z, deepened, parts, topography, findings, unseen, initial)
    del deepened
    seams, more = Seams([span for _, span in pieces], x), dict[str, Any]()
    if result.assessment is not None and result.assessment.physics is not None:
        physics = [part.assessment.physics for part in parts if part.assessment and part.assessment.physics]
        more["assessment"] = replace(result.assessment, physics=_joined_physics(physics, seams))
    if result.breaks is not None:
        more["breaks"] = _joined_breaks([(part.breaks, part) for part in parts if part.breaks], seams, result)
    if result.rests_on != "waveforms":
        more["tomogram"] = _joined_tomogram(result, parts, seams)
    if isinstance(result, FwiResult):
        refined = [part for part in parts if isinstance(part, FwiResult)]
        more["initial_misfit"] = rms([part.initial_misfit for part in refined])
        more["wave_solves"] = sum(part.wave_solves for part in refined)
        more["physics"] = more["assessment"].physics if "assessment" in more else None
    return replace(result, **more)


def _deepened(part: Inversion, depth: float, fastest: float, initial: VelocityModel | None) -> Inversion:
    """A tile's result, extended to ``depth`` below the ground, with an error bar that grows in the extension.

    The new cells come from ``initial``, or else continue the velocity gradient at the bottom of the tile.
    """
    step, own = step_of(part.z), part.z[-1] - ground_of(part).max()
    if depth < own + step / 2:
        return part
    z = axis_over((0, depth), step)
    within, below = np.minimum(z, own), np.maximum(z - own, 0)
    flat, deviation = part.flattened(), deviation_of(part).sample(part.x, within)
    rise = np.diff(flat.sample(part.x, [(1 - _BOTTOM) * own, own])).mean()
    velocity = flat.sample(part.x, within)
    relative = np.hypot(deviation / velocity, UNSEEN * np.minimum(below / (_BOTTOM * own), 1))
    velocity = np.minimum(velocity + max(rise, 0) * below / (_BOTTOM * own), fastest)
    if initial is not None:
        velocity = np.where(z <= own, velocity, initial.sample(part.x, z))
    level: dict[str, Any] = {"datum": None, "ground": None, "trusted_depth": part.trusted_depth - ground_of(part)}
    level |= flat.resampled(part.x, z).thomsen
    return replace(part, velocity=velocity, uncertainty=velocity * relative, z=z, **level)


def _joined_tomogram(result: Inversion, parts: list[Inversion], seams: Seams) -> Tomogram:
    tomograms = [part.tomogram for part in parts if part.tomogram]
    kept = seams.own_picks([one.picks for one in tomograms])
    picks = joined_picks([one.picks for one in tomograms]).select(kept)

    def of_stations(station: Array, statics: list[Array]) -> Array:
        return np.bincount(station, np.concatenate(statics)[kept]) / np.bincount(station)

    def on_grid(values: list[Array]) -> Array:
        return seams.on_grid([(own, one.x, one.z) for own, one in zip(values, tomograms, strict=True)], result.z)

    # A model differs from its tomogram if the user gave a start, bounds or water.
    are_alike = all(np.array_equal(part.velocity, one.velocity) for part, one in zip(parts, tomograms, strict=True))
    illuminated = seams.along([np.interp(result.x, one.x, one.trusted_depth) for one in tomograms])
    return Tomogram(
        result.velocity if are_alike else on_grid([one.velocity for one in tomograms]),
        result.x,
        result.z,
        result.line,
        datum=result.datum,
        ground=result.ground,
        picks=picks,
        predicted=np.concatenate([one.predicted for one in tomograms])[kept],
        shot_statics=of_stations(picks.shot, [one.shot_statics[one.picks.shot] for one in tomograms]),
        receiver_statics=of_stations(picks.receiver, [one.receiver_statics[one.picks.receiver] for one in tomograms]),
        coverage=on_grid([one.coverage for one in tomograms]),
        trusted_depth=np.clip(illuminated, ground_of(result), result.z[-1]),
        spread=on_grid([one.spread for one in tomograms]),
        findings=tuple(dict.fromkeys(finding for one in tomograms for finding in one.findings)),
        is_blocky=all(one.is_blocky for one in tomograms),
        refractors=_joined_refractors([one.refractors for one in tomograms], seams, ground_of(result)),
    )


def _joined_refractors(tiles: list[tuple[Refractor, ...]], seams: Seams, ground: Array) -> tuple[Refractor, ...]:
    """The refractors of the whole line. There are none unless all tiles have the same number."""

    def joined(parts: tuple[Refractor, ...]) -> Refractor:
        depth, deviation, above, below, seen = (
            seams.along([np.interp(seams.x, one.x, getattr(one, name)) for one in parts])
            for name in ("depth", "uncertainty", "velocity_above", "velocity_below", "is_seen")
        )
        return Refractor(seams.x, depth, ground + depth, deviation, above, below, seen > 0.5)

    return tuple(map(joined, zip(*tiles, strict=True))) if len(set(map(len, tiles))) == 1 else ()


def _joined_physics(physics: list[Physics], seams: Seams) -> Physics:
    """The physics of the middle tile, with the sea floor joined from all the tiles."""
    depth = seams.along([one.sea_floor(seams.x) for one in physics if one.sea_floor])
    return replace(physics[len(physics) // 2], sea_floor=SeaFloor(seams.x, depth))


def _joined_breaks(parts: list[tuple[BreakFit, VelocityModel]], seams: Seams, model: VelocityModel) -> BreakFit:
    """Join the tiles' first-break fits, with each pick once and the ray coverage on the grid of ``model``."""
    fits = [fit for fit, _ in parts]
    kept = seams.own_picks([fit.picks for fit in fits])
    # A tile's datum may be its own highest ground.
    grids = [(fit.coverage, own.x, own.z + (model.datum or 0) - (own.datum or 0)) for fit, own in parts]
    coverage = seams.on_grid(grids, model.z)
    predicted = np.concatenate([fit.predicted for fit in fits])[kept]
    picks = joined_picks([fit.picks for fit in fits]).select(kept)
    return BreakFit(picks, predicted, coverage, fits[len(fits) // 2].shots)
