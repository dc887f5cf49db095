"""What a check needs from each kind of survey: the model that the data prefer, each trace's fit, and reflections."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pylops_rom.arrays import Array
from pylops_rom.checking.trace_fit import Compared, TraceFit
from pylops_rom.conditioning.assessment import Assessment
from pylops_rom.findings import Finding
from pylops_rom.imaging.kirchhoff import Reflections
from pylops_rom.inversion.checks.timing import Timing
from pylops_rom.survey import VelocityModel


@dataclass(frozen=True, eq=False)
class Opinion:
    """The ``model`` that a few cheap steps reach from the given one. Its depths count from the ground.

    In each column the data check the model from the ``top`` of the rock down to the depth ``illuminated``. ``freedom``
    is the standard deviation of log velocity that the data leave unconstrained. ``tolerance`` is the relative error
    that is harmless because the waves travel only a few cycles.
    """

    model: VelocityModel
    top: Array
    illuminated: Array
    assessment: Assessment | None
    findings: Sequence[Finding]
    freedom: Array | float = 0.0
    tolerance: float = 0.0


class Measured(NamedTuple):
    """The given model's fit to each trace, its overall timing, and the ``waveforms`` if any were simulated."""

    traces: TraceFit
    timing: Timing
    waveforms: Compared | None


class Examiner(ABC):
    """Checks a model on one tile of a line. There is a subclass for each kind of survey."""

    @property
    @abstractmethod
    def fmax(self) -> float:
        """The highest frequency in Hz at which the model is compared with the data."""

    @abstractmethod
    def opinion(self) -> Opinion:
        """Update a copy of the model by a few cheap steps, and return the result."""

    @abstractmethod
    def compared(self) -> Compared | None:
        """Return the observed and the predicted traces, or None if the model cannot be simulated."""

    def measured(self, *, with_waveforms: bool) -> Measured:
        """Return the given model's fit. A subclass that needs no waves for it simulates only ``with_waveforms``."""
        compared = self.compared()
        assert compared is not None
        return Measured(*compared.fit(self.fmax), compared)

    @abstractmethod
    def reflections(self) -> Reflections | Finding:
        """Return the traces to migrate, or a finding that says why there are none."""
