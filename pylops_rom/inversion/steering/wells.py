"""The wells of one tile, and the trial that decides which of them agree with the data."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from pylops_rom.arrays import Array
from pylops_rom.conditioning.upscaling import RESOLVED, Intervals, upscaled
from pylops_rom.inversion.result import FwiIteration
from pylops_rom.inversion.steering.tie import Tie
from pylops_rom.objectives.term import Term
from pylops_rom.objectives.wells import SpreadWellTerm, WellTerm, velocity_at
from pylops_rom.survey import Earth, VelocityModel, Well

#: A fraction of velocity. In the same rock, a sonic log and seismic waves differ by up to this, because of dispersion
#: and borehole effects.
AGREES = 0.03
_PLAINLY_WORSE = 1.1  # A factor on the data's term. Two runs that both fit differ by less.
_NEGLIGIBLE = 0.05**2 / 2  # The term of a residual of 5 %. On clean data a few more iterations gain that much.
_PATIENCE = 4  # A trial takes at most this many times the step's iterations.
# A trial ends if more than this fraction of a well's harm to the fit remains after another round of iterations.
_RECOVERING = 0.7


class Tried(NamedTuple):
    """The ``earth`` that a step ends with, the ``iterations`` up to there, and the value of its ``data``'s term."""

    earth: Earth
    iterations: tuple[FwiIteration, ...]
    data: float


class Wells:
    """The parts of some ``wells`` that lie within ``extent``, upscaled to ``frequency`` Hz."""

    def __init__(self, wells: Sequence[Well], extent: tuple[float, float], frequency: float) -> None:
        self._frequency, self._extent = frequency, extent
        self._intervals = {well.name: upscaled(well, frequency) for well in wells}
        #: The names of the wells that agree with the data; None until they have been tried.
        self.used: list[str] | None = None

    def in_model(self, model: VelocityModel) -> dict[str, Intervals]:
        """The part of each well that lies within a model, by the well's name."""
        parts = {name: own.within(self._extent, model.z[-1]) for name, own in self._intervals.items()}
        return {name: own for name, own in parts.items() if own.x.size}

    def terms(self, model: VelocityModel) -> list[Term]:
        """The terms that the judge adds for the wells that have passed their trial."""
        return [WellTerm(own) for name, own in self.in_model(model).items() if name in (self.used or ())]

    def spread(self, names: Sequence[str], start: VelocityModel) -> list[Term]:
        """The terms that a step from ``start`` minimises for the named wells, spread along the beds."""
        parts = self.in_model(start)
        return [SpreadWellTerm(parts[name], start, self._frequency) for name in names if name in parts]

    def on_trial(self, start: VelocityModel, step: Callable[[list[str]], Iterator[Tried]]) -> Tried:
        """Find which wells agree with the data, and return the end of ``step`` with those wells.

        The step is taken with and without them. ``step`` yields its usual end, and then its ends after more and more
        iterations.
        """
        parts, free = self.in_model(start), next(step([]))
        limit = max(_PLAINLY_WORSE * free.data, free.data + _NEGLIGIBLE)

        def if_borne(names: list[str]) -> Tried | None:
            agree = all(drift(parts[name], velocity_at(free.earth.model, parts[name])) <= AGREES for name in names)
            last = np.inf
            # A large correction upsets the fit at first, even if it is right.
            for tried in islice(step(names), _PATIENCE):
                if agree or tried.data <= limit:
                    return tried
                if tried.data - free.data > _RECOVERING * (last - free.data):
                    break
                last = tried.data
            return None

        names, end = list(parts), if_borne(list(parts)) if parts else free
        if end is None:
            names, end = [], free
            # Try the wells one by one. Each must also agree with those that were accepted before it.
            for name in parts if len(parts) > 1 else ():
                if len(names) + 1 < len(parts) and (tried := if_borne([*names, name])) is not None:
                    names, end = [*names, name], tried
        self.used = names
        return end

    def ties(self, model: VelocityModel, worked_on: VelocityModel) -> tuple[Tie, ...]:
        """The wells' ties with a flattened ``model``, no deeper than the steps went. Their error bars are set later."""
        return tuple(
            Tie(
                name=name,
                x=own.x,
                top=own.top,
                bottom=own.bottom,
                log=own.velocity,
                model=velocity_at(model, own),
                uncertainty=np.zeros(own.x.size),
                frequency=self._frequency,
                is_used=name in (self.used or ()),
            )
            for name, own in self.in_model(min(model, worked_on, key=lambda one: one.z[-1])).items()
        )

    @property
    def state(self) -> dict[str, Any]:
        """The outcome of the trial, for a checkpoint."""
        return {} if self.used is None else {"wells": [name in self.used for name in self._intervals]}

    def resume(self, record: Mapping[str, Any]) -> None:
        """Restore the outcome of the trial from a :attr:`state`."""
        if "wells" in record:
            self.used = [name for name, is_used in zip(self._intervals, record["wells"], strict=True) if is_used]


def drift(well: Intervals, velocity: Array) -> float:
    """The RMS of ``ln(velocity / well velocity)``, after averaging over a wavelength to leave out thin beds."""
    off = uniform_filter1d(np.log(velocity / well.velocity), round(1 / RESOLVED))
    return float(np.sqrt(well.share @ off**2))
