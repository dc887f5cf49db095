"""Joining the results of a line's stretches: their models, and their sea floors or first breaks."""

from dataclasses import replace
from typing import Any

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.tiles import Seams, axis_over
from pylops_rom.findings import Finding
from pylops_rom.inversion.blending import UNSEEN, Piece, blend_on, deviation_of
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.inversion.joining import joined_breaks, joined_physics
from pylops_rom.inversion.result import Inversion
from pylops_rom.survey import Topography
from pylops_rom.survey.model import ground_of
from pylops_rom.survey.picks import joined_picks

_BOTTOM = 0.25  # Of a model's depth.


def stitched(
    pieces: list[Piece], extent: tuple[float, float], topography: Topography | None, findings: list[Finding]
) -> Inversion:
    """One result on a grid as fine as the stretches' own, and as deep as the deepest."""
    parts = [part for part, _ in pieces]
    x = axis_over(extent, float(np.median([step_of(part.x) for part in parts])))
    depth = max(part.z[-1] - ground_of(part).max() for part in parts)
    z = axis_over((0, depth), min(step_of(part.z) for part in parts))
    fastest = max(part.velocity.max() for part in parts)
    illuminated = max(float(np.median(part.trusted_depth - ground_of(part))) for part in parts) or depth
    deepened = [(_deepened(part, depth, fastest), span) for part, span in pieces]
    result = blend_on(x, z, deepened, parts, topography, findings, unlit=np.clip(2 * (z / illuminated - 1), 0, 1))
    del deepened
    seams = Seams([span for _, span in pieces], x)
    if result.rests_on != "waveforms":
        return _with_first_breaks(result, parts, seams)
    assert result.assessment is not None
    physics = [part.assessment.physics for part in parts if part.assessment and part.assessment.physics]
    return replace(result, assessment=replace(result.assessment, physics=joined_physics(physics, seams)))


def _deepened(part: Inversion, depth: float, fastest: float) -> Inversion:
    """Down to ``depth`` below the ground: its velocity goes on rising as at its bottom, and is soon a mere guess."""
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
    level: dict[str, Any] = {"datum": None, "ground": None, "trusted_depth": part.trusted_depth - ground_of(part)}
    return replace(part, velocity=velocity, uncertainty=velocity * relative, z=z, **level)


def _with_first_breaks(result: Inversion, parts: list[Inversion], seams: Seams) -> Inversion:
    """With the parts' tomograms and the fits of their models, as one of each."""
    tomograms = [part.tomogram for part in parts if part.tomogram]
    kept = seams.own_picks([one.picks for one in tomograms])
    picks = joined_picks([one.picks for one in tomograms]).select(kept)

    def of_stations(station: Array, statics: list[Array]) -> Array:
        return np.bincount(station, np.concatenate(statics)[kept]) / np.bincount(station)

    def on_grid(values: list[Array]) -> Array:
        return seams.on_grid([(own, one.x, one.z) for own, one in zip(values, tomograms, strict=True)], result.z)

    # A start, bounds or water of the user's make a model another than its tomogram.
    are_alike = all(np.array_equal(part.velocity, one.velocity) for part, one in zip(parts, tomograms, strict=True))
    illuminated = seams.along([np.interp(result.x, one.x, one.trusted_depth) for one in tomograms])
    tomogram = Tomogram(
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
    )
    breaks = joined_breaks([(part.breaks, part) for part in parts if part.breaks], seams, result)
    return replace(result, tomogram=tomogram, breaks=breaks)
