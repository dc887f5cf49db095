"""The misfit of the reduced model, which compares all shots at once."""

from dataclasses import dataclass

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.virtual_array import Recording, VirtualArray
from pylops_rom.modelling.cells import Gradient
from pylops_rom.modelling.simulation import Simulation
from pylops_rom.objectives.waveforms import OfShots
from pylops_rom.rom.factor import FactorMisfit
from pylops_rom.survey import Earth

#: As a fraction of the first block's diagonal. With a smaller shift, modelling errors dominate the misfit. With a
#: larger one, the misfit becomes least squares.
LEAST_SHIFT = 0.02
_MOST_SENSORS = 64  # In a local array. The cost grows as the cube of this.


class ComparesBlocks:
    """A base class that marks a step's ``comparison`` as that of the reduced model, which uses a :class:`BlockTerm`."""


def compares_blocks(comparison: object) -> bool:
    """Whether a step's comparison is that of the reduced model."""
    return isinstance(comparison, type) and issubclass(comparison, ComparesBlocks)


class BlockComparison:
    """The misfit of the mass matrix's factor on an ``array``, for the first ``order`` snapshots.

    ``scattered`` is the observed traces minus the direct wave. The direct wave's blocks come from a constant medium.
    """

    def __init__(self, array: VirtualArray, scattered: Array, order: int | None = None) -> None:
        self.array = array
        self._observed = array.scale * (array.constant_blocks + array.blocks(scattered))
        self._parts = [
            (slice(2 * (order or array.order)), sensors, sensors) for sensors in array.local_arrays(_MOST_SENSORS)
        ]
        self._misfits = [FactorMisfit(self._observed[part], LEAST_SHIFT) for part in self._parts]

    def __call__(self, difference: Array) -> tuple[float, Array]:
        """The misfit and its derivative, for the predicted minus the observed traces, ``(traces, nt)``."""
        blocks = self._observed + self.array.scale * self.array.blocks(difference)
        total, gradient = 0.0, np.zeros(blocks.shape)
        for part, misfit in zip(self._parts, self._misfits, strict=True):
            value, slope = misfit(blocks[part])
            total += value
            gradient[part] += slope
        share = 0.5 / len(self._parts)
        return share * total, self.array.adjoint(share * self.array.scale * gradient)


@dataclass(frozen=True, eq=False)
class BlockTerm(OfShots):
    """The term that compares simulated traces, after any ``shaping``, with ``observed`` ones of the same scale."""

    simulation: Simulation
    observed: Array
    comparison: BlockComparison
    shaping: Array | None = None

    @classmethod
    def of(
        cls, simulation: Simulation, recording: Recording, observed: Array, highest: float, shaping: Array | None = None
    ) -> "BlockTerm":
        """Build the term for frequencies up to ``highest`` Hz. No trace may be recorded at its own source."""
        array = VirtualArray(recording, highest)
        return cls(simulation, observed, BlockComparison(array, observed - array.direct_wave()), shaping)

    def gradient(self, earth: Earth) -> tuple[float, Gradient]:
        """The value and its gradient. Each shot takes three wave solves, as its adjoint source depends on all shots."""
        value, source = self.comparison(self.simulation.predict(earth, self.shaping) - self.observed)
        shots = np.split(source, np.cumsum(self.simulation.geometry.live.sum(axis=1))[:-1])
        return value, self.simulation.gradient(earth, shots.__getitem__, _as_given, self.shaping)[1]

    def __call__(self, earth: Earth) -> float:
        """The value alone, which takes one wave solve for each shot."""
        return self.comparison(self.simulation.predict(earth, self.shaping) - self.observed)[0]


def _as_given(predicted: Array, source: Array) -> tuple[float, Array]:
    return 0.0, source.astype(predicted.dtype)
