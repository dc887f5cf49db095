"""Correcting a tomogram from the waveforms of the early arrivals, which sense the slow layers that rays avoid."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.first_breaks.stacks import Arrivals
from pylops_rom.conditioning.first_breaks.survey import FirstPass
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.first_breaks.flat_parts import FlatParts
from pylops_rom.inversion.first_breaks.layered_fit import BANDS, LayeredFit, Match
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.progress import counted
from pylops_rom.survey import VelocityModel
from pylops_rom.survey.model import ground_of, with_velocity

_BROAD_WIDTH = 0.75  # Of the longest offset. A stack of so much of the line gives its parts their start.
_BROAD_STEPS, _PART_STEPS = (4, 4, 4), (0, 2, 3)  # In each band.
_VP_VS = 2.0, 3.0  # Of rock, and of soft or wet sediment. No descent finds the way from one to the other.
_PLAINLY_SOFTER = 0.75  # Of the misfit with the first ratio. Weaker converted waves also suit ground that is not flat.
_BELOW_RAYS = 1.15  # Times the illuminated depth, down to which the waves are simulated.
#: Layers to a wavelength, at the surface and from half a wavelength down. The surface's slow S waves need more.
_LAYERS_A_WAVELENGTH = 23, 11
_MOST_LAYERS = 80  # The cost grows as their cube, and over so many wavelengths no ground is flat.
_FEWEST_OFFSETS = 8
# The latest break must take this many periods. On a shorter line the wavelet could stand in for the ground.
_FEWEST_PERIODS = 5.0
# Shares of a stack's energy that are left. Elastic simulations of sound tomograms leave less than the first, and so
# there is nothing to mend. A fit that leaves more than the second has missed a cycle, or the ground is not flat layers.
_SOUND, _EXPLAINED = 0.07, 0.25
_PLAINLY_BETTER = 0.4  # The fits must leave less than this share of the misfit that the tomogram leaves.
_MOST_AT_TOP = 0.2  # Of log velocity. The nearest picks see the top, and a fit that denies them has moved time zero.
_SLOW = 0.05  # The drop of velocity under a lid that is worth a sentence.


@dataclass(frozen=True, eq=False)
class Mended:
    """A ``change`` of log velocity on a tomogram's grid, and the degree to which each column was ``measured``.

    Where a fit was rejected, ``refused`` holds the size of its change times the share of the misfit that it removed.
    """

    change: Array
    measured: Array
    refused: Array
    findings: tuple[Finding, ...]

    def applied_to(self, tomogram: Tomogram) -> VelocityModel:
        """The corrected model, or the tomogram itself if every fit was rejected."""
        return with_velocity(tomogram, tomogram.velocity * np.exp(self.change)) if self.measured.any() else tomogram


class _Start(NamedTuple):
    """A ``free`` fit, and its rival ``held``, which keeps the tomogram and fits only the shear velocities and Q."""

    free: Match
    held: Match


def mended(first: FirstPass, tomogram: Tomogram) -> Mended | None:
    """The correction to a tomogram that flat elastic layers, fitted to the early arrivals, give.

    It is None if the tomogram already explains the early arrivals, if flat layers come nowhere near them, or if the
    line is too short or its rays too deep for the fit.
    """
    edges = _edges(tomogram, first.period)
    if edges.size > _MOST_LAYERS or tomogram.predicted.max() < _FEWEST_PERIODS * first.period:
        return None
    arrivals = first.arrivals(tomogram.picks, tomogram.predicted, tomogram.statics)
    parts, broad, depth = FlatParts(tomogram), FlatParts(tomogram, _BROAD_WIDTH), (edges[1:] + edges[:-1]) / 2
    fits = [_fit(arrivals, parts, centre, edges) for centre in parts.centres]
    if all(fit is None or any(fit.misfit(fit.start(ratio)) < _SOUND for ratio in _VP_VS) for fit in fits):
        return None
    starts = [
        _broad_start(_fit(arrivals, broad, centre, edges), _fit(arrivals, parts, centre, edges))
        for centre in broad.centres
    ]
    if not any(starts):
        return None
    changes, (before, after) = np.zeros((len(fits), depth.size)), np.ones((2, len(fits)))
    for index, fit in enumerate(counted(fits, "fitting early arrivals")):
        start = starts[np.argmin(np.abs(broad.centres - parts.centres[index]))]
        if fit and start:
            free, held = (fit.match(one.vp_vs, one.unknowns) for one in start)
            free = _through_bands(fit, free, _PART_STEPS)
            changes[index], before[index], after[index] = fit.change(free.unknowns), fit.misfit(held), fit.misfit(free)

    # The gain is judged over all the parts that are explained, so that the model does not alternate along the line.
    kept = (after < _EXPLAINED) & (after < before) & (np.abs(changes[:, 0]) < _MOST_AT_TOP)
    kept &= after @ kept < _PLAINLY_BETTER * (before @ kept)
    refused, findings = np.abs(changes) * (np.maximum(1 - after / before, 0) * ~kept)[:, None], []
    if kept.any():
        profile = np.mean(
            np.log([parts.profile(centre, depth) for centre in parts.centres]) + changes, 0, where=kept[:, None]
        )
        findings = [found("mended", before=100 * float(before[kept].mean()), after=100 * float(after[kept].mean()))]
        findings += _slow_layer(profile[depth < depth[-1] / _BELOW_RAYS], depth)
    change, measured = parts.on_grid(changes * kept[:, None], depth), np.interp(tomogram.x, parts.centres, kept)
    return Mended(change, measured, parts.on_grid(refused, depth), tuple(findings))


def _edges(tomogram: Tomogram, period: float) -> Array:
    """The boundaries of the layers, in metres below the ground."""
    level, edges, cycles = tomogram.flattened(), [0.0], 0.0
    velocity, bottom = level.velocity.mean(axis=0), np.quantile(tomogram.trusted_depth - ground_of(tomogram), 0.9)
    while edges[-1] <= _BELOW_RAYS * bottom and len(edges) <= _MOST_LAYERS:
        cycles += (part := np.interp(cycles, [0, 0.5], np.reciprocal(_LAYERS_A_WAVELENGTH, dtype=float)))
        edges.append(edges[-1] + part * period * np.interp(edges[-1], level.z, velocity))
    return np.array(edges)


def _fit(arrivals: Arrivals, parts: FlatParts, centre: float, edges: Array) -> LayeredFit | None:
    """The fit for the part at ``centre``; None if too few offsets have an early arrival clear of the shear waves."""
    velocity = parts.profile(centre, (edges[1:] + edges[:-1]) / 2)
    stack = arrivals.stack(parts.weights(centre), np.diff(edges), velocity)
    if stack.offset.size < _FEWEST_OFFSETS:
        return None
    return LayeredFit(stack, edges, velocity, arrivals.period, arrivals.wavelength)


def _broad_start(broad: LayeredFit | None, part: LayeredFit | None) -> _Start | None:
    """The parts' start, fitted to the ``broad`` stack; None if that gives no hope of a fit that would be kept.

    The stack's middle ``part`` is flatter, and so decides vp/vs.
    """
    if broad is None or part is None:
        return None
    matches = [_through_bands(broad, broad.start(ratio), _BROAD_STEPS) for ratio in _VP_VS]
    if not (hopeful := [one for one in matches if broad.misfit(one) < 2 * _EXPLAINED]):
        return None
    left = [part.misfit(_through_bands(part, part.match(one.vp_vs, one.unknowns), _PART_STEPS)) for one in hopeful]
    free = hopeful[-1 if left[-1] < _PLAINLY_SOFTER * left[0] else 0]
    return _Start(free, broad.improved(broad.start(free.vp_vs), BANDS[-1], _BROAD_STEPS[-1], hold_vp=True))


def _through_bands(fit: LayeredFit, match: Match, steps: tuple[int, ...]) -> Match:
    for frequency, count in zip(BANDS, steps, strict=True):
        match = fit.improved(match, frequency, count) if count else match
    return match


def _slow_layer(log_velocity: Array, depth: Array) -> list[Finding]:
    """A finding on the profile's greatest velocity reversal, if it has one."""
    drop = 1 - np.exp(log_velocity - np.maximum.accumulate(log_velocity))
    slowest = int(np.argmax(drop))
    if drop[slowest] < _SLOW:
        return []
    return [found("slow_layer", depth=float(depth[slowest]), percent=100 * float(drop[slowest]))]
