"""The water and the top of the rock, fitted to the near traces. A stated floor is checked against them."""

import json
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from pylops_rom import progress
from pylops_rom.arrays import Array
from pylops_rom.findings import Finding, found
from pylops_rom.io.checkpoint import Checkpoint
from pylops_rom.marine.descent import descend
from pylops_rom.marine.floor import floor_in, near_selection, picked_floor, under_the_sensors
from pylops_rom.marine.line import MarineLine
from pylops_rom.marine.profiles import linear_profile
from pylops_rom.marine.schedule import band_of_start, shots_for, spread_shots
from pylops_rom.marine.spreading import direct_wave_is_of_a_point
from pylops_rom.marine.stage import Stage, Work
from pylops_rom.marine.subsurface import Grid, Subsurface
from pylops_rom.marine.weights import Selection
from pylops_rom.survey import SeaFloor, VelocityModel
from pylops_rom.survey.physics import WATER_VELOCITIES

_SCAN_SHOTS = 6
_FIRST_VELOCITIES = (1.04, 1.12, 1.22, 1.35, 1.52, 1.75, 2.05)  # Of the rock at the floor, over the water's.
_USUAL_RISE = 0.9
_SHIFTS = np.linspace(-0.25, 0.25, 7)  # Of the floor, in the shortest wavelength.
_A_LOBE = 0.4  # In the same: nearly the depth that turns an echo by a cycle.
_ITERATIONS, _SMOOTH, _WATER = 8, 3.0, 0.06
# Times the usual rows. Those misplace a hard floor by a fifth of a row if sensors lie beside it.
_BESIDE_THE_FLOOR = 1.5
_DOUBTED, _DISPROVED = 0.1, 0.7  # The misfit at which a floor is questioned, and what a better one leaves of it.


