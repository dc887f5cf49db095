"""What a kind of survey tells a check: the model that its data prefer, the fit of each trace, and its reflections."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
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

    For each column the data check it from the ``top`` of the rock down to ``illuminated``. ``freedom`` is the deviation
    of log velocity that they leave open, and ``tolerance`` the error that waves which travel few cycles can bear.
    """

    model: VelocityModel
    top: Array
    illuminated: Array
    assessment: Assessment | None
    findings: Sequence[Finding]
    freedom: Array | float = 0.0
    tolerance: float = 0.0


class Measured(NamedTuple):
    """The fit of the given model: of each trace, in sum, and as ``waveforms`` if there are any."""

    traces: TraceFit
    timing: Timing
    waveforms: Compared | None


class Examiner(ABC):
    """One tile of a line, with the model that is checked."""

    @property
    @abstractmethod
    def fmax(self) -> float:
        """The highest frequency in Hz at which the model is compared with the data."""

    @abstractmethod
    def opinion(self) -> Opinion:
        """Let the data move a copy of the model."""

    @abstractmethod
    def compared(self) -> Compared | None:
        """The observed traces and those of the model, or None if it cannot be simulated."""

    def measured(self, *, with_waveforms: bool) -> Measured:
        """The fit of the given model. A kind of survey that needs no simulation for that makes one only if asked."""
        compared = self.compared()
        assert compared is not None
        return Measured(*compared.fit(self.fmax), compared)

    @abstractmethod
    def reflections(self) -> Iterator[Reflections]:
        """The traces to migrate, if there are any."""
