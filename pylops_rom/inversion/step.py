"""One step of a schedule."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array, positive, whole_number
from pylops_rom.errors import InputError
from pylops_rom.mappings.mapping import Mapping
from pylops_rom.objectives.blocks import ComparesBlocks
from pylops_rom.objectives.comparisons import Comparison
from pylops_rom.survey import Earth

_LONGEST_STEP = 25  # Iterations after which L-BFGS starts afresh, which keeps a checkpoint small.


@dataclass(frozen=True, kw_only=True)
class Step:
    """Some iterations of L-BFGS on the misfit of the data and the run's ``terms``.

    Give steps to :func:`invert` or :func:`fwi` as the ``schedule``. A field that a survey cannot use is refused.

    Parameters
    ----------
    frequency
        The maximum frequency in Hz; by default that of the last usual step.
    iterations
        The most iterations.
    offset
        The longest offset in metres that is fitted.
    smoothing
        Changes are this many times as long as the data could resolve.
    survivors
        How many starts may take the step, best first; None for all of them.
    physics
        Whether Q and the kind of source of a marine line are estimated first, unless they are given.
    comparison
        How traces are compared, as by :func:`correlation`, :func:`least_squares` or the class :class:`RomObjective`; by
        default as suits the survey.
    mapping
        From the :class:`Earth` that the step begins with to a :class:`Mapping`; by default as suits the survey.

    Examples
    --------
    The usual steps, with half of their iterations:

    >>> from dataclasses import replace
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> def quicker(steps):
    ...     return [replace(step, iterations=step.iterations // 2) for step in steps]
    >>> geometry, time = rom.Geometry([0.0], 40.0 * np.arange(8)), np.arange(0, 0.5, 0.008)
    >>> gathers = rom.simulate(rom.read_model(1500.0), geometry, "ricker:10@0.15", time)
    >>> len(rom.fwi(gathers, 1550.0, wavelet="ricker:10@0.15", iterations=4, schedule=quicker).history)
    2
    """

    frequency: float | None = None
    iterations: int = 10
    offset: float = np.inf
    smoothing: float = 1.0
    survivors: int | None = 1
    physics: bool = False
    comparison: Comparison | None = None
    mapping: Callable[[Earth], Mapping] | None = None

    def __post_init__(self) -> None:
        whole_number("a step's iterations", self.iterations, minimum=1)
        positive("a step's smoothing", self.smoothing)
        if self.frequency is not None:
            positive("a step's frequency", self.frequency)
        if self.offset != np.inf:
            positive("a step's offset", self.offset)
        if self.survivors is not None:
            whole_number("a step's survivors", self.survivors, minimum=1)
        if isinstance(self.comparison, ComparesBlocks):
            raise InputError("a step makes its own RomObjective; give the class, as in Step(comparison=RomObjective)")
        for name in "comparison", "mapping":
            if not (getattr(self, name) is None or callable(getattr(self, name))):
                raise InputError(f"a step's {name} must be a function or a class, not {getattr(self, name)!r}")


def refuse_fields(step: Step, names: tuple[str, ...], data: str) -> None:
    """Refuse a step that sets any of ``names``, which mean nothing for the ``data``."""
    for name in names:
        if getattr(step, name) != getattr(Step, name):
            raise InputError(f"a step on {data} has no {name}; leave it out")


def steps_through(bands: Array, iterations: int) -> list[Step]:
    """Steps that share ``iterations`` evenly among the maximum frequencies ``bands``."""
    counts = np.diff(iterations * np.arange(bands.size + 1) // bands.size).tolist()
    return [
        Step(frequency=frequency, iterations=min(count - done, _LONGEST_STEP))
        for frequency, count in zip(bands.tolist(), counts, strict=True)
        for done in range(0, count, _LONGEST_STEP)
    ]
