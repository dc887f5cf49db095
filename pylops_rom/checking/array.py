"""Checking a model on an array, whose whole waveforms are acoustic."""

from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter

from pylops_rom.arrays import Array, step_of
from pylops_rom.checking.examiner import Examiner, Opinion
from pylops_rom.checking.rescaling import MOST_CHANGE, rescaled
from pylops_rom.checking.suitability import require_same_unit
from pylops_rom.checking.trace_fit import Compared
from pylops_rom.conditioning.trace_list import TraceList, decimated, resampled_axis
from pylops_rom.imaging.kirchhoff import Reflections
from pylops_rom.inversion.array import trust
from pylops_rom.inversion.array.evidence import resolving_frequency
from pylops_rom.inversion.array.probing import probed
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.updates.coefficients import StringCoefficients
from pylops_rom.inversion.updates.migration import Migration
from pylops_rom.inversion.updates.stage import Current, Stage
from pylops_rom.progress import counted, stage
from pylops_rom.survey import VelocityModel

_SEARCH_SHOTS = 6
_WIDTH = 0.15  # The lateral scale of the search's changes, as a fraction of the array's length.
_STEPS = 2


class ArrayExaminer(Examiner):
    """Checks a ``model`` against the ``waveforms`` of one array."""

    def __init__(self, survey: ConditionedSurvey, waveforms: Waveforms, model: VelocityModel) -> None:
        self._survey, self._waveforms, self._data, self._space = survey, waveforms, waveforms.data, waveforms.space
        top = model.flattened().sample(self._data.geometry.receiver_x, np.median(self._data.geometry.receiver_z))
        require_same_unit(float(np.median(top)) / self._data.calibration.surface_velocity, "the direct wave")
        self._given = self._space.medium_of(model)

    @property
    def fmax(self) -> float:
        """The frequency in Hz at which the wavelet's spectrum has faded."""
        return resolving_frequency(self._data)

    def opinion(self) -> Opinion:
        """Search, and then update by the string coefficients, or by migration and moveout if there is a low cut."""
        waveforms, space = self._waveforms, self._space
        update = StringCoefficients() if waveforms.quality.shows_background else Migration()
        left, medium = self._best_of(update.stages(waveforms)[:1] * _STEPS, self._searched())
        model = space.for_user(medium, self._survey.line)
        illuminated = np.interp(model.x, space.grid.x, trust.illuminated_depth(waveforms, medium, guided=True))
        freedom: Array | float = 0.0
        if not waveforms.quality.shows_background:
            found = probed(waveforms, medium, self._survey.executor)
            moveout, freedom = found.on_grid(model.x, model.z, float(illuminated.max()) / 2)
            model = VelocityModel(model.velocity * np.exp(moveout), model.x, model.z, model.line)
        fails = [trust.unexplained(waveforms, left)] * (not trust.explains(waveforms, left, with_structure=False))
        return Opinion(model, np.zeros(model.x.size), illuminated, waveforms.assessment, fails, freedom)

    def _best_of(self, steps: list[Stage], start: Array) -> tuple[float, Array]:
        """Return the misfit and the medium after some steps, or those of the start if the steps do not fit better."""
        medium, misfits = start, []
        for turn, one in enumerate(counted(steps, "trial steps"), 1):
            prediction = one.simulate(self._survey.predictor, self._space.for_solver(medium))
            misfits.append(self._data.misfit(residual := self._waveforms.residual(prediction.traces)))
            medium = medium + one.step(Current(medium, prediction, residual, turn))
        left = self._data.misfit(self._residual(medium))
        return (left, medium) if left < misfits[0] else (misfits[0], start)

    @stage("trying faster and slower models")
    def _searched(self) -> Array:
        waveforms, space, geometry = self._waveforms, self._space, self._data.geometry
        shots = self._data.spread_shots(_SEARCH_SHOTS)
        model, live = space.for_solver(self._given), geometry.live[shots]
        fastest = VelocityModel(model.velocity * np.exp(MOST_CHANGE), model.x, model.z)
        traces = self._survey.predictor.of_shots(shots, fastest)
        # The solver's own error is in the given model's residual, and the same for all the others.
        aim = self._given_residual[shots][live] + traces(model)

        def misfits_of(one: VelocityModel) -> Array:
            return np.sum((aim - traces(one)) ** 2, axis=1)

        # The direct wave has fixed the velocity of the top layer, so the search starts below that layer.
        is_top = np.abs(model.velocity / self._data.calibration.surface_velocity - 1) < 0.01
        top = model.z[np.minimum(np.logical_and.accumulate(is_top, axis=1).sum(axis=1), model.z.size - 1)]
        depth = float(trust.illuminated_depth(waveforms, self._given, guided=True).max())
        midpoints = (geometry.source_x[shots, None] + geometry.receiver_x)[live] / 2
        best = rescaled(model, top, depth, misfits_of, midpoints, _WIDTH * float(np.ptp(geometry.extent)))
        return space.constrain(self._given + space.medium_of(best) - space.medium_of(model))

    def _residual(self, medium: Array) -> Array:
        return self._waveforms.residual(self._survey.predictor.traces(self._space.for_solver(medium)).traces)

    @cached_property
    def _given_residual(self) -> Array:
        return self._residual(self._given)

    def compared(self) -> Compared:
        """Return the observed and predicted traces within the band, with a gain that grows linearly with time."""
        data = self._data
        observed = data.observed[data.geometry.live]
        one, other = (self._in_time(own) for own in (observed, observed - self._given_residual[data.geometry.live]))
        is_clear = data.can_be_timed(observed)
        ends = one.source_x, one.source_z, one.receiver_x, one.receiver_z
        return Compared(*ends, is_clear.astype(float), one.data, other.data, one.time)

    def reflections(self) -> Reflections:
        """Return the residual of the smoothed model, which is free of the direct wave and the refractions."""
        data, grid, wavelet = self._data, self._space.grid, self._data.calibration.wavelet
        period = 1 / wavelet.peak_frequency
        cells = data.calibration.surface_velocity * period / 4 / step_of(grid.x), period / 4 / grid.step
        smooth = np.log(gaussian_filter(np.exp(self._given), cells, mode="nearest"))
        traces = self._in_time(self._residual(smooth)[data.geometry.live])
        # The two ghosts of a free surface reverse the polarity.
        sign = -1 if data.calibration.surface == "free" else 1
        return Reflections.of(traces, wavelet.time, sign * wavelet.amplitude, self.fmax)

    def _in_time(self, coefficients: Array) -> TraceList:
        band, geometry = self._data.design.band, self._data.geometry
        shot, receiver = np.nonzero(geometry.live)
        samples = min(band.time.size, 2 * band.frequency.size)
        time = resampled_axis(band.time, samples)
        gain = np.maximum(time - self._data.calibration.wavelet.centre, 0) * self.fmax + 1
        data = (coefficients @ (decimated(band.basis, samples) * gain)).astype(np.float32)
        source = geometry.source_x[shot], geometry.source_z[shot]
        return TraceList(data, time, *source, geometry.receiver_x[receiver], geometry.receiver_z[receiver])
