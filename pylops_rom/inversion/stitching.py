"""Joining the results of a line's stretches: their models, and their sea floors or first breaks."""

from dataclasses import replace
from typing import Any

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.findings import Finding
from pylops_rom.inversion.blending import UNSEEN, Piece, axis_over, blend_on, deviation_of, weight_in
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.inversion.result import Inversion
from pylops_rom.survey import SeaFloor, Topography
from pylops_rom.survey.interpolation import interpolation_matrix
from pylops_rom.survey.model import ground_of
from pylops_rom.survey.picks import joined_picks
from pylops_rom.waveform.fit import BreakFit

_BOTTOM = 0.25  # Of a model's depth.


def stitched(
    pieces: list[Piece], extent: tuple[float, float], topography: Topography | None, findings: list[Finding]
) -> Inversion:
    """One result on a grid as fine as the stretches' own, and as deep as the deepest."""
    parts = [part for part, _ in pieces]
    x = axis_over(extent, float(np.median([step_of(part.x) for part in parts])))
    depth = max(part.z[-1] - ground_of(part).max() for part in parts)
    z = axis_over((0, depth), min(step_of(part.z) for part in parts))
    fastest, spans = max(part.velocity.max() for part in parts), np.array([span for _, span in pieces])
    lit = max(float(np.median(part.trusted_depth - ground_of(part))) for part in parts) or depth
    deepened = [(_deepened(part, depth, fastest), span) for part, span in pieces]
    result = blend_on(x, z, deepened, parts, topography, findings, unlit=np.clip(2 * (z / lit - 1), 0, 1))
    del deepened
    # A stretch that was left out takes the values of its neighbours' ends.
    weights = np.array([weight_in(x, *span) * (x >= span[0]) * (x <= span[1]) for span in spans])
    weights += 1e-30 / (1 + (x - spans.mean(axis=1, keepdims=True)) ** 2) ** 2
    weights /= weights.sum(axis=0)
    if result.rests_on == "waveforms":
        return _with_floor(result, parts, weights)
    return _with_first_breaks(result, parts, weights, (spans[1:, 0] + spans[:-1, 1]) / 2)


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


def _with_floor(result: Inversion, parts: list[Inversion], weights: Array) -> Inversion:
    physics = [part.assessment.physics for part in parts if part.assessment and part.assessment.physics]
    depths = [one.sea_floor(result.x) for one in physics if one.sea_floor]
    assert result.assessment is not None
    joined = replace(physics[len(physics) // 2], sea_floor=SeaFloor(result.x, (weights * depths).sum(axis=0)))
    return replace(result, assessment=replace(result.assessment, physics=joined))


def _with_first_breaks(result: Inversion, parts: list[Inversion], weights: Array, borders: Array) -> Inversion:
    """The parts' models are their tomograms. Each pick comes from the part between whose ``borders`` it is centred."""
    tomograms = [part.tomogram for part in parts if part.tomogram]
    midpoints = [(one.picks.source_x + one.picks.receiver_x) / 2 for one in tomograms]
    own = np.concatenate([np.searchsorted(borders, at) == index for index, at in enumerate(midpoints)])
    every = joined_picks([one.picks for one in tomograms])
    order = np.lexsort((every.receiver_x, every.source_x))
    picks = every.select(kept := order[own[order]])

    def of_stations(station: Array, statics: list[Array]) -> Array:
        return np.bincount(station, np.concatenate(statics)[kept]) / np.bincount(station)

    def on_grid(values: list[Array]) -> Array:
        total = np.zeros(result.velocity.shape)
        for grid, own, weight in zip(tomograms, values, weights, strict=True):
            inside = weight > 1e-9
            along, down = interpolation_matrix(grid.x, result.x[inside]), interpolation_matrix(grid.z, result.z)
            total[inside] += weight[inside, None] * (along @ own @ down.T)
        return total

    lit = (weights * [np.interp(result.x, one.x, one.trusted_depth) for one in tomograms]).sum(axis=0)
    tomogram = Tomogram(
        result.velocity,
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
        trusted_depth=np.clip(lit, ground_of(result), result.z[-1]),
        spread=on_grid([one.spread for one in tomograms]),
        findings=tuple(dict.fromkeys(finding for one in tomograms for finding in one.findings)),
    )
    assert result.breaks is not None
    breaks = BreakFit(picks, tomogram.predicted + tomogram.statics, tomogram.coverage, result.breaks.shots)
    return replace(result, tomogram=tomogram, breaks=breaks)
