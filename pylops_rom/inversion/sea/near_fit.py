"""Fitting the water and the top of the rock to the near traces, for one onset and one trial sea floor."""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from pylops_rom.conditioning.sea.line import MarineLine
from pylops_rom.conditioning.sea.onset import onset_of
from pylops_rom.conditioning.sea.weights import Selection
from pylops_rom.findings import Finding
from pylops_rom.inversion.sea.band import SeaBand
from pylops_rom.inversion.sea.floor import near_selection, under_the_sensors
from pylops_rom.inversion.sea.profiles import linear_profile
from pylops_rom.inversion.sea.schedule import band_of_start, shots_for, spread_shots
from pylops_rom.inversion.sea.spreading import direct_wave_is_of_a_point
from pylops_rom.mappings.vertical_time import Grid, Subsurface
from pylops_rom.modelling.simulation import Work
from pylops_rom.objectives.waveforms import Fit
from pylops_rom.optimisers.lbfgs import lbfgs
from pylops_rom.survey import SeaFloor, VelocityModel
from pylops_rom.survey.physics import WATER_VELOCITIES

_SCAN_SHOTS = 6
_SCAN_COLUMNS = 3  # The scan is in a low band and its earths are smooth, so it keeps one column in this many.
# The velocity of the rock at the sea floor, relative to the water's, with the most common first.
_FIRST_VELOCITIES = (1.22, 1.12, 1.35, 1.04, 1.52, 1.75, 2.05)
_USUAL_RISE = 0.9
_SHIFTS = np.linspace(-0.25, 0.25, 7)  # Trial shifts of the sea floor, in shortest wavelengths.
_ITERATIONS, _SMOOTH, _WATER = 8, 3.0, 0.06
# Times the usual number of rows, which misplace a hard floor by a fifth of a row if sensors lie beside it.
_BESIDE_THE_FLOOR = 1.5
_LATE = 0.5  # In longest periods. A wavelet that begins this long after the onset doubles the doubt.
_NEGLIGIBLE = 0.01  # Misfits that differ by less count as equal, since the misfit of the noise is known no better.


@dataclass(frozen=True, eq=False)
class Sea:
    """A ``subsurface`` that is right near its sea floor, and the ``misfit`` beyond noise of the near traces.

    The source's pulse begins at ``onset``. ``source_is_sure`` is False if ``point_source`` rests only on the decay of
    the water's multiples. ``doubt`` is the score that ranks the seas of one line, lowest first: see
    :meth:`NearFit.about`.
    """

    subsurface: Subsurface
    onset: float
    point_source: bool
    source_is_sure: bool
    misfit: float
    findings: tuple[Finding, ...] = ()
    doubt: float = 0.0


class _Trial(NamedTuple):
    """A ``shift`` of the floor in metres, a density ``contrast``, and the rock's ``first`` velocity, as a ratio."""

    shift: float
    contrast: float
    first: float


