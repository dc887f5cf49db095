"""From the arguments that steer an inversion to its options."""

from collections import Counter
from dataclasses import replace

from pylops_rom.io.wells.reader import GivenWells, as_wells
from pylops_rom.survey import GatherSource, Picks, Well


def named_wells(given: GivenWells, survey: GatherSource | Picks) -> tuple[Well, ...] | None:
    """The wells on a survey, numbered where they share a name; None if there are none."""
    wells = as_wells(given, survey)
    counts = Counter(well.name for well in wells)
    numbered = (replace(well, name=f"{well.name} ({number})") for number, well in enumerate(wells, 1))
    return tuple(other if counts[well.name] > 1 else well for well, other in zip(wells, numbered, strict=True)) or None
