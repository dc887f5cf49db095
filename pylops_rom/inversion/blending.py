"""Blending the models of overlapping parts of a line."""

from dataclasses import replace
from typing import Any

import numpy as np

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.tile_runs import merged_findings
from pylops_rom.conditioning.tiles import weight_in
from pylops_rom.findings import Finding, sentences
from pylops_rom.inversion.checks.verdict import joined
from pylops_rom.inversion.result import FwiResult, Inversion, Sweep
from pylops_rom.survey import Topography, VelocityModel
from pylops_rom.survey.model import ground_of

#: The relative standard deviation of velocity in cells that are only interpolated or extrapolated.
UNSEEN = 0.2
#: A result, and the first and last position of the part of the line that it is for.
Piece = tuple[Inversion, tuple[float, float]]


def blend_on(
    x: Array,
    z: Array,
    pieces: list[Piece],
    parts: list[Inversion],
    topography: Topography | None,
    findings: list[Finding],
    unseen: Array,
    initial: VelocityModel | None,
) -> Inversion:
    """Blend the models of overlapping tiles on one grid, with weights that taper to zero at each tile's ends.

    ``parts`` supply the history and the misfit. ``unseen`` rises from 0 to 1 in the rows that the data do not
    illuminate. Each tile only guesses there, so the blend is spread over the whole overlap. Columns that no tile covers
    come from an ``initial`` model, or else are interpolated.
    """
    spacing, (slowness, square) = step_of(x), np.zeros((2, x.size, z.size))
    thomsen: dict[str, Any] = {name: np.zeros(slowness.shape) for part, _ in pieces for name in part.thomsen}
    trusted, total = np.zeros(x.size), np.zeros((x.size, np.size(unseen)))
    for part, (first, last) in pieces:
        # A model may not match its span: a tomogram covers the whole line, and dead traces shorten a waveform model.
        first, last = max(part.x[0], first - spacing), min(part.x[-1], last + spacing)
        inside = (x > first - spacing) & (x < last + spacing)
        at = x[inside, None]
        weight = (
            weight_in(at, first, last) ** (1 - unseen) * np.maximum(np.minimum(at - first, last - at), 1e-9) ** unseen
        )
        resampled = part.flattened().resampled(x[inside], z)
        own = 1 / resampled.velocity
        for name, values in resampled.thomsen.items():
            thomsen[name][inside] += weight * values
        slowness[inside] += weight * own
        square[inside] += weight * own**2 * (1 + (own * deviation_of(part).sample(x[inside], z)) ** 2)
        below_ground = part.trusted_depth - ground_of(part)
        trusted[inside] += weight[:, 0] * np.interp(x[inside], part.x, below_ground)
        total[inside] += weight
    covered = total[:, 0] > 0
    total[~covered] = 1
    slowness /= total
    trusted /= total[:, 0]
    thomsen = {name: values / total for name, values in thomsen.items()}
    for row in (row for values in (slowness, *thomsen.values()) for row in values.T):
        row[~covered] = np.interp(x[~covered], x[covered], row[covered])
    if initial is not None and not covered.all():
        slowness[~covered] = 1 / initial.sample(x[~covered], z)
    velocity = np.reciprocal(slowness, out=slowness)
    # The variance of a mixture: the variance within each tile, plus the disagreement between the tiles.
    variance = square / total * velocity**2 - 1
    variance[~covered] = UNSEEN**2
    uncertainty = np.multiply(np.sqrt(variance, out=variance), velocity, out=square)

    middle, model = parts[len(parts) // 2], VelocityModel(velocity, x, z, **thomsen).draped(topography)
    # Stations that were left out are reported from every tile, and not only from the middle one.
    named = [one for part in parts for one in part.findings if "positions" in one.numbers]
    everything = (*findings, *merged_findings([(part.findings, span) for part, span in pieces], middle.findings))
    return replace(
        middle,
        assessment=middle.assessment and middle.assessment.with_findings([*middle.assessment.findings, *named]),
        velocity=model.velocity,
        x=x,
        z=model.z,
        datum=model.datum,
        ground=model.ground,
        epsilon=model.epsilon,
        delta=model.delta,
        trusted_depth=np.minimum(trusted + ground_of(model), model.z[-1]),
        uncertainty=VelocityModel(uncertainty, x, z).draped(topography).velocity,
        verdict=joined([part.verdict for part, _ in pieces if part.verdict], complete=not findings),
        history=parts[len(parts) // 2].history if isinstance(middle, FwiResult) else _mean_history(parts),
        misfit=rms([part.misfit for part in parts]),
        warnings=sentences(everything, warnings=True),
        findings=everything,
        subarrays=len(pieces),
    )


def _mean_history(parts: list[Inversion]) -> tuple[Sweep, ...]:
    longest = max((part.history for part in parts), key=len)
    return tuple(
        Sweep(entry.method, rms([p.history[k].misfit if k <= p.iterations else p.misfit for p in parts]))
        for k, entry in enumerate(longest)
    )


def deviation_of(part: Inversion) -> VelocityModel:
    """The error bar against depth below the ground."""
    return VelocityModel(part.uncertainty, part.x, part.z, datum=part.datum, ground=part.ground).flattened()


def rms(values: list[float]) -> float:
    """The root mean square of the values."""
    return float(np.sqrt(np.mean(np.square(values))))
