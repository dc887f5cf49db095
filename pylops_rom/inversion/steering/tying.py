"""What wells add to a finished model: their ties, a narrower error bar near them, and a warning for any it misses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.findings import Finding, found, named_by, sentences
from pylops_rom.inversion.blending import Piece
from pylops_rom.inversion.result import Inversion
from pylops_rom.inversion.steering.tie import Tie
from pylops_rom.inversion.steering.wells import AGREES, drift
from pylops_rom.objectives.beds import bed_shifts, fading
from pylops_rom.objectives.wells import at_the_well, velocity_at
from pylops_rom.survey import VelocityModel, Well
from pylops_rom.survey.model import below_ground, with_velocity

_SUREST = 0.01  # A fraction of velocity. No log predicts the seismic velocity better than this.
_FADED = 0.01  # Columns where a well explains less than this fraction of the variance are left alone.


def with_ties_of(pieces: Sequence[Piece], joined: Inversion) -> Inversion:
    """The joined result with one tie for each well: the longest from any tile, preferring those that were used."""
    ties = sorted((tie for part, _ in pieces for tie in part.ties), key=lambda one: (one.is_used, one.x.size))
    return replace(joined, ties=tuple({tie.name: tie for tie in ties}.values()))


def tied(result: Inversion, wells: Sequence[Well]) -> Inversion:
    """The result with its ties recomputed on its final model, in the order of ``wells``, and its error bar narrowed."""
    flat, named = result.flattened(), {tie.name: tie for tie in result.ties}
    ties = [replace(tie, model=velocity_at(flat, tie.intervals)) for well in wells if (tie := named.get(well.name))]
    deviation = result.uncertainty / result.velocity
    for tie in ties:
        deviation = _narrowed(deviation, result, tie) if tie.is_used else deviation
    bar = with_velocity(result, deviation * result.velocity)
    below = bar.flattened().velocity.ravel()
    ties = [replace(tie, uncertainty=at_the_well(flat, tie.intervals) @ below) for tie in ties]
    news = [found("well_outside", name=well.name) for well in wells if well.name not in named]
    findings = (*result.findings, *news, *named_by(result.line, filter(None, map(_doubt, ties))))
    warnings = sentences(findings, warnings=True)
    return replace(result, uncertainty=bar.velocity, ties=tuple(ties), findings=findings, warnings=warnings)


def _doubt(tie: Tie) -> Finding | None:
    numbers = {"name": tie.name, "x": float(tie.x.mean()), "mean": 100 * tie.mean, "rms": 100 * tie.rms}
    if not tie.is_used:
        return found("well_contradicts", **numbers)
    return found("well_missed", **numbers) if drift(tie.intervals, tie.model) > AGREES else None


def _narrowed(deviation: Array, model: VelocityModel, tie: Tie) -> Array:
    """The relative standard deviation, narrowed near a well as in kriging.

    The fraction of a cell's variance that the well explains is their squared correlation. That fraction is replaced by
    the variance that remains at the tie.
    """
    well, below, known = tie.intervals, below_ground(model), deviation.copy()
    # A bed's border may lie anywhere within an interval.
    contrast = np.abs(np.diff(np.log(tie.log), prepend=np.log(tie.log[0]), append=np.log(tie.log[-1])))
    left = np.sqrt(np.log(tie.model / tie.log) ** 2 + (np.maximum(contrast[1:], contrast[:-1]) / 2) ** 2 + _SUREST**2)
    explained, shifts = fading(well, model.x, tie.frequency) ** 2, bed_shifts(model.flattened(), well, tie.frequency)
    for column in np.flatnonzero(explained.max(axis=0) > _FADED):
        # The depth at which each cell's bed meets the well.
        depth = below[column] - np.interp(below[column], np.sort(well.depth + shifts[:, column]), shifts[:, column])
        interval = np.minimum(np.searchsorted(well.bottom, depth), well.x.size - 1)
        share = explained[interval, column] * ((depth >= well.top[interval]) & (depth <= well.bottom[interval]))
        variance = (1 - share) * deviation[column] ** 2 + share * left[interval] ** 2
        known[column] = np.minimum(deviation[column], np.sqrt(variance))
    return known
