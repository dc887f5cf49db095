"""The reduced model's fit: from the top down, and from smooth to less so."""

from pylops_rom.arrays import Array
from pylops_rom.inversion.reduced.gauss_newton import FactorBand, Point, Scope
from pylops_rom.inversion.reduced.media import Media
from pylops_rom.modelling.parallel import Executor
from pylops_rom.progress import counted

#: The cycles in the record at which each stage's band ends, and what it fits.
STAGES = (
    (9.0, Scope(record=0.3, along=1.5, down=0.55)),
    (9.0, Scope(record=0.5, along=1.5, down=0.55)),
    (9.0, Scope(record=0.75, along=1.5, down=0.55)),
    (9.0, Scope(record=1.0, along=1.4, down=0.3)),
    (12.6, Scope(record=1.0, along=1.1, down=0.22)),
)
_LEAST_WIDTH = 2.0  # A band ends at no less than this times its lowest frequency.
_STEPS, _TRIALS = 3, 3  # In a stage, and of a step's length.
_SETTLED = 0.97  # Of the misfit. A step that leaves more ends its stage.


def highest_for(media: Media, cycles: float) -> float:
    """The top in Hz of the band that ends at about so many ``cycles`` in the record."""
    return float(min(max(cycles / media.duration, _LEAST_WIDTH * media.band[0]), media.band[1]))


def fitted_medium(media: Media, executor: Executor | None) -> Array:
    """The medium after all stages."""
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