@dataclass(frozen=True, eq=False)
class Sea:
    """A ``subsurface`` that is right near its floor, and the ``misfit`` beyond noise that the near traces keep.

    ``source_is_sure`` is False if ``point_source`` rests only on the decay of the water's multiples.
    """

    subsurface: Subsurface
    point_source: bool
    source_is_sure: bool
    misfit: float
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True, eq=False)
class SeaFit:
    """Fits the sea over the rock of ``model``, or with none over a gradient."""

    line: MarineLine
    work: Work
    model: VelocityModel | None = None

    def resumed(self, checkpoint: Checkpoint, name: str) -> Sea:
        """:meth:`best`, from the record ``name`` if an earlier run has saved it."""
        if (record := checkpoint.load(name, self.line.fingerprint)) is not None:
            grid = Grid(**{key: record[key] for key in ("x", "z", "step", "layers")})
            blank = Subsurface(grid, record["rock"], record["floor"], record["water"], law=self.line.options.density)
            findings = tuple(Finding(*one) for one in json.loads(record["findings"]))
            return Sea(blank.restored(record), record["point_source"], record["is_sure"], record["misfit"], findings)
        with progress.stage("fitting the sea floor and the wavelet"):
            sea = self.best()
        record = {"point_source": sea.point_source, "is_sure": sea.source_is_sure, "misfit": sea.misfit}
        record["findings"] = json.dumps([(one.kind, one.numbers) for one in sea.findings])
        checkpoint.save(name, self.line.fingerprint, record | vars(sea.subsurface.grid) | sea.subsurface.record())
        return sea

    def best(self) -> Sea:
        """About the floor of the model, the user, the headers, the sensors or the picks: the first that fits."""
        sea, given = self._first_that_fits(), self.line.options.water_depth
        if not given or sea.misfit <= _DOUBTED or np.median(sea.subsurface.floor) > given + self._least_shift:
            return sea
        other = self._with_options(water_depth=None)._first_that_fits()
        seen = float(np.median(other.subsurface.floor))
        if other.misfit > _DISPROVED * sea.misfit or seen > given - self._least_shift:
            return sea
        return replace(sea, findings=(*sea.findings, found("water_too_deep", seen=seen, given=given)))

    @property
    def _least_shift(self) -> float:
        """Floors that are fewer metres apart are the same."""
        return float(_SHIFTS[-1] / 2 * self.line.water_velocity / band_of_start(self.line, 0.7))

    def _with_options(self, **options: Any) -> "SeaFit":
        return replace(self, line=replace(self.line, options=replace(self.line.options, **options)))

    def _first_that_fits(self) -> Sea:
        line, stated = self.line, self.line.stated_floor
        if not line.has_water:
            return self._about(SeaFloor.level(0), exact=True)
        own = floor_in(self.model) if self.model is not None and line.options.sea_floor is None else None
        if own is not None:
            sea = self._about(own, exact=True)
            if sea.misfit <= _DOUBTED:
                return sea
            return min(
                sea, self._without_the_model(stated), key=lambda one: one.misfit * (_DISPROVED if one is sea else 1)
            )
        return self._without_the_model(stated)

    def _without_the_model(self, stated: SeaFloor | None) -> Sea:
        line, lying = self.line, under_the_sensors(self.line)
        if stated is None:
            note = found("floor_of_sensors" if lying else "floor_picked")
            return replace(self._about(lying) if lying else self._about_picks(), findings=(note,))
        sea = self._about(stated, exact=line.options.sea_floor is not None)
        if sea.misfit <= _DOUBTED:
            return sea
        free = self._with_options(sea_floor=None)
        other, x = free._about(lying) if lying else free._about_picks(), line.traces.midpoint
        seen = other.subsurface.sea_floor(x)
        off = float(np.sqrt(np.mean((seen - stated(x)) ** 2)))
        if other.misfit > _DISPROVED * sea.misfit or off < self._least_shift:
            return sea
        depths = {"stated": float(stated(x).mean()), "seen": float(seen.mean()), "off": off}
        if line.options.sea_floor is None:
            return replace(other, findings=(found("floor_replaced", **depths),))
        return replace(sea, findings=(found("floor_doubted", **depths),))

    def _about_picks(self) -> Sea:
        """An echo that overlaps the direct wave is picked too early, so a poor fit is tried again from deeper."""
        floor = picked_floor(self.line)
        if (sea := self._about(floor)).misfit <= _DOUBTED / 2:
            return sea
        lower = _A_LOBE * self.line.water_velocity / band_of_start(self.line, 0.7)
        return min(sea, self._about(SeaFloor(floor.x, floor.depth + lower)), key=lambda one: one.misfit)

    def _about(self, floor: SeaFloor, *, exact: bool = False) -> Sea:
        line, options = self.line, self.line.options
        point = direct_wave_is_of_a_point(line, floor) if options.point_source is None else options.point_source
        start = self._scanned(floor, exact=exact, point_source=point is not False)
        selection = near_selection(line, shots_for(line, band_of_start(line, 0), 0), float(np.median(start.floor)))
        seas = []
        # Where the direct wave does not tell, the decay of the water's multiples does.
        for is_point in (True, False) if point is None else (point,):
            stage = self._stage(selection, floor, point_source=is_point)
            fitted = descend(stage, start, _ITERATIONS, _SMOOTH, water=_WATER)
            seas.append((stage.fit(fitted).misfit, stage.data.noise_misfit, fitted, is_point))
        misfit, noise, fitted, is_point = min(seas, key=lambda sea: sea[0])
        if self.model is not None:
            # A model that comes with its own floor has been fitted to more than the near traces.
            fitted = replace(start, contrast=fitted.contrast) if exact else fitted.with_rock_of(self.model)
        return Sea(fitted, is_point, point is not None, misfit - noise)

    def _scanned(self, floor: SeaFloor, *, exact: bool, point_source: bool) -> Subsurface:
        """The best of some depths, densities and velocities, each of which could otherwise skip a cycle."""
        line, options, model = self.line, self.line.options, self.model
        grid = Grid.for_line(line, float(floor(np.linspace(*line.traces.extent, 256)).max()))
        least = max(options.water_depth or 0, 1e-3)
        depth = np.maximum(floor(grid.x) if exact else line.smoothed_floor(floor, grid.x), least)
        q, rock = None if options.q == np.inf else options.q, np.zeros((grid.x.size, grid.layers))
        sea = Subsurface(grid, rock, depth, self._water(), q=q, law=options.density)
        selection = near_selection(line, spread_shots(line, _SCAN_SHOTS), float(np.median(depth)))
        stage = self._stage(selection, floor, point_source=point_source)

        def over_rock(one: Subsurface, first: float) -> Subsurface:
            if model is not None:
                return one.with_rock_of(model)
            return one.with_profile(linear_profile(one, first * one.water, _USUAL_RISE))

        def best_shift(one: Subsurface, first: float) -> Subsurface:
            shifts: Array = np.zeros(1) if exact else _SHIFTS * one.water / selection.top
            return stage.best(over_rock(replace(one, floor=np.maximum(depth + by, least)), first) for by in shifts)

        sea = best_shift(sea, _FIRST_VELOCITIES[2])
        pairs = product((1.0, 0.0) if options.density is None else (1.0,), _FIRST_VELOCITIES if model is None else (0,))
        sea = stage.best(over_rock(replace(sea, contrast=share), first) for share, first in pairs)
        return sea if model is not None else best_shift(sea, float(np.exp(sea.rock[0, 0])) / sea.water)

    def _stage(self, selection: Selection, floor: SeaFloor, *, point_source: bool) -> Stage:
        fineness = _BESIDE_THE_FLOOR if under_the_sensors(self.line) else 1.0
        return Stage(self.line, selection, floor, point_source=point_source, work=self.work, fineness=fineness)

    def _water(self) -> float:
        if self.model is None or self.line.options.surface_velocity is not None:
            return self.line.water_velocity
        top = float(np.median(self.model.velocity[:, 0]))
        return top if WATER_VELOCITIES[0] <= top <= WATER_VELOCITIES[1] else self.line.water_velocity
