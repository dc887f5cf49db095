"""The blocky rival of a smooth tomogram: a few layers with sharp refractors between them."""

from itertools import combinations

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pylops_rom.arrays import Array
from pylops_rom.conditioning.first_breaks.moveout import Moveout, next_thickness
from pylops_rom.inversion.first_breaks.solver import Fit, Solver
from pylops_rom.mappings.layers import Layers
from pylops_rom.survey import Picks
from pylops_rom.survey.refractor import Refractor

_KNOTS = 20  # Offsets that are tried as crossovers.
_SHARP = 1.3  # The least ratio of the velocities at a refractor.
_ANOTHER_LAYER = 0.9  # One more straight branch must leave less than this share of the picks' misfit.
_THINNEST = 0.15  # Of the depth to its top. A thinner layer would give no first arrivals.
_SEEN = 0.1  # Of the usual length of ray along a refractor.
_ROW_ERROR = 0.2  # Of the thickness of the mesh's rows, by which the rays may misplace a boundary.


def refractors_of(solver: Solver, fit: Fit, draws: list[Array]) -> tuple[Refractor, ...]:
    """The refractors of a blocky fit, with depth errors from the random changes ``draws`` of its unknowns."""
    assert solver.layers is not None
    mesh, lengths = solver.mesh, solver.mesh.ray_lengths(fit.lengths)
    depths, *others = (solver.layers.depths(solver.of_layers(fit.unknowns + draw)) for draw in [0, *draws])
    variances = gaussian_filter1d(np.mean(np.square(others - depths), axis=0), mesh.x.size / 20, mode="nearest")
    found, columns, last = [], np.arange(mesh.x.size), mesh.depth.size - 1
    for depth, variance in zip(depths, variances, strict=True):
        row = np.searchsorted(mesh.depth, depth)
        above, below = (1 / fit.slowness[columns, np.clip(row + step, 0, last)] for step in (-2, 1))
        along = sum(lengths[columns, np.minimum(row + step, last)] for step in range(3))
        deviation = np.hypot(np.sqrt(variance), _ROW_ERROR * np.interp(depth, mesh.depth, np.gradient(mesh.depth)))
        z, is_seen = mesh.below_datum(mesh.x, depth), along > _SEEN * np.mean(along)
        found.append(Refractor(mesh.x, depth, z, deviation, above, below, is_seen))
    return tuple(found)


def blocky_starts(solver: Solver, smooth: Fit, picks: Picks, count: int | None) -> list[Solver]:
    """Solvers for ``count`` layers; or else for two, and for three if the picks hint at a third.

    The layers' velocities are those of straight branches through the picks. Their thicknesses delay the head waves as
    the ``smooth`` model does. At sea the layers are the sediment and the rock below it, with its gradient.
    """
    mesh, top = solver.mesh, solver.water
    below, seen = np.linspace(0, mesh.depth[-1] - top.max(), 800), mesh.ray_lengths(smooth.lengths).sum(axis=1)
    columns = [np.interp(own + below, mesh.depth, column) for own, column in zip(top, smooth.slowness, strict=True)]
    profile, starts = np.minimum.accumulate(np.average(columns, axis=0, weights=seen)), []
    for slowness in _slownesses(solver, picks, count):
        thickness = np.zeros(slowness.size - 1)
        for layer, along in enumerate(slowness[1:]):
            delay = np.trapezoid(np.sqrt(np.maximum(profile**2 - along**2, 0)), below)
            least = max(_THINNEST * thickness.sum(), np.diff(mesh.depth).min())
            thickness[layer] = max(next_thickness(slowness, thickness[:layer], delay), least)
        layers = Layers(mesh, top, 1 / slowness, thickness, picks.distance.max() / 2)
        trend = np.minimum(solver.sea.slowness(mesh.depth) / slowness[-1], 1) if solver.sea else np.ones(mesh.shape)
        starts.append(solver.under(layers, trend))
    return starts


def _slownesses(solver: Solver, picks: Picks, count: int | None) -> list[Array]:
    """The slownesses of the layers, for each blocky model that is worth trying."""
    if solver.sea and (count or 2) == 2:
        velocity = solver.sea.velocity
        return [1 / np.array([velocity[:2].mean(), velocity[2]])]
    curve = Moveout.fit(picks.distance, picks.time, 4 * float(np.median(picks.uncertainty)), intercept=False)
    if count:
        apart = _SHARP ** (np.arange(count) / 2)
        return [np.minimum.accumulate(_branches(curve, picks, count)[1] * apart) / apart]
    (error, two), (less, three) = (_branches(curve, picks, number) for number in (2, 3))
    tried = [two, three] if less <= _ANOTHER_LAYER * error else [two]
    return [one for one in tried if (one[:-1] > _SHARP * one[1:]).all()]


def _branches(curve: Moveout, picks: Picks, count: int) -> tuple[float, Array]:
    """The error of the ``count`` straight branches that follow the picks' ``curve`` best, and their slownesses."""
    distance = np.quantile(picks.distance, np.linspace(0, 1, 200))
    time, knots = curve(distance), np.geomspace(distance[0], distance[-4], _KNOTS)
    best = np.inf, np.ones(count)
    for crossovers in combinations(knots, count - 1):
        basis = np.minimum(distance[:, None], [*crossovers, np.inf])
        steps = np.linalg.lstsq(basis / np.sqrt(time)[:, None], np.sqrt(time))[0]
        error = float(np.mean((basis @ steps - time) ** 2 / time)) + (steps <= 0).sum() * time[-1]
        if error < best[0]:
            best = error, np.cumsum(np.maximum(steps, 1e-2 * time[-1] / distance[-1])[::-1])[::-1]
    scatter = np.minimum((picks.time - curve(picks.distance)) ** 2, 9 * picks.uncertainty**2) / picks.time
    return best[0] + float(scatter.mean()), best[1]
