"""The shadow zone of a slow layer, where first breaks fall behind with offset in a way that rays cannot explain."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from pylops_rom.arrays import Array
from pylops_rom.conditioning.first_breaks.checks import PER_MEDIAN
from pylops_rom.conditioning.first_breaks.moveout import head_waves
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.first_breaks.flat_parts import FlatParts
from pylops_rom.inversion.first_breaks.tomogram import Tomogram
from pylops_rom.survey.model import ground_of

_BINS, _FEWEST_PICKS = 16, 4  # The number of offset bins, and the picks that a bin needs.
_LAYERS = 100
_SIGNIFICANT = 3.0  # Standard errors, which are taken off a delay. The greatest of many bins often reaches two.
#: The delay, as a fraction of the traveltime, at which a shadow has full strength. A greater delay makes the tomogram
#: no worse, since it comes from a layer that is plainer to see.
_FULL_DELAY = 0.01
_NAMED = 0.3  # The strength from which a shadow is worth a sentence.


class Shadow(NamedTuple):
    """A shadow zone: the breaks beyond ``offset`` are ``delay`` seconds late.

    At that offset the rays take ``time`` seconds, and turn at the depth ``lid``.
    """

    delay: float
    offset: float
    time: float
    lid: float

    @property
    def strength(self) -> float:
        """How pronounced the shadow is, from 0 to 1."""
        return min(self.delay / self.time / _FULL_DELAY, 1.0)


class Shadows:
    """The shadow zone in each part of a ``tomogram``."""

    def __init__(self, tomogram: Tomogram) -> None:
        self._parts = FlatParts(tomogram)
        self._edges = np.linspace(0, tomogram.z[-1] - ground_of(tomogram).min(), _LAYERS + 1)
        self._depth = (self._edges[1:] + self._edges[:-1]) / 2
        self.each = [self._in_part(tomogram, centre) for centre in self._parts.centres]

    def field(self) -> Array:
        """The shadows' strength on the tomogram's grid: full from each lid down, and fading upwards."""
        profiles = [one.strength * np.minimum(self._depth / one.lid, 1) ** 2 for one in self.each]
        return self._parts.on_grid(np.array(profiles), self._depth)

    def findings(self, x: Array, measured: Array) -> list[Finding]:
        """A finding that locates the shadows, except where the slow layer was ``measured`` (a share at each ``x``)."""
        centres, width = self._parts.centres, self._parts.width
        left = np.array([one.strength for one in self.each]) * (1 - np.interp(centres, x, measured))
        if not (named := np.flatnonzero(left > _NAMED)).size:
            return []
        worst = max((self.each[index] for index in named), key=lambda one: one.delay)
        where = float(np.round(centres[named[0]] - width)), float(np.round(centres[named[-1]] + width))
        return [replace(found("shadow", ms=1e3 * worst.delay, offset=worst.offset, depth=worst.lid), where=where)]

    def _in_part(self, tomogram: Tomogram, centre: float) -> Shadow:
        distance, residual = tomogram.picks.distance, tomogram.residual
        inside = self._parts.weights(centre) > np.exp(-1 / 2)
        number = np.minimum(_BINS * distance / distance.max(), _BINS - 1).astype(int)
        bins = [rows for n in range(_BINS) if (rows := np.flatnonzero(inside & (number == n))).size >= _FEWEST_PICKS]
        if len(bins) < 3:
            return Shadow(0.0, 0.0, 1.0, 1.0)
        offset, late = (np.array([np.median(values[rows]) for rows in bins]) for values in (distance, residual))
        scatter = PER_MEDIAN * np.median(
            np.abs(np.concatenate([residual[rows] - np.median(residual[rows]) for rows in bins]))
        )
        error = scatter * np.sqrt(np.pi / np.median([rows.size for rows in bins]))  # Of the difference of two medians.
        # The picks as they would be over flat layers. There the slope of first arrivals never rises with offset.
        times = head_waves(offset, np.diff(self._edges), self._parts.profile(centre, self._depth))
        time, steps = times.min(axis=1) + late, np.diff(offset)
        slopes = isotonic_regression(np.diff(time) / steps, weights=steps, increasing=False).x
        sag = time[0] + np.append(0, np.cumsum(slopes * steps)) - time
        last = int(np.argmax(sag))
        # A pulse changes shape with offset, so no number of picks shows a delay below the uncertainty of one.
        doubt = max(_SIGNIFICANT * error, np.median(tomogram.picks.uncertainty[bins[last]]))
        delay = max(float(sag[last] - doubt), 0.0)
        return Shadow(delay, float(offset[last]), float(times[last].min()), float(self._depth[times[last].argmin()]))