@dataclass(frozen=True, eq=False)
class NearFit:
    """Fits the water and the sea floor, over the rock of ``model``, or over a gradient if there is no model."""

    line: MarineLine
    work: Work
    model: VelocityModel | None = None

    def about(self, floor: SeaFloor, *, exact: bool = False) -> Sea:
        """Fit the sea to the near traces, with its floor at ``floor`` if that is ``exact``, and else near it.

        A wrong floor can fit well in two ways, and the sea's ``doubt`` counts both. If it is far too shallow, the
        traces end before the true echo, and it fits by fading away. So the misfit is divided by that of water alone.
        If it is a little off, the wavelet moves to meet the echo. So the doubt grows with the wavelet's delay.
        """
        line, options = self.line, self.line.options
        point = direct_wave_is_of_a_point(line, floor) if options.point_source is None else options.point_source
        kinds = (True, False) if point is None else (point,)
        # The wrong kind of source would be made up for by a wrong rock, so each has its own start.
        starts = [self._scanned(floor, exact=exact, point_source=is_point) for is_point in kinds]
        selection, trials = self._selection(starts[0]), []
        # Where the direct wave does not tell, the decay of the water's multiples does.
        for is_point, start in zip(kinds, starts, strict=True):
            band = self._band(selection, floor, point_source=is_point)
            fitted = lbfgs(*band.descent(start, _SMOOTH, water=_WATER), _ITERATIONS)
            assert isinstance(fitted, Subsurface)
            trials.append((band.fit(fitted), band, start, fitted))
        fit, band, start, fitted = min(trials, key=lambda trial: trial[0].misfit)
        misfit, doubt = fit.misfit - band.data.noise_misfit, self._doubt(band, fitted, fit)
        if self.model is not None:
            # A model that comes with its own floor has been fitted to more than the near traces.
            fitted = replace(start, contrast=fitted.contrast) if exact else fitted.with_rock_of(self.model)
        return Sea(fitted, line.onset, band.source.point_source, point is not None, misfit, doubt=doubt)

    def misfit_on(self, sea: Sea, other: Sea) -> float:
        """The misfit beyond noise of a sea, on the traces that an ``other`` was fitted to."""
        band = self._band(self._selection(other.subsurface), sea.subsurface.sea_floor, point_source=sea.point_source)
        return max(band.fit(sea.subsurface).misfit - band.data.noise_misfit, 0) + _NEGLIGIBLE

    def _selection(self, subsurface: Subsurface) -> Selection:
        shots = shots_for(self.line, band_of_start(self.line, 0), 0)
        return near_selection(self.line, shots, float(np.median(subsurface.floor)))

    def _doubt(self, band: SeaBand, fitted: Subsurface, fit: Fit) -> float:
        water = replace(fitted, contrast=0.0, q=None, law=None, eta=None, delta=None).with_profile(
            np.array(fitted.water)
        )
        left, without = np.maximum(np.array([fit.misfit, band.fit(water).misfit]) - band.data.noise_misfit, 0)
        delay = max(onset_of(band.source.wavelet(fit.weights)) - self.line.onset, 0) * self.line.fmin
        return float((left + _NEGLIGIBLE) / (without + _NEGLIGIBLE) * (1 + (delay / _LATE) ** 4))

    def _scanned(self, floor: SeaFloor, *, exact: bool, point_source: bool) -> Subsurface:
        """The best of a scan over floor depths, densities and velocities, any of which could otherwise skip a cycle."""
        line, options, model = self.line, self.line.options, self.model
        grid = Grid.for_line(line, float(floor(np.linspace(*line.traces.extent, 256)).max()))
        least = max(options.water_depth or 0, 1e-3)
        depth = np.maximum(floor(grid.x) if exact else line.smoothed_floor(floor, grid.x), least)
        q, water = None if options.q == np.inf else options.q, self._water()
        selection = near_selection(line, spread_shots(line, _SCAN_SHOTS), float(np.median(depth)))
        band = self._band(selection, floor, point_source=point_source)

        def sea_of(trial: _Trial, every: int = 1) -> Subsurface:
            own, shifted = replace(grid, x=grid.x[::every]), np.maximum(depth[::every] + trial.shift, least)
            rock = np.zeros((own.x.size, own.layers))
            sea = Subsurface(own, rock, shifted, water, trial.contrast, q=q, law=options.density)
            if model is not None:
                return sea.with_rock_of(model)
            return sea.with_profile(linear_profile(sea, trial.first * water, _USUAL_RISE))

        def best(trials: list[_Trial], within: float = 0.0) -> _Trial:
            return trials[band.index_of_best([sea_of(one, _SCAN_COLUMNS) for one in trials], within)]

        def best_shift(trial: _Trial) -> _Trial:
            return trial if exact else best([trial._replace(shift=by * water / selection.fmax) for by in _SHIFTS])

        shift = best_shift(_Trial(0.0, 1.0, _FIRST_VELOCITIES[0])).shift
        pairs = product((1.0, 0.0) if options.density is None else (1.0,), _FIRST_VELOCITIES if model is None else (0,))
        # Short of the critical angle, as under deep water, all velocities fit alike.
        trial = best([_Trial(shift, *pair) for pair in pairs], _NEGLIGIBLE)
        return sea_of(trial if model is not None else best_shift(trial))

    def _band(self, selection: Selection, floor: SeaFloor, *, point_source: bool) -> SeaBand:
        fineness = _BESIDE_THE_FLOOR if under_the_sensors(self.line) else 1.0
        return SeaBand(self.line, selection, floor, point_source=point_source, work=self.work, fineness=fineness)

    def _water(self) -> float:
        if self.model is None or self.line.options.surface_velocity is not None:
            return self.line.water_velocity
        top = float(np.median(self.model.velocity[:, 0]))
        return top if WATER_VELOCITIES[0] <= top <= WATER_VELOCITIES[1] else self.line.water_velocity
