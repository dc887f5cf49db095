"""The warnings and the illuminated depth that say how far an array's model can be trusted."""

from collections.abc import Iterator

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.assessment import NOISY, lacking_low_frequencies
from pylops_rom.conditioning.band import blur_matrix
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.array.refinement import State
from pylops_rom.inversion.array.waveforms import Waveforms
from pylops_rom.inversion.checks.reach import BY_REFLECTIONS, SEEN, beyond_noise, within_the_spread

# A start needs no improving if its misfit is below the first, or below the second times the noise level.
_GOOD_START, _NOISE_MARGIN = 0.02, 1.5
_MOST_PINNED = 0.02  # A fraction of the cells. A few cells at the bounds are only ringing, but more are real rock.
_REFLECTOR = 0.25  # A fraction of the strongest contrast. A weaker contrast gives no measurable moveout.
_BY_MOVEOUT = 0.8  # A fraction of the time that low frequencies constrain. Moveout needs longer records.
_BY_DIVING_WAVES = 1 / 6  # The depth that diving waves alone resolve, as a fraction of the longest offset.
# A model explains the waveforms if, beyond the noise, it leaves under this fraction of the reflections' energy. The
# misfit that this allows is clipped to the range.
_LEFT_OF_REFLECTIONS, _MISFIT_RANGE = 0.15, (0.05, 0.3)
_BACKGROUND_FAILS = 0.8  # Above this misfit, a model without reflectors has not even explained the direct wave.


def explains(waveforms: Waveforms, misfit: float, *, with_structure: bool) -> bool:
    """Whether a model with this misfit explains most of the energy that is neither noise nor direct wave."""
    if not with_structure:
        return misfit <= _BACKGROUND_FAILS
    noise = min(waveforms.data.noise_level, NOISY)
    allowed = np.clip(_LEFT_OF_REFLECTIONS * (waveforms.data.scattered_level**2 - noise**2), *np.square(_MISFIT_RANGE))
    return bool(beyond_noise(misfit, noise) ** 2 <= allowed)


def unexplained(waveforms: Waveforms, misfit: float) -> Finding:
    """The warning for a model that leaves much of the waveforms unexplained."""
    data, water = waveforms.data, bool(waveforms.space.options.water_depth)
    levels = {"scattered": data.scattered_level, "noise": data.noise_level}
    return found("unexplained", misfit=misfit, **levels, surface=data.calibration.surface, water=water)


def stuck_at_start(waveforms: Waveforms, state: State) -> Iterator[Finding]:
    """A warning if no iteration improved on the start, although the start fits poorly."""
    misfit = float(state.misfits[0])
    if state.best_sweep == 0 and misfit > max(_GOOD_START, _NOISE_MARGIN * waveforms.data.noise_level):
        yield found("no_better", misfit=misfit)


def at_bounds(waveforms: Waveforms, medium: Array) -> Iterator[Finding]:
    """A warning if much of the model sits at the default bounds."""
    space, seen = waveforms.space, medium[:, waveforms.space.seen]
    pinned = np.mean((seen <= np.log(space.bounds[0]) + 1e-9) | (seen >= np.log(space.bounds[1]) - 1e-9))
    if space.options.bounds is None and waveforms.data.sponge is None and pinned > _MOST_PINNED:
        yield found("at_bounds", percent=100 * float(pinned), low=space.bounds[0], high=space.bounds[1])


def illuminated_depth(waveforms: Waveforms, medium: Array, *, guided: bool) -> Array:
    """For each column, the illuminated depth in metres, as limited by the record, the offsets and the line's ends.

    It is shallower without low frequencies, unless the model is ``guided``, that is, has its background from elsewhere.
    """
    geometry, grid = waveforms.data.geometry, waveforms.space.grid
    deepest = SEEN * waveforms.data.design.duration
    if not waveforms.quality.shows_background and not guided:
        deepest = min(_BY_MOVEOUT * deepest, _last_reflector(waveforms, medium))
    by_time = grid.depth(medium)[:, np.searchsorted(grid.traveltime, deepest)]
    blind = not guided and lacking_low_frequencies(waveforms.quality)
    by_offset = np.abs(geometry.offsets[geometry.live]).max() * (_BY_DIVING_WAVES if blind else BY_REFLECTIONS)
    midpoints = ((geometry.source_x[:, None] + geometry.receiver_x) / 2)[geometry.live]
    return np.minimum(by_time, within_the_spread(grid.x, (midpoints.min(), midpoints.max()), by_offset))


def _last_reflector(waveforms: Waveforms, medium: Array) -> float:
    """The one-way time to the deepest strong contrast. A background that comes from moveout is a guess below it."""
    grid, third = waveforms.space.grid, len(medium) // 3
    smoothing = blur_matrix(grid.count, 2 * waveforms.data.design.sigma / grid.step)
    detail = np.sqrt(smoothing @ ((medium - medium @ smoothing.T)[third:-third] ** 2).mean(axis=0))
    return float(grid.traveltime[detail >= _REFLECTOR * detail.max()][-1])
