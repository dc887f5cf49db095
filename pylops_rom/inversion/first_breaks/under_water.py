"""The rock under a sea floor, as a start for the tomography of ocean-bottom picks.

The wave through the water hides the first arrivals of soft sediment. A start from the picks alone would fill that gap
with a gradient, and the picks could not object.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from pylops_rom.arrays import Array
from pylops_rom.conditioning.first_breaks.checks import FEWEST_PICKS, PER_MEDIAN
from pylops_rom.conditioning.first_breaks.moveout import Moveout, next_thickness
from pylops_rom.survey import Picks
from pylops_rom.survey.interpolation import interpolation_matrix

# The velocity at the top and the base of sediment that gives no first arrival, over that of the water.
_SEDIMENT = (1.07, 1.53)
_REFRACTED = 0.9  # Of the time through the water. An earlier pick has come through rock.
_FASTEST = 6.0  # Times the water's velocity.
_NEAR = 4.0  # Times the offset of the first refractions. Farther picks are delayed by deep rock too.
_FEW = 0.05  # Of the picks.
_ROUNDS = 3  # Rounds of fitting the curve and the time terms in turn.
_SAMPLES = 5  # Samples over which the slowness of a row is averaged.


@dataclass(frozen=True, eq=False)
class Seabed:
    """Sediment of some ``thickness`` below the ``floor`` in each column, over rock that is the same in all.

    ``velocity`` is that of the sediment's top and base, and then of the rock at each ``depth`` below that base.
    """

    floor: Array
    thickness: Array
    depth: Array
    velocity: Array

    @classmethod
    def of(cls, picks: Picks, x: Array, floor: Array, water: float) -> "Seabed | None":
        """The seabed at ``x`` from the intercept times; None if no refraction leads, or no sediment is hidden."""
        picks = picks.select(picks.time < _REFRACTED * picks.distance / water)
        offset, soft = np.abs(picks.offset), 1 / (np.mean(_SEDIMENT) * water)
        if len(picks) < FEWEST_PICKS or not offset.all():
            return None
        ends = (picks.source_x, picks.source_z), (picks.receiver_x, picks.receiver_z)
        above = np.array([np.maximum(np.interp(at, x, floor) - depth, 0) for at, depth in ends])
        in_water = above.sum(axis=0)
        scatter, delays = 4 * float(np.median(picks.uncertainty)), np.zeros(len(picks))
        curve = Moveout.fit(offset, picks.time, scatter, intercept=True)
        # A ray crosses the water at a slant, and meets the floor that much nearer the other end.
        slope = np.minimum(_slopes(curve, water)[np.searchsorted(curve.distance[1:-1], offset)], soft)
        rise = np.sqrt(water**-2 - slope**2)
        time = picks.time - (in_water - in_water.mean()) * rise
        inwards = np.sign(picks.offset) * above * slope / rise
        knots = np.linspace(x[0], x[-1], max(int(np.ptp(x) / floor.mean()), 2))
        legs = picks.source_x + inwards[0], picks.receiver_x - inwards[1]
        terms = csr_array(interpolation_matrix(knots, legs[0]) + interpolation_matrix(knots, legs[1]))
        for _ in range(_ROUNDS):
            curve = Moveout.fit(offset, time - delays, scatter, intercept=True)
            lateral = _time_terms(terms, time - curve(offset), offset < _NEAR * np.quantile(offset, _FEW))
            delays = terms @ lateral
        # The first refractor's velocity sets the sediment's thickness, so it must not rest on a handful of picks.
        first = offset.min(), max(np.quantile(offset, _FEW / 2), 1.05 * offset.min())
        bends = np.append(first, curve.distance[curve.distance > 1.05 * first[1]])
        curve = Moveout(bends, curve(bends))
        along = _slopes(curve, water)
        is_sound = along < 1 / (_SEDIMENT[1] * water)
        is_branch = is_sound & np.append(True, (along[1:] < 0.999 * along[:-1]) | ~is_sound[:-1])
        along, delay = along[is_branch], (curve.time[1:] - along * curve.distance[1:])[is_branch]
        delay, slowness = delay - in_water.mean() * np.sqrt(water**-2 - along**2), np.append(soft, along)
        thickness = np.zeros(along.size)
        for layer, both_ways in enumerate(delay):
            thickness[layer] = max(next_thickness(slowness, thickness[:layer], both_ways / 2), 0)
        if not thickness[:1].any():
            return None
        cost = np.sqrt(max(soft**2 - np.median(slope) ** 2, soft**2 / 4))  # Seconds for a metre of sediment.
        sediment = np.maximum(thickness[0] + np.interp(x, knots, lateral) / cost, thickness[0] / 10)
        return cls(
            floor, sediment, thickness.cumsum() - thickness[0], np.append(water * np.array(_SEDIMENT), 1 / along)
        )

    def slowness(self, rows: Array) -> Array:
        """The mean slowness around each of the ``rows``, which are depths below the sea surface."""
        around = rows + np.gradient(rows) * np.linspace(-0.5, 0.5, _SAMPLES)[:, None]
        below = around[:, None] - self.floor[:, None]
        in_sediment = np.interp(below / self.thickness[:, None], [0, 1], self.velocity[:2])
        in_rock = np.interp(below - self.thickness[:, None], self.depth, self.velocity[2:])
        return np.mean(1 / np.where(below < self.thickness[:, None], in_sediment, in_rock), axis=0)


def _slopes(curve: Moveout, water: float) -> Array:
    return np.maximum(np.diff(curve.time) / np.diff(curve.distance), 1 / (_FASTEST * water))


def _time_terms(terms: csr_array, gap: Array, used: Array) -> Array:
    """The smooth delays whose ``terms`` explain the ``gap`` of the ``used`` picks."""
    size = 3 * PER_MEDIAN * np.median(np.abs(gap[used]))
    rows, bend = terms[np.flatnonzero(used)], np.diff(np.eye(terms.shape[1]), axis=0)
    normal = (rows.T @ rows).toarray()
    typical = np.mean(np.diag(normal))
    damping = typical * (0.1 * bend.T @ bend + 0.01 * np.eye(len(normal)))
    return np.linalg.solve(normal + damping, rows.T @ np.clip(gap[used], -size, size))
