"""How well a model predicts each trace of a line."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median, median_filter

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.first_breaks.checks import PER_MEDIAN
from pylops_rom.conditioning.weighting import at_unit_length
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.checks.timing import Timing, lags_between

_NEIGHBOURS = 5  # Shots that each one is compared with.
_STANDS_OUT = 6.0  # In standard deviations of the differences between the shots and their neighbours.
_LEAST_MISFIT, _LEAST_LAG = 0.15, 0.15  # An odd shot must also differ by this much. The lag is in periods of fmax.


@dataclass(frozen=True, eq=False)
class TraceFit:
    """The misfit and the time lag of each trace, as held in the ``traces`` of a :class:`Check`.

    Traces that were left out have no entry.

    Attributes
    ----------
    source_x, receiver_x
        The positions of each trace's source and receiver in metres, ``(n,)``, sorted by source and then by receiver.
    misfit
        :math:`1 - c`, where :math:`c` is the correlation of the observed and the predicted trace. It is 0 for a perfect
        fit, 1 for uncorrelated traces, and NaN if the trace was not simulated.
    lag
        The observed time minus the predicted time, in seconds. It is positive if the model is too fast. On land it is
        the lag of the first break.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> picks = rom.Picks(source, receiver, np.abs(receiver - source) / 800)
    >>> fit = rom.check(model=820.0, picks=picks).traces
    >>> fit.offset.shape, bool((fit.lag > 0).all())
    ((30,), True)
    """

    source_x: Array = field(repr=False)
    receiver_x: Array = field(repr=False)
    misfit: Array = field(repr=False)
    lag: Array = field(repr=False)

    @property
    def offset(self) -> Array:
        """The signed offset of each trace, ``receiver_x - source_x``, in metres."""
        return self.receiver_x - self.source_x


def joined_fits(parts: Sequence[TraceFit], kept: Array | None = None) -> TraceFit:
    """Join the fits of several parts of a line, and sort the traces. The mask ``kept`` selects among them."""
    columns = [np.concatenate([getattr(part, one.name) for part in parts]) for one in fields(TraceFit)]
    order = np.lexsort(columns[1::-1])
    return TraceFit(*(column[order if kept is None else order[kept[order]]] for column in columns))


def odd_shots(fit: TraceFit, fmax: float) -> list[Finding]:
    """Return a note on any shots whose misfit or time lag stands out from that of their neighbours."""
    positions, shot = np.unique(fit.source_x, return_inverse=True)
    odd = np.zeros(positions.size, bool)
    for values, least, is_signed in (fit.misfit, _LEAST_MISFIT, False), (fit.lag, _LEAST_LAG / fmax, True):
        if (known := np.unique(shot[np.isfinite(values)])).size >= _NEIGHBOURS:
            usual = np.array(median(values[np.isfinite(values)], shot[np.isfinite(values)], known))
            apart = usual - median_filter(usual, _NEIGHBOURS, mode="nearest")
            limit = max(least, _STANDS_OUT * PER_MEDIAN * float(np.median(np.abs(apart))))
            odd[known] |= (np.abs(apart) if is_signed else apart) > limit
    return [found("odd_fit", positions=tuple(positions[odd].tolist()))] if odd.any() else []


class Compared(NamedTuple):
    """Weighted traces, ``(n, nt)``, with the positions and depths of their two stations and their ``share``."""

    source_x: Array
    source_z: Array
    receiver_x: Array
    receiver_z: Array
    share: Array
    observed: Array
    predicted: Array
    time: Array

    def only(self, rows: Array) -> "Compared":
        """Return the traces in ``rows``."""
        return Compared._make([*(column[rows] for column in self[:-1]), self.time])

    def fit(self, fmax: float) -> tuple[TraceFit, Timing]:
        """Return the fit of each trace, and the overall timing."""
        misfit = 1 - np.einsum("ij,ij->i", at_unit_length(self.observed), at_unit_length(self.predicted))
        lags, period = lags_between(self.observed, self.predicted, step_of(self.time), fmax)
        return TraceFit(self.source_x, self.receiver_x, misfit, lags), Timing.of_lags(lags, self.share, period, fmax)

    def shots(self, wanted: Array) -> Iterator["Compared"]:
        """Yield the shot nearest each ``wanted`` position within this spread of shots, with its traces normalised."""
        positions = np.unique(self.source_x)
        reach = np.diff(positions).max(initial=0)
        wanted = wanted[(wanted >= positions[0] - reach) & (wanted <= positions[-1] + reach)]
        for index in np.unique(np.searchsorted((positions[1:] + positions[:-1]) / 2, wanted)):
            shot = self.only(np.flatnonzero(self.source_x == positions[index]))
            observed, predicted = (at_unit_length(one).astype(np.float32) for one in (shot.observed, shot.predicted))
            yield shot._replace(observed=observed, predicted=predicted)
