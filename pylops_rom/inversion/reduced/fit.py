"""The fit of the reduced model, in stages that reach deeper and add more detail."""

from pylops_rom.arrays import Array
from pylops_rom.inversion.reduced.gauss_newton import FactorBand, Point, Scope
from pylops_rom.inversion.reduced.media import Media
from pylops_rom.modelling.parallel import Executor
from pylops_rom.progress import counted

#: For each stage, its maximum frequency in cycles per record length, and what it fits.
STAGES = (
    (9.0, Scope(record=0.3, along=1.5, down=0.55)),
    (9.0, Scope(record=0.5, along=1.5, down=0.55)),
    (9.0, Scope(record=0.75, along=1.5, down=0.55)),
    (9.0, Scope(record=1.0, along=1.4, down=0.3)),
    (12.6, Scope(record=1.0, along=1.1, down=0.22)),
)
_LEAST_WIDTH = 2.0  # A band ends at no less than this times its lowest frequency.
_STEPS, _TRIALS = 3, 3  # The most steps in a stage, and the most lengths that are tried for a step.
_SETTLED = 0.97  # A step that leaves more than this fraction of the misfit ends its stage.


def highest_for(media: Media, cycles: float) -> float:
    """The maximum frequency in Hz of a band that ends at about ``cycles`` cycles per record length."""
    return float(min(max(cycles / media.duration, _LEAST_WIDTH * media.band[0]), media.band[1]))


def fitted_medium(media: Media, executor: Executor | None) -> Array:
    """Run all stages of the fit, and return the final medium."""
    medium, band, point = media.start, None, None
    for cycles, scope in counted(STAGES, "fitting the reduced model"):
        highest = highest_for(media, cycles)
        if band is None or point is None or band.array.pulse.highest_frequency != highest:
            band = FactorBand(media, media.traces(medium, highest), highest, executor)
            point = band.at(medium)
        for _ in range(_STEPS):
            point, left = _improved(media, band, point, scope)
            if left > _SETTLED:
                break
        medium = point.medium
    return medium


def _improved(media: Media, band: FactorBand, point: Point, scope: Scope) -> tuple[Point, float]:
    """The point after a step, if a step helps, and the share of the misfit that is left."""
    step, misfit = band.step(point, scope)
    before = misfit(point)
    for trial in range(_TRIALS):
        moved = band.at(media.constrain(point.medium + step / 2.5**trial))
        if (after := misfit(moved)) < before:
            return moved, after / before
    return point, 1.0
