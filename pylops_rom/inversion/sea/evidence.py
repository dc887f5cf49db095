"""The assessment of a marine line, and the warnings and illuminated depth of its model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.assessment import Assessment, plain_assessment
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.checks.reach import depth_at_time, within_the_spread
from pylops_rom.inversion.sea.band import SeaBand
from pylops_rom.inversion.sea.calibration import Calibration
from pylops_rom.inversion.sea.floor import near_selection
from pylops_rom.inversion.sea.schedule import shots_for
from pylops_rom.mappings.cosines import rock_bounds
from pylops_rom.mappings.vertical_time import Subsurface
from pylops_rom.objectives.comparisons import correlations
from pylops_rom.objectives.waveforms import Fit

#: The misfit beyond noise at which a model has not explained the waveforms.
UNEXPLAINED = 0.27
_NOT_ACOUSTIC = 0.12  # A misfit beyond noise that is twice what acoustic lines leave.
_MOST_CYCLES = 18.0  # The longest offset in longest wavelengths, beyond which a start may skip a cycle.
_FARTHEST = 0.75  # A fraction of the longest offset. The traces beyond it show whether a cycle was skipped.
# The misfit beyond noise of those traces. Backgrounds within 1 % left 0.05, and those 3.5 % wrong left 0.1.
_FAR_MISFIT = 0.08
_SHORT_SPREAD = 4.0  # The least that the longest offset should be, in wavelengths at the middle of the band.
_LEAST_MOVEOUT = 1.5  # Periods. Under deep water, backgrounds were 1.4 % wrong at 3.5, and up to 3 % at 1.7.
_USUAL_ROCK = 1.33  # Times the water's velocity.
_SPARSE = 3.0  # Gathers are sparse if they are more than this many longest wavelengths apart.
# Limits of illumination, as multiples of the longest offset, the record's length, and the distance to the line's end.
_BY_OFFSET, _BY_TIME, _BY_ENDS = 0.45, 0.33, 2.0
_NEAR = 0.15  # The fraction of the traces with the nearest offsets, which alone do not constrain the velocity.
_MOST_PINNED = 0.02
# A fraction of the band. The fit still constrains the wavelet where the traces' own filter has begun to taper.
_WAVELET_EDGE = 0.12


def relative(misfit: float) -> float:
    """Convert the misfit ``1 − c`` to the relative misfit ``√(1 − c²)``. A negative correlation counts as zero."""
    return float(np.sqrt(max(min(misfit, 1) * (2 - min(misfit, 1)), 0)))


def assess_sea(calibration: Calibration, subsurface: Subsurface, band: SeaBand, fit: Fit) -> Assessment:
    """What was measured of the line, with the physics and the wavelet that go with a subsurface."""
    line = calibration.line
    notes = [found("reciprocal", count=line.traces.shot_x.size)] * line.traces.swapped
    # At sea the floor's echo can outweigh a direct wave that is there, and then the near traces fit.
    notes += [one for one in line.findings if one.kind != "muted" or calibration.fitted.misfit > _NOT_ACOUSTIC]
    return plain_assessment(
        line.options.wavelet or band.source.wavelet(fit.weights),
        subsurface.water,
        line.surface,
        (line.fmin, line.fmax),
        [*notes, *calibration.findings, *_shortcomings(calibration, band, fit)],
        noise_level=relative(calibration.noise_misfit),
        physics=calibration.physics_of(subsurface),
        polarity=band.source.polarity(fit.weights),
    )


def with_whole_wavelet(measured: Assessment, calibration: Calibration, subsurface: Subsurface) -> Assessment:
    """The assessment with the wavelet estimated over the whole usable band, which FWI needs and a start does not."""
    if calibration.line.options.wavelet is not None:
        return measured
    band = calibration.judging_band(calibration.line.fmax)
    return replace(measured, wavelet=band.source.wavelet(band.fit_afresh(subsurface).weights, _WAVELET_EDGE))


def first_assessment(calibration: Calibration) -> Assessment:
    """The assessment before an inversion, from the near traces. They show little of Q."""
    line, sea = calibration.line, calibration.sea
    band = calibration.band(near_selection(line, shots_for(line, line.fmin, 0), float(np.median(sea.floor))))
    sea = calibration.with_best_q(band, sea)
    return assess_sea(calibration, sea, band, band.fit(sea))


def doubts_of(calibration: Calibration, subsurface: Subsurface, band: SeaBand, fit: Fit) -> Iterator[Finding]:
    """Reasons to doubt a model, from its fit."""
    if (left := fit.misfit - band.data.noise_misfit) > _NOT_ACOUSTIC:
        numbers = {"correlation": 1 - fit.misfit, "possible": 1 - band.data.noise_misfit}
        yield found("sea_unexplained" if left > UNEXPLAINED else "sea_not_acoustic", **numbers)
    low, high = np.log(bounds := rock_bounds(calibration.line.options, subsurface.water))
    seen = subsurface.rock[:, subsurface.grid.time < _BY_TIME * calibration.line.duration / 2]
    pinned = float(np.mean((seen <= low) | (seen >= high)))
    if calibration.line.options.bounds is None and pinned > _MOST_PINNED:
        yield found("at_bounds", percent=100 * pinned, low=bounds[0], high=bounds[1])


def illuminated_depth(calibration: Calibration, subsurface: Subsurface) -> Array:
    """For each column, the illuminated depth in metres, as limited by offsets, record, line ends and any salt."""
    line, model, floor = calibration.line, subsurface.model, subsurface.floor
    far = line.traces.midpoint[line.traces.offset >= np.quantile(line.traces.offset, _NEAR)]
    by_spread = within_the_spread(model.x, (far.min(), far.max()), _BY_OFFSET * line.longest_offset, _BY_ENDS)
    depth = np.minimum(floor + by_spread, depth_at_time(model, _BY_TIME * line.duration))
    if (salt := subsurface.salt_share) is not None:
        # Salt turns back all but the steepest waves, and those show no velocity.
        base = (model.z * (salt > 0)).max(axis=1)
        depth = np.where(base > 0, np.minimum(depth, base), depth)
    return np.maximum(depth, floor)


def _shortcomings(calibration: Calibration, band: SeaBand, fit: Fit) -> Iterator[Finding]:
    line, sea = calibration.line, calibration.sea
    wavelength, depth, shots = sea.water / line.fmin, float(np.median(sea.floor)), line.traces.shot_x
    usual = sea.water / float(np.sqrt(line.fmin * line.fmax))
    if line.longest_offset < _SHORT_SPREAD * usual or _moveout(line.longest_offset, depth) < _LEAST_MOVEOUT * usual:
        yield found("short_spread", offset=line.longest_offset, depth=depth, wavelength=usual)
    if line.options.initial is None and line.longest_offset > _MOST_CYCLES * wavelength and not _fits_far(band, fit):
        needed = _MOST_CYCLES * sea.water / line.longest_offset
        yield found("low_frequencies", lowest=line.fmin, offset=line.longest_offset, needed=needed)
    if line.duration < 2 * depth / sea.water + 4 * usual / sea.water:
        yield found("record_in_water", duration=line.duration, echo=2 * depth / sea.water)
    length = float(np.ptp(line.traces.midpoint))
    if shots.size == 1:
        yield found("one_shot", length=length)
    elif length / shots.size > _SPARSE * wavelength:
        yield found("sparse_shots", count=shots.size, apart=length / shots.size, wavelength=wavelength)
    if calibration.fitted.misfit > UNEXPLAINED:
        yield found("not_a_sea", correlation=1 - calibration.fitted.misfit)


def _moveout(offset: float, depth: float) -> float:
    """The derivative of the deepest useful reflection's moveout by the rock's log velocity, as a path in water.

    The result is in metres. Deep water steepens the rays, and so reduces it.
    """
    rock = _BY_OFFSET * offset
    angle = np.arctan2(offset / 2, depth + rock)
    return float(2 * rock / _USUAL_ROCK * np.sin(angle) * np.tan(angle))


def _fits_far(band: SeaBand, fit: Fit) -> bool:
    """Whether a model explains the farthest traces, which skip a cycle first. False if the band has none of them."""
    data = band.data
    far = data.traces.offset >= _FARTHEST * band.line.longest_offset
    if not far.any():
        return False
    weighted = data.whole.only(far)
    left = data.best_correlation[far] - correlations(weighted.weigh(band.predicted(fit)[far]), weighted.observed)
    return bool(np.average(left, weights=data.whole.share[far]) < _FAR_MISFIT)
