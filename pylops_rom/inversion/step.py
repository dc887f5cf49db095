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
    """One step of a schedule: some L-BFGS iterations on the data misfit and the run's ``terms``.

    Give a list of steps to :func:`invert` or :func:`fwi` as the ``schedule``. Setting a field that the survey cannot
    use raises an error.

    Parameters
    ----------
    frequency
        The maximum frequency in Hz. The default is that of the last step of the default schedule.
    iterations
        The maximum number of iterations. At sea, :func:`invert` ends a step sooner if the background stops moving.
    offset
        The longest offset that is fitted, in metres.
    smoothing
        How smooth the changes to the model are. Their shortest length is this many times what the data could resolve.
        At sea, a smoother step also favours the background more over the detail.
    survivors
        The maximum number of competing models that take the step, best first. None lets all of them take it.
    physics
        Whether to estimate Q and the kind of source of a marine line before the step, unless they are given.
    comparison
        How traces are compared: for example :func:`correlation`, :func:`least_squares` or the class
        :class:`RomObjective`. The default depends on the survey.
    mapping
        A function that takes the :class:`Earth` at the start of the step, and returns the :class:`Mapping` that defines
        the step's unknowns. The default depends on the survey.

    Examples
    --------
    Run the default steps with half of their iterations:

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
            raise InputError(
                "a step cannot take a RomObjective that is already built; give the class, as in "
                "Step(comparison=RomObjective)"
            )
        for name in "comparison", "mapping":
            if not (getattr(self, name) is None or callable(getattr(self, name))):
                raise InputError(f"a step's {name} must be a function or a class, not {getattr(self, name)!r}")


def refuse_fields(step: Step, names: tuple[str, ...], data: str) -> None:
    """Refuse a step that sets any of the fields ``names``, which mean nothing for this kind of ``data``."""
    for name in names:
        if getattr(step, name) != getattr(Step, name):
            raise InputError(f"a step on {data} cannot use the field {name}; leave {name} out of the Step")


def steps_through(bands: Array, iterations: int) -> list[Step]:
    """Steps that share ``iterations`` evenly among the maximum frequencies ``bands``."""
    counts = np.diff(iterations * np.arange(bands.size + 1) // bands.size).tolist()
    return [
        Step(frequency=frequency, iterations=min(count - done, _LONGEST_STEP))
        for frequency, count in zip(bands.tolist(), counts, strict=True)
        for done in range(0, count, _LONGEST_STEP)
    ]
