"""The misfit of weighted waveforms, for any kind of survey."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from pylops_rom.arrays import Array
from pylops_rom.conditioning.source import SourceFit
from pylops_rom.conditioning.weighting import Weighted, at_unit_length
from pylops_rom.errors import InputError
from pylops_rom.modelling.cells import Gradient
from pylops_rom.modelling.simulation import Simulation
from pylops_rom.objectives.comparisons import Comparison
from pylops_rom.objectives.term import Term, summed
from pylops_rom.survey import Earth


class OfShots(Term):
    """A term that depends on the traces of a ``simulation``."""

    simulation: Simulation

    @property
    def count(self) -> int:
        """The number of live traces."""
        return int(self.simulation.geometry.live.sum())


@dataclass(frozen=True, eq=False)
class WaveformTerm(OfShots):
    """The term that compares simulated traces with ``data``. ``shaping`` and ``fmax`` are passed to the simulation."""

    simulation: Simulation
    data: Weighted
    comparison: Comparison
    shaping: Array | None = None
    fmax: float | None = None

    @cached_property
    def shots(self) -> list[slice]:
        """The slice of the traces that belongs to each shot."""
        edges = np.append(0, np.cumsum(self.simulation.geometry.live.sum(axis=1))).tolist()
        return list(map(slice, edges[:-1], edges[1:]))

    def gradient(self, earth: Earth) -> tuple[float, Gradient]:
        """The value and its gradient, which take one forward and one adjoint wave solve for each shot."""
        compare = partial(_adjoint_source, self.comparison)
        return self.simulation.gradient(earth, self._gather, compare, self.shaping, self.fmax)

    def __call__(self, earth: Earth) -> float:
        """The value alone, which takes one wave solve for each shot."""
        return self.of_traces(self.simulation.predict(earth, self.shaping))

    def of_traces(self, predicted: Array) -> float:
        """The value for traces that have been simulated already."""
        heard = (rows for rows in self.shots if rows.stop > rows.start)
        return sum(_adjoint_source(self.comparison, predicted[rows], self.data.only(rows))[0] for rows in heard)

    def _gather(self, shot: int) -> Weighted:
        return self.data.only(self.shots[shot])


def _adjoint_source(comparison: Comparison, predicted: Array, data: Weighted) -> tuple[float, Array]:
    value, slope = comparison(data.weigh(predicted).astype(float), data.observed, data.share)
    if np.shape(slope) != predicted.shape or not np.isfinite(value):
        raise InputError(
            f"a comparison must return a finite number and a derivative with the shape of its traces, {predicted.shape}"
        )
    return float(value), data.adjoint(slope.astype(predicted.dtype))


@dataclass(frozen=True, eq=False)
class Pooled(Term):
    """The mean of the terms that ``parts`` yields, weighted by their numbers of traces. It holds one at a time."""

    parts: Callable[[], Iterable[OfShots]]

    def gradient(self, earth: Earth) -> tuple[float, Gradient]:
        """The value and its gradient, which take one forward and one adjoint wave solve for each shot."""
        counts: list[int] = []

        def counted(part: OfShots) -> tuple[float, float, Gradient]:
            counts.append(part.count)
            return counts[-1], *part.gradient(earth)

        total = summed(map(counted, self.parts()), earth)
        return summed([(1 / sum(counts), *total)], earth)

    def __call__(self, earth: Earth) -> float:
        """The value alone, which takes one wave solve for each shot."""
        values, counts = zip(*((part(earth), part.count) for part in self.parts()), strict=True)
        return float(np.average(values, weights=counts))


class Fit(NamedTuple):
    """The ``misfit`` that the best wavelet leaves, that wavelet's ``weights``, and the ``response`` to an impulse."""

    misfit: float
    weights: Array
    response: Array


class UnknownSource:
    """Observed traces whose wavelet is fitted anew for each earth. ``simulation`` fires the pulse of ``source``."""

    def __init__(self, simulation: Simulation, weighted: Weighted, source: SourceFit) -> None:
        self.simulation, self.weighted, self.source = simulation, weighted, source

    def fit(self, earth: Earth) -> Fit:
        """Fit the wavelet for ``earth``. The misfit is 1 − c, where c is the mean correlation of the traces."""
        response = self.simulation.predict(earth)
        weights, misfit = self.source.fit(response, self.weighted)
        return Fit(misfit, weights, response)

    def fit_afresh(self, earth: Earth) -> Fit:
        """As :meth:`fit`, but first adapt the solver's grid to ``earth``. That grid stays until the next such call."""
        self.simulation.grid.around(earth)
        return self.fit(earth)

    def predicted(self, fit: Fit) -> Array:
        """The predicted traces with the fitted wavelet. They are those of a line source, as the solver gives them."""
        return (fit.response @ self.source.convolution(fit.weights).T).astype(np.float32)

    def residual(self, earth: Earth, weights: Array) -> Array:
        """The residual of the normalised traces, for a fixed wavelet. Half the sum of its squares is the misfit."""
        data, predicted = self.weighted, self.simulation.predict(earth, self.source.convolution(weights))
        return (at_unit_length(data.weigh(predicted)) - data.observed) * np.sqrt(data.share)[:, None]

    def term(self, weights: Array, comparison: Comparison, fmax: float | None = None) -> WaveformTerm:
        """The misfit term for the fixed wavelet that ``weights`` describes."""
        return WaveformTerm(self.simulation, self.weighted, comparison, self.source.convolution(weights), fmax)
